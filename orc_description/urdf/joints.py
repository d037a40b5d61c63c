"""Reads one driven joint, with its limits, its telescope's stages and its transmission."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from orc_description.bodies import joined, moved
from orc_description.errors import InputError, Problems
from orc_description.parts import Body, GearedPiston, Joint, Stage
from orc_description.signals import Array
from orc_description.transmissions import check_transmission
from orc_description.urdf.control import Actuator
from orc_description.urdf.mounting import Mounting
from orc_description.urdf.tree import Tree, axis_of, finite, origin_of

LONGEST_SLIDE = 100.0  # m
MAX_STAGES = 12


def read_joint(
    tree: Tree, group: list[Any], parent: str, actuator: Actuator, followers: set[str], notes: list[str]
) -> Joint:
    """`group` is the joint, or a telescope's joints in their order. `parent` is the moving link before it."""
    joint, problems = next(each for each in group if each.mimic is None), Problems()
    with problems.noted():
        body = tree.body(group[-1].child, followers)
    with problems.noted():
        limits = _limits(tree, joint)
        origin, axis, slide, stages = _placement(tree, group, parent, followers)
        ends, gearing = (limits["lower"], limits["upper"]), actuator.gearing
        mounting = Mounting(
            tree, joint, parent, origin, ends, actuator.kind, gearing.mechanical_reduction, gearing.offset
        )
        transmission, cylinder = actuator.transmission.read(actuator.parameters, mounting), actuator.cylinder
        if joint.type == "continuous" and not cylinder.endless:  # its chambers are taken at half the stroke
            half = (cylinder.area_a + cylinder.area_b) * cylinder.stroke / 4
            cylinder = replace(cylinder, endless=True, dead_volume=cylinder.dead_volume + half)
        built = Joint(
            joint.name,
            origin,
            axis,
            body=_NO_BODY if problems.found else body,
            transmission=transmission,
            cylinder=cylinder,
            valve=actuator.valve,
            circuit=actuator.circuit,
            slide=slide,
            stages=stages,
            **limits,
        )
        built = _within_stroke(built, notes) if mounting.is_geared_down else built
        check_transmission(built)
    problems.refuse()
    return built


_NO_BODY = Body("", 0.0, np.zeros(3), np.zeros((3, 3)))


def _limits(tree: Tree, joint: Any) -> dict[str, float]:
    where, limit = f"joint {joint.name!r}: <limit>", joint.limit
    if joint.type not in ("revolute", "continuous", "prismatic"):
        raise InputError(
            f"joint {joint.name!r}: is {joint.type}; expected revolute, continuous, prismatic or fixed"
        )
    if limit is None:
        raise InputError(f"{where} is missing")
    unit, reach, far = (
        ("m", LONGEST_SLIDE, "100 m") if joint.type == "prismatic" else ("rad", 4 * np.pi, "two turns")
    )
    lower, upper, velocity = finite([limit.lower, limit.upper, limit.velocity], where).tolist()
    if joint.type == "continuous":
        lower, upper = -math.inf, math.inf
    elif not -reach <= lower < upper <= reach:
        raise InputError(
            f"{where}: expected lower < upper, in {unit} and within {far}; got {lower:g} and {upper:g}"
        )
    if not 1e-3 <= velocity <= 20:
        raise InputError(f"{where}: velocity: expected 0.001 to 20 {unit}/s, got {velocity:g}")
    acceleration = min(
        tree.number(joint, "limit", name, math.inf) for name in ("acceleration", "deceleration")
    )
    if not acceleration >= 1e-3:
        raise InputError(
            f"{where}: acceleration and deceleration: expected at least 0.001 {unit}/s^2, "
            f"got {acceleration:g}"
        )
    soft = [
        tree.number(joint, "safety_controller", f"soft_{end}_limit", sign * math.inf)
        for end, sign in (("lower", -1), ("upper", 1))
    ]
    if soft == [0.0, 0.0]:  # as exporters write it where none were given
        soft = [-math.inf, math.inf]
    if not max(soft[0], lower) < min(soft[1], upper):
        raise InputError(
            f"joint {joint.name!r}: <safety_controller>: the soft limits ({soft[0]:g} to {soft[1]:g}) leave "
            f"nothing of its range ({lower:g} to {upper:g} {unit})"
        )
    names = "lower", "upper", "velocity_limit", "acceleration_limit", "soft_lower", "soft_upper"
    return dict(zip(names, (lower, upper, velocity, acceleration, *soft), strict=True))


def _placement(
    tree: Tree, group: list[Any], parent: str, followers: set[str]
) -> tuple[Array, Array, float, tuple[Stage, ...]]:
    """The last link's frame in `parent` at zero, its axis, its slide, and the stages before it."""
    if len(group) == 1:
        (joint,) = group
        return (
            tree.fixed_to(parent)[joint.parent] @ origin_of(joint),
            axis_of(joint),
            float(joint.type == "prismatic"),
            (),
        )
    if len(group) > MAX_STAGES:
        raise InputError(
            f"joint {group[0].name!r}: its telescope has more than the limit of {MAX_STAGES} stages"
        )
    frame, travel, sections = np.eye(4), np.zeros(3), []
    for joint in group:
        multiplier, offset = _mimicry(tree, joint)
        frame = frame @ tree.fixed_to(parent)[joint.parent] @ origin_of(joint)
        along = frame[:3, :3] @ axis_of(joint)
        if joint.type != "prismatic" or np.linalg.norm(np.cross(along, travel)) > 1e-3:
            raise InputError(
                f"joint {joint.name!r}: is a stage of a telescope; expected it prismatic, along the others"
            )
        frame[:3, 3] += offset * along
        travel, parent = travel + multiplier * along, joint.child
        sections.append((joint, frame, travel))
    slide = float(np.linalg.norm(travel))
    if slide < 1e-3:
        raise InputError(f"joint {group[0].name!r}: the stages of its telescope cancel each other")
    stages = []
    for joint, own, way in sections[:-1]:
        placement = np.linalg.solve(frame, own).astype(float)
        parts = [moved(part, placement) for part in tree.parts(joint.child, followers)]
        if any(part.mass for part in parts):
            stages.append(
                Stage(f"{joint.name}/stage", float(way @ travel) / slide, joined(joint.child, parts))
            )
    return frame, frame[:3, :3].T @ travel / slide, slide, tuple(stages)


def _mimicry(tree: Tree, joint: Any) -> tuple[float, float]:
    """The multiplier and the offset on the driven joint's position."""
    multiplier, offset = 1.0, 0.0
    while joint.mimic is not None:
        offset += multiplier * tree.number(joint, "mimic", "offset", 0.0)
        multiplier *= tree.number(joint, "mimic", "multiplier", 1.0)
        joint = tree.joints[joint.mimic.joint]
    return multiplier, offset


def _within_stroke(joint: Joint, notes: list[str]) -> Joint:
    """A reduction or an offset may leave the piston less room than the limits ask for."""
    gear = joint.transmission
    if joint.cylinder.endless or not isinstance(gear, GearedPiston):
        return joint
    half = joint.cylinder.stroke / 2 / abs(gear.ratio)
    lower, upper = max(joint.lower, gear.centre - half), min(joint.upper, gear.centre + half)
    if not max(lower, joint.soft_lower) < min(upper, joint.soft_upper) or (lower, upper) == (
        joint.lower,
        joint.upper,
    ):
        return joint
    notes.append(
        f"with its <mechanical_reduction> and <offset>, the stroke lets {joint.name} move only from "
        f"{lower:.4g} to {upper:.4g} {joint.unit}, so these are its limits"
    )
    return replace(joint, lower=lower, upper=upper)
