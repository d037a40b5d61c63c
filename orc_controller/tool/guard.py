"""Ends a move that hits something or would add to an overload, and leaves the machine armed to back off."""

import math
from typing import TYPE_CHECKING

from orc_controller.safety import SafetyLimits
from orc_controller.safety.overload import OverloadWatch
from orc_description.machine import Machine
from orc_description.signals import Array, Measurement, Reference

if TYPE_CHECKING:
    from orc_controller.controller import Controller

INTERVAL = 0.005  # s between two looks at the force
OPPOSING = 0.05  # the cosine from which a force is against the motion
SLOWEST = 1e-3  # m/s
BACKING_OFF = 2.0  # times the limit; the seals' model has learnt some of the hit, and is off for a while
WAVERING = 0.002  # of the arm's length, by which the reference may go the wrong way


class MoveGuard:
    def __init__(self, machine: Machine, limits: SafetyLimits) -> None:
        moment, self._most_force = limits.max_load_moment, limits.max_tool_force
        self._overload = OverloadWatch(machine, moment, 0.0, WAVERING) if moment else None
        self._interval, self._count = max(round(INTERVAL / machine.sensors.sample_time), 1), 0
        self._hit_force: Array | None = None
        self._backed_off = False
        self.is_set = bool(moment or self._most_force)

    @property
    def overloaded(self) -> bool:
        return self._overload is not None and self._overload.overloaded

    def restart(self) -> None:
        self._hit_force = None
        if self._overload:
            self._overload.restart()

    def check(
        self, controller: "Controller", measurement: Measurement, reference: Reference, goal: str | None
    ) -> tuple[str | None, str | None]:
        """Why the goal must end: for an overload, and for a hit."""
        overload = None
        if self._overload:
            pressures = measurement.pressure_a.tolist(), measurement.pressure_b.tolist()
            overload = self._overload.check(reference.position.tolist(), *pressures)
            if overload and goal is None:  # it has come to rest, and the next move counts from here
                self._overload.restart()
        if goal is None:
            if self._backed_off:
                self._hit_force, self._backed_off = None, False
            return None, None
        return overload and str(overload), self._hit(controller, reference)

    def _hit(self, controller: "Controller", reference: Reference) -> str | None:
        self._count = (self._count + 1) % self._interval
        if self._most_force is None or self._count:
            return None
        force, velocity = controller.feel(reference.velocity)
        size, speed = math.hypot(*force), math.hypot(*velocity)
        if speed <= SLOWEST:
            return None
        backing_off = self._hit_force is not None and self._hit_force @ velocity > 0.0
        self._backed_off |= backing_off
        most = self._most_force * (BACKING_OFF if backing_off else 1.0)
        if size > most and force @ velocity < -OPPOSING * size * speed:
            self._hit_force, self._backed_off = force.copy(), False
            return f"the tool has met a force above the limit of {self._most_force:g} N"
        return None
