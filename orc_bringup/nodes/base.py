"""What our nodes share: the machine, services that answer with a reason, and diagnostics."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.node import Node
from std_srvs.srv import Trigger

from orc_bringup.nodes import topics
from orc_bringup.settings import NodeSettings
from orc_controller.safety import load_limits
from orc_description import load_machine
from orc_description.errors import OrcError, RunError

DIAGNOSTICS_INTERVAL = 1.0  # s
LOG_INTERVAL = 1.0  # s between two warnings about bad messages
WAKING_TIME = 5.0  # s in which what was sent during a freeze arrives; Fast DDS sends again after 3 s
SHORTEST_WAKING = 0.5  # s; in it no time of sending is believed, as another host's clock may be ahead


class Interval:
    """Tells when `seconds` have passed on the steady clock, which runs on when a simulation stands still."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._next = seconds, 0.0

    def due(self) -> bool:
        now = time.monotonic()
        if now < self._next:
            return False
        self._next = now + self._seconds
        return True


class OrcNode(Node):
    """`orc_bringup.nodes.running` calls `start` once, `tick` between callbacks, and `close` at the end."""

    def set_up(self, settings: NodeSettings) -> None:
        self.machine = load_machine(settings.urdf or None, settings.overlay or None)
        self.limits = load_limits(settings.limits or None)
        self._timeout, self._awake_at, self._woke_at = settings.timeout, math.inf, -math.inf
        self.workers: list[Callable[[], None]] = []  # each is called over and over on a thread of its own
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", topics.GOALS)
        self._diagnostics_interval, self._log_interval = (
            Interval(DIAGNOSTICS_INTERVAL),
            Interval(LOG_INTERVAL),
        )

    def start(self) -> None:
        """Runs before the node answers anything."""

    def tick(self) -> None:
        if self._diagnostics_interval.due():
            self.publish_diagnostics()

    def close(self, reason: str) -> None:
        """Runs while the other threads still do."""

    def finish(self) -> None:
        """Runs after them."""

    def note_awake(self) -> None:
        """Called often from a thread that nothing keeps busy, so that a gap means a frozen process."""
        now = time.monotonic()
        if now - self._awake_at > self._timeout + SHORTEST_WAKING / 2:
            self._woke_at = now
        self._awake_at = now

    def require_awake(self, age: float = math.inf) -> None:
        """What was sent `age` s ago, to a frozen node, must not move the machine when the node wakes."""
        self.note_awake()
        awake_for = time.monotonic() - self._woke_at
        if awake_for < SHORTEST_WAKING or awake_for < min(age, WAKING_TIME):
            raise RunError(
                f"the {self.get_name()} node was frozen, so this may be an old request; send it again"
            )

    def diagnose(self) -> list[Any]:
        return []

    def publish_diagnostics(self) -> Any:
        message = DiagnosticArray(status=self.diagnose())
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)
        return message

    def diagnosis(
        self, subject: str, message: str, values: Mapping[str, Any], level: bytes = DiagnosticStatus.OK
    ) -> Any:
        status = topics.status(f"{self.get_fully_qualified_name()}: {subject}", message, values, level)
        status.hardware_id = self.machine.name
        return status

    def warn_seldom(self, text: object) -> None:
        if self._log_interval.due():
            self.get_logger().warning(str(text))

    def offer(self, name: str, action: Callable[[], str | None]) -> None:
        """A Trigger service. An OrcError from `action` is the reason of its refusal."""

        def serve(request: Any, response: Any) -> Any:
            try:
                response.message, response.success = action() or "", True
            except OrcError as error:
                response.message = str(error)
                self.warn_seldom(f"{name}: {error}")
            return response

        self.create_service(Trigger, name, serve)


class OrcLifecycleNode(OrcNode, LifecycleNode):
    """Subclasses write the four transitions as plain methods that raise an OrcError."""

    autostart = False
    configured = active = False
    _failure: BaseException | None = None

    def configure(self) -> None: ...

    def activate(self) -> None: ...

    def deactivate(self) -> None: ...

    def cleanup(self) -> None: ...

    def start(self) -> None:
        if self.autostart:
            for trigger in (self.trigger_configure, self.trigger_activate):
                if trigger() != TransitionCallbackReturn.SUCCESS:
                    raise self._failure or RunError(f"{self.get_name()} could not start")

    def on_configure(self, state: Any) -> Any:
        return self._attempt(self.configure, configured=True, active=False)

    def on_activate(self, state: Any) -> Any:
        return self._attempt(self.activate, configured=True, active=True)

    def on_deactivate(self, state: Any) -> Any:
        return self._attempt(self.deactivate, configured=True, active=False)

    def on_cleanup(self, state: Any) -> Any:
        return self._attempt(self.cleanup, configured=False, active=False)

    def on_shutdown(self, state: Any) -> Any:
        if self.active:
            self.on_deactivate(state)
        return self.on_cleanup(state) if self.configured else TransitionCallbackReturn.SUCCESS

    on_error = on_shutdown

    def _attempt(self, transition: Callable[[], None], configured: bool, active: bool) -> Any:
        try:
            transition()
        except Exception as error:  # rclpy would swallow it without a word
            self._failure = error
            if self.executor:  # at the start, the process ends with it instead
                self.get_logger().error(f"{transition.__name__}: {error}")
            return TransitionCallbackReturn.FAILURE
        self.configured, self.active = configured, active
        return TransitionCallbackReturn.SUCCESS
