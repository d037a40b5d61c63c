"""Turns the settings and the machine's data into the plain numbers that each cycle is compared with."""

import math
from dataclasses import dataclass

from orc_controller.safety.hydraulics import Drive, estimate_drives
from orc_controller.safety.limits import JointLimits, SafetyLimits
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.settings import match_names
from orc_description.site import gear_play

ENCODER_MARGIN = 0.35  # rad past the URDF's limits; the end stops lie well inside it
DEADBAND_SPREAD = 1.5  # deadzone and backlash of a real valve, over the URDF's, at most
WIDEST_DEADBAND_ERROR = 0.04  # of the voltage limit, for the wide deadzone of a compensated valve
FARTHEST = 1e9  # rad, that a continuous joint may read
RUN_ON_SPREAD = 1.5  # a load, soft oil and a bending arm lengthen the run-on
NOTICING_TIME = 0.04  # s
NULL_SHIFT = 0.02  # V; covers the opening that only makes up for leakage
PROMPT_LAG = 0.01  # s; the defaults leave room for this much, and grow with a valve that is slower
LAG_SPREAD = 2.0  # a real valve's lag over the URDF's, at most
EXPONENT_SPREAD = 0.3  # by which a real flow curve's exponent exceeds the URDF's, at most
LEAST_LEAKAGE = 0.002  # of full flow, that a real notch passes in neutral
HOLDING_LEAKS = 3.0  # the opening that holds a chamber at 94 % of the supply, over the notches' leakage
STANDARD_GRAVITY = 9.81  # m/s^2
GEAR_PLAY = math.radians(0.3)  # at most
FLICKER = 3  # counts, by which the last two bits of a stuck encoder may wander
NIMBLE = 0.05  # s of swing_time, below which a joint can stop dead
LEAST_SWING = 0.008  # rad; gear play and stick-slip stay below it


@dataclass(frozen=True, slots=True)
class JointBounds:
    """The fields of JointLimits, and what else the checks need of one joint."""

    name: str
    unit: str  # of its position: "m" for a prismatic joint, for which all that is said in rad is in m
    direction: int  # 1 if a positive voltage raises its position, else -1
    count: float  # rad, of its encoder
    lower: float
    upper: float
    max_speed: float
    max_following_error: float
    max_swing: float
    max_voltage_swing: float
    max_jump: float
    slow_distance: float
    overtravel: float
    jog_voltage: float
    max_mismatch: float
    opening_tolerance: float
    lowest_reading: float  # rad
    highest_reading: float  # rad
    voltage_limit: float  # V
    open_voltage: float  # V, beyond which the valve is surely open
    volts_per_speed: tuple[float, float]  # V s/rad beyond the deadband, toward lower and toward upper
    flow_exponent: float
    leak_opening: float  # V, the most that only makes up for the URDF's neutral leakage
    moving_voltage: float  # V, beyond which even a worn valve does more than hold its load
    max_dead_stop: float  # rad/s, from which the joint can come to a standstill at once
    max_stall: float  # V cycles of `moving_opening`, with the encoder still
    swing_time: float  # s, see Drive
    lag: float  # s, see Drive
    lag_cycles: int  # after which a command has surely reached the oil
    excess_lag_cycles: int  # as many of them as a prompt valve would not need

    @property
    def run_on(self) -> float:
        """In s: from a speed v, the joint gets no farther than v times this once a stop is due."""
        return RUN_ON_SPREAD * (self.lag + self.swing_time) + NOTICING_TIME

    def voltage_for(self, opening: float) -> float:
        """The command that gives an opening in V beyond the leakage, by the URDF's flow curve."""
        return self.open_voltage + _curved(
            opening + self.leak_opening, self.voltage_limit, 1 / self.flow_exponent
        )

    def moving_opening(self, voltage: float, closed_loop: bool) -> float:
        """The opening in V that should move the piston. Only a closed loop opens a valve to hold a load."""
        travel = abs(voltage) - (self.moving_voltage if closed_loop else self.open_voltage)
        return math.copysign(_curved(travel, self.voltage_limit, self.flow_exponent), voltage)


@dataclass(frozen=True, slots=True)
class PressureBounds:
    """In Pa, but for the last two."""

    lowest_reading: float
    highest_reading: float
    min_supply: float
    max_pressure: float
    max_jump: float
    noise: float  # the most by which a stuck reading wanders, once smoothed
    max_unanswered: float
    max_payload: float  # kg
    max_contact_force: float  # N


def pressure_bounds(machine: Machine, limits: SafetyLimits) -> PressureBounds:
    supply, span = machine.oil.supply_pressure, machine.sensors.pressure_range
    period, drop = machine.sensors.sample_time, supply - machine.oil.return_pressure
    fastest_filling = max(  # 1/s, of a dead volume
        max(joint.valve.flow_supply_a, joint.valve.flow_supply_b)
        * joint.valve.voltage_limit
        * math.sqrt(drop)
        / joint.cylinder.dead_volume
        for joint in machine.joints
    )
    jump = max(0.2 * span * max(period / 0.001, 1.0), 2 * machine.oil.bulk_modulus * fastest_filling * period)
    mass = sum(body.mass for body in machine.bodies)
    bounds = PressureBounds(
        lowest_reading=-0.02 * span,  # room for a transmitter's zero error and a vacuum
        highest_reading=1.02 * span,
        min_supply=_given(limits.min_supply_pressure, 0.5 * (machine.oil.load_sensing_margin or supply)),
        max_pressure=_given(limits.max_pressure, min(1.3 * supply, 0.98 * span)),
        max_jump=_given(limits.max_pressure_jump, jump),
        noise=0.003 * span,
        max_unanswered=_given(limits.max_unanswered_pressure, 0.4 * supply),
        max_payload=_given(limits.max_payload, mass),
        max_contact_force=_given(limits.max_contact_force, mass * STANDARD_GRAVITY / 2),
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
        _bounds_of(machine, joint, drive, count, limits, given.get(joint.name, JointLimits()))
        for joint, drive, count in zip(
            machine.joints, estimate_drives(machine), machine.encoder_counts.tolist(), strict=True
        )
    ]


def _bounds_of(
    machine: Machine, joint: Joint, drive: Drive, count: float, limits: SafetyLimits, given: JointLimits
) -> JointBounds:
    oil, valve, cylinder, speed = machine.oil, joint.valve, joint.cylinder, joint.velocity_limit
    lower, upper = (
        _given(given.lower, max(joint.lower, joint.soft_lower)),
        _given(given.upper, min(joint.upper, joint.soft_upper)),
    )
    if not joint.lower <= lower < upper <= joint.upper:
        raise InputError(
            f"limits: joints.{joint.name}: expected lower ({lower:g}) below upper ({upper:g}), both within "
            f"the URDF's {joint.lower:g} to {joint.upper:g} {joint.unit}"
        )

    deadband = max(valve.deadzone_positive, valve.deadzone_negative) + valve.backlash
    open_voltage = DEADBAND_SPREAD * deadband + NULL_SHIFT
    if joint.circuit.compensator_drop:
        open_voltage = min(open_voltage, deadband + WIDEST_DEADBAND_ERROR * valve.voltage_limit)
    period = machine.sensors.sample_time
    excess_lag = max(drive.lag - PROMPT_LAG, 0.0)
    following_error = max((0.1 + 2 * excess_lag) * speed, 8 * count)
    voltage_swing = 0.2 * valve.voltage_limit + count / 0.01 * max(drive.volts_per_speed)
    jog_opening = 0.15 * speed * min(drive.volts_per_speed)
    jog_voltage = open_voltage + _curved(jog_opening, valve.voltage_limit, 1 / valve.flow_exponent)

    worn_leak = HOLDING_LEAKS * max(valve.neutral_leakage, LEAST_LEAKAGE) * valve.voltage_limit
    holding_travel = _curved(worn_leak, valve.voltage_limit, 1 / (valve.flow_exponent + EXPONENT_SPREAD))
    chamber = cylinder.volumes(cylinder.stroke)[0]
    squeezed = chamber * _given(limits.max_stall_pressure, oil.supply_pressure / 4) / oil.bulk_modulus
    unseen_angle = (1 + FLICKER) * count + (GEAR_PLAY if gear_play(joint) else 0.0)
    stall_volume = squeezed + cylinder.area_a * drive.longest_lever * unseen_angle
    return JointBounds(
        name=joint.name,
        unit=joint.unit,
        direction=joint.direction,
        count=count,
        lower=lower,
        upper=upper,
        max_speed=_given(given.max_speed, 1.5 * speed),
        max_following_error=_given(given.max_following_error, following_error),
        max_swing=_given(given.max_swing, max(following_error / 5, LEAST_SWING + 2 * count)),
        max_voltage_swing=_given(given.max_voltage_swing, min(voltage_swing, valve.voltage_limit)),
        max_jump=_given(given.max_jump, 0.005 * speed + 2 * count),
        slow_distance=_given(given.slow_distance, (max(0.3, 3 * drive.swing_time) + 3 * excess_lag) * speed),
        overtravel=_given(given.overtravel, max((0.015 + excess_lag / 4) * speed, 2 * count)),
        jog_voltage=min(_given(given.jog_voltage, jog_voltage), valve.voltage_limit),
        max_mismatch=_given(given.max_mismatch, 0.3 * following_error + 2 * count),
        opening_tolerance=_given(given.opening_tolerance, 0.002 * valve.voltage_limit),
        lowest_reading=max(joint.lower - ENCODER_MARGIN, -FARTHEST),
        highest_reading=min(joint.upper + ENCODER_MARGIN, FARTHEST),
        voltage_limit=valve.voltage_limit,
        open_voltage=open_voltage,
        volts_per_speed=drive.volts_per_speed,
        flow_exponent=valve.flow_exponent,
        leak_opening=HOLDING_LEAKS * valve.neutral_leakage * valve.voltage_limit,
        moving_voltage=open_voltage + holding_travel,
        max_dead_stop=0.15 * speed if drive.swing_time > NIMBLE else math.inf,
        max_stall=stall_volume / drive.flow / period,
        swing_time=drive.swing_time,
        lag=drive.lag,
        lag_cycles=round(LAG_SPREAD * drive.lag / period),
        excess_lag_cycles=round(LAG_SPREAD * excess_lag / period),
    )


def _curved(volts: float, full: float, exponent: float) -> float:
    return volts * (volts / full) ** (exponent - 1) if volts > 0 else 0.0


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
