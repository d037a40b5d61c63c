"""`orc bus zero`, `orc bus directions` and `orc jog`, as an engineer runs them on the virtual bus."""

import json
import math
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import rclpy
from click.testing import CliRunner
from sensor_msgs.msg import Joy

from orc_bringup.cli import main
from orc_hardware.ethercat import load_bus
from orc_hardware.plant import draw_plant
from orc_hardware.virtual_bus import Fault, VirtualBus

POSE = np.radians([10, 30, -50, 0, 25, 0])


@pytest.fixture(scope="module")
def running_bus(machine):
    with VirtualBus(machine, load_bus(machine=machine), draw_plant(machine, 2), POSE) as virtual:
        yield virtual


@pytest.fixture
def virtual(running_bus, monkeypatch, tmp_path):
    running_bus.restart()
    monkeypatch.setenv("ORC_INTERFACE", running_bus.interface)
    monkeypatch.chdir(tmp_path)
    return running_bus


def orc(line, typed=""):
    return CliRunner().invoke(main, line.split(), input=typed, catch_exceptions=False)


def test_a_turned_and_reversed_encoder_is_zeroed_found_and_put_right(virtual, tmp_path):
    virtual.inject(Fault("reversed_encoder", "wrist_2"))
    virtual.inject(Fault("encoder_offset", "wrist_2", 2.9))
    refused = orc("bus directions --joint wrist_2", "y\n")
    assert (refused.exit_code, "is it zeroed?" in refused.stderr) == (1, True)
    assert orc("bus zero --at Wrist_2=25").exit_code == 0
    assert virtual.truth().last_driven_cycle == -1

    found = orc("bus directions --joint wrist_2 --bus zeroed_bus.yaml", "y\n1\n")
    assert "In the simulation it went first: tool down" in found.stderr
    assert "wrist_2: reversed encoder, by what you saw\n  - negate the encoder's" in found.stdout
    assert found.exit_code == 1

    path = tmp_path / "zeroed_bus.yaml"
    head, tail = path.read_text().split("  wrist_2:")
    path.write_text(f"{head}  wrist_2:{tail.replace('direction: 1', 'direction: -1', 1)}")
    angle = math.degrees(virtual.truth().position[4])
    assert orc(f"bus zero --at wrist_2={angle} --bus {path} --out {path}").exit_code == 2
    assert orc(f"bus zero --at wrist_2={angle} --bus {path} --out {path} --force").exit_code == 0
    again = json.loads(orc(f"bus zero --at wrist_2={angle} --bus {path} --json").stdout)
    assert again["joints"]["wrist_2"]["correction"] == pytest.approx(0, abs=5e-4)
    checked = orc(f"bus directions --joint wrist_2 --bus {path} --json", "y\n1\n")
    assert checked.exit_code == 0
    assert json.loads(checked.stdout)["joints"]["wrist_2"]["correct"]


@pytest.mark.parametrize("typed", ["n\n", "\n", ""])
def test_the_direction_check_moves_nothing_without_a_yes(virtual, typed):
    assert orc("bus directions --joint lift", typed).exit_code == 1
    assert virtual.truth().last_driven_cycle == -1


def test_the_plant_serves_for_practice():
    result = orc("bus directions --hardware plant --joint lift", "y\n?\n")
    assert "lift: correct, by the weight on its piston" in result.stdout
    assert result.exit_code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bus zero --at lift=30", "--interface is missing"),
        ("bus zero --hardware plant --at lift", "expected JOINT=NUMBER"),
        ("bus zero --hardware plant --at lift=1,5", "expected JOINT=NUMBER"),
        ("bus zero --hardware plant --at lift=nan", "cannot stand"),
        ("bus zero --hardware plant --at lift=1 --at LIFT=2", "given twice"),
        ("bus directions --hardware plant --joint lfit", "did you mean 'lift'"),
        ("jog --hardware plant", "needs a terminal"),
        ("jog --hardware plant --volts nan", "expected more than 0"),
        ("jog --hardware plant --axis lift=1", "needs --joy"),
        ("jog --hardware plant --joy joy --axis lift=1 --axis tilt=1", "another whole number"),
        ("jog --hardware plant --joy joy --axis lift=-1", "another whole number"),
        ("jog --hardware plant --joy a//b", "expected a topic name"),
    ],
)
def test_bad_input_is_refused_with_its_cause(line, message):
    result = orc(line)
    assert message in result.stderr
    assert result.exit_code == 2


@contextmanager
def jogging(*arguments):
    """`orc jog` on a pty. Yields the process, the keyboard, and a wait that keeps the screen drained."""
    keys, terminal = os.openpty()
    command = [sys.executable, "-m", "orc_bringup", "jog", *arguments]
    command = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]  # as a script's `&` leaves SIGINT
    process = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)
    screen = bytearray()

    def wait_until(condition, action=lambda: None):
        deadline = time.monotonic() + 120
        while not condition(screen):
            assert time.monotonic() < deadline, screen.decode()[-2000:]
            action()
            time.sleep(0.03)
            while select.select([keys], [], [], 0)[0]:
                screen.extend(os.read(keys, 65536))

    try:
        wait_until(lambda screen: b"\rarmed" in screen)
        yield process, keys, wait_until
    finally:
        process.kill()
        process.wait()
        os.close(keys)
        os.close(terminal)


def test_a_held_key_jogs_and_letting_go_or_a_signal_shuts_the_valves(virtual):
    with jogging("--volts", "0.3") as (process, keys, wait_until):
        os.write(keys, b"2")
        wait_until(lambda screen: b"selected lift" in screen)
        assert virtual.truth().last_driven_cycle == -1
        wait_until(lambda _: virtual.truth().position[1] > POSE[1] + 0.01, lambda: os.write(keys, b"+"))
        wait_until(lambda _: not virtual.truth().enable)
        voltage = virtual.history().voltage
        assert 0 < voltage.max() < 0.301
        assert not np.delete(voltage, 1, axis=1).any()

        wait_until(lambda _: virtual.truth().voltage[1] < 0, lambda: os.write(keys, b"-"))
        process.terminate()
        wait_until(lambda screen: b"ended by SIGTERM" in screen)
        assert process.wait(60) == 1
    truth = virtual.truth()
    assert truth.last_driven_cycle < truth.last_frame_cycle  # by the master, not by the watchdog


def test_a_joystick_jogs_until_its_stream_stops(virtual):
    context = rclpy.Context()
    context.init([])
    node = rclpy.create_node("joystick", context=context)
    publisher = node.create_publisher(Joy, f"/joy_{os.getpid()}", 1)

    def send(axis, button):
        publisher.publish(Joy(axes=[axis], buttons=[button]))

    def push():
        """With the grip taken anew now and then, in case a loaded machine has let the stream lapse."""
        for axis, button in [(0.0, 0), (0.0, 1)] + [(-1.0, 1)] * 8:
            send(axis, button)
            time.sleep(0.05)

    options = "--joy", publisher.topic_name, "--axis", "tilt=0", "--button", "0"
    try:
        with jogging(*options) as (process, _, wait_until):
            wait_until(lambda screen: b"press button 0 anew" in screen, lambda: send(-1.0, 1))
            assert virtual.truth().last_driven_cycle == -1
            wait_until(lambda _: virtual.truth().voltage[2] < 0, push)
            wait_until(lambda _: not virtual.truth().enable)
            released = virtual.truth()
            wait_until(lambda _: virtual.truth().cycle > released.cycle + 300, lambda: send(-1.0, 1))
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
            assert virtual.truth().last_driven_cycle == released.last_driven_cycle
    finally:
        node.destroy_node()
        context.try_shutdown()
