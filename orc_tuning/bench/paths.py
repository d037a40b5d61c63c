"""Seeded paths: straight moves like those of five_points, and joint moves all over the workspace."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from orc_controller.safety import SafetyLimits
from orc_controller.trajectory import Goal, Planner, Setpoint, Task, Trajectory, plan_task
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
STRAIGHT_SPEED = 0.7  # m/s
STRAIGHT_LENGTH = (1.4, 2.4)  # m
STRAIGHT_RANGE = (0.3, 0.7)  # of each joint's range, for the start
MOST_TRIES = 1000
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


@lru_cache(maxsize=64)
def straight_task(machine: Machine, seed: int, moves: int = 5) -> Task:
    """Straight moves of any machine in the middle of its workspace, at the peak speed STRAIGHT_SPEED.

    A tool that nothing hangs from also pitches.
    """
    random, planner = np.random.default_rng([seed, moves]), Planner(machine, SafetyLimits(), quiet=False)
    pitches = not machine.hanging and len(machine.joints) > 3
    shares = random.uniform(*STRAIGHT_RANGE, len(machine.joints))
    q = machine.pose_at(shares)
    setpoints = [Setpoint(joints=dict(zip(machine.joint_names, q.tolist(), strict=True)))]
    for _ in range(MOST_TRIES):
        way, length = random.normal(size=3), random.uniform(*STRAIGHT_LENGTH)
        position = machine.tool_pose(q)[:3, 3] + length * way / np.linalg.norm(way)
        pitch = float(machine.tool_pitch(q) + random.uniform(-0.4, 0.4)) if pitches else None
        duration = round(QUINTIC_PEAK * length / STRAIGHT_SPEED, 2)
        with suppress(InputError):
            end = machine.inverse_kinematics(position, q, pitch)
            inside = (machine.pose_at(JOINT_RANGE[0]) < end) & (end < machine.pose_at(JOINT_RANGE[1]))
            if not (inside | [joint.is_continuous for joint in machine.joints]).all():
                continue
            q = planner.plan([Goal(position, duration=duration, pitch=pitch)], q).states[-1, 0]
            degrees = None if pitch is None else np.degrees(pitch)
            setpoints.append(Setpoint(position=position.tolist(), pitch_deg=degrees, duration=duration))
        if len(setpoints) > moves:
            return Task(setpoints=setpoints, quiet=False)
    raise InputError(f"{machine.name} cannot make {moves} straight moves at {STRAIGHT_SPEED} m/s")


def roaming_task(machine: Machine, seed: int, moves: int = 5) -> Task:
    """Joint moves from a random pose, which meet the lightest and the heaviest loads that there are."""
    random = np.random.default_rng([seed, moves])
    lower, upper = (machine.pose_at(share) for share in JOINT_RANGE)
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
    levers = np.abs(machine.piston_rates(machine.pose_at([[0.0], [1.0]])))
    at_upper = levers[1] < levers[0] * random.uniform(0.99, 1.01, levers.shape[1])  # a tie goes either way
    while True:
        gaps = random.uniform(*STRETCHED_RANGE, (moves + 1, len(at_upper)))
        poses = [machine.pose_at(np.where(at_upper, 1.0 - gap, gap)) for gap in gaps]
        if _is_possible(machine, task := _joint_task(machine, poses)):
            return task


def saturating_path(machine: Machine) -> Trajectory:
    """A move of every joint that no planner would pass: it asks for more than the slowest valve can give."""
    start = machine.pose_at(0.4)
    end = start + np.minimum(0.2 * (machine.pose_at(1.0) - machine.pose_at(0.0)), 0.6)
    states = [at_rest(pose) for pose in (start, start, end, end)]
    return Trajectory(machine.joint_names, np.cumsum([0.0, 1.0, SATURATING_TIME, 8.0]), states)


def _joint_task(machine: Machine, poses: list[Array]) -> Task:
    angles = [dict(zip(machine.joint_names, pose.tolist(), strict=True)) for pose in poses]
    return Task(setpoints=[Setpoint(joints=each, duration=MOVE_TIME) for each in angles])


def _is_possible(machine: Machine, task: Task) -> bool:
    try:
        plan_task(machine, task)
    except InputError:
        return False
    return True
