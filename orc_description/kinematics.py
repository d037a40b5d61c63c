"""Forward kinematics of a serial chain, for q of shape (..., n)."""

from collections.abc import Iterator, Sequence

import numpy as np

from orc_description.parts import Joint
from orc_description.rotations import rotation_about
from orc_description.signals import Array


def link_frames(joints: Sequence[Joint], q: Array) -> Iterator[tuple[Array, Array]]:
    """The rotation (..., 3, 3) and origin (..., 3) of each moving link in base_link."""
    rotation, origin = np.eye(3), np.zeros((*q.shape[:-1], 3))
    for index, joint in enumerate(joints):
        origin = origin + rotation @ joint.origin[:3, 3]
        rotation = rotation @ joint.origin[:3, :3]
        if joint.slide:
            origin = origin + joint.slide * q[..., index, None] * (rotation @ joint.axis)
            rotation = np.broadcast_to(rotation, (*q.shape[:-1], 3, 3))
        else:
            rotation = rotation @ rotation_about(joint.axis, q[..., index])
        yield rotation, origin


def tool_pose(joints: Sequence[Joint], transform_tool_to_last_link: Array, q: Array) -> Array:
    """The tool frame in base_link: (..., 4, 4)."""
    pose = np.zeros((*q.shape[:-1], 4, 4))
    for rotation, origin in link_frames(joints, q):
        pose[..., :3, :3], pose[..., :3, 3] = rotation, origin
    pose[..., 3, 3] = 1
    return pose @ transform_tool_to_last_link


def jacobian(joints: Sequence[Joint], transform_tool_to_last_link: Array, q: Array) -> Array:
    """(..., 6, n): the velocity of the tool's origin, then its angular velocity, both in base_link."""
    frames = list(link_frames(joints, q))
    tool = frames[-1][1] + frames[-1][0] @ transform_tool_to_last_link[:3, 3]
    axes = np.stack([rotation @ joint.axis for joint, (rotation, _) in zip(joints, frames, strict=True)], -1)
    arms = np.stack([tool - origin for _, origin in frames], -1)
    slides = np.array([joint.slide for joint in joints])
    spins = axes * (slides == 0)
    return np.concatenate([np.cross(spins, arms, axis=-2) + slides * axes, spins], -2)
