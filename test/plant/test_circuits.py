"""Mobile hydraulics in the plant, against the data sheets and the description's own formulas."""

import numpy as np
import pytest
from support.other_mobile_plant import OtherMobilePlant
from support.plants import changed, held, ring_down

from orc_description import load_machine
from orc_description.circuits import holding_opening, outlet_root
from orc_description.overlay import add_tool_mass
from orc_hardware.plant import Plant, PlantModel, draw_plant

DIGGING, REACHING = np.array([0, -0.2, 1.2, 0.3]), np.array([0, 0.5, -1.2, 1.0])


@pytest.fixture(scope="module")
def excavator():
    return load_machine("excavator")


@pytest.fixture(scope="module")
def crane():
    return load_machine("timber_crane")


def piston_speeds(plant, machine, volts, settle=150, steps=100):
    held(plant, volts, settle)
    pistons = machine.piston_positions(held(plant, volts, steps + 1))
    return (pistons[-1] - pistons[0]) / (0.01 * steps)


@pytest.mark.parametrize("load", [0.0, 1500.0])
def test_a_compensated_valve_gives_its_curves_flow_whatever_it_lifts(excavator, load):
    machine = add_tool_mass(excavator, load)
    speed = piston_speeds(Plant(PlantModel(machine), DIGGING), machine, np.array([0, 6.0, 0, 0]), 300, 200)[1]
    flow = 6e4 * speed * machine.joints[1].cylinder.area_a
    assert flow == pytest.approx(320 * ((6 - 2 - 0.05) / 8) ** 1.4, rel=0.04)


def test_the_pump_idles_at_its_margin_and_follows_the_port_that_is_fed(excavator):
    plant = Plant(PlantModel(excavator), DIGGING)
    held(plant, np.array([0, 1.9, 0, 0]), 200)
    assert plant.measurement.supply_pressure == pytest.approx(2.2e6, abs=1e5)
    assert plant.position == pytest.approx(DIGGING, abs=1e-3)
    excess = held(
        plant,
        np.array([0, 4.0, 0, 0]),
        500,
        watch=lambda plant: plant.measurement.supply_pressure - plant.measurement.pressure_a[1],
    )
    assert excess[-200:].mean() == pytest.approx(2.2e6, rel=0.05)


def test_past_the_pumps_flow_the_most_loaded_actuator_stalls_first(excavator):
    machine, volts = changed(excavator, oil={"pump_flow": 150 / 6e4}), np.array([0, 6.0, 0, 6.0])
    areas = np.array([joint.cylinder.area_a for joint in machine.joints])
    ample, short = (
        6e4 * areas * piston_speeds(Plant(PlantModel(each), DIGGING), each, volts)
        for each in (excavator, machine)
    )
    assert short[3] == pytest.approx(ample[3], rel=0.05) and short[1] < 0.6 * ample[1]
    assert short.sum() == pytest.approx(150, rel=0.1)


def test_anti_cavitation_keeps_an_overrun_chamber_at_the_return_pressure(excavator):
    plant = Plant(PlantModel(add_tool_mass(excavator, 3000.0)), [0, -0.9, 1.0, 0])
    lowest = held(plant, np.array([0, -6.0, 0, 0]), 200, watch=lambda plant: plant.pressures[1][1]).min()
    assert lowest == pytest.approx(0.8e6, abs=0.1e6)


def test_lowering_waits_for_the_pilot_and_then_passes_what_the_description_says(crane):
    plant, boom = Plant(PlantModel(crane), [0, 1.2, -2.0, 0.0]), crane.joints[1]
    volts = np.array([0, -5.0, 0, 0])
    assert np.abs(held(plant, volts, 20)[:, 1] - 1.2).max() < 2e-3
    held(plant, volts, 300)
    q, a, b = held(
        plant, volts, 200, watch=lambda plant: [plant.position[1], *np.array(plant.pressures)[:, 1]]
    ).T
    assert a.mean() < boom.circuit.holding_setting_a < a.mean() + 1.5 * b.mean()
    notch = boom.valve.flow_a_return * 10 * ((5 - 2 - 0.05) / 10) ** 1.3
    opening = holding_opening(boom.circuit, 22e6, a, b, 0.5e6)
    flow = notch * outlet_root(boom.circuit, 22e6, opening, notch, a - 0.5e6)
    assert np.ptp(boom.piston_position(q)) / 2 * boom.cylinder.area_a == pytest.approx(flow.mean(), rel=0.03)


def test_a_grapple_swings_like_a_physical_pendulum(crane):
    plant = Plant(PlantModel(changed(crane, oil={"bulk_modulus": 3e9})), [0, 0.9, -2.2, 0.0])
    held(plant, np.array([4.0, 0, 0, 0]), 100)
    held(plant, 0.0, 300)
    frequency, damping = ring_down(held(plant, 0.0, 1200, watch=lambda plant: plant.chain_position[-1]), 0.01)
    expected = np.sqrt(405 * 9.8066 * 0.666 / (57 + 405 * 0.666**2)) / (2 * np.pi)
    assert frequency == pytest.approx(expected, rel=0.05) and damping < 0.05


@pytest.mark.parametrize(("name", "start"), [("excavator", DIGGING), ("timber_crane", REACHING)])
@pytest.mark.parametrize("volts", [4.0, -4.0])
def test_the_separately_written_plant_moves_alike(name, start, volts):
    machine = load_machine(name)
    ours, theirs = (
        held(plant, np.full(4, volts), 250)[-1] - start
        for plant in (Plant(draw_plant(machine, 3), start), OtherMobilePlant(machine, 3, start))
    )
    assert np.abs(ours).min() > 0.03 and ours == pytest.approx(theirs, rel=0.35)
