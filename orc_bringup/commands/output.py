"""How commands print: results on standard output, notes and progress on standard error.

Nothing is read as Rich markup, so that names from users' files stay text.
"""

import dataclasses
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from pathlib import PurePath
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Table

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def printable(text: object) -> str:
    """Text without the control characters that would steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def say(text: object = "", style: str | None = None) -> None:
    """Print a line of the result."""
    console.print(printable(text), style=style)


def note(text: object) -> None:
    """Print a remark that is no part of the result, and so is allowed beside --json."""
    error_console.print(printable(text))


def warn(text: object) -> None:
    """Print a warning; allowed beside --json."""
    error_console.print(f"warning: {printable(text)}", style="yellow")


def to_plain(value: Any) -> Any:
    """What JSON can hold: arrays become lists, dataclasses objects, and NaN and infinity null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Enum):
        return to_plain(value.value)
    return str(value) if isinstance(value, PurePath) else value


def print_json(value: Any) -> None:
    """Print one JSON value."""
    click.echo(json.dumps(to_plain(value), indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Print rows with floats to four digits, and a dash for None and NaN. Numbers are set right."""
    cells = [[_cell(value) for value in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, header in enumerate(headers):
        numeric = all(re.match(r"[-+]?\d|-$|$", row[column]) for row in cells if column < len(row))
        table.add_column(printable(header), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    if title:
        say(title, style="bold")
    console.print(table, soft_wrap=False)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar while the block runs, and yield the function that sets how much of `total` is done."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(
        *columns,
        console=error_console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=console.is_terminal,
        disable=not error_console.is_terminal,
    ) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda done: bar.update(task, completed=done)


def _cell(value: Any) -> str:
    value = to_plain(value)
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e6 else f"{value:.4g}"
    return printable(value)
