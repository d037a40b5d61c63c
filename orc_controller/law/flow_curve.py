"""The valve's flow curve, and the Kalman filter that fits it together with the gaps, the lag and the oil."""

import math

from orc_controller.law.filters import low_pass_share
from orc_controller.law.hydraulics import speed_per_volt
from orc_controller.law.kalman import correct, forget, smooth_twice
from orc_controller.law.lanes import load, store, total
from orc_controller.law.learning import LARGEST_OFFSET, pauses_for_cut, push_spool
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, kernel

KNEE = 0.003  # of the voltage limit; below it the curve is straight, so that its inverse has a finite slope
FIRST_BANDWIDTH, SECOND_BANDWIDTH = 35.0, 22.0  # 1/s; faster ones let the feedback of noise bias the fit
BANDWIDTH_TIMES_LAG = 1.5  # the lag's model is too rough for more
FLOW_NOISE = 0.002  # of the flow at the voltage limit
PLAY_TIME = 0.1  # s in which a piston is taken to cross its gear's play, unseen by the encoder
OUTLIER_DISTRUST = 2.5


@kernel
def straighten(joint: Record, opening: float) -> float:
    """The spool's travel s for an opening u = limit (s / limit)^n, both in volts."""
    limit, exponent = joint.limits.voltage_limit, joint.learned.curve.exponent
    log_share = max(math.log(abs(opening) / limit + 1e-300) / exponent, math.log(KNEE))
    return opening * math.exp((1.0 - exponent) * log_share)


@kernel
def neutral_speed(joint: Record) -> float:
    """The piston's speed if all four notches stood fully open."""
    return joint.limits.voltage_limit * (speed_per_volt(joint, 1.0) - speed_per_volt(joint, -1.0))


@kernel
def command_flow(joint: Record) -> float:
    """The flow that the last voltage asked for. Its derivatives by the parameters fill `regressor`."""
    push_spool(joint)
    spool, exponent, regressor = (
        joint.spool_command,
        joint.learned.curve.exponent,
        joint.curve_learner.regressor,
    )
    share = abs(spool) / joint.limits.voltage_limit
    log_share = math.log(max(share, KNEE))
    per_volt = speed_per_volt(joint, spool) * math.exp((exponent - 1.0) * log_share)
    flow, slope = per_volt * spool, per_volt * (exponent if share > KNEE else 1.0)
    store(regressor.all, 0.0)
    regressor.log_gain_positive, regressor.log_gain_negative = max(flow, 0.0), min(flow, 0.0)
    regressor.exponent = flow * log_share
    regressor.deadzone_positive = -max(joint.pushed_side, 0.0) * slope
    regressor.deadzone_negative = -min(joint.pushed_side, 0.0) * slope
    regressor.backlash = -joint.pushed_direction * slope
    return flow


@kernel
def delay_flow(joint: Record, flow: float, dt: float) -> float:
    """Pass the flow and its derivatives through the lag of bus and spool, as a row of low-passes."""
    stages, regressor = joint.lag_stages, joint.curve_learner.regressor
    share = low_pass_share(len(stages.flow) / joint.learned.lag, dt)
    derivatives, change = load(regressor.all), 0.0
    for i in range(len(stages.flow)):
        derivatives = load(stages.derivatives[i]) * (1.0 - share) + derivatives * share
        store(stages.derivatives[i], derivatives)
        change = share * (flow - stages.flow[i])
        flow = stages.flow[i] = stages.flow[i] + change
    store(regressor.all, derivatives)
    regressor.lag = -change / dt
    return flow


@kernel
def learn_curve(joint: Record, dt: float) -> None:
    """Fit the valve and the oil to the flow that the piston's motion and the force's change add up to."""
    learned, learner, regressor = joint.learned, joint.curve_learner, joint.curve_learner.regressor
    commanded = command_flow(joint)
    flow = delay_flow(joint, commanded, dt)
    if pauses_for_cut(joint, learner, commanded, 2.0 * learned.lag, dt):
        return
    squeeze = (joint.piston_force - joint.previous_piston_force) / (joint.stiffness * dt)
    displaced = (joint.piston - joint.previous_piston) / dt + joint.leak_speed
    regressor.compliance, regressor.offset, regressor.neutral_leakage = -squeeze, 1.0, neutral_speed(joint)
    flow += joint.flow_offset + learned.curve.neutral_leakage * regressor.neutral_leakage
    error = learned.compressibility.compliance * squeeze + displaced - flow
    if not joint.has_moved:  # a valve that has barely opened shows only that its gaps are wider than tried
        regressor.log_gain_positive = regressor.log_gain_negative = regressor.exponent = 0.0
        regressor.compliance = regressor.lag = 0.0
        if joint.desired_speed != 0.0:
            joint.has_moved = True
            forget(learner)
    bandwidth = min(SECOND_BANDWIDTH, BANDWIDTH_TIMES_LAG / joint.nominal.lag)
    smooth_twice(learner.regressor.all, learner, error, FIRST_BANDWIDTH, bandwidth, dt)
    full_flow = joint.limits.voltage_limit * joint.model.typical_speed_per_volt
    noise = FLOW_NOISE * full_flow + joint.model.play / PLAY_TIME
    correct(learner, learner, noise + OUTLIER_DISTRUST * abs(learner.filtered_error), dt)
    take_correction(joint)
    joint.flow_offset = clip(joint.flow_offset, -LARGEST_OFFSET * full_flow, LARGEST_OFFSET * full_flow)


@kernel
def take_correction(joint: Record) -> None:
    learned, correction, stages = joint.learned, joint.curve_learner.correction, joint.lag_stages
    learned.flow.supply_a *= 1.0 + correction.log_gain_positive
    learned.flow.b_return *= 1.0 + correction.log_gain_positive
    learned.flow.a_return *= 1.0 + correction.log_gain_negative
    learned.flow.supply_b *= 1.0 + correction.log_gain_negative
    learned.curve.exponent += correction.exponent
    learned.curve.neutral_leakage += correction.neutral_leakage
    learned.valve.deadzone_positive += correction.deadzone_positive
    learned.valve.deadzone_negative += correction.deadzone_negative
    learned.valve.backlash_rising += correction.backlash
    learned.valve.backlash_falling += correction.backlash
    learned.compressibility.compliance += correction.compliance
    learned.lag += correction.lag
    joint.flow_offset += correction.offset
    for i in range(len(stages.flow)):  # the flow on its way was predicted with the old parameters
        stages.flow[i] += total(load(stages.derivatives[i]) * load(correction.all))
