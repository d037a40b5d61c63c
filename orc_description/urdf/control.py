"""Reads the <ros2_control> block that holds the hydraulics."""

from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any
from xml.etree.ElementTree import Element

from pydantic import field_validator

from orc_description.circuits import Circuit
from orc_description.errors import InputError, Problems, unknown_choice
from orc_description.parts import Cylinder, Valve
from orc_description.settings import Settings, parse_all_settings, parse_settings, setting
from orc_description.transmissions import PLUGINS, Transmission
from orc_description.urdf.parameters import (
    CommandParameters,
    DriveParameters,
    SystemParameters,
    VoltageLimit,
    signed_ratio,
)

_TAGS = ("hardware", "joint", "sensor", "gpio", "transmission", "properties")
# A hardware plugin's own params, such as `base_line`, may look like the others.
_WATCHED = (
    *("supply_pressure", "return_pressure", "bulk_modulus", "encoder_bits", "pressure_range", "sample_time"),
    *("command_delay", "gravity", "pump_flow", "load_sensing_margin", "linear_resolution", "free_joints"),
)
_STATES = ("position", "pressure_a", "pressure_b")


class Gearing(Settings):
    """ros2_control's tags in a transmission's <joint>: drive = mechanical_reduction * (joint - offset)."""

    mechanical_reduction: float = setting(1.0, low=-1e4, high=1e4, meaning="Multiplies the ratio.")
    offset: float = setting(0.0, low=-100, high=100, meaning="The joint's position at the drive's zero.")
    _check_ratio = field_validator("mechanical_reduction")(signed_ratio)


@dataclass(frozen=True)
class Actuator:
    """What the block says of one joint."""

    kind: str
    transmission: type[Transmission]
    parameters: DriveParameters
    gearing: Gearing
    cylinder: Cylinder
    valve: Valve
    circuit: Circuit


def hydraulic_block(robot: Element) -> Element:
    """Blocks of other hardware are passed over."""
    blocks = robot.findall("ros2_control")
    if len(blocks) > 1 or (blocks and blocks[0].find("transmission") is None):
        blocks = [
            block for block in blocks if block.find("joint/command_interface[@name='voltage']") is not None
        ]
    if len(blocks) != 1:
        advice = "" if blocks else "; `orc init` writes a file that adds hydraulics to a URDF"
        raise InputError(
            f"expected one <ros2_control> block with hydraulic joints, found {len(blocks)}{advice}"
        )
    return blocks[0]


def read_control(
    block: Element, problems: Problems
) -> tuple[SystemParameters | None, dict[str, Actuator | None]]:
    """The system's data, and the actuators by joint name. What has a problem is None."""
    system, actuators = None, dict[str, Actuator | None]()
    for child in block:
        if child.tag not in _TAGS:
            problems.add(f"<ros2_control>: {unknown_choice('tag', child.tag, _TAGS)}")
    for transmission in block.findall("transmission"):
        joints = [joint.get("name", "") for joint in transmission.findall("joint")]
        if len(joints) != 1:
            problems.add(
                f"transmission {transmission.get('name')!r}: expected one <joint>, found {len(joints)}"
            )
        elif joints[0] in actuators:
            problems.add(f"joint {joints[0]!r}: has two transmissions")
        else:
            actuators[joints[0]] = None
            with problems.noted():
                actuators[joints[0]] = _actuator(block, transmission, joints[0])
    with problems.noted():
        system = _system(block)
    return system, actuators


def part_of(kind: Any, values: dict[str, Any]) -> Any:
    """A dataclass, from those of the values that it has fields for."""
    return kind(**{field.name: values[field.name] for field in fields(kind) if field.name in values})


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
    absent = [name for name in names if name not in given and name in _WATCHED]
    ours = {
        key: text
        for key, text in given.items()
        if key in names or get_close_matches(key.lower(), absent, cutoff=0.8)
    }
    return parse_all_settings(SystemParameters, ours, "<hardware>")


def _actuator(block: Element, transmission: Element, joint_name: str) -> Actuator:
    where = f"transmission of joint {joint_name!r}"
    plugin = (transmission.findtext("plugin") or "").strip()
    if plugin not in PLUGINS:
        raise InputError(f"{where}: {unknown_choice('plugin', plugin, PLUGINS)}")
    kind, mechanism = PLUGINS[plugin]
    parameters = parse_all_settings(mechanism.Parameters, _parameters(transmission, where), where)
    tags = {tag.tag: (tag.text or "").strip() for tag in transmission.iterfind("joint/*")}
    gearing = parse_settings(Gearing, {key: tags[key] for key in Gearing.model_fields if key in tags}, where)
    values = parameters.model_dump() | parameters.chambers(gearing.mechanical_reduction)
    values["voltage_limit"] = _voltage_limit(block, joint_name)
    cylinder, valve, circuit = (part_of(part, values) for part in (Cylinder, Valve, Circuit))
    check_valve(valve, joint_name)
    return Actuator(kind, mechanism, parameters, gearing, cylinder, valve, circuit)


def _voltage_limit(block: Element, joint_name: str) -> float:
    where = f"<ros2_control> joint {joint_name!r}"
    joints = [joint for joint in block.findall("joint") if joint.get("name") == joint_name]
    if len(joints) != 1:
        raise InputError(f"{where}: expected one <joint> beside its <transmission>, found {len(joints)}")
    for tag, name in (("command_interface", "voltage"), *(("state_interface", state) for state in _STATES)):
        if joints[0].find(f"{tag}[@name='{name}']") is None:
            raise InputError(f'{where}: has no <{tag} name="{name}">')
    given = _parameters(joints[0].find("command_interface[@name='voltage']"), where)
    if limits := {key: text for key, text in given.items() if key.lower() in ("min", "max")}:
        if "limit" in map(str.lower, given):
            raise InputError(f"{where}: voltage: expected either limit, or min and max")
        return parse_settings(CommandParameters, limits, f"{where}: voltage").max
    limits = {key: text for key, text in given.items() if key.lower() == "limit"}
    return parse_settings(VoltageLimit, limits, f"{where}: voltage").limit


def _parameters(element: Element | None, where: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for parameter in [] if element is None else element.findall("param"):
        name = parameter.get("name", "")
        if name in given:
            raise InputError(f"{where}: the param {name!r} is given twice")
        given[name] = (parameter.text or "").strip()
    return given
