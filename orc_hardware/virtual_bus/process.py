"""Starts and ends the process of a virtual bus."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from orc_description.errors import RunError
from orc_description.lifecycle import CallbackReturn
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.link import VIRTUAL_INTERFACE, VIRTUAL_PATIENCE
from orc_hardware.ethercat.system import EthercatSystem
from orc_hardware.virtual_bus.client import VirtualBusClient
from orc_hardware.virtual_bus.faults import Fault, checked
from orc_hardware.virtual_bus.network import NEEDS, is_privileged

if TYPE_CHECKING:
    from orc_hardware.plant import PlantModel

READY = "ready"


class VirtualBus(VirtualBusClient):
    """A running bus, which a master reaches at `interface`. It ends with `close`, or with this process."""

    def __init__(
        self,
        machine: Machine,
        bus: BusLayout,
        model: "PlantModel",
        start_position: Array,
        faults: Iterable[Fault] = (),
        pause: float = VIRTUAL_PATIENCE.pause,
    ) -> None:
        """After `pause` seconds without a frame, the master counts as dead."""
        setup = (machine, bus, model, start_position, [checked(fault, bus) for fault in faults], pause)
        if not is_privileged():
            raise RunError(NEEDS)
        self._process: Any  # its pipes are never None
        self._process = subprocess.Popen(
            [sys.executable, "-m", "orc_hardware.virtual_bus.server"],
            stdin=subprocess.PIPE,  # its end tells the bus that this process has gone
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C must leave the terminals there for the master's last zeros
        )
        super().__init__(f"{VIRTUAL_INTERFACE}@{self._process.pid}")
        try:
            with suppress(BrokenPipeError):
                pickle.dump(setup, self._process.stdin)
                self._process.stdin.flush()
            if (answer := self._process.stdout.readline().decode().strip()) != READY:
                raise RunError(answer or "the virtual bus ended while it was starting")
        except BaseException:
            self.close()
            raise

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._process.kill()  # it holds nothing that the kernel does not free
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(BrokenPipeError):
                pipe.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class VirtualEthercatSystem(EthercatSystem):
    """The ordinary master, on a virtual bus of its own that lasts from configuration to clean-up."""

    def __init__(
        self,
        machine: Machine,
        bus: BusLayout,
        model: "PlantModel",
        start_position: Array,
        faults: Iterable[Fault] = (),
    ) -> None:
        super().__init__(machine, bus, VIRTUAL_INTERFACE)
        self._setup = (machine, bus, model, start_position, tuple(faults))
        self.virtual_bus: VirtualBus | None = None

    def on_configure(self) -> CallbackReturn:
        if self.virtual_bus is None:
            self.virtual_bus = VirtualBus(*self._setup)
            self.interface = self.virtual_bus.interface
        return super().on_configure()

    def on_cleanup(self) -> CallbackReturn:
        try:
            return super().on_cleanup()
        finally:
            if self.virtual_bus:
                self.virtual_bus.close()
            self.virtual_bus = None
