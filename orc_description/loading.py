"""Loads a machine from its URDF."""

from pathlib import Path
from xml.etree import ElementTree

from orc_description.errors import InputError
from orc_description.hydraulics_file import SUFFIXES, with_hydraulics
from orc_description.machine import Machine
from orc_description.overlay import Overlay, apply_overlay, carried_overlay, overlaid
from orc_description.resources import data_path
from orc_description.urdf.chain import build_machine
from orc_description.urdf.text import parse_urdf, read_urdf


def load_machine(path: Path | str | None = None, overlay: Overlay | Path | str | None = None) -> Machine:
    """The machine in a URDF, xacro or hydraulics file, or a shipped one by name; by default the crane."""
    file = Path(path or "crane")
    if not path or (str(file) in shipped_machines() and not file.is_file()):
        file = data_path(f"urdf/{file}.urdf.xacro")
    robot = with_hydraulics(file) if file.suffix.lower() in SUFFIXES else parse_urdf(read_urdf(file), file)
    ElementTree.indent(robot)
    return _machine(robot, ElementTree.tostring(robot, encoding="unicode"), file, overlay)


def machine_from_urdf(
    text: str, source: object = "URDF", overlay: Overlay | Path | str | None = None
) -> Machine:
    """The machine in a plain URDF from a bag or a topic. Nothing in it is evaluated, and no file opened."""
    return _machine(parse_urdf(text, source), text, source, overlay)


def shipped_machines() -> list[str]:
    """The names that `load_machine` takes in place of a path."""
    return sorted(file.name.partition(".")[0] for file in data_path("urdf").glob("*.urdf.xacro"))


def _machine(
    robot: ElementTree.Element, text: str, source: object, overlay: Overlay | Path | str | None
) -> Machine:
    try:
        machine = build_machine(robot, text)
        if (carried := carried_overlay(robot)) is not None:
            machine = overlaid(machine, carried)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return apply_overlay(machine, overlay) if overlay else machine
