"""Reads the <ros2_control> block that holds the hydraulics."""

from dataclasses import dataclass, fields
from difflib import get_close_matches
from xml.etree.ElementTree import Element

from orc_description.errors import InputError, unknown_choice
from orc_description.parts import Cylinder, Valve
from orc_description.settings import parse_settings
from orc_description.urdf.parameters import (
    CommandParameters,
    GearParameters,
    LinkageParameters,
    SystemParameters,
)

KIND_OF_PLUGIN = {
    "orc_control/RackAndPinion": "rack_and_pinion",
    "orc_control/Helical": "helical",
    "orc_control/CylinderLinkage": "cylinder_linkage",
}
_TAGS = ("hardware", "joint", "sensor", "gpio", "transmission", "properties")
_STATES = ("position", "pressure_a", "pressure_b")


@dataclass(frozen=True)
class Actuator:
    """What the block says of one joint."""

    kind: str
    parameters: GearParameters | LinkageParameters
    cylinder: Cylinder
    valve: Valve


def read_control(robot: Element) -> tuple[SystemParameters, dict[str, Actuator]]:
    """The system's data, and the actuators by joint name. Blocks of other hardware are passed over."""
    blocks = robot.findall("ros2_control")
    if len(blocks) > 1:
        blocks = [
            block for block in blocks if block.find("joint/command_interface[@name='voltage']") is not None
        ]
    if len(blocks) != 1:
        raise InputError(f"expected one <ros2_control> block with hydraulic joints, found {len(blocks)}")
    block = blocks[0]
    for child in block:
        if child.tag not in _TAGS:
            raise InputError(f"<ros2_control>: {unknown_choice('tag', child.tag, _TAGS)}")
    actuators: dict[str, Actuator] = {}
    for transmission in block.findall("transmission"):
        joints = [joint.get("name", "") for joint in transmission.findall("joint")]
        if len(joints) != 1:
            raise InputError(
                f"transmission {transmission.get('name')!r}: expected one <joint>, found {len(joints)}"
            )
        if joints[0] in actuators:
            raise InputError(f"joint {joints[0]!r}: has two transmissions")
        actuators[joints[0]] = _actuator(block, transmission, joints[0])
    return _system(block), actuators


def check_valve(valve: Valve, joint_name: str) -> None:
    closed = max(valve.deadzone_positive, valve.deadzone_negative) + valve.backlash
    if closed >= valve.voltage_limit:
        raise InputError(
            f"joint {joint_name!r}: deadzone and backlash ({closed:g} V) leave its valve closed at the "
            f"voltage limit of {valve.voltage_limit:g} V"
        )


def _system(block: Element) -> SystemParameters:
    """Other params are the hardware plugin's, unless one looks like a misspelling of one that is absent."""
    given, names = _parameters(block.find("hardware"), "<hardware>"), SystemParameters.model_fields
    absent = [name for name in names if name not in given]
    ours = {
        key: text
        for key, text in given.items()
        if key in names or get_close_matches(key.lower(), absent, cutoff=0.8)
    }
    return parse_settings(SystemParameters, ours, "<hardware>")


def _actuator(block: Element, transmission: Element, joint_name: str) -> Actuator:
    where = f"transmission of joint {joint_name!r}"
    plugin = (transmission.findtext("plugin") or "").strip()
    if plugin not in KIND_OF_PLUGIN:
        raise InputError(f"{where}: {unknown_choice('plugin', plugin, KIND_OF_PLUGIN)}")
    kind, given = KIND_OF_PLUGIN[plugin], _parameters(transmission, where)
    parameters: GearParameters | LinkageParameters
    if kind == "cylinder_linkage":
        parameters = parse_settings(LinkageParameters, given, where)
    else:
        parameters = parse_settings(GearParameters, given, where)
    values = parameters.model_dump() | {"voltage_limit": _voltage_limit(block, joint_name)}
    valve = Valve(**{field.name: values[field.name] for field in fields(Valve)})
    check_valve(valve, joint_name)
    return Actuator(
        kind, parameters, Cylinder(**{field.name: values[field.name] for field in fields(Cylinder)}), valve
    )


def _voltage_limit(block: Element, joint_name: str) -> float:
    where = f"<ros2_control> joint {joint_name!r}"
    joints = [joint for joint in block.findall("joint") if joint.get("name") == joint_name]
    if len(joints) != 1:
        raise InputError(f"{where}: expected one <joint> beside its <transmission>, found {len(joints)}")
    for tag, name in (("command_interface", "voltage"), *(("state_interface", state) for state in _STATES)):
        if joints[0].find(f"{tag}[@name='{name}']") is None:
            raise InputError(f'{where}: has no <{tag} name="{name}">')
    given = _parameters(joints[0].find("command_interface[@name='voltage']"), where)
    limits = {key: text for key, text in given.items() if key.lower() in ("min", "max")}
    return parse_settings(CommandParameters, limits, f"{where}: voltage").max


def _parameters(element: Element | None, where: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for parameter in [] if element is None else element.findall("param"):
        name = parameter.get("name", "")
        if name in given:
            raise InputError(f"{where}: the param {name!r} is given twice")
        given[name] = (parameter.text or "").strip()
    return given
