"""Loads a machine from its URDF."""

from pathlib import Path
from xml.etree import ElementTree

from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.overlay import Overlay, apply_overlay, carried_overlay, overlaid
from orc_description.resources import data_path
from orc_description.urdf.chain import build_machine
from orc_description.urdf.text import parse_urdf, read_urdf


def load_machine(path: Path | str | None = None, overlay: Overlay | Path | str | None = None) -> Machine:
    """The machine in a URDF or xacro file, or a shipped one by name; by default the reference crane."""
    file = _find(path) if path else data_path("urdf/crane.urdf.xacro")
    robot = parse_urdf(read_urdf(file), file)
    ElementTree.indent(robot)
    return _machine(robot, ElementTree.tostring(robot, encoding="unicode"), file, overlay)


def machine_from_urdf(
    text: str, source: object = "URDF", overlay: Overlay | Path | str | None = None
) -> Machine:
    """The machine in a plain URDF from a bag or a topic. Nothing in it is evaluated, and no file opened."""
    return _machine(parse_urdf(text, source), text, source, overlay)


def _find(path: Path | str) -> Path:
    shipped = {file.name.partition(".")[0]: file for file in data_path("urdf").glob("*.urdf.xacro")}
    return shipped[str(path)] if str(path) in shipped and not Path(path).is_file() else Path(path)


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
