"""How a sensor that is not on its joint's axis tells the joint's position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orc_description.errors import InputError
from orc_description.kinematics import link_frames
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.signals import Array

KNOTS = 2049  # of a curve; between two of them it errs by under a microradian on an excavator
BEYOND = 0.1  # of a joint's range, by which a curve goes on past each limit where it can
LEAST_LEVER = 0.05  # of the longest; with less, a length says too little of the angle
ALIGNED = 1e-3  # rad


@dataclass(frozen=True, eq=False)
class Geometry:
    """Either a curve from a length to the joint's position, or what an inclination holds besides it."""

    measures: str
    lengths: Array | None = None  # m, rising
    positions: Array | None = None
    ends: tuple[Array, Array] | None = None  # of a draw wire
    earlier: tuple[float, ...] = ()  # the share of each joint before it in the inclination
    carrier: float = 0.0  # likewise, of the carrier's tilt

    def reading(self, index: int, q: Array) -> float:
        """What the sensor of joint `index` measures on a level carrier. A curve goes on straight."""
        if self.lengths is None or self.positions is None:
            return float(q[index] + np.dot(self.earlier, q[:index]))
        order = np.argsort(self.positions)
        positions, lengths = self.positions[order], self.lengths[order]
        knot = int(np.clip(np.searchsorted(positions, q[index]), 1, KNOTS - 1))
        slope = (lengths[knot] - lengths[knot - 1]) / (positions[knot] - positions[knot - 1])
        return float(lengths[knot] + slope * (q[index] - positions[knot]))


def wire_length(joint: Joint, ends: tuple[Array, Array], q: Array) -> Array:
    rotation, origin = next(link_frames([joint], np.asarray(q)[..., None]))
    return np.linalg.norm(origin + rotation @ ends[1] - ends[0], axis=-1)


def length_geometry(joint: Joint, ends: tuple[Array, Array] | None) -> Geometry:
    """Of a draw wire between `ends`, or else of the piston."""
    if joint.is_continuous or (joint.cylinder.endless and not ends):
        raise InputError(f"no length tells where {joint.name} stands; expected `measures: joint`")

    def sampled(lower: float, upper: float) -> tuple[Array, Array, Array]:
        q = np.linspace(lower, upper, KNOTS)
        lengths = wire_length(joint, ends, q) if ends else joint.piston_position(q)
        return q, lengths, np.diff(lengths) / np.diff(q)

    q, _, levers = sampled(joint.lower, joint.upper)
    sign, least = np.sign(np.median(levers)), max(LEAST_LEVER * np.abs(levers).max(), 1e-4)
    if (flat := sign * levers < least).any():
        unit, scale = joint.shown_in
        raise InputError(
            f"the length hardly changes, or turns back, at {scale * q[flat.argmax()]:.1f} {unit}, so "
            "it cannot "
            "tell where the joint is; check the ends, or narrow the joint's limits"
        )
    margin = BEYOND * (joint.upper - joint.lower)
    q, _, levers = sampled(joint.lower - margin, joint.upper + margin)
    flat = ~(sign * levers > least / 2)
    lower = q[1:][flat & (q[1:] <= joint.lower)].max(initial=q[0])
    upper = q[:-1][flat & (q[:-1] >= joint.upper)].min(initial=q[-1])
    q, lengths, _ = sampled(lower, upper)
    return Geometry("wire" if ends else "piston", lengths[:: int(sign)], q[:: int(sign)], ends)


def inclination_geometry(machine: Machine, index: int, first: int) -> Geometry:
    """`first` is the first joint with an inclinometer, whose axis the carrier's inclinometer shares."""
    joints = machine.joints[: index + 1]
    poses = machine.pose_at(np.random.default_rng(0).random((20, len(machine.joints))))
    frames = link_frames(joints, poses)
    axes = [rotation @ joint.axis for joint, (rotation, _) in zip(joints, frames, strict=True)]
    if joints[index].slide or np.abs(axes[index][:, 2]).max() > ALIGNED:
        raise InputError(
            f"{joints[index].name} does not turn about an axis that stays level, so an inclinometer cannot "
            "tell its position; expected another kind of sensor"
        )
    shares = []
    for joint, axis in zip(joints[:index], axes, strict=False):
        along = np.sum(axis * axes[index], axis=1)
        is_parallel = not joint.slide and np.abs(along).min() > 1 - ALIGNED**2
        if not (is_parallel or joint.slide or np.abs(axis[:, 2]).min() > 1 - ALIGNED**2):
            raise InputError(
                f"{joint.name} tilts the link about another axis than {joints[index].name} does, so an "
                "inclinometer cannot tell them apart; expected another kind of sensor"
            )
        shares.append(float(np.sign(along[0])) if is_parallel else 0.0)
    return Geometry("inclination", earlier=tuple(shares), carrier=[*shares, 1.0][first])


def offset_changes(
    geometries: Sequence[Geometry | None], measured: Array, known: Mapping[int, float]
) -> dict[int, float]:
    """What to add to the offsets of the `known` joints' sensors, which show the positions `measured`."""
    true = measured.copy()
    for index, geometry in enumerate(geometries):
        if index in known:
            true[index] = known[index]
        elif geometry and geometry.earlier:  # its inclination stands, and the joints before it have changed
            true[index] -= np.dot(geometry.earlier, (true - measured)[:index])
    return {
        index: geometry.reading(index, true) - geometry.reading(index, measured)
        if (geometry := geometries[index])
        else float(true[index] - measured[index])
        for index in known
    }
