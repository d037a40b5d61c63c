"""`orc demo`, `orc up` and `orc bench loop`, as a user starts and ends them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from std_msgs.msg import Float64
from support.ros_system import alive, descendants, eventually

from orc_bags import read_run
from orc_bringup.client import Client
from orc_controller.gains import load_gains
from orc_description import load_machine
from orc_tuning.replay import replay_samples

SHORT_TASK = """
hold: 0.2
setpoints:
  - {position: [4.0, 0.0, 1.0], rpy_deg: [0, 45, 0]}
  - {position: [4.3, 0.3, 1.3], rpy_deg: [5, 40, 0], duration: 2}
"""


@contextmanager
def orc(folder, *arguments):
    """In a process group of its own, as a shell starts it."""
    command = [sys.executable, "-m", "orc_bringup", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def result_of(process):
    out, errors = process.communicate(timeout=500)
    assert process.returncode == 0, errors
    return json.loads(out)


def await_text(path, text):
    eventually(lambda: path.exists() and text in path.read_text(), f"{text!r} in {path}", 300)


def await_end(pids):
    eventually(lambda: not any(map(alive, pids)), "every process to end")


def test_the_demo_equals_the_simulation_beside_another_that_is_interrupted(tmp_path, machine):
    (tmp_path / "short.yaml").write_text(SHORT_TASK)
    with orc(tmp_path, "demo", "--task", "short.yaml", "--seed", "4", "--out", "first", "--json") as demo:
        with orc(tmp_path, "demo", "--out", "second") as other:
            for name in ("first", "second"):
                await_text(tmp_path / name / "log/nodes.log", "]: armed")
            pids, others = descendants(demo.pid), descendants(other.pid)
            os.killpg(other.pid, signal.SIGINT)
            errors = other.communicate(timeout=120)[1]
            assert other.returncode == 1 and "interrupted" in errors and "Traceback" not in errors
            assert len(others) == 5 and not any(map(alive, others))
            assert (tmp_path / "second/bag/metadata.yaml").exists()
        figures = result_of(demo)
    assert not any(map(alive, pids))
    with orc(tmp_path, "sim", "short.yaml", "--seed", "4", "--no-files", "--json") as simulation:
        expected = result_of(simulation)
    assert figures["rho"] == pytest.approx(expected["rho"], rel=1e-9) and figures["rho"] <= 0.015
    assert figures["valve_travel"] == pytest.approx(expected["valve_travel"], rel=1e-9)

    run = read_run(tmp_path / "first/bag")
    assert len(run.time) == expected["samples"] and np.diff(run.time) == pytest.approx(0.001)
    replay = replay_samples(machine, run)
    assert replay.steps == len(run.time) and replay.largest_difference == 0
    assert (tmp_path / "first/report.html").stat().st_size > 100_000


@pytest.mark.slow  # the commissioning guide drives the same crane over this bus
def test_the_demo_runs_over_the_virtual_bus(tmp_path, machine):
    (tmp_path / "short.yaml").write_text(SHORT_TASK)
    arguments = ("--hardware", "virtual-ethercat", "--loop", "composed", "--task", "short.yaml")
    with orc(tmp_path, "demo", *arguments, "--json") as demo:
        await_text(tmp_path / "orc-demo/log/nodes.log", "is active and disarmed")
        pids = descendants(demo.pid)
        figures = result_of(demo)
    await_end(pids)
    assert figures["rho"] <= 0.015 and figures["fault"] is None
    assert replay_samples(machine, read_run(tmp_path / "orc-demo/bag")).largest_difference == 0


def test_another_machine_gets_a_virtual_bus_of_its_own_with_its_sway_sensors(tmp_path):
    (tmp_path / "short.yaml").write_text(
        "{hold: 0.2, setpoints: [{position: [5, 0, 2]}, {position: [5.5, 0.5, 2.3], duration: 4}]}"
    )
    crane = load_machine("timber_crane")
    sensor = '<joint name="{}"><state_interface name="position"/></joint>'
    sensors = "".join(sensor.format(joint.name) for joint in crane.hanging)
    (tmp_path / "sensed.urdf").write_text(crane.urdf.replace("</ros2_control>", f"{sensors}</ros2_control>"))
    arguments = ("--urdf", "sensed.urdf", "--hardware", "virtual-ethercat", "--loop", "composed")
    with orc(tmp_path, "demo", *arguments, "--task", "short.yaml", "--json") as demo:
        figures = result_of(demo)
    assert figures["position_error_max"] < 0.05 and figures["fault"] is None


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_demo_that_is_ended_while_it_starts_leaves_no_process(tmp_path, number):
    with orc(tmp_path, "demo", "--loop", "composed") as demo:
        pids = eventually(lambda: len(found := descendants(demo.pid)) == 4 and found, "the processes", 300)
        demo.send_signal(number)
        demo.wait(120)
    await_end(pids)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("demo", "--out", "."), "pass --force"),
        (("up", "--namespace", "my crane"), "namespace"),
        (("up", "--no-trajectory", "--urdf", "missing.urdf"), "missing.urdf"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(tmp_path, arguments, cause):
    (tmp_path / "report.html").write_text("mine")
    with orc(tmp_path, *arguments) as process:
        errors = process.communicate(timeout=300)[1]
    assert process.returncode == 2 and cause in errors and "Traceback" not in errors
    assert (tmp_path / "report.html").read_text() == "mine"


def test_up_arms_the_plant_and_stops_it_when_a_node_dies_in_mid_move(tmp_path, machine):
    namespace = f"up_{os.getpid()}"
    options = ("--namespace", namespace, "--record", "bag", "--black-box", "box", "--timeout", "30")
    with (
        orc(tmp_path, "up", "--plant", "ideal", "--gains", "rigid", *options) as up,
        Client(namespace, 300) as client,
    ):
        client.wait_until(lambda: client.controller.get("engaged") == "true", "the plant to arm itself")
        client.set_parameters("controller", {"gains.scale": 0.9})
        client.publish("speed_scale", Float64(data=0.1))
        client.move_joints({"base": 0.9}, wait=False)
        client.wait_until(lambda: float(client.controller["progress"]) > 0.05, "motion")
        pids = descendants(up.pid)
        os.kill(pids[-1], signal.SIGKILL)
        errors = up.communicate(timeout=120)[1]
    assert up.returncode == 1 and "the trajectory process was killed by SIGKILL" in errors
    assert not any(map(alive, pids))
    run = read_run(tmp_path / "bag")
    assert run.gains == load_gains(machine, "orc", "rigid").flat()
    assert "SIGTERM" in run.fault and not run.voltage[-1].any()
    assert replay_samples(machine, run).largest_difference == 0
    assert len(list((tmp_path / "box").iterdir())) == 1


@pytest.mark.slow
def test_the_loop_benchmark_reports_three_loops(tmp_path):
    with orc(tmp_path, "bench", "loop", "--seconds", "0.2", "--json") as bench:
        results = result_of(bench)
    for loop in ("empty", "composed", "split"):
        figures = results[loop]
        assert figures["cycles"] == 200 and 0 <= figures["overruns"] <= 200
        assert 0 <= figures["jitter_median"] <= figures["jitter_p99"] <= figures["jitter_max"]
        assert 0 < figures["cpu_cycle"] <= figures["cpu_total"]
