"""Seeded paths: straight moves like those of five_points, and joint moves all over the workspace."""

import numpy as np

from orc_controller.trajectory import Setpoint, Task, Trajectory, plan_task
from orc_controller.trajectory.spline import at_rest
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array

POSITION_RANGE = ((3.7, -0.6, 0.9), (4.7, 0.6, 2.1))  # m
RPY_RANGE = ((-20.0, 25.0, -15.0), (20.0, 55.0, 15.0))  # degrees
MOVE_TIME = 4.0  # s
LONGEST_MOVE = (1.2, 1.4)  # m: the peak speed is 0.56 to 0.66 m/s
SHORTEST_MOVE = 0.5  # m
QUINTIC_PEAK = 1.875  # its top speed over its mean speed
SATURATING_TIME = 1.0  # s
JOINT_RANGE = (0.05, 0.95)  # of each joint's range
STRETCHED_RANGE = (0.01, 0.08)  # of each joint's range, from its limit
JOINT_SPEED = 0.5  # of the velocity limit, at most


def random_task(machine: Machine, seed: int, moves: int = 5) -> Task:
    """Straight moves of the reference crane between random set-points."""
    random = np.random.default_rng([seed, moves])
    while True:
        positions = random.uniform(*POSITION_RANGE, (moves + 1, 3))
        lengths = np.linalg.norm(np.diff(positions, axis=0), axis=1)
        if lengths.min() < SHORTEST_MOVE or not LONGEST_MOVE[0] <= lengths.max() <= LONGEST_MOVE[1]:
            continue
        setpoints = [
            Setpoint(
                position=position.tolist(), rpy_deg=random.uniform(*RPY_RANGE).tolist(), duration=MOVE_TIME
            )
            for position in positions
        ]
        if _is_possible(machine, task := Task(setpoints=setpoints)):
            return task


def roaming_task(machine: Machine, seed: int, moves: int = 5) -> Task:
    """Joint moves from a random pose, which meet the lightest and the heaviest loads that there are."""
    random = np.random.default_rng([seed, moves])
    lower, upper = (_within_range(machine, share) for share in JOINT_RANGE)
    reach = JOINT_SPEED * machine.velocity_limits * MOVE_TIME / QUINTIC_PEAK
    while True:
        poses = [random.uniform(lower, upper)]
        for _ in range(moves):
            poses.append(
                random.uniform(np.maximum(poses[-1] - reach, lower), np.minimum(poses[-1] + reach, upper))
            )
        if _is_possible(machine, task := _joint_task(machine, poses)):
            return task


def stretched_task(machine: Machine, seed: int, moves: int = 5) -> Task:
    """Short moves at the ends of the strokes, on the side where each cylinder's lever is shortest."""
    random = np.random.default_rng([seed, moves])
    levers = np.abs(machine.piston_rates(np.array([machine.lower_limits, machine.upper_limits])))
    at_upper = levers[1] < levers[0] * random.uniform(0.99, 1.01, levers.shape[1])  # a tie goes either way
    while True:
        gaps = random.uniform(*STRETCHED_RANGE, (moves + 1, len(at_upper)))
        poses = [_within_range(machine, np.where(at_upper, 1.0 - gap, gap)) for gap in gaps]
        if _is_possible(machine, task := _joint_task(machine, poses)):
            return task


def saturating_path(machine: Machine) -> Trajectory:
    """A move of every joint that no planner would pass: it asks for more than the slowest valve can give."""
    start = _within_range(machine, 0.4)
    end = start + np.minimum(0.2 * (machine.upper_limits - machine.lower_limits), 0.6)
    states = [at_rest(pose) for pose in (start, start, end, end)]
    return Trajectory(machine.joint_names, np.cumsum([0.0, 1.0, SATURATING_TIME, 8.0]), states)


def _joint_task(machine: Machine, poses: list[Array]) -> Task:
    angles = [dict(zip(machine.joint_names, pose.tolist(), strict=True)) for pose in poses]
    return Task(setpoints=[Setpoint(joints=each, duration=MOVE_TIME) for each in angles])


def _within_range(machine: Machine, share: float | Array) -> Array:
    return machine.lower_limits + share * (machine.upper_limits - machine.lower_limits)


def _is_possible(machine: Machine, task: Task) -> bool:
    try:
        plan_task(machine, task)
    except InputError:
        return False
    return True
