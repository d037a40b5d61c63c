"""Decides when a stream of twists may move the tool, and brakes when it ceases."""

import math

from numpy.typing import ArrayLike

from orc_controller.safety import SafetyLimits
from orc_controller.tool.steering import Steering, checked_twist
from orc_controller.trajectory.pace import URGENT, Pace
from orc_description.machine import Machine
from orc_description.signals import Array, Reference

GOAL = "tool_twist"  # the name under which each spell of steering is reported
SILENCE = 0.25  # s without a twist, after which the tool brakes


class TipControl:
    """After `block`, the stream must first pause or ask for no motion, as a stick must pass through neutral.

    Times are the machine's, in s.
    """

    def __init__(self, machine: Machine, limits: SafetyLimits | None = None, quiet: bool = True) -> None:
        self._steering, self._pace = Steering(machine, limits, quiet), Pace()
        self._period = machine.sensors.sample_time
        self._twist: tuple[list[float], str] = [0.0] * 6, "base"
        self._heard_at, self._blocked = -math.inf, False
        self.active = False
        self.ending: str | None = None  # why it is braking for good

    def command(self, twist: ArrayLike, frame: str, time: float) -> bool:
        """Returns whether the twist is obeyed."""
        self._twist = checked_twist(twist, frame), frame
        if not any(self._twist[0]) or not 0 <= time - self._heard_at <= SILENCE:
            self._blocked = False
        self._heard_at = time
        if self.active and not self._blocked:
            self._steering.command(*self._twist)
        return not self._blocked

    def block(self, reason: str, urgent: bool = False) -> None:
        self._blocked = True
        if self.active:
            self.ending = self.ending or reason
            self._pace.haste = max(self._pace.haste, URGENT * urgent)

    def is_wanted(self, time: float) -> bool:
        return time - self._heard_at <= SILENCE and not self._blocked and any(self._twist[0])

    def begin(self, position: Array, speed_scale: float, overloaded: bool) -> None:
        self._steering.begin(position, overloaded)
        self._steering.command(*self._twist)
        self._pace.jump(speed_scale)
        self.active, self.ending, self._pace.haste = True, None, 1.0

    def sample(self, time: float, speed_scale: float) -> Reference:
        """Advance by a cycle. `active` ends once the reference stands and no motion is wanted."""
        steering, silent = self._steering, time - self._heard_at > SILENCE
        self._pace.advance(0.0 if silent or self.ending else speed_scale, self._period)
        steering.advance(self._pace.rate, self._period)
        if (self.ending or not self.is_wanted(time)) and steering.at_rest:
            self.active, steering.state[1:] = False, 0.0
        return Reference(*steering.state)
