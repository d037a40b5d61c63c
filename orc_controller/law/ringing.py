"""The ringing guard: it lowers the gains of a joint whose error or valve keeps swinging."""

import math

from orc_controller.law.checks import Desired
from orc_controller.law.flow_curve import straighten
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, Records, kernel

LEAST_OPENING_SWING = 0.18  # of the voltage limit, from peak to peak
SWINGS = 4  # in a row, which is two periods
WATCHED_SHARE = 0.45  # of the least swing; smaller ones are followed too, so that growth is caught early
DYING = 0.9  # a swing over the one a period before
FAST_GROWTH, LARGE = 1.5, 3.0  # a swing that grew so much, to this many of the least, counts twice
# Seals that stick and slip cause short bursts of quick swings, which must be this much larger to count.
BURST, LONGEST_BURST, SLOW_SWING = 2.0, 1.5, 0.2  # the last two in s
LOPSIDED = 2.5  # the most by which two swings of one oscillation differ in duration
RESONANCE = 5.0  # the most by which a machine is taken to magnify an oscillation of its reference
# The shares of stiffness and of damping that are left after acting once. A swinging joint has too much of the
# first for the second; a swinging valve has too much of both.
ERROR_STEP, OPENING_STEP = (0.35, 0.7), (0.5, 0.5)
USUAL_BALANCE, IMBALANCE = 0.35, 2.0  # lambda over beta k_f, and the factor by which it may be off
LARGEST_CUT = 0.1
MOST_STEPS = 4


@kernel
def turned(swings: Record, value: float, least: float, time: float) -> bool:
    """Whether `value` has come back by `least` from a peak, which completes the swing to that peak."""
    beyond = (swings.peak - value) if swings.falling else (value - swings.peak)
    if beyond >= 0.0:
        swings.peak, swings.peak_time = value, time
    if beyond >= -least:
        return False
    swings.size[2], swings.size[1], swings.size[0] = (
        swings.size[1],
        swings.size[0],
        abs(swings.peak - swings.turn),
    )
    swings.duration[1], swings.duration[0] = swings.duration[0], swings.peak_time - swings.turn_time
    swings.turn, swings.turn_time, swings.falling = swings.peak, swings.peak_time, not swings.falling
    swings.peak, swings.peak_time = value, time
    return True


@kernel
def is_regular(swings: Record, longest: float) -> bool:
    last, before = swings.duration[0], swings.duration[1]
    return max(last, before) <= min(longest, LOPSIDED * min(last, before))


@kernel
def rings(swings: Record, value: float, least: float, longest: float, time: float) -> bool:
    """Whether this completes enough regular swings in a row that do not die away, the last two large."""
    if not turned(swings, value, WATCHED_SHARE * least, time):
        return False
    size, before = swings.size[0], swings.size[2]
    if not is_regular(swings, longest) or size < DYING * before:
        swings.count = 0
        return False
    swings.count += 2 if size > max(FAST_GROWTH * before, LARGE * least) else 1
    lasting = swings.duration[0] > SLOW_SWING or swings.count * swings.duration[0] > LONGEST_BURST
    return swings.count >= SWINGS and min(size, swings.size[1]) > (least if lasting else BURST * least)


@kernel
def commanded_swing(watch: Record, rate: float, time: float) -> float:
    """By how many of the least swings the reference itself oscillates."""
    swings = watch.desired_rate
    turned(swings, rate, 0.1 * watch.least_swing / watch.longest_swing, time)
    if time - swings.turn_time > 3.0 * watch.longest_swing or not is_regular(swings, watch.longest_swing):
        return 0.0
    return swings.size[0] * swings.duration[0] / (math.pi * watch.least_swing)


@kernel
def back_off(law: Record, joint: Record, swings: Record, step: tuple[float, float]) -> None:
    watch, gains, (stiffness, damping) = joint.watch, joint.gains, step
    watch.frequency = 1.0 / (swings.duration[0] + swings.duration[1])
    watch.error.count = watch.opening.count = 0
    law.ringing = True
    # Where one of the two main gains stands far above the other, it alone is to blame.
    balance = gains.position_gain / (law.bulk_modulus * gains.force_gain + 1e-9)
    if law.parts.pressure_damping and balance < USUAL_BALANCE / IMBALANCE:
        stiffness, damping = 1.0, max(balance / USUAL_BALANCE, LARGEST_CUT)
    elif law.parts.pressure_damping and balance > USUAL_BALANCE * IMBALANCE:
        stiffness, damping = max(USUAL_BALANCE / balance, LARGEST_CUT), 1.0
    if watch.steps < MOST_STEPS:
        watch.steps += 1
        gains.position_gain *= stiffness
        gains.play_gain *= stiffness
        gains.load_bandwidth *= stiffness
        gains.velocity_gain += (1.0 - stiffness) * (watch.idle_velocity_gain - gains.velocity_gain)
        gains.force_gain *= damping


@kernel
def guard(law: Record, joints: Records, desired: Desired, dt: float) -> None:
    """A slow oscillation shows in the error, a fast one at the valve. One shaken joint shakes the others."""
    time, commanded = law.check.elapsed + dt, 0.0
    for j in range(len(joints)):
        commanded = max(commanded, commanded_swing(joints[j].watch, desired[1][j], time))
    allowance = 1.0 + RESONANCE * commanded
    for j in range(len(joints)):
        joint = joints[j]
        watch, longest = joint.watch, joint.watch.longest_swing
        if rings(watch.error, desired[0][j] - joint.angle, allowance * watch.least_swing, longest, time):
            back_off(law, joint, watch.error, ERROR_STEP)
        limit = joint.limits.voltage_limit
        opening = joint.opening
        if (
            joint.model.mobile and law.parts.pressure_damping
        ):  # its feedforward leads so far that it swings too
            opening = straighten(joint, joint.flow_error / joint.model.typical_speed_per_volt)
        opening, least = clip(opening, -limit, limit), allowance * LEAST_OPENING_SWING * limit
        if rings(watch.opening, opening, least, longest, time):
            back_off(law, joint, watch.opening, OPENING_STEP)
