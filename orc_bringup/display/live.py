"""Snapshots of a running system. Its 1 kHz topics are sampled, not followed."""

import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from orc_bags.topics import pressure_names
from orc_bringup.display.snapshot import (
    HEALTH_OF_STATE,
    MAX_PATH_POINTS,
    NO_WALLS,
    SAME_PLACE,
    Health,
    Plan,
    Snapshot,
    parked_position,
    plan_of,
)
from orc_bringup.nodes import conversions, topics
from orc_bringup.nodes.inbox import Inbox
from orc_controller.safety import Walls
from orc_controller.tool.tip_control import GOAL as STEERING
from orc_controller.trajectory import JointPoints, Trajectory
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_runtime.states import NANOSECONDS

# Best effort, so that a slow display cannot hold up the machine; deep enough to find a common stamp.
RECENT = QoSProfile(depth=16, reliability=ReliabilityPolicy.BEST_EFFORT)
STALE = 1.0  # s
STATE_LIFETIME = 3.0  # s; the hardware node repeats its state every second
JUMP = 20.0  # m/s; a tool that seems faster belongs to a recording that has started again


class _Stream:
    """The recent messages of one JointState topic. Only those that are asked for are deserialised."""

    def __init__(self, node: Any, topic: str, names: list[str]) -> None:
        self._inbox = Inbox(node, JointState, topic, RECENT, raw=True)
        self._channels = topics.Channels(topic, names, ignored=None)
        self._unknown = np.full(len(names), np.nan)
        self._heard_at = -math.inf
        self.recent: dict[int, bytes] = {}  # by stamp, oldest first

    def poll(self) -> None:
        if arrived := {topics.header_of(data)[0]: data for data in self._inbox.drain()}:
            self.recent, self._heard_at = arrived, time.monotonic()
        elif time.monotonic() - self._heard_at > STALE:
            self.recent = {}

    @property
    def newest(self) -> int | None:
        return next(reversed(self.recent), None)

    def values(self, field: str, stamp: int | None) -> Array:
        if stamp is None:
            return self._unknown
        return self._channels.pick(deserialize_message(self.recent[stamp], JointState), field)


class LiveFeed:
    """Call it from one thread, as often as the display is to change."""

    def __init__(self, node: Any, machine: Machine) -> None:
        self.machine, self._node = machine, node
        names = machine.joint_names
        self._joints, self._reference, self._commands = (
            _Stream(node, topic, names) for topic in ("joint_states", "joint_reference", "valve_commands")
        )
        self._pressures = _Stream(node, "pressures", pressure_names(names))
        self._states = Inbox(node, DiagnosticStatus, "machine_state", topics.LATEST)
        self._trajectories = Inbox(node, JointTrajectory, "active_trajectory", topics.LATEST)
        self._goal_statuses = Inbox(node, DiagnosticStatus, "goal_status", topics.GOALS)
        self._told_walls, self._walls = Inbox(node, String, "walls", topics.LATEST), NO_WALLS
        self._goals: Any = None
        self._twists: Any = None
        self._state, self._state_at = DiagnosticStatus(), -math.inf
        self._position, self._stamp, self._sampled = parked_position(machine), 0, False
        self._unknown = self._error = np.full(len(names), np.nan)
        self._plan = Plan()
        self._trail: deque[Array] = deque(maxlen=MAX_PATH_POINTS)
        self._path = np.empty((0, 3))
        self._goal = ""
        self.goal_status = ""  # what became of the last `send_goal`

    @property
    def simulated(self) -> bool:
        """True only while the one hardware node of this namespace says so."""
        self._poll_state()
        return (
            time.monotonic() - self._state_at < STATE_LIFETIME
            and topics.values_of(self._state).get("simulated") == "true"
            and all(
                self._node.count_publishers(self._node.resolve_topic_name(topic)) == 1
                for topic in ("machine_state", "joint_states")
            )
        )

    def offer_goals(self) -> bool:
        """Keep a publisher of goals for a simulation, and none otherwise. Returns whether there is one."""
        if self.simulated:
            self._goals = self._goals or self._node.create_publisher(PoseStamped, "goal_pose", 1)
            self._twists = self._twists or self._node.create_publisher(TwistStamped, "tool_twist", 1)
        elif self._goals:
            self._node.destroy_publisher(self._goals)
            self._node.destroy_publisher(self._twists)
            self._goals = self._twists = None
        return self._goals is not None

    def send_goal(self, pose: Array) -> None:
        if not self.offer_goals():
            self.goal_status = "Not sent: the view moves only a simulated machine."
            return
        message = PoseStamped(pose=conversions.pose_array(pose[np.newaxis], "").poses[0])
        message.header.frame_id = self.machine.base_link
        stamp = time.time_ns()  # it only names the goal
        topics.set_time(message.header.stamp, stamp)
        self._goal, self.goal_status = topics.goal_id("goal_pose", stamp), "Goal sent."
        self._goals.publish(message)

    def steer(self, twist: Sequence[float], frame: str) -> None:
        if self.offer_goals():
            self._goal = STEERING
            self._twists.publish(conversions.twist_message(twist, frame))

    def poll(self) -> Snapshot:
        if message := self._told_walls.take():
            with suppress(ValueError):
                self._walls = Walls.model_validate_json(message.data)
        for stream in (self._joints, self._reference, self._commands, self._pressures):
            stream.poll()
        self._poll_state()
        self._poll_goals()
        count = len(self._unknown)
        try:
            self._follow()
            pressures = self._pressures.values("effort", self._pressures.newest)
            voltage = self._commands.values("effort", self._commands.newest)
            status, health = self._status()
        except InputError as error:
            pressures, voltage, self._error = np.full(2 * count + 2, np.nan), self._unknown, self._unknown
            status, health = f"{error}; is this the machine's URDF?", Health.BAD
        return Snapshot(
            position=self._position,
            joint_error=self._error,
            pressure_a=pressures[:count],
            pressure_b=pressures[count:-2],
            supply_pressure=float(pressures[-2]),
            voltage=voltage,
            status=status,
            health=health,
            plan=self._plan,
            actual_path=self._path,
            walls=self._walls,
            stamp=self._stamp if self._sampled else None,
        )

    def _follow(self) -> None:
        joints, reference = self._joints, self._reference
        # At speed, a reference that is one sample off would look like an error of half a millimetre.
        if common := joints.recent.keys() & reference.recent.keys():
            self._error = reference.values("position", max(common)) - joints.values("position", max(common))
        elif not (joints.recent and reference.recent):
            self._error = self._unknown
        if (stamp := joints.newest) is None:
            return
        position = joints.values("position", stamp)
        if np.isfinite(position).all():
            self._extend_path(self.machine.tool_pose(position)[:3, 3], (stamp - self._stamp) / NANOSECONDS)
            self._position, self._stamp, self._sampled = position, stamp, True

    def _extend_path(self, point: Array, elapsed: float) -> None:
        step = float(np.linalg.norm(point - self._trail[-1])) if self._trail else math.inf
        if elapsed < 0 or step - SAME_PLACE > JUMP * elapsed:
            self._trail.clear()
        if step > SAME_PLACE or not self._trail:
            self._trail.append(point)
            self._path = np.array(self._trail)

    def _poll_state(self) -> None:
        if state := self._states.take():
            self._state, self._state_at = state, time.monotonic()

    def _poll_goals(self) -> None:
        for status in self._goal_statuses.drain():
            if status.name == self._goal:
                reason = topics.values_of(status).get("reason")
                self.goal_status = f"Goal {status.message}" + (f": {reason}" if reason else ".")
        if message := self._trajectories.take():
            self._plan = Plan()
            self._trail.clear()
            with suppress(InputError):  # of another machine, which the status says
                points = JointPoints.from_message(message)
                trajectory = Trajectory.from_points(points, self.machine.joint_names)
                times = np.union1d(
                    points.times, np.linspace(points.times[0], points.times[-1], MAX_PATH_POINTS)
                )
                self._plan = plan_of(self.machine, *trajectory.sample_many(times)[:2])

    def _status(self) -> tuple[str, Health]:
        values = topics.values_of(self._state)
        state, reason = self._state.message, values.get("reason") or values.get("obstacle")
        text = state + (f": {reason}" if reason else "")
        if not self._joints.recent:
            last = f" (last state {text})" if text else ""
            return f"no data in {self._node.get_namespace()}: this pose is not measured{last}", Health.BAD
        if not state:
            return "no hardware node tells its state", Health.IDLE
        kind = "simulation, " if values.get("simulated") == "true" else ""
        return kind + text, HEALTH_OF_STATE.get(state, Health.IDLE)
