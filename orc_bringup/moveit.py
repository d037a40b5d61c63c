"""The files that MoveIt needs for a machine."""

from itertools import combinations
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import yaml

from orc_controller.safety import SafetyLimits
from orc_controller.trajectory import Planner
from orc_controller.trajectory.demand import Demand
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_description.springs import arm_length

GROUP = "arm"
SPEED_SHARE = 0.7  # MoveIt knows no valves, and moves all joints at once
WRIST_SIZE = 0.1  # of the arm's length; the links of a wrist or a telescope are built into each other
TRIAL_WAY = 0.3  # rad or m


def moveit_files(machine: Machine, limits: SafetyLimits, namespace: str = "") -> dict[str, str]:
    """The text of each, by its name."""
    controller = f"/{namespace}/controller" if namespace else "controller"
    action = {"type": "FollowJointTrajectory", "action_ns": "follow_joint_trajectory", "default": True}
    solver = {
        "kinematics_solver": "kdl_kinematics_plugin/KDLKinematicsPlugin",
        "kinematics_solver_timeout": 0.05,
    }
    data = {
        "joint_limits.yaml": {"joint_limits": _joint_limits(machine, limits)},
        "kinematics.yaml": {GROUP: solver | {"position_only_ik": len(machine.joints) < 6}},
        "moveit_controllers.yaml": {
            "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
            "moveit_simple_controller_manager": {
                "controller_names": [controller],
                controller: action | {"joints": machine.joint_names},
            },
            # A trajectory may be slowed by a tenth, and a heavy arm takes up to 3 s to settle.
            "trajectory_execution": {
                "allowed_execution_duration_scaling": 1.2,
                "allowed_goal_duration_margin": 3.5,
            },
        },
    }
    files = {"machine.urdf": machine.urdf, "machine.srdf": _srdf(machine)}
    return files | {name: yaml.safe_dump(each, sort_keys=False) for name, each in data.items()}


def _joint_limits(machine: Machine, limits: SafetyLimits) -> dict[str, Any]:
    """The peaks of our own planner's quickest moves, which know the valves, the pump and the oil's spring."""
    planner, middle, found = Planner(machine, limits, quiet=False), machine.pose_at(0.5), {}
    allowed = Demand(machine, limits).machine
    for index, joint in enumerate(allowed.joints):
        low, high = allowed.pose_at(0.2)[index], allowed.pose_at(0.8)[index]
        peaks = []
        for start, end in ((low, high), (high, low), (low, min(low + TRIAL_WAY, high))):
            pose = np.where(np.arange(len(middle)) == index, start, middle)
            try:
                move = planner.to_joints({joint.name: end}, pose)
            except InputError as error:
                raise InputError(f"no speed limit for {joint.name} could be found: {error}") from None
            peaks.append(np.abs(move.sample_many(np.linspace(0, move.duration, 100))[1:])[:, :, index].max(1))
        speed, acceleration = np.min(peaks[:2], 0)[0], np.min(peaks, 0)[1]
        found[joint.name] = {
            "has_velocity_limits": True,
            "max_velocity": round(float(SPEED_SHARE * speed), 4),
            "has_acceleration_limits": True,
            "max_acceleration": round(float(SPEED_SHARE * acceleration), 4),
        }
        if np.isfinite([joint.lower, joint.upper]).all():
            range_ = {"min_position": float(joint.lower), "max_position": float(joint.upper)}
            found[joint.name] |= {"has_position_limits": True, **range_}
    share = _pump_share(allowed, np.array([each["max_velocity"] for each in found.values()]))
    for each in found.values():
        each["max_velocity"] = round(each["max_velocity"] / share, 4)
    return found


def _pump_share(machine: Machine, speeds: Array) -> float:
    """The most that all joints at these speeds ask of the pump, and at least 1."""
    random = np.random.default_rng(0)
    poses = machine.pose_at(random.uniform(0.1, 0.9, (500, len(speeds))))
    shares = Demand(machine).shares(poses, speeds * random.choice([-1, 1], poses.shape), 0 * poses)
    return float(np.max(shares.get("pump flow", 0.0), initial=1.0))


def _srdf(machine: Machine) -> str:
    urdf = ElementTree.fromstring(machine.urdf)
    robot = Element("robot", name=machine.name)
    group = SubElement(robot, "group", name=GROUP)
    SubElement(group, "chain", base_link=machine.base_link, tip_link=machine.tool_link)
    for joint in urdf.findall("joint"):
        if (name := joint.attrib["name"]) in machine.passive_joint_names and joint.find("mimic") is None:
            SubElement(robot, "passive_joint", name=name)
    segments, wrist = _segments(machine, urdf), WRIST_SIZE * arm_length(machine)
    lengths = [np.linalg.norm(joint.origin[:3, 3]) for joint in machine.joints]  # from the joint before
    solid = [link.attrib["name"] for link in urdf.findall("link") if link.find("collision") is not None]
    for first, second in combinations(solid, 2):
        inner, outer = sorted((segments[first], segments[second]))
        if sum(lengths[inner + 1 : outer]) < wrist:
            SubElement(robot, "disable_collisions", link1=first, link2=second, reason="Adjacent")
    ElementTree.indent(robot)
    return ElementTree.tostring(robot, encoding="unicode") + "\n"


def _segments(machine: Machine, urdf: Element) -> dict[str, int]:
    """For each link, the number of driven joints that carry it."""
    above = {
        child.attrib["link"]: joint for joint in urdf.findall("joint") for child in joint.findall("child")
    }
    segments = {}
    for link in urdf.findall("link"):
        name, carriers = link.attrib["name"], set()
        while (joint := above.get(name)) is not None:
            carriers |= {joint.attrib["name"], *(mimic.get("joint") for mimic in joint.findall("mimic"))}
            name = joint.findall("parent")[0].attrib["link"]
        segments[link.attrib["name"]] = len(carriers & set(machine.joint_names))
    return segments
