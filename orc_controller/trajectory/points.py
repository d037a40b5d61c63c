"""trajectory_msgs/JointTrajectory as plain arrays, and the rules for its form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orc_description.errors import InputError, unknown_choice
from orc_description.signals import Array

MAX_POINTS = 100_000
MAX_DURATION = 86_400.0  # s
AT_REST = 1e-3  # rad/s; a smaller end velocity is what rounding has left of zero


@dataclass(frozen=True, eq=False)
class JointPoints:
    """One row a point, one column a name. Points are counted from 0, as in the message."""

    joint_names: Sequence[str]
    times: Array  # s from the start
    positions: Array
    velocities: Array | None = None
    accelerations: Array | None = None
    derivatives: NDArray[np.int_] | None = None  # how many each point carries (0 to 2), where that varies

    @classmethod
    def from_message(cls, message: Any) -> "JointPoints":
        """From anything that has the fields of a JointTrajectory."""
        names, points = list(message.joint_names), message.points
        _check_count(names, len(points))
        values = np.zeros((3, len(points), len(names)))
        derivatives = np.zeros(len(points), int)
        for index, point in enumerate(points):
            for order, field in enumerate(("positions", "velocities", "accelerations")):
                given = getattr(point, field)
                if len(given) == len(names):
                    values[order, index] = given
                elif len(given) or order == 0:
                    raise InputError(f"point {index} has {len(given)} {field} for {len(names)} joint names")
            if len(point.effort):
                raise InputError(f"point {index} has efforts, which this controller does not take")
            derivatives[index] = bool(len(point.velocities)) * (1 + bool(len(point.accelerations)))
        times = np.array(
            [point.time_from_start.sec + point.time_from_start.nanosec / 1e9 for point in points]
        )
        return cls(names, times, values[0], values[1], values[2], derivatives)


def validated(
    points: JointPoints, joint_names: Sequence[str], ends_at_rest: bool = True
) -> tuple[Array, Array, NDArray[np.int_]]:
    """Times, states (points, 3, joints) in the order of `joint_names`, and each point's derivatives."""
    names, times = list(points.joint_names), np.asarray(points.times, float).ravel()
    _check_count(names, len(times))
    columns = _columns(names, joint_names)
    states = np.zeros((len(times), 3, len(names)))
    for order, field in enumerate(("positions", "velocities", "accelerations")):
        if order and getattr(points, field) is None:
            continue
        values = np.asarray(getattr(points, field), float)
        if values.shape != (len(times), len(names)):
            raise InputError(f"{field} has the shape {values.shape}; expected {(len(times), len(names))}")
        for index, column in np.argwhere(~(np.abs(values) < 1e6))[:1]:
            raise InputError(f"point {index}: {field} of {names[column]} is {values[index, column]}")
        states[:, order] = values[:, columns]
    derivatives = np.full(
        len(times), (points.velocities is not None) * (1 + (points.accelerations is not None))
    )
    if points.derivatives is not None:
        derivatives = np.minimum(derivatives, points.derivatives)
    states[np.arange(3) > derivatives[:, None]] = 0
    _check_times(times)
    if not ends_at_rest:
        return times, states, derivatives
    for column in np.flatnonzero(np.abs(states[-1, 1]) > AT_REST)[:1]:
        raise InputError(
            f"the last point's velocity of {joint_names[column]} is {states[-1, 1, column]:g} rad/s; "
            "expected 0"
        )
    states[-1, 1] = 0.0
    return times, states, derivatives


def _check_count(names: Sequence[str], count: int) -> None:
    if not names or not count:
        raise InputError(f"the trajectory has no {'points' if names else 'joint names'}")
    if count > MAX_POINTS or len(names) > 100:
        raise InputError(f"the trajectory has more than the limit of {MAX_POINTS} points or 100 names")


def _columns(names: list[str], joint_names: Sequence[str]) -> list[int]:
    for name in names:
        if name not in joint_names:
            raise InputError(unknown_choice("joint", name, joint_names))
        if names.count(name) > 1:
            raise InputError(f"the joint {name!r} is named twice")
    if missing := [name for name in joint_names if name not in names]:
        raise InputError(f"the trajectory leaves out {', '.join(missing)}; it must name every joint")
    return [names.index(name) for name in joint_names]


def _check_times(times: Array) -> None:
    for index in np.flatnonzero(~((times >= 0) & (times <= MAX_DURATION)))[:1]:
        raise InputError(
            f"point {index}: time_from_start is {times[index]:g} s; expected 0 to {MAX_DURATION:g}"
        )
    for index in np.flatnonzero(np.diff(np.round(times * 1e9)) <= 0)[:1]:
        raise InputError(
            f"the time from point {index} ({times[index]:g} s) to point {index + 1} ({times[index + 1]:g} s) "
            "does not increase"
        )
