"""Reads the CSV exports of TwinCAT Scope, in which each group of channels has its own column of times.

The library pytcs refuses those that are separated by commas or spaces.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from orc_bags import numbers
from orc_bags.channels import Channel
from orc_bags.table import is_present
from orc_description.errors import InputError
from orc_description.signals import Array

MAX_HEADER = 200  # lines
_BLOCK = 20_000  # rows parsed at once
_IS_DATA = re.compile(r'[\s;,:"]*-?\d')
_NAMES = re.compile(r'"?name"?(?: *([\t;,:])|( ))', re.IGNORECASE)  # with the separator
_KEYS = {key.lower(): key for key in ("Name", "SymbolName", "Data-Type", "Unit")}


def is_scope(lines: Iterator[str]) -> bool:
    top = [line for line in itertools.islice(lines, 12) if line.strip(" \t\n;,:")][:3]
    return len(top) == 3 and bool(_NAMES.match(top[0])) and top[2].lower().lstrip('"').startswith("starttime")


def scope_channels(
    lines: Callable[[], Iterator[str]], wanted: Callable[[list[str]], list[int]]
) -> list[Channel]:
    """`wanted` picks, from all names, those that will be loaded. The values are as the scope showed them."""
    header = list(
        itertools.takewhile(lambda line: not _IS_DATA.match(line), itertools.islice(lines(), MAX_HEADER))
    )
    separator, *others = (found[1] or found[2] for line in header if (found := _NAMES.match(line)))
    if not others:
        raise InputError("is an export of TwinCAT Scope without the channels' names; export it with headers")
    header = [_tidy(line, separator) for line in header]

    def row(key: str) -> list[list[str]]:
        """The cells of each group."""
        rows = (each for each in reversed(header) if each.startswith(key + separator))
        line = next((each for each in rows if not each.startswith(("Unit Offset", "Unit Scale"))), "")
        groups = f"{separator}{line.rstrip(chr(10))}".split(f"{separator}{key}{separator}")[1:]
        return [group.split(separator) for group in groups]

    sizes = [len(list(filter(None, group))) for group in row("Data-Type") or row("Name")]
    names, places, column = list[str](), [], 0
    groups = itertools.zip_longest(row("Name"), row("SymbolName"), fillvalue=list[str]())
    for size, (own, symbols) in zip(sizes, groups, strict=False):
        own = _joined(own) if separator == " " and len(own) != size else own
        own = own[:size] if not any(own[size:]) and len(own) >= size else symbols[:size]
        if len(own) != size:
            raise InputError(
                f"the names of its channels hold the separator {separator!r}; export it with tabs"
            )
        names += own
        places += [(column, column + 1 + n) for n in range(size)]
        column += size + 1
    stated = [
        cell for group in row("Unit") for cell in (_units(group) if separator == " " else group) if cell
    ]
    units = [re.sub(r"\s*\(.*\)", "", each) or None for each in stated] if len(stated) == len(names) else []

    @cache
    def columns() -> dict[int, Array]:
        needed = sorted({column for index in wanted(names) for column in places[index]})
        return _read(itertools.islice(enumerate(lines(), 1), len(header), None), separator, needed)

    def load(index: int) -> tuple[Array, Array]:
        times, values = (columns()[column] for column in places[index])
        held = is_present(times) & is_present(values)
        return times[held] / 1e3, values[held]

    return [Channel(name, units[n] if units else None, partial(load, n)) for n, name in enumerate(names)]


def _tidy(line: str, separator: str) -> str:
    """As the scope wrote it, if a spreadsheet has since quoted or padded its cells."""
    if separator == " ":
        return line
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
    key = cells[0].lower() if cells else ""
    cells = [_KEYS.get(key, cell) if cell.lower() == key else cell for cell in cells]
    return separator.join(cell.replace(separator, ".") for cell in cells)


def _joined(words: list[str]) -> list[str]:
    """Plain words that follow each other are one name."""
    runs = itertools.groupby(words, key=lambda word: "_" in word or "." in word)
    return [name for is_symbol, run in runs for name in (list(run) if is_symbol else [" ".join(run)])]


def _units(words: list[str]) -> list[str]:
    return re.findall(r"\(None\)|[^\s(]+(?: \((?!None)[^)]*\))?", " ".join(words))


def _read(lines: Iterator[tuple[int, str]], separator: str, needed: list[int]) -> dict[int, Array]:
    parts: dict[int, list[Array]] = {column: [np.zeros(0)] for column in needed}
    lines = ((number, _tidy(line, separator) if '"' in line else line) for number, line in lines)
    data = ((number, line) for number, line in lines if line.strip(f" \n{separator}") not in ("", "EOF"))
    while block := list(itertools.islice(data, _BLOCK)):
        # A channel that has ended leaves a space in its cells.
        texts = (
            line.rstrip("\n").replace("  ", "x ") if separator == " " else line.rstrip("\n")
            for _, line in block
        )
        rows = [text.split(separator) for text in texts]
        decimal = "," if separator != "," and any("," in line for _, line in block) else "."
        for column in needed:
            cells = [row[column] if column < len(row) and row[column] != "x" else "" for row in rows]
            try:
                parts[column].append(numbers.parse_column(cells, decimal))
            except ValueError:
                where = f"column {column + 1} of the lines {block[0][0]} to {block[-1][0]}"
                raise InputError(
                    f"{where}: expected numbers with {decimal!r} as their decimal mark"
                ) from None
    return {column: np.concatenate(each) for column, each in parts.items()}
