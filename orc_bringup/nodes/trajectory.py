"""The trajectory node: plans goals into joint trajectories. It may run on another host."""

import json
import secrets
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from orc_bringup.nodes import conversions, goal_times, goals, parameters, topics
from orc_bringup.nodes.base import OrcNode
from orc_bringup.nodes.frames import Frames
from orc_bringup.nodes.inbox import Inbox
from orc_bringup.nodes.running import run
from orc_bringup.settings import TrajectorySettings
from orc_controller.tool.tip_control import GOAL as STEERING
from orc_controller.trajectory import (
    JointPoints,
    Planner,
    Running,
    Trajectory,
    load_task,
    plan_task,
)
from orc_description.errors import InputError, OrcError, RunError
from orc_description.settings import parse_settings
from orc_description.signals import Array
from orc_runtime.epochs import ARMING_GRACE, outdated
from orc_runtime.states import NANOSECONDS

Plan = Callable[[Array | Running], Trajectory]
MAX_BYTES = 2**20  # of a goal
UNHEARD = "no controller is heard"
BACKLOG_TIME = 0.1  # s after planning, in which a request that is served may have waited for it


class _Goal(NamedTuple):
    name: str
    plan: Plan
    sent: float  # s on the steady clock
    queued: float


class TrajectoryNode(OrcNode):
    """Plans one goal at a time, once the controller has answered the last. Only the newest one waits."""

    def __init__(self) -> None:
        super().__init__("trajectory")
        self.settings = parameters.declare_settings(self, TrajectorySettings, live=["task"])
        self.set_up(self.settings)
        self._planner = Planner(self.machine, self.limits, self.settings.quiet)
        self._place = self.settings.frame_prefix, self.machine, Frames(self, self.settings.frame_prefix)
        self._name, self._farewell = secrets.token_hex(8), ""
        self._waiting: _Goal | None = None
        self._unanswered: tuple[str, float] | None = None
        self._controller: dict[str, str] = {}
        self._heard_at = self._state_as_of = self._epoch_began = -np.inf
        self._controller_clock = goal_times.PeerClock()
        self._last_planning = (-np.inf, -np.inf)
        self._active: bytes | None = None
        self._tasks = self._sent = 0
        self._obstacle: str | None = UNHEARD

        self._goals = goals.GoalReporter(self)
        self._trajectories = self.create_publisher(JointTrajectory, "joint_trajectory", topics.GOALS)
        self._contacts = self.create_publisher(String, goals.CONTACTS_TOPIC, topics.GOALS)
        self._setpoints = self.create_publisher(PoseArray, "setpoints", topics.LATEST)
        self._heartbeat = self.create_publisher(String, goals.HEARTBEAT_TOPIC, topics.GOALS)
        self._state_topic = self.create_publisher(DiagnosticStatus, "trajectory_state", topics.LATEST)
        self._states = Inbox(self, DiagnosticStatus, "controller_state", topics.LATEST)
        self._accepted = Inbox(self, JointTrajectory, "active_trajectory", topics.LATEST, raw=True)
        for topic, kind, read in (
            ("goal_pose", PoseStamped, self._read_pose),
            ("goal_point", PointStamped, self._read_point),
            ("goal_path", MultiDOFJointTrajectory, self._read_path),
            ("goal_joints", JointState, self._read_joints),
        ):
            self.create_subscription(
                kind, topic, partial(self._receive, topic, kind, read), topics.GOALS, raw=True
            )
        self.offer("run_task", self._run_task)
        parameters.on_change(self, self._change)
        self.workers.append(self._beat)

    def tick(self) -> None:
        self._listen()
        if (obstacle := self._find_obstacle()) != self._obstacle:
            self._obstacle = obstacle
            self.publish_diagnostics()
        if self._waiting:
            try:
                self._plan(self._waiting)
            except OrcError as error:
                self._conclude("refused", str(error))
        super().tick()

    def close(self, reason: str) -> None:
        self._farewell = f" {reason}"
        self._beat()

    def diagnose(self) -> list[Any]:
        level = DiagnosticStatus.WARN if self._obstacle else DiagnosticStatus.OK
        state, values = "waiting" if self._obstacle else "ready", {"obstacle": self._obstacle}
        self._state_topic.publish(topics.status(self.get_fully_qualified_name(), state, values, level))
        return [self.diagnosis("planning", self._obstacle or "ok", {}, level)]

    def _plan(self, goal: _Goal) -> None:
        if (start := self._start(goal)) is None:
            return
        if goal.sent < self._epoch_began:
            self._conclude("aborted", outdated(self._controller["epoch_cause"]))
            return
        began = time.monotonic()
        try:
            trajectory = goal.plan(start)
            self.require_awake(time.monotonic() - goal.queued)
            self._send(goal.name, trajectory)
            self._waiting = None
        finally:
            self._last_planning = began, time.monotonic()

    def _conclude(self, state: str, reason: str) -> None:
        if self._waiting:
            self._goals.report(self._waiting.name, state, reason)
            self._waiting = None

    def _beat(self) -> None:
        self._heartbeat.publish(String(data=self._name + self._farewell))
        time.sleep(goals.HEARTBEAT_INTERVAL)

    def _listen(self) -> None:
        if status := self._states.take():
            self._controller, self._heard_at = topics.values_of(status), time.monotonic()
            self._controller_clock.hear(self._states.info)
            self._state_as_of, self._epoch_began = (
                self._controller_clock.steady(float(self._controller[key]))
                for key in ("system_time", "epoch_began")
            )
            if self._unanswered and self._unanswered[0] == self._controller["answered"]:
                self._unanswered = None
        self._active = self._accepted.take() or self._active

    def _find_obstacle(self) -> str | None:
        """DDS connects each topic by itself, and may take seconds longer for one than for another."""
        silent = time.monotonic() - self._heard_at > self.settings.timeout
        if silent or not all(each.get_subscription_count() for each in (self._trajectories, self._contacts)):
            return UNHEARD
        if self._name not in self._controller["planners"].split():
            return "the controller does not hear the trajectory node"
        return None

    def _start(self, goal: _Goal) -> Array | Running | None:
        """Where a plan begins; None while that is not known yet."""
        controller, overdue = self._controller, time.monotonic() - goal.queued > self.settings.timeout
        if self._obstacle:
            problem = self._obstacle
        elif controller["fingerprint"] != self.machine.fingerprint:
            raise InputError("the trajectory node and the controller were given different URDFs")
        elif self._state_as_of < goal.queued:  # it may not show a cancel that came before the goal
            problem = UNHEARD
        elif controller["engaged"] != "true":
            # The state that says so may be a moment older than the arming.
            if self._state_as_of < goal.queued + ARMING_GRACE and not overdue:
                return None
            idle = f"the machine is {controller['machine_state']}"
            raise RunError(
                controller["fault"]
                or (idle if controller["active"] == "true" else "the controller is not active")
            )
        elif controller["goal"] == STEERING:
            raise RunError("the tool is being steered")
        elif self._awaits_answer():
            return None
        elif float(controller["rate"]) == 0:
            return np.array(json.loads(controller["reference"]))
        elif self._active and topics.header_of(self._active)[1] == controller["goal"]:
            points = JointPoints.from_message(deserialize_message(self._active, JointTrajectory))
            return Running(
                Trajectory.from_points(points, self.machine.joint_names), float(controller["progress"])
            )
        else:
            problem = "the running trajectory is not known"
        if overdue:
            raise RunError(problem)
        return None

    def _awaits_answer(self) -> bool:
        return self._unanswered is not None and time.monotonic() - self._unanswered[1] < self.settings.timeout

    def _send(self, goal: str, trajectory: Trajectory) -> None:
        self._sent += 1
        mark = str(goals.Mark(goal, self._name, self._sent, trajectory.continues, self._controller["epoch"]))
        if changes := [
            (start, contact and contact.model_dump()) for start, contact in trajectory.contact_changes()
        ]:
            self._contacts.publish(String(data=json.dumps({"goal": mark, "changes": changes})))
        self._trajectories.publish(conversions.trajectory_message(trajectory.to_points(), mark))
        self._unanswered = (mark, time.monotonic())
        poses = self.machine.tool_pose(np.array([move.target for move in trajectory.moves]))
        self._setpoints.publish(
            conversions.pose_array(poses, self.settings.frame_prefix + self.machine.base_link)
        )

    def _queue(self, goal: str, plan: Plan, sent: float) -> None:
        self._conclude("refused", "a newer goal arrived before this one was planned")
        self._waiting = _Goal(goal, plan, sent, time.monotonic())

    def _receive(self, topic: str, kind: Any, read: Callable[[Any], Plan], data: bytes, info: Any) -> None:
        goal = topics.goal_id(topic, stamp := topics.header_of(data)[0])
        try:
            self.require_awake(time.time() - info["source_timestamp"] / NANOSECONDS)
            clocks = goal_times.received_at(info), float(self._controller.get("time", "inf"))
            goal_times.check_age(stamp, clocks, self.settings.max_goal_age)
            if len(data) > MAX_BYTES:
                raise InputError(
                    f"the goal takes {len(data) / 2**20:.1f} MB, above the limit of {MAX_BYTES >> 20} MB"
                )
            self._queue(goal, read(deserialize_message(data, kind)), goal_times.sent_at(info))
        except OrcError as error:
            self._goals.report(goal, "refused", str(error))

    def _read_pose(self, message: Any) -> Plan:
        return partial(self._planner.to_pose, conversions.goal_pose(message, *self._place))

    def _read_point(self, message: Any) -> Plan:
        return partial(self._planner.to_pose, conversions.goal_point(message, *self._place))

    def _read_path(self, message: Any) -> Plan:
        return partial(self._planner.along, *conversions.goal_path(message, *self._place))

    def _read_joints(self, message: Any) -> Plan:
        names = self.machine.joint_names
        topics.named_values("goal_joints", message, "position", names, np.zeros(len(names)))
        return partial(self._planner.to_joints, dict(zip(message.name, message.position, strict=True)))

    def _run_task(self) -> str:
        self.require_awake()
        task = load_task(self.get_parameter("task").value, self.machine)

        def plan(start: Array | Running) -> Trajectory:
            if isinstance(start, Running):
                raise RunError("a task starts from rest; cancel the running goal first")
            quiet = task.quiet and self.settings.quiet
            return plan_task(self.machine, task.model_copy(update={"quiet": quiet}), start, self.limits)

        self._tasks += 1
        goal = f"task {task.name[:30]} {self._tasks}"
        (began, ended), now = self._last_planning, time.monotonic()
        self._queue(goal, plan, began if now - ended < BACKLOG_TIME else now)
        return goal

    def _change(self, values: Any) -> None:
        if "task" in values:
            load_task(parse_settings(TrajectorySettings, {"task": values["task"]}, "trajectory").task)


def _nodes() -> Iterator[TrajectoryNode]:
    yield TrajectoryNode()


def main() -> None:
    run(_nodes)


if __name__ == "__main__":
    main()
