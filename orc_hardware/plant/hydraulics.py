"""From a voltage to the chambers' pressures: deadzone, backlash, spool, notches, oil and supply."""

import math

from orc_description.compiled import Record, kernel

LAMINAR_DROP = 1.0e5  # Pa; below it a notch's flow is linear in the drop, and its slope stays finite
SUPPLY_LAG = 0.005  # s, of the supply line behind the pump and its sag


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
    valve.opening += step * mean_rate
    if abs(valve.opening) + abs(valve.opening_rate) < 1e-30:  # denormal numbers are very slow
        valve.opening = valve.opening_rate = 0.0
    return valve.opening - half * mean_rate


@kernel
def root(drop: float) -> float:
    return drop / math.sqrt(max(abs(drop), LAMINAR_DROP))


@kernel
def port_flows(plant: Record, valve: Record, opening: float, a: float, b: float) -> tuple[float, float]:
    """Out of the valve's ports a and b, which are at these pressures."""
    supply, tank = plant.supply_pressure, plant.return_pressure
    if opening > 0.0:
        return opening * valve.flow_supply_a * root(supply - a), -opening * valve.flow_b_return * root(
            b - tank
        )
    return opening * valve.flow_a_return * root(a - tank), -opening * valve.flow_supply_b * root(supply - b)


@kernel
def pressure_ahead(chamber: Record, time: float) -> float:
    return max(chamber.pressure + time * chamber.rate, 0.0)


@kernel
def compress(
    plant: Record, chamber: Record, pressure: float, inflow: float, volume: float, step: float
) -> None:
    """dp/dt = beta(p) / V * inflow, where air in the oil softens it at low pressure."""
    knee = plant.softening_pressure * plant.softening_pressure
    modulus = plant.bulk_modulus * (1.0 - plant.softening * knee / (knee + pressure * pressure))
    chamber.rate = modulus / volume * inflow
    chamber.pressure = min(chamber.pressure + step * chamber.rate, plant.relief_pressure)


@kernel
def fill_chambers(
    plant: Record, actuator: Record, opening: float, piston: float, speed: float, step: float
) -> float:
    """Advance both pressures with the values in the middle of the step. Returns the flow from the supply."""
    a, b = pressure_ahead(actuator.a, 0.5 * step), pressure_ahead(actuator.b, 0.5 * step)
    swapped = actuator.faults.swapped_hoses
    port_a, port_b = port_flows(plant, actuator.valve, opening, b if swapped else a, a if swapped else b)
    into_a, into_b = (port_b, port_a) if swapped else (port_a, port_b)
    leak = actuator.leakage * (a - b)
    piston = min(max(piston, 0.0), actuator.stroke)
    volume_a = actuator.dead_volume + actuator.a.area * piston
    volume_b = actuator.dead_volume + actuator.b.area * (actuator.stroke - piston)
    compress(plant, actuator.a, a, into_a - leak - actuator.a.area * speed, volume_a, step)
    compress(plant, actuator.b, b, into_b + leak + actuator.b.area * speed, volume_b, step)
    return port_a if opening > 0.0 else port_b


@kernel
def sag_supply(plant: Record, flow: float, step: float) -> None:
    target = max(plant.pump_pressure - plant.supply_sag * flow, 0.0)
    plant.supply_pressure += step / (SUPPLY_LAG + 0.5 * step) * (target - plant.supply_pressure)


@kernel
def pressure_force(actuator: Record) -> float:
    return actuator.a.area * max(actuator.a.pressure, 0.0) - actuator.b.area * max(actuator.b.pressure, 0.0)
