"""Prediction-error adaptation for a rigid machine: fits the flow and friction models to what was measured.

It needs no tracking error to learn from, and settles within a fraction of the first move.
"""

from orc_controller.law.filters import low_pass_share
from orc_controller.law.hydraulics import speed_per_volt
from orc_controller.law.kalman import correct, forget, smooth
from orc_controller.law.lanes import load, total
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, kernel

FLOW_BANDWIDTH = 15.0  # 1/s, of the low-pass on the error; a faster one lets feedback of noise bias the fit
FRICTION_BANDWIDTH = 40.0
FLOW_NOISE = 0.002  # of the voltage limit
LARGEST_OFFSET = 0.003  # of the voltage limit; a larger one could stand in for a deadzone
FRICTION_NOISE = 0.5  # of the Coulomb friction
OUTLIER_DISTRUST = 5.0
NEAR_FLANK = 0.5  # of the backlash
BRAKING_TIME = 0.5  # s
CUT_PAUSE = 0.05  # s, until a lowered voltage has passed through the valve
BASELINE_BANDWIDTH = 0.5  # 1/s


@kernel
def push_spool(joint: Record) -> None:
    """Pass the last voltage through the estimated deadzone and backlash."""
    valve = joint.learned.valve
    voltage = valve.slope * joint.voltage
    driver = max(voltage - valve.deadzone_positive, 0.0) + min(voltage + valve.deadzone_negative, 0.0)
    rising, falling = driver - valve.backlash_rising, driver + valve.backlash_falling
    pushed = not rising < joint.spool_command < falling
    joint.spool_command = clip(joint.spool_command, rising, falling)
    # A resting valve stops short of the flanks. Unless that counts, too wide an estimate never shrinks.
    slack = driver - joint.spool_command
    if pushed or (joint.resting and abs(slack) > NEAR_FLANK * valve.backlash_rising):
        joint.pushed_direction = 1.0 if slack >= 0.0 else -1.0
        joint.pushed_side = 0.0 if driver == 0.0 else (1.0 if driver > 0.0 else -1.0)


@kernel
def follow_spool(joint: Record, dt: float) -> float:
    """Pass the last voltage through the estimated gaps and lag. Returns the spool's rate."""
    push_spool(joint)
    share = low_pass_share(2.0 / joint.learned.lag, dt)
    joint.spool_half += share * (joint.spool_command - joint.spool_half)
    change = share * (joint.spool_half - joint.spool)
    joint.spool += change
    return change / dt


@kernel
def pauses_for_cut(joint: Record, learner: Record, flow: float, passing_time: float, dt: float) -> bool:
    """Whether a recent voltage drove at a joint limit so hard that the supervisor may have lowered it."""
    if not joint.limits.lower < joint.angle + BRAKING_TIME * (flow / joint.lever) < joint.limits.upper:
        learner.pause = max(passing_time, CUT_PAUSE)
    learner.pause -= dt
    return learner.pause > 0.0


@kernel
def await_first_move(joint: Record) -> None:
    """A valve that has barely opened shows only that its gaps are wider than tried. The filter would take
    that for certain knowledge, and blame the gains for the rest."""
    regressor = joint.flow_learner.regressor
    regressor.gain_positive = regressor.gain_negative = regressor.compliance = regressor.lag = 0.0
    if joint.desired_speed != 0.0:
        joint.has_moved = True
        forget(joint.flow_learner)


@kernel
def learn_flow(joint: Record, dt: float) -> None:
    """Fit the valve and the oil to the flow that the piston's motion and the force's change add up to."""
    learned, regressor = joint.learned, joint.flow_learner.regressor
    spool_rate = follow_spool(joint, dt)
    per_volt = speed_per_volt(joint, joint.spool)
    if pauses_for_cut(joint, joint.flow_learner, joint.spool_command * per_volt, CUT_PAUSE, dt):
        return
    squeeze = (joint.piston_force - joint.previous_piston_force) / (joint.stiffness * dt)
    oil = learned.compressibility
    displacement = joint.share_a * oil.displacement_a + (1.0 - joint.share_a) * oil.displacement_b
    displaced = displacement * (joint.piston - joint.previous_piston) / dt + oil.leakage * joint.leak_speed
    compressed = per_volt * joint.spool + joint.flow_offset - displaced

    notch = joint.notch_speed
    regressor.gain_positive = max(joint.spool, 0.0) * (notch.supply_a + notch.b_return)
    regressor.gain_negative = min(joint.spool, 0.0) * (notch.a_return + notch.supply_b)
    regressor.deadzone_positive = -max(joint.pushed_side, 0.0) * per_volt
    regressor.deadzone_negative = -min(joint.pushed_side, 0.0) * per_volt
    regressor.backlash = -joint.pushed_direction * per_volt
    regressor.compliance = -compressed / oil.compliance  # not `squeeze`, whose noise is in the error too
    regressor.lag = -spool_rate * per_volt
    regressor.offset = 1.0
    if not joint.has_moved:
        await_first_move(joint)
    error = oil.compliance * squeeze - compressed
    noise = FLOW_NOISE * joint.limits.voltage_limit * joint.model.typical_speed_per_volt
    smooth(regressor.all, joint.flow_learner, error, 1.0, FLOW_BANDWIDTH, dt)
    correct(joint.flow_learner, joint.flow_learner, noise, dt)

    correction = joint.flow_learner.correction
    learned.flow.supply_a += correction.gain_positive
    learned.flow.b_return += correction.gain_positive
    learned.flow.a_return += correction.gain_negative
    learned.flow.supply_b += correction.gain_negative
    learned.valve.deadzone_positive += correction.deadzone_positive
    learned.valve.deadzone_negative += correction.deadzone_negative
    learned.valve.backlash_rising += correction.backlash
    learned.valve.backlash_falling += correction.backlash
    oil.compliance += correction.compliance
    learned.lag += correction.lag
    most = LARGEST_OFFSET * joint.limits.voltage_limit * joint.model.typical_speed_per_volt
    joint.flow_offset = clip(joint.flow_offset + correction.offset, -most, most)


@kernel
def learn_friction(joint: Record, dt: float) -> None:
    """Move the part of the observer's residual that follows the direction and the speed into friction."""
    friction, shape, state = joint.learned.friction, joint.learned.friction_shape, joint.observer
    learner = joint.friction_learner
    error = state.residual / joint.lever - joint.friction_baseline
    lag = 2.0 / joint.gains.observer_bandwidth
    # A large surprise is more likely a new load, or seals shaken loose, than other friction.
    noise = FRICTION_NOISE * joint.model.coulomb + OUTLIER_DISTRUST * abs(learner.filtered_error)
    smooth(learner.regressor.all, learner, error, dt / (lag + dt), FRICTION_BANDWIDTH, dt)
    correct(learner, learner, noise, dt)

    correction = learner.correction
    # The filter distrusts a new load, so the baseline also follows the residual by itself.
    joint.friction_baseline += correction.baseline + BASELINE_BANDWIDTH * dt * learner.filtered_error
    friction.coulomb_positive += correction.coulomb
    friction.coulomb_negative += correction.coulomb
    friction.viscous_positive += correction.viscous
    friction.viscous_negative += correction.viscous
    shape.peak_slow += correction.peak_slow
    shape.peak_middle += correction.peak_middle
    shape.peak_fast += correction.peak_fast
    shape.log_presliding += correction.log_presliding
    joint.bristle += joint.bristle_sensitivity * correction.log_presliding
    moved = total(load(correction.all) * load(learner.regressor.all)) - correction.baseline
    state.residual -= moved * joint.lever
    state.load -= moved
