"""The simulated plant behind ros2_control's interfaces, with a watchdog relay in its valves' enable line."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from orc_bringup.ros2_control import names
from orc_description import Machine, machine_from_urdf

if TYPE_CHECKING:
    from orc_hardware.plant import Plant


def with_plant_plugin(machine: Machine, plant: str, seed: int) -> Machine:
    """The machine with orc_ros2_control's simulation in place of its hardware plugin."""
    robot = ElementTree.fromstring(machine.urdf)
    for hardware in robot.findall("ros2_control[transmission]/hardware"):
        for plugin in hardware.findall("plugin"):
            plugin.text = "orc_ros2_control/Plant"
        for name, value in (("plant", plant), ("seed", seed)):
            ElementTree.SubElement(hardware, "param", name=name).text = str(value)
    return machine_from_urdf(ElementTree.tostring(robot, encoding="unicode"), source=machine.name)


class WiredPlant:
    """Keys are "<component>/<interface>". The relay opens `relay_cycles` after the heartbeat's last edge."""

    def __init__(self, plant: "Plant", joint_names: Sequence[str], relay_cycles: int = 20) -> None:
        self.plant, self.relay_cycles = plant, relay_cycles
        self._valve_keys = names.keys(joint_names, names.COMMAND)
        self._output_keys = names.keys([names.VALVE_ENABLE, names.HEARTBEAT], names.COMMAND)
        self._state_keys = names.state_names(plant.model.machine)
        self.commands = dict.fromkeys([*self._valve_keys, *self._output_keys], 0.0)
        self.overrides: dict[str, float] = {}  # states that are forced, as by a fault
        self.valves = np.zeros(len(joint_names))
        self._level, self._quiet_cycles = 0.0, math.inf

    @property
    def relay_closed(self) -> bool:
        return self._quiet_cycles < self.relay_cycles

    def states(self) -> dict[str, float]:
        sample = self.plant.measurement
        values = sample.position.tolist() + sample.pressure_a.tolist() + sample.pressure_b.tolist()
        values += float(sample.supply_pressure), float(sample.return_pressure), 0.0, float(self.relay_closed)
        values += [] if sample.sway is None else sample.sway.tolist()
        return dict(zip(self._state_keys, values, strict=True)) | self.overrides

    def step(self) -> None:
        enable, level = (self.commands[key] for key in self._output_keys)
        self._quiet_cycles = 0 if abs(level - self._level) > 0.5 else self._quiet_cycles + 1
        self._level, voltages = level, [self.commands[key] for key in self._valve_keys]
        enabled = self.relay_closed and enable == 1.0 and all(map(math.isfinite, voltages))
        self.valves = np.array(voltages) if enabled else np.zeros(len(voltages))
        self.plant.step(self.valves, enabled)
