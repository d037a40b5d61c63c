"""The inverse of a mobile circuit, for the pressures that a command will meet when it arrives.

A compensated valve is slow, and its inlet and outlet pass different flows until the pressures have settled.
Their difference raises or lowers both pressures without any force. This `level` is free of vibration, so it
can be predicted from the commands that are still on their way.
"""

import math

from orc_controller.law.filters import DAMPING, differentiate, low_pass_share, settle
from orc_controller.law.flow_curve import straighten
from orc_controller.law.hydraulics import chamber_volumes
from orc_controller.law.learning import push_spool
from orc_controller.law.spatial import clip
from orc_description.circuits import holding_opening, inlet_root, outlet_root
from orc_description.compiled import Record, kernel
from orc_description.signals import Array

AIR_PRESSURE = 2.0e6  # Pa; around it, air in the oil halves its stiffness toward zero pressure
SUPPLY_BANDWIDTH = 40.0  # rad/s, against the pump's ripple
CAVITATING = 3.0e5  # Pa over the return's, below which a check valve may be open


@kernel
def softness(pressure: float) -> float:
    return 1.0 / (1.0 - 0.5 / (1.0 + (pressure / AIR_PRESSURE) ** 2))


@kernel
def recalled(ring: Array, newest: int, periods: float) -> float:
    """From so many periods ago."""
    periods = clip(periods, 0.0, len(ring) - 2.0)
    later, earlier = ring[(newest - int(periods)) % len(ring)], ring[(newest - int(periods) - 1) % len(ring)]
    return later + (periods - int(periods)) * (earlier - later)


@kernel
def sense_port(port: Record, sensed: float, started: bool) -> float:
    """The mean of two samples, which at 100 Hz has no hum."""
    mean = 0.5 * (sensed + port.sensed) if started else sensed
    port.previous_pressure = port.pressure if started else sensed
    port.sensed, port.pressure = sensed, mean
    return mean


@kernel
def sense_lines(law: Record, joint: Record, supply: float, tank: float, dt: float) -> None:
    lines, started = joint.lines, law.check.started
    joint.pressure_a = sense_port(lines.a, joint.pressure_a, started)
    joint.pressure_b = sense_port(lines.b, joint.pressure_b, started)
    if not started:
        settle(lines.supply_filter, supply)
        lines.tank = tank
    differentiate(lines.supply_filter, supply, SUPPLY_BANDWIDTH, dt)
    lines.supply = lines.supply_filter.value + 2.0 * DAMPING / SUPPLY_BANDWIDTH * lines.supply_filter.rate
    lines.tank += low_pass_share(0.25 * SUPPLY_BANDWIDTH, dt) * (tank - lines.tank)


@kernel
def remember_command(joint: Record) -> None:
    """Queue the last voltage as the spool will take it, but with the deadzone, whose estimate may change."""
    lines, valve = joint.lines, joint.learned.valve
    push_spool(joint)
    spool = joint.spool_command
    deadzone = valve.deadzone_positive if spool > 0.0 else -valve.deadzone_negative if spool < 0.0 else 0.0
    lines.newest += 1
    lines.commands[lines.newest % len(lines.commands)] = spool + deadzone
    lines.levels[lines.newest % len(lines.levels)] = lines.level


@kernel
def lead_flow(law: Record, joint: Record, dt: float) -> float:
    """The next terms of the feedforward's series in the lag, which a slow valve needs."""
    lines, lag, bandwidth = joint.lines, joint.learned.lag + 0.5 * dt, law.tuning[2]
    if not law.check.started:
        settle(lines.force, joint.body_force)
        settle(lines.jerk, joint.desired_speed_change)
    differentiate(lines.jerk, joint.desired_speed_change, bandwidth, dt)
    differentiate(lines.force, joint.body_force, joint.gains.derivative_bandwidth, dt)
    differentiate(lines.force_rate, lines.force.rate, bandwidth, dt)
    if not law.parts.delay_compensation:
        return 0.0
    late = lag + 2.0 * DAMPING / joint.gains.derivative_bandwidth
    squeeze = joint.learned.compressibility.compliance * late * lines.force_rate.rate / joint.stiffness
    damping = law.bulk_modulus * joint.gains.force_gain / joint.stiffness * lag * joint.damper.surplus.rate
    return law.tuning[3] * 0.5 * lag * lag * lines.jerk.rate + law.tuning[4] * squeeze - law.tuning[19] * damping


@kernel
def expect_pressures(law: Record, joint: Record, dt: float) -> None:
    """With the required force in place of the measured one, and the level that is on its way."""
    lines, model, a, b = joint.lines, joint.model, joint.lines.a, joint.lines.b
    volume_a, volume_b = chamber_volumes(model, joint.piston)
    modulus = law.bulk_modulus / joint.learned.compressibility.compliance
    a.stiffness = modulus * model.area_a**2 / (volume_a * softness(a.expected if law.check.started else a.pressure))
    b.stiffness = modulus * model.area_b**2 / (volume_b * softness(b.expected if law.check.started else b.pressure))
    share_a = a.stiffness / (a.stiffness + b.stiffness)
    pending = lines.level - recalled(lines.levels, lines.newest, joint.learned.lag / dt)
    rise = law.tuning[5] * share_a * b.stiffness * pending
    force = joint.body_force + joint.friction_force + joint.damper.load + joint.learned.lag * lines.force.rate
    lacking = force - joint.piston_force
    push_a = model.area_a * a.pressure + share_a * lacking + rise
    push_b = model.area_b * b.pressure - (1.0 - share_a) * lacking + rise
    # A chamber cannot pull; the other one then carries the rest.
    lift = max(model.area_a * lines.tank - push_a, model.area_b * lines.tank - push_b, 0.0)
    share = low_pass_share(law.tuning[6], dt) if law.check.started else 1.0
    a.expected += share * ((push_a + lift) / model.area_a - a.expected)
    b.expected += share * ((push_b + lift) / model.area_b - b.expected)

    circuit, held = model.circuit, joint.learned.holding
    share = low_pass_share(1.0 / circuit.holding_lag, dt)
    opening = holding_opening(circuit, held.a * circuit.holding_setting_a, a.expected, b.expected, lines.tank)
    a.expected_held_open += share * (opening - a.expected_held_open)
    opening = holding_opening(circuit, held.b * circuit.holding_setting_b, b.expected, a.expected, lines.tank)
    b.expected_held_open += share * (opening - b.expected_held_open)


@kernel
def invert_circuit(law: Record, joint: Record, flow: float, dt: float) -> float:
    """The opening whose inlet and outlet together give `flow`. Adds their difference to the level."""
    lines, model, learned, circuit = joint.lines, joint.model, joint.learned.flow, joint.model.circuit
    if flow > 0.0:
        inlet, outlet, opens_at = lines.a, lines.b, circuit.holding_setting_b
        feeding = learned.supply_a * model.flow.supply_a / model.area_a
        draining, outlet_area = learned.b_return * model.flow.b_return, model.area_b
    else:
        inlet, outlet, opens_at = lines.b, lines.a, circuit.holding_setting_a
        feeding = learned.supply_b * model.flow.supply_b / model.area_b
        draining, outlet_area = learned.a_return * model.flow.a_return, model.area_a
    supply, ample = lines.supply + joint.learned.lag * max(lines.supply_filter.rate, 0.0), lines.supply
    if law.sensing_margin > 0.0:
        ample = max(supply, min(inlet.expected + law.sensing_margin, law.highest_supply))
    full = feeding * inlet_root(circuit, max(ample, inlet.expected + CAVITATING), inlet.expected)
    fed = feeding * inlet_root(circuit, clip(supply, inlet.expected, ample), inlet.expected)
    counted = max(fed, law.tuning[7] * full)

    share = inlet.stiffness / (inlet.stiffness + outlet.stiffness)
    refilled = circuit.anti_cavitation * clip(2.0 - (inlet.expected - lines.tank) * 2.0 / CAVITATING, 0.0, 1.0)
    opening, drained, drop = abs(flow) / full, 0.0, max(outlet.expected - lines.tank, 0.0)
    for _ in range(3 if opens_at > 0.0 else 1):
        root = outlet_root(circuit, opens_at, outlet.expected_held_open, draining * opening, drop)
        drained = draining * root / outlet_area
        per_volt = share * (counted + refilled * max(drained - counted, 0.0)) + (1.0 - share) * drained
        opening = min(abs(flow) / max(per_volt, law.tuning[8] * full), joint.limits.voltage_limit)
    lines.level += dt * opening * (fed + refilled * max(drained - fed, 0.0) - drained)
    lines.lag_before = fed / full
    return math.copysign(opening, flow)


@kernel
def open_mobile_valve(law: Record, joint: Record, flow: float, dt: float) -> None:
    """Set the opening and the voltage for a flow."""
    expect_pressures(law, joint, dt)
    valve, rest = joint.learned.valve, joint.damper.rest
    lines = joint.lines
    repaid = law.tuning[22] * lines.owed * lines.lag_before
    travel = straighten(joint, invert_circuit(law, joint, flow + repaid, dt))
    lines.owed += dt * (law.tuning[23] * (1.0 - lines.lag_before) * joint.desired_speed - repaid - 2.0 * lines.owed)
    soon = joint.desired_speed + law.tuning[21] * joint.desired_speed_change
    short = (lines.a.expected if soon > 0.0 else lines.b.expected) + joint.model.circuit.compensator_drop - lines.supply
    waking = law.sensing_margin > 0.0 and soon != 0.0 and short > law.tuning[24] and joint.desired_speed_change * soon > 0.0
    if waking and law.tuning[20] > 0.0:
        travel = math.copysign(max(travel * math.copysign(1.0, soon), law.tuning[20]), soon)
    # The deadzone is crossed only for a flow that matters, so that noise does not throw the spool to and fro.
    threshold = joint.gains.reversal_threshold * law.tuning[25] * (1.0 + law.tuning[26] * rest.calm)
    if rest.in_band and rest.calm > law.tuning[9]:
        joint.direction = 0.0
    elif abs(travel) > threshold or travel * joint.desired_speed > 0.0 and abs(travel) > law.tuning[10] * threshold:
        joint.direction = math.copysign(1.0, travel)
    joint.opening = travel if travel * joint.direction > 0.0 else 0.0
    if not law.parts.valve_inverse:
        joint.voltage = travel
        return
    change = joint.opening - joint.held_opening
    if abs(change) > valve.backlash_rising:
        joint.held_opening = joint.opening - math.copysign(valve.backlash_rising, change)
    slack = joint.opening - joint.held_opening
    deadzone = valve.deadzone_positive if joint.direction > 0.0 else valve.deadzone_negative
    joint.voltage = joint.opening + law.tuning[11] * slack + joint.direction * deadzone if joint.direction else 0.0
