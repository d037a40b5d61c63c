"""One cycle of the loop: read, update, supervise, write. It is the only one, and needs no ROS."""

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from orc_controller.safety import SafetyLimits, State, Supervisor
from orc_description.errors import RunError
from orc_description.signals import Array
from orc_hardware.system import SystemInterface
from orc_runtime import states
from orc_runtime.remote import BUS_TIME, request
from orc_runtime.rings import Rings
from orc_runtime.states import NANOSECONDS, Event

if TYPE_CHECKING:
    from orc_runtime.pilot import Pilot

LONG_RECOVERY = 0.02  # s, in which a swinging arm moves on unseen
CHANNELS_INTERVAL = NANOSECONDS // 10
PARKING_CYCLES = 5  # of zeros before deactivating, so that a lost frame cannot leave a valve open


class Cycle:
    """With a `pilot`, `step` closes the loop. Without, commands come through `answer` before `write`.

    Call everything from one thread. Requests that cannot be met raise a RunError with the reason.
    """

    def __init__(
        self,
        system: SystemInterface,
        limits: SafetyLimits | None = None,
        pilot: "Pilot | None" = None,
        rings: Rings | None = None,
        on_event: Callable[[Event], None] = lambda event: None,
        supervisor: Supervisor | None = None,
    ) -> None:
        self.system, self.pilot = system, pilot
        self.supervisor = supervisor or Supervisor(system.machine, limits)
        self.period = states.period_of(system.machine)  # ns
        self.stamp = 0  # ns, of the sample that is read next or being answered
        self.state = states.DISARMED  # as samples carry it
        self.active = False
        self.writing_time = 0.0  # s in the back end's last `write`, where a simulation steps its plant
        self._rings, self._on_event = rings, on_event
        self._zeros = np.zeros(len(system.machine.joints))
        self._unknown = self._zeros + np.nan, np.full(3, np.nan)
        self._no_sway = np.full(len(system.machine.sway_sensors), np.nan)
        self._armings = self._armed_at = 0
        self._asked = False
        self._answered, self._command = -self.period, self._zeros
        self._reference: Array | None = None
        self._reported = State.DISARMED

    def configure(self) -> None:
        self.system.on_init()
        self.system.on_configure()

    def activate(self) -> None:
        self.system.on_activate()
        self.active = True

    @request(patience=BUS_TIME, safe_when_late=True)
    def deactivate(self) -> None:
        """Shuts the valves before anything else."""
        self.disarm()
        if self.active:
            self.active = False
            for _ in range(PARKING_CYCLES):
                self.system.voltage[:], self.system.valve_enable = 0.0, False
                self.system.write(self.stamp / NANOSECONDS, self.period / NANOSECONDS)
            self.system.on_deactivate()

    @request()
    def arm(self) -> None:
        """The controller starts from the next sample."""
        if not self.active:
            raise RunError("cannot arm: the hardware is not active")
        if self.armed and self.supervisor.state is State.ARMED:
            return
        if self.pilot and not self.pilot.enabled:
            raise RunError("cannot arm: the controller is not active")
        self.supervisor.arm()
        self._armings, self._armed_at = self._armings + 1, self.stamp
        self._answered, self._command, self._reference = self.stamp - self.period, self._zeros, None
        self._report()

    @request(safe_when_late=True)
    def disarm(self) -> None:
        self.supervisor.disarm()
        self._report()

    @request(safe_when_late=True)
    def stop(self, reason: str, fault: bool = True) -> None:
        """Latch a stop. Only a `fault` counts as one in recordings."""
        self.supervisor.stop(reason)
        self._report(fault)

    @request(safe_when_late=True)
    def stop_if_armed(self, reason: str, stamp: int | None = None) -> None:
        """For a failure elsewhere. One that belongs to a sample from before the last arming is ignored."""
        if self.supervisor.state is State.ARMED and (stamp is None or stamp >= self._armed_at):
            self.stop(reason)

    def brake(self, reason: str) -> None:
        """For a failure that leaves the sensors and the law sound: come to rest on the path, then stop."""
        if self.pilot and self.armed:
            self.pilot.brake(reason)
        if not self.braking:
            self.stop_if_armed(reason)

    @property
    def braking(self) -> bool:
        return self.armed and self.pilot is not None and self.pilot.braking is not None

    def reset(self) -> None:
        if self.supervisor.state is State.STOPPED:
            began = perf_counter()
            self.system.recover()
            if perf_counter() - began > LONG_RECOVERY:
                self.supervisor.forget_motion()
            self.step()  # the supervisor judges by its last cycle
            self.supervisor.reset()
            self._report()

    def answer(self, stamp: int, voltage: Array, reference: Array | None) -> None:
        """The command for the sample of `stamp`, and the angles that it tracks."""
        if self._answered < stamp <= self.stamp:
            self._answered, self._command, self._reference = stamp, voltage, reference

    @property
    def awaits_answer(self) -> bool:
        return self.armed and self.system.status.fresh and self._answered != self.stamp

    @property
    def armed(self) -> bool:
        return self._reported is State.ARMED

    def step(self, overrun: bool = False, periods: float = 1.0) -> None:
        self.read()
        self.write(overrun, periods)

    def read(self, paused: bool = False) -> None:
        """Take a sample, and let the pilot answer it."""
        system, pilot, rings, stamp = self.system, self.pilot, self._rings, self.stamp
        system.read(stamp / NANOSECONDS, self.period / NANOSECONDS)
        self._asked = self.armed
        if not system.status.fresh:
            return
        sample, state = system.measurement, self.state + states.PAUSED if paused else self.state
        if rings:
            plant = getattr(system, "plant", None)
            pressures = sample.pressure_a, sample.pressure_b, sample.supply_pressure, sample.return_pressure
            truth = self._unknown if plant is None else (plant.position, plant.tool_deflection)
            rings.samples.append(
                stamp,
                state,
                sample.position,
                *pressures,
                *truth,
                self._no_sway if sample.sway is None else sample.sway,
            )
        if stamp % CHANNELS_INTERVAL < self.period and not paused and (extra := system.extra_channels()):
            self._on_event(Event(stamp, states.CHANNELS, extra))
        if pilot is None:
            return
        if step := pilot.update(stamp, state, sample):
            reference, voltage, period = step
            self.answer(stamp, voltage, reference.position)
            if rings:
                motion = reference.position, reference.velocity, reference.acceleration
                rings.steps.append(stamp, period, *motion, voltage)

    def write(self, overrun: bool = False, periods: float = 1.0) -> None:
        """Pass the newest command through the supervisor to the valves, and go on to the next stamp."""
        system, stamp, armed = self.system, self.stamp, self.armed
        command, reference, age = self._command, self._reference, (stamp - self._answered) // self.period
        if not armed:
            command, reference, age = self._zeros, None, 0
        system.voltage[:], system.valve_enable = self.supervisor.check(
            system.measurement,
            system.status,
            command,
            command_age=age,
            reference=reference,
            overrun=overrun,
            periods=periods,
        )
        # After the check, whose name for a bad sensor is better.
        if armed and self.pilot and self.pilot.fault:
            self.supervisor.stop(self.pilot.fault)
            system.voltage[:], system.valve_enable = 0.0, False
        began = perf_counter()
        system.write(stamp / NANOSECONDS, self.period / NANOSECONDS)
        self.writing_time = perf_counter() - began
        if self._rings:
            self._rings.outputs.append(stamp, system.voltage, command, age if armed else -1, self._asked)
        if self.supervisor.state is not self._reported:
            self._report()
        self.stamp += self.period

    def stand_still(self) -> None:
        """Repeat the sample of a simulation whose clock is stopped."""
        self.read(paused=True)
        if self.supervisor.state is not State.ARMED:
            self.supervisor.check(self.system.measurement, self.system.status, self._zeros)

    def _report(self, fault: bool = True) -> None:
        supervisor = self.supervisor
        if supervisor.state is self._reported:
            return
        self._reported = supervisor.state
        if supervisor.cause:
            self.state = f"{states.STOPPED} by {supervisor.cause.value}"
        elif supervisor.state is State.ARMED:
            self.state = f"{states.ARMED} {self._armings}"
        else:
            self.state = states.DISARMED
        details = {"state": self.state.split()[0], "reason": supervisor.reason or "", "arming": self._armings}
        self._on_event(Event(self.stamp, "state", details))
        if supervisor.reason and fault:
            self._on_event(Event(self.stamp, "fault", {"reason": supervisor.reason}))
