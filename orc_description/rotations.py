"""Rotations and rigid transforms. Quaternions are x, y, z, w and Euler angles roll, pitch, yaw, as in ROS."""

import numpy as np
from numpy.typing import ArrayLike
from transforms3d import euler, quaternions

from orc_description.errors import InputError
from orc_description.signals import Array


def pose_from_rpy(position: ArrayLike, rpy: ArrayLike) -> Array:
    """The 4x4 transform with a rotation about fixed x, then y, then z."""
    return _pose(position, euler.euler2mat(*np.asarray(rpy, float)))


def pose_from_quaternion(position: ArrayLike, quaternion: ArrayLike) -> Array:
    """The 4x4 transform. A quaternion that is far from unit length is a mistake, and is refused."""
    x, y, z, w = values = np.asarray(quaternion, float)
    if not (np.abs(values).max() < 2 and abs(np.linalg.norm(values) - 1) < 0.01):
        raise InputError(f"the orientation {values.tolist()} is no unit quaternion (x, y, z, w)")
    return _pose(position, quaternions.quat2mat([w, x, y, z]))


def quaternion_of(pose: Array) -> Array:
    """The orientation of a transform or a rotation matrix."""
    return np.roll(quaternions.mat2quat(pose[:3, :3]), -1)


def rpy_of(pose: Array) -> Array:
    """The orientation of a transform or a rotation matrix."""
    return np.array(euler.mat2euler(pose[:3, :3]))


def rotation_about(axis: Array, angle: ArrayLike) -> Array:
    """Rodrigues' formula for one unit axis and any number of angles: (..., 3, 3)."""
    x, y, z = axis
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    angle = np.asarray(angle, float)[..., None, None]
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross)


def axis_and_angle(rotation: Array) -> tuple[Array, float]:
    """The unit axis and the angle, from 0 to pi, of one rotation."""
    *vector, scalar = quaternion_of(rotation)
    sine = float(np.linalg.norm(vector))
    axis = np.array(vector) / sine if sine > 1e-12 else np.array([1.0, 0.0, 0.0])
    return axis, float(2 * np.arctan2(sine, scalar))


def angle_between(first: Array, second: Array) -> Array:
    """The angle of the relative rotation of (..., 4, 4) transforms or (..., 3, 3) rotations."""
    chord = np.linalg.norm(first[..., :3, :3] - second[..., :3, :3], axis=(-2, -1))
    return 2 * np.arcsin(np.minimum(chord / np.sqrt(8), 1))


def _pose(position: ArrayLike, rotation: Array) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation, position
    return pose
