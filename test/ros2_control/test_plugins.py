"""Calls the Python halves of the plugins as the C++ of orc_ros2_control does."""

import os
import re
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.ros_system import PATIENCE, alive, descendants, eventually

from orc_bringup.client import Client
from orc_bringup.ros2_control.plugins import ControllerPlugin, PlantPlugin
from orc_bringup.ros2_control.wired_plant import with_plant_plugin
from orc_description import InputError, RunError, load_machine
from orc_description.resources import data_path

SOURCES = Path(__file__).parents[2] / "orc_ros2_control"
MACHINE = with_plant_plugin(load_machine("excavator"), "site", 1)


class Manager(threading.Thread):
    """Its clock waits for a loaded machine. It outlives the controllers, whose processes end with it."""

    def __init__(self):
        super().__init__(daemon=True)
        self.plant = PlantPlugin(MACHINE.urdf, {"plant": "site", "seed": "1", "supply_pressure": "34e6"})
        self.controller, self.active, self.error, self.running = None, False, None, True
        self.commands, self.lock = [0.0] * len(self.plant.command_names), threading.Lock()

    def run(self):
        while self.running:
            time.sleep(0.002)
            with self.lock:
                cycle = self.controller and self.controller._host.cycle
                if self.active and cycle and cycle._rings.outputs.count - cycle._rings.seen[0] > 20:
                    cycle._serve()
                    if not cycle.node_has_died:
                        continue
                self.states = self.plant.step(0.01, self.commands)
                try:
                    if self.active:
                        self.commands = self.controller.step(0.01, self.states)
                    elif self.controller:
                        self.controller.idle()
                except RunError as error:
                    self.error, self.active, self.commands = str(error), False, [0.0] * len(self.commands)

    def switch(self, active):
        with self.lock:
            self.commands, self.active = [0.0] * len(self.commands), active
            self.controller.activate() if active else self.controller.deactivate()

    def unload(self):
        with self.lock:
            controller, self.controller = self.controller, None
        if controller:
            controller.close()


def test_a_controller_is_loaded_deactivated_in_mid_move_unloaded_and_loaded_again(tmp_path):
    manager, before = Manager(), set(descendants(os.getpid()))
    manager.start()

    def load(namespace):
        options = {"namespace": f"/{namespace}", "timeout": "30.000000", "black_box": str(tmp_path)}
        manager.controller = ControllerPlugin(MACHINE.urdf, options | {"update_rate": "100"})
        assert manager.controller.state_names == manager.plant.state_names
        return Client(namespace, PATIENCE)

    try:
        with load("plugin_a") as client:
            client.wait_until(lambda: "not active" in client.machine.get("obstacle", ""), "the obstacle")
            with pytest.raises(RunError, match="not active in controller_manager"):
                client.arm()
            manager.switch(True)
            client.arm()
            client.move_joints({"swing": 0.1})
            assert manager.states[0] == pytest.approx(0.1, abs=0.02)
            assert client.node.count_publishers("robot_description") == 0

            client.set_parameters("controller", {"gains.scale": 1.0})
            goal = client.move_joints({"swing": 2.5}, wait=False)
            client.wait_until(lambda: manager.states[0] > 0.13, "the move")
            manager.switch(False)
            assert client.wait_for_goal(goal).state == "aborted"
            client.wait_until(lambda: "not active" in client.machine["reason"], "the stop")
            eventually(lambda: not manager.plant._wired.relay_closed, "the relay")
            manager.switch(True)
            client.wait_until(lambda: not client.machine["obstacle"], "the relay's proof")
            client.call("reset")
            client.arm()
            manager.switch(False)
        children = set(descendants(os.getpid())) - before
        manager.unload()
        eventually(lambda: not any(map(alive, children)), "the end of the children")

        with load("plugin_b") as client:
            manager.switch(True)
            client.arm()
            for pid in set(descendants(os.getpid())) - before:
                if b"companion" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    os.kill(pid, signal.SIGKILL)
            assert "node has died" in eventually(lambda: manager.error, "the error")
            with pytest.raises(RunError, match="node has died"):
                manager.controller.activate()
    finally:
        manager.running = False
        manager.join()
        manager.unload()


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"update_rate": "500"}, "update_rate is 500 Hz; expected 100 Hz"),
        ({"update_rate": "100", "limit": "a.yaml"}, "did you mean 'limits'"),
        ({"update_rate": "100", "urdf": "crane"}, "takes the manager's description"),
    ],
)
def test_bad_parameters_are_named_when_configuring(parameters, cause):
    with pytest.raises(InputError, match=cause):
        ControllerPlugin(MACHINE.urdf, parameters)


def test_the_plant_moves_only_behind_a_toggling_heartbeat():
    def turned(toggling):
        plant = PlantPlugin(MACHINE.urdf, {})
        return [plant.step(0.01, [5.0, 0, 0, 0, 1.0, step % 2 * toggling]) for step in range(200)][-1][0]

    assert abs(turned(0.0)) < 0.005 < 0.05 < turned(1.0)
    assert np.isfinite(PlantPlugin(MACHINE.urdf, {}).step(0.01, [np.nan] * 6)).all()


def test_the_cpp_names_only_what_exists():
    for source, plugin in (("controller", ControllerPlugin), ("plant", PlantPlugin)):
        text = (SOURCES / f"src/{source}.cpp").read_text()
        assert f'"{plugin.__name__}"' in text
        for call in re.findall(r"->call\((.*?)\)", text):
            assert all(callable(getattr(plugin, name)) for name in re.findall(r'"(\w+)"', call))
    manager = yaml.safe_load(data_path("config/ros2_control/plugin.yaml").read_text())[
        "/**/controller_manager"
    ]
    assert (
        f'"{manager["ros__parameters"]["orc_controller"]["type"]}"'
        in (SOURCES / "controller.xml").read_text()
    )
    assert '"orc_ros2_control/Plant"' in (SOURCES / "plant.xml").read_text()
