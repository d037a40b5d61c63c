"""Turns the settings and the machine's data into the plain numbers that each cycle is compared with."""

import math
from dataclasses import dataclass

from orc_controller.safety.hydraulics import Drive, estimate_drives
from orc_controller.safety.limits import JointLimits, SafetyLimits
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.settings import match_names

ENCODER_MARGIN = 0.35  # rad past the URDF's limits; the end stops lie well inside it
DEADBAND_SPREAD = 1.5  # deadzone and backlash of a real valve, over the URDF's, at most
NULL_SHIFT = 0.02  # V; covers the opening that only makes up for leakage


@dataclass(frozen=True, slots=True)
class JointBounds:
    """The fields of JointLimits, and what else the checks need of one joint."""

    name: str
    lower: float
    upper: float
    max_speed: float
    max_following_error: float
    max_jump: float
    slow_distance: float
    overtravel: float
    jog_voltage: float
    lowest_reading: float  # rad
    highest_reading: float  # rad
    voltage_limit: float  # V
    open_voltage: float  # V, beyond which the valve is surely open
    volts_per_speed: tuple[float, float]  # V s/rad beyond the deadband, toward lower and toward upper
    max_stall: float  # V cycles beyond open_voltage, without an encoder count


@dataclass(frozen=True, slots=True)
class PressureBounds:
    """All in Pa."""

    lowest_reading: float
    highest_reading: float
    min_supply: float
    max_pressure: float
    max_jump: float


def pressure_bounds(machine: Machine, limits: SafetyLimits) -> PressureBounds:
    supply, span = machine.oil.supply_pressure, machine.sensors.pressure_range
    bounds = PressureBounds(
        lowest_reading=-0.02 * span,  # room for a transmitter's zero error and a vacuum
        highest_reading=1.02 * span,
        min_supply=_given(limits.min_supply_pressure, 0.5 * supply),
        max_pressure=_given(limits.max_pressure, min(1.3 * supply, 0.98 * span)),
        max_jump=_given(limits.max_pressure_jump, 0.2 * span),
    )
    if not bounds.min_supply < supply < bounds.max_pressure < span:
        raise InputError(
            f"limits: expected min_supply_pressure ({bounds.min_supply:g}) < the URDF's supply pressure "
            f"({supply:g}) < max_pressure ({bounds.max_pressure:g}) < the transmitters' range ({span:g}), "
            "all in Pa"
        )
    return bounds


def joint_bounds(machine: Machine, limits: SafetyLimits) -> list[JointBounds]:
    try:
        given = match_names(limits.joints, machine.joint_names, "joint")
    except InputError as error:
        raise InputError(f"limits: joints: {error}") from None
    return [
        _bounds_of(machine, joint, drive, limits, given.get(joint.name, JointLimits()))
        for joint, drive in zip(machine.joints, estimate_drives(machine), strict=True)
    ]


def _bounds_of(
    machine: Machine, joint: Joint, drive: Drive, limits: SafetyLimits, given: JointLimits
) -> JointBounds:
    oil, valve, cylinder, speed = machine.oil, joint.valve, joint.cylinder, joint.velocity_limit
    lower, upper = _given(given.lower, joint.lower), _given(given.upper, joint.upper)
    if not joint.lower <= lower < upper <= joint.upper:
        raise InputError(
            f"limits: joints.{joint.name}: expected lower ({lower:g}) below upper ({upper:g}), both within "
            f"the URDF's {joint.lower:g} to {joint.upper:g} rad"
        )

    deadband = max(valve.deadzone_positive, valve.deadzone_negative) + valve.backlash
    open_voltage = DEADBAND_SPREAD * deadband + NULL_SHIFT
    chamber = cylinder.dead_volume + cylinder.area_a * cylinder.stroke
    stall_volume = chamber * _given(limits.max_stall_pressure, oil.supply_pressure / 4) / oil.bulk_modulus
    count = math.tau / 2**machine.sensors.encoder_bits
    jog_voltage = _given(given.jog_voltage, open_voltage + 0.15 * speed * min(drive.volts_per_speed))
    return JointBounds(
        name=joint.name,
        lower=lower,
        upper=upper,
        max_speed=_given(given.max_speed, 1.5 * speed),
        max_following_error=_given(given.max_following_error, 0.1 * speed),
        max_jump=_given(given.max_jump, 0.005 * speed + 2 * count),
        slow_distance=_given(given.slow_distance, max(0.3, 3 * drive.swing_time) * speed),
        overtravel=_given(given.overtravel, 0.015 * speed),
        jog_voltage=min(jog_voltage, valve.voltage_limit),
        lowest_reading=joint.lower - ENCODER_MARGIN,
        highest_reading=joint.upper + ENCODER_MARGIN,
        voltage_limit=valve.voltage_limit,
        open_voltage=open_voltage,
        volts_per_speed=drive.volts_per_speed,
        max_stall=stall_volume / drive.flow / machine.sensors.sample_time,
    )


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
