"""What hangs from the tool on free joints."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from orc_description.parts import FreeJoint
from orc_description.rotations import rotation_about
from orc_description.signals import Array

if TYPE_CHECKING:
    from orc_description.machine import Machine

_ROUNDS = 4


def first_moments(hanging: Sequence[FreeJoint], angles: Sequence[Array]) -> list[Array]:
    """Of all that each joint carries, in kg m, in that joint's link."""
    moments, mass, below = [], 0.0, np.zeros(3)
    for joint, angle in zip(hanging[::-1], angles[::-1], strict=True):
        moments.append(below + joint.body.mass * joint.body.com)
        mass += joint.body.mass
        turned = (rotation_about(joint.axis, angle) @ moments[-1][..., None])[..., 0]
        below = turned @ joint.origin[:3, :3].T + mass * joint.origin[:3, 3]
    return moments[::-1]


def plumb_positions(hanging: Sequence[FreeJoint], tool_rotation: Array) -> list[Array]:
    """The angles at rest, for rotations (..., 3, 3) of the tool. Each joint in turn lowers its load."""
    angles = [np.zeros(tool_rotation.shape[:-2]) for _ in hanging]
    for _ in range(_ROUNDS):
        down = -tool_rotation[..., 2, :]
        for index, (joint, moment) in enumerate(zip(hanging, first_moments(hanging, angles), strict=True)):
            down = down @ joint.origin[:3, :3]
            across = np.cross(joint.axis, moment)
            sine, cosine = np.sum(across * down, -1), np.sum(np.cross(across, joint.axis) * down, -1)
            # About a vertical axis, a joint rests anywhere.
            angles[index] = np.where(np.hypot(sine, cosine) > 1e-6, np.arctan2(sine, cosine), 0.0)
            down = (down[..., None, :] @ rotation_about(joint.axis, angles[index]))[..., 0, :]
    return angles


def pendulums(hanging: Sequence[FreeJoint], tool_rotation: Array) -> list[tuple[Array, float, float]]:
    """Each joint that swings, as a simple pendulum about its rest in one pose of the tool.

    It is the direction of the swing in the base link, the length in m, and the mass in kg that swings.
    """
    angles, frame, frames = plumb_positions(hanging, tool_rotation), np.eye(4), []
    frame[:3, :3] = tool_rotation
    for joint, angle in zip(hanging, angles, strict=True):
        frame = frame @ joint.origin
        frame[:3, :3] = frame[:3, :3] @ rotation_about(joint.axis, angle)
        frames.append(frame)
    found = []
    for index, joint in enumerate(hanging):
        axis, pivot = frames[index][:3, :3] @ joint.axis, frames[index][:3, 3]
        inertia = moment = 0.0
        for carried, frame in zip(hanging[index:], frames[index:], strict=True):
            body, own_axis = carried.body, frame[:3, :3].T @ axis
            arm = frame[:3, :3] @ body.com + frame[:3, 3] - pivot
            inertia += float(
                body.mass * np.sum(np.cross(axis, arm) ** 2) + own_axis @ body.inertia @ own_axis
            )
            moment -= body.mass * arm[2]
        swing = np.cross([0.0, 0.0, 1.0], axis)
        if moment > 1e-6 and np.linalg.norm(swing) > 0.5:
            found.append((swing / np.linalg.norm(swing), float(inertia / moment), float(moment**2 / inertia)))
    return found


def swing_rates(machine: "Machine") -> list[float]:
    """In rad/s, of each free joint on which the load can swing."""
    swings = pendulums(machine.hanging, machine.tool_pose(machine.pose_at(0.5))[:3, :3])
    return [float(np.sqrt(machine.gravity / length)) for _, length, _ in swings if machine.gravity > 0]
