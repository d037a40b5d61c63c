"""The motion in a recording, as a trajectory that a simulation can follow."""

from dataclasses import fields, replace

import numpy as np

from orc_bags.run import Run
from orc_controller.trajectory import Trajectory
from orc_description.errors import InputError
from orc_description.signals import Array

KNOT_INTERVAL = 0.01  # s
SMOOTHING = 0.12  # s, the width of the Gaussian that takes noise and jerks out of a measured motion


def recorded_motion(run: Run) -> Trajectory:
    """The recorded reference. Without one that starts at rest, the smoothed motion."""
    position, velocity, acceleration = (
        run.reference_position,
        run.reference_velocity,
        run.reference_acceleration,
    )
    rows = np.arange(len(run.time)) if run.step_time is None else np.flatnonzero(~np.isnan(run.step_time))
    if position is None or len(rows) < 2:
        return _smoothed(run.joint_names, run.time, run.position)
    time = run.time[rows] - run.time[rows[0]]
    if velocity is None or acceleration is None or np.abs(velocity[rows[0]]).max() > 1e-6:
        return _smoothed(run.joint_names, time, position[rows])
    knots = np.union1d(np.unique(time // KNOT_INTERVAL, return_index=True)[1], [len(rows) - 1])
    states = np.stack([values[rows[knots]] for values in (position, velocity, acceleration)], axis=1)
    return Trajectory(run.joint_names, time[knots], states)


def between(run: Run, start: float | None, end: float | None) -> Run:
    """The part of `run` from `start` to `end` seconds. It keeps its times."""
    if start is None and end is None:
        return run
    start, end = -np.inf if start is None else start, np.inf if end is None else end
    first, last = int(np.searchsorted(run.time, start)), int(np.searchsorted(run.time, end, side="right"))
    if last - first < 2:
        raise InputError(f"{run.name}: has no samples between --from and --to; it lasts {run.time[-1]:.3f} s")

    def cut(signals: dict[str, tuple[Array, Array]]) -> dict[str, tuple[Array, Array]]:
        inside = {name: (times >= start) & (times <= end) for name, (times, _) in signals.items()}
        return {
            name: (t[inside[name]], v[inside[name]]) for name, (t, v) in signals.items() if inside[name].any()
        }

    arrays = {
        f.name: getattr(run, f.name) for f in fields(run) if isinstance(getattr(run, f.name), np.ndarray)
    }
    events = [replace(event, row=event.row - first) for event in run.events if first <= event.row <= last]
    return replace(
        run,
        **{name: values[first:last] for name, values in arrays.items()},
        estimates=cut(run.estimates),
        channels=cut(run.channels),
        timing=cut(run.timing),
        events=events,
        fault=next((str(event.details.get("reason")) for event in events if event.kind == "fault"), None),
        mid_run=run.mid_run or first > 0,
    )


def _smoothed(joint_names: list[str], time: Array, position: Array) -> Trajectory:
    from scipy.ndimage import gaussian_filter1d

    margin = 6 * SMOOTHING  # at rest on both ends
    knots = np.arange(time[0] - margin, time[-1] + margin, KNOT_INTERVAL)
    resampled = np.stack([np.interp(knots, time, column) for column in position.T], axis=1)
    smooth = gaussian_filter1d(resampled, SMOOTHING / KNOT_INTERVAL, axis=0, mode="nearest", truncate=5)
    velocity = np.gradient(smooth, KNOT_INTERVAL, axis=0)
    states = np.stack([smooth, velocity, np.gradient(velocity, KNOT_INTERVAL, axis=0)], axis=1)
    return Trajectory(joint_names, knots - knots[0], states)
