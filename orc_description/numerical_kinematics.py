"""Inverse kinematics of any chain, by Newton's method, for a point, a point with a pitch, or a pose.

Where joints are to spare, the solution keeps them away from their limits and moves little oil.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orc_description import kinematics
from orc_description.errors import InputError
from orc_description.inverse_kinematics import describe_excess
from orc_description.parts import Joint
from orc_description.signals import Array

REACHED = 1e-7  # m and rad
ORIENTATION_TOLERANCE = 1e-4  # rad; a chain of fewer than six joints meets a rounded orientation this nearly
LIMIT_WEIGHT = 0.25  # of a joint on its limit, beside the square of a typical stroke's worth of oil
_STARTS = 48
_LONGEST_STEP = 0.25  # of a joint's range
_DAMPING = 1e-12


@dataclass(frozen=True, eq=False)
class Target:
    """Where the tool is to be. Each array may have leading axes, for several targets."""

    position: Array
    pitch: Array | float | None = None
    rotation: Array | None = None

    def __str__(self) -> str:
        where = f"[{', '.join(f'{value:.4g}' for value in self.position)}] m"
        if self.pitch is not None:
            return f"the position {where} with a pitch of {np.degrees(self.pitch):.4g} degrees"
        return f"the position {where}" if self.rotation is None else f"the pose at {where}"


class NumericalArm:
    def __init__(self, joints: Sequence[Joint], transform_tool_to_last_link: Array) -> None:
        self._joints, self._tool = joints, transform_tool_to_last_link
        self.lower, self.upper = np.array([(joint.lower, joint.upper) for joint in joints]).T
        first, last = np.array([joint.span for joint in joints]).T
        self._middle, self._half = (first + last) / 2, (last - first) / 2
        self._limited = np.array([not joint.is_continuous for joint in joints])
        self._turns = np.array([not joint.slide for joint in joints])
        oil = np.array([j.cylinder.area_a * np.abs(j.lever(np.linspace(*j.span, 9))).mean() for j in joints])
        self.costs = (
            oil / np.mean(oil * self._half)
        ) ** 2 + 0.1 / self._half**2  # so that none is quite free

        # The arm's plane is square to its first level axis, and its normal points to the left.
        frames = list(kinematics.link_frames(joints, self._middle))
        axes = np.array([rotation @ joint.axis for joint, (rotation, _) in zip(joints, frames, strict=True)])
        level = np.flatnonzero(self._turns & (np.abs(axes[:, 2]) < 0.5))
        self._hinge = int(level[0]) if len(level) else None
        if self._hinge is not None:
            reach = kinematics.tool_pose(joints, self._tool, self._middle)[:3, 3] - frames[self._hinge][1]
            self._side = 1.0 if np.cross(axes[self._hinge], [0, 0, 1]) @ reach >= 0 else -1.0
            self._pitching = np.round(axes @ axes[self._hinge] * self._side) * self._turns
            self._middle_pitch = 0.0
            self._middle_pitch = float((self.pitch(self._middle) + np.pi / 2) % (2 * np.pi) - np.pi / 2)

    def pitch(self, q: Array) -> Array:
        """It goes on past half a turn as the joints do."""
        return self._pitch_and_slope(q, list(kinematics.link_frames(self._joints, q)))[0]

    def misses(self, q: Array, target: Target) -> tuple[Array, Array]:
        """What is left to go, (..., m), and the tool's Jacobian in the same terms, (..., m, n)."""
        pose, jacobian = (
            kinematics.tool_pose(self._joints, self._tool, q),
            kinematics.jacobian(self._joints, self._tool, q),
        )
        miss = target.position - pose[..., :3, 3]
        if target.rotation is not None:
            return np.concatenate([miss, _turn_to(target.rotation, pose[..., :3, :3])], -1), jacobian
        if target.pitch is None:
            return miss, jacobian[..., :3, :]
        pitch, slope = self._pitch_and_slope(
            q, list(kinematics.link_frames(self._joints, q)), jacobian[..., 3:, :]
        )
        miss = np.concatenate([miss, _wrapped(target.pitch - pitch)[..., None]], -1)
        return miss, np.concatenate([jacobian[..., :3, :], slope[..., None, :]], -2)

    def stepped(self, q: Array, target: Target, origin: Array | None = None) -> tuple[Array, Array]:
        """One step of Newton's method, and the miss before it. An `origin` lets spare joints save cost."""
        miss, jacobian = self.misses(q, target)
        place = self._place(q)
        mobility = 1 / (self.costs + 28 * LIMIT_WEIGHT * place**6 / self._half**2)
        drift = np.zeros_like(q)
        if origin is not None:
            drift = -0.5 * mobility * (self.costs * (q - origin) + 4 * LIMIT_WEIGHT * place**7 / self._half)
        weighted = jacobian * mobility[..., None, :]
        gram = weighted @ jacobian.swapaxes(-1, -2) + _DAMPING * np.eye(miss.shape[-1])
        pull = np.linalg.solve(gram, miss[..., None] - jacobian @ drift[..., None])
        step = drift + (weighted.swapaxes(-1, -2) @ pull)[..., 0]
        length = np.linalg.norm(step / (2 * self._half), axis=-1, keepdims=True)
        return q + step / np.sqrt(1 + (length / _LONGEST_STEP) ** 2), miss

    def settled(self, q: Array, target: Target, steps: int = 8) -> tuple[Array, Array]:
        """The solution next to `q`, which is a smooth function of it, and whether it is one."""
        for _ in range(steps):
            q = self.stepped(q, target)[0]
        miss = np.abs(self.misses(q, target)[0])
        near = miss[..., 3:].max(-1, initial=0.0) < ORIENTATION_TOLERANCE
        if miss.shape[-1] > len(self._joints):  # a rounded goal leaves a little on every side
            return q, near & (miss[..., :3].max(-1) < ORIENTATION_TOLERANCE)
        return q, miss.max(-1) < REACHED

    def solution(self, target: Target, near: Array) -> Array:
        """The one of least cost within the limits. An InputError says why there is none."""
        shares = np.random.default_rng(0).uniform(-0.9, 0.9, (_STARTS, len(near)))
        q = np.vstack([near, self._middle + self._half * shares])
        for _ in range(30):
            q = self.stepped(q, target, near)[0]
            q = np.clip(q, self.lower - 0.5 * self._half, self.upper + 0.5 * self._half)
            q = np.where(self._limited, q, near + _wrapped(q - near))
        q, reached = self.settled(q, target)
        if not reached.any():
            few = target.rotation is not None and len(near) < 6
            advice = f"; {len(near)} joints cannot take every orientation, so give a position, or add a pitch"
            raise InputError(f"{target} is out of reach{advice if few else ''}")
        q = q[np.flatnonzero(reached)]
        excess = np.maximum(self.lower - q, q - self.upper).clip(0)
        if excess.max(-1).min() > 1e-6:
            best = excess.sum(-1).argmin()
            worst = excess[best].argmax()
            raise InputError(describe_excess(self._joints[worst], q[best, worst]))
        cost = np.sum(self.costs * (q - near) ** 2 + LIMIT_WEIGHT * self._place(q) ** 8, -1)
        return np.clip(q[np.where(excess.max(-1) > 1e-6, np.inf, cost).argmin()], self.lower, self.upper)

    def reduced(self, target: Target, near: Array) -> Target:
        """A pose as a position and a pitch, where a short chain can keep no more on the way to it."""
        if target.rotation is None or len(near) >= 6:
            return target
        q = self.solution(target, near)
        for shorter in (replace(target, rotation=None), Target(target.position, self._pitch_if_any(q))):
            if np.linalg.matrix_rank(self.misses(q, shorter)[1], 1e-6) == len(q):
                return shorter
        return shorter

    def _pitch_if_any(self, q: Array) -> float | None:
        return None if self._hinge is None else float(self.pitch(q))

    def _place(self, q: Array) -> Array:
        """From -1 on the lower limit to 1 on the upper."""
        return self._limited * (q - self._middle) / self._half

    def _pitch_and_slope(
        self, q: Array, frames: list[tuple[Array, Array]], spins: Array | None = None
    ) -> tuple[Array, Array]:
        if self._hinge is None:
            raise InputError("this machine has no joint that pitches its tool")
        normal = self._side * frames[self._hinge][0] @ self._joints[self._hinge].axis
        outward, ahead = np.cross(normal, [0.0, 0.0, 1.0]), frames[-1][0] @ self._tool[:3, 0]
        down = np.cross(normal, outward)
        sine, cosine = np.sum(ahead * down, -1), np.sum(ahead * outward, -1)
        expected = self._middle_pitch + (q - self._middle) @ self._pitching
        pitch = expected + _wrapped(np.arctan2(sine, cosine) - expected)
        if spins is None:
            return pitch, pitch
        # Joints before the hinge turn the plane along with the tool.
        gradient = cosine[..., None] * np.cross(ahead, down) - sine[..., None] * np.cross(ahead, outward)
        slope = (gradient[..., None, :] @ spins)[..., 0, :] / np.maximum(sine**2 + cosine**2, 1e-9)[..., None]
        return pitch, slope * (np.arange(q.shape[-1]) >= self._hinge)


def _turn_to(wanted: Array, present: Array) -> Array:
    """The rotation vector from one to the other."""
    turn = wanted @ present.swapaxes(-1, -2)
    skew = (turn - turn.swapaxes(-1, -2))[..., [2, 0, 1], [1, 2, 0]] / 2
    sine = np.linalg.norm(skew, axis=-1, keepdims=True)
    angle = np.arctan2(sine, (np.trace(turn, axis1=-2, axis2=-1)[..., None] - 1) / 2)
    return np.where(
        sine > 1e-9, skew * angle / np.maximum(sine, 1e-9), skew + angle * (angle > 1) * np.eye(3)[0]
    )


def _wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi
