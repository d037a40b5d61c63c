"""Plans from where the machine is, or will be, to its goals. Nothing is returned unchecked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orc_controller.safety import SafetyLimits
from orc_controller.tool.contact import Contact
from orc_controller.trajectory.demand import Demand
from orc_controller.trajectory.paths import EVEN, QUINTIC, joint_path, line_path
from orc_controller.trajectory.points import MAX_DURATION, MAX_POINTS
from orc_controller.trajectory.quiet import shaper_for
from orc_controller.trajectory.spline import Move, Trajectory, at_rest
from orc_controller.trajectory.sweep import Sweep, swept
from orc_controller.trajectory.timing import LONGEST_MOVE, braking_from, timed
from orc_description.errors import InputError
from orc_description.inverse_kinematics import describe_excess
from orc_description.machine import Machine
from orc_description.settings import match_names
from orc_description.signals import Array

MAX_GOALS = 1000
SHORTEST_SPAN = 1e-3  # s, of a move or a hold


@dataclass(frozen=True, eq=False)
class Goal:
    """Where to come to rest: a tool pose or joint angles."""

    pose: Array | None = None  # 4x4 in the base link, or only the position [x, y, z]
    joints: Mapping[str, float] | None = None  # rad; a joint that is left out stays; see `angles_of`
    duration: float | None = None  # s; None for the shortest within the limits
    hold: float = 0.0  # s, after arriving
    joint_space: bool = False  # go to `pose` by a joint move instead of a line
    sweep: Sweep | None = None  # laid over the move
    pitch: float | None = None  # rad, with a position: see Machine.tool_pitch
    counts_turns: bool = False  # take every angle of a continuous joint as it stands
    contact: Contact | None = None  # with which to press during the move and the hold


@dataclass(frozen=True, eq=False)
class Running:
    """The trajectory that the follower is on, and how far along it was when last heard of."""

    trajectory: Trajectory
    time: float  # s, TrajectoryFollower.time
    lead: float = 0.5  # s for which it is kept: more than the age of `time`, planning and delivery together


class Planner:
    """`start` is the joint angles of a machine at rest, or a Running motion to be joined.

    A plan that joins keeps the running trajectory's own time and has `continues` set, so it fits
    whatever the speed scale. A refusal is an InputError, and leaves the running motion as it is.
    """

    def __init__(self, machine: Machine, limits: SafetyLimits | None = None, quiet: bool = True) -> None:
        """Give the supervisor's `limits` for a motion that will run under one.

        If `quiet`, moves are shaped so that a hanging load arrives without swinging.
        """
        self._shaper = shaper_for(machine) if quiet else None
        self._demand = Demand(machine, limits)
        self.machine = self._demand.machine  # narrowed to the limits
        self._demand.shares(
            *at_rest(machine.pose_at(0.5))[:, None]
        )  # loads the dynamics before the first goal

    def to_pose(self, pose: Array, start: ArrayLike | Running, duration: float | None = None) -> Trajectory:
        return self.plan([Goal(pose=pose, duration=duration)], start)

    def to_joints(
        self, joints: Mapping[str, float], start: ArrayLike | Running, duration: float | None = None
    ) -> Trajectory:
        return self.plan([Goal(joints=joints, duration=duration)], start)

    def along(self, poses: Sequence[Array], times: Sequence[float], start: ArrayLike | Running) -> Trajectory:
        """Stop at each pose. `times` are from the start; a time of 0 leaves that move's duration open."""
        goals, elapsed = [], 0.0
        for pose, time in zip(poses, times, strict=True):
            goals.append(Goal(pose=pose, duration=time - elapsed if time else None))
            elapsed = time or elapsed
        return self.plan(goals, start)

    def plan(self, goals: Sequence[Goal], start: ArrayLike | Running) -> Trajectory:
        """Visit the goals in turn. Refusals count them as set-points from 1."""
        if not 1 <= len(goals) <= MAX_GOALS:
            raise InputError(f"expected 1 to {MAX_GOALS} set-points, got {len(goals)}")
        beginning, braking = self._leave(start) if isinstance(start, Running) else (self._stand(start), None)
        times, states, moves = [beginning.times], [beginning.states], []
        now, position = beginning.duration, (braking or beginning).states[-1, 0]
        for number, goal in enumerate(goals, 1):
            try:
                move = self._move(goal, position, braking)
                move = swept(self._demand, move, goal.sweep) if goal.sweep else move
            except InputError as error:
                raise InputError(f"set-point {number}: {error}") from None
            braking, position = None, move.states[-1, 0]
            times.append(now + move.times[1:])
            states.append(move.states[1:])
            moves.append(Move(now, now + move.duration, position, goal.contact))
            now += move.duration
            if goal.hold >= SHORTEST_SPAN:
                now += goal.hold
                times.append(np.array([now]))
                states.append(move.states[-1:])
            if now > MAX_DURATION or sum(map(len, times)) > MAX_POINTS:
                raise InputError(
                    f"set-point {number}: is past the limit of {MAX_DURATION:g} s or {MAX_POINTS} points"
                )
        all_times = np.concatenate(times)
        derivatives = np.append(beginning.derivatives, np.full(len(all_times) - len(beginning.times), 2))
        return Trajectory(
            beginning.joint_names,
            all_times,
            np.concatenate(states),
            derivatives,
            moves,
            isinstance(start, Running),
        )

    def angles_of(self, goal: Goal, near: Array) -> Array:
        """The joint angles of a goal that are nearest to `near`.

        For a continuous joint, an angle within half a turn of zero is a direction, which it takes the short
        way to. A larger angle counts its turns.
        """
        if goal.pose is not None:
            return self.machine.inverse_kinematics(goal.pose, near, goal.pitch)
        names, angles = self.machine.joint_names, near.copy()
        for name, angle in match_names(goal.joints or {}, names, "joint").items():
            joint = self.machine.joints[names.index(name)]
            if not np.isfinite(angle):
                raise InputError(f"the angle of {name} is {angle}")
            if joint.is_continuous and abs(angle) <= np.pi + 1e-9 and not goal.counts_turns:
                way = near[names.index(name)] - angle
                angle += 2 * np.pi * np.sign(way) * np.ceil(abs(way) / (2 * np.pi) - 0.5 - 1e-9)
            if not joint.lower - 1e-9 <= angle <= joint.upper + 1e-9:
                raise InputError(describe_excess(joint, angle))
            angles[names.index(name)] = angle
        return angles

    def _move(self, goal: Goal, position: Array, braking: Trajectory | None) -> Trajectory:
        if (goal.pose is None) == (not goal.joints):
            raise InputError("expected either a pose or joint angles")
        if not 0 <= goal.hold <= MAX_DURATION:
            raise InputError(f"the hold is {goal.hold:g} s; expected 0 to {MAX_DURATION:g}")
        shaper = None if goal.sweep else self._shaper
        timing = EVEN if shaper else QUINTIC
        if goal.pose is None or goal.joint_space:
            path = joint_path(self.machine, position, self.angles_of(goal, position), timing)
        else:
            path = line_path(self.machine, position, goal.pose, goal.pitch, timing)
        if not goal.duration and braking is None and (path.states[-1] == path.states[0]).all():
            if violation := self._demand.violation(path):
                raise InputError(violation.text)
            return Trajectory(path.joint_names, [0], path.states[:1])
        if goal.duration is not None and not SHORTEST_SPAN <= goal.duration <= LONGEST_MOVE:
            raise InputError(
                f"the duration is {goal.duration:g} s; expected {SHORTEST_SPAN:g} to {LONGEST_MOVE:g}"
            )
        stays = braking is None and (path.states[-1, 0] == path.states[0, 0]).all()
        return timed(self._demand, path, goal.duration, braking, None if stays else shaper)

    def _stand(self, start: ArrayLike) -> Trajectory:
        position, names = np.asarray(start, float), self.machine.joint_names
        if position.shape != (len(names),) or not np.abs(position).max() < 1e6:
            raise InputError(f"the start must be a finite angle for each of {', '.join(names)}")
        return Trajectory(names, [0], [at_rest(position)])

    def _leave(self, running: Running) -> tuple[Trajectory, Trajectory | None]:
        """The part of the running trajectory that is kept, and the braking that follows it."""
        old, braking = running.trajectory, None
        if not (np.isfinite(running.time) and 0 <= running.lead < MAX_DURATION):
            raise InputError("the time along the running trajectory is not known")
        # Near a limit there may be no room to brake, so stay on the running trajectory until there is.
        join, step = max(running.time + running.lead, old.times[0]), 0.1
        while join < old.duration - SHORTEST_SPAN:
            if np.abs(old.times - join).min() < SHORTEST_SPAN:
                join += SHORTEST_SPAN
                continue
            braking = braking_from(self._demand, old.joint_names, old.state(join))
            if self._demand.violation(braking) is None:
                break
            braking, join, step = None, join + step, step * 1.3
        if braking is None:
            join = old.duration
        first = max(int(old.times.searchsorted(running.time, "right")) - 1, 0)
        kept = slice(first, int(old.times.searchsorted(join)))
        last = at_rest(old.states[-1, 0]) if braking is None else braking.states[0]
        times, states = np.append(old.times[kept], join), np.concatenate([old.states[kept], last[None]])
        derivatives = np.append(old.derivatives[kept], 2)
        if len(times) > 1 and old.derivatives[kept.stop - 1 : kept.stop + 1].min() < 2:
            # A linear or cubic piece stays what it is only if it ends on a point of its own kind.
            times = np.insert(times, -1, join - 1e-6)
            states = np.insert(states, -1, old.state(join - 1e-6), 0)
            derivatives = np.insert(derivatives, -1, min(old.derivatives[kept.stop - 1 : kept.stop + 1]))
        return Trajectory(old.joint_names, times, states, derivatives), braking
