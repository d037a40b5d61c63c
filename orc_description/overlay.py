"""Fitted data that takes the place of a URDF's, such as `orc identify` writes."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import yaml
from pydantic import Field, create_model, field_validator

from orc_description.bodies import check_inertia, joined
from orc_description.errors import InputError
from orc_description.files import parse_yaml
from orc_description.machine import Machine
from orc_description.outputs import write_atomically
from orc_description.parts import Body, Joint
from orc_description.settings import (
    Settings,
    declarations,
    load_settings,
    match_names,
    parse_settings,
    setting,
)
from orc_description.transmissions import check_transmission
from orc_description.urdf.chain import build_machine
from orc_description.urdf.control import check_valve, part_of
from orc_description.urdf.parameters import ActuatorParameters, CommandParameters, SystemParameters
from orc_description.urdf.text import parse_urdf

_TAG = "orc_overlay"  # in <robot>, where other URDF readers pass over it


def _optional(model: type[Settings]) -> dict[str, Any]:
    """The URDF's own declarations, each with "unchanged" as its default."""
    return {
        item.name: setting(None, unit=item.unit, low=item.low, high=item.high, meaning=item.meaning)
        for item in declarations(model)
    }


if TYPE_CHECKING:

    class JointOverlay(Settings):
        def __init__(self, **values: float | None) -> None: ...
        def __getattr__(self, name: str) -> float | None: ...

else:
    JointOverlay = create_model(
        "JointOverlay",
        __base__=Settings,
        __module__=__name__,
        __doc__="Any field of a joint's Cylinder, Valve and Circuit.",
        voltage_limit=(float | None, _optional(CommandParameters)["max"]),
        **{
            name: (float | None, field)
            for name, field in _optional(ActuatorParameters).items()
            if name != "anti_cavitation"
        },
    )


class Overlay(Settings):
    """What is left out stays as in the URDF."""

    version: int = setting(1, low=1, high=1, meaning="The version of this file's format.")
    fingerprint: str | None = setting(
        None,
        meaning="Of the machine that this was fitted to, as `orc check` prints it; any other is refused.",
    )
    bulk_modulus: float | None = _optional(SystemParameters)["bulk_modulus"]
    command_delay: float | None = _optional(SystemParameters)["command_delay"]
    tool_mass: float | None = setting(
        None, unit="kg", low=-1e4, high=1e5, meaning="A point mass at the tool, on top of the URDF's links."
    )
    joints: dict[str, JointOverlay] = Field(default_factory=dict, description="By joint name.")

    @field_validator("fingerprint", mode="before")
    @classmethod
    def _check_is_text(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise ValueError("reads as a number; put it in quotes")
        return value.lower() if isinstance(value, str) else value


def load_overlay(path: Path | str) -> Overlay:
    """Read an overlay file."""
    return load_settings(Overlay, path)


def save_overlay(path: Path | str, overlay: Overlay, comment: str = "") -> None:
    """Write an overlay file atomically, under the lines of `comment`."""
    data = overlay.model_dump(exclude_none=True)
    fingerprint = f'fingerprint: "{data.pop("fingerprint")}"\n' if overlay.fingerprint else ""
    head = "".join(f"# {line}\n" for line in comment.splitlines()) + f"version: {data.pop('version')}\n"
    write_atomically(Path(path), head + fingerprint + yaml.safe_dump(data, sort_keys=False))


def overlay_of(machine: Machine) -> Overlay | None:
    """The overlay that a machine carries in its URDF."""
    return carried_overlay(parse_urdf(machine.urdf, "the machine's URDF"))


def carried_overlay(robot: ElementTree.Element) -> Overlay | None:
    """The overlay in a <robot> element."""
    text = robot.findtext(_TAG)
    return None if text is None else parse_settings(Overlay, parse_yaml(text, f"<{_TAG}>"), f"<{_TAG}>")


def apply_overlay(machine: Machine, overlay: Overlay | Mapping[str, Any] | Path | str) -> Machine:
    """The machine with the overlay's values, in its URDF too.

    Where the machine already carries an overlay, the new one's values replace that one's, so
    applying the same overlay twice changes nothing.
    """
    source = overlay if isinstance(overlay, Path | str) else "overlay"
    overlay = (
        load_overlay(overlay) if isinstance(overlay, Path | str) else parse_settings(Overlay, overlay, source)
    )
    robot = parse_urdf(machine.urdf, "the machine's URDF")
    earlier = carried_overlay(robot)
    if earlier is not None:
        robot[:] = [element for element in robot if element.tag != _TAG]
        machine = build_machine(robot, machine.urdf)
    try:
        overlay = _merged(machine, earlier or Overlay(), overlay)
        ElementTree.SubElement(robot, _TAG).text = overlay.model_dump_json(exclude_none=True)
        return overlaid(replace(machine, urdf=ElementTree.tostring(robot, encoding="unicode")), overlay)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def overlaid(machine: Machine, overlay: Overlay) -> Machine:
    """The machine with the overlay's values; its URDF stays as it is."""
    if overlay.fingerprint not in (None, machine.fingerprint):
        raise InputError(
            f"was fitted to another machine: its fingerprint is {overlay.fingerprint}, and that of "
            f"{machine.name!r} is {machine.fingerprint}"
        )
    changes = match_names(overlay.joints, machine.joint_names, "joint")
    machine = replace(
        machine,
        joints=tuple(_changed(joint, changes.get(joint.name, JointOverlay())) for joint in machine.joints),
        oil=replace(machine.oil, bulk_modulus=overlay.bulk_modulus or machine.oil.bulk_modulus),
        command_delay=machine.command_delay if overlay.command_delay is None else overlay.command_delay,
    )
    if not overlay.tool_mass:
        return machine
    try:
        machine = add_tool_mass(machine, overlay.tool_mass)
        check_inertia((machine.hanging or machine.joints)[-1].body, solid=True)
    except InputError:
        raise InputError(
            f"tool_mass: {overlay.tool_mass:g} kg takes more from the last link than it has"
        ) from None
    return machine


def add_tool_mass(machine: Machine, mass: float) -> Machine:
    """A variant with a point mass in kg at the tool frame, or in what hangs there. Its URDF is unchanged."""
    if machine.hanging:
        *upper, lowest = machine.hanging
        load = Body("load", mass, lowest.body.com, np.zeros((3, 3)))
        return replace(
            machine, hanging=(*upper, replace(lowest, body=joined(lowest.body.name, [lowest.body, load])))
        )
    last = machine.joints[-1]
    load = Body("load", mass, machine.transform_tool_to_last_link[:3, 3], np.zeros((3, 3)))
    loaded = replace(last, body=joined(last.body.name, [last.body, load]))
    return replace(machine, joints=(*machine.joints[:-1], loaded))


def _merged(machine: Machine, earlier: Overlay, later: Overlay) -> Overlay:
    old, new = (overlay.model_dump(exclude_none=True) for overlay in (earlier, later))
    old_joints, new_joints = (
        match_names(data["joints"], machine.joint_names, "joint") for data in (old, new)
    )
    joints = {name: old_joints.get(name, {}) | new_joints.get(name, {}) for name in old_joints | new_joints}
    return Overlay.model_validate(old | new | {"joints": joints})


def _changed(joint: Joint, change: JointOverlay) -> Joint:
    values = change.model_dump(exclude_none=True)
    parts = {"cylinder": joint.cylinder, "valve": joint.valve, "circuit": joint.circuit}
    joint = replace(joint, **{name: part_of(type(part), vars(part) | values) for name, part in parts.items()})
    if (
        joint.circuit.holding_setting_a or joint.circuit.holding_setting_b
    ) and not joint.circuit.holding_flow:
        raise InputError(f"joint {joint.name!r}: holding_flow: is missing; a counterbalance valve needs it")
    check_valve(joint.valve, joint.name)
    check_transmission(joint)
    return joint
