"""Standstill. Any integral action hunts against stiction, so a joint that is close enough is only nudged."""

import math

from orc_controller.law.filters import low_pass_share
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, kernel

STILL_RATE = 1e-7  # rad/s of the reference
STUCK_RATE = 2e-3  # rad/s of the joint
MEAN_RATE_BANDWIDTH = 15.0  # 1/s; a joint that only swings through its band must not count as slow
MEAN_FORCE_SHARE = 0.2  # of lambda; at the turning point of a swing the force itself is at its extreme
ENTRY_SHARE = 0.5  # of the band
ENTRY_RATE = 2.0  # bands per second
BAND_GROWTH = 1.02  # each time that a resting joint leaves its band, so that hunting always ends
BAND_RECOVERY = 0.1  # 1/s
WIDEST_BAND = 20.0  # times the set one
NUDGE_SHARE = 0.05  # of lambda, in Coulomb frictions per second, for an error of the presliding distance
RESTING_FORCE_BANDWIDTH = 20.0  # 1/s; a faster force loop would pass pressure noise to the valve


@kernel
def is_stuck(joint: Record, desired_rate: float) -> bool:
    return abs(desired_rate) < STILL_RATE and abs(joint.rate) < STUCK_RATE


@kernel
def update_rest(joint: Record, desired_angle: float, desired_rate: float, dt: float) -> None:
    """Decide whether the joint rests. It then keeps its recent mean force, and bends its seals slowly
    toward the target; its position and speed errors count as zero."""
    joint.mean_rate += low_pass_share(MEAN_RATE_BANDWIDTH, dt) * (joint.rate - joint.mean_rate)
    surplus = joint.force_filter.value - joint.feedforward_force
    share = low_pass_share(MEAN_FORCE_SHARE * joint.gains.position_gain, dt)
    joint.mean_surplus += share * (surplus - joint.mean_surplus)
    error, band = desired_angle - joint.angle, joint.gains.rest_band * joint.rest_widening
    if abs(desired_rate) >= STILL_RATE:
        joint.resting, joint.rest_widening = False, 1.0
    elif joint.resting and abs(error) > band:
        joint.resting, joint.rest_widening = False, min(joint.rest_widening * BAND_GROWTH, WIDEST_BAND)
    elif not joint.resting and abs(error) < ENTRY_SHARE * band and abs(joint.mean_rate) < ENTRY_RATE * band:
        joint.resting = True
        joint.observer.load = joint.mean_surplus
    if joint.resting:
        joint.rate = 0.0
        joint.rest_widening -= BAND_RECOVERY * dt * (joint.rest_widening - 1.0)
        presliding = joint.gains.presliding * math.exp(joint.learned.friction_shape.log_presliding)
        bend = clip(error * joint.lever / presliding, -1.0, 1.0)
        joint.observer.load += NUDGE_SHARE * joint.gains.position_gain * dt * joint.model.coulomb * bend


@kernel
def resting_force_share(joint: Record, bulk_modulus: float) -> float:
    """How much of its force error a resting joint acts on."""
    return RESTING_FORCE_BANDWIDTH / max(bulk_modulus * joint.gains.force_gain, RESTING_FORCE_BANDWIDTH)
