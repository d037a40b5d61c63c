"""Serves control_msgs/FollowJointTrajectory, which MoveIt sends. Imported only where control_msgs is."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.serialization import serialize_message
from rclpy.task import Future

from orc_bringup.nodes import topics
from orc_bringup.nodes.tolerances import Code, Tolerances, Verdict
from orc_controller.safety import Cause
from orc_controller.trajectory.follower import NOT_REACHED
from orc_controller.trajectory.joining import ENDED
from orc_description.errors import InputError
from orc_runtime.pilot import Pilot, PilotStatus
from orc_runtime.states import NANOSECONDS


@dataclass
class _Goal:
    handle: Any
    tolerances: Tolerances
    outcome: Any = field(default_factory=Future)  # a Verdict
    verdict: Verdict | None = None  # while it brakes
    epoch: str = ""  # in which it was first seen to run
    ended: int | None = None  # ns, when its trajectory did
    settling: bool = False  # the follower is done with it, and its own tolerances decide


class TrajectoryAction:
    """Goals take the same way as joint_trajectory."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._goals: dict[str, _Goal] = {}
        self._accepted_at: dict[str, float] = {}
        self._last: PilotStatus | None = None
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            "~/follow_joint_trajectory",
            self._execute,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    def conclude(self, goal: str, state: str, reason: str) -> None:
        if (running := self._goals.get(goal)) is None or state == "accepted":
            return
        if running.verdict is None and (state == "reached" or NOT_REACHED in reason):
            running.settling = True
        elif state == "refused":
            self._end(goal, (Code.OLD_HEADER_TIMESTAMP if ENDED in reason else Code.INVALID_GOAL, reason))
        else:
            strayed = Cause.FOLLOWING_ERROR.value in reason
            code = Code.PATH_TOLERANCE_VIOLATED if strayed else Code.INVALID_GOAL
            self._end(goal, running.verdict or (code, reason))

    def follow(self, status: PilotStatus) -> None:
        """Send feedback, and judge the goals by their tolerances."""
        last, self._last = self._last, status
        if not self._goals or last is None or status.stamp <= last.stamp:
            return
        seconds = (status.stamp - last.stamp) / NANOSECONDS
        error = status.reference.position - status.position
        errors = np.array([error, (error - last.reference.position + last.position) / seconds])
        for name, goal in list(self._goals.items()):
            if status.goal == name or (goal.settling and status.goal is None and status.engaged):
                goal.epoch = goal.epoch or status.epoch.name
                goal.handle.publish_feedback(self._feedback(status, errors))
                self._judge(name, goal, status, errors)
            elif goal.settling:
                reason = (
                    "replaced by a new goal" if status.engaged else f"the machine is {status.machine_state}"
                )
                self._end(name, (Code.INVALID_GOAL, reason))

    def _judge(self, name: str, goal: _Goal, status: PilotStatus, errors: Any) -> None:
        if goal.settling and (goal.verdict or goal.epoch != status.epoch.name):
            self._end(name, (Code.INVALID_GOAL, "cancelled"))
        elif goal.settling or status.progress >= status.duration:
            goal.ended = status.stamp if goal.ended is None else goal.ended
            if verdict := goal.tolerances.after_the_end(errors, (status.stamp - goal.ended) / NANOSECONDS):
                self._end(name, goal.verdict or verdict)
        elif goal.verdict is None and (verdict := goal.tolerances.on_the_way(errors)):
            goal.verdict = verdict
            self._node.pilot.call(Pilot.cancel, verdict[1], name)

    def _feedback(self, status: PilotStatus, errors: Any) -> Any:
        feedback = FollowJointTrajectory.Feedback(joint_names=self._node.machine.joint_names)
        topics.set_time(feedback.header.stamp, status.stamp)
        desired = np.array([status.reference.position, status.reference.velocity])
        for point, values in (
            (feedback.desired, desired),
            (feedback.actual, desired - errors),
            (feedback.error, errors),
        ):
            point.positions, point.velocities = values.tolist()
        return feedback

    def _end(self, name: str, verdict: Verdict) -> None:
        self._goals.pop(name).outcome.set_result(verdict)

    def _accept(self, handle: Any) -> None:
        """A cancel may be served between this and the execution."""
        self._accepted_at[_name(handle)] = time.monotonic()
        handle.execute()

    async def _execute(self, handle: Any) -> Any:
        code, reason = await self._run(handle, self._accepted_at.pop(_name(handle)))
        if handle.is_cancel_requested:
            handle.canceled()
            code = Code.SUCCESSFUL
        elif code == Code.SUCCESSFUL:
            handle.succeed()
        else:
            handle.abort()
        return FollowJointTrajectory.Result(error_code=int(code), error_string=reason)

    async def _run(self, handle: Any, sent: float) -> Verdict:
        request, name, names = handle.request, _name(handle), self._node.machine.joint_names
        if handle.is_cancel_requested:
            return Code.SUCCESSFUL, "cancelled"
        if request.multi_dof_trajectory.points:
            return Code.INVALID_GOAL, "multi_dof_trajectory is not followed; send tool poses to goal_path"
        if sorted(given := request.trajectory.joint_names) != sorted(names):
            return Code.INVALID_JOINTS, f"expected each of the joints {names} once, got {given!s:.300}"
        try:
            goal = self._goals[name] = _Goal(handle, Tolerances(request, names))
        except InputError as error:
            return Code.INVALID_GOAL, str(error)
        request.trajectory.header.frame_id = name
        self._node.intake.submit(name, serialize_message(request.trajectory), sent)
        verdict: Verdict = await goal.outcome
        return verdict

    def _cancel(self, handle: Any) -> Any:
        if (goal := self._goals.get(name := _name(handle))) and goal.settling:
            goal.verdict = Code.INVALID_GOAL, "cancelled"  # it ends with the next status
        self._node.pilot.call(Pilot.cancel, "cancelled", name)
        return CancelResponse.ACCEPT


def _name(handle: Any) -> str:
    return f"action {bytes(handle.goal_id.uuid).hex()}"
