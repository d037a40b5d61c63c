import itertools
import math
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
import rclpy
from sensor_msgs.msg import JointState
from support.controller_manager import Peer, shipped_controllers
from support.ros_system import running_system

from orc_bringup.ros2_control.system import ControllerManagerSystem
from orc_bringup.ros2_control.wired_plant import WiredPlant
from orc_description.errors import RunError
from orc_description.lifecycle import ReturnType
from orc_hardware import Plant, PlantModel

START = np.array([0.1, 0.5, -0.9, 0.2, 0.6, -0.3])
VOLTS = np.array([0.5, 1.0, -1.5, 2.0, -2.5, 3.0])
NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def context():
    context = rclpy.Context()
    context.init(args=[])
    yield context
    context.shutdown()


class Rig:
    def __init__(self, machine, context, controllers):
        namespace = f"/crane_{next(NUMBERS)}"
        self.hardware = WiredPlant(Plant(PlantModel(machine), START), machine.joint_names)
        self.peer = Peer(self.hardware, controllers, context, namespace)
        self.system = ControllerManagerSystem(machine, namespace, context, patience=30)

    def activate(self):
        self.system.on_configure()
        self.system.on_activate()
        return self

    def drive(self, cycles, voltage=VOLTS):
        for _ in range(cycles):
            self.system.voltage[:], self.system.valve_enable = voltage, True
            expected = self.peer.cycles + 1
            self.system.write(0.0, 0.001)
            self.peer.await_cycle(expected)
            result = self.system.read(0.0, 0.001)
        return result


@pytest.fixture
def build(machine, context):
    rigs = []

    def build(**changes):
        controllers = shipped_controllers()
        for name, change in changes.items():
            controllers[name].update(change)
        rigs.append(Rig(machine, context, controllers))
        return rigs[-1]

    yield build
    for rig in rigs:
        rig.system.on_shutdown()
        rig.peer.close()


def test_the_shipped_controllers_ask_only_for_interfaces_of_the_urdf(machine):
    block = ElementTree.fromstring(machine.urdf).find("ros2_control")
    offered = {(item.tag, part.get("name"), item.get("name")) for part in block for item in part}
    controllers = shipped_controllers()
    assert controllers.pop("controller_manager")["update_rate"] == round(1 / machine.sensors.sample_time)
    for parameters in controllers.values():
        kind = "state_interface" if "interfaces" in parameters else "command_interface"
        interfaces = parameters.get("interfaces") or [parameters["interface_name"]]
        assert set(itertools.product([kind], parameters["joints"], interfaces)) <= offered


def test_channels_are_matched_by_name_in_both_directions(build):
    shipped = shipped_controllers()
    del shipped["controller_manager"]
    rig = build(**{name: {"joints": values["joints"][::-1]} for name, values in shipped.items()}).activate()
    assert rig.drive(10) is ReturnType.OK
    assert rig.system.status.fresh
    assert rig.hardware.valves == pytest.approx(VOLTS)
    read, true = rig.system.measurement, rig.hardware.plant.measurement
    assert read.position == pytest.approx(START, abs=0.01)
    assert read.pressure_a == pytest.approx(true.pressure_a, abs=5e5)
    assert read.pressure_b == pytest.approx(true.pressure_b, abs=5e5)
    assert read.supply_pressure == pytest.approx(true.supply_pressure, abs=5e5)
    assert read.return_pressure == pytest.approx(true.return_pressure, abs=5e5)


def test_inactive_hardware_is_read_but_does_not_move(build):
    rig = build()
    rig.system.on_configure()
    rig.drive(30)
    assert rig.system.measurement.position == pytest.approx(START, abs=1e-3)
    assert not any(rig.hardware.commands.values())


def test_deactivation_leaves_zeros_for_the_forward_controller_to_repeat(build):
    rig = build().activate()
    rig.drive(10)
    expected = rig.peer.cycles + 1
    rig.system.on_deactivate()
    rig.peer.await_cycle(expected)
    assert not any(rig.hardware.commands.values())


def test_when_the_back_end_dies_the_relay_shuts_the_valves(build):
    rig = build().activate()
    rig.drive(10)
    for _ in range(rig.hardware.relay_cycles):
        rig.peer.cycle()
    assert rig.hardware.commands["lift/voltage"] == VOLTS[1]
    assert not rig.hardware.valves.any()


def test_a_deactivated_forward_controller_latches_a_fault_until_recovery(build):
    rig = build().activate()
    rig.drive(10)
    rig.peer.inactive.add("orc_valve_controller")
    assert rig.drive(rig.hardware.relay_cycles + 3) is ReturnType.ERROR
    assert "watchdog relay opened" in rig.system.status.fault
    rig.peer.inactive.clear()
    assert rig.drive(30) is ReturnType.ERROR
    assert not rig.hardware.valves.any()
    rig.system.recover()
    assert not rig.hardware.valves.any()
    assert rig.drive(3) is ReturnType.OK
    assert rig.hardware.valves == pytest.approx(VOLTS)


@pytest.mark.parametrize(
    ("feedback", "cause"), [(0.0, "not close"), (math.nan, "not close"), (1.0, "bridged")]
)
def test_it_refuses_to_activate_without_a_working_heartbeat(build, feedback, cause):
    rig = build()
    rig.hardware.overrides["watchdog/value"] = feedback
    with pytest.raises(RunError, match=f"no hardware heartbeat.*{cause}"):
        rig.activate()
    assert rig.drive(10) is ReturnType.ERROR
    assert not any(rig.hardware.commands.values())


@pytest.mark.parametrize(
    ("controller", "change", "cause"),
    [
        ("orc_valve_controller", {"joints": ["base", "valve_enable"]}, "no hardware heartbeat"),
        ("orc_valve_controller", {"joints": ["base", "base", "heartbeat"]}, "must command"),
        ("orc_valve_controller", {"interface_name": "effort"}, "commands 'effort'"),
        ("orc_joint_broadcaster", {"map_interface_to_joint_state": {}}, "must list and map"),
        ("orc_joint_broadcaster", {"joints": ["base", "boom"]}, "'lift' is missing"),
    ],
)
def test_wrongly_set_up_controllers_are_refused_with_the_cause(build, controller, change, cause):
    rig = build(**{controller: change})
    with pytest.raises(RunError, match=cause):
        rig.system.on_configure()
    assert not any(rig.hardware.commands.values())


def test_a_missing_controller_manager_is_named(machine, context):
    with pytest.raises(RunError, match="orc_joint_broadcaster in namespace /nobody did not answer"):
        ControllerManagerSystem(machine, "/nobody", context, patience=0.1).on_configure()


@pytest.mark.parametrize("broadcaster", ["orc_joint_broadcaster", "orc_signal_broadcaster"])
def test_samples_are_stale_when_either_broadcaster_stops(build, broadcaster):
    rig = build().activate()
    rig.peer.inactive.add(broadcaster)
    rig.drive(15)
    assert not rig.system.status.fresh


@pytest.mark.parametrize("value", [1.0, math.nan])
def test_a_pressed_or_unread_emergency_stop_is_reported(build, value):
    rig = build().activate()
    assert not rig.system.status.emergency_stop
    rig.hardware.overrides["emergency_stop/value"] = value
    rig.drive(4)
    assert rig.system.status.emergency_stop


def test_a_non_finite_voltage_becomes_zeros_and_is_not_left_to_be_dropped(build):
    rig = build().activate()
    rig.drive(5)
    assert rig.drive(2, VOLTS * math.nan) is ReturnType.ERROR
    assert rig.hardware.commands["lift/voltage"] == rig.hardware.commands["valve_enable/voltage"] == 0.0


def test_the_hardware_node_comes_up_on_it_and_does_not_arm_itself(machine, context, tmp_path):
    hardware = WiredPlant(Plant(PlantModel(machine), START), machine.joint_names)
    options = {
        "hardware": "controller_manager",
        "namespace": "managed",
        "trajectory": False,
        "arm_on_start": True,
    }
    with (
        closing(Peer(hardware, shipped_controllers(), context, "/managed")),
        running_system(tmp_path, **options) as system,
    ):
        assert system.collect(JointState, "joint_states")[0].position[:6] == pytest.approx(START, abs=1e-3)
        assert system.client.machine["simulated"] == "false"
        assert system.client.machine["state"] != "armed"  # on a loaded machine the relay may have opened
        assert hardware.commands["valve_enable/voltage"] == 0.0
