"""How every command opens a bag or a log."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from orc_bringup.commands import output
from orc_bringup.commands.options import PATH
from orc_description.errors import InputError

if TYPE_CHECKING:
    from orc_bags import ReadOptions
    from orc_bags.run import Run
    from orc_description import Machine

urdf = click.option(
    "--urdf",
    type=PATH,
    help="The machine's URDF or xacro. Default: the recorded one, else the reference crane.",
)

# By the key of ReadOptions. NAME is a quantity, such as pressure, or a signal, such as lift/pressure_a.
_BY_SIGNAL = {
    "units": (
        "unit",
        "NAME=UNIT",
        "A unit that the file does not state, as in pressure=bar or lift/voltage=%.",
    ),
    "scale": ("scale", "NAME=NUMBER", "Multiplies a quantity or a signal, as in lift/position=-1."),
    "offset": ("offset", "NAME=NUMBER", "Is added after --scale, in the signal's unit."),
    "constant": ("constant", "SIGNAL=VALUE", "Stands in for a signal, as in supply=185bar."),
}
_OPTIONS = (
    click.option("--namespace", help="The machine to read, if the bag holds several."),
    click.option(
        "--map",
        "renames",
        multiple=True,
        metavar="THEIRS=OURS",
        help="Rename a topic, joint, channel or CSV column, such as boom=lift. May be repeated.",
    ),
    *(
        click.option(f"--{flag}", key, multiple=True, metavar=metavar, help=text)
        for key, (flag, metavar, text) in _BY_SIGNAL.items()
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark, if a CSV leaves it open."
    ),
    click.option("--encoding", help="A CSV's code page, such as cp1252, if it is not Unicode."),
    click.option("--map-file", type=PATH, help="A YAML file that holds these options."),
)


def reading_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that say how to read a recording, and pass them as the one argument `reading`."""

    @functools.wraps(function)
    def with_reading(*arguments: Any, renames: tuple[str, ...], map_file: Path | None, **others: Any) -> Any:
        from orc_bags import ReadOptions
        from orc_description.settings import load_settings, parse_settings

        merged = (load_settings(ReadOptions, map_file) if map_file else ReadOptions()).model_dump()
        merged["map"] |= _pairs("--map", renames)
        for key, (flag, _, _) in _BY_SIGNAL.items():
            merged[key] |= {name.lower(): text for name, text in _pairs(f"--{flag}", others.pop(key)).items()}
        for key in ("namespace", "decimal", "encoding"):
            merged[key] = merged[key] if (given := others.pop(key)) is None else given
        return function(*arguments, reading=parse_settings(ReadOptions, merged, "the command line"), **others)

    for option in reversed(_OPTIONS):
        with_reading = option(with_reading)
    return with_reading


def window_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --from and --to, as the arguments `start` and `end`."""
    start = click.option(
        "--from", "start", type=float, metavar="SECONDS", help="Leave out what comes before."
    )
    end = click.option("--to", "end", type=float, metavar="SECONDS", help="Leave out what comes after.")
    return start(end(function))


def open_recording(
    path: Path,
    reading: "ReadOptions",
    urdf: Path | None = None,
    overlay: Path | None = None,
    quiet: bool = False,
    **how: Any,
) -> tuple["Machine", "Run"]:
    """As `read_machine_and_run`, and tell the user what was amiss."""
    from orc_bags import read_machine_and_run

    machine, run = read_machine_and_run(path, urdf=urdf, overlay=overlay, options=reading, **how)
    for note in () if quiet else run.notes:
        output.note(f"note: {path}: {note}")
    return machine, run


def _pairs(option: str, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.rpartition("="))
        key = key.removesuffix(":")  # ROS remaps with :=
        if not key or not value:
            raise InputError(f"{option} {text}: expected a name and a value with = between them")
        pairs[key] = value
    return pairs
