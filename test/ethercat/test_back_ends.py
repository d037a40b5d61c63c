"""What holds for every back end, on the plant and on the EtherCAT master."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.ethercat import START, STEPPED, cycle

from orc_description import load_machine
from orc_description.lifecycle import CallbackReturn, ReturnType
from orc_hardware.ethercat import EthercatSystem, load_bus
from orc_hardware.plant import Plant, PlantModel
from orc_hardware.simulated import SimulatedSystem
from orc_hardware.virtual_bus import VirtualBus

COUNT = 2 * np.pi / 2**18
AT_REST = 2e-4  # rad, of creep


@pytest.fixture(params=["plant", "ethercat"])
def rig(request, machine):
    if request.param == "plant":
        system = SimulatedSystem(machine, PlantModel(machine), START)
        rig = SimpleNamespace(system=system, position=lambda: system.plant.position.copy())
    else:
        virtual = request.getfixturevalue("virtual")
        rig = SimpleNamespace(
            system=request.getfixturevalue("master")(), position=lambda: virtual.truth().position
        )
    assert rig.system.on_init() is rig.system.on_configure() is CallbackReturn.SUCCESS
    return rig


def test_configured_hardware_is_read_in_si_units(rig, machine):
    assert rig.system.read(0.0, 0.001) is ReturnType.OK
    sample, status = rig.system.measurement, rig.system.status
    expected = Plant(PlantModel(machine), START).measurement
    assert (status.fresh, status.emergency_stop, status.fault) == (True, False, None)
    assert sample.position == pytest.approx(START, abs=2 * COUNT)
    for name in ("pressure_a", "pressure_b", "supply_pressure", "return_pressure"):
        assert getattr(sample, name) == pytest.approx(getattr(expected, name), abs=1e5)


def test_nothing_moves_unless_active_and_enabled(rig):
    cycle(rig.system, 60, 5.0)
    assert rig.system.on_activate() is CallbackReturn.SUCCESS
    cycle(rig.system, 60, 5.0, enable=False)
    assert rig.system.on_deactivate() is CallbackReturn.SUCCESS
    assert cycle(rig.system, 60, 5.0) is ReturnType.OK
    assert rig.position() == pytest.approx(START, abs=AT_REST)


def test_each_voltage_moves_its_joint_its_way_also_after_reactivation(rig):
    signs = np.array([1, -1, 1, 1, -1, -1])
    for direction in (signs, -signs):
        before = rig.position()
        rig.system.on_activate()
        assert cycle(rig.system, 300, 1.5 * direction) is ReturnType.OK
        assert (direction * (rig.position() - before) > 5 * AT_REST).all()
        assert rig.system.measurement.position == pytest.approx(rig.position(), abs=2e-3)
        rig.system.on_deactivate()
        cycle(rig.system, 200)


def test_a_command_from_before_activation_is_not_sent(rig):
    rig.system.voltage[:], rig.system.valve_enable = 5.0, True
    rig.system.on_activate()
    for _ in range(60):
        rig.system.read(0.0, 0.001)
        rig.system.write(0.0, 0.001)
    assert rig.position() == pytest.approx(START, abs=AT_REST)


def test_an_absurd_voltage_acts_as_the_valve_limit(rig, machine):
    plant = Plant(PlantModel(machine), START)
    rig.system.on_activate()
    cycle(rig.system, 80, np.array([1e300, 0, 0, -1e6, 0, 0]))
    for _ in range(80):
        plant.step(np.array([10.0, 0, 0, -10.0, 0, 0]))
    assert rig.position() == pytest.approx(plant.position, abs=AT_REST)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_non_finite_voltage_moves_nothing_until_recovery(rig, bad):
    rig.system.on_activate()
    rig.system.voltage[:], rig.system.valve_enable = [5, 5, bad, 5, 5, 5], True
    assert rig.system.write(0.0, 0.001) is ReturnType.ERROR
    assert "finite" in rig.system.status.fault
    cycle(rig.system, 60, 5.0)
    assert rig.position() == pytest.approx(START, abs=AT_REST)
    rig.system.recover()
    assert cycle(rig.system, 100, 2.0) is ReturnType.OK
    assert rig.position()[1] > START[1] + 5 * AT_REST


def test_it_can_be_cleaned_up_and_configured_again(rig):
    rig.system.on_activate()
    assert rig.system.on_shutdown() is rig.system.on_configure() is CallbackReturn.SUCCESS
    assert cycle(rig.system, 60, 5.0) is ReturnType.OK
    assert rig.position() == pytest.approx(START, abs=AT_REST)


def test_sway_sensors_come_over_the_bus():
    crane, start = load_machine("timber_crane"), np.array([0.0, 0.55, -1.25, 1.6])
    crane = replace(crane, hanging=tuple(replace(joint, sensed=True) for joint in crane.hanging))
    bus, model = load_bus(machine=crane, virtual=True), PlantModel(crane)
    with VirtualBus(crane, bus, model, start, pause=STEPPED.pause) as virtual:
        system = EthercatSystem(crane, bus, virtual.interface, STEPPED)
        try:
            system.on_configure()
            system.read(0.0, 0.01)
            expected = Plant(model, start).measurement.sway
            assert (
                system.measurement.sway == pytest.approx(expected, abs=1e-3) and np.abs(expected).max() > 0.1
            )
        finally:
            system.on_cleanup()
