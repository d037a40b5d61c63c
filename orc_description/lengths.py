"""A joint's position from a length that changes with it: its piston's travel, or a draw wire's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orc_description.errors import InputError
from orc_description.kinematics import link_frames
from orc_description.parts import Joint
from orc_description.signals import Array

KNOTS = 2049  # of a curve; between two of them it errs by under 10 microradians on the shipped machines
BEYOND = 0.1  # of a joint's range, by which a curve goes on past each limit where it can
LEAST_LEVER = 0.05  # of the longest; with less, a length says too little of the angle

Ends = tuple[Array, Array]  # of a wire: in the link before the joint, and in the link after it


@dataclass(frozen=True, eq=False)
class LengthCurve:
    """Past its ends it goes on straight, so that a wrong length is seen to be out of range."""

    lengths: Array  # m, rising
    positions: Array

    def position_at(self, length: ArrayLike) -> Array:
        return _along(self.lengths, self.positions, length)

    def length_at(self, position: ArrayLike) -> Array:
        order = np.argsort(self.positions)
        return _along(self.positions[order], self.lengths[order], position)


def wire_length(joint: Joint, ends: Ends, q: Array) -> Array:
    rotation, origin = next(link_frames([joint], np.asarray(q)[..., None]))
    return np.linalg.norm(origin + rotation @ ends[1] - ends[0], axis=-1)


def length_curve(joint: Joint, ends: Ends | None = None) -> LengthCurve:
    """Of a draw wire between `ends`, or else of the piston."""
    if joint.is_continuous or (joint.cylinder.endless and not ends):
        raise InputError(f"no length tells where {joint.name} stands; expected the joint's own position")

    def sampled(lower: float, upper: float) -> tuple[Array, Array, Array]:
        q = np.linspace(lower, upper, KNOTS)
        lengths = wire_length(joint, ends, q) if ends else joint.piston_position(q)
        return q, lengths, np.diff(lengths) / np.diff(q)

    q, _, levers = sampled(joint.lower, joint.upper)
    sign, least = np.sign(np.median(levers)), max(LEAST_LEVER * np.abs(levers).max(), 1e-4)
    if (flat := sign * levers < least).any():
        unit, scale = joint.shown_in
        raise InputError(
            f"the length hardly changes, or turns back, at {scale * q[flat.argmax()]:.1f} {unit}, so it "
            "cannot tell where the joint is; check the ends, or narrow the joint's limits"
        )
    margin = BEYOND * (joint.upper - joint.lower)
    q, _, levers = sampled(joint.lower - margin, joint.upper + margin)
    flat = ~(sign * levers > least / 2)
    lower = q[1:][flat & (q[1:] <= joint.lower)].max(initial=q[0])
    upper = q[:-1][flat & (q[:-1] >= joint.upper)].min(initial=q[-1])
    q, lengths, _ = sampled(lower, upper)
    return LengthCurve(lengths[:: int(sign)], q[:: int(sign)])


def _along(x: Array, y: Array, at: ArrayLike) -> Array:
    at = np.asarray(at, float)
    knot = np.searchsorted(x, at).clip(1, len(x) - 1)
    return y[knot] + (y[knot] - y[knot - 1]) / (x[knot] - x[knot - 1]) * (at - x[knot])
