"""What every law checks before it believes a sample."""

import math
from enum import IntEnum

from orc_controller.law.spatial import clip
from orc_description.compiled import Record, Records, kernel
from orc_description.signals import Array

LONGEST_PERIOD = 0.05  # s
FIRST_PERIOD = 1e-3  # s, in place of a first period of zero
ANGLE_MARGIN = 0.5  # rad beyond a joint limit
LARGEST_JUMP = 0.2  # rad between two samples
SPEED_MARGIN = 10.0  # times a joint's velocity limit
LARGEST_ACCELERATION = 1000.0  # rad/s^2
LOWEST_PRESSURE = -0.1  # times the transmitters' range
HIGHEST_PRESSURE = 2.0
FADE_IN = 0.03  # s over which the voltages come in after a start


class Verdict(IntEnum):
    GOOD = 0
    PERIOD = 1
    POSITION = 2
    JUMP = 3
    PRESSURE_A = 4
    PRESSURE_B = 5
    SUPPLY_PRESSURE = 6
    RETURN_PRESSURE = 7
    REFERENCE_POSITION = 8
    REFERENCE_VELOCITY = 9
    REFERENCE_ACCELERATION = 10
    LENGTH = 11
    RESULT = 12


Sample = tuple[Array, Array, Array, float, float]  # the fields of a Measurement
Desired = tuple[Array, Array, Array]  # the fields of a Reference


@kernel
def judge(check: Record, joints: Records, sample: Sample, desired: Desired, dt: float) -> Verdict:
    """The first thing that is wrong. Every comparison is written so that NaN fails it."""
    position, pressure_a, pressure_b, supply_pressure, return_pressure = sample
    count = len(joints)
    if not len(position) == len(pressure_a) == len(pressure_b) == count:
        return Verdict.LENGTH
    if not len(desired[0]) == len(desired[1]) == len(desired[2]) == count:
        return Verdict.LENGTH
    if not (1e-6 <= dt <= LONGEST_PERIOD or (dt == 0.0 and not check.started)):
        return Verdict.PERIOD
    low, high = LOWEST_PRESSURE * check.pressure_range, HIGHEST_PRESSURE * check.pressure_range
    if not low <= supply_pressure <= high:
        return Verdict.SUPPLY_PRESSURE
    if not low <= return_pressure <= high:
        return Verdict.RETURN_PRESSURE
    for j in range(count):
        check.fault_joint = j
        limits = joints[j].limits
        lower, upper = limits.lower - ANGLE_MARGIN, limits.upper + ANGLE_MARGIN
        angle, near = position[j], check.angle[j] if check.started else desired[0][j]
        if not lower <= angle <= upper:
            return Verdict.POSITION
        if limits.turn > 0.0 and lower <= near <= upper:  # an encoder may report it within one turn
            angle += limits.turn * math.floor((near - angle) / limits.turn + 0.5)
        if check.started and abs(angle - near) > LARGEST_JUMP:
            return Verdict.JUMP
        if not low <= pressure_a[j] <= high:
            return Verdict.PRESSURE_A
        if not low <= pressure_b[j] <= high:
            return Verdict.PRESSURE_B
        if not lower <= desired[0][j] <= upper:
            return Verdict.REFERENCE_POSITION
        if not abs(desired[1][j]) <= SPEED_MARGIN * limits.velocity_limit:
            return Verdict.REFERENCE_VELOCITY
        if not abs(desired[2][j]) <= LARGEST_ACCELERATION:
            return Verdict.REFERENCE_ACCELERATION
        check.angle[j] = angle
    return Verdict.GOOD


@kernel
def release(check: Record, joints: Records, voltage: Array, dt: float) -> Verdict:
    """Hand out each joint's voltage, limited, and faded in from zero after a start."""
    check.elapsed = check.elapsed + dt if check.started else 0.0
    check.started = True
    share = min(check.elapsed / FADE_IN, 1.0)
    for j in range(len(joints)):
        joint = joints[j]
        if not math.isfinite(joint.voltage):
            check.fault_joint = j
            return Verdict.RESULT
        joint.voltage = share * clip(joint.voltage, -joint.limits.voltage_limit, joint.limits.voltage_limit)
        voltage[j] = joint.voltage
    return Verdict.GOOD
