"""A task for a machine whose user has named none."""

from contextlib import suppress

import numpy as np

from orc_controller.safety import SafetyLimits
from orc_controller.trajectory.planner import Goal, Planner
from orc_controller.trajectory.tasks import Setpoint, Task, load_task, plan_task
from orc_description.errors import InputError
from orc_description.machine import Machine

OWN_TASKS = {"excavator": "grading", "timber_crane": "load_log"}  # by the machine's name
STEP = 0.1  # of each joint's range, and at most of LONGEST_RANGE
LONGEST_RANGE = 3.0  # rad or m
LEISURE = 1.5  # times the shortest duration


def default_task(machine: Machine) -> Task:
    """The machine's own shipped task, else five_points if it can do that, else `first_moves`."""
    if machine.name in OWN_TASKS or machine.has_closed_form:
        with suppress(InputError):
            task = load_task(OWN_TASKS.get(machine.name, "five_points"))
            plan_task(machine, task, limits=SafetyLimits())
            return task
    return first_moves(machine)


def first_moves(machine: Machine) -> Task:
    """Three short moves around the middle of the joints' ranges, on straight lines where the chain can."""
    planner = Planner(machine, SafetyLimits())
    machine, names = planner.machine, machine.joint_names
    middle = machine.pose_at(0.5).round(3)
    step = STEP * np.minimum(machine.pose_at(1.0) - machine.pose_at(0.0), LONGEST_RANGE)
    setpoints, q = [Setpoint(joints=dict(zip(names, middle.tolist(), strict=True)))], middle
    for angles in (middle + step, middle + step * (-1.0) ** np.arange(1, len(names) + 1), middle):
        position = machine.tool_pose(angles)[:3, 3].round(2)
        try:
            move, goal = planner.plan([Goal(pose=position)], q), {"position": position.tolist()}
        except InputError:
            goal = {"joints": dict(zip(names, angles.round(3).tolist(), strict=True))}
            move = planner.to_joints(goal["joints"], q)
        setpoints.append(Setpoint(**goal, duration=round(LEISURE * move.duration + 0.5, 1)))
        q = move.states[-1, 0]
    return Task(name="first_moves", setpoints=setpoints)
