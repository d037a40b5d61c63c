"""Between ROS messages and the planner's poses and points."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose, PoseArray, TwistStamped, WrenchStamped
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from orc_bringup.nodes import topics
from orc_bringup.nodes.frames import Frames
from orc_controller.tool.contact import Contact
from orc_controller.tool.steering_kernels import FRAMES
from orc_controller.trajectory import JointPoints
from orc_description.errors import InputError, unknown_choice
from orc_description.machine import Machine
from orc_description.rotations import pose_from_quaternion, quaternion_of
from orc_description.settings import parse_settings
from orc_description.signals import Array
from orc_runtime.states import NANOSECONDS

_LEVEL = 1e-4  # m, and as a part of a quaternion; RViz finds the floor in single precision


def goal_point(message: Any, frame_prefix: str, machine: Machine, frames: Frames | None = None) -> Array:
    """Of a PointStamped."""
    point = message.point
    return _frame_of(message, frame_prefix, machine, frames)[:3] @ [point.x, point.y, point.z, 1.0]


def goal_pose(message: Any, frame_prefix: str, machine: Machine, frames: Frames | None = None) -> Array:
    """Of a PoseStamped."""
    frame = _frame_of(message, frame_prefix, machine, frames)
    point, turn = message.pose.position, message.pose.orientation
    if max(abs(point.z), abs(turn.x), abs(turn.y)) < _LEVEL:
        raise InputError(
            "a level pose at height 0 is what RViz's 2D goal tool sends, and is never followed; "
            "if it is meant, send it to goal_path"
        )
    return frame @ _pose(point, turn)


def goal_path(
    message: Any, frame_prefix: str, machine: Machine, frames: Frames | None = None
) -> tuple[list[Array], list[float]]:
    """The poses of a MultiDOFJointTrajectory, and their times from the start."""
    frame = _frame_of(message, frame_prefix, machine, frames)
    if list(message.joint_names) not in ([], [machine.tool_link], [frame_prefix + machine.tool_link]):
        raise InputError(
            f"expected the one joint name {machine.tool_link!r}, "
            f"got {message.joint_names!r:.{topics.MAX_TEXT}}"
        )
    poses = []
    for number, point in enumerate(message.points, 1):
        if len(point.transforms) != 1:
            raise InputError(f"set-point {number}: expected one transform, got {len(point.transforms)}")
        twists = (*point.velocities, *point.accelerations)
        if any(
            getattr(part, axis)
            for twist in twists
            for part in (twist.linear, twist.angular)
            for axis in "xyz"
        ):
            raise InputError(
                f"set-point {number}: the tool stops at each set-point; expected no velocity or acceleration"
            )
        try:
            poses.append(frame @ _pose(point.transforms[0].translation, point.transforms[0].rotation))
        except InputError as error:
            raise InputError(f"set-point {number}: {error}") from None
    return poses, [topics.nanoseconds(point.time_from_start) / NANOSECONDS for point in message.points]


def trajectory_message(points: JointPoints, frame_id: str = "") -> Any:
    """A JointTrajectory that starts when it arrives."""
    message = JointTrajectory(joint_names=list(points.joint_names))
    message.header.frame_id = frame_id
    for index, time in enumerate(points.times.tolist()):
        point = JointTrajectoryPoint()
        topics.set_time(point.time_from_start, round(time * NANOSECONDS))
        carried = 2 if points.derivatives is None else points.derivatives[index]
        for order, field in enumerate(("positions", "velocities", "accelerations")):
            if order <= carried and (values := getattr(points, field)) is not None:
                getattr(point, field).extend(values[index].tolist())
        message.points.append(point)
    return message


def pose_array(poses: Array, frame: str) -> Any:
    message = PoseArray()
    message.header.frame_id = frame
    for matrix in poses:
        pose = Pose()
        point, turn = pose.position, pose.orientation
        point.x, point.y, point.z = matrix[:3, 3].tolist()
        turn.x, turn.y, turn.z, turn.w = quaternion_of(matrix).tolist()
        message.poses.append(pose)
    return message


def _pose(point: Any, turn: Any) -> Array:
    return pose_from_quaternion([point.x, point.y, point.z], [turn.x, turn.y, turn.z, turn.w])


def twist_of(message: Any, frame_prefix: str, machine: Machine) -> tuple[list[float], str]:
    """Of a TwistStamped: the six speeds, and which of tip control's frames they are in."""
    frames = {"": "base", machine.base_link: "base", machine.tool_link: "tool"} | {
        name: name for name in FRAMES
    }
    name = message.header.frame_id.removeprefix("/").removeprefix(frame_prefix)
    if name not in frames:
        raise InputError(unknown_choice("frame", name[: topics.MAX_TEXT], filter(None, frames)))
    parts = message.twist.linear, message.twist.angular
    return [value for part in parts for value in (part.x, part.y, part.z)], frames[name]


def twist_message(twist: Sequence[float], frame: str) -> Any:
    message = TwistStamped()
    message.header.frame_id, linear, angular = frame, message.twist.linear, message.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = map(float, (*twist, 0, 0, 0)[:6])
    return message


def contact_of(message: Any, frame_prefix: str, machine: Machine) -> Contact | None:
    """Of a WrenchStamped with the force that the tool is to exert. None for no force."""
    _check_frame(message.header.frame_id, frame_prefix, machine.base_link)
    force, torque = ([part.x, part.y, part.z] for part in (message.wrench.force, message.wrench.torque))
    if any(torque):
        raise InputError("the tool can press with a force only; expected no torque")
    if not any(force):
        return None
    size = math.hypot(*force)
    return parse_settings(Contact, {"force": size, "direction": [each / size for each in force]}, "contact")


def wrench_message(force: Sequence[float], frame: str) -> Any:
    message = WrenchStamped()
    message.header.frame_id, vector = frame, message.wrench.force
    vector.x, vector.y, vector.z = map(float, force)
    return message


def _frame_of(message: Any, prefix: str, machine: Machine, frames: Frames | None) -> Array:
    if frames:
        return frames.pose_of(message.header.frame_id)
    _check_frame(message.header.frame_id, prefix, machine.base_link)
    return np.eye(4)


def _check_frame(frame: str, prefix: str, base: str) -> None:
    if frame.removeprefix("/") not in ("", base, prefix + base):
        raise InputError(
            f"the frame {frame[: topics.MAX_TEXT]!r} cannot be resolved; expected {prefix + base!r}"
        )
