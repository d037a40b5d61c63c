"""Each hydraulic effect, against a value worked out from the data sheet."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import fsolve
from support.plants import POSE, changed, held

from orc_hardware.plant import Plant, PlantModel

BASE, LIFT, WRIST_3 = 0, 1, 5


def on(joint, voltage):
    return voltage * np.eye(6)[joint]


def opening(plant):
    return plant.spool_opening


def friction(plant, joint):
    """Of a joint that gravity does not load."""
    return plant.model.machine.joints[joint].cylinder.area_a * np.subtract(*plant.pressures)[joint]


@pytest.mark.parametrize("sign", [1, -1])
def test_steady_speed_balances_notches_sag_and_friction(machine, sign):
    flows = {"flow_supply_a": 3e-8, "flow_a_return": 4e-8, "flow_supply_b": 5e-8, "flow_b_return": 2e-8}
    machine = changed(machine, {"leakage": 0}, flows)
    plant, cylinder = Plant(PlantModel(machine), POSE), machine.joints[WRIST_3].cylinder
    held(plant, on(WRIST_3, sign * 3.0), 700)
    inlet, outlet = (2.75 * c for c in ((3e-8, 2e-8) if sign > 0 else (5e-8, 4e-8)))

    def surplus(speed):
        flow = cylinder.area_a * speed
        across = 18e6 - 1e9 * flow - (flow / inlet) ** 2 - (flow / outlet) ** 2
        return cylinder.area_a * across - cylinder.coulomb - cylinder.viscous * speed

    speed = fsolve(surplus, 0.01)[0]
    assert 0.012 * plant.velocity[WRIST_3] == pytest.approx(sign * speed, rel=3e-3)
    assert plant.measurement.supply_pressure == pytest.approx(19e6 - 1e9 * cylinder.area_a * speed, abs=4e4)


def test_the_deadzone_acts_before_the_backlash(machine):
    gaps = {"deadzone_positive": 0.3, "deadzone_negative": 0.1, "backlash": 0.2}
    plant = Plant(PlantModel(changed(machine, valve=gaps)), POSE)
    expected = [(0.45, 0), (1, 0.5), (0.7, 0.5), (0.5, 0.4), (0, 0.2), (-0.2, 0.1), (-1, -0.7), (50, 9.5)]
    for voltage, spool in expected:
        assert held(plant, on(BASE, voltage), 60, watch=opening)[-1, BASE] == pytest.approx(spool, abs=1e-4)


def test_dropping_the_enable_centres_a_spool_that_zero_volts_leave_open(machine):
    plant = Plant(PlantModel(machine), POSE)
    held(plant, on(BASE, 2.0), 60)
    assert held(plant, 0.0, 60, watch=opening)[-1, BASE] == pytest.approx(0.2, abs=1e-4)
    assert held(plant, 5.0, 60, enable=False, watch=opening)[-1] == pytest.approx(0, abs=1e-4)
    assert held(plant, 0.0, 60, watch=opening)[-1] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("delay", [0.0, 0.001, 0.0015, 0.002, 0.005])
def test_the_spool_answers_as_a_second_order_lag_after_the_delay(machine, delay):
    plant = Plant(PlantModel(replace(machine, command_delay=delay)), POSE)
    seen = held(plant, on(LIFT, 1.03), 30, watch=opening)[:, LIFT]
    phase = 2 * np.pi * 60 * np.sqrt(0.5) * np.maximum(np.arange(1, 31) * 1e-3 - delay, 0)
    assert seen == pytest.approx(1 - np.exp(-phase) * (np.cos(phase) + np.sin(phase)), abs=3e-3)


def test_friction_follows_the_stribeck_curve(machine):
    ideal = changed(machine, {"leakage": 0, "viscous": 2e6}, {"deadzone_positive": 0, "backlash": 0})
    for voltage in (0.05, 0.15, 0.3, 1.0):
        plant = Plant(PlantModel(ideal, stribeck_speed=0.05), POSE)
        held(plant, on(WRIST_3, voltage), 3000)
        speed = 0.012 * plant.velocity[WRIST_3]
        expected = 9000 * (1 + 0.3 * np.exp(-((speed / (0.05 * 0.076)) ** 2))) + 2e6 * speed
        assert friction(plant, WRIST_3) == pytest.approx(expected, rel=2e-3)


def test_a_seal_is_a_spring_below_breakaway(machine):
    plant = Plant(PlantModel(changed(machine, {"leakage": 1e-9})), POSE)  # the oil holds nothing
    tool, force = machine.jacobian(POSE)[:3, BASE], 200.0
    for share in np.linspace(0, 1, 3000):
        plant.tool_force[:] = share * force * 0.07 * tool / (tool @ tool)
        plant.step(0.0)
    deflection = 0.07 * (plant.position[BASE] - POSE[BASE])
    assert deflection == pytest.approx(2e-4 * 0.44 * force / 4000, rel=0.15)


@pytest.mark.parametrize(("supply", "share"), [(19e6, 1 - 0.5 / 26), (1.2e6, 1 - 0.5 / 1.3025)])
def test_oil_softens_toward_half_at_low_pressure(machine, supply, share):
    machine = changed(machine, {"leakage": 0}, oil={"supply_pressure": supply}, gravity=0.0)
    plant = Plant(PlantModel(machine), POSE)
    before, plant.velocity[BASE] = plant.pressures[1][BASE], 1e-3
    held(plant, 0.0, 10)
    volume = 0.8e-3 + 5.0265e-3 * (0.22 - 0.07 * POSE[BASE])
    strain = 5.0265e-3 * 0.07 * (plant.position[BASE] - POSE[BASE]) / volume
    assert (plant.pressures[1][BASE] - before) / strain == pytest.approx(8e8 * share, rel=2e-3)


def test_an_overload_opens_the_relief_and_leaves_a_void_behind(machine):
    plant = Plant(PlantModel(machine), POSE)
    plant.tool_force[:] = 6e3 * np.array([-np.sin(0.2), np.cos(0.2), 0])
    pressures = held(plant, 0.0, 700, watch=lambda plant: plant.pressures)[:, :, BASE]
    assert (pressures.min(), pressures.max()) == (0, pytest.approx(1.3 * 19e6))
    assert plant.position[BASE] > POSE[BASE] + 0.2


def test_leakage_lets_a_held_load_sink_once_the_seal_slips(machine):
    plant = Plant(PlantModel(changed(machine, {"coulomb": 0, "viscous": 1e6, "leakage": 1e-11})), POSE)
    held(plant, 0.0, 1500)
    leak = 1e-11 * np.subtract(*plant.pressures)[4]
    assert 9.5e-3 * 0.012 * plant.velocity[4] == pytest.approx(-leak, rel=0.05)


@pytest.mark.parametrize("play", [0.0, 0.005])
@pytest.mark.parametrize("sign", [1, -1])
def test_end_stops_hold_at_full_voltage(machine, sign, play):
    plant, strokes = (
        Plant(PlantModel(machine, gear_play=play), POSE),
        [j.cylinder.stroke for j in machine.joints],
    )
    driven = [0, 2, 3, 4, 5]  # the lift reaches dead centre before the end of its stroke
    shares = machine.piston_positions(held(plant, sign * 10.0 * (np.arange(6) != LIFT), 12000)) / strokes
    assert np.abs(shares[:, driven] - 0.5).max() < 0.53
    assert shares[-1, driven] == pytest.approx(0.5 + sign / 2, abs=0.008)


def test_without_supply_an_open_valve_lets_the_boom_sink(machine):
    plant = Plant(PlantModel(machine), POSE)
    plant.pump_pressure = machine.oil.return_pressure
    held(plant, 0.0, 60)
    assert plant.measurement.supply_pressure == pytest.approx(1e6, abs=5e4)
    assert held(plant, on(LIFT, 1.0), 1500)[-1, LIFT] < POSE[LIFT] - 0.01


def test_a_joint_with_play_turns_freely_between_the_flanks(machine):
    plant = Plant(PlantModel(machine, gear_play=0.01), POSE)
    plant.velocity[BASE] = 0.003
    angles = held(plant, 0.0, 6000)[:, BASE] - POSE[BASE]
    assert angles[999] == pytest.approx(0.003, rel=0.01)
    assert 0.005 < angles.max() < 0.006 and angles[-1] < 0.004


def test_play_does_not_change_the_steady_speed(machine):
    plants = [Plant(PlantModel(machine, gear_play=play), POSE) for play in (0.0, 0.005)]
    tight, loose = (held(plant, on(3, 1.0), 1500)[[999, -1], 3] for plant in plants)
    assert np.diff(loose) == pytest.approx(np.diff(tight), rel=0.01)
