"""Stops the machine while it can still come to rest before a virtual wall."""

from collections import deque

import numpy as np

from orc_controller.safety.bounds import JointBounds
from orc_controller.safety.causes import Cause, Finding
from orc_controller.safety.walls import Clearances, Walls
from orc_description.machine import Machine

INTERVAL = 0.01  # s between two looks
SPEED_LOOKS = 4  # over which the speeds are taken
WAY_BACK = 0.5  # of the margin, by which an arm that was armed near a wall may yet waver toward it


class WallWatch:
    """An arm that is armed within the margin, or past a wall, may move away from it and do only that."""

    def __init__(self, machine: Machine, walls: Walls, joints: list[JointBounds]) -> None:
        self._clearances = Clearances(machine, walls)
        self._sample_time = machine.sensors.sample_time
        self._interval = max(round(INTERVAL / self._sample_time), 1)
        self._run_on = np.array([joint.run_on for joint in joints])
        self._looks: deque[tuple[float, np.ndarray]] = deque(maxlen=SPEED_LOOKS + 1)
        self.restart()

    def restart(self) -> None:
        self._looks.clear()
        self._least: np.ndarray | float = -np.inf

    def check(self, now: float, angles: list[float]) -> Finding | None:
        """`now` is in sample periods."""
        looks, clearances = self._looks, self._clearances
        if looks and now - looks[-1][0] < self._interval:
            return None
        looks.append((now, position := np.array(angles)))
        then, earlier = looks[0]
        span = max(now - then, SPEED_LOOKS * self._interval) * self._sample_time
        present, at_rest = clearances.at([position, position + self._run_on * (position - earlier) / span])
        self._least = np.maximum(
            self._least, np.minimum(present - WAY_BACK * clearances.margin, clearances.margin)
        )
        room = np.minimum(present, at_rest) - self._least
        if room.min() >= 0.0:
            return None
        link, wall = clearances.describe(worst := int(room.argmin()))
        return Finding(
            Cause.WALL,
            f"{link} is {present.flat[worst]:.2f} m from {wall}, and needs "
            f"{max(present.flat[worst] - at_rest.flat[worst], 0.0):.2f} m to stop and a margin of "
            f"{clearances.margin:.2f} m",
        )
