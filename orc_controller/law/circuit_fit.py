"""The Kalman filter that fits a mobile circuit to the oil that each chamber has taken."""

import math

from orc_controller.law.filters import low_pass_share
from orc_controller.law.flow_curve import KNEE, OUTLIER_DISTRUST
from orc_controller.law.hydraulics import chamber_volumes
from orc_controller.law.kalman import correct, restate, smooth_twice
from orc_controller.law.lanes import WIDTH, store
from orc_controller.law.learning import pauses_for_cut
from orc_controller.law.mobile import CAVITATING, softness
from orc_controller.law.spatial import clip
from orc_description.circuits import holding_opening, inlet_root, outlet_root
from orc_description.compiled import Record, kernel

PRESSURE_DOUBT = 3.0e5  # Pa, of a drop between two transmitters
OUTLET_DOUBT = 0.1  # of an outlet's flow; its drop may be small beside the transmitters' errors
FIRST_BANDWIDTH, SECOND_BANDWIDTH = 22.0, 14.0  # 1/s
FLOW_NOISE = 0.007  # of the flow at the voltage limit
PLAY_TIME = 0.25  # s in which a piston is taken to cross its gear's play
SPREAD = 0.15  # of the lag, to either side of it, over which a command takes effect
OPENING_STEP = 0.01  # of a counterbalance valve, for the slope by its setting


@kernel
def spool_at(joint: Record, periods: float) -> float:
    """As it was commanded so many periods ago, by the present estimate of the deadzone."""
    lines, valve, spool = joint.lines, joint.learned.valve, 0.0
    periods = clip(periods, 0.0, len(lines.commands) - 2.0)
    for back in range(int(periods), int(periods) + 2):
        command = lines.commands[(lines.newest - back) % len(lines.commands)]
        passed = max(command - valve.deadzone_positive, 0.0) + min(command + valve.deadzone_negative, 0.0)
        spool += (1.0 - abs(periods - back)) * passed
    return spool


@kernel
def learn_circuit(law: Record, joint: Record, dt: float) -> None:
    learned, model, lines, limit = joint.learned, joint.model, joint.lines, joint.limits.voltage_limit
    commanded = joint.spool_command * model.typical_speed_per_volt * abs(joint.spool_command) / limit
    if joint.direction == 0.0:  # a shut valve tells nothing, and noise would then drive the estimates off
        joint.curve_learner.pause = max(joint.curve_learner.pause, 2.0 * learned.lag)
    paused = pauses_for_cut(joint, joint.curve_learner, commanded, 2.0 * learned.lag, dt)
    periods = (learned.lag + 0.25 * dt) / dt
    spread = max(SPREAD * periods, 0.5)
    later, earlier = spool_at(joint, periods - spread), spool_at(joint, periods + spread)
    spool = 0.5 * (later + earlier)
    log_share = math.log(max(abs(spool) / limit, KNEE))
    curve = math.exp((learned.curve.exponent - 1.0) * log_share)
    slope = curve * learned.curve.exponent
    motion = spool, curve * abs(spool), slope, log_share, (later - earlier) / (2.0 * spread * dt)

    volume_a, volume_b = chamber_volumes(model, joint.piston)
    speed = (joint.piston - joint.previous_piston) / dt
    leak = model.leakage * (lines.a.pressure - lines.b.pressure)
    learn_port(law, joint, True, motion, volume_a, speed + leak / model.area_a, paused, dt)
    learn_port(law, joint, False, motion, volume_b, -speed - leak / model.area_b, paused, dt)


@kernel
def learn_port(
    law: Record,
    joint: Record,
    is_a: bool,
    motion: tuple[float, float, float, float, float],
    volume: float,
    displaced: float,
    paused: bool,
    dt: float,
) -> None:
    """`motion` is the spool's travel, its opening, that one's slope, the log of its share, and its rate."""
    learned, model, lines, learner = joint.learned, joint.model, joint.lines, joint.circuit_learner
    circuit, terms, (spool, opening, slope, log_share, spool_rate) = model.circuit, learner.regressor, motion
    port, other = (lines.a, lines.b) if is_a else (lines.b, lines.a)
    area = model.area_a if is_a else model.area_b
    setting = circuit.holding_setting_a if is_a else circuit.holding_setting_b
    opens_at = setting * (learned.holding.a if is_a else learned.holding.b)
    held_open = holding_opening(circuit, opens_at, port.pressure, other.pressure, lines.tank)
    port.held_open += low_pass_share(1.0 / circuit.holding_lag, dt) * (held_open - port.held_open)

    for at in range(0, len(terms.all), WIDTH):
        store(terms.all[at:], 0.0)
    if (spool > 0.0) == is_a:
        notch = (
            learned.flow.supply_a * model.flow.supply_a
            if is_a
            else learned.flow.supply_b * model.flow.supply_b
        )
        root = inlet_root(circuit, lines.supply, port.pressure)
        higher = inlet_root(circuit, lines.supply + PRESSURE_DOUBT, port.pressure)
        doubt = higher - inlet_root(circuit, lines.supply - PRESSURE_DOUBT, port.pressure)
        flow = notch * opening * root / area
        terms.supply_a, terms.supply_b = flow * is_a, flow * (not is_a)
    else:
        notch = (
            learned.flow.a_return * model.flow.a_return
            if is_a
            else learned.flow.b_return * model.flow.b_return
        )
        drop = port.pressure - lines.tank
        root = -outlet_root(circuit, opens_at, port.held_open, notch * opening, drop)
        wider = -outlet_root(circuit, opens_at, port.held_open + OPENING_STEP, notch * opening, drop)
        flow, doubt = notch * opening * root / area, OUTLET_DOUBT * abs(root)
        by_setting = notch * opening / area * (root - wider) / OPENING_STEP * setting / circuit.holding_span
        terms.holding_a, terms.holding_b = (
            by_setting * is_a * (held_open > 0.0),
            by_setting * (not is_a) * (held_open > 0.0),
        )
        # The share of the drop that the notch has, and so of the flow's slope by its opening.
        own = root * root / max(abs(drop), 1.0)
        slope *= own
        terms.a_return, terms.b_return = own * flow * is_a, own * flow * (not is_a)
        if opens_at > 0.0:
            doubt += abs(wider - root) / OPENING_STEP * PRESSURE_DOUBT / circuit.holding_span
    per_travel = notch * root * slope / area
    terms.deadzone_positive, terms.deadzone_negative = (
        -per_travel * (spool > 0.0),
        -per_travel * (spool < 0.0),
    )
    terms.exponent = (terms.supply_a + terms.supply_b + terms.a_return + terms.b_return) * log_share
    terms.lag = -per_travel * spool_rate * math.copysign(1.0, spool)
    squeeze = (
        volume
        * softness(port.pressure)
        / (law.bulk_modulus * area)
        * (port.pressure - port.previous_pressure)
        / dt
    )
    terms.compliance = -squeeze
    error = learned.compressibility.compliance * squeeze + displaced - flow
    if paused or port.pressure < (lines.tank if circuit.anti_cavitation else 0.0) + CAVITATING:
        error = 0.0
        for at in range(0, len(terms.all), WIDTH):
            store(terms.all[at:], 0.0)

    smooth_twice(terms.all, port, error, FIRST_BANDWIDTH, SECOND_BANDWIDTH, dt)
    port.doubt += low_pass_share(SECOND_BANDWIDTH, dt) * (notch * opening * doubt / area - port.doubt)
    full_flow = joint.limits.voltage_limit * model.typical_speed_per_volt
    noise = FLOW_NOISE * full_flow + model.play / PLAY_TIME + OUTLIER_DISTRUST * abs(port.filtered_error)
    correct(learner, port, noise + port.doubt, dt)
    restate(other, learner.correction.all)
    take_correction(learned, learner.correction)


@kernel
def take_correction(learned: Record, correction: Record) -> None:
    learned.flow.supply_a *= 1.0 + correction.supply_a
    learned.flow.a_return *= 1.0 + correction.a_return
    learned.flow.supply_b *= 1.0 + correction.supply_b
    learned.flow.b_return *= 1.0 + correction.b_return
    learned.valve.deadzone_positive += correction.deadzone_positive
    learned.valve.deadzone_negative += correction.deadzone_negative
    learned.curve.exponent += correction.exponent
    learned.lag += correction.lag
    learned.compressibility.compliance += correction.compliance
    learned.holding.a += correction.holding_a
    learned.holding.b += correction.holding_b
