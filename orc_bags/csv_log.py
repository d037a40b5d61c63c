"""Reads a CSV log, as PLC scopes and spreadsheets export it."""

import csv
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from orc_bags import numbers, topics, units
from orc_bags.columns import TIME, Column, Headings
from orc_bags.conversions import Conversions, Converter
from orc_bags.table import ABSENT, Recording, Table
from orc_description.errors import InputError
from orc_description.signals import Array

MAX_COLUMNS, _LONGEST_HEADINGS = 2000, 2**17
MAX_PREAMBLE = 200  # rows above the headings, and between them and the data
_BLOCK = 20_000  # rows parsed at once
_SEPARATORS = ";\t,| "

Row = tuple[int, list[str]]  # the line's number and its cells


def load_csv(path: Path, lines: Callable[[], Iterator[str]], conversions: Conversions) -> Recording:
    """`lines` starts the text afresh at each call."""
    return _Log(Recording(path, {}), lines, conversions).read()


class _Log:
    def __init__(
        self, recording: Recording, lines: Callable[[], Iterator[str]], conversions: Conversions
    ) -> None:
        self.recording, self.lines, self.conversions = recording, lines, conversions
        self.separator, self.heading_row, self.columns = _find_headings(lines(), conversions.headings)
        self.time = next(column for column in self.columns if column.signal.name == TIME)
        self.last_time = 0.0
        self.above: Row | None = None  # the last row before the data

    def read(self) -> Recording:
        rows = self._data_rows()
        block = list(itertools.islice(rows, _BLOCK))
        if self.above and (not block or sum(map(numbers.is_number, self.above[1])) > len(self.columns) / 2):
            line, cells = self.above
            if not block:
                found = "".join(cells[self.time.index :][:1])[:40]
                raise InputError(
                    f"line {line}: expected a time in column {self.time.heading!r}, found {found!r}"
                )
            self.recording.notes.append(f"line {line} has no time and is left out")
        if len(block) < 2:
            raise InputError(
                f"has fewer than two rows with a time below the headings in line {self.heading_row[0]}"
            )
        self.clock = not numbers.is_number(block[0][1][self.time.index])
        converters = self.conversions.of_columns(
            [c for c in self.columns if not (self.clock and c.signal.name == TIME)]
        )
        self.decimal = self.conversions.options.decimal or self._decimal_mark(block)
        self.origin: float | None = None
        tables: dict[str, Table] = defaultdict(Table)
        while block:
            self._append(tables, block, converters)
            block = list(itertools.islice(rows, _BLOCK))
        self.recording.tables = dict(tables)
        return self.recording

    def _data_rows(self) -> Iterator[Row]:
        """The rows that have a time. A row of units may precede them, and a footer may follow."""
        width = max(column.index for column in self.columns) + 1
        started = False
        odd: Row | None = None
        held: Row | None = None  # the last row may have been cut
        for line, cells in _rows(self.lines(), self.separator):
            comment = cells[0].startswith("#") and len(cells) < width
            if line <= self.heading_row[0] or comment or cells == self.heading_row[1]:
                continue
            stamp = cells[self.time.index].strip() if self.time.index < len(cells) else ""
            if not (
                stamp.replace(".", "", 1).isdigit() or numbers.is_number(stamp) or numbers.is_clock(stamp)
            ):
                if started:
                    odd = odd or (line, cells)
                else:
                    self._take_units(cells)
                    self.above = (line, cells)
                continue
            if odd:
                raise InputError(f"line {odd[0]}: expected a time in column {self.time.heading!r}")
            if len(cells) > len(self.heading_row[1]) and any(cells[len(self.heading_row[1]) :]):
                raise InputError(
                    f"line {line} has {len(cells)} cells under {len(self.heading_row[1])} headings; "
                    "if commas are both separator and decimal mark, export it with semicolons"
                )
            if held and len(held[1]) < width:
                raise InputError(f"line {held[0]} has {len(held[1])} cells, expected {width}")
            if held:
                yield held
            held, started = (line, cells), True
        if odd:
            self.recording.notes.append(f"the rows from line {odd[0]} on have no time and are left out")
        if held and len(held[1]) < width:
            self.recording.notes.append(f"line {held[0]} is cut short and is left out")
        elif held:
            yield held

    def _take_units(self, cells: list[str]) -> None:
        own = [
            (column, cells[column.index].strip(" []()"))
            for column in self.columns
            if column.index < len(cells)
        ]
        if sum(units.find_unit(cell) is not None for _, cell in own) > len(own) / 3:
            for column, cell in own:
                if column.signal.name != TIME or units.find_unit(cell):
                    column.unit = column.unit or cell

    def _decimal_mark(self, block: list[Row]) -> str:
        mark, open_cell = numbers.decimal_marks(cells[c.index] for _, cells in block for c in self.columns)
        if open_cell and not (self.separator == "," and "." in open_cell):
            line = next(line for line, cells in block if open_cell in cells)
            raise InputError(
                f"line {line}: {open_cell!r} may hold a decimal mark or a thousands separator; pass --decimal"
            )
        return mark or "."

    def _append(self, tables: dict[str, Table], block: list[Row], converters: dict[int, Converter]) -> None:
        lines = np.array([line for line, _ in block])
        signals: dict[str, Array] = {}
        channels: dict[str, dict[tuple[str, str], Array]] = defaultdict(dict)
        for column in self.columns:
            values = self._parse(block, column)
            if column.signal.name == TIME:
                self.origin = values[0] if self.origin is None else self.origin
                values -= self.origin  # before scaling, to keep the digits of an epoch time
            if column.index in converters:
                converters[column.index](values)
            # Some scopes repeat the time beside each signal.
            if not np.array_equal(signals.setdefault(column.signal.name, values), values, equal_nan=True):
                raise InputError(
                    f"two columns that differ are both {column.signal.name}, one {column.heading!r}"
                )
            if column.signal.topic:
                channels[column.signal.topic][column.signal.channel] = values
        seconds = self._past_midnight(signals[TIME]) if self.clock else signals[TIME]
        if not np.all(np.abs(seconds) < 1e9):
            raise InputError(f"column {self.time.heading!r} spans over 30 years; check its unit")
        stamps = np.rint(seconds * topics.NANOSECONDS).astype(np.int64)
        if len(np.unique(stamps)) < len(stamps) / 2:
            raise InputError(f"column {self.time.heading!r} repeats its values; export it with more decimals")
        for topic, columns in channels.items():
            tables[topic].append(lines, stamps, stamps, columns)

    def _past_midnight(self, seconds: Array) -> Array:
        seconds = np.unwrap(np.append(self.last_time, seconds), period=numbers.DAY)[1:]
        self.last_time = seconds[-1]
        return seconds

    def _parse(self, block: list[Row], column: Column) -> Array:
        cells = [row[column.index] for _, row in block]
        clock = self.clock and column.signal.name == TIME
        if not clock:
            with suppress(ValueError):
                return numbers.parse_column(cells, self.decimal)
        values = np.full(len(cells), ABSENT)
        for index, cell in enumerate(cells):
            try:
                values[index] = (
                    numbers.parse_clock(cell) if clock else numbers.parse_number(cell, self.decimal)
                )
            except ValueError:
                expected = "a time of day" if clock else f"a number with {self.decimal!r} as its decimal mark"
                raise InputError(
                    f"line {block[index][0]}, column {column.heading!r}: expected {expected}, "
                    f"found {cell[:40]!r}"
                ) from None
        return values


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells))


def _find_headings(lines: Iterator[str], headings: Headings) -> tuple[str, Row, list[Column]]:
    """The separator and the row that name the most signals."""
    top = [line[:_LONGEST_HEADINGS] for line in itertools.islice(lines, 5 * MAX_PREAMBLE)]
    candidates = []
    for separator in _SEPARATORS:
        with suppress(csv.Error):
            for row in itertools.islice(_rows(top, separator), MAX_PREAMBLE):
                candidates.append((separator, row, headings.columns(row[1][:MAX_COLUMNS])))
    if not candidates:
        raise InputError("is empty, or is neither a bag nor a log")
    separator, row, columns = max(
        candidates, key=lambda c: (len({column.signal for column in c[2]}), c[0] != " " and len(c[1][1]))
    )
    used = {column.index for column in columns}
    others = [cell for index, cell in enumerate(row[1]) if index not in used and cell.strip()]
    headings.require((column.signal for column in columns), others, f" in line {row[0]}")
    if not any(column.signal.name == TIME for column in columns):
        raise InputError(f"has no column for time in line {row[0]}. Name it with --map 'THEIRS=time'")
    return separator, row, columns
