"""The back end for a real machine."""

from operator import itemgetter
from time import monotonic, sleep

import numpy as np

from orc_description.errors import InputError, OrcError, RunError
from orc_description.lifecycle import CallbackReturn, ReturnType
from orc_description.machine import Machine
from orc_hardware.ethercat.identity import FoundSlave
from orc_hardware.ethercat.image import ProcessImage
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.link import VIRTUAL_PATIENCE, Patience
from orc_hardware.ethercat.master import INIT, OP, SAFEOP, Master
from orc_hardware.ethercat.startup import start_bus
from orc_hardware.system import SystemInterface

NO_FRAME = -1
SETTLING_FRAMES = 200  # terminals flag their first conversions as invalid, and each must be seen to update
HEARTBEAT_CYCLES = 10  # where none is wired; it also times the acknowledging of errors
ROUND_TRIP = 0.001  # s that a frame always gets, even if it has only just gone; some cards need half of that
SHORT_WAIT = 0.005  # s; up to this, spinning is better than the overshoot of a blocking socket


class EthercatSystem(SystemInterface):
    """One frame a cycle: `write` sends it and the next `read` collects it, so neither waits for the wire.

    Configured, the slaves are in SAFEOP and hold their outputs off; active, they are in OP. Transitions and
    `recover` block, and must not run beside `read` or `write`. A fault stays until `recover`.
    """

    _image: ProcessImage

    def __init__(
        self, machine: Machine, bus: BusLayout, interface: str, patience: Patience | None = None
    ) -> None:
        """`patience` replaces the waiting times that follow from the bus file and the interface."""
        super().__init__(machine)
        if list(bus.valves) != machine.joint_names:
            raise InputError(f"{bus.path} was loaded for another machine; pass this one to load_bus")
        self.bus, self.interface = bus, interface
        self.lost_frames = 0  # in all
        self.found: list[FoundSlave] = []  # by the last start
        self.changed_settings: list[str] = []  # what that start found set otherwise, and put right
        self._chosen_patience = patience
        self._master: Master | None = None
        self._active = self._in_flight = False
        joints = len(machine.joints)
        self._zeros, self._command = np.zeros(joints), np.zeros(joints)
        # After the sensors and the stop come the URDF's pressures, for a line without a transmitter.
        names, oil = [sensor.name for sensor in bus.sensors], machine.oil
        self._all_values = np.array([*np.zeros(len(names) + 1), oil.supply_pressure, oil.return_pressure])
        self._values = self._all_values[:-2]
        lines = [names.index(name) if name in names else n for name, n in (("supply", -2), ("return", -1))]
        self._scalars = itemgetter(*lines, -3)
        self._first_extra = len(names) - len(bus.extras)
        sample = self.measurement
        sample.position, sample.pressure_a, sample.pressure_b = np.split(self._values[: 3 * joints], 3)
        sample.sway = self._values[joints + len(bus.pressures) :][: len(bus.sway)] if bus.sway else None
        self._heartbeat_cycles = bus.settings.heartbeat.cycles if bus.settings.heartbeat else HEARTBEAT_CYCLES
        self._cycles = self._lost_in_a_row = self._working_counter = 0
        self._timeout = 0  # us
        self._sent_at = 0.0
        self.status.fresh = False

    def on_configure(self) -> CallbackReturn:
        self._close()
        master = self._master = Master(self.interface)
        settings = self.bus.settings
        usual = VIRTUAL_PATIENCE if master.virtual else Patience(settings.frame_timeout, settings.watchdog)
        self._patience = self._chosen_patience or usual
        try:
            started = start_bus(master, self.bus, self.machine.sensors.sample_time)
            self.found, self.changed_settings = started.found, started.changed_settings
            devices = master.soem.slaves
            self._image = ProcessImage(self.machine, self.bus, started.placements, devices, self._values)
            self._settle(master)
        except BaseException:
            self._close()
            raise
        return CallbackReturn.SUCCESS

    def on_activate(self) -> CallbackReturn:
        master = self._master
        if master is None:
            raise RunError("the EtherCAT back end is not configured")
        if self.status.fault:
            raise RunError(f"the EtherCAT back end cannot be activated: {self.status.fault}")
        self.voltage[:], self.valve_enable = 0.0, False
        try:
            self._exchange_zeros(master)
            master.request(OP, self.bus.slaves, keep_alive=lambda: self._exchange_zeros(master))
        except RunError as error:
            self.status.fault = str(error)
            raise
        self._active, self._working_counter = True, self._image.working_counter
        self._prepare_cycle(master)
        return CallbackReturn.SUCCESS

    def on_deactivate(self) -> CallbackReturn:
        master, was_active = self._master, self._active
        self._active = False
        if master and was_active:
            try:
                self._exchange_zeros(master)
                master.request(SAFEOP, self.bus.slaves)
                self._learn_working_counter(master)
            except RunError as error:
                self.status.fault = self.status.fault or str(error)
            self._prepare_cycle(master)
        return CallbackReturn.SUCCESS

    def on_cleanup(self) -> CallbackReturn:
        self._close()
        return CallbackReturn.SUCCESS

    def recover(self) -> None:
        """After a fault, start the bus afresh with all its checks, and return to the lifecycle state."""
        if self.status.fault is None:
            return
        was_active = self._active
        try:
            self.on_configure()
            if self.status.fault:
                raise RunError(self.status.fault)
            if was_active:
                self.on_activate()
        except OrcError as error:
            self.status.fault, self._active = str(error), was_active
            raise RunError(f"the bus could not be recovered: {error}") from None

    def sensor_faults(self) -> str:
        """What the terminals flagged in the last sample, whatever is latched. Empty if nothing."""
        return self._image.faults() if self._master else ""

    def readings(self) -> dict[str, tuple[float, float]]:
        """By sensor, the value and the raw counts of the last sample."""
        return self._image.readings() if self._master else {}

    def extra_channels(self) -> dict[str, float]:
        if not (self.bus.extras and self._master):
            return {}
        return {name: value for name, (value, _) in self._image.readings(self._first_extra).items()}

    def read(self, time: float, period: float) -> ReturnType:
        master, status = self._master, self.status
        if master is None:
            return self._not_open()
        if not self._in_flight:
            self._send(master, self._zeros, False, False)  # never repeat an old command
        self._in_flight = False
        remaining = self._sent_at + ROUND_TRIP - monotonic()
        counter = master.soem.receive_processdata(max(self._timeout, round(remaining * 1e6)))
        status.fresh = counter == self._working_counter
        if status.fresh:
            self._lost_in_a_row = 0
            if self._take_sample() and not status.fault:
                self._latch(master, self._image.faults())
        elif counter == NO_FRAME:
            self.lost_frames += 1
            self._lost_in_a_row += 1
            if self._lost_in_a_row >= self.bus.settings.lost_frame_limit and not status.fault:
                self._timeout = min(self._timeout, round(SHORT_WAIT * 1e6))  # do not crawl on a dead bus
                self._latch(master, f"{self._lost_in_a_row} frames in a row were lost", diagnose=True)
        elif not status.fault:
            cause = f"the working counter is {counter}, expected {self._working_counter}"
            self._latch(master, cause, diagnose=True)
        return ReturnType.ERROR if status.fault else ReturnType.OK

    def write(self, time: float, period: float) -> ReturnType:
        master, status = self._master, self.status
        if master is None:
            return self._not_open()
        if self._in_flight:
            self.read(time, period)
        running = self._active and not status.fault
        self._cycles += 1
        heartbeat = running and self._cycles // self._heartbeat_cycles % 2 == 1
        enable = running and bool(self.valve_enable) and not status.emergency_stop
        self._command[:] = self.voltage  # whatever was assigned there, the kernel gets its own type
        self._send(master, self._command, enable, heartbeat)
        return ReturnType.ERROR if status.fault else ReturnType.OK

    def _send(self, master: Master, voltage: np.ndarray, enable: bool, heartbeat: bool) -> None:
        now = monotonic()
        if self._active and now - self._sent_at > self._patience.pause and not self.status.fault:
            # Some terminals resume by themselves when frames return, so this is checked before sending.
            cause = f"the cycle paused for {(now - self._sent_at) * 1000:.0f} ms, beyond the output watchdog"
            self._latch(master, cause, diagnose=True)
            enable = heartbeat = False
        if not self._image.store(voltage, enable, heartbeat) and enable:
            self.status.fault = f"a valve command is not finite: {voltage.tolist()}"
        master.soem.send_processdata()
        self._in_flight, self._sent_at = True, now

    def _take_sample(self) -> int:
        raised = self._image.load()
        sample = self.measurement
        sample.supply_pressure, sample.return_pressure, stop = self._scalars(self._all_values.tolist())
        self.status.emergency_stop = stop != 0.0
        return raised

    def _latch(self, master: Master, cause: str, diagnose: bool = False) -> None:
        self.status.fault = cause
        if diagnose:  # that takes milliseconds, so the valves come first
            self._exchange_zeros(master)
            if problems := master.problems(OP if self._active else SAFEOP, self.bus.slaves):
                self.status.fault = f"{cause}: {problems}"
            master.set_blocking(self._patience.frame > SHORT_WAIT)

    def _exchange_zeros(self, master: Master) -> int:
        """A whole round trip, outside the cycle. Returns the working counter."""
        master.set_blocking(True)
        if self._in_flight:
            master.soem.receive_processdata(master.register_timeout)
        self._image.store(self._zeros, False, False)
        master.soem.send_processdata()
        self._in_flight, self._sent_at = False, monotonic()
        return master.soem.receive_processdata(master.register_timeout)

    def _learn_working_counter(self, master: Master) -> None:
        """Whether outputs count in SAFEOP differs between slaves. In OP the counter is computed."""
        for _ in range(self.bus.settings.lost_frame_limit):
            self._working_counter = self._exchange_zeros(master)
            if self._working_counter > 0 and not master.problems(SAFEOP, self.bus.slaves):
                return
        self._working_counter = self._image.working_counter
        raise RunError(master.problems(SAFEOP, self.bus.slaves) or "the slaves exchange no process data")

    def _settle(self, master: Master) -> None:
        self._learn_working_counter(master)
        for frame in range(SETTLING_FRAMES):
            if not (self._take_sample() or (self._image.has_doubts and frame <= self._image.patience)):
                break
            sleep(self.machine.sensors.sample_time)
            self._exchange_zeros(master)
        # A broken sensor does not fail the start, so that the others can be watched.
        self.status.fault, self.status.fresh = self._image.faults() or None, True
        self._prepare_cycle(master)

    def _prepare_cycle(self, master: Master) -> None:
        self._lost_in_a_row, self._timeout = 0, round(self._patience.frame * 1e6)
        master.set_blocking(self._patience.frame > SHORT_WAIT)

    def _not_open(self) -> ReturnType:
        self.status.fresh = False
        self.status.fault = self.status.fault or "the EtherCAT back end is not configured"
        return ReturnType.ERROR

    def _close(self) -> None:
        master, was_active = self._master, self._active
        self._master, self._active, self.status.fresh = None, False, False
        if master:
            if was_active:
                self._exchange_zeros(master)
            master.soem.state = INIT
            master.soem.write_state()
            master.close()
        self._in_flight = False
