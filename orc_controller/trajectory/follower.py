"""Gives the controller its reference in every cycle."""

from collections import deque
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from orc_controller.trajectory.demand import Demand
from orc_controller.trajectory.joining import CheckedTrajectory, blend, lead_in
from orc_controller.trajectory.kernels import Spline, state_at
from orc_controller.trajectory.pace import URGENT, Pace
from orc_controller.trajectory.spline import Trajectory, at_rest
from orc_description.errors import InputError, RunError
from orc_description.machine import Machine
from orc_description.signals import Array, Reference

GOAL_TOLERANCE, GOAL_TIME = 0.01, 3.0  # rad and s
NOT_REACHED = "from the goal"
_LONGEST_STEP = 0.02  # s; after a stall the reference goes on from where it was, and does not leap


class GoalStatus(StrEnum):
    ACCEPTED = "accepted"
    REFUSED = "refused"
    REACHED = "reached"
    ABORTED = "aborted"


@dataclass(frozen=True)
class GoalEvent:
    goal_id: str
    status: GoalStatus
    reason: str = ""


class TrajectoryFollower:
    """Holds a position, or follows one goal at a time. All calls come from the control cycle's thread.

    It reads no clock: it advances by the periods that it is given, so a clock that jumps moves nothing.
    A goal is reached when its trajectory has ended and the joints are within `goal_tolerance` (rad).
    It is aborted if they are not there `goal_time` (s) later.
    """

    def __init__(
        self, machine: Machine, goal_tolerance: float = GOAL_TOLERANCE, goal_time: float = GOAL_TIME
    ) -> None:
        self.events: deque[GoalEvent] = deque(maxlen=1000)  # the caller takes them from the left
        self.goal_id: str | None = None  # None while holding
        self.trajectory: Trajectory | None = None  # stays after its goal has ended
        self.time = 0.0  # s along the trajectory
        self.speed_scale = 1.0
        self.paused = False
        self.joint_names, self._demand = machine.joint_names, Demand(machine)
        self._goal_tolerance, self._goal_time = goal_tolerance, goal_time
        self._negligible_step = max(1e-4, 2 * float(machine.encoder_counts.max()))
        self._pace = Pace()
        self._lead_in: Spline | None = None  # in the trajectory's time
        self._blend: Spline | None = None  # added to the output, in real time
        self._blend_time = self._waited = 0.0
        self._cancel_reason: str | None = None
        self._compile()

    @property
    def rate(self) -> float:
        """How fast the trajectory's time runs now: 0 while holding, or once a pause has come to rest."""
        return 0.0 if self.goal_id is None else self._pace.rate

    def hold(self, position: ArrayLike, reason: str = "the controller was restarted") -> None:
        """Forget all motion at once and stand at `position`: the measured one, on every activation."""
        self._end(GoalStatus.ABORTED, reason)
        self._stand(position)
        self.paused = False

    def start(self, checked: CheckedTrajectory, goal_id: str = "", delay: float = 0.0) -> bool:
        """Replace the present goal, or refuse and carry on. `delay` is the stamp less now; 0 for no stamp."""
        try:
            if self.trajectory is None:
                raise InputError("the controller is not active")
            if checked.trajectory.continues:
                self._continue(checked.trajectory)
            else:
                self._join(checked.trajectory, delay)
        except InputError as error:
            self.events.append(GoalEvent(goal_id, GoalStatus.REFUSED, str(error)))
            return False
        self._end(GoalStatus.ABORTED, self._cancel_reason or "replaced by a new goal")
        self.trajectory, self.goal_id = checked.trajectory, goal_id
        self.events.append(GoalEvent(goal_id, GoalStatus.ACCEPTED))
        return True

    def cancel(self, reason: str = "cancelled", urgent: bool = False) -> None:
        """Brake along the path. The goal is aborted once the reference stands."""
        if self.goal_id is not None:
            self._cancel_reason = reason
            self._pace.haste = max(self._pace.haste, URGENT * urgent)

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def set_speed_scale(self, scale: float) -> None:
        if not 0 <= scale <= 1:
            raise InputError(f"the speed scale must be from 0 to 1, got {scale}")
        self.speed_scale = float(scale)

    def sample(self, dt: float, position: Array | None = None) -> Reference:
        """This cycle's reference, in new arrays; then advance by `dt`. `position` is the measured one."""
        state = self._output()
        if self.goal_id is not None and dt > 0:
            self._advance(min(dt, _LONGEST_STEP), state, state[0] if position is None else position)
        return Reference(state[0], state[1], state[2])

    def skip(self, dt: float) -> None:
        """Advance past samples that were lost. They do not show that a goal is reached."""
        if self.goal_id is not None:
            self._advance(min(dt, _LONGEST_STEP), self._output(), None)

    def _compile(self) -> None:
        """Join a trajectory once, so that no cycle has to compile."""
        state = at_rest(self._demand.machine.pose_at(0.5))
        trajectory = Trajectory(self.joint_names, [1.0], [state])
        time, way = lead_in(self._demand, trajectory, trajectory.state(0.0), 0.0)
        blend(self._demand, trajectory, way, (time, 1.0, 0.0), state, self._negligible_step)

    def _stand(self, position: ArrayLike) -> None:
        self.trajectory = Trajectory(self.joint_names, [0], [at_rest(position)])
        self.time, self._lead_in, self._blend = 0.0, None, None

    def _path_state(self) -> Array:
        if self.trajectory is None:
            raise RunError("the follower has no position yet; call hold() first")
        way = self._lead_in
        if way and self.time < way[0][1]:
            return state_at(*way, self.time)
        return state_at(self.trajectory.times, self.trajectory.coefficients, self.time)

    def _output(self) -> Array:
        state = self._paced(self._path_state(), self.rate)
        if self._blend is not None:
            state += state_at(*self._blend, self._blend_time)
        return state

    def _paced(self, state: Array, rate: float) -> Array:
        if rate == 0:
            state[1:] = 0
        elif rate != 1 or self._pace.change:
            state[2] = state[2] * (rate * rate) + state[1] * self._pace.change
            state[1] *= rate
        return state

    def _target_rate(self) -> float:
        return 0.0 if self.paused else self.speed_scale

    def _advance(self, dt: float, state: Array, position: Array | None) -> None:
        assert self.trajectory is not None
        pace, ended = self._pace, self.time >= self.trajectory.duration
        # A blend that has begun runs to its end, but none begins during a pause.
        held_back = self._blend is not None and pace.rate == 0 == self._blend_time and not state[1:].any()
        standing = held_back or (self._blend is None and (ended or pace.rate == 0))
        if standing and self._cancel_reason is not None:
            self._end(GoalStatus.ABORTED, self._cancel_reason)
            if held_back:
                self._stand(state[0])
            return
        if self._blend is None and ended:
            if position is not None:
                self._settle(dt, np.abs(state[0] - position))
            return
        rate, target = pace.rate, self._target_rate() if self._cancel_reason is None else 0.0
        if rate != target or pace.change:
            pace.advance(target, dt)
        # In whole nanoseconds, so that rounding does not add up over the cycles.
        self.time = min(
            round((self.time + dt * (rate + pace.rate) / 2) * 1e9) / 1e9, self.trajectory.duration
        )
        if self._blend is not None and not held_back:
            self._blend_time += dt
            if self._blend_time >= self._blend[0][1]:
                self._blend = None

    def _settle(self, dt: float, error: Array) -> None:
        self._waited += dt
        if error.max() <= self._goal_tolerance:
            self._end(GoalStatus.REACHED)
        elif self._waited > self._goal_time:
            self._end(
                GoalStatus.ABORTED,
                f"{self.joint_names[error.argmax()]} is {error.max():.4f} rad {NOT_REACHED} "
                f"{self._goal_time:g} s after the end, above the tolerance of {self._goal_tolerance:g} rad",
            )

    def _end(self, status: GoalStatus, reason: str = "") -> None:
        if self.goal_id is not None:
            self.events.append(GoalEvent(self.goal_id, status, reason))
        self.goal_id, self._cancel_reason, self._waited = None, None, 0.0
        self._pace.haste = 1.0

    def _continue(self, trajectory: Trajectory) -> None:
        """Swap the trajectory under the running time and pace."""
        assert self.trajectory is not None
        due = max(self.time, self.trajectory.times.item(0))
        gaps = (trajectory.state(due) - self.trajectory.state(due)).tolist()
        if trajectory.times.item(0) > due or not max(map(abs, gaps[0] + gaps[1])) < 1e-6:
            raise InputError("the motion that this goal was to join has moved on; send the goal again")
        if self.goal_id is None:
            self._pace.jump(0.0 if trajectory.state(self.time)[1].any() else self._target_rate())

    def _join(self, trajectory: Trajectory, delay: float) -> None:
        """Changes nothing unless the way onto the trajectory is within the limits."""
        present, state = self._output(), self._path_state()
        _, velocity, acceleration = state.tolist()
        if standing := self.rate == 0 or not any(velocity + acceleration):
            state[1:] = 0
        rate, change = (self._target_rate(), 0.0) if standing else (self.rate, self._pace.change)
        time, way = lead_in(self._demand, trajectory, state, delay)
        fading = blend(self._demand, trajectory, way, (time, rate, change), present, self._negligible_step)
        if standing:
            self._pace.jump(rate)
        self._lead_in, self._blend = (spline if len(spline[0]) else None for spline in (way, fading))
        self.time, self._blend_time = time, 0.0
