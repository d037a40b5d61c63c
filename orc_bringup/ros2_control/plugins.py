"""The Python halves of the plugins in orc_ros2_control, which calls nothing but what is here."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from orc_bringup.backends import simulated_machine
from orc_bringup.ros2_control import names
from orc_bringup.ros2_control.guarded import check_rate
from orc_bringup.ros2_control.host import Host
from orc_bringup.ros2_control.wired_plant import WiredPlant
from orc_bringup.settings import HardwareSettings
from orc_description import machine_from_urdf
from orc_description.errors import InputError
from orc_description.settings import parse_settings

PLANT_PARAMETERS = ("task", "plant", "seed")
RELAY_TIME = 0.03  # s after the heartbeat's last edge


class ControllerPlugin:
    """Made when the controller is configured. On any exception, the plugin writes zeros and logs it."""

    def __init__(self, urdf: str, parameters: Mapping[str, str]) -> None:
        """`parameters` are the manager's `update_rate`, and options of `orc up`."""
        options = dict(parameters)
        if "urdf" in options:
            raise InputError("orc.urdf: expected none, since the controller takes the manager's description")
        machine = machine_from_urdf(urdf, source="the controller_manager's robot_description")
        check_rate(machine, float(options.pop("update_rate")))
        self.state_names, self.command_names = names.state_names(machine), names.command_names(machine)
        self._state_keys = [name.encode() for name in self.state_names]
        self._commands = {name.encode(): 0.0 for name in self.command_names}
        with ExitStack() as stack:
            path = Path(stack.enter_context(TemporaryDirectory(prefix="orc-")), "machine.urdf")
            path.write_text(machine.urdf, encoding="utf-8")
            self._host = Host(options | {"urdf": str(path)}, "the parameters under orc")
            stack.callback(self._host.close)
            self._host.running_cycle().rest()
            self._closing = stack.pop_all()

    def activate(self) -> None:
        self._host.running_cycle().wake()

    def deactivate(self) -> None:
        if cycle := self._host.cycle:
            cycle.rest()

    def idle(self) -> None:
        """Called while the controller is inactive."""
        if cycle := self._host.cycle:
            cycle.serve_at_rest()
            if cycle.ending:
                self._host.end_cycle(cycle.ending)

    def step(self, period: float, states: Sequence[float]) -> list[float]:
        self._host.update(period, dict(zip(self._state_keys, states, strict=True)), self._commands)
        return list(self._commands.values())

    def close(self) -> None:
        self._closing.close()


class PlantPlugin:
    def __init__(self, urdf: str, parameters: Mapping[str, str]) -> None:
        """`parameters` are those of the URDF's <hardware>, of which the machine's own are left alone."""
        from orc_hardware.plant import Plant

        machine = machine_from_urdf(urdf, source="the controller_manager's robot_description")
        given = {name: parameters[name] for name in PLANT_PARAMETERS if name in parameters}
        plant = Plant(*simulated_machine(machine, parse_settings(HardwareSettings, given, "<hardware>")))
        self._wired = WiredPlant(
            plant, machine.joint_names, math.ceil(RELAY_TIME / machine.sensors.sample_time)
        )
        self.state_names, self.command_names = names.state_names(machine), names.command_names(machine)
        self.step(0.0, [0.0] * len(self.command_names))  # compiles

    def step(self, period: float, commands: Sequence[float]) -> list[float]:
        self._wired.commands = dict(zip(self.command_names, commands, strict=True))
        self._wired.step()
        states = self._wired.states()
        return [states[name] for name in self.state_names]
