"""Stops a joint that keeps oscillating, whether that shows in its following error or only at its valve."""

import math
from collections import deque
from operator import mul

from orc_controller.safety.bounds import JointBounds
from orc_controller.safety.causes import Cause, Finding

LONGEST_SWING = 1.2  # s from one turning point to the next: a little more than at 0.5 Hz
FEWEST_SWINGS = 8  # four periods, which the controller's guard needs to notice and to back off
MOST_WEIGHT = 4.0  # the largest swings use up the time allowed this many times as fast
GROWING, DYING = 1.3, 0.9  # a swing over the one a period before
LOPSIDED = 3.0  # a swing that lasts longer than this many of the one before is partly a pause
RESONANCE = 5.0  # the most by which a machine is taken to magnify an oscillation of its reference
# Over two periods in quarters, these differences give 16 times a wave's two components, and nearly nothing
# of a slower wave or a move.
_COSINE, _SINE = (1, -8, 28, -56, 70, -56, 28, -8, 1), (1, -6, 14, -14, 0, 14, -14, 6, -1)


class _Swings:
    """The turning points of one signal. Turning back by less than `least` does not count."""

    __slots__ = ("least", "peak", "peak_time", "rising", "spent", "turns")

    def __init__(self, least: float) -> None:
        self.least, self.rising, self.peak, self.peak_time = least, True, -math.inf, 0.0
        self.turns: deque[tuple[float, float]] = deque(maxlen=FEWEST_SWINGS + 1)  # time and value
        self.spent = 0.0  # s of the time allowed

    def turned(self, time: float, value: float) -> bool:
        """Whether this reveals a turning point, with enough before it to tell growth from decay."""
        beyond = value - self.peak if self.rising else self.peak - value
        if beyond > 0.0:
            self.peak, self.peak_time = value, time
        elif beyond < -self.least:
            if self.turns and self.peak_time - self.turns[-1][0] > LONGEST_SWING:
                self.turns.clear()
                self.spent = 0.0
            self.turns.append((self.peak_time, self.peak))
            self.rising, self.peak, self.peak_time = not self.rising, value, time
            return len(self.turns) > 3
        return False

    def size(self, back: int = 0) -> float:
        """From peak to peak, of the last swing or of one `back` before it."""
        return abs(self.turns[-1 - back][1] - self.turns[-2 - back][1])

    def duration(self, back: int = 0) -> float:
        return self.turns[-1 - back][0] - self.turns[-2 - back][0]

    @property
    def frequency(self) -> float:
        return (len(self.turns) - 1) / (2 * (self.turns[-1][0] - self.turns[0][0]))

    def spend(self, explained: float) -> None:
        """Count the last swing, less what the reference explains of it. Pauses give time back."""
        weight, duration = (self.size() - explained) / self.least, self.duration()
        growth = self.size() / self.size(2)
        swinging = min(duration, LOPSIDED * self.duration(1)) if weight >= 1.0 else 0.0
        if growth > DYING:
            self.spent += swinging * min(2 * weight if growth > GROWING else weight, MOST_WEIGHT)
        self.spent = max(self.spent - (duration - swinging), 0.0)


class OscillationWatch:
    """For one stretch of closed-loop control."""

    def __init__(self, joints: list[JointBounds], sample_time: float, allowed_time: float) -> None:
        self._sample_time, self._allowed_time = sample_time, allowed_time
        self._joints = joints
        self._errors = [_Swings(joint.max_swing) for joint in joints]
        self._openings = [_Swings(joint.max_voltage_swing) for joint in joints]
        self._references: deque[list[float]] = deque(maxlen=round(4 * LONGEST_SWING / sample_time) + 9)
        self._time = 0.0

    def check(self, angles: list[float], reference: list[float], sent: list[float]) -> Finding | None:
        self._references.append(reference)
        time = self._time = self._time + self._sample_time
        for joint, errors, openings, angle, desired, voltage in zip(
            self._joints, self._errors, self._openings, angles, reference, sent, strict=True
        ):
            if errors.turned(time, angle - desired) and self._persists(errors, joint, at_valve=False):
                return _fault(
                    joint, errors, f"its following error swings by {errors.size():.3g} {joint.unit}"
                )
            # A controller jumps across the deadband to cancel it, which moves no oil.
            band = joint.open_voltage
            opening = voltage - band if voltage > band else voltage + band if voltage < -band else 0.0
            if openings.turned(time, opening) and self._persists(openings, joint, at_valve=True):
                return _fault(joint, openings, f"its valve's opening swings by {openings.size():.3g} V")
        return None

    def _persists(self, swings: _Swings, joint: JointBounds, at_valve: bool) -> bool:
        period = swings.duration() + swings.duration(1)
        explained = RESONANCE * joint.max_speed * self._commanded_swing(period)
        if at_valve:
            omega = math.tau / period
            inertia = (omega * joint.swing_time) ** 2  # above its resonance, the flow only compresses the oil
            explained *= omega * max(joint.volts_per_speed) * (1 + inertia) * (1 + omega * joint.lag)
        swings.spend(explained)
        return swings.spent > self._allowed_time and len(swings.turns) > FEWEST_SWINGS

    def _commanded_swing(self, period: float) -> float:
        """The most by which a joint's reference swings with this period, in s at its `max_speed`.

        Any joint's, because one that is shaken shakes the others.
        """
        step, references = math.ceil(period / 4 / self._sample_time), self._references
        points = [references[max(-1 - quarter * step, -len(references))] for quarter in range(len(_SINE))]
        return max(
            math.hypot(sum(map(mul, _COSINE, path)), sum(map(mul, _SINE, path))) / 8 / joint.max_speed
            for joint, *path in zip(self._joints, *points, strict=True)
        )


def _fault(joint: JointBounds, swings: _Swings, sign: str) -> Finding:
    return Finding(Cause.OSCILLATION, f"{joint.name} rings at {swings.frequency:.3g} Hz; {sign}")
