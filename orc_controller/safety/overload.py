"""A load-moment limit: while it is exceeded, the tool may come in, go down or slew, and do no more."""

import math

import numpy as np

from orc_controller.safety.causes import Cause, Finding
from orc_controller.safety.hydraulics import Stroke
from orc_description.errors import InputError
from orc_description.kinematics import link_frames
from orc_description.machine import Machine
from orc_description.outline import Outline
from orc_description.springs import arm_length

SMOOTHING_TIME = 0.3  # s
RELEASE = 0.92  # of the limit; the seals' friction turns round as the boom begins to come down
INTERVAL = 0.02  # s between two looks at the tool
WAVERING = 0.015  # of the arm's length


def boom_of(machine: Machine) -> int | None:
    """The first joint that turns about a level axis."""
    frames = link_frames(machine.joints, machine.pose_at(0.5))
    for index, (joint, (rotation, _)) in enumerate(zip(machine.joints, frames, strict=True)):
        if not joint.slide and abs((rotation @ joint.axis)[2]) < 0.5:
            return index
    return None


class OverloadWatch:
    """The moment about the boom's pivot comes from its cylinder's pressures, and includes the arm's own."""

    def __init__(
        self, machine: Machine, limit: float, braking_time: float, wavering: float = WAVERING
    ) -> None:
        """At the onset of an overload, the tool may go on for `braking_time` s at the speed that it has."""
        if (boom := boom_of(machine)) is None:
            raise InputError(
                "limits: max_load_moment: this machine has no boom that turns about a level axis"
            )
        self._boom, self._limit, self._braking_time = boom, limit, braking_time
        self._cylinder, self._stroke = machine.joints[boom].cylinder, Stroke(machine, boom)
        self._outline, self._wavering = Outline(machine, math.inf, 0.0), wavering * arm_length(machine)
        self._axis = machine.joints[0].origin[:2, 3]
        self._sample_time = machine.sensors.sample_time
        self._interval, self._count = max(round(INTERVAL / self._sample_time), 1), 0
        self._extents: np.ndarray | None = None
        self._most: np.ndarray | None = None  # while overloaded
        self.moment = 0.0  # N m

    @property
    def overloaded(self) -> bool:
        return self._most is not None

    def restart(self) -> None:
        """An overload that lasts counts from the next pose."""
        self._extents, self._count = None, 0

    def check(
        self, angles: list[float], pressures_a: list[float], pressures_b: list[float]
    ) -> Finding | None:
        boom, cylinder = self._boom, self._cylinder
        force = cylinder.area_a * pressures_a[boom] - cylinder.area_b * pressures_b[boom]
        moment = abs(force * self._stroke.at(angles[boom])[1])
        self.moment += self._sample_time / (SMOOTHING_TIME + self._sample_time) * (moment - self.moment)
        self._count -= 1
        if self._count > 0:
            return None
        self._count, tool = self._interval, self._outline.places(angles)[0]
        reach = math.dist(tool[:2], self._axis)
        before, extents = self._extents, np.array([reach, reach + tool[2]])
        self._extents = extents
        if self.moment <= self._limit * (RELEASE if self.overloaded else 1.0):
            self._most = None
            return None
        if self._most is None or before is None:
            step = 0.0 if before is None else np.maximum(extents - before, 0.0)
            self._run_on = step * self._braking_time / (self._interval * self._sample_time)
            self._most = extents + self._run_on + self._wavering
        self._most = np.minimum(self._most, extents + self._run_on + self._wavering)
        if (extents <= self._most).all():
            return None
        return Finding(
            Cause.OVERLOAD,
            f"the load moment is {self.moment / 1e3:.3g} kN m, limit {self._limit / 1e3:.3g}; "
            "the tool may only come in, go down or slew",
        )
