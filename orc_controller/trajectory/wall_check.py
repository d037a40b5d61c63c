"""Holds a motion against the virtual walls, with room to spare over what the supervisor demands."""

import numpy as np

from orc_controller.safety.bounds import JointBounds
from orc_controller.safety.walls import Clearances, Walls
from orc_description.machine import Machine
from orc_description.signals import Array

PLANNED_MARGINS = 1.5
RUN_ON_RESERVE = 1.25
WAVERING = 0.1  # of the margin, by which an arm that starts too near may come nearer still
_BLOCK = 512  # samples at once


class WallCheck:
    def __init__(self, machine: Machine, walls: Walls, bounds: list[JointBounds]) -> None:
        self._clearances = Clearances(machine, walls)
        self._run_on = RUN_ON_RESERVE * np.array([joint.run_on for joint in bounds])

    def first_breach(self, position: Array, velocity: Array) -> tuple[int, str] | None:
        """The sample, and a text. An arm that starts too near a wall may move away from it."""
        clearances, margin = self._clearances, self._clearances.margin
        least: Array | float = -np.inf
        too_fast = None
        for first in range(0, len(position), _BLOCK):
            rows = slice(first, first + _BLOCK)
            present = clearances.at(position[rows])
            so_far = np.minimum(present - WAVERING * margin, PLANNED_MARGINS * margin)
            needed = np.maximum(np.maximum.accumulate(so_far), least)
            least = needed[-1]
            if found := self._worst(present - needed):
                row, link, wall = found
                nearest = present[row].flat[(present - needed)[row].argmin()]
                if nearest < 0:
                    return first + row, f"{link} would pass {wall} by {-nearest:.2f} m"
                kept = f"{PLANNED_MARGINS * margin:.2f} m"
                return first + row, f"{link} would be {nearest:.2f} m from {wall}, and plans keep {kept} away"
            stopping = position[rows] + self._run_on * velocity[rows]
            if not too_fast and (found := self._worst(clearances.at(stopping) - needed)):
                too_fast = first + found[0], f"{found[1]} would be too fast to stop before {found[2]}"
        return too_fast

    def _worst(self, room: Array) -> tuple[int, str, str] | None:
        if room.min() >= 0.0:
            return None
        row, entry = divmod(int(room.argmin()), room[0].size)
        return row, *self._clearances.describe(entry)
