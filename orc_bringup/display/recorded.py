"""Snapshots of a recorded run."""

from bisect import bisect_right

import numpy as np

from orc_bags.run import Run
from orc_bringup.display.snapshot import (
    HEALTH_OF_STATE,
    NO_WALLS,
    Health,
    Plan,
    Snapshot,
    plan_of,
    thinned_rows,
    tool_distance,
)
from orc_controller.safety import Walls
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array

BATCH = 50_000  # rows, so that an hour's poses are never in memory at once


class RecordedFeed:
    """Any moment of a run, in any order. Times count from its first sample."""

    def __init__(self, machine: Machine, run: Run, walls: Walls = NO_WALLS) -> None:
        self.machine, self._run, self._walls = machine, run, walls
        self._rows = np.flatnonzero(np.isfinite(run.position).all(axis=1))
        if len(self._rows) == 0:
            raise InputError(f"{run.name}: has no sample with a finite position for every joint")
        self._times = run.time[self._rows] - run.time[0]
        self.duration = float(self._times[-1])
        self._path_rows = self._rows[thinned_rows(len(self._rows))]
        self._path = machine.tool_pose(run.position[self._path_rows])[:, :3, 3]
        self._drawn = self._path[:0]
        reference = run.reference_position
        self._plan = Plan() if reference is None else plan_of(machine, reference, run.reference_velocity)
        self._statuses = _statuses(run)

    def largest_errors(self, spans: int) -> Array:
        """The largest tool error [m] in each of `spans` equal spans; NaN if unknown."""
        largest, run = np.full(spans, np.nan), self._run
        if run.reference_position is not None:
            for first in range(0, len(self._rows), BATCH):
                rows, times = self._rows[first : first + BATCH], self._times[first : first + BATCH]
                errors = tool_distance(self.machine, run.position[rows], run.reference_position[rows])
                span = np.minimum(times / (self.duration or 1.0) * spans, spans - 1).astype(int)
                np.fmax.at(largest, span, errors)
        return largest

    def at(self, time: float) -> Snapshot:
        run = self._run
        row = self._rows[max(int(np.searchsorted(self._times, time, "right")) - 1, 0)]
        drawn = int(np.searchsorted(self._path_rows, row, "right"))
        if drawn != len(self._drawn):
            self._drawn = self._path[:drawn]
        reference = np.nan if run.reference_position is None else run.reference_position[row]
        _, status, health = self._statuses[bisect_right(self._statuses, row, key=lambda entry: entry[0]) - 1]
        return Snapshot(
            position=run.position[row],
            joint_error=reference - run.position[row],
            pressure_a=run.pressure_a[row],
            pressure_b=run.pressure_b[row],
            supply_pressure=float(run.supply_pressure[row]),
            voltage=run.voltage[row],
            status=status,
            health=health,
            plan=self._plan,
            actual_path=self._drawn,
            walls=self._walls,
        )


def _statuses(run: Run) -> list[tuple[int, str, Health]]:
    """Each status with the row from which it holds."""
    kind = "recording" if run.true_position is None else "recording of a simulation"
    statuses = [(0, kind, Health.IDLE)]
    for event in run.events:
        if event.kind in ("state", "fault"):
            state, reason = str(event.details.get("state", "stopped")).lower(), event.details.get("reason")
            text = f"{kind}: {state}" + (f", {reason}" if reason else "")
            statuses.append((event.row, text, HEALTH_OF_STATE.get(state, Health.IDLE)))
    return sorted(statuses, key=lambda entry: entry[0])
