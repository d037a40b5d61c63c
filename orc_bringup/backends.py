"""Builds a back end by its name."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from orc_bringup.settings import HardwareSettings
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.system import SystemInterface
from orc_runtime.children import BackEnd

if TYPE_CHECKING:
    from orc_hardware.plant import PlantModel


def simulated_machine(machine: Machine, settings: HardwareSettings) -> tuple["PlantModel", Array]:
    """The plant and the start of `orc sim` for the same task, plant and seed."""
    from orc_controller.trajectory import load_task, plan_task
    from orc_hardware.plant import plant_for

    task = load_task(settings.task, machine)
    model = plant_for(machine, settings.seed, task.name, plant=settings.plant)
    return model, plan_task(machine, task).sample(0.0).position


def _plant(machine: Machine, settings: HardwareSettings, namespace: str) -> SystemInterface:
    from orc_hardware.simulated import SimulatedSystem

    return SimulatedSystem(machine, *simulated_machine(machine, settings))


def _ethercat(machine: Machine, settings: HardwareSettings, namespace: str) -> SystemInterface:
    from orc_hardware.ethercat import EthercatSystem, load_bus

    if not settings.interface:
        raise InputError("interface: is missing; the back end ethercat needs one, such as enp2s0")
    return EthercatSystem(
        machine, load_bus(settings.bus or None, machine, virtual=settings.simulated), settings.interface
    )


def _virtual_ethercat(machine: Machine, settings: HardwareSettings, namespace: str) -> SystemInterface:
    from orc_hardware.ethercat import load_bus
    from orc_hardware.virtual_bus import VirtualEthercatSystem

    bus = load_bus(settings.bus or None, machine, virtual=True)
    return VirtualEthercatSystem(machine, bus, *simulated_machine(machine, settings))


def _controller_manager(machine: Machine, settings: HardwareSettings, namespace: str) -> SystemInterface:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from orc_bringup.ros2_control.system import ControllerManagerSystem

    if not rclpy.ok():
        with suppress(OSError):  # the cycle warns of it
            if settings.priority:  # the samples come through DDS's threads, which inherit it
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(settings.priority))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    return ControllerManagerSystem(machine, namespace)


BACK_ENDS: dict[str, BackEnd] = {
    "plant": _plant,
    "ethercat": _ethercat,
    "virtual-ethercat": _virtual_ethercat,
    "controller_manager": _controller_manager,
}
