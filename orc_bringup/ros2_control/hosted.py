"""The composed cycle, paced by controller_manager and wired to the interfaces that it lends."""

from collections.abc import Mapping

import numpy as np

from orc_bringup.ros2_control import names
from orc_bringup.ros2_control.guarded import GuardedSystem
from orc_description.errors import RunError
from orc_description.lifecycle import ReturnType
from orc_description.machine import Machine
from orc_hardware.realtime import CycleTimer
from orc_runtime.children import Setup
from orc_runtime.cycle import Cycle
from orc_runtime.pacing import Pacer
from orc_runtime.process import IDLE_WAIT, CycleProcess
from orc_runtime.states import PROVING

INACTIVE = "the controller is not active in controller_manager"


class LoanedSystem(GuardedSystem):
    """Set `states`, `commands` and `elapsed` before each cycle. Keys are "<component>/<interface>"."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.states: Mapping[bytes, float] = {}
        self.commands: dict[bytes, float] = {}
        self.elapsed = 0.0  # s
        self._joint_keys = [_keys(machine.joint_names, interface) for interface in names.JOINT_STATES]
        self._signal_keys = _keys(list(names.SIGNALS), names.SIGNAL)
        self._command_keys = [name.encode() for name in names.command_names(machine)]
        self._sway_keys = _keys(list(machine.sway_sensors), "position")
        self.measurement.sway = np.zeros(len(self._sway_keys)) if self._sway_keys else None

    def read(self, time: float, period: float) -> ReturnType:
        measurement, states = self.measurement, self.states
        arrays = (measurement.position, measurement.pressure_a, measurement.pressure_b)
        try:
            for array, keys in zip(arrays, self._joint_keys, strict=True):
                array[:] = [states[key] for key in keys]
            if measurement.sway is not None:
                measurement.sway[:] = [states[key] for key in self._sway_keys]
            self._take_signals([states[key] for key in self._signal_keys], self.elapsed)
            self.status.fresh = True
        except KeyError as error:
            self.status.fresh = False
            self.status.fault = f"the hardware has no state interface {error.args[0].decode()}"
        return ReturnType.ERROR if self.status.fault else ReturnType.OK

    def write(self, time: float, period: float) -> ReturnType:
        if missing := [key for key in self._command_keys if key not in self.commands]:
            self.status.fault = f"interface_full_names lacks {b', '.join(missing).decode()}"
        else:
            self.commands.update(zip(self._command_keys, self._outputs(), strict=True))
        return ReturnType.ERROR if self.status.fault else ReturnType.OK


class _HostTimer(CycleTimer):
    """Only counts what was missed: controller_manager has done the waiting."""

    def wait(self) -> bool:
        missed = max(int(self.last_interval / self.period) - 1, 0)
        self.missed += missed
        return missed > 0


class _ProvenCycle(Cycle):
    system: LoanedSystem
    resting = False

    def reset(self) -> None:
        if self.resting:
            raise RunError(f"cannot reset: {INACTIVE}")
        super().reset()

    def arm(self) -> None:
        if self.resting:
            raise RunError(f"cannot arm: {INACTIVE}")
        if self.active and not self.system.proven:
            raise RunError(f"cannot arm: {self.system.status.fault or PROVING}")
        super().arm()


class HostedCycle(CycleProcess):
    """Serves the nodes as the cycle's own process would, but only while the host calls it."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._system = LoanedSystem(setup.machine)
        self._host_timer = _HostTimer(setup.machine.sensors.sample_time)
        self._pacer = self._armed_pacer = Pacer(self._host_timer, real_time=True)
        self._cycle = self._loop = _ProvenCycle(
            self._system, setup.limits, self._pilot, self._rings, self._tell_hardware
        )

    def start_up(self) -> None:
        """Serve until the nodes are active. Compiling takes seconds, which no update may."""
        while not self._loop.active and self.ending is None:
            self._sleep(IDLE_WAIT)
            self._serve()

    def update(self, period: float, states: Mapping[bytes, float], commands: dict[bytes, float]) -> None:
        system = self._system
        system.states, system.commands = states, commands
        system.elapsed = self._host_timer.last_interval = period
        if self._configured:
            self._step(self._loop)
        self._serve()

    def rest(self) -> None:
        """The host will call no update for a while, and writes zeros itself."""
        if self._loop.armed:
            self._loop.stop(INACTIVE, fault=self._moving())
        self._loop.resting = True
        if self._pilot:
            self._pilot.update(self._loop.stamp, self._loop.state, self._system.measurement)  # ends the goal
        self.serve_at_rest()

    def serve_at_rest(self) -> None:
        self._tell_obstacle(INACTIVE)
        self._serve()

    def wake(self) -> None:
        """The relay has opened meanwhile and the arm may have sunk, which are no faults."""
        self._loop.resting = False
        self._loop.supervisor.forget_motion()
        if self._loop.active:
            self._system.on_activate()
        self._take_up()

    def _obstacle_of(self, cycle: Cycle) -> str | None:
        return cycle.supervisor.obstacle or (PROVING if cycle.active and not self._system.proven else None)

    def note_work(self, seconds: float) -> None:
        self._host_timer.last_work = seconds

    def close(self, reason: str) -> None:
        self.end(reason)
        try:
            self._park()
        finally:
            for mailbox in (self._hardware, self._controller, self._recorder):
                mailbox.flush()
                mailbox.close()


def _keys(components: list[str], interface: str) -> list[bytes]:
    return [key.encode() for key in names.keys(components, interface)]
