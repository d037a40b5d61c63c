"""Closed-form inverse kinematics of a slewing arm with a spherical wrist.

The wrist centre fixes the first three joints and the orientation the last three. Each angle then
solves an equation of one of two kinds, `_turns_to_height` and `_turn_between`. There are up to
eight branches: slewed toward or away from the goal, elbow up or down, wrist flipped or not.
"""

from collections.abc import Sequence

import numpy as np

from orc_description import kinematics
from orc_description.errors import InputError
from orc_description.parts import Joint
from orc_description.rotations import rotation_about
from orc_description.signals import Array

_ALIGNED = 1e-5  # m and rad: lets 1.5708 pass for a right angle
_SINGULAR = 1e-7  # nearer than this to an axis, the angle about it is free


class WristedArm:
    """The arm's axes and a point on each, in base_link with every joint at zero."""

    def __init__(self, joints: Sequence[Joint], transform_tool_to_last_link: Array) -> None:
        if len(joints) != 6:
            raise _no_closed_form(f"it has {len(joints)} joints, and a pose takes 6")
        if any(joint.slide for joint in joints):
            raise _no_closed_form("it has a prismatic joint")
        self._joints = joints
        frames = list(kinematics.link_frames(joints, np.zeros(6)))
        self._axes = [rotation @ joint.axis for joint, (rotation, _) in zip(joints, frames, strict=True)]
        self._points = [origin for _, origin in frames]
        names = [joint.name for joint in joints]
        for first, wanted in ((0, False), (1, True), (3, False), (4, False)):
            if (np.linalg.norm(np.cross(self._axes[first], self._axes[first + 1])) < _ALIGNED) != wanted:
                relation = "not parallel" if wanted else "parallel"
                raise _no_closed_form(f"the axes of {names[first]} and {names[first + 1]} are {relation}")
        self._centre = self._wrist_centre(names)
        for arm in (self._points[1], self._centre):
            if np.linalg.norm(np.cross(self._axes[2], arm - self._points[2])) < _ALIGNED:
                raise _no_closed_form(f"{names[2]} does not change its reach")
        tool = kinematics.tool_pose(joints, transform_tool_to_last_link, np.zeros(6))
        self._tool_rotation = tool[:3, :3]
        self._centre_in_tool = tool[:3, :3].T @ (self._centre - tool[:3, 3])

    def branches(self, poses: Array, near: Array) -> Array:
        """(..., 8, 6) for poses (..., 4, 4); NaN where a branch falls short. Free angles stay `near`."""
        h1, h2, h3, h4, h5, h6 = self._axes
        p1, p2, p3 = self._points[:3]
        # The three binary choices get an array axis each.
        poses = poses[..., None, None, None, :, :]
        slews, elbows, flips = (np.reshape([1.0, -1.0], shape) for shape in ((2, 1, 1), (2, 1), (2,)))
        centre = poses[..., :3, 3] + poses[..., :3, :3] @ self._centre_in_tool - p1

        # Joints 2 and 3 cannot move the centre along their axis, so the slew must settle that.
        q1 = _turns_to_height(h1, h2, centre, h2 @ (self._centre - p1), slews, near[0])
        slew = rotation_about(h1, q1)
        reach = _apply_inverse(slew, centre) + p1 - p2
        upper, fore = p3 - p2, self._centre - p3
        height = (np.sum(reach**2, -1) - upper @ upper - fore @ fore) / 2  # the law of cosines
        q3 = _turns_to_height(h3, fore, upper, height, elbows, near[2])
        elbow = rotation_about(h3, q3)
        q2 = _turn_between(h2, upper + elbow @ fore, reach, near[1])

        arm = slew @ rotation_about(h2, q2) @ elbow
        wrist = np.swapaxes(arm, -1, -2) @ poses[..., :3, :3] @ self._tool_rotation.T
        q5 = _turns_to_height(h5, h6, h4, (wrist @ h6) @ h4, flips, near[4])
        bend = rotation_about(h5, q5)
        q4 = _turn_between(h4, bend @ h6, wrist @ h6, near[3])
        q6 = _turn_between(h6, h5, _apply_inverse(rotation_about(h4, q4) @ bend, wrist @ h5), near[5])
        return np.stack(np.broadcast_arrays(q1, q2, q3, q4, q5, q6), -1).reshape(*poses.shape[:-5], 8, 6)

    def solutions(self, pose: Array, near: Array) -> Array:
        """The solutions within the limits, nearest first. Raises InputError, with the cause, for none."""
        lower, upper = np.array([(joint.lower, joint.upper) for joint in self._joints]).T
        found = self.branches(pose, np.clip(near, lower, upper))
        found = found[np.isfinite(found).all(-1)]
        if not len(found):
            where = ", ".join(f"{value:.4g}" for value in pose[:3, 3])
            raise InputError(f"the pose at [{where}] m is out of reach")
        found = _nearest_turn(found, near, lower, upper)
        excess = np.maximum(lower - found, found - upper).clip(0)
        within = excess.max(-1) < 1e-9
        if not within.any():
            best = excess.sum(-1).argmin()
            worst = excess[best].argmax()
            raise InputError(describe_excess(self._joints[worst], found[best, worst]))
        found = np.clip(found[within], lower, upper)
        return found[np.argsort(np.linalg.norm(found - near, axis=-1), kind="stable")]

    def wrist_bend(self, q: Array) -> Array:
        """How far the wrist is from straight, where its three axes lie in one plane: a signed sine."""
        h4, h5, h6 = self._axes[3:]
        return (rotation_about(h5, q[..., 4]) @ h6) @ np.cross(h5, h4)

    def _wrist_centre(self, names: list[str]) -> Array:
        lines = zip(self._axes[3:], self._points[3:], strict=True)
        across, points = zip(
            *((np.eye(3) - np.outer(axis, axis), point) for axis, point in lines), strict=True
        )
        pairs = list(zip(across, points, strict=True))
        centre = np.linalg.solve(np.sum(across, 0), np.sum([plane @ point for plane, point in pairs], 0))
        if max(float(np.linalg.norm(plane @ (centre - point))) for plane, point in pairs) > _ALIGNED:
            raise _no_closed_form(f"the axes of {', '.join(names[3:])} do not meet in one point")
        return centre


def describe_excess(joint: Joint, angle: float) -> str:
    """Say which limit `angle` is beyond."""
    side, limit = ("lower", joint.lower) if angle < joint.lower else ("upper", joint.upper)
    if joint.slide:
        return f"{joint.name} would reach {angle:.4f} m, beyond its {side} limit of {limit:g} m"
    return (
        f"{joint.name} would reach {angle:.4f} rad ({np.degrees(angle):.1f} degrees), beyond its {side} "
        f"limit of {limit:g} rad ({np.degrees(limit):.1f} degrees)"
    )


def _no_closed_form(reason: str) -> InputError:
    return InputError(f"this machine has no inverse kinematics in closed form: {reason}")


def _turns_to_height(
    axis: Array, vector: Array, direction: Array, height: Array, sign: Array, free: float
) -> Array:
    """The two angles about `axis` that give `vector` the dot product `height` with `direction`."""
    along = (axis @ vector) * axis
    cosine, sine = direction @ (vector - along), direction @ np.cross(axis, vector)
    amplitude, rest = np.hypot(cosine, sine), height - direction @ along
    spread = np.arccos(np.clip(rest / np.maximum(amplitude, 1e-300), -1, 1))
    angle = np.where(amplitude < _SINGULAR, free, np.arctan2(sine, cosine) + sign * spread)
    return np.where(np.abs(rest) <= amplitude + 1e-9, angle, np.nan)


def _turn_between(axis: Array, start: Array, end: Array, free: float) -> Array:
    """The angle about `axis` that takes `start` to `end`."""
    start, end = np.cross(axis, start), np.cross(axis, end)
    angle = np.arctan2(np.cross(start, end) @ axis, np.sum(start * end, -1))
    return np.where(np.linalg.norm(start, axis=-1) < _SINGULAR, free, angle)


def _apply_inverse(rotation: Array, vector: Array) -> Array:
    return (vector[..., None, :] @ rotation)[..., 0, :]


def _nearest_turn(q: Array, near: Array, lower: Array, upper: Array) -> Array:
    """Add whole turns: to within the limits and nearest to `near`, or else nearest to the limits."""
    turn = 2 * np.pi
    middle = (np.maximum(lower, -1e9) + np.minimum(upper, 1e9)) / 2
    fewest, most = np.ceil((lower - 1e-9 - q) / turn), np.floor((upper + 1e-9 - q) / turn)
    within = np.clip(np.round((near - q) / turn), fewest, most)
    return q + turn * np.where(fewest <= most, within, np.round((middle - q) / turn))
