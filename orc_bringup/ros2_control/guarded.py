"""What both ways into ros2_control share: the plain signals, and outputs that need a proven heartbeat."""

from collections.abc import Sequence

import numpy as np

from orc_bringup.ros2_control import names
from orc_bringup.ros2_control.heartbeat import Heartbeat
from orc_description.errors import InputError
from orc_description.lifecycle import CallbackReturn
from orc_description.machine import Machine
from orc_hardware.system import SystemInterface


def check_rate(machine: Machine, update_rate: float) -> None:
    if abs(update_rate * machine.sensors.sample_time - 1) > 0.005:
        raise InputError(
            f"controller_manager: update_rate is {update_rate:g} Hz; expected "
            f"{1 / machine.sensors.sample_time:g} Hz, as the URDF's sample_time says"
        )


class GuardedSystem(SystemInterface):
    """Hardware that belongs to a controller_manager. It has a heartbeat while it is active."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.status.fresh = False
        self.output_names = [*machine.joint_names, names.VALVE_ENABLE, names.HEARTBEAT]
        self._heartbeat: Heartbeat | None = None

    def on_activate(self) -> CallbackReturn:
        self.status.fault = None
        self._heartbeat = Heartbeat()
        return CallbackReturn.SUCCESS

    def on_deactivate(self) -> CallbackReturn:
        self._heartbeat = None
        return CallbackReturn.SUCCESS

    def recover(self) -> None:
        """After a fault the heartbeat has to be proven again."""
        if self.status.fault and self._heartbeat:
            self._heartbeat = Heartbeat()
        self.status.fault = None

    @property
    def proven(self) -> bool:
        return self._heartbeat is not None and self._heartbeat.proven

    def _take_signals(self, values: Sequence[float], elapsed: float) -> None:
        """`values` follow names.SIGNALS. An input that the hardware never set is NaN, and reads as unsafe."""
        supply, drain, emergency_stop, watchdog = values
        self.measurement.supply_pressure, self.measurement.return_pressure = supply, drain
        self.status.emergency_stop = emergency_stop != 0.0
        if self._heartbeat and self.status.fault is None:
            self._heartbeat.step(watchdog == 1.0, elapsed)
            self.status.fault = self._heartbeat.fault

    def _outputs(self) -> list[float]:
        """The values of `output_names`: always finite, as a forward controller drops any other message."""
        enable = self.valve_enable and self.proven and self.status.fault is None
        if enable and not np.isfinite(self.voltage).all():
            self.status.fault, enable = "a voltage is not finite", False
        voltages = self.voltage.tolist() if enable else [0.0] * len(self.voltage)
        return [*voltages, float(enable), float(self._heartbeat is not None and self._heartbeat.level)]
