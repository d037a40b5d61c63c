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
LEAD_BANDWIDTH = 30.0  # rad/s, of the derivatives in `lead_flow`
EXPECTING_BANDWIDTH = 40.0  # 1/s, of the expected pressures
# Shares of the inlet's full flow. While the pump or a counterbalance valve holds it back, the valve opens
# further, but not so far that the joint leaps when they let go.
LEAST_FED, LEAST_PASSED = 0.45, 0.26
WAKING_TRAVEL = 0.018  # of the voltage limit; so far open, a port surely signals to the pump
WILLING = 0.3  # of `reversal_threshold`, from which the valve crosses its deadzone the way the reference goes
SHUTTING_CALM = 0.5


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
    lines, lag, bandwidth = joint.lines, joint.learned.lag + 0.5 * dt, LEAD_BANDWIDTH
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
    return 0.5 * lag * lag * lines.jerk.rate + squeeze


@kernel
def expect_pressures(law: Record, joint: Record, dt: float) -> None:
    """With the required force in place of the measured one, and the level that is on its way."""
    lines, model, a, b = joint.lines, joint.model, joint.lines.a, joint.lines.b
    volume_a, volume_b = chamber_volumes(model, joint.piston)
    modulus = law.bulk_modulus / joint.learned.compressibility.compliance
    a.stiffness = (
        modulus * model.area_a**2 / (volume_a * softness(a.expected if law.check.started else a.pressure))
    )
    b.stiffness = (
        modulus * model.area_b**2 / (volume_b * softness(b.expected if law.check.started else b.pressure))
    )
    share_a = a.stiffness / (a.stiffness + b.stiffness)
    pending = lines.level - recalled(lines.levels, lines.newest, joint.learned.lag / dt)
    rise = share_a * b.stiffness * pending
    force = joint.body_force + joint.friction_force + joint.damper.load + joint.learned.lag * lines.force.rate
    lacking = force - joint.piston_force
    push_a = model.area_a * a.pressure + share_a * lacking + rise
    push_b = model.area_b * b.pressure - (1.0 - share_a) * lacking + rise
    # A chamber cannot pull; the other one then carries the rest.
    lift = max(model.area_a * lines.tank - push_a, model.area_b * lines.tank - push_b, 0.0)
    share = low_pass_share(EXPECTING_BANDWIDTH, dt) if law.check.started else 1.0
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
    counted = max(fed, LEAST_FED * full)

    share = inlet.stiffness / (inlet.stiffness + outlet.stiffness)
    refilled = circuit.anti_cavitation * clip(
        2.0 - (inlet.expected - lines.tank) * 2.0 / CAVITATING, 0.0, 1.0
    )
    opening, drained, drop = abs(flow) / full, 0.0, max(outlet.expected - lines.tank, 0.0)
    for _ in range(3 if opens_at > 0.0 else 1):
        root = outlet_root(circuit, opens_at, outlet.expected_held_open, draining * opening, drop)
        drained = draining * root / outlet_area
        per_volt = share * (counted + refilled * max(drained - counted, 0.0)) + (1.0 - share) * drained
        opening = min(abs(flow) / max(per_volt, LEAST_PASSED * full), joint.limits.voltage_limit)
    lines.level += dt * opening * (fed + refilled * max(drained - fed, 0.0) - drained)
    return math.copysign(opening, flow)


@kernel
def wake_pump(law: Record, joint: Record, travel: float) -> float:
    """A load-sensing pump takes some tenths of a second to rise, so a move calls for it from the start."""
    lines, way = joint.lines, math.copysign(1.0, joint.desired_speed)
    needed = (lines.a.expected if way > 0.0 else lines.b.expected) + joint.model.circuit.compensator_drop
    if (
        law.sensing_margin > 0.0
        and lines.supply < needed
        and joint.desired_speed * joint.desired_speed_change > 0.0
    ):
        return way * max(way * travel, WAKING_TRAVEL * joint.limits.voltage_limit)
    return travel


@kernel
def cross_deadzone(joint: Record, travel: float) -> float:
    """The voltage for the spool's travel. It changes sides only for a flow that matters; it shuts at rest."""
    valve, rest, threshold = joint.learned.valve, joint.damper.rest, joint.gains.reversal_threshold
    if rest.in_band and rest.calm > SHUTTING_CALM:
        joint.direction = 0.0
    elif abs(travel) > (WILLING if travel * joint.desired_speed > 0.0 else 1.0) * threshold:
        joint.direction = math.copysign(1.0, travel)
    joint.opening = travel if travel * joint.direction > 0.0 else 0.0
    backlash = 0.5 * (valve.backlash_rising + valve.backlash_falling)
    joint.held_opening = clip(joint.held_opening, joint.opening - backlash, joint.opening + backlash)
    deadzone = valve.deadzone_positive if joint.direction > 0.0 else valve.deadzone_negative
    return 2.0 * joint.opening - joint.held_opening + joint.direction * deadzone if joint.direction else 0.0


@kernel
def open_mobile_valve(law: Record, joint: Record, flow: float, dt: float) -> None:
    """Set the opening and the voltage for a flow."""
    expect_pressures(law, joint, dt)
    joint.opening = wake_pump(law, joint, straighten(joint, invert_circuit(law, joint, flow, dt)))
    joint.voltage = cross_deadzone(joint, joint.opening) if law.parts.valve_inverse else joint.opening
