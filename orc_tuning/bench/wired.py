"""A simulated plant that is reached through the EtherCAT master and the virtual bus."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.ethercat import BusLayout, EthercatSystem
from orc_hardware.ethercat.link import Patience
from orc_hardware.plant import PlantModel
from orc_hardware.virtual_bus import VirtualBus

PATIENCE = Patience(frame=5.0, pause=3600.0)  # the bus waits for a controller on a busy computer


class WiredPlant:
    """Stands in for the Plant of `simulate`. Its `position` is the measured one; `true_positions` follow."""

    def __init__(self, system: EthercatSystem, virtual: VirtualBus) -> None:
        self._system, self._virtual, self._first = system, virtual, virtual.truth().cycle
        self.measurement, self.position = system.measurement, system.measurement.position

    def step(self, voltage: Array, enable: bool) -> None:
        system = self._system
        system.voltage[:], system.valve_enable = voltage, enable
        system.write(0.0, 0.0)
        system.read(0.0, 0.0)
        if system.status.fault:
            raise RunError(system.status.fault)

    def true_positions(self) -> Array:
        """Where the joints were when each step's sample was taken, a period before the step."""
        history = self._virtual.history(since=self._first - 2)
        if history.cycle[0] != self._first - 2:
            raise RunError("the run is longer than the virtual bus's history")
        return np.array(history.position[:-2])


@contextmanager
def wired_plant(machine: Machine, bus: BusLayout, model: PlantModel, start: Array) -> Iterator[WiredPlant]:
    with VirtualBus(machine, bus, model, start, pause=PATIENCE.pause) as virtual:
        system = EthercatSystem(machine, bus, virtual.interface, PATIENCE)
        try:
            system.on_configure()
            system.on_activate()
            yield WiredPlant(system, virtual)
        finally:
            system.on_cleanup()
