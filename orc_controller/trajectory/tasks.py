"""Task files: set-points that the machine visits in turn."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationError, field_validator, model_validator

from orc_controller.safety import SafetyLimits
from orc_controller.tool.contact import Contact
from orc_controller.trajectory.planner import MAX_GOALS, Goal, Planner
from orc_controller.trajectory.points import MAX_DURATION
from orc_controller.trajectory.spline import Trajectory
from orc_controller.trajectory.sweep import Sweep
from orc_controller.trajectory.timing import LONGEST_MOVE
from orc_description.errors import InputError, unknown_choice
from orc_description.machine import Machine
from orc_description.resources import data_path
from orc_description.rotations import pose_from_rpy
from orc_description.settings import Settings, load_settings, match_names, parse_settings, setting
from orc_description.signals import Array

DEFAULT_TASK = "default"
AT_FIRST_SETPOINT = 2e-3  # rad; from this near, the follower's own blend is the approach


class Setpoint(Settings):
    """A tool pose, or joint angles."""

    position: list[float] | None = setting(None, unit="m", meaning="The tool's x, y, z in base_link.")
    rpy_deg: list[float] | None = setting(
        None, unit="deg", meaning="The tool's roll, pitch, yaw, with `position`. Default: whatever follows."
    )
    pitch_deg: float | None = setting(
        None,
        unit="deg",
        low=-720,
        high=720,
        meaning="In place of `rpy_deg`: the tool's pitch in the arm's plane; 0 is outward and 90 is down.",
    )
    joints: dict[str, float] | None = setting(
        None, unit="rad", meaning="Angles by joint name, in place of a pose. Other joints stay."
    )
    joints_deg: dict[str, float] | None = setting(None, unit="deg", meaning="`joints` in degrees.")
    path: Literal["line", "joint"] = setting(
        "line", meaning="The way to a pose: a straight line, or a move in joint space."
    )
    duration: float | None = setting(
        None,
        unit="s",
        low=0,
        high=LONGEST_MOVE,
        meaning="Of the move to here. Default: the shortest within the limits.",
    )
    hold: float | None = setting(
        None, unit="s", low=0, high=MAX_DURATION, meaning="Time at rest here. Default: the task's `hold`."
    )
    sweep: Sweep | None = setting(
        None, meaning="A small sine of rising frequency on top of the move; it needs a `duration`."
    )
    contact: Contact | None = setting(
        None, meaning="Press with the tool during the move to here and the hold."
    )

    @field_validator("position", "rpy_deg")
    @classmethod
    def _check_three(cls, values: list[float] | None) -> list[float] | None:
        if values is not None and len(values) != 3:
            hint = "; write numbers with a decimal point, not a comma" if len(values) > 3 else ""
            raise ValueError(f"expected 3 numbers, got {len(values)}{hint}")
        return values

    @model_validator(mode="after")
    def _check_kind(self) -> "Setpoint":
        if sum(map(bool, (self.position, self.joints, self.joints_deg))) != 1:
            raise ValueError("expected exactly one of position, joints and joints_deg")
        if (self.rpy_deg or self.pitch_deg is not None) and not self.position:
            raise ValueError("rpy_deg and pitch_deg need a position")
        if self.rpy_deg and self.pitch_deg is not None:
            raise ValueError("expected rpy_deg or pitch_deg, not both")
        if self.sweep and not self.duration:
            raise ValueError("a sweep needs a duration")
        return self


class Task(Settings):
    """The machine starts at rest on the first set-point."""

    version: int = setting(1, low=1, high=1, meaning="The version of this file's format.")
    name: str = setting("task", meaning="Shown in messages and reports. Default: the file's name.")
    hold: float = setting(1.0, unit="s", low=0, high=MAX_DURATION, meaning="Time at rest on each set-point.")
    quiet: bool = setting(True, meaning="Shape the moves so that a hanging load arrives without swinging.")
    setpoints: list[Setpoint] = Field(min_length=1, max_length=MAX_GOALS, description="A list of set-points.")

    @model_validator(mode="wrap")
    @classmethod
    def _count_from_one(cls, data: Any, handler: Any) -> Any:
        """Name a set-point in a mistake as the planner's refusals do."""
        try:
            return handler(data)
        except ValidationError as error:
            place = error.errors()[0]["loc"]
            if len(place) > 1 and place[0] == "setpoints" and isinstance(place[1], int):
                setpoints = match_names(data, cls.model_fields, "key")["setpoints"]
                parse_settings(Setpoint, setpoints[place[1]], f"set-point {place[1] + 1}")
            raise


def shipped_tasks() -> list[str]:
    """The names that `load_task` takes in place of a path."""
    return sorted(path.stem for path in data_path("config/tasks").glob("*.yaml"))


def load_task(name_or_path: str | Path, machine: Machine | None = None) -> Task:
    """A task file, or a shipped task by its name. The name `default` stands for one that suits `machine`."""
    if str(name_or_path) == DEFAULT_TASK and not os.path.isfile(DEFAULT_TASK):  # noqa: PTH113
        from orc_controller.trajectory.default_task import default_task

        return default_task(machine) if machine else load_task("five_points")
    path = Path(name_or_path)
    if not os.path.isfile(path) and str(path) in shipped_tasks():  # noqa: PTH113 (never raises)
        path = data_path(f"config/tasks/{path}.yaml")
    elif (
        not os.path.lexists(path) and path.name == str(path) and path.suffix not in (".yaml", ".yml", ".json")
    ):
        raise InputError(f"{unknown_choice('task', str(path), shipped_tasks())}, or the path of a task file")
    task = load_settings(Task, path)
    return task if "name" in task.model_fields_set else task.model_copy(update={"name": path.stem})


def plan_task(
    machine: Machine, task: Task, start: ArrayLike | None = None, limits: SafetyLimits | None = None
) -> Trajectory:
    """The checked trajectory of a task, also against the supervisor's `limits` if they are given.

    From a `start` that is not the first set-point, a joint move leads there. It takes that
    set-point's duration, or else twice the shortest.
    """
    planner = Planner(machine, limits, task.quiet)
    try:
        forces = [each.contact.force for each in task.setpoints if each.contact]
        if limits and limits.max_tool_force and max(forces, default=0.0) >= limits.max_tool_force:
            raise InputError(f"its contact of {max(forces):g} N is not below the limits' max_tool_force")
        return _plan(planner, task, None if start is None else np.asarray(start, float))
    except InputError as error:
        raise InputError(f"{task.name}: {error}") from None


def _plan(planner: Planner, task: Task, start: Array | None) -> Trajectory:
    machine = planner.machine
    middle = machine.pose_at(0.5)
    goals = [_goal(setpoint, task.hold) for setpoint in task.setpoints]
    try:
        if goals[0].contact:
            raise InputError(
                "the machine starts here, and must be free; put the contact on a later set-point"
            )
        if goals[0].sweep:
            raise InputError("the machine starts here, so there is no move to lay a sweep over")
        # A pose gets the same angles wherever the machine stands: those that `orc plan` has checked.
        first = planner.angles_of(goals[0], middle if start is None or goals[0].pose is not None else start)
    except InputError as error:
        raise InputError(f"set-point 1: {error}") from None
    if start is not None and goals[0].pose is not None:
        turns = np.round((start - first) / (2 * np.pi)) * [joint.is_continuous for joint in machine.joints]
        first = first + 2 * np.pi * turns
    angles = dict(zip(machine.joint_names, first, strict=True))
    arrival = Goal(joints=angles, duration=0, hold=goals[0].hold, counts_turns=True)
    if start is None or np.abs(start - first).max() <= AT_FIRST_SETPOINT:
        return planner.plan([arrival, *goals[1:]], first)
    duration = (
        goals[0].duration or 2 * planner.plan([replace(arrival, duration=None, hold=0)], start).duration
    )
    return planner.plan([replace(arrival, duration=min(duration, LONGEST_MOVE)), *goals[1:]], start)


def _goal(setpoint: Setpoint, hold: float) -> Goal:
    degrees, position, rpy = setpoint.joints_deg or {}, setpoint.position, setpoint.rpy_deg
    return Goal(
        pose=pose_from_rpy(position, np.radians(rpy))
        if position and rpy
        else position and np.array(position),  # type: ignore[arg-type]
        pitch=None if setpoint.pitch_deg is None else math.radians(setpoint.pitch_deg),
        joints=setpoint.joints or {name: math.radians(angle) for name, angle in degrees.items()},
        duration=setpoint.duration,
        hold=hold if setpoint.hold is None else setpoint.hold,
        joint_space=setpoint.path == "joint",
        sweep=setpoint.sweep,
        contact=setpoint.contact,
    )
