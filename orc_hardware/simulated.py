"""The back end whose machine is the simulated plant."""

import math

from numpy.typing import ArrayLike

from orc_description.lifecycle import CallbackReturn, ReturnType
from orc_description.machine import Machine
from orc_hardware.plant import Plant, PlantModel
from orc_hardware.system import SystemInterface


class SimulatedSystem(SystemInterface):
    """Each `write` advances the plant by one sample period, whatever the time and period given."""

    def __init__(self, machine: Machine, model: PlantModel, start_position: ArrayLike) -> None:
        super().__init__(machine)
        self.plant = Plant(model, start_position)
        self.measurement = self.plant.measurement
        self.emergency_stop = False  # the button; like a hard-wired one, it also disables the valves
        self._active = False

    def on_activate(self) -> CallbackReturn:
        self.voltage[:], self.valve_enable, self._active = 0.0, False, True
        return CallbackReturn.SUCCESS

    def on_deactivate(self) -> CallbackReturn:
        self.voltage[:], self.valve_enable, self._active = 0.0, False, False
        return CallbackReturn.SUCCESS

    def read(self, time: float, period: float) -> ReturnType:
        self.status.emergency_stop = self.emergency_stop
        return ReturnType.ERROR if self.status.fault else ReturnType.OK

    def write(self, time: float, period: float) -> ReturnType:
        enable = self._active and self.valve_enable and not (self.emergency_stop or self.status.fault)
        if enable and not all(map(math.isfinite, self.voltage.tolist())):
            self.status.fault, enable = (
                f"the valve voltages {self.voltage.tolist()} are not all finite",
                False,
            )
        self.plant.step(self.voltage, enable)
        return ReturnType.ERROR if self.status.fault else ReturnType.OK

    def recover(self) -> None:
        self.status.fault = None
