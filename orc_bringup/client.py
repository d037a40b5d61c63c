"""Drives a running system from Python, through its ordinary topics and services."""

import math
import os
import secrets
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped, PoseStamped, TwistStamped
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from orc_bringup.nodes import conversions, goals, topics
from orc_description.errors import InputError, RunError
from orc_description.rotations import pose_from_rpy, quaternion_of

__all__ = ["Client", "GoalStatus"]

Result = TypeVar("Result")
_POLL = 0.05  # s

TWIST_INTERVAL = 0.02  # s


class GoalStatus(NamedTuple):
    goal: str
    state: str  # accepted, refused, reached or aborted
    reason: str


class Client:
    """Each method waits for its outcome, and raises an OrcError with the reason if it is not the wanted one.

    Use it from one thread. `patience` is how many seconds it waits for the nodes, and `watch` is called
    while it does. With `heartbeat`, the machine brakes and stops if this program dies or is cut off in
    mid-move.
    """

    def __init__(
        self,
        namespace: str = "",
        patience: float = 30.0,
        watch: Callable[[], None] | None = None,
        heartbeat: bool = False,
    ) -> None:
        self.patience, self._watch = patience, watch
        self._context = rclpy.Context()
        self._context.init([])
        self.node = rclpy.create_node(
            f"orc_client_{os.getpid()}",
            namespace=f"/{namespace.strip('/')}",
            context=self._context,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.machine: dict[str, str] = {}  # the values of the latest machine_state
        self.controller: dict[str, str] = {}  # and of controller_state
        self.goals: list[GoalStatus] = []  # every goal_status so far
        self._publishers: dict[str, Any] = {}
        self._services: dict[str, Any] = {}
        self._heard_at, self._planner_is_ready = time.monotonic(), False
        for topic, quality, callback in (
            ("machine_state", topics.LATEST, lambda status: self.machine.update(topics.values_of(status))),
            ("controller_state", topics.LATEST, self._hear_controller),
            ("trajectory_state", topics.LATEST, self._hear_planner),
            ("goal_status", topics.HISTORY, self._hear_goal),
        ):
            self.node.create_subscription(DiagnosticStatus, topic, callback, quality)
        self._name, self._closed = secrets.token_hex(8), threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True) if heartbeat else None
        if self._heart:
            self._heartbeat = self.node.create_publisher(String, goals.CLIENT_HEARTBEAT_TOPIC, topics.GOALS)
            self._heart.start()

    def arm(self) -> None:
        """Wait until the machine can be armed, arm it, and return when the controller holds it."""
        self.wait_until(
            lambda: self.machine.get("active") == self.controller.get("active") == "true", "active nodes"
        )
        self.wait_until(lambda: self.machine["controller_answers"] == "true", "the controller's answer")
        arming = self.call("arm")  # its number tells this arming from the states before it

        def is_over() -> bool:
            return f"armed {self.machine['arming']}" == arming and self.machine["state"] != "armed"

        def is_held() -> bool:
            return self.controller["machine_state"] == arming and self.controller["engaged"] == "true"

        self.wait_until(lambda: is_held() or is_over(), "the controller to take over")
        if is_over():
            reason = self.machine["reason"] or "on request"
            raise RunError(f"the machine was {self.machine['state']} as it was armed: {reason}")

    def move_to(
        self, position: Sequence[float], rpy_deg: Sequence[float] | None = None, wait: bool = True
    ) -> str:
        """Move the tool on a straight line to a pose or position in the base link. Returns the goal's id."""
        if rpy_deg is None:
            x, y, z = map(float, position)
            return self._move("goal_point", PointStamped(point=Point(x=x, y=y, z=z)), wait)
        message = PoseStamped()
        point, turn = message.pose.position, message.pose.orientation
        point.x, point.y, point.z = map(float, position)
        pose = pose_from_rpy(position, [math.radians(angle) for angle in rpy_deg])
        turn.x, turn.y, turn.z, turn.w = map(float, quaternion_of(pose))
        return self._move("goal_pose", message, wait)

    def move_joints(self, angles: Mapping[str, float], wait: bool = True) -> str:
        """Move the named joints to angles in rad. Returns the goal's id."""
        message = JointState(name=list(angles), position=[float(angle) for angle in angles.values()])
        return self._move("goal_joints", message, wait)

    def steer(self, twist: Sequence[float], seconds: float, frame: str = "base") -> None:
        """Send the tool's 3 or 6 speeds for so long, in the frame base, tool or boom. It then brakes."""
        publisher, end = self._connected("tool_twist", TwistStamped), time.monotonic() + seconds
        while time.monotonic() < end:
            publisher.publish(conversions.twist_message(twist, frame))
            self._executor.spin_once(timeout_sec=0.0)
            time.sleep(TWIST_INTERVAL)

    def press(self, force: Sequence[float]) -> None:
        """Press with this force in N in the base link. Zeros end the contact."""
        self._move("contact", conversions.wrench_message(force, ""), wait=False)

    def wait_for_goal(self, goal: str, *states: str) -> GoalStatus:
        """The first status of `goal` that is one of `states`, or that ends it."""
        wanted = {*states, "refused", "reached", "aborted"}

        def found() -> GoalStatus | None:
            return next((each for each in self.goals if each.goal == goal and each.state in wanted), None)

        self.wait_until(lambda: any(each.goal == goal for each in self.goals), f"an answer to {goal}")
        self._heard_at = time.monotonic()
        # A move takes as long as it takes, while the controller is there.
        self.wait_until(lambda: found() or time.monotonic() > self._heard_at + self.patience, "", math.inf)
        if (status := found()) is None:
            raise RunError(f"{goal}: the controller has fallen silent")
        return status

    def call(self, service: str) -> str:
        """Call a Trigger service, such as "stop", and return its message."""
        if service == "run_task":
            self._await_planner()
        response = self.request(Trigger, service, Trigger.Request())
        if not response.success:
            raise RunError(response.message)
        return response.message

    def set_parameters(self, node: str, values: Mapping[str, Any]) -> None:
        """Set all of them, or none."""
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        result = self.request(SetParametersAtomically, f"{node}/set_parameters_atomically", request).result
        if not result.successful:
            raise InputError(result.reason)

    def request(self, kind: Any, service: str, request: Any) -> Any:
        """Call any service, and return its response."""
        if service not in self._services:
            self._services[service] = self.node.create_client(kind, service)
        self.wait_until(self._services[service].service_is_ready, f"the service {service}")
        answer = self._services[service].call_async(request)
        self.wait_until(answer.done, f"the answer of {service}")
        return answer.result()

    def publish(self, topic: str, message: Any) -> None:
        """Publish once somebody listens."""
        self._connected(topic, type(message)).publish(message)

    def wait_until(
        self, condition: Callable[[], Result | None], what: str, seconds: float | None = None
    ) -> Result:
        """Take in messages until `condition` gives something true, and return that."""
        seconds = self.patience if seconds is None else seconds
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            if self._watch:
                self._watch()
            if time.monotonic() > deadline:
                raise RunError(f"waited {seconds:g} s in vain for {what} in {self.node.get_namespace()}")
            self._executor.spin_once(_POLL)
        return result

    def close(self) -> None:
        self._closed.set()
        if self._heart:
            self._heart.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _move(self, topic: str, message: Any, wait: bool) -> str:
        self._await_planner()
        self._connected(topic, type(message))  # which may take longer than a goal may be old
        stamp = time.time_ns()
        topics.set_time(message.header.stamp, stamp)
        goal = topics.goal_id(topic, stamp)
        self.publish(topic, message)
        status = self.wait_for_goal(goal, "reached" if wait else "accepted")
        if status.state in ("refused", "aborted"):
            raise (InputError if status.state == "refused" else RunError)(f"{status.state}: {status.reason}")
        return goal

    def _connected(self, topic: str, kind: Any) -> Any:
        self._await_being_heard()
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, topics.GOALS)
        self.wait_until(self._publishers[topic].get_subscription_count, f"a subscriber of {topic}")
        return self._publishers[topic]

    def _beat(self) -> None:
        while not self._closed.wait(goals.HEARTBEAT_INTERVAL):
            self._heartbeat.publish(String(data=self._name))
        self._heartbeat.publish(String(data=f"{self._name} closed"))
        self._heartbeat.wait_for_all_acked(Duration(seconds=1))

    def _await_being_heard(self) -> None:
        if self._heart:
            self.wait_until(
                lambda: self._name in self.controller.get("clients", ""), "the heartbeat to be heard"
            )

    def _await_planner(self) -> None:
        self._await_being_heard()
        self.wait_until(
            lambda: self._planner_is_ready, "a trajectory node that is in touch with the controller"
        )

    def _hear_planner(self, status: Any) -> None:
        self._planner_is_ready = status.message == "ready"

    def _hear_controller(self, status: Any) -> None:
        self.controller.update(topics.values_of(status))
        self._heard_at = time.monotonic()

    def _hear_goal(self, status: Any) -> None:
        self.goals.append(GoalStatus(status.name, status.message, topics.values_of(status).get("reason", "")))
