"""The part of a recording that is fitted, on an even time base, and the windows that average it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.sparse import csr_array

from orc_bags.run import Run
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array

PIECE_TIME = 10.0  # s
MOST_PIECES = 12  # of a longer recording, those with the most motion are taken
WINDOW_STRIDE = 0.04  # s
STRIDES = 3  # in a window
SLOW_TIME = 0.25  # s, the width of the Gaussian of `slow_part`
LONGEST_GAP = 0.006  # s; shorter ones are bridged
GAP_SHADOW = 0.05  # s around a gap, in which the spools' state is not known
SLOWEST_SAMPLING = 0.05  # s


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Rows are `period` apart, but for the seams between pieces, which no window touches."""

    period: float  # s
    time: Array
    position: Array
    pressure_a: Array
    pressure_b: Array
    supply_pressure: Array
    return_pressure: Array
    voltage: Array
    idle: NDArray[np.bool_]  # every voltage is zero, so the valves may be disabled
    windows: csr_array  # each row takes a weighted mean over a short time
    window_time: Array  # s, the middle of each

    def rate(self, values: Array) -> Array:
        """d/dt. It is noisy, until the windows average it."""
        return np.gradient(values, self.period, axis=0)

    def noise_in_rate(self, values: Array) -> float:
        """The standard deviation that a signal's white noise leaves in its windowed rate."""
        return float(white_noise(values) * np.linalg.norm(self.rate(self.windows[[0]].data)))

    def averaged(self, values: Array) -> Array:
        """Each window's mean of the values and of their first two derivatives. Time is the last axis."""
        stride, starts = self._moments.shape[0], self.windows.indices[self.windows.indptr[:-1]]
        parts = values[..., : values.shape[-1] // stride * stride].reshape(-1, stride) @ self._moments
        parts = parts.reshape(*values.shape[:-1], -1, 3, STRIDES)
        means = np.sum([parts[..., k].take(starts // stride + k, axis=-2) for k in range(STRIDES)], axis=0)
        return np.moveaxis(means, -1, 0)

    @cached_property
    def _moments(self) -> Array:
        """The weights of `averaged`, cut into strides. A window's derivative stands in for the signal's."""
        weights = np.pad(self.windows[[0]].data, 1)
        slopes, bends = -self.rate(weights)[1:-1], np.diff(weights, 2) / self.period**2
        moments = np.stack([weights[1:-1], slopes - slopes.mean(), bends - bends.mean()])
        return moments.reshape(3 * STRIDES, -1).T

    @cached_property
    def covered(self) -> NDArray[np.bool_]:
        """The rows that lie in some window."""
        return self.windows.sum(axis=0) > 0

    def untouched_by(self, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which windows hold none of these rows."""
        return self.windows @ rows.astype(float) == 0


def slow_part(time: Array, values: Array) -> Array:
    """Of a value for each of the windows at these times: what a rattle or a swing leaves untouched."""
    if not len(time):
        return values
    places = np.cumsum(np.round(np.diff(time, prepend=time[0]) / WINDOW_STRIDE).clip(1, 100).astype(int))
    spread = np.zeros((2, places[-1] + 1))
    spread[0, places], spread[1, places] = values, 1.0
    total, weight = gaussian_filter1d(spread, SLOW_TIME / WINDOW_STRIDE, mode="constant")[:, places]
    return total / weight


def white_noise(values: Array) -> float:
    """Its standard deviation, in a signal that is otherwise smooth."""
    return float(1.48 * np.median(np.abs(np.diff(values, 2))) / np.sqrt(6))


def take_excerpt(machine: Machine, run: Run) -> Excerpt:
    if run.joint_names != machine.joint_names:
        raise InputError(f"{run.name}: has the joints {run.joint_names}; expected {machine.joint_names}")
    if len(run.time) < 2 or run.time[-1] - run.time[0] < 1.0:
        raise InputError(f"{run.name}: is too short to identify anything; expected at least 1 s")
    spacing = max(float(np.median(np.diff(run.time))), run.slowest_interval or 0.0)
    if spacing > SLOWEST_SAMPLING:
        raise InputError(
            f"{run.name}: has {1 / spacing:.3g} samples a second; expected {1 / SLOWEST_SAMPLING:g} or more"
        )
    sample_time = machine.sensors.sample_time
    period = sample_time if spacing < 1.1 * sample_time else spacing
    pieces = [_resampled(run, rows, period) for rows in _best_stretches(machine, run)]
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    idle = np.count_nonzero(columns["voltage"], axis=1) == 0
    unknown = maximum_filter1d(columns.pop("missing"), 2 * max(round(GAP_SHADOW / period), 2) + 1)
    windows = _windows(unknown | idle, period)
    if not windows.shape[0]:
        raise InputError(
            f"{run.name}: has no stretch without gaps in which a valve is driven; record a motion"
        )
    return Excerpt(period, **columns, idle=idle, windows=windows, window_time=windows @ columns["time"])


def _best_stretches(machine: Machine, run: Run) -> list[slice]:
    """Joints and directions take turns at choosing the piece in which they travel farthest."""
    pieces = (run.time - run.time[0]) // PIECE_TIME
    starts = np.flatnonzero(np.diff(pieces, prepend=-1))
    ends, chosen = np.append(starts[1:], len(pieces)), set(range(len(starts)))
    if len(starts) > MOST_PIECES:
        steps = (
            np.nan_to_num(np.diff(run.position[a:b:50], axis=0)) for a, b in zip(starts, ends, strict=True)
        )
        travel = np.array(
            [np.r_[step.clip(min=0).sum(axis=0), -step.clip(max=0).sum(axis=0)] for step in steps]
        )
        travel /= np.tile(machine.velocity_limits, 2)
        gathered, chosen = np.full(travel.shape[1], 0.01), set()
        for _ in range(MOST_PIECES):
            gain = np.log1p(travel / gathered).sum(axis=1)
            gain[list(chosen)] = -1
            chosen.add(best := int(gain.argmax()))
            gathered += travel[best]
    stretches: list[slice] = []
    for piece in sorted(chosen):
        follows = stretches and piece - 1 in chosen and pieces[starts[piece]] == pieces[starts[piece] - 1] + 1
        stretches.append(slice(stretches.pop().start if follows else starts[piece], ends[piece]))
    return stretches


def _resampled(run: Run, rows: slice, period: float) -> dict[str, NDArray]:
    time = run.time[rows]
    grid = time[0] + period * np.arange(round((time[-1] - time[0]) / period) + 1)
    result: dict[str, NDArray] = {"time": grid}
    sound = np.ones(len(time), bool) if run.filled is None else ~run.filled[rows]
    for name in ("position", "pressure_a", "pressure_b", "supply_pressure", "return_pressure", "voltage"):
        values = getattr(run, name)[rows]
        finite = (np.abs(values.reshape(len(time), -1)) < 1e12).all(axis=1)
        sound &= finite
        if not finite.any():
            result[name] = np.zeros((len(grid), *values.shape[1:]))
        elif name == "voltage":  # held, never interpolated: its chatter works the backlash
            result[name] = values[finite][(np.searchsorted(time[finite], grid + period / 2) - 1).clip(min=0)]
        else:
            result[name] = np.apply_along_axis(
                lambda v, t=time[finite]: np.interp(grid, t, v), 0, values[finite]
            )

    known = np.r_[-np.inf, time[sound], np.inf]
    spans = np.diff(known)
    usual = np.median(spans[1:-1]) if len(spans) > 2 else 0.0
    result["missing"] = spans[np.searchsorted(known, grid) - 1] > np.clip(
        2.5 * usual, LONGEST_GAP, 2.5 * SLOWEST_SAMPLING
    )
    result["missing"][[0, -1]] = True
    return result


def _windows(unusable: NDArray[np.bool_], period: float) -> csr_array:
    stride = max(round(WINDOW_STRIDE / period), 2)
    length = stride * STRIDES
    starts, so_far = np.arange(0, len(unusable) - length, stride), np.r_[0, np.cumsum(unusable)]
    starts = starts[so_far[starts + length] == so_far[starts]]
    weights = np.hanning(length + 2)[1:-1]
    columns = (starts[:, None] + np.arange(length)).ravel()
    entries = np.tile(weights / weights.sum(), len(starts)), columns, length * np.arange(len(starts) + 1)
    return csr_array(entries, shape=(len(starts), len(unusable)))
