"""How a sensor that is not on its joint's axis tells the joint's position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orc_description.errors import InputError
from orc_description.kinematics import link_frames
from orc_description.lengths import Ends, LengthCurve
from orc_description.machine import Machine
from orc_description.signals import Array

ALIGNED = 1e-3  # rad


@dataclass(frozen=True, eq=False)
class Geometry:
    """Either a curve from a length to the joint's position, or what an inclination holds besides it."""

    curve: LengthCurve | None = None
    ends: Ends | None = None  # of a draw wire
    earlier: tuple[float, ...] = ()  # the share of each joint before it in the inclination
    carrier: float = 0.0  # likewise, of the carrier's tilt

    def reading(self, index: int, q: Array) -> float:
        """What the sensor of joint `index` measures on a level carrier."""
        return float(
            self.curve.length_at(q[index]) if self.curve else q[index] + np.dot(self.earlier, q[:index])
        )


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
    return Geometry(earlier=tuple(shares), carrier=[*shares, 1.0][first])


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
