"""Builds the Machine from the chain of joints between the base link and the tool."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from orc_description.errors import InputError, Problems, unknown_choice
from orc_description.fingerprint import fingerprint_of
from orc_description.machine import MAX_FREE_JOINTS, MAX_JOINTS, Machine
from orc_description.parts import FreeJoint, Oil, Sensors, SiteFacts
from orc_description.urdf.control import hydraulic_block, part_of, read_control
from orc_description.urdf.joints import read_joint
from orc_description.urdf.tree import Tree, axis_of, origin_of

BASE_LINK = "base_link"
TOOL_LINK = "tool"


def build_machine(robot: Element, urdf: str) -> Machine:
    """The machine that `robot` describes, without any overlay. `urdf` is its text.

    The InputError lists every problem that does not hide behind another.
    """
    problems = Problems()
    with problems.noted():
        machine = _machine(robot, urdf, problems)
    problems.refuse()
    return replace(machine, fingerprint=fingerprint_of(machine))


def driven_groups(tree: Tree, base: str, tool: str) -> list[list[Any]]:
    """Each moving joint on the way that mimics no other, with the stages of its telescope in their order."""
    groups: list[list[Any]] = []
    for joint in tree.chain(base, tool):
        if joint.type == "fixed":
            continue
        if groups and _leader(tree, joint) == _leader(tree, groups[-1][0]):
            groups[-1].append(joint)
        else:
            groups.append([joint])
    return groups


def _leader(tree: Tree, joint: Any) -> str:
    for _ in tree.joints:
        if joint.mimic is None or joint.mimic.joint not in tree.joints:
            break
        joint = tree.joints[joint.mimic.joint]
    return str(joint.name)


def _machine(robot: Element, urdf: str, problems: Problems) -> Machine:
    tree = Tree(robot, problems)
    system, actuators = read_control(hydraulic_block(robot), problems)
    named = (system.base_link, system.tool_link) if system else (None, None)
    base, tool = _ends(tree, *named, actuators)
    groups = driven_groups(tree, base, tool)
    if not 1 <= len(groups) <= MAX_JOINTS:
        raise InputError(
            f"expected 1 to {MAX_JOINTS} moving joints between {base} and {tool}, found {len(groups)}"
        )
    on_chain = [joint.name for group in groups for joint in group]
    followers = {name for name, joint in tree.joints.items() if joint.mimic is not None} - set(on_chain)
    for name in actuators.keys() - {joint.name for group in groups for joint in group if joint.mimic is None}:
        problems.add(f"joint {name!r}: has a transmission but is no moving joint between {base} and {tool}")

    joints, notes, parent = [], list[str](), base
    for group in groups:
        name = _leader(tree, group[0])
        with problems.noted():
            if name not in (joint.name for joint in group):
                raise InputError(
                    f"joint {group[0].name!r}: is a mimic joint between {base} and {tool}; only the stages "
                    "of a telescope may be, next to the joint that they follow"
                )
            if name not in actuators:
                raise InputError(f"joint {name!r}: has no <transmission> in <ros2_control>")
            if actuator := actuators[name]:
                joints.append(read_joint(tree, group, parent, actuator, followers, notes))
        parent = group[-1].child
    if system is None:
        problems.refuse()
    assert system is not None
    hanging = _hanging(tree, system.free_joints.split(), parent, tool, followers)
    measured = hydraulic_block(robot).iterfind("joint/state_interface[@name='position']/..")
    if sensed := {joint.get("name") for joint in measured} & {joint.name for joint in hanging}:
        hanging = tuple(replace(joint, sensed=True) for joint in hanging)
        for name in (joint.name for joint in hanging if joint.name not in sensed):
            problems.add(
                f"free_joints: {name} has no position in <ros2_control>; expected one on all or on none"
            )
    values = system.model_dump()
    machine = Machine(
        name=robot.get("name", ""),
        joints=tuple(joints),
        transform_tool_to_last_link=tree.fixed_to(parent)[tool],
        oil=part_of(Oil, values),
        sensors=part_of(Sensors, values),
        gravity=system.gravity,
        command_delay=system.command_delay,
        urdf=urdf,
        hanging=hanging,
        base_link=base,
        tool_link=tool,
        unknown_load=system.unknown_load,
        site=part_of(SiteFacts, values),
        notes=tuple(notes),
    )
    if len(joints) == len(groups):  # else the passive joints are not all known
        _check_nothing_else_moves(tree, {*on_chain, *machine.passive_joint_names}, followers, problems)
    return machine


def _ends(tree: Tree, base: str | None, tool: str | None, driven: Collection[str]) -> tuple[str, str]:
    base = base or (BASE_LINK if tree.has_link(BASE_LINK) else tree.root)
    tree.require_link(base, "base_link")
    if not tool and not tree.has_link(TOOL_LINK):
        moved = [joint.child for joint in tree.joints.values() if joint.name in driven]
        tool = max(moved, key=lambda link: len(tree.chain(tree.root, link)), default=None)
    tool = tool or TOOL_LINK
    tree.require_link(tool, "tool_link")
    mount = np.eye(4)
    for joint in tree.chain(tree.root, base):
        mount = mount @ origin_of(joint)
    if mount[2, 2] < np.cos(1e-3):
        raise InputError(
            f"{base} is tilted in {tree.root!r}; its z must point up, so tilt the first joint instead"
        )
    return base, tool


def _hanging(
    tree: Tree, names: list[str], link: str, tool: str, followers: set[str]
) -> tuple[FreeJoint, ...]:
    if len(names) > MAX_FREE_JOINTS:
        raise InputError(f"free_joints: expected at most {MAX_FREE_JOINTS}, got {len(names)}")
    hanging, to_tool = [], np.linalg.inv(tree.fixed_to(link)[tool])
    for name in names:
        if name not in tree.joints:
            raise InputError(f"free_joints: {unknown_choice('joint', name, tree.joints)}")
        joint, frames = tree.joints[name], tree.fixed_to(link)
        if joint.type not in ("revolute", "continuous") or joint.parent not in frames:
            raise InputError(f"free_joints: {name} must be a revolute joint on {link} or a link fixed to it")
        origin, damping = (
            to_tool @ frames[joint.parent] @ origin_of(joint),
            tree.number(joint, "dynamics", "damping", 0.0),
        )
        hanging.append(
            FreeJoint(name, origin, axis_of(joint), tree.body(joint.child, followers), abs(damping))
        )
        link, to_tool = joint.child, np.eye(4)
    return tuple(hanging)


def _check_nothing_else_moves(tree: Tree, known: set[str], followers: set[str], problems: Problems) -> None:
    """A part that moves on the arm would be missing from the model. Wheels and legs on the base may."""
    links = [tree.joints[name].child for name in sorted(known)]
    for link in links:
        for joint in tree.moving_joints_on(link):
            if joint.name in followers - known:
                links.append(joint.child)
            elif joint.name not in known:
                problems.add(
                    f"joint {joint.name!r}: moves on the arm, but is neither driven nor part of a linkage; "
                    "make it fixed or a mimic joint, or list it in free_joints"
                )
