"""A serial hydraulic manipulator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orc_description import kinematics
from orc_description.errors import InputError
from orc_description.inverse_kinematics import WristedArm
from orc_description.parts import CylinderLinkage, Joint, Oil, Sensors
from orc_description.signals import Array
from orc_description.transmissions import Transmissions

MAX_JOINTS = 8


@dataclass(frozen=True, eq=False)
class Machine:
    """Everything that the URDF says. Variants are made with `dataclasses.replace`.

    Methods take the joint angles q in rad, of shape (n,) or (N, n).
    """

    name: str
    joints: tuple[Joint, ...]
    transform_tool_to_last_link: Array  # 4x4
    oil: Oil
    sensors: Sensors
    gravity: float  # m/s^2, along -z of base_link
    command_delay: float  # s, from a command to the valve
    urdf: str  # the expanded URDF, with any overlay
    fingerprint: str = ""  # of the URDF's geometry, masses and hydraulics; overlays and variants keep it

    @property
    def joint_names(self) -> list[str]:
        return [joint.name for joint in self.joints]

    @property
    def passive_joint_names(self) -> list[str]:
        """The barrel's joint, then the rod's, of each cylinder linkage."""
        linkages = [j.transmission for j in self.joints if isinstance(j.transmission, CylinderLinkage)]
        return [name for linkage in linkages for name in (linkage.barrel_joint, linkage.rod_joint)]

    @property
    def lower_limits(self) -> Array:
        return np.array([joint.lower for joint in self.joints])

    @property
    def upper_limits(self) -> Array:
        return np.array([joint.upper for joint in self.joints])

    @property
    def velocity_limits(self) -> Array:
        return np.array([joint.velocity_limit for joint in self.joints])

    def tool_pose(self, q: ArrayLike) -> Array:
        """The frame `tool` in `base_link`, 4x4."""
        return kinematics.tool_pose(self.joints, self.transform_tool_to_last_link, self._angles(q))

    def jacobian(self, q: ArrayLike) -> Array:
        """6 x n: the tool's linear, then angular velocity in `base_link`, for each joint's."""
        return kinematics.jacobian(self.joints, self.transform_tool_to_last_link, self._angles(q))

    def piston_positions(self, q: ArrayLike) -> Array:
        """In m, from the retracted end."""
        return self._transmissions.positions(self._angles(q))

    def piston_rates(self, q: ArrayLike) -> Array:
        """dx/dq in m/rad."""
        return self._transmissions.rates(self._angles(q))

    def passive_positions(self, q: ArrayLike) -> Array:
        """The positions of `passive_joint_names` that close the loops."""
        return self._transmissions.passive_positions(self._angles(q))

    def inverse_kinematics(self, pose: ArrayLike, near: ArrayLike | None = None) -> Array:
        """The angles within the limits that put the tool at a 4x4 `pose` and are nearest to `near`.

        `near` defaults to the middle of the ranges. An InputError says why there are none.
        """
        near = (self.lower_limits + self.upper_limits) / 2 if near is None else self._angles(near)
        if near.ndim != 1 or not np.isfinite(near).all():
            raise InputError("`near` must be one finite angle for each joint")
        return self.arm.solutions(checked_pose(pose), near)[0]

    @cached_property
    def arm(self) -> WristedArm:
        """The closed-form solver. An InputError says why this machine has none."""
        return WristedArm(self.joints, self.transform_tool_to_last_link)

    @cached_property
    def _transmissions(self) -> Transmissions:
        return Transmissions(self.joints)

    def _angles(self, q: ArrayLike) -> Array:
        angles = np.asarray(q, dtype=np.float64)
        if angles.shape[-1:] != (len(self.joints),):
            raise InputError(
                f"expected an angle for each of {', '.join(self.joint_names)}; got shape {angles.shape}"
            )
        return angles


def checked_pose(pose: ArrayLike) -> Array:
    """`pose` as an array, if it is a finite 4x4 rigid transform."""
    pose = np.asarray(pose, dtype=np.float64)
    if pose.shape != (4, 4) or not np.abs(pose).max() < 1e6:
        raise InputError("a pose must be a 4x4 transform of finite numbers, within 1000 km")
    rotation = pose[:3, :3]
    if not np.allclose(rotation.T @ rotation, np.eye(3), atol=1e-5) or np.linalg.det(rotation) < 0:
        raise InputError("the pose's upper left 3x3 is no rotation")
    return pose
