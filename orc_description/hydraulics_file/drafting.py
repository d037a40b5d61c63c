"""Writes the first hydraulics file for a URDF. What the URDF cannot tell is estimated from its size."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from orc_description.bodies import check_inertia, joined
from orc_description.errors import InputError, Problems
from orc_description.hydraulics_file.declared import MARK
from orc_description.hydraulics_file.elements import numbers
from orc_description.hydraulics_file.survey import Survey, survey
from orc_description.signals import Array
from orc_description.urdf.text import parse_urdf, read_urdf
from orc_description.urdf.tree import Tree, axis_of

PRESSURE = 250.0  # bar
MASS_PER_AREA = 20.0  # kg for each metre of a link and each metre of the arm's reach
LIGHTEST = 0.02  # of that; a lighter link's mass is taken for a placeholder
LOAD_SHARE = 0.4  # of the pump's pressure, which holds the arm stretched out
SLEWING_SHARE = 0.35  # of the same weight's moment, which a vertical axis can give
LEVER_SHARE = 0.07  # of the distance from a joint to the tool
TOOL_SPEED = 2.0  # m/s, that one joint may give the tool
VALVE_RESERVE = 1.5
_BORES = (
    16,
    20,
    25,
    32,
    40,
    50,
    63,
    80,
    90,
    100,
    110,
    125,
    140,
    160,
    180,
    200,
    250,
    320,
    400,
    500,
    630,
)  # mm

_HEAD = """# Hydraulics for {name}, which stays as it is. Give this file wherever a URDF is asked for.
# Each marked line is a guess from the machine's size. Put in your data sheet's figure, and remove the mark.
# docs/your-machine.md explains the keys.
version: 1
"""
_BLOCKS = """
pump:
  pressure_bar: {pressure:g}  @
  return_bar: 8  @
  flow_lpm: {flow:g}  @
  load_sensing_bar: 20  @; 0 for a constant pressure
valves:
  compensator_bar: 10  @; 0 for servo valves
  deadzone_percent: 20  @
  hysteresis_percent: 1  @
  curve_exponent: 1.3  @
  bandwidth_hz: 6  @
  delay_ms: 40  @
  anti_cavitation: true  @
sensors:
  rate_hz: 100  @
  encoder_bits: 16  @
  pressure_range_bar: 400  @

# A cylinder's stroke is spread evenly over its joint's range. That will do for a first simulation. For a real
# machine, add barrel_pin, rod_pin and retracted_mm to each pinned cylinder, and any holding_valve.
joints:
"""


def draft(
    urdf: Path,
    folder: Path,
    base: str | None = None,
    tool: str | None = None,
    package_path: Sequence[Path] = (),
) -> str:
    """The text of a hydraulics file that is to lie in `folder`."""
    robot = parse_urdf(read_urdf(urdf, package_path), urdf)
    try:
        found = survey(robot, base, tool)
        problems = Problems()
        Tree(robot, problems)
    except InputError as error:
        raise InputError(f"{urdf}: {error}") from None
    points = [found.frames[group[0].child][:3, 3] for group in found.groups] + [
        found.frames[found.tool][:3, 3]
    ]
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    lengths += [_slide(group) / 2 for group in found.groups]
    reach = max(float(lengths.sum()), 0.5)
    broken = {
        name: _stated_mass(link)
        for link in robot.findall("link")
        if any(text.startswith(f"link {(name := str(link.get('name')))!r}") for text in problems.found)
    }
    masses, links = _masses(found, lengths, reach, broken)

    joints: list[str] = []
    flows: list[float] = []
    for index, group in enumerate(found.groups):
        distances = np.cumsum(lengths[index:]) - lengths[index:] / 2
        distance = max(float(lengths[index:].sum()), 0.08 * reach)
        load = 0.15 * masses.sum()
        weight = 9.81 * (masses[index:].sum() + load), 9.81 * (masses[index:] @ distances + load * distance)
        lines, flow = _joint(found, group, distance, *weight)
        joints, flows = [*joints, *lines], [*flows, flow]

    lines = [f"urdf: {_quoted(_relative(urdf, folder))}"]
    lines += [f"package_path: {json.dumps([_relative(each, folder) for each in package_path])}"] * bool(
        package_path
    )
    lines += [
        f"base_link: {_quoted(found.base)}{'' if base else '  @'}",
        f"tool_link: {_quoted(found.tool)}{'' if tool else '  @'}",
    ]
    lines += [f"free_joints: [{', '.join(map(_quoted, found.free))}]  @; a load hangs on these"] * bool(
        found.free
    )
    lines += ["fixed_joints:  @; these also move on the arm, and are held here"] * bool(found.fixed)
    lines += [f"  {_quoted(name)}: {position:g}" for name, position in found.fixed.items()]
    blocks = _BLOCKS.format(pressure=PRESSURE, flow=_rounded(max(0.6 * sum(flows), 1.2 * max(flows))))
    links = ["", "links:  # their <inertial> is missing, impossible, or far too light", *links] * bool(links)
    text = "\n".join(lines) + "\n" + blocks + "\n".join([*joints, *links]) + "\n"
    return _HEAD.format(name=" ".join(urdf.name.split())) + text.replace("  @", f"  {MARK}")


def _stated_mass(link: Element) -> tuple[float, Array]:
    """The mass and its centre, where only the inertia is wrong."""
    try:
        mass, centre = (
            numbers(link, "inertial/mass", "value", "0"),
            numbers(link, "inertial/origin", "xyz", "0 0 0"),
        )
    except InputError:
        return 1.0, np.zeros(3)
    return abs(float(mass[0])), centre


def _masses(
    found: Survey, lengths: Array, reach: float, broken: dict[str, tuple[float, Array]]
) -> tuple[Array, list[str]]:
    """Of each driven link with what hangs from it, and the lines for those that the URDF has wrong."""
    tree, masses = found.tree, []
    replaced = broken.copy()
    ends = [*(group[0].child for group in found.groups[1:]), found.tool]
    for group, length, end in zip(found.groups, lengths, ends, strict=True):
        link, usual = group[-1].child, MASS_PER_AREA * reach * max(length, 0.1 * reach)
        parts = [part for joint in group for part in tree.parts(joint.child, found.fixed)]
        mass = sum(broken.get(part.name, (part.mass,))[0] for part in parts)
        try:
            check_inertia(joined(link, tree.parts(link, found.fixed)), solid=True)
            sound = mass > LIGHTEST * usual
        except InputError:
            sound = False
        if not sound:
            replaced[link] = usual, np.linalg.solve(found.frames[link], found.frames[end])[:3, 3] / 2
        masses.append(mass if sound else usual)
    masses[-1] += sum(
        part.mass for name in found.free for part in tree.parts(tree.joints[name].child, found.fixed)
    )
    lines = [
        f"  {_quoted(link)}: {{mass_kg: {_rounded(mass):g}, centre: {(centre.round(2) + 0.0).tolist()}}}  @"
        for link, (mass, centre) in replaced.items()
    ]
    return np.array(masses), lines


def _joint(
    found: Survey, group: list[Any], distance: float, weight: float, moment: float
) -> tuple[list[str], float]:
    """Its lines, and its valve's flow in l/min."""
    joint = next((each for each in group if each.mimic is None), group[0])
    slides, pressure = joint.type == "prismatic", LOAD_SHARE * PRESSURE * 1e5
    upright = abs((found.frames[joint.child][:3, :3] @ axis_of(joint))[2]) > 0.9
    stated = joint.limit.velocity if joint.limit is not None else 0.0
    usual = 0.4 / len(group) if slides else min(TOOL_SPEED * (2 if upright else 1) / distance, 1.0)
    speed = stated if 0 < stated <= usual else _rounded(usual)
    if not slides and (joint.type == "continuous" or upright):
        area = SLEWING_SHARE * moment / pressure  # m^3/rad
        gear_ratio = _rounded(max(math.tau * area / 1e-4, 1.0))
        displacement = _rounded(1e6 * math.tau * area / gear_ratio)
        drive = f"motor: {{displacement_cc: {displacement:g}, gear_ratio: {gear_ratio:g}}}"
    else:
        lever = 1.0 if slides else max(LEVER_SHARE * distance, 0.05)
        force = (
            weight * len(group) if slides else moment / lever
        ) / 0.6  # the rod's side may have to hold it
        bore = next(
            (each for each in _BORES if math.pi / 4 * (1e-3 * each) ** 2 * pressure >= force), _BORES[-1]
        )
        stroke = max(1e3 * lever * _range(joint) / 0.98, 5.0)
        drive = f"cylinder: {{bore_mm: {bore}, rod_mm: {0.625 * bore:.0f}, stroke_mm: {stroke:.0f}}}"
        area = math.pi / 4 * (1e-3 * bore) ** 2 * lever
    flow = _rounded(6e4 * VALVE_RESERVE * area * speed)

    def lines() -> Iterator[str]:
        yield f"  {_quoted(joint.name)}:\n    {drive}  @\n    flow_lpm: {flow:g}  @"
        if speed != stated:
            yield f"    speed: {speed:g}  @; the URDF says {f'{stated:g}' if stated else 'nothing'}"

    return list(lines()), flow


def _range(joint: Any) -> float:
    return 0.0 if joint.limit is None else float((joint.limit.upper or 0.0) - (joint.limit.lower or 0.0))


def _slide(group: list[Any]) -> float:
    return sum(_range(joint) for joint in group if joint.type == "prismatic")


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()


def _quoted(name: str) -> str:
    plain = name.replace("/", "_").replace(".", "_").isidentifier() and name.lower() not in (
        "null",
        "true",
        "false",
    )
    return name if plain and name[0] != "." else json.dumps(name).replace("  @", r"  \u0040")


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
