"""Standstill. Any integral action hunts against stiction, so a joint that is close enough is left alone."""

import math

from orc_description.compiled import Record, kernel

STILL_RATE = 1e-7  # rad/s of the reference
STUCK_RATE = 2e-3  # rad/s of the joint
ENTRY_SHARE = 0.5  # of the band
BAND_GROWTH = 1.25  # each time that a resting joint leaves its band, so that hunting always ends
WIDEST_BAND = 8.0  # times the set one
FORCE_BAND = 0.05  # of the Coulomb friction


@kernel
def is_stuck(joint: Record, desired_rate: float) -> bool:
    return abs(desired_rate) < STILL_RATE and abs(joint.rate) < STUCK_RATE


@kernel
def update_rest(joint: Record, desired_angle: float, desired_rate: float) -> None:
    """Decide whether the joint rests. A resting joint's position and speed errors count as zero."""
    error, band = abs(desired_angle - joint.angle), joint.gains.rest_band
    if abs(desired_rate) >= STILL_RATE:
        joint.resting, joint.rest_widening = False, 1.0
    elif joint.resting and error > band * joint.rest_widening:
        joint.resting, joint.rest_widening = False, min(joint.rest_widening * BAND_GROWTH, WIDEST_BAND)
    elif error < ENTRY_SHARE * band * joint.rest_widening and is_stuck(joint, desired_rate):
        joint.resting = True
    if joint.resting:
        joint.rate = 0.0


@kernel
def resting_force_error(joint: Record, error: float) -> float:
    """Only what lies beyond a band, so that pressure noise leaves the valve shut."""
    return math.copysign(max(abs(error) - FORCE_BAND * joint.model.coulomb, 0.0), error)
