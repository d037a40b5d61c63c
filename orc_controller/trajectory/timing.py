"""Gives a path its duration, and lays it over the braking of an earlier motion."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from orc_controller.trajectory.demand import Demand, dense_times
from orc_controller.trajectory.paths import QUINTIC
from orc_controller.trajectory.quiet import Shaper
from orc_controller.trajectory.spline import Trajectory, at_rest
from orc_description.errors import InputError
from orc_description.signals import Array

SHORTEST_MOVE = 0.5  # s; quicker ones only excite the oil's resonance
LONGEST_MOVE = 3600.0  # s
GENTLE_LEAN = math.radians(1.2)  # of a hanging load, in a move that has no duration
QUINTIC_PEAK_ACCELERATION = 10 / math.sqrt(3)
# A load-sensing pump takes up to a second to rise from idle, and the joints need spare speed to catch up.
IDLE_PUMP_RESERVE = 1.4
CALM_PUMP_HASTE, MOST_PUMP_HASTE = 1.0, 3.5  # of a move without a duration, and of any
SLOW_PUMP = "the load-sensing pump could not build up the pressure for this acceleration in time"
SWINGING = "the hanging load would swing, unless it is not to be kept `quiet`"
_SHAPED_PIECES = 64


def timed(
    demand: Demand,
    path: Trajectory,
    duration: float | None,
    braking: Trajectory | None,
    shaper: Shaper | None = None,
) -> Trajectory:
    """`path` in `duration`, or in the shortest time within the limits. A refusal names one that works.

    With a `shaper`, the path's time must be its progress.
    """

    def alone_in(seconds: float) -> Trajectory:
        return _shaped(path, seconds, shaper) if shaper else _stretched(path, seconds)

    def problem_in(seconds: float, haste: float = MOST_PUMP_HASTE) -> str | None:
        move = alone_in(seconds)
        if violation := demand.violation(_after(braking, move)):
            return violation.text
        return SLOW_PUMP if demand.pump_haste(move) > haste else None

    least = shaper.length + SHORTEST_MOVE if shaper else 0.0
    if duration is not None:
        problem = problem_in(duration) if duration >= least else SWINGING
        if problem is None:
            return _after(braking, alone_in(duration))
    position, velocity, acceleration = path.sample_many(dense_times(path))
    bound = max(
        (np.abs(velocity) / demand.velocity_limits).max(),
        0.0 if shaper else np.sqrt((np.abs(acceleration) / demand.acceleration_limits).max()),
        duration or max(SHORTEST_MOVE, demand.calm_duration(np.ptp(position, axis=0))),
        least,
    )
    if duration is not None:
        raise InputError(f"{problem}; a duration of {_shortest(problem_in, bound):g} s would work")
    if demand.machine.oil.load_sensing_margin:
        bound = IDLE_PUMP_RESERVE * _shortest(problem_in, bound)
    if shaper:
        bound = max(bound, _gentle_duration(demand, position))
    return _after(braking, alone_in(_shortest(partial(problem_in, haste=CALM_PUMP_HASTE), bound)))


def braking_from(demand: Demand, names: list[str], state: Array) -> Trajectory:
    """The stop from a moving state, at half the acceleration limit, which leaves half for the next move."""
    position, velocity, acceleration = state
    duration = round(max(3 * (np.abs(velocity) / demand.acceleration_limits).max(), 0.3), 3)
    stop = position + velocity * duration / 2 + acceleration * duration**2 / 12  # makes the spline a quartic
    return Trajectory(names, [0, duration], [state, at_rest(stop)])


def _shortest(problem_in: Callable[[float], str | None], bound: float) -> float:
    """The first duration from `bound` up that breaks no limit, to a hundredth of a second."""

    def works(hundredths: int) -> bool:
        return problem_in(hundredths / 100) is None

    good = math.ceil(min(bound * 1.0002, LONGEST_MOVE) * 100 - 0.02)
    bad, growth = good - 1, 1.02
    while not works(good):
        if good >= LONGEST_MOVE * 100:
            raise InputError(f"{problem_in(LONGEST_MOVE)}, however slow the move")
        bad, good, growth = good, math.ceil(min(good * growth, LONGEST_MOVE * 100)), growth**3
    while good - bad > 1:
        middle = (good + bad) // 2
        bad, good = (bad, middle) if works(middle) else (middle, good)
    return good / 100


def _gentle_duration(demand: Demand, position: Array) -> float:
    """A load that leans far on the way makes the joints lag, and no shaper cancels what that excites."""
    level_way = np.linalg.norm(np.diff(demand.machine.tool_pose(position)[:, :2, 3], axis=0), axis=1).sum()
    return math.sqrt(QUINTIC_PEAK_ACCELERATION * level_way / (GENTLE_LEAN * demand.machine.gravity))


def _stretched(path: Trajectory, duration: float) -> Trajectory:
    return Trajectory(
        path.joint_names, path.times * duration, path.states / duration ** np.arange(3)[:, None]
    )


def _shaped(path: Trajectory, duration: float, shaper: Shaper) -> Trajectory:
    """Only the progress is shaped, so the tool keeps to its path."""
    part = duration - shaper.length
    joins = np.unique(np.concatenate([shaper.delays, shaper.delays + part]).round(9))
    joins = joins[np.append(np.diff(joins) > 2e-3, True) | (joins == 0)]
    counts = np.ceil(np.diff(joins) / duration * _SHAPED_PIECES).astype(int)
    pieces = (np.linspace(*ends, count, False) for ends, count in zip(pairwise(joins), counts, strict=True))
    times = np.concatenate([*pieces, [duration]])
    parts = np.array([QUINTIC.sample_many((times - delay) / part) for delay in shaper.delays])
    progress, rate, change = parts.mean(0) / part ** np.arange(3)[:, None, None]
    position, slope, curvature = path.sample_many(np.minimum(progress[:, 0], 1 - 2e-9))
    states = np.stack([position, slope * rate, curvature * rate**2 + slope * change], 1)
    states[-1] = at_rest(path.states[-1, 0])
    return Trajectory(path.joint_names, times, states)


def _after(braking: Trajectory | None, move: Trajectory) -> Trajectory:
    """The move starts where the braking ends. Their sum rounds the corner, and is again a spline."""
    if braking is None:
        return move
    times = move.times
    if np.abs(times - braking.duration).min() > 1e-3 or braking.duration > move.duration:
        times = np.sort(np.append(times, braking.duration))
    states = move.states_at(times) + braking.states_at(times) - braking.states[-1]
    return Trajectory(move.joint_names, times, states)
