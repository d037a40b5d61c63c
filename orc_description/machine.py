"""A serial hydraulic manipulator."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orc_description import kinematics
from orc_description.bodies import joined
from orc_description.errors import InputError
from orc_description.hanging import plumb_positions
from orc_description.inverse_kinematics import WristedArm
from orc_description.numerical_kinematics import NumericalArm, Target
from orc_description.parts import Body, FreeJoint, Joint, Oil, Sensors, SiteFacts
from orc_description.signals import Array

MAX_JOINTS = 8
MAX_FREE_JOINTS = 3


@dataclass(frozen=True, eq=False)
class Machine:
    """Everything that the URDF says. Variants are made with `dataclasses.replace`.

    Methods take the joints' positions q, in rad or m, of shape (n,) or (N, n).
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
    hanging: tuple[FreeJoint, ...] = ()  # from the tool downward
    base_link: str = "base_link"  # the names of the chain's two ends in the URDF
    tool_link: str = "tool"
    unknown_load: float | None = None  # kg at the tool, at most, if the URDF says
    site: SiteFacts = field(default=SiteFacts())
    notes: tuple[str, ...] = ()  # what was taken otherwise than the URDF has it

    @property
    def joint_names(self) -> list[str]:
        return [joint.name for joint in self.joints]

    @property
    def passive_joint_names(self) -> list[str]:
        """Those of each transmission, such as a barrel's and a rod's, then the free joints."""
        members = (member for joint in self.joints for member in joint.transmission.members(joint))
        return [*(member.joint for member in members), *(joint.name for joint in self.hanging)]

    @property
    def sway_sensors(self) -> list[str]:
        """The free joints, if they have sensors."""
        return [joint.name for joint in self.hanging if joint.sensed]

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        """Each joint's link. The last has what hangs from the tool as a point mass there."""
        *inner, last = (joint.body for joint in self.joints)
        if self.hanging:
            mass = sum(joint.body.mass for joint in self.hanging)
            load = Body("load", mass, self.transform_tool_to_last_link[:3, 3], np.zeros((3, 3)))
            last = joined(last.name, [last, load])
        return (*inner, last)

    @property
    def is_mobile(self) -> bool:
        """Whether it has a load-sensing pump, or any compensator or counterbalance valve."""
        return any(map(self.is_mobile_joint, self.joints))

    def is_mobile_joint(self, joint: Joint) -> bool:
        return bool(self.oil.load_sensing_margin) or not joint.circuit.is_plain

    @property
    def encoder_counts(self) -> Array:
        """The resolution of each joint's position."""
        angle = 2 * np.pi / 2**self.sensors.encoder_bits
        return np.array([self.sensors.linear_resolution if joint.slide else angle for joint in self.joints])

    def pose_at(self, shares: ArrayLike) -> Array:
        """The positions at these shares of each joint's range, or of a continuous joint's one turn."""
        lower, upper = np.array([joint.span for joint in self.joints]).T
        return lower + np.asarray(shares, float) * (upper - lower)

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
        """In m, from the retracted end. A motor's is its joint's angle."""
        q = self._angles(q)
        return np.stack([joint.piston_position(q[..., j]) for j, joint in enumerate(self.joints)], -1)

    def piston_rates(self, q: ArrayLike) -> Array:
        """dx/dq. It is negative where the piston retracts as the joint's position rises."""
        q = self._angles(q)
        return np.stack([joint.lever(q[..., j]) for j, joint in enumerate(self.joints)], -1)

    def passive_positions(self, q: ArrayLike) -> Array:
        """The positions of `passive_joint_names` that close the loops, and let a load hang plumb."""
        q = self._angles(q)
        columns = [
            each
            for j, joint in enumerate(self.joints)
            for each in joint.transmission.member_positions(joint, q[..., j])
        ]
        if self.hanging:
            columns += plumb_positions(self.hanging, self.tool_pose(q)[..., :3, :3])
        return np.stack(columns, -1) if columns else np.zeros((*q.shape[:-1], 0))

    def tool_pitch(self, q: ArrayLike) -> Array:
        """In rad, of the tool's x axis in the arm's plane: 0 is outward, and pi / 2 is down."""
        return self.numerical_arm.pitch(self._angles(q))

    def inverse_kinematics(
        self, pose: ArrayLike, near: ArrayLike | None = None, pitch: float | None = None
    ) -> Array:
        """The positions within the limits that take the tool to a 4x4 `pose`, and are nearest to `near`.

        `pose` may also be a point, alone or with a `tool_pitch`. `near` defaults to the middle of the
        ranges. An InputError says why there are none.
        """
        near = self.pose_at(0.5) if near is None else self._angles(near)
        if near.ndim != 1 or not np.isfinite(near).all():
            raise InputError("`near` must be one finite angle for each joint")
        target = checked_target(pose, pitch)
        if target.rotation is not None and self.has_closed_form:
            return self.arm.solutions(checked_pose(pose), near)[0]
        return self.numerical_arm.solution(target, near)

    @cached_property
    def has_closed_form(self) -> bool:
        try:
            return bool(self.arm)
        except InputError:
            return False

    @cached_property
    def numerical_arm(self) -> NumericalArm:
        """The solver for any chain."""
        return NumericalArm(self.joints, self.transform_tool_to_last_link)

    @cached_property
    def arm(self) -> WristedArm:
        """The closed-form solver. An InputError says why this machine has none."""
        return WristedArm(self.joints, self.transform_tool_to_last_link)

    def _angles(self, q: ArrayLike) -> Array:
        angles = np.asarray(q, dtype=np.float64)
        if angles.shape[-1:] != (len(self.joints),):
            raise InputError(
                f"expected an angle for each of {', '.join(self.joint_names)}; got shape {angles.shape}"
            )
        return angles


def checked_target(pose: ArrayLike, pitch: float | None = None) -> Target:
    """From a 4x4 pose, or from a point and perhaps a pitch."""
    point = np.asarray(pose, dtype=np.float64)
    if point.shape != (3,):
        if pitch is not None:
            raise InputError("a pitch goes with a position, not with a whole pose")
        return Target(checked_pose(point)[:3, 3], rotation=point[:3, :3])
    if not (np.abs(point).max() < 1e6 and abs(pitch or 0.0) < 100):
        raise InputError("a position must be three finite numbers within 1000 km, and a pitch a finite angle")
    return Target(point, pitch)


def checked_pose(pose: ArrayLike) -> Array:
    """`pose` as an array, if it is a finite 4x4 rigid transform."""
    pose = np.asarray(pose, dtype=np.float64)
    if pose.shape != (4, 4) or not np.abs(pose).max() < 1e6:
        raise InputError("a pose must be a 4x4 transform of finite numbers, within 1000 km")
    rotation = pose[:3, :3]
    if not np.allclose(rotation.T @ rotation, np.eye(3), atol=1e-5) or np.linalg.det(rotation) < 0:
        raise InputError("the pose's upper left 3x3 is no rotation")
    return pose
