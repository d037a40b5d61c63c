"""What the supervisor allows for on mobile hydraulics, prismatic joints and reversed cylinders."""

import math

import numpy as np
import pytest
from support.supervised import Bench

from orc_controller.safety import Cause, SafetyLimits
from orc_controller.safety.bounds import joint_bounds, pressure_bounds
from orc_controller.safety.flow_meter import Calibration, FlowMeter
from orc_controller.safety.loads import LoadWatch
from orc_description import load_machine

EXCAVATOR, CRANE = load_machine("excavator"), load_machine("timber_crane")
BOOM, TELESCOPE = 1, 3


def metered(machine, index, volts, a, b, supply=20e6):
    meter = FlowMeter(machine, index)
    meter.calibration = Calibration(0, 0, 0, 0, 1.0, 2.0, 2.0, 0.0, 0.0, 1.0)
    for _ in range(50):
        meter.move_spool(0.02, [volts] * 2)
    return meter.meter(0.02, 0.3, [a, b], [a, b, supply, machine.oil.return_pressure])


def inflow(machine, index, chamber):
    """The travel in 20 ms at 3 V beyond the deadzone, with the compensator's drop."""
    joint = machine.joints[index]
    flow = getattr(joint.valve, f"flow_supply_{chamber}") * 3 * math.sqrt(joint.circuit.compensator_drop)
    return 0.02 * flow / getattr(joint.cylinder, f"area_{chamber}") / joint.lever(np.array(0.3))


@pytest.mark.parametrize(("supply", "stops"), [(1.2e6, False), (1.0e6, True)])
def test_a_load_sensing_pump_may_idle_down_to_half_its_margin(supply, stops):
    bench = Bench(EXCAVATOR)
    bench.sample.supply_pressure = supply
    assert bool(bench.cycles_until_stop(30)) == stops
    assert bench.supervisor.cause is (Cause.LOW_SUPPLY if stops else None)


@pytest.mark.parametrize(
    ("volts", "supply", "stops"), [(6, 7.9e6, False), (6, 8.1e6, True), (-6, 6.9e6, False), (-6, 7.1e6, True)]
)
def test_a_joint_may_stand_still_until_the_pump_has_risen_to_its_port(volts, supply, stops):
    bench = Bench(EXCAVATOR)
    bench.sample.supply_pressure, bench.command[BOOM] = supply, volts
    bench.cycles_until_stop(150)
    assert bench.supervisor.cause is (Cause.SENSOR_FROZEN if stops else None)


def test_toward_a_limit_is_the_way_that_the_cylinder_moves_the_joint():
    bench = Bench(EXCAVATOR, position=[100.0, -1.13, 1.5, 0.5])  # the boom is up, and its rod is out
    for volts, passed in ((5.0, 0.0), (-5.0, -5.0)):
        bench.command[:2] = volts
        assert bench.cycle()[:2].tolist() == [volts, passed]


def test_behind_a_compensator_the_inlet_sets_the_speed_and_the_deadzone_is_known_well():
    boom, joint = joint_bounds(EXCAVATOR, SafetyLimits())[BOOM], EXCAVATOR.joints[BOOM]
    assert boom.open_voltage == pytest.approx(2.05 + 0.4)
    root, levers = math.sqrt(1.2e6), np.abs(joint.lever(np.array([joint.lower, joint.upper])))
    lifting = joint.cylinder.area_a * levers[0] / (joint.valve.flow_supply_a * root)
    lowering = joint.cylinder.area_b * levers[1] / (joint.valve.flow_supply_b * root)
    assert boom.volts_per_speed == pytest.approx((lifting, lowering))


@pytest.mark.parametrize("load", [5e6, 15e6])
def test_oil_that_leaves_through_a_counterbalance_valve_is_not_metered(load):
    lowering, extending = metered(CRANE, BOOM, -5.0, 12e6, load), metered(CRANE, TELESCOPE, 5.0, load, 3e6)
    assert (lowering.travel, lowering.gap) == pytest.approx((-inflow(CRANE, BOOM, "b"), 0), rel=0.01)
    assert (extending.travel, extending.gap) == pytest.approx((inflow(CRANE, TELESCOPE, "a"), 0), rel=0.01)


def test_nor_is_a_chamber_that_is_refilled_from_the_return():
    joint, overrun = EXCAVATOR.joints[BOOM], metered(EXCAVATOR, BOOM, -5.0, 16e6, 0.8e6)
    outflow = 0.02 * 3 * joint.valve.flow_a_return * math.sqrt(15.2e6) / joint.cylinder.area_a
    assert (overrun.travel, overrun.gap) == pytest.approx(
        (-outflow / joint.lever(np.array(0.3)), 0), rel=0.01
    )
    assert metered(CRANE, BOOM, -5.0, 12e6, 0.5e6) is None


@pytest.mark.parametrize(("pressure", "stops"), [(8e6, False), (30e6, True)])
def test_a_telescopes_load_is_a_force(pressure, stops):
    limits = SafetyLimits(max_payload=100.0, max_contact_force=0.0)
    watch, found = LoadWatch(CRANE, pressure_bounds(CRANE, limits)), []
    for _ in range(30):
        found = [watch.check(j, 0.1, q, pressure, 1e6) for j, q in enumerate([0, 0.8, -0.3, 2.0])]
    assert (found[TELESCOPE] is not None) == stops
    assert not stops or " N, and its pose allows" in found[TELESCOPE].detail
