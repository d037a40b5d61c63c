"""Topics, services, parameters and the lifecycle of the real nodes."""

import json
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from support.plants import INCURABLE, RINGING
from support.ros_system import alive, eventually

from orc_bags import read_run
from orc_bringup.launcher import Launcher
from orc_bringup.nodes import topics
from orc_bringup.processes import processes
from orc_description.errors import InputError, RunError
from orc_runtime.ringing import ringing_of

GAIN = "gains.joints.lift.force_gain"


split_is_slow = pytest.mark.parametrize(
    "system", ["composed", pytest.param("split", marks=pytest.mark.slow)], indirect=True
)


@pytest.fixture(params=["composed", "split"])
def system(request):
    return request.getfixturevalue(request.param)


def parameter(system, node, name):
    response = system.client.request(
        GetParameters, f"{node}/get_parameters", GetParameters.Request(names=[name])
    )
    return parameter_value_to_python(response.values[0])


def test_the_loops_topics_share_their_stamps_and_name_their_channels(system, machine):
    names = ("joint_states", "pressures", "valve_commands", "joint_reference")
    with (
        system.listening(JointState, names[0]) as joints,
        system.listening(JointState, names[1]) as pressures,
        system.listening(JointState, names[2]) as commands,
        system.listening(JointState, names[3]) as references,
    ):

        def stamps():
            lists = (joints, pressures, commands, references)
            common = set.intersection(*({topics.nanoseconds(m.header.stamp) for m in each} for each in lists))
            return sorted(common)

        # In bursts that fit the queues: a client that falls behind loses other messages of each topic.
        eventually(lambda: system.run_for(0.05) or len(stamps()) > 20, "all four topics")
        assert np.diff(stamps()).min() == 1_000_000
    assert joints[0].name == [*machine.joint_names, *machine.passive_joint_names]
    assert joints[0].position[6:] == pytest.approx(machine.passive_positions(joints[0].position[:6]))
    pressure = dict(zip(pressures[0].name, pressures[0].effort, strict=True))
    assert pressure["supply"] == pytest.approx(machine.oil.supply_pressure, rel=0.1)
    assert pressure["lift/pressure_a"] > pressure["return"] and len(pressure) == 14
    assert commands[0].name == machine.joint_names and len(commands[0].effort) == 6


def test_a_stop_latches_is_diagnosed_and_leaves_a_black_box(system):
    client = system.client
    before = client.machine["black_box"]
    goal = system.creep()
    with system.listening(DiagnosticArray, "/diagnostics", topics.GOALS) as diagnostics:
        client.call("stop")
        assert client.wait_for_goal(goal)[1:] == ("aborted", "the machine is stopped by stop requested")
        with pytest.raises(RunError, match="before a reset"):
            client.call("arm")
        name = f"/{system.options.frame_prefix}hardware: safety"
        safety, timing = client.wait_until(
            lambda: next(
                (m.status for m in diagnostics if m.status[0].name == name and "stop" in m.status[0].message),
                None,
            ),
            "diagnostics",
        )
    assert safety.level == DiagnosticStatus.ERROR and "by the stop service" in safety.message
    assert {"jitter_p99", "work_median", "overruns"} <= set(topics.values_of(timing))
    client.wait_until(lambda: client.machine["black_box"] != before, "the black box")
    run = read_run(client.machine["black_box"])
    assert run.fault == "stop requested: by the stop service" and run.law == "orc"
    assert run.voltage.any() and not run.voltage[-1].any()


def test_deactivating_the_controller_stops_the_machine(system):
    assert system.transition("controller", "deactivate")
    assert "the controller was deactivated" in system.wait_for_state("stopped")["reason"]
    assert system.transition("controller", "cleanup")
    assert system.transition("controller", "configure") and system.transition("controller", "activate")
    system.rearm()


def test_the_controller_lets_go_of_hardware_that_is_deactivated(system):
    client = system.client
    goal = system.creep()
    assert system.transition("hardware", "deactivate")
    assert client.wait_for_goal(goal)[1:] == ("aborted", "the machine is disarmed")
    with pytest.raises(RunError, match="not active"):
        client.call("arm")
    assert system.transition("hardware", "cleanup")
    with pytest.raises(RunError, match="not configured"):
        client.call("reset")
    assert system.transition("hardware", "configure") and system.transition("hardware", "activate")
    assert system.wait_for_state("disarmed")


@split_is_slow
def test_gains_are_live_parameters_and_a_bad_value_leaves_the_old_one(system):
    client, before = system.client, parameter(system, "controller", GAIN)
    text = f"{before * 1.05e10:.0f}e-10"  # without a point, which YAML takes for a text
    request = DescribeParameters.Request(names=[GAIN])
    described = client.request(DescribeParameters, "controller/describe_parameters", request).descriptors[0]
    assert "[1/(Pa s)]" in described.description and described.floating_point_range[0].to_value > before
    with system.listening(String, "controller_events", topics.HISTORY) as events:
        for given, taken in ((text, float(text)), (before, before)):
            client.set_parameters("controller", {GAIN: given, "gains.scale": 1})
            assert parameter(system, "controller", GAIN) == taken
        client.wait_until(
            lambda: any(f'lift.force_gain": {float(text)},' in event.data for event in events), "the new gain"
        )
    assert repr(parameter(system, "controller", "gains.scale")) == "1.0"
    for bad in (-1.0, 5, float("nan"), "fast", True, [1.0], None):
        with pytest.raises(InputError, match="force_gain"):
            client.set_parameters("controller", {"gains.scale": 0.5, GAIN: bad})
    with pytest.raises(InputError, match="only while the controller is stopped"):
        client.set_parameters("controller", {"gains.body_nodes": 7})
    with pytest.raises(InputError, match="read-only"):
        client.set_parameters("controller", {"law": "pd"})
    assert parameter(system, "controller", GAIN) == before
    assert parameter(system, "controller", "gains.scale") == 1.0 and client.machine["state"] == "armed"


@split_is_slow
def test_ringing_is_a_warning_and_if_it_lasts_a_stop(system):
    client, name = system.client, f"/{system.options.frame_prefix}controller: control"
    before = {gain: parameter(system, "controller", f"gains.{gain}") for gain in INCURABLE}
    black_box = client.machine["black_box"]

    def disarm_and_set(gains):
        client.call("disarm")
        client.wait_until(lambda: client.controller["engaged"] == "false", "the controller to let go")
        client.set_parameters("controller", {f"gains.{gain}": value for gain, value in gains.items()})
        system.wait_for_time(0.5)  # arming would take the pressure of a hose that still rings for a load

    try:
        with system.listening(DiagnosticArray, "/diagnostics", topics.GOALS) as diagnostics:
            disarm_and_set(RINGING)
            system.arm()
            warning, *_ = client.wait_until(
                lambda: [
                    s for m in diagnostics for s in m.status if s.name == name and "ringing" in s.message
                ],
                "the warning",
            )
        hertz = float(topics.values_of(warning)["tilt/ringing_frequency"])
        assert warning.level == DiagnosticStatus.WARN and 35 < hertz < 65
        assert warning.message == f"ringing: tilt at {hertz:.3g} Hz"
        client.wait_until(lambda: client.controller["ringing"].startswith("tilt at"), "the state")
        assert "Hz; the controller backs it off" in system.log() and client.machine["state"] == "armed"

        disarm_and_set(INCURABLE)
        client.call("arm")  # Client.arm would raise if the stop came before it had heard the controller
        assert system.wait_for_state("stopped")["reason"].startswith("oscillation: tilt rings at")
        client.wait_until(lambda: client.machine["black_box"] != black_box, "the black box")
        assert ringing_of(read_run(client.machine["black_box"]))[-1]["joint"] == "tilt"
    finally:
        disarm_and_set(before)
    system.arm()
    assert client.controller["ringing"] == ""


def test_a_gains_file_sets_the_parameters(shared_composed):
    assert parameter(shared_composed, "controller", "gains.joints.wrist_3.rest_band") == 1e-4


def test_estimates_are_saved_and_loaded_but_not_for_another_machine(composed):
    client, path = composed.client, Path(composed.options.estimates)
    client.move_joints({"base": 0.1})
    client.call("save_estimates")
    saved = path.read_text()
    with pytest.raises(RunError, match="only while the machine is disarmed"):
        client.call("load_estimates")
    client.move_joints({"base": 0.0})
    composed.settle()
    client.call("disarm")
    client.wait_until(lambda: client.controller["engaged"] == "false", "the controller to let go")
    client.call("load_estimates")
    client.call("save_estimates")
    assert path.read_text() == saved

    foreign = json.dumps(json.loads(saved) | {"fingerprint": "0" * 16})
    path.write_text(foreign)
    try:
        for service in ("load_estimates", "save_estimates"):
            with pytest.raises(RunError, match="another machine"):
                client.call(service)
        assert path.read_text() == foreign
    finally:
        path.unlink()


def test_a_second_machine_in_the_same_namespace_ends_itself(shared_split, tmp_path):
    options = shared_split.options.model_copy(update={"autostart": False})
    log = tmp_path / "log"
    with log.open("w") as output, Launcher(processes(options)[:1], output) as second:
        eventually(lambda: not alive(second.pids["hardware"]), "the second machine to end")
    assert "another machine runs in the namespace" in log.read_text()
    shared_split.launcher.check()
    shared_split.client.wait_until(
        lambda: shared_split.client.machine["active"] == "true", "the first's state"
    )


def test_another_controller_is_matched_by_name_and_held_to_the_jog_voltage(split, machine):
    client, names = split.client, machine.joint_names[::-1]
    client.call("disarm")
    assert split.transition("controller", "deactivate")
    start, angles = split.joints()["base"], []
    commands = client.node.create_publisher(JointState, "valve_commands", topics.STREAM)

    def answer(sample):
        angles.append(sample.position[0])
        commands.publish(JointState(header=sample.header, name=["boom"], effort=[1.0]))
        commands.publish(JointState(header=sample.header, name=names, effort=[0.0] * 5 + [10.0]))

    subscription = client.node.create_subscription(JointState, "joint_states", answer, 1)
    try:
        client.wait_until(lambda: angles, "a sample")
        client.call("arm")
        client.wait_until(lambda: angles[-1] > start + 0.005, "the base to move")
        assert np.diff(angles[-20:]).max() / 0.001 < 0.5 * machine.velocity_limits[0]
        assert client.call("disarm") == "disarmed"
    finally:
        client.node.destroy_subscription(subscription)
        client.node.destroy_publisher(commands)
        assert split.transition("controller", "activate")
    assert "unknown name 'boom'" in split.log()
