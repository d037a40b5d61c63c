"""Runs the controller for exactly as long as the machine is armed, in either kind of loop."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from orc_controller.safety import Cause, SafetyLimits
from orc_description.errors import InputError, RunError
from orc_description.lifecycle import ReturnType
from orc_description.machine import Machine
from orc_description.signals import Array, Measurement, Reference
from orc_runtime import states
from orc_runtime.epochs import Epoch, Epochs, outdated
from orc_runtime.remote import request
from orc_runtime.ringing import RINGING, RingingOnsets
from orc_runtime.states import NANOSECONDS, Event

if TYPE_CHECKING:
    from orc_controller.controller import Controller
    from orc_controller.engine import Snapshot
    from orc_controller.gains import Gains
    from orc_controller.interface import ControllerInterface
    from orc_controller.trajectory import CheckedTrajectory, TrajectoryFollower

ESTIMATES_STEPS = 100  # between two reports of the estimates
LOAD_INTERVAL = NANOSECONDS // 50  # between two reports of the force on the tool
TWIST_LIFE = 0.2  # s
LONGEST_BRAKING = 2 * NANOSECONDS  # a stop from full speed takes 0.85 s
SETTLING = 3 * NANOSECONDS // 10  # at rest after braking, in which the law damps the sway
# After any other stop, the controller may have learnt from a broken sensor or a blocked joint.
_HARMLESS = (
    states.DISARMED,
    *(f"{states.STOPPED} by {cause.value}" for cause in (Cause.REQUESTED, Cause.EMERGENCY_STOP)),
)


class Step(NamedTuple):
    reference: Reference
    voltage: Array
    period: float  # s


class PilotStatus(NamedTuple):
    engaged: bool
    machine_state: str
    stamp: int  # ns, of the last sample
    fault: str | None
    goal: str | None
    progress: float  # s along the goal's trajectory
    duration: float  # s
    rate: float  # at which `progress` runs
    paused: bool
    speed_scale: float
    reference: Reference
    position: Array  # rad, as measured
    ringing: dict[str, float]  # Hz, by each joint that the controller's guard holds backed off
    epoch: Epoch
    braking: str | None
    contact_force: float = 0.0  # N, with which the tool is to press


class Pilot:
    """Call everything from one thread. Events tell the goals' fates and all that a replay must repeat."""

    def __init__(self, on_event: Callable[[Event], None] = lambda event: None) -> None:
        self.enabled = False  # the controller node is active
        self.fault: str | None = None  # why it gave up during this arming
        self.braking: str | None = None  # why it is about to
        self._on_event = on_event
        self._interface: ControllerInterface | None = None
        self._state = states.DISARMED
        self._stamp = 0
        self._stepped: int | None = None  # the stamp of the last step of this arming
        self._after_steps = self._steps = self._period = self._gives_up_at = 0
        self._load_steps = 1
        self._planned_contacts: tuple[str, deque[tuple[float, dict[str, Any] | None]]] = "", deque()
        self._pressing_for: str | None = None  # the goal whose plan has set the present contact
        self._most_force: float | None = None
        self._onsets, self._epochs = RingingOnsets(), Epochs()

    @property
    def configured(self) -> bool:
        return self._interface is not None

    @property
    def in_closed_loop(self) -> bool:
        return states.closes_loop(self._state)

    @property
    def interface(self) -> "ControllerInterface":
        if self._interface is None:
            raise RunError("the controller is not configured")
        return self._interface

    def configure(
        self,
        machine: Machine,
        law: str = "orc",
        gains: "Gains | None" = None,
        limits: SafetyLimits | None = None,
        quiet: bool = True,
    ) -> None:
        """Compiles. Configuring again keeps the first call's controller."""
        from orc_controller.interface import ControllerInterface

        if self._interface is None:
            if self.in_closed_loop:
                raise RunError("the controller cannot be configured while the machine is armed")
            interface = ControllerInterface(machine, law, gains, limits, quiet)
            interface.on_configure()
            self._interface, self._period = interface, states.period_of(machine)
            self._load_steps = max(round(LOAD_INTERVAL / self._period), 1)
            self._most_force = limits.max_tool_force if limits else None
            self._record("gains", values=interface.controller.gains.flat(), law=law, new=True)

    @request()
    def enable(self) -> None:
        self.enabled, self.fault = self.interface is not None, None

    @request(safe_when_late=True)
    def disable(self, reason: str = "the controller was deactivated") -> None:
        self.fail(reason)
        self.enabled = False

    @request(safe_when_late=True)
    def fail(self, reason: str) -> None:
        """Give up, so that the machine is stopped with `reason`."""
        if self._interface and self._interface.active:
            self.fault = reason
            self._disengage(reason, keep_estimates=True)

    @request(safe_when_late=True)
    def brake(self, reason: str) -> None:
        """Come to rest on the path, take no further goal, and then give up."""
        if self._interface and self._interface.goal_id is None and not self.braking:
            self.fail(reason)
        elif self._interface and not self.braking:
            self.braking, self._gives_up_at = reason, self._stamp + LONGEST_BRAKING
            self.cancel(reason)

    def update(self, stamp: int, state: str, measurement: Measurement) -> Step | None:
        """Answer one sample, if there is a loop to close and the sample is new."""
        interface, paused = self._interface, state.endswith(states.PAUSED)
        state = state.removesuffix(states.PAUSED)
        if state != self._state or stamp < self._stamp:
            reason = f"the machine is {state}" if state != self._state else "time went backward"
            self._disengage(reason, keep_estimates=state in _HARMLESS)
            self._state, self.fault = state, None
        self._stamp = stamp
        if interface is None:
            return None
        interface.measurement = measurement
        if not interface.active and not self._engage(interface):
            return None
        if paused or stamp == self._stepped:
            return None
        period = (self._period if self._stepped is None else stamp - self._stepped) / NANOSECONDS
        if self._planned_contacts[1] or self._pressing_for:
            self._follow_planned_contacts(interface.follower)
        outcome = interface.update(stamp / NANOSECONDS, period)
        step = Step(interface.tracked, interface.voltage, period)
        self._stepped, self._after_steps = stamp, stamp + 1
        if self._steps % ESTIMATES_STEPS == 0:
            self._on_event(Event(stamp, "estimates", interface.controller.estimates()))
        if self._steps % self._load_steps == 0 and interface.controller.feels:
            self._report_load(interface.controller)
        self._steps += 1
        for details in self._onsets.new(interface.controller):
            self._on_event(Event(stamp, RINGING, details))
        if outcome is ReturnType.ERROR:
            self.fail(f"controller fault: {interface.controller.fault}")
        if interface.follower.events:
            self._report_goals()
            self._gives_up_at = min(self._gives_up_at, stamp + SETTLING)
        if self.braking and stamp >= self._gives_up_at:
            self.fail(self.braking)
        return step

    def follow(
        self,
        checked: "CheckedTrajectory",
        goal: str = "",
        stamp: int = 0,
        state: str | None = None,
        epoch: str | None = None,
    ) -> bool:
        """Start a trajectory at `stamp` (0: with the next step), if `state` and `epoch` still hold."""
        if epoch not in (None, self._epochs.present.name):
            self._report_goal(goal, "aborted", outdated(self._epochs.present.cause))
            return False
        self._require_engaged()
        if state not in (None, self._state):
            raise InputError("the machine was disarmed or stopped while the trajectory was being checked")
        if self.interface.goal_id != self.interface.follower.goal_id:
            raise InputError("the tool is being steered")
        next_step = self._stamp + self._period * (self._stamp == self._stepped)
        accepted = self.interface.follower.start(
            checked, goal, (stamp - next_step) / NANOSECONDS if stamp else 0.0
        )
        self._report_goals()
        return accepted

    @request(safe_when_late=True)
    def cancel(self, reason: str = "cancelled", goal: str | None = None) -> None:
        """Without a `goal`, also those that are still on their way."""
        if goal is None:
            self._epochs.end_goals("cancel")
        if goal in (None, self.interface.goal_id):
            self.interface.cancel(reason)
        if goal is None and self.interface.controller.contact and not self.braking:
            self._planned_contacts[1].clear()
            self._press(None)

    @request(patience=TWIST_LIFE)
    def steer(self, twist: list[float], frame: str) -> None:
        """Linear, then angular speeds in the frame base, tool or boom."""
        obeyed = self.interface.steer(twist, frame, self._stamp / NANOSECONDS)
        if self.braking:
            self.interface.cancel(self.braking)
        if any(twist):
            self._require_engaged()
        if not obeyed and any(twist):
            raise RunError(
                "the twists began before the last arming or stop; send a zero twist, or pause them"
            )

    @request()
    def set_contact(self, contact: dict[str, Any] | None, sent: float = math.inf) -> None:
        """The fields of a Contact. `sent` is the time of its sending on the steady clock."""
        if contact is not None:
            self._require_engaged()
            if sent < self._epochs.present.since:
                raise RunError(outdated(self._epochs.present.cause))
            self._check_force(contact)
        self._press(contact)

    @request()
    def plan_contacts(self, goal: str, changes: list[tuple[float, dict[str, Any] | None]]) -> None:
        """From each of these times along the trajectory of `goal`, and for no longer than that runs."""
        if not self.interface.controller.feels:
            raise InputError("a contact needs the law `orc` with its default preset")
        for _, contact in changes:
            self._check_force(contact)
        self._planned_contacts = goal, deque(changes)

    @request()
    def zero_force(self) -> None:
        self._require_engaged()
        self.interface.controller.zero_force()

    @request(safe_when_late=True)
    def pause(self) -> None:
        self._require_engaged()
        self.interface.follower.pause()

    @request()
    def resume(self) -> None:
        self.interface.follower.resume()

    @request()
    def set_speed_scale(self, scale: float) -> None:
        self.interface.follower.set_speed_scale(scale)

    def set_gains(self, gains: "Gains") -> None:
        self.interface.controller.set_gains(gains)
        self._record("gains", values=self.interface.controller.gains.flat(), law=self.interface.law)

    def take_gains(self, values: Array, flat: Mapping[str, Any]) -> None:
        """See `Controller.take_gains`."""
        self.interface.controller.take_gains(values, flat)
        self._record("gains", values=flat, law=self.interface.law)

    @request()
    def snapshot(self) -> "Snapshot":
        return self.interface.controller.snapshot()

    @request()
    def restore(self, snapshot: Mapping[str, ArrayLike], text: str) -> None:
        """`text` is the same snapshot as recordings hold it; making it would take too long here."""
        if self.interface.active:
            raise RunError("estimates can be loaded only while the machine is disarmed")
        self.interface.controller.restore(snapshot)
        self._record("restore", estimates=text)

    @request()
    def status(self) -> PilotStatus:
        interface, follower = self.interface, self.interface.follower
        return PilotStatus(
            engaged=interface.active,
            machine_state=self._state,
            stamp=self._stamp,
            fault=self.fault,
            goal=interface.goal_id,
            progress=follower.time,
            duration=follower.trajectory.duration if follower.trajectory else 0.0,
            rate=follower.rate,
            paused=follower.paused,
            speed_scale=follower.speed_scale,
            reference=interface.reference,
            position=interface.measurement.position.copy(),
            ringing=interface.controller.ringing,
            epoch=self._epochs.present,
            braking=self.braking,
            contact_force=contact.force if (contact := interface.controller.contact) else 0.0,
        )

    def _require_engaged(self) -> None:
        if not self.interface.active:
            idle = f"the machine is {self._state}" if self.enabled else "the controller is not active"
            raise RunError(self.fault or idle)
        if self.braking:
            raise RunError(f"the machine is stopping: {self.braking}")

    def _engage(self, interface: "ControllerInterface") -> bool:
        if self.enabled and not self.fault and self.in_closed_loop:
            try:
                interface.on_activate()
                self._epochs.arm()
            except RunError as error:
                self.fault = f"controller fault: {error}"
            self._stepped = None
        return interface.active

    def _disengage(self, reason: str, keep_estimates: bool) -> None:
        if self._interface and self._interface.active:
            self._interface.on_deactivate(reason, keep_estimates)
            self._epochs.end_goals("stop")
            self.braking = self._pressing_for = None
            self._record("reset", keep_estimates=keep_estimates)
            self._report_goals()

    def _check_force(self, contact: dict[str, Any] | None) -> None:
        if contact and contact["force"] >= (self._most_force or math.inf):
            raise InputError(f"the force of {contact['force']:g} N is not below max_tool_force")

    def _follow_planned_contacts(self, follower: "TrajectoryFollower") -> None:
        goal, changes = self._planned_contacts
        if self._pressing_for not in (None, follower.goal_id):
            self._press(None)
        elif follower.goal_id == goal and changes and changes[0][0] <= follower.time:
            self._press(contact := changes.popleft()[1])
            self._pressing_for = goal if contact else None

    def _press(self, contact: dict[str, Any] | None) -> None:
        from orc_controller.tool.contact import Contact

        self.interface.controller.set_contact(None if contact is None else Contact.model_construct(**contact))
        self._pressing_for = None
        self._record(states.CONTACT, contact=contact)

    def _report_load(self, controller: "Controller") -> None:
        sample = [each.tolist() for each in controller.load_sample]
        self._on_event(
            Event(self._stamp, states.LOAD, {"force": controller.tool_force.tolist(), "sample": sample})
        )

    def _report_goals(self) -> None:
        events = self.interface.follower.events
        while events:
            event = events.popleft()
            self._report_goal(event.goal_id, event.status.value, event.reason)

    def _report_goal(self, goal: str, state: str, reason: str) -> None:
        self._on_event(Event(self._stamp, "goal", {"goal": goal, "state": state, "reason": reason}))

    def _record(self, kind: str, **details: Any) -> None:
        self._on_event(Event(self._after_steps, kind, details))
