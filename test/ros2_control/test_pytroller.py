"""Calls the adapter as pytroller's generated code does: bytes for keys, and commands that start as NaN."""

import math
import os
import runpy
import signal
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.ros_system import PATIENCE, descendants, eventually

from orc_bringup.client import Client
from orc_bringup.ros2_control import pytroller
from orc_bringup.ros2_control.hosted import LoanedSystem
from orc_bringup.ros2_control.wired_plant import WiredPlant
from orc_description.errors import RunError
from orc_description.resources import data_path
from orc_hardware.plant import Plant, draw_site_plant

START = np.array([0.1, 0.9, -1.3, 0.2, 0.6, -0.3])
CONFIG = yaml.safe_load(data_path("config/ros2_control/pytroller.yaml").read_text())
CLAIMED = CONFIG["/**/orc_pytroller"]["ros__parameters"]["interface_full_names"]
UNSET = {name.encode(): math.nan for name in CLAIMED}


class Manager(threading.Thread):
    """The read, update and write of controller_manager, on a clock that waits for a loaded machine."""

    def __init__(self, logic, hardware):
        super().__init__(daemon=True)
        self.logic, self.hardware = logic, hardware
        self.running = self.active = True
        self.cycles = 0

    def run(self):
        rings = self.logic._host.cycle._rings
        while self.running:
            time.sleep(0.0002)
            if self.logic.fault is None and rings.outputs.count - rings.seen[0] > 200:
                continue
            if self.active:
                states = {name.encode(): value for name, value in self.hardware.states().items()}
                commands = self.logic(0.001, states, dict(UNSET), None, {})
                self.hardware.commands = {name: commands[name.encode()] for name in CLAIMED}
            self.hardware.step()
            self.cycles += 1

    def let_pass(self, cycles):
        until = self.cycles + cycles
        eventually(lambda: self.cycles > until, f"{cycles} cycles")


def test_the_shipped_script_runs_the_crane_and_fails_safe(machine, tmp_path, monkeypatch):
    options = {"namespace": "hosted", "timeout": 30, "black_box": str(tmp_path)}
    monkeypatch.setattr(pytroller, "Pytroller", partial(pytroller.Pytroller, **options))
    logic = runpy.run_path(data_path("config/ros2_control/orc_pytroller_logic_impl.py"))[
        "pytroller_logic_impl"
    ]
    assert logic.fault is None
    hardware = WiredPlant(Plant(draw_site_plant(machine, 0), START), machine.joint_names)
    hardware.overrides["watchdog/value"] = 1.0
    manager = Manager(logic, hardware)
    manager.start()
    try:
        with Client("hosted", PATIENCE) as client:
            client.wait_until(lambda: client.machine.get("state") == "stopped", "the stop")
            with pytest.raises(RunError, match=r"no hardware heartbeat.*bridged"):
                client.arm()
            hardware.overrides.clear()
            client.call("reset")
            manager.let_pass(100)
            client.arm()
            client.move_joints({"base": 0.12})
            manager.let_pass(1500)  # it sways after the move
            assert hardware.plant.position[0] == pytest.approx(0.12, abs=0.01)

            manager.active = False  # as when another controller is switched in
            manager.let_pass(hardware.relay_cycles + 2)
            assert hardware.commands["valve_enable/voltage"] == 1.0
            assert not hardware.valves.any()
            manager.active = True
            client.wait_until(lambda: "relay opened" in client.machine["reason"], "the stop")
            client.call("reset")
            manager.let_pass(100)
            client.arm()

            (companion,) = (pid for pid in descendants(os.getpid()) if b"companion" in command_line(pid))
            os.kill(companion, signal.SIGKILL)
            eventually(lambda: logic.fault, "the fault")
            manager.let_pass(2)
            assert "node has died" in logic.fault
            assert set(hardware.commands.values()) == {0.0}
    finally:
        manager.running = False
        manager.join()
        logic.close()


def command_line(pid):
    return Path(f"/proc/{pid}/cmdline").read_bytes()


def test_a_bad_option_is_said_and_leaves_zeros(capsys):
    logic = pytroller.Pytroller(urfd="crane.urdf")
    assert "did you mean 'urdf'" in capsys.readouterr().err
    assert logic(0.001, {}, UNSET, None, {}) == dict.fromkeys(UNSET, 0.0)


def test_missing_interfaces_are_named(machine):
    system = LoanedSystem(machine)
    system.read(0.0, 0.001)
    assert system.status.fault == "the hardware has no state interface base/position"
    system.commands = {key: 0.0 for key in UNSET if b"heartbeat" not in key}
    system.write(0.0, 0.001)
    assert system.status.fault == "interface_full_names lacks heartbeat/voltage"
