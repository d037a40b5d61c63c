"""The interface of every back end, after ros2_control's SystemInterface."""

from abc import ABC, abstractmethod

import numpy as np

from orc_description.lifecycle import LifecycleComponent, ReturnType
from orc_description.machine import Machine
from orc_description.signals import HardwareStatus, Measurement


class SystemInterface(LifecycleComponent, ABC):
    """Configured hardware can be read; only active hardware moves.

    Each cycle calls `read`, sets `voltage` and `valve_enable`, and calls `write`. Unless the back end is
    active and `valve_enable` is set, `write` sends zeros and disables the valves. Times are in seconds.
    """

    def __init__(self, machine: Machine) -> None:
        joints = len(machine.joint_names)
        self.machine = machine
        self.measurement = Measurement(np.zeros(joints), np.zeros(joints), np.zeros(joints), 0.0, 0.0)
        self.status = HardwareStatus()
        self.voltage = np.zeros(joints)
        self.valve_enable = False

    @abstractmethod
    def read(self, time: float, period: float) -> ReturnType:
        """Refresh `measurement` and `status`. On ERROR, `status.fault` names the cause."""

    @abstractmethod
    def write(self, time: float, period: float) -> ReturnType:
        """Send `voltage` and `valve_enable`. On ERROR, `status.fault` names the cause."""

    def extra_channels(self) -> dict[str, float]:
        """By name, what else it measures, such as the oil's temperature. These are recorded."""
        return {}

    def recover(self) -> None:
        """Clear a latched `status.fault`, or raise a RunError that says why it stays. May block."""
