"""Paths as trajectories that last one second: by default from rest to rest, on quintic timing."""

from collections.abc import Callable

import numpy as np

from orc_controller.trajectory.spline import Trajectory, at_rest
from orc_description.errors import InputError
from orc_description.inverse_kinematics import describe_excess
from orc_description.machine import Machine, checked_target
from orc_description.numerical_kinematics import Target
from orc_description.rotations import angle_between, axis_and_angle, rotation_about
from orc_description.signals import Array

STRAIGHT_WRIST = np.radians(2)  # a line keeps this far from the wrist's singularity
LINE_TOLERANCE = 1e-6  # m and rad, between the spline and the line

QUINTIC = Trajectory(["progress"], [0, 1], [at_rest([0.0]), at_rest([1.0])])
EVEN = Trajectory(["progress"], [-1, 2], [[[-1.0], [1.0], [0.0]], [[2.0], [1.0], [0.0]]])  # time is progress
_STEPS = 16  # in which a line is first followed numerically
_DELTA = 1e-4  # of the line, for its derivatives
_WAY_OUT = "a move in joint space is not bound to the line"


def joint_path(machine: Machine, start: Array, goal: Array, timing: Trajectory = QUINTIC) -> Trajectory:
    """All joints start and stop together."""
    states = np.array([at_rest(start), at_rest(goal)])
    states[:, 1] += timing.state(0.0)[1] * (goal - start)
    return Trajectory(machine.joint_names, [0, 1], states)


def line_path(
    machine: Machine, start: Array, goal: Array, pitch: float | None = None, timing: Trajectory = QUINTIC
) -> Trajectory:
    """The tool moves on a straight line to a 4x4 pose, or to a position with or without a `pitch`.

    It turns about a fixed axis, or pitches evenly.
    """
    target = checked_target(goal, pitch)
    if target.rotation is None or not machine.has_closed_form:
        return _numerical_line(machine, start, target, timing)
    return _line_in_closed_form(machine, start, np.asarray(goal, float), timing)


def _numerical_line(machine: Machine, start: Array, goal: Target, timing: Trajectory) -> Trajectory:
    """Joints that are to spare follow a smooth curve through what is best at each step of the way."""
    arm = machine.numerical_arm
    goal = arm.reduced(goal, start)
    if np.abs(arm.misses(start, goal)[0]).max() < LINE_TOLERANCE:
        return joint_path(machine, start, start)
    target_at, steps = _targets_between(machine, start, goal), np.linspace(0, 1, _STEPS + 1)
    poses = [start]
    for progress in steps[1:]:
        q = 2 * poses[-1] - poses[max(len(poses) - 2, 0)]
        for _ in range(3):
            q = arm.stepped(q, target_at(progress), start)[0]
        poses.append(q)
    way = _on_the_line(machine, np.array(poses), target_at(steps), start, goal)

    def shapes(progress: Array) -> Array:
        return (progress * (1 - progress))[:, None] * np.vander(progress, 4)

    bulge = np.linalg.lstsq(shapes(steps), way - np.linspace(start, way[-1], len(steps)))[0]

    def solved(progress: Array) -> Array:
        guess = start + np.outer(progress, way[-1] - start) + shapes(progress) @ bulge
        return arm.settled(guess, target_at(progress), 5)[0]

    for intervals in (32, 128, 512):
        times = np.linspace(0, 1, 2 * intervals + 1).round(9)
        progress, rate, change = timing.sample_many(times)
        before, q, after = solved((progress[::2, 0] + [[-_DELTA], [0], [_DELTA]]).ravel()).reshape(
            3, -1, len(start)
        )
        slope, curvature = (after - before) / (2 * _DELTA), (after - 2 * q + before) / _DELTA**2
        q[0] = start
        states = [q, slope * rate[::2], curvature * rate[::2] ** 2 + slope * change[::2]]
        path = Trajectory(machine.joint_names, times[::2], np.stack(states, 1))
        passed, targets = path.sample_many(times)[0], target_at(progress[:, 0])
        settled = _on_the_line(machine, passed, targets, start, goal)
        if np.abs(settled - passed).max() < 10 * LINE_TOLERANCE:
            return path
    raise _singular()


def _targets_between(machine: Machine, start: Array, goal: Target) -> Callable[[Array], Target]:
    first, pitch, turn = machine.tool_pose(start), 0.0, 0.0
    if goal.pitch is not None:
        # Of the pitches that lie whole turns apart, the joints' limits may allow only one.
        pitch = float(machine.tool_pitch(start))
        turn = float(machine.tool_pitch(machine.numerical_arm.solution(goal, start))) - pitch
    if goal.rotation is not None:
        axis, turn = axis_and_angle(goal.rotation @ first[:3, :3].T)

    def target_at(progress: Array) -> Target:
        return Target(
            first[:3, 3] + np.multiply.outer(progress, goal.position - first[:3, 3]),
            None if goal.pitch is None else pitch + progress * turn,
            None if goal.rotation is None else rotation_about(axis, progress * turn) @ first[:3, :3],
        )

    return target_at


def _on_the_line(machine: Machine, guesses: Array, targets: Target, start: Array, goal: Target) -> Array:
    q, reached = machine.numerical_arm.settled(guesses, targets, 6)
    excess = _excess(machine, q, start)
    if reached.all() and excess.max() <= 1e-6:
        return q
    machine.numerical_arm.solution(goal, start)  # says so if the goal itself is the trouble
    if not reached.all():
        raise _out_of_reach(targets.position[reached.argmin()])
    raise _past_limit(machine, q, excess)


def _line_in_closed_form(machine: Machine, start: Array, goal: Array, timing: Trajectory) -> Trajectory:
    arm, first = machine.arm, machine.tool_pose(start)
    axis, angle = axis_and_angle(goal[:3, :3] @ first[:3, :3].T)
    twist = np.concatenate([goal[:3, 3] - first[:3, 3], angle * axis])
    if np.abs(twist).max() < LINE_TOLERANCE:
        return joint_path(machine, start, start)
    if abs(arm.wrist_bend(start)) < np.sin(STRAIGHT_WRIST):
        raise InputError(
            f"the wrist is straight ({machine.joint_names[4]} is at {start[4]:.3f} rad), a singularity "
            "from which no line can start; bend it first with a move in joint space"
        )
    branch = np.nanargmin(np.abs(_wrapped(arm.branches(first, start) - start)).max(-1))

    def poses_at(progress: Array) -> Array:
        poses = np.tile(first, (len(progress), 1, 1))
        poses[:, :3, 3] += np.outer(progress, twist[:3])
        poses[:, :3, :3] = rotation_about(axis, progress * angle) @ first[:3, :3]
        return poses

    # Every second sample is a point of the spline; those between tell how well it keeps to the line.
    for intervals in (32, 128, 512):
        times = np.linspace(0, 1, 2 * intervals + 1).round(9)
        progress, rate, change = timing.sample_many(times)
        poses = poses_at(progress[:, 0])
        q = _followed(machine, arm.branches(poses, start)[:, branch], start, poses)
        slope, curvature = _derivatives(machine, q[::2], twist)
        states = [q[::2], slope * rate[::2], curvature * rate[::2] ** 2 + slope * change[::2]]
        path = Trajectory(machine.joint_names, times[::2], np.stack(states, 1))
        # Against the solver's own poses, since a URDF's rounded angles leave the solver a small error.
        reached, wanted = machine.tool_pose(path.sample_many(times[1::2])[0]), machine.tool_pose(q[1::2])
        if (
            max(np.abs(reached - wanted)[:, :3, 3].max(), angle_between(reached, wanted).max())
            < LINE_TOLERANCE
        ):
            return path
    raise _singular()


def _followed(machine: Machine, q: Array, start: Array, poses: Array) -> Array:
    """One branch's angles along the line, without jumps of a turn, if the machine can follow them."""
    lost = ~np.isfinite(q).all(-1)
    if lost.any():
        machine.arm.solutions(poses[-1], start)  # says so if the goal itself is the trouble
        raise _out_of_reach(poses[lost.argmax(), :3, 3])
    q = start + np.cumsum(_wrapped(np.diff(q, axis=0, prepend=q[:1])), axis=0)
    if np.abs(machine.arm.wrist_bend(q)).min() < np.sin(STRAIGHT_WRIST) or np.abs(np.diff(q[:, 3])).max() > 2:
        raise InputError(
            f"the line takes {machine.joint_names[4]} within {np.degrees(STRAIGHT_WRIST):g} degrees of "
            f"a straight wrist, a singularity; {_WAY_OUT}"
        )
    excess = _excess(machine, q, start)
    if excess.max() > 1e-6:
        machine.arm.solutions(poses[-1], start)
        raise _past_limit(machine, q, excess)
    return q


def _excess(machine: Machine, q: Array, start: Array) -> Array:
    return np.maximum(
        np.minimum(machine.lower_limits, start) - q, q - np.maximum(machine.upper_limits, start)
    )


def _past_limit(machine: Machine, q: Array, excess: Array) -> InputError:
    row, joint = np.unravel_index(excess.argmax(), excess.shape)
    return InputError(f"on the line, {describe_excess(machine.joints[joint], q[row, joint])}; {_WAY_OUT}")


def _out_of_reach(position: Array) -> InputError:
    where = ", ".join(f"{value:.3f}" for value in position)
    return InputError(f"the line leaves the arm's reach at [{where}] m; {_WAY_OUT}")


def _derivatives(machine: Machine, q: Array, twist: Array) -> tuple[Array, Array]:
    """dq/ds and d2q/ds2 along the line, from J q' = twist and J q'' + J' q' = 0."""
    jacobian = machine.jacobian(q)
    if np.abs(np.linalg.det(jacobian)).min() < 1e-9:
        raise _singular()
    inverse = np.linalg.inv(jacobian)
    slope = inverse @ twist
    step = 1e-5 / np.abs(slope).max()
    change = (machine.jacobian(q + step * slope) - machine.jacobian(q - step * slope)) / (2 * step)
    return slope, -(inverse @ change @ slope[..., None])[..., 0]


def _singular() -> InputError:
    return InputError(
        f"the line passes a singularity, with the arm stretched or over its slewing axis; {_WAY_OUT}"
    )


def _wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi
