"""From a voltage to the chambers' pressures: deadzone, backlash, spool, circuit and oil."""

import math

from orc_description.compiled import Record, kernel
from orc_hardware.plant.circuits import SENSING_TRAVEL, drain, feed, pilot, refill
from orc_hardware.plant.hoses import oil_modulus, pass_through_hose


@kernel
def spool_target(valve: Record, voltage: float, enable: bool) -> float:
    """The opening that a command asks for. Without `enable` the springs centre the spool."""
    if not enable or math.isnan(voltage):
        valve.slack = 0.0
        return 0.0
    voltage = min(max(voltage, -valve.voltage_limit), valve.voltage_limit)
    passed = max(voltage - valve.deadzone_positive, 0.0) + min(voltage + valve.deadzone_negative, 0.0)
    valve.slack = min(max(valve.slack, passed - valve.backlash), passed + valve.backlash)
    return valve.slack


@kernel
def move_spool(valve: Record, target: float, step: float) -> float:
    """A second-order lag by the trapezoidal rule. Returns the mean opening over the step."""
    omega, half = 2.0 * math.pi * valve.spool_frequency, 0.5 * step
    pull = half * omega * omega
    resistance = 1.0 + step * valve.spool_damping * omega + half * pull
    mean_rate = (valve.opening_rate + pull * (target - valve.opening)) / resistance
    valve.opening_rate = 2.0 * mean_rate - valve.opening_rate
    if valve.stroke_time > 0.0:
        fastest = valve.voltage_limit / valve.stroke_time
        mean_rate = min(max(mean_rate, -fastest), fastest)
        valve.opening_rate = min(max(valve.opening_rate, -fastest), fastest)
    valve.opening += step * mean_rate
    if abs(valve.opening) + abs(valve.opening_rate) < 1e-30:  # denormal numbers are very slow
        valve.opening = valve.opening_rate = 0.0
    return valve.opening - half * mean_rate


@kernel
def curved(valve: Record, spool: float) -> float:
    """The opening that the notches' shape gives for the spool's travel."""
    if valve.flow_exponent == 1.0 or spool == 0.0:
        return spool
    return spool * abs(spool / valve.voltage_limit) ** (valve.flow_exponent - 1.0)


@kernel
def port_flow(
    plant: Record,
    actuator: Record,
    chamber: Record,
    spool: float,
    feeding: float,
    draining: float,
    pressure: float,
) -> tuple[float, float]:
    """Out of the port that leads to `chamber`, and how much less for each pascal more.

    `spool` is the travel toward feeding it. `feeding` and `draining` are openings times coefficients.
    """
    pump = plant.pump
    fed, inlet = feed(plant, actuator.circuit, feeding, pressure)
    drained, outlet = drain(plant, chamber, draining, pressure)
    pump.drawn += fed
    pump.conductance += inlet
    if spool > SENSING_TRAVEL * actuator.valve.voltage_limit:
        pump.highest_port = max(pump.highest_port, pressure)
    return fed - drained, inlet + outlet


@kernel
def pressure_ahead(chamber: Record, time: float) -> float:
    return max(chamber.pressure + time * chamber.rate, 0.0)


@kernel
def compress(
    plant: Record, chamber: Record, pressure: float, inflow: float, volume: float, step: float
) -> None:
    """dp/dt = beta(p) / V * inflow."""
    chamber.rate = oil_modulus(plant, pressure) / volume * inflow
    chamber.pressure = min(chamber.pressure + step * chamber.rate, plant.relief_pressure)


@kernel
def fill_chambers(
    plant: Record, actuator: Record, spool: float, piston: float, speed: float, step: float
) -> None:
    """Advance both pressures with the values in the middle of the step."""
    a, b = pressure_ahead(actuator.a, 0.5 * step), pressure_ahead(actuator.b, 0.5 * step)
    line_a, line_b = a, b
    if plant.has_hoses:
        line_a, line_b = max(actuator.a.hose.pressure, 0.0), max(actuator.b.hose.pressure, 0.0)
    valve, swapped = actuator.valve, actuator.faults.swapped_hoses
    opening, gap = curved(valve, spool), valve.neutral_leakage * valve.voltage_limit
    up, down = max(opening, 0.0) + gap, max(-opening, 0.0) + gap
    pilot(plant, actuator.circuit, actuator.a.holding, a, b, step)
    pilot(plant, actuator.circuit, actuator.b.holding, b, a, step)
    port_a = spool, up * valve.flow_supply_a, down * valve.flow_a_return
    port_b = -spool, down * valve.flow_supply_b, up * valve.flow_b_return
    if swapped:
        port_a, port_b = port_b, port_a
    into_a, conductance_a = port_flow(plant, actuator, actuator.a, port_a[0], port_a[1], port_a[2], line_a)
    into_b, conductance_b = port_flow(plant, actuator, actuator.b, port_b[0], port_b[1], port_b[2], line_b)
    if plant.has_hoses:
        into_a = pass_through_hose(plant, actuator.a.hose, into_a, conductance_a, a, step)
        into_b = pass_through_hose(plant, actuator.b.hose, into_b, conductance_b, b, step)
    leak = actuator.leakage * (a - b)
    volume_a = volume_b = actuator.dead_volume
    if not actuator.endless:
        piston = min(max(piston, 0.0), actuator.stroke)
        volume_a += actuator.a.area * piston
        volume_b += actuator.b.area * (actuator.stroke - piston)
    compress(plant, actuator.a, a, into_a - leak - actuator.a.area * speed, volume_a, step)
    compress(plant, actuator.b, b, into_b + leak + actuator.b.area * speed, volume_b, step)
    if actuator.circuit.anti_cavitation:
        refill(plant, actuator.a)
        refill(plant, actuator.b)


@kernel
def pressure_force(actuator: Record) -> float:
    return actuator.a.area * max(actuator.a.pressure, 0.0) - actuator.b.area * max(actuator.b.pressure, 0.0)
