"""The hardware node: the back end behind its supervisor, with the recorder and the black box."""

import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message
from std_msgs.msg import String

from orc_bringup.backends import BACK_ENDS
from orc_bringup.nodes import parameters, topics
from orc_bringup.nodes.base import OrcLifecycleNode
from orc_bringup.nodes.inbox import Inbox
from orc_bringup.nodes.journal import JournalRelay
from orc_bringup.nodes.running import run
from orc_bringup.nodes.streams import CommandStream, SampleStream
from orc_bringup.settings import HardwareSettings
from orc_controller.safety import Supervisor
from orc_description.errors import RunError
from orc_description.settings import parse_settings
from orc_runtime import states
from orc_runtime.children import Children, Setup
from orc_runtime.cycle import Cycle
from orc_runtime.process import CycleProcess
from orc_runtime.recorder.process import Recorder
from orc_runtime.remote import Arguments, Request
from orc_runtime.timing import loop_timing

RIVAL_MARGIN = 2.0  # s by which the uptime in a machine_state may be out of date
PROVING_TIME = 0.5  # s for which `arm` waits for the watchdog relay
WARN_OVERRUNS = 0.01  # of the cycles


class HardwareNode(OrcLifecycleNode):
    def __init__(self, composed: bool = False, host: Callable[[Setup], None] | None = None) -> None:
        super().__init__("hardware")
        self.settings = settings = parameters.declare_settings(self, HardwareSettings, live=["run_until"])
        self.set_up(settings)
        self.autostart = settings.autostart
        limits = self.limits
        Supervisor(self.machine, limits)  # refuses limits that do not fit the machine
        self.children = children = Children(
            self.machine, settings, limits, self.get_namespace(), composed, BACK_ENDS[settings.hardware], host
        )
        self._cycle = children.hardware
        self.state = states.DISARMED
        self._values = dict.fromkeys(
            ("reason", "obstacle", "black_box", "recording_error", "interface"), ""
        ) | {
            "hardware": settings.hardware,
            "loop": "composed" if composed else "split",
            "simulated": settings.simulated,
            "fingerprint": self.machine.fingerprint,
            "cycle_pid": children.cycle_pid,
            "recorder_pid": children.recorder_keeper.pid,
            "controller_answers": composed,
            "active": False,
            "arming": 0,
            "instance": secrets.token_hex(8),
        }
        self._channels: dict[str, float] = {}
        self._arm_once = settings.arm_on_start and settings.hardware == "plant"
        self._activity, self._active_at, self._closing = 0, 0.0, False

        samples = SampleStream(self, children, settings.simulated)
        self._commands = None if composed else CommandStream(self, children)
        self._journal = None if composed else JournalRelay(self, children.recorder)
        self.workers += [samples.relay, self._commands.relay] if self._commands else [samples.observe]
        self._state_topic = self.create_publisher(DiagnosticStatus, "machine_state", topics.LATEST)
        if settings.hardware != "controller_manager":  # a manager that restarts would load ours for its own
            self.create_publisher(String, "robot_description", topics.LATEST).publish(
                String(data=self.machine.urdf)
            )
        self.create_publisher(String, "walls", topics.LATEST).publish(
            String(data=limits.walls.model_dump_json())
        )
        self._machine_states = Inbox(self, DiagnosticStatus, "machine_state", topics.HISTORY)
        self._born = time.monotonic()
        self.offer("arm", self._arm)
        self.offer("disarm", lambda: self._request(Cycle.disarm))
        self.offer("stop", lambda: self._request(Cycle.stop, "by the stop service"))
        self.offer("reset", lambda: self._request(CycleProcess.reset))
        parameters.on_change(self, self._change)

    def configure(self) -> None:
        self.children.recorder.call(Recorder.open)
        for warning in self._cycle.call(CycleProcess.configure):
            self.get_logger().warning(warning)

    def activate(self) -> None:
        self._values["interface"] = self._cycle.call(CycleProcess.activate)
        self.get_logger().info(f"{self.settings.hardware} is active and {self.state}")

    def deactivate(self) -> None:
        self._request(Cycle.deactivate)

    def cleanup(self) -> None:
        self._request(CycleProcess.cleanup)

    def tick(self) -> None:
        rings = self.children.rings
        rings.seen[0] = rings.outputs.count
        self._take_events()
        self._update(active=self.active)
        if self._journal:
            self._journal.relay()
        if self._cycle.ended and not self._closing:
            raise RunError("the cycle's process has ended; the valves are left to the terminals' watchdog")
        self._watch_activity(int(rings.activity[0]))
        self._watch_recorder()
        self._yield_to_rival()
        if self._commands:
            self._update(
                controller_answers=time.monotonic() - self._commands.heard_at < self.settings.timeout
            )
        if self._arm_once and self.active:
            with suppress(RunError):  # until the controller is there
                self._arm()
        super().tick()

    def close(self, reason: str) -> None:
        self._closing = True
        self.children.end_cycle(reason)

    def finish(self) -> None:
        if self._journal:
            self._journal.relay()
        self._take_events()
        self.children.recorder_keeper.end()

    def diagnose(self) -> list[Any]:
        values = {"state": self.state, **self._values, "uptime": int(time.monotonic() - self._born)}
        doubtful = values["obstacle"] or values["recording_error"]
        level = DiagnosticStatus.WARN if doubtful else DiagnosticStatus.OK
        message = f"{self.state}: {doubtful}" if doubtful else self.state
        if self.state == states.STOPPED:
            level, message = DiagnosticStatus.ERROR, f"stopped: {values['reason']}"
        self._state_topic.publish(topics.status(self.get_fully_qualified_name(), self.state, values, level))

        timing = loop_timing(
            self.children.rings, self.machine.sensors.sample_time, self.settings.timing_window
        )
        late = timing.get("window_overruns", 0) > WARN_OVERRUNS * timing.get("window_cycles", 0)
        late &= not (self.settings.simulated and self.settings.lockstep)
        verdict = ("many cycles are late", DiagnosticStatus.WARN) if late else ("ok", DiagnosticStatus.OK)
        return [
            self.diagnosis("safety", message, values, level),
            self.diagnosis("loop timing", verdict[0], timing, verdict[1]),
            *(
                [self.diagnosis("extra channels", "ok", self._channels, DiagnosticStatus.OK)]
                if self._channels
                else []
            ),
        ]

    def publish_diagnostics(self) -> None:
        data = serialize_message(super().publish_diagnostics())
        for stamp in self.children.rings.samples.last(1)["stamp"].tolist():
            details = {
                "topic": "/diagnostics",
                "message_type": "diagnostic_msgs/msg/DiagnosticArray",
                "data": data,
            }
            self.children.recorder.post(Recorder.relay, stamp, "message", details)

    def _arm(self) -> str:
        self.require_awake()
        if not self._values["controller_answers"]:
            raise RunError("cannot arm: no controller answers on valve_commands; is it active?")
        deadline = time.monotonic() + PROVING_TIME
        while True:
            self.children.rings.seen[0] = self.children.rings.outputs.count  # no tick runs meanwhile
            try:
                self._request(Cycle.arm)
                break
            except RunError as error:
                if states.PROVING not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        return f"{states.ARMED} {self._values['arming']}"

    def _request(
        self, method: Request[Arguments, None], *arguments: Arguments.args, **keywords: Arguments.kwargs
    ) -> str:
        try:
            self._cycle.call(method, *arguments, **keywords)
        finally:
            self._take_events()
        self._arm_once = False
        return self.state

    def _change(self, values: Mapping[str, Any]) -> None:
        if "run_until" in values:
            changed = parse_settings(HardwareSettings, {"run_until": values["run_until"]}, "hardware")
            self._cycle.call(CycleProcess.run_until, changed.run_until)

    def _take_events(self) -> None:
        for event in (*self._cycle.events(), *self.children.recorder.events()):
            if event.kind == "state":
                self._enter(**event.details)
            elif event.kind == states.CHANNELS:
                self._channels = event.details
            elif event.kind != "fault":
                self._update(**event.details)

    def _enter(self, state: str, reason: str, **values: Any) -> None:
        self.state, self._arm_once = state, False
        self._values |= {"reason": reason, **values}
        self._active_at = time.monotonic()
        if reason and not self._closing:
            self.get_logger().error(f"{state}: {reason}")
        else:
            self.get_logger().info(f"{state}: {reason}" if reason else state)
        self._update(obstacle=self._values["obstacle"] if state == states.STOPPED else "", force=True)

    def _update(self, force: bool = False, **values: Any) -> None:
        if force or any(self._values[key] != value for key, value in values.items()):
            self._values |= values
            self.publish_diagnostics()

    def _yield_to_rival(self) -> None:
        """Two machines in one namespace would both follow every goal, so the younger one ends."""
        age = time.monotonic() - self._born
        for values in map(topics.values_of, self._machine_states.drain()):
            uptime = values.get("uptime", "")[:12]
            older = uptime.isdecimal() and int(uptime) > age - RIVAL_MARGIN
            if older and values.get("instance") != self._values["instance"]:
                raise RunError(
                    f"another machine runs in the namespace {self.get_namespace()}; choose another"
                )

    def _watch_recorder(self) -> None:
        keeper = self.children.recorder_keeper
        if not self._closing and (trouble := keeper.look()):
            self.get_logger().warning(trouble)
            self._update(recording_error=trouble, recorder_pid=keeper.pid)
        self._update(recorder_pid=keeper.pid)

    def _watch_activity(self, activity: int) -> None:
        now = time.monotonic()
        if activity != self._activity:
            self._activity, self._active_at = activity, now
        elif self.state == states.ARMED and now - self._active_at > self.settings.timeout:
            reason = "the cycle's process is frozen"
            self._cycle.post(Cycle.stop, reason)  # for when it wakes
            self._enter(states.STOPPED, reason)


def _nodes() -> Iterator[HardwareNode]:
    yield HardwareNode()


def main() -> None:
    run(_nodes)


if __name__ == "__main__":
    main()
