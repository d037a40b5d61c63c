"""Judges an action's goal by the tolerances of joint_trajectory_controller. It needs no control_msgs."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from orc_controller.trajectory.follower import GOAL_TIME, GOAL_TOLERANCE
from orc_description.errors import InputError, unknown_choice
from orc_description.signals import Array

ERASED = -1.0  # no limit; 0 leaves the default
KINDS = ("position", "velocity")  # no acceleration is measured


class Code(IntEnum):
    """Those of FollowJointTrajectory's result."""

    SUCCESSFUL = 0
    INVALID_GOAL = -1
    INVALID_JOINTS = -2
    OLD_HEADER_TIMESTAMP = -3
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


Verdict = tuple[Code, str]


class Tolerances:
    """`goal` has the fields of the action's goal. Errors have a row for each of KINDS."""

    def __init__(self, goal: Any, joint_names: Sequence[str]) -> None:
        self._names = list(joint_names)
        self._path = self._bounds("path_tolerance", goal.path_tolerance, np.inf)
        self._goal = self._bounds("goal_tolerance", goal.goal_tolerance, GOAL_TOLERANCE)
        seconds = goal.goal_time_tolerance.sec + goal.goal_time_tolerance.nanosec / 1e9
        self._goal_time = _resolved("goal_time_tolerance", seconds, GOAL_TIME)

    def on_the_way(self, errors: Array) -> Verdict | None:
        excess = self._excess(errors, self._path)
        return (Code.PATH_TOLERANCE_VIOLATED, f"path tolerance: {excess}") if excess else None

    def after_the_end(self, errors: Array, seconds: float) -> Verdict | None:
        """None while the joints may still settle."""
        if not (excess := self._excess(errors, self._goal)):
            return Code.SUCCESSFUL, ""
        if seconds > self._goal_time:
            return Code.GOAL_TOLERANCE_VIOLATED, f"{self._goal_time:g} s after the end, {excess}"
        return None

    def _bounds(self, field: str, given: Sequence[Any], position: float) -> Array:
        bounds = np.outer([position, np.inf], np.ones(len(self._names)))
        for each in given:
            if each.name not in self._names:
                raise InputError(f"{field}: {unknown_choice('joint', each.name[:100], self._names)}")
            column = bounds[:, self._names.index(each.name)]
            for row, kind in enumerate(KINDS):
                column[row] = _resolved(f"{field}: {kind} of {each.name}", getattr(each, kind), column[row])
        return bounds

    def _excess(self, errors: Array, bounds: Array) -> str:
        for row, column in np.argwhere(np.abs(errors) > bounds)[:1]:
            off = f"{abs(errors[row, column]):.3g}, above {bounds[row, column]:g}"
            return f"the {KINDS[row]} of {self._names[column]} is off by {off}"
        return ""


def _resolved(name: str, value: float, default: float) -> float:
    if not (value >= 0 or value == ERASED):
        raise InputError(f"{name} is {value:g}; expected more than 0, 0 for the default, or -1 for no limit")
    return np.inf if value == ERASED else value or default
