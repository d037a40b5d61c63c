"""Short motions to try gains on, drawn from where and how fast the recorded machine moved."""

import numpy as np

from orc_controller.trajectory import Goal, Planner, Trajectory
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array

MOVE = 2.5  # s
HOLD = 0.8  # s
SLOWEST = 0.15  # of a joint's speed limit; a joint that stood still in the recording must be tried too
MOST_SLOWING = 4.0  # of all joints together, to keep the tool to its recorded speed
CREEP = (0.01, 0.2)  # of a joint's speed in its first quick move
LIMIT_MARGIN = 0.1  # of a joint's range
_PEAK_OVER_MEAN = 1.875  # speed of a quintic move


def draw_path(machine: Machine, motion: Trajectory, seed: int) -> Trajectory:
    """Every joint moves out and back, from a pose of `motion`, at up to its top speed in `motion`.

    In one more move it creeps, which is when seals stick and gears rattle.
    """
    random = np.random.default_rng(seed)
    positions, velocities, _ = motion.states.swapaxes(0, 1)
    margin = LIMIT_MARGIN * (machine.pose_at(1.0) - machine.pose_at(0.0))
    lower, upper = machine.lower_limits + margin, machine.upper_limits - margin
    speeds = np.clip(
        np.abs(velocities).max(axis=0), SLOWEST * machine.velocity_limits, machine.velocity_limits
    )
    middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
    stride = len(positions) // 2000 + 1
    top_speed, refusal = max(_tool_speed(machine, positions[::stride], velocities[::stride]), 1e-6), None
    for attempt in range(12):
        start = np.clip(positions[random.integers(len(positions))], lower, upper)
        out, back = (
            random.uniform(0.6, 1.0, (2, len(start))) * speeds * MOVE / _PEAK_OVER_MEAN * 0.85**attempt
        )
        direction = np.where(start < middle, 1.0, -1.0)
        direction[(start + direction * out < lower) | (start + direction * out > upper)] *= -1
        turn = np.clip(start + direction * out, lower, upper)
        creep = direction * out * CREEP[0] * (CREEP[1] / CREEP[0]) ** random.random(len(start))
        moves = np.stack([turn - start, -direction * back, creep])
        # Each joint creeps in a move of its own choice, while others hurry.
        order = np.array([[2, 0, 1], [0, 2, 1], [0, 1, 2]])[random.integers(3, size=len(start))].T
        moves = np.take_along_axis(moves, order, axis=0)
        hurry = _tool_speed(machine, start, moves * _PEAK_OVER_MEAN / MOVE) / top_speed
        poses = start + moves.cumsum(axis=0) / np.clip(hurry, 1.0, MOST_SLOWING)
        try:
            return _through(machine, start, *poses.clip(lower, upper))
        except InputError as error:  # too fast or too heavy there
            refusal = error
    raise InputError(f"no trial motion near the recorded one is within the machine's limits: {refusal}")


def _tool_speed(machine: Machine, position: Array, velocities: Array) -> float:
    """The highest, in m/s."""
    linear = machine.jacobian(position)[..., :3, :] @ velocities[..., None]
    return float(np.linalg.norm(linear, axis=(-2, -1)).max())


def _through(machine: Machine, start: Array, *others: Array) -> Trajectory:
    goals = [
        Goal(
            joints=dict(zip(machine.joint_names, pose.tolist(), strict=True)),
            duration=duration,
            hold=HOLD,
            counts_turns=True,
        )
        for pose, duration in zip((start, *others), (0.0, *[MOVE] * len(others)), strict=True)
    ]
    return Planner(machine, quiet=False).plan(goals, start)
