"""The controller node: trajectories, live gains and estimates around a Pilot, here or in the cycle."""

import importlib.util
import json
import pickle
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String

from orc_bringup.nodes import goals, journal, parameters, topics
from orc_bringup.nodes.base import Interval, OrcLifecycleNode
from orc_bringup.nodes.heartbeats import Heartbeats
from orc_bringup.nodes.inbox import Inbox
from orc_bringup.nodes.intake import TrajectoryIntake
from orc_bringup.nodes.responder import Responder
from orc_bringup.nodes.running import run
from orc_bringup.nodes.streams import StepStream
from orc_bringup.nodes.tool import ToolInterface
from orc_bringup.settings import ControllerSettings
from orc_controller.controller import gain_values, same_structure
from orc_controller.estimates import estimates_to_text, load_estimates, save_estimates
from orc_controller.gains import Gains, gain_declarations, load_gains
from orc_controller.safety import Supervisor
from orc_controller.trajectory import Planner
from orc_description.errors import InputError, OrcError, RunError
from orc_runtime.children import Children
from orc_runtime.handover import Handover
from orc_runtime.pilot import Pilot, PilotStatus
from orc_runtime.remote import Remote
from orc_runtime.ringing import RINGING, describe_ringing
from orc_runtime.states import LOAD, NANOSECONDS, Event

GAINS, FORMAT = "gains.", "gains_format."
STATE_INTERVAL = 0.04  # s
FAREWELL_TIME = 0.3  # s in which a controller that is being ended tries to stop the machine


class ControllerNode(OrcLifecycleNode):
    def __init__(self, children: Children | None = None) -> None:
        """With the hardware node's `children` the loop is composed, and without them split."""
        super().__init__("controller")
        self.settings = settings = parameters.declare_settings(self, ControllerSettings)
        self.set_up(settings)
        self.autostart = settings.autostart
        Supervisor(self.machine, self.limits)  # refuses limits that do not fit the machine
        self._gains = self._declare_gains()
        self.status: PilotStatus | None = None
        self.refusals: deque[dict[str, str]] = deque(maxlen=1000)
        self._state_interval, self._answered = Interval(STATE_INTERVAL), ""
        self._planners, self._watched_clients = Heartbeats(settings.timeout), Heartbeats(settings.timeout)

        steps = StepStream(self)
        self.intake = TrajectoryIntake(self)
        self.pilot: Remote | Responder
        if children:
            self.pilot, self.slots = children.controller, children.rings.slots
            self.workers += [self.intake.work, lambda: steps.observe(children)]
        else:
            self.pilot = Responder(self, steps, settings.timeout)
            self.slots = self.pilot.slots
            self.workers += [self.intake.work, self.pilot.respond]
        self._tool = ToolInterface(self)
        self.workers.append(self._tool.steer)
        self._goals = goals.GoalReporter(self)
        self._state_topic = self.create_publisher(DiagnosticStatus, "controller_state", topics.LATEST)
        self._estimates = self.create_publisher(JointState, "estimates", topics.STREAM)
        self._events = self.create_publisher(String, journal.TOPIC, topics.HISTORY)
        self._heartbeats = Inbox(self, String, goals.HEARTBEAT_TOPIC, topics.GOALS)
        self._client_heartbeats = Inbox(self, String, goals.CLIENT_HEARTBEAT_TOPIC, topics.GOALS)
        self._machine_states = Inbox(self, DiagnosticStatus, "machine_state", topics.LATEST)
        self.create_subscription(Float64, "speed_scale", self._set_speed_scale, 1)
        self.offer("pause", lambda: self.pilot.call(Pilot.pause))
        self.offer("resume", lambda: self.pilot.call(Pilot.resume))
        self.offer("cancel", lambda: self.pilot.call(Pilot.cancel))
        self.offer("save_estimates", self._save_estimates)
        self.offer("load_estimates", self._load_estimates)
        parameters.on_change(self, self._change_gains)
        self._action: Any = None
        if importlib.util.find_spec("control_msgs"):
            from orc_bringup.nodes.action import TrajectoryAction

            self._action = TrajectoryAction(self)

    def configure(self) -> None:
        Planner(self.machine)  # compiles what the check of a trajectory needs
        arguments = self.machine, self.settings.law, self._gains, self.limits, self.settings.quiet
        self.pilot.call(Handover.configure, pickle.dumps(arguments))
        if self.settings.estimates and Path(self.settings.estimates).exists():
            self.get_logger().info(self._load_estimates())
        elif self.settings.estimates:
            self.get_logger().warning(f"{self.settings.estimates} does not exist yet; starting cold")
        self.status = self.pilot.call(Pilot.status)

    def activate(self) -> None:
        self.pilot.call(Pilot.enable)

    def deactivate(self) -> None:
        self.pilot.call(Pilot.disable)

    def tick(self) -> None:
        answered = self.intake.answered  # read first, so that the state is at least as new
        news = self._take_events() or answered != self._answered
        if self.status and (self._state_interval.due() or news):
            with suppress(RunError):  # the hardware node says what is wrong with the cycle
                rang, asked_at = self.status.ringing.keys(), time.time()
                self.status, self._answered = self.pilot.call(Pilot.status), answered
                if not self.status.engaged:
                    self.intake.clock_step.note_disarmed()
                self._watch_peers(self.status)
                self._publish_state(self.status, asked_at)
                if self.status.ringing.keys() != rang:
                    self.publish_diagnostics()
        super().tick()

    def close(self, reason: str) -> None:
        if isinstance(self.pilot, Responder) and self.status and self.status.engaged:
            self.pilot.fault_sent.clear()
            self.pilot.call(Pilot.disable, f"the controller node: {reason}")
            self.pilot.fault_sent.wait(FAREWELL_TIME)

    def finish(self) -> None:
        self._take_events()

    def diagnose(self) -> list[Any]:
        status = self.status
        values = {"law": self.settings.law, "gain_scale": self._gains.scale, "goal": status and status.goal}
        if status and status.fault:
            return [self.diagnosis("control", status.fault, values, DiagnosticStatus.ERROR)]
        if status and status.ringing:
            values |= {f"{joint}/ringing_frequency": hertz for joint, hertz in status.ringing.items()}
            message = f"ringing: {describe_ringing(status.ringing)}"
            return [self.diagnosis("control", message, values, DiagnosticStatus.WARN)]
        return [self.diagnosis("control", self._activity(), values)]

    def _activity(self) -> str:
        if not (self.active and self.status and self.status.engaged):
            return "waiting" if self.active else "inactive"
        return "paused" if self.status.paused else "holding" if self.status.goal is None else "following"

    def _publish_state(self, status: PilotStatus, asked_at: float) -> None:
        values = {
            "active": self.active,
            "engaged": status.engaged,
            "time": status.stamp / NANOSECONDS,
            "fault": status.fault,
            "ringing": describe_ringing(status.ringing),
            "goal": status.goal,
            "braking": status.braking,
            "contact_force": status.contact_force,
            "answered": self._answered,
            "epoch": status.epoch.name,
            "epoch_cause": status.epoch.cause,
            "epoch_began": status.epoch.since - time.monotonic() + time.time(),
            "system_time": asked_at,
            "planners": " ".join(self._planners.heard(time.monotonic())),
            "clients": " ".join(self._watched_clients.heard(time.monotonic())),
            **{name: getattr(status, name) for name in ("progress", "duration", "rate", "speed_scale")},
            "reference": status.reference.position.tolist(),
            "machine_state": status.machine_state,
            "fingerprint": self.machine.fingerprint,
        }
        self._state_topic.publish(topics.status(self.get_fully_qualified_name(), self._activity(), values))
        if self._action:
            self._action.follow(status)

    def _watch_peers(self, status: PilotStatus) -> None:
        now = time.monotonic()
        for message in self._heartbeats.drain():
            self._planners.hear(message.data, now)
        if loss := self._planners.loss_of(goals.Mark.parse(status.goal or "").planner, now):
            self.pilot.call(Pilot.brake, loss)
        for message in self._client_heartbeats.drain():
            self._watched_clients.hear(message.data, now)
        if self._watched_clients.any_lost(now):
            reason = f"a client was silent for {self.settings.timeout:g} s"
            self.pilot.call(Pilot.cancel, reason)  # also what it has sent and is not yet running
            if status.goal is not None:
                self.pilot.call(Pilot.brake, f"{reason} in mid-move")
        for message in self._machine_states.drain():
            if topics.values_of(message).get("fingerprint") not in (None, self.machine.fingerprint):
                raise InputError("the controller and the hardware node were given different URDFs")

    def _take_events(self) -> bool:
        """Returns whether a goal's state has changed, or a joint has begun to ring."""
        refusals = [Event(0, "goal", self.refusals.popleft()) for _ in range(len(self.refusals))]
        events = [*self.pilot.events(), *refusals]
        for stamp, kind, details in events:
            if kind == "goal":
                self._goals.report(
                    goals.Mark.parse(details["goal"]).goal, details["state"], details["reason"]
                )
                if self._action:
                    self._action.conclude(**details)
            elif kind == LOAD:
                self._tool.take_load(stamp, details)
            elif kind == "estimates":
                message = JointState(name=list(details), effort=list(details.values()))
                topics.set_time(message.header.stamp, stamp)
                self._estimates.publish(message)
            else:
                if kind == "reset":
                    self._tool.scale.forget_motion()
                if kind == RINGING:
                    ringing = describe_ringing({details["joint"]: details["frequency"]})
                    self.get_logger().warning(f"ringing: {ringing}; the controller backs it off")
                self._events.publish(journal.event_message(Event(stamp, kind, details)))
        return any(event.kind in ("goal", RINGING) for event in events)

    def _set_speed_scale(self, message: Any) -> None:
        try:
            self.pilot.call(Pilot.set_speed_scale, message.data)
        except OrcError as error:
            self.warn_seldom(f"refused: {error}")

    def _declare_gains(self) -> Gains:
        """Those derived from the URDF, then the gains file's, then those given as parameters."""
        given = parameters.given_parameters(self)
        law, path = self.settings.law, self.settings.gains_file
        header = {
            name.removeprefix(FORMAT): value for name, value in given.items() if name.startswith(FORMAT)
        }
        of_file = load_gains(self.machine, law, path) if path else None
        gains = load_gains(self.machine, law, header | _gains_among(given), of_file, "parameters: gains")
        for declaration in gain_declarations(gains):
            parameters.declare(self, declaration, GAINS)
        return gains

    def _change_gains(self, values: Mapping[str, Any]) -> None:
        if changes := _gains_among(values):
            if empty := [name for name, value in changes.items() if value is None]:
                raise InputError(f"gains: {empty[0]}: expected a value")
            gains = self._gains.with_values(changes)
            if self.status and same_structure(gains, self._gains):
                packed = gain_values(self.machine, gains).tobytes()
                self.pilot.call(Handover.take_gains, packed, json.dumps(gains.flat()).encode())
            elif self.status:
                self.pilot.call(Handover.rebuild, pickle.dumps(gains))
            self._gains = gains

    def _estimates_path(self) -> Path:
        if not self.settings.estimates:
            raise RunError("no file is set; start the controller with the parameter `estimates`")
        return Path(self.settings.estimates)

    def _save_estimates(self) -> str:
        path = self._estimates_path()
        if path.exists():
            load_estimates(path, self.machine)  # only this machine's own estimates are replaced
        save_estimates(path, self.machine, self.pilot.call(Pilot.snapshot))
        return f"saved the estimates to {path}"

    def _load_estimates(self) -> str:
        snapshot = load_estimates(self._estimates_path(), self.machine)
        plain = {name: values.tolist() for name, values in snapshot.items()}
        self.pilot.call(Pilot.restore, plain, estimates_to_text(self.machine, snapshot))
        return f"loaded the estimates from {self._estimates_path()}"


def _gains_among(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(GAINS): value for name, value in values.items() if name.startswith(GAINS)}


def _nodes() -> Iterator[ControllerNode]:
    yield ControllerNode()


def main() -> None:
    run(_nodes)


if __name__ == "__main__":
    main()
