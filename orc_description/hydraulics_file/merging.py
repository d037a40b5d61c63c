"""Writes a hydraulics file's data into a copy of its URDF, which then describes the whole machine."""

import math
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from orc_description.errors import InputError, Problems, unknown_choice
from orc_description.files import read_yaml
from orc_description.hydraulics_file.declared import HydraulicsFile, JointData
from orc_description.hydraulics_file.elements import add_frame, add_linkage, fix_joint, numbers, set_inertial
from orc_description.settings import match_names, parse_all_settings
from orc_description.urdf.text import parse_urdf, read_urdf

BAR, LITRES_A_MINUTE, MM = 1e5, 1 / 6e4, 1e-3
FULL_COMMAND = 10.0  # V
TOOL_FRAME = "orc_tool"
# All assumed, and fitted by `orc identify`.
BULK_MODULUS = 1.0e9  # Pa
HOSE_TIME = 1.5  # s of a valve's full flow, which each hose holds
LEAKAGE = 1.0e-13  # m^3/(s Pa)


def with_hydraulics(path: Path) -> Element:
    """The <robot> of the file's URDF, with a <ros2_control> block for its hydraulics."""
    try:
        file = parse_all_settings(HydraulicsFile, read_yaml(path), "")
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    urdf, *folders = (
        path.parent / Path(name.replace("\\", "/")).expanduser() for name in (file.urdf, *file.package_path)
    )
    robot, problems = parse_urdf(read_urdf(urdf, folders), urdf), Problems()
    try:
        _merge(robot, file, problems)
        problems.refuse()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return robot


def _merge(robot: Element, file: HydraulicsFile, problems: Problems) -> None:
    def each(key: str, tag: str) -> list[tuple[Element, Any]]:
        elements, found = {str(element.get("name")): element for element in robot.findall(tag)}, []
        for name, data in getattr(file, key).items():
            try:
                found.append((elements[next(iter(match_names({name: data}, elements, tag)))], data))
            except InputError:
                problems.add(f"{key}: {unknown_choice(tag, name, elements)}")
        return found

    for element, position in each("fixed_joints", "joint"):
        with problems.noted():
            fix_joint(robot, element, position)
    for element, link in each("links", "link"):
        set_inertial(element, link.mass_kg, np.array(link.centre))
    joints, tool = each("joints", "joint"), file.tool_link
    if file.tool_offset and not tool:
        problems.add("tool_offset: needs a tool_link")
    elif file.tool_offset and tool:
        tool = add_frame(robot, TOOL_FRAME, tool, file.tool_offset)
    robot[:] = [element for element in robot if element.tag != "ros2_control"]
    block = SubElement(
        robot, "ros2_control", name=f"{robot.get('name', 'machine')}_hydraulics", type="system"
    )
    _add_system(block, file, tool)
    for element, data in joints:
        with problems.noted():
            _add_actuator(robot, block, element, data, file)


def _add_system(block: Element, file: HydraulicsFile, tool: str | None) -> None:
    hardware = SubElement(block, "hardware")
    SubElement(hardware, "plugin").text = "mock_components/GenericSystem"
    _add_params(
        hardware,
        supply_pressure=BAR * file.pump.pressure_bar,
        return_pressure=BAR * file.pump.return_bar,
        pump_flow=LITRES_A_MINUTE * file.pump.flow_lpm,
        load_sensing_margin=BAR * file.pump.load_sensing_bar,
        bulk_modulus=BULK_MODULUS,
        encoder_bits=file.sensors.encoder_bits,
        linear_resolution=MM * file.sensors.linear_resolution_mm,
        pressure_range=BAR * file.sensors.pressure_range_bar,
        sample_time=1 / file.sensors.rate_hz,
        command_delay=1e-3 * file.valves.delay_ms,
        unknown_load=file.unknown_load_kg,
        base_link=file.base_link,
        tool_link=tool,
        free_joints=" ".join(file.free_joints) or None,
    )
    for tag, name in (
        *(("sensor", f"{line}_pressure") for line in ("supply", "return")),
        ("gpio", "emergency_stop"),
        ("gpio", "watchdog"),
    ):
        SubElement(SubElement(block, tag, name=name), "state_interface", name="value")
    for name in file.free_joints if file.sensors.sway else ():
        SubElement(SubElement(block, "joint", name=name), "state_interface", name="position")
    for name in ("valve_enable", "heartbeat"):
        SubElement(SubElement(block, "gpio", name=name), "command_interface", name="voltage")


def _add_actuator(
    robot: Element, block: Element, joint: Element, data: JointData, file: HydraulicsFile
) -> None:
    name = str(joint.get("name"))
    _set_limits(joint, data)
    interfaces = SubElement(block, "joint", name=name)
    _add_params(SubElement(interfaces, "command_interface", name="voltage"), limit=FULL_COMMAND)
    for state in ("position", "pressure_a", "pressure_b"):
        SubElement(interfaces, "state_interface", name=state)
    plugin, drive, areas = _drive(robot, joint, data)
    transmission = SubElement(block, "transmission", name=f"{name}_transmission")
    SubElement(transmission, "plugin").text = f"orc_control/{plugin}"
    SubElement(transmission, "actuator", name=f"{name}_piston", role="actuator1")
    SubElement(transmission, "joint", name=name, role="joint1")
    flow, coulomb = (
        LITRES_A_MINUTE * data.flow_lpm,
        data.friction_percent / 100 * areas[0] * BAR * file.pump.pressure_bar,
    )
    losses = {
        "dead_volume": HOSE_TIME * flow,
        "leakage": LEAKAGE,
        "coulomb": coulomb,
        "viscous": 2 * coulomb * areas[0] / flow,
    }
    _add_params(transmission, **drive, **losses, **_valve(data, file, areas[1] / areas[0]))


def _set_limits(joint: Element, data: JointData) -> None:
    limit = joint.find("limit")
    if limit is None:
        limit = SubElement(joint, "limit", effort="1e6", velocity="0")
    for key, value in (("velocity", data.speed), ("lower", data.lower), ("upper", data.upper)):
        if value is not None:
            limit.set(key, repr(value))
    if joint.get("type") == "continuous" and (data.lower is None) != (data.upper is None):
        raise InputError(
            f"joints.{joint.get('name')}: a continuous joint needs both lower and upper, or neither"
        )
    if joint.get("type") == "continuous" and data.lower is not None:
        joint.set("type", "revolute")


def _drive(
    robot: Element, joint: Element, data: JointData
) -> tuple[str, dict[str, Any], tuple[float, float]]:
    """The plugin, its params, and the areas of a and b."""
    if data.motor:
        displacement = 1e-6 * data.motor.displacement_cc
        area = displacement * max(abs(data.motor.gear_ratio), 1e-4) / math.tau
        return "Motor", {"displacement": displacement, "gear_ratio": data.motor.gear_ratio}, (area, area)
    assert data.cylinder
    cylinder, stroke = data.cylinder, MM * data.cylinder.stroke_mm
    piston, rod = (
        cylinder.count * math.pi / 4 * (MM * diameter) ** 2
        for diameter in (cylinder.bore_mm, cylinder.rod_mm)
    )
    params: dict[str, Any] = {"area_a": piston, "area_b": piston - rod, "stroke": stroke}
    if cylinder.barrel_pin:
        plugin = "FourBar" if cylinder.four_bar else "CylinderLinkage"
        return plugin, params | add_linkage(robot, joint, cylinder), (piston, piston - rod)
    if joint.get("type") == "continuous":
        raise InputError(
            f"joints.{joint.get('name')}: a cylinder cannot turn it without end; "
            "give lower and upper, or a motor"
        )
    lower, upper = (float(numbers(joint, "limit", end, "0")[0]) for end in ("lower", "upper"))
    ratio = (-1 if cylinder.reversed else 1) * 0.98 * stroke / max(upper - lower, 1e-3)
    params |= {"ratio": ratio, "margin": stroke / 2 - ratio * (lower + upper) / 2}
    return "Direct", params, (piston, piston - rod)


def _valve(data: JointData, file: HydraulicsFile, area_ratio: float) -> dict[str, Any]:
    valves, held = file.valves, data.holding_valve
    deadzone = FULL_COMMAND * valves.deadzone_percent / 100
    opening = FULL_COMMAND * (1 - deadzone / FULL_COMMAND) ** valves.curve_exponent
    inlet, outlet = (
        (valves.compensator_bar, data.meter_out_bar)
        if valves.compensator_bar
        else (valves.rated_drop_bar,) * 2
    )
    flow_b = data.flow_b_lpm or data.flow_lpm * (area_ratio if valves.compensator_bar else 1.0)

    def coefficient(flow: float, drop: float) -> float:
        return LITRES_A_MINUTE * flow / opening / math.sqrt(BAR * drop)

    params = {
        "flow_supply_a": coefficient(data.flow_lpm, inlet),
        "flow_a_return": coefficient(data.flow_lpm, outlet),
        "flow_supply_b": coefficient(flow_b, inlet),
        "flow_b_return": coefficient(flow_b, outlet),
        "deadzone_positive": deadzone,
        "deadzone_negative": deadzone,
        "backlash": FULL_COMMAND * valves.hysteresis_percent / 200,
        "flow_exponent": valves.curve_exponent,
        "spool_frequency": valves.bandwidth_hz,
        "spool_damping": 0.707,
        "compensator_drop": BAR * valves.compensator_bar,
        "anti_cavitation": valves.anti_cavitation,
    }
    if held:
        params |= {"holding_setting_a": BAR * held.a_bar, "holding_setting_b": BAR * held.b_bar}
        params |= {
            "pilot_ratio": held.pilot_ratio,
            "holding_flow": LITRES_A_MINUTE * held.flow_lpm / math.sqrt(20 * BAR),
        }
    return params


def _add_params(element: Element, **values: Any) -> None:
    for name, value in values.items():
        if value is not None:
            SubElement(element, "param", name=name).text = str(value)
