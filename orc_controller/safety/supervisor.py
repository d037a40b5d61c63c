"""The state machine that decides, each cycle, what reaches the valves."""

import math
from collections import deque
from enum import Enum

import numpy as np

from orc_controller.safety.bounds import joint_bounds, pressure_bounds
from orc_controller.safety.causes import Cause, Finding
from orc_controller.safety.encoders import EncoderWatch
from orc_controller.safety.limits import SafetyLimits
from orc_controller.safety.link import LinkWatch
from orc_controller.safety.motion import TravelWatch, check_following, limit_voltages
from orc_controller.safety.oscillation import OscillationWatch
from orc_controller.safety.overload import OverloadWatch
from orc_controller.safety.pressures import WAVE_CYCLES, PressureWatch
from orc_controller.safety.second_opinion import SecondOpinion
from orc_controller.safety.wall_watch import WallWatch
from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.signals import Array, HardwareStatus, Measurement

# The other causes are normal in a parked machine (the pump is off, say), and only keep it from arming.
_LATCH_WHILE_DISARMED = (Cause.EMERGENCY_STOP, Cause.HARDWARE_FAULT)
_LONGEST_CYCLE = 100.0  # sample periods; by then the terminals' watchdog has shut the valves
_BRAKING_TIME = 1.2  # s, in which the controller ends a move by itself
_NO_SAMPLE = Finding(Cause.LOST_FRAMES, "no sample has arrived yet")


class State(Enum):
    DISARMED = "disarmed"
    ARMED = "armed"
    STOPPED = "stopped"


class Supervisor:
    """Passes commands only while armed. Call `check` every cycle in every state, and all from one thread.

    DISARMED -arm-> ARMED -a cause, or stop-> STOPPED -reset-> DISARMED
    """

    def __init__(self, machine: Machine, limits: SafetyLimits | None = None) -> None:
        self.limits = limits = limits or SafetyLimits()
        self.joints = joint_bounds(machine, limits)
        self._link = LinkWatch(limits)
        self._sample_time = machine.sensors.sample_time
        self._encoders = EncoderWatch(self.joints, self._sample_time)
        self._pump_varies = bool(machine.oil.load_sensing_margin or machine.oil.pump_flow)
        self._pressure_bounds = bounds = pressure_bounds(machine, limits)
        self._pressures = PressureWatch(self.joints, bounds, limits)
        self._second_opinion = SecondOpinion(machine, self.joints, bounds, limits.flow_tolerance)
        self._walls = WallWatch(machine, limits.walls, self.joints) if limits.walls else None
        moment = limits.max_load_moment
        self._overload = OverloadWatch(machine, moment, _BRAKING_TIME) if moment else None
        self._state = State.DISARMED
        self._latched: Finding | None = None
        self._sample_fault: Finding | None = _NO_SAMPLE  # of the last fresh sample
        self._present: Finding | None = _NO_SAMPLE
        self._now = 0.0  # sample periods
        self._armed_cycles = 0
        self._shut = [0.0] * len(self.joints)
        self._enable = False  # of the valves; only `_admit` sets it
        self._sent = self._angles = self._shut
        memory = max(joint.lag_cycles for joint in self.joints) + WAVE_CYCLES
        self._sent_before = deque([self._shut] * memory, maxlen=memory)  # newest first
        self._travel = TravelWatch(self.joints, self._angles)
        self._oscillation: OscillationWatch | None = None  # while the loop is closed

    @property
    def state(self) -> State:
        return self._state

    @property
    def cause(self) -> Cause | None:
        """The kind of the first fault, while stopped."""
        return self._latched.cause if self._latched else None

    @property
    def reason(self) -> str | None:
        """The first fault in words, while stopped."""
        return str(self._latched) if self._latched else None

    @property
    def obstacle(self) -> str | None:
        """What the last cycle found wrong, and would refuse `arm` and `reset` for."""
        return str(self._present) if self._present else None

    def arm(self) -> None:
        if self._state is State.STOPPED:
            raise RunError(f"cannot arm before a reset; stopped by {self._latched}")
        if self._present:
            raise RunError(f"cannot arm: {self._present}")
        if self._state is State.DISARMED:
            self._travel = TravelWatch(self.joints, self._angles)
            self._oscillation = None
            self._second_opinion.forgive()
            for watch in (self._walls, self._overload):
                if watch:
                    watch.restart()
            self._armed_cycles = 0
            self._state = State.ARMED

    def disarm(self) -> None:
        """Shut the valves without latching. A latched stop stays."""
        if self._state is State.ARMED:
            self._state = State.DISARMED

    def stop(self, reason: str) -> None:
        self._latch(Finding(Cause.REQUESTED, reason))

    def reset(self) -> None:
        """Clear a stop whose cause has gone. Nothing moves until `arm`."""
        if self._state is not State.STOPPED:
            return
        if self._present:
            raise RunError(f"cannot reset: {self._present}")
        self._latched = None
        self._state = State.DISARMED

    def forget_motion(self) -> None:
        """After a pause in which no samples were read, the next one is no jump. Not while armed."""
        if self._state is not State.ARMED:
            self._encoders = EncoderWatch(self.joints, self._sample_time)
            self._pressures = PressureWatch(self.joints, self._pressure_bounds, self.limits)

    def check(
        self,
        measurement: Measurement,
        status: HardwareStatus,
        command: Array,
        *,
        command_age: int = 0,
        reference: Array | None = None,
        overrun: bool = False,
        periods: float = 1.0,
    ) -> tuple[Array, bool]:
        """Return the voltages to send and whether to enable the valves.

        `command_age` counts the cycles since the sample that `command` answers. `reference` holds the angles
        that it tracks; without them it is an open-loop command, held to the jog voltage. `periods` is the
        time since the last call in sample periods, by which a machine moves farther after a late cycle.
        """
        self._now += min(periods, _LONGEST_CYCLE) if periods > 1.0 else 1.0
        armed = self._state is State.ARMED
        self._sent_before.appendleft(self._sent)
        self._second_opinion.note(self._sent, self._enable)
        mismatch = self._check_sample(measurement, armed) if status.fresh else None
        fault = self._present = self._link.check(status, overrun) or self._sample_fault

        self._sent, self._enable = self._shut, False
        if armed:
            fault = fault or mismatch or self._travel.check(self._angles)
            fault = fault or self._admit(command, command_age, reference)
        if fault and (armed or fault.cause in _LATCH_WHILE_DISARMED):
            self._latch(fault)
        return np.array(self._sent), self._enable

    def _check_sample(self, sample: Measurement, armed: bool) -> Finding | None:
        """Each sensor by itself, which sets `_sample_fault`. Returns what they show only together."""
        now, sent, closed_loop = self._now, self._sent_before, self._oscillation is not None
        angles = self._angles = sample.position.tolist()
        pressures = sample.pressure_a.tolist() + sample.pressure_b.tolist()
        pressures += float(sample.supply_pressure), float(sample.return_pressure)
        encoder_fault = self._encoders.check(
            now, angles, sent, closed_loop, pressures if self._pump_varies else None
        )
        pressure_fault = self._pressures.check(now, pressures, sent, armed)
        self._sample_fault = encoder_fault or pressure_fault
        if self._sample_fault:
            return None
        # The moment is followed in every state, so that an overload is known at once on arming.
        overload = (
            self._overload.check(angles, pressures, pressures[len(angles) :]) if self._overload else None
        )
        if not self._enable:
            return None
        at_wall = self._walls.check(now, angles) if self._walls else None
        return self._second_opinion.check(now, angles, pressures, closed_loop) or at_wall or overload

    def _admit(self, command: Array, age: int, reference: Array | None) -> Finding | None:
        """Let a sound command through, by setting the voltages to send and the enable."""
        self._armed_cycles += 1
        if min(age, self._armed_cycles) > self.limits.max_command_age:
            return Finding(Cause.STALE_COMMAND, f"none for more than {self.limits.max_command_age} cycles")
        if age >= self._armed_cycles:
            return None  # it was meant for the machine as it stood before arming

        count, voltages = len(self.joints), command.tolist()
        if command.shape != (count,) or not math.isfinite(sum(voltages)):
            return Finding(Cause.INVALID_COMMAND, f"expected {count} finite voltages, got {voltages!s:.200}")
        voltages = limit_voltages(self.joints, self._angles, voltages, open_loop=reference is None)
        if reference is None:
            self._oscillation = None
        elif reference.shape != (count,):
            return Finding(Cause.INVALID_COMMAND, f"expected {count} reference angles, got {reference.size}")
        elif fault := self._check_tracking(reference.tolist(), voltages):
            return fault
        # At 0 V backlash can leave a spool open. With no loop to correct the creep, the spools are centred.
        self._sent, self._enable = voltages, reference is not None or any(voltages)
        return None

    def _check_tracking(self, reference: list[float], voltages: list[float]) -> Finding | None:
        watch = self._oscillation = self._oscillation or OscillationWatch(
            self.joints, self._sample_time, self.limits.max_oscillation_time
        )
        return check_following(self.joints, self._angles, reference) or watch.check(
            self._angles, reference, voltages
        )

    def _latch(self, fault: Finding) -> None:
        self._latched = self._latched or fault
        self._state = State.STOPPED
