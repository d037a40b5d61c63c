"""How fast a trajectory's own time runs. Slowing it brakes along the path that was checked."""

import math

_MAX_CHANGE = 1.5  # 1/s: a joint at its velocity limit gets 45 % of its acceleration limit from this
_MAX_BEND = 8.0  # 1/s^2; with the above, a stop from full speed takes 0.85 s
URGENT = 3.0  # the haste of a stop against an obstacle


class Pace:
    """A rate from 0 to 1 that follows its target with a continuous derivative."""

    def __init__(self) -> None:
        self.rate = 1.0
        self.change = 0.0  # 1/s
        self.haste = 1.0  # times the usual quickness

    def jump(self, rate: float) -> None:
        self.rate, self.change = rate, 0.0

    def advance(self, target: float, dt: float) -> None:
        bend = _MAX_BEND * self.haste**2
        gap, step = target - self.rate, bend * dt
        if abs(self.change) <= 2 * step and abs(gap) <= 2 * step * dt:
            self.jump(target)
            return
        # The change that steps of this size can still take to zero within the gap.
        wanted = math.copysign(
            min(_MAX_CHANGE * self.haste, math.sqrt(step**2 / 4 + 2 * bend * abs(gap)) - step / 2), gap
        )
        self.change += min(max(wanted - self.change, -step), step)
        self.rate += self.change * dt
        if not 0 <= self.rate <= 1:
            self.jump(min(max(self.rate, 0.0), 1.0))
