"""The named records on which the kernels work. SI units; symbols are those of docs/control-law.md."""

from dataclasses import fields
from typing import Any

import numpy as np

from orc_controller.law.lanes import WIDTH
from orc_description.circuits import Circuit
from orc_description.machine import MAX_JOINTS

BODY_INPUTS = 18  # V, V_r and dV_r
ACTUATOR_INPUTS = 4  # x, dx, p_a and p_b


def record(floats: str = "", **others: Any) -> np.dtype:
    """A record of the floats named in `floats`, and of `others`, each given as a type or a shape."""
    named: list[Any] = [(name, float) for name in floats.split()]
    for name, kind in others.items():
        named.append((name, float, kind) if isinstance(kind, int | tuple) else (name, kind))
    return np.dtype(named, align=True)


def with_vector(named: np.dtype, length: int = 0) -> np.dtype:
    """Add the field `all`, which shows the same floats as one vector, padded to `length`."""
    length = max(length, named.itemsize // 8)
    places: dict[str, Any] = dict(named.fields or {})
    places["all"] = (float, length), 0
    formats, offsets = zip(*places.values(), strict=True)
    return np.dtype({"names": list(places), "formats": formats, "offsets": offsets}, align=True)


# A function of a joint's position: a quintic in each of even pieces. With a `ratio`, it is a straight line.
TABLE_PIECES, TABLE_MARGIN = 64, 2
TABLE = record("start density ratio at_zero", powers=(TABLE_PIECES, 6))

# Rigid bodies. Every frame has z along the axis of its joint, or x if that slides.

BODY_ESTIMATES = record(pseudo_inertia=(4, 4), bias=6)
BODY = record(
    "turn slide",  # its joint's speed about z, and along x, per speed of the driven joint
    parent=np.int64,  # -1 for the ground
    joint=np.int64,  # the driven joint that moves it relative to its parent
    slides=np.bool_,
    table=TABLE,  # of a transmission's body: its own joint's position
    mount=record(rotation=(3, 3), origin=3),  # its frame in its parent, with its own joint at zero
    frame=record(rotation=(3, 3), origin=3),  # the same, now
    turn_curvature=float,  # d(turn)/dq
    slide_curvature=float,
    nominal=(4, 4),
    nominal_inverse=(4, 4),
    input_scale=BODY_INPUTS,
    learned=BODY_ESTIMATES,
    velocity=6,  # V
    required_velocity=6,  # V_r
    required_acceleration=6,  # dV_r/dt, with gravity as an upward acceleration of the ground
    momentum_error=6,  # M (V_r - V)
    network_input=BODY_INPUTS,
    force=6,  # F_r*, then F_r once the forces of its children are added
    gradient=(4, 4),  # the integral of I(s) since its pseudo-inertia was last adapted
    work=(4, 4),
)
BODY_NODES = record(centre=(BODY_INPUTS, WIDTH), used=WIDTH, activation=WIDTH, weight=(6, WIDTH))

# Joints and their actuators.

NOTCHES = with_vector(record("supply_a a_return supply_b b_return"))
FRICTION = with_vector(
    record(
        "coulomb_positive coulomb_negative offset viscous_positive viscous_negative "
        "static_positive static_negative"
    )
)
FRICTION_SHAPE = with_vector(record("peak_slow peak_middle peak_fast log_presliding"))
COMPRESSIBILITY = with_vector(record("compliance displacement_a displacement_b leakage"))
VALVE = with_vector(record("slope deadzone_positive deadzone_negative backlash_rising backlash_falling"))
CURVE = with_vector(record("exponent neutral_leakage"))
HOLDING = with_vector(record("a b"))  # the counterbalance valves' settings, over the URDF's
SEALS = with_vector(record("load_friction peak stribeck_speed mass"))
# `flow` and `compressibility` are relative to the URDF's values; `valve` is (c, c b_r, -c b_l, d_r, -d_l).
ACTUATOR_ESTIMATES = with_vector(
    record(
        "bias lag",
        friction=FRICTION,
        friction_shape=FRICTION_SHAPE,
        flow=NOTCHES,
        compressibility=COMPRESSIBILITY,
        valve=VALVE,
        curve=CURVE,
        seals=SEALS,
        holding=HOLDING,
    )
)
ACTUATOR_NODES = record(centre=(ACTUATOR_INPUTS, WIDTH), used=WIDTH, activation=WIDTH, weight=(1, WIDTH))

LIMITS = record("lower upper velocity_limit voltage_limit turn")  # the last is 2 pi for a continuous joint
CIRCUIT = record(" ".join(field.name for field in fields(Circuit)))
JOINT_MODEL = record(
    "direction piston_mass area_a area_b stroke dead_volume leakage coulomb viscous "
    "top_speed top_force load_force play "
    "typical_lever typical_stiffness typical_speed typical_speed_per_volt",
    endless=np.bool_,
    mobile=np.bool_,  # whether law/mobile.py drives its valve
    first_member=np.int64,  # its bodies are those from this one to its link
    link=np.int64,
    table=TABLE,  # the piston's position
    circuit=CIRCUIT,
    flow=NOTCHES,  # coefficients, m^3 / (s V sqrt(Pa))
)
JOINT_GAINS = record(
    "position_gain force_gain velocity_gain filter_bandwidth derivative_bandwidth presliding "
    "catch_up_acceleration observer_bandwidth armature load_bandwidth load_lead reversal_threshold rest_band "
    "speed_bandwidth flow_bandwidth prediction play_gain friction_help force_lead"
)
FILTER = record("value rate")


def learner(terms: str) -> np.dtype:
    """A Kalman filter over named parameters. Its vectors are padded to a multiple of WIDTH."""
    count = len(terms.split())
    length = -(-count // WIDTH) * WIDTH
    vector = with_vector(record(terms), length)
    return record(
        "lagged_error filtered_error pause",
        prior=vector,  # variances
        drift=vector,  # variances gained each second
        regressor=vector,
        correction=vector,
        lagged=length,
        filtered=length,
        covariance=(count, length),
    )


FLOW_LEARNER = learner(
    "gain_positive gain_negative deadzone_positive deadzone_negative backlash compliance lag offset"
)
FRICTION_LEARNER = learner("baseline coulomb viscous peak_slow peak_middle peak_fast log_presliding")
# The terms that pass through the valve's lag lie within the first WIDTH.
CURVE_LEARNER = learner(
    "log_gain_positive log_gain_negative exponent deadzone_positive deadzone_negative backlash "
    "compliance lag offset neutral_leakage"
)
SEAL_LEARNER = learner("baseline coulomb viscous load_friction peak log_stribeck_speed log_presliding mass")
CIRCUIT_LEARNER = learner(
    "supply_a a_return supply_b b_return deadzone_positive deadzone_negative exponent lag compliance "
    "holding_a holding_b"
)
# One chamber's side of a mobile circuit. Its flows are piston speeds, and count into the chamber.
PORT = record(
    "sensed pressure previous_pressure held_open "  # as measured; `pressure` is the mean of two samples
    "expected expected_held_open stiffness "  # when the next command arrives
    "lagged_error filtered_error doubt",
    lagged=CIRCUIT_LEARNER["lagged"],
    filtered=CIRCUIT_LEARNER["filtered"],
)
QUEUE = 512  # periods for which commands are remembered
LINES = record(
    "supply tank level",
    a=PORT,
    b=PORT,
    supply_filter=FILTER,
    force=FILTER,  # of the bodies' feedforward
    force_rate=FILTER,
    jerk=FILTER,
    newest=np.int64,
    commands=QUEUE,  # V, after the backlash
    levels=QUEUE,  # m, the sum of the flows that were asked into both chambers
)
LAG_STAGES = record(flow=4, derivatives=(4, WIDTH))
SEAL = record("bristle bristle_sensitivity level memory")  # the last is the share left of its first bend
DAMPER = record(
    # the piston's desired and measured positions, and its slow speed error dx_r - dx
    "target piston previous_error previous_speed slip "
    "model_force start_force inertia next_inertia "
    "load presliding friction arriving_friction arrived_friction play_lead flow",
    rest=record("band side calm", in_band=np.bool_),
    error=FILTER,
    error_change=FILTER,
    mean_notch_speed=NOTCHES,
    quick_error=FILTER,
    desired_seal=SEAL,
    measured_seal=SEAL,
    surplus=FILTER,  # of f_p over the feedforward
)
SWINGS = record("peak peak_time turn turn_time", size=3, duration=2, count=np.int64, falling=np.bool_)
WATCH = record(
    "least_swing longest_swing idle_velocity_gain frequency",  # rad, s, m and Hz
    steps=np.int64,  # by which the gains were lowered
    error=SWINGS,
    opening=SWINGS,
    desired_rate=SWINGS,
)
TOUCH = record(
    "offset mass start_force offset_variance covariance mass_variance "  # the tare
    "torque doubt stiffness",  # at the joint: what is left over, how well that is known, and its oil's spring
    surplus=FILTER,  # of f_p over the URDF's bodies
    unexplained=FILTER,  # less the friction
)
OBSERVER = record("position velocity acceleration residual load")
JOINT = record(
    # geometry: x, dx/dq and d2x/dq2
    "piston lever lever_curvature "
    # sensors
    "angle pressure_a pressure_b piston_force previous_piston previous_piston_force "
    # motion: of the joint, and the same as speeds of the piston
    "rate required_rate required_acceleration feedback_acceleration speed desired_speed "
    "desired_speed_change required_speed "
    # forces: f_cr, f_pr and their parts
    "body_force friction_force feedforward_force required_force force_error "
    "bristle bristle_sensitivity mean_speed "
    # hydraulics, with flows as piston speeds
    "stiffness share_a leak_speed flow_error smoothed_correction in_flight "
    # valve
    "opening held_opening direction inverse_offset voltage "
    "spool_command spool_half spool pushed_side pushed_direction flow_offset "
    # standstill
    "rest_widening mean_rate mean_surplus resting_trust",
    resting=np.bool_,
    has_moved=np.bool_,
    saturated=np.bool_,
    adapting=np.bool_,
    limits=LIMITS,
    model=JOINT_MODEL,
    gains=JOINT_GAINS,
    learned=ACTUATOR_ESTIMATES,
    nominal=ACTUATOR_ESTIMATES,
    lowest=ACTUATOR_ESTIMATES,
    highest=ACTUATOR_ESTIMATES,
    angle_filter=FILTER,
    force_filter=FILTER,
    required_force_filter=FILTER,
    opening_filter=FILTER,
    friction_regressor=FRICTION,
    friction_step=FRICTION,  # scales each parameter's adaptation to its unit
    compressibility_regressor=COMPRESSIBILITY,
    notch_speed=NOTCHES,  # piston speed per volt through each notch, by the URDF's coefficients
    valve_regressor=VALVE,
    network_input=ACTUATOR_INPUTS,
    observer=OBSERVER,
    flow_learner=FLOW_LEARNER,
    friction_learner=FRICTION_LEARNER,
    friction_baseline=float,
    damper=DAMPER,
    curve_learner=CURVE_LEARNER,
    lag_stages=LAG_STAGES,
    seal_learner=SEAL_LEARNER,
    watch=WATCH,
    touch=TOUCH,
    lines=LINES,
    circuit_learner=CIRCUIT_LEARNER,
)

# The whole machine.

PARTS = np.dtype(
    [
        (name, np.bool_)
        for name in (
            *("inertia_adaptation", "friction_adaptation", "flow_adaptation", "compressibility_adaptation"),
            *("body_networks", "actuator_networks", "valve_inverse", "valve_adaptation"),
            *("observer", "load_estimation", "delay_compensation", "reference_friction"),
            *("flow_learning", "friction_learning", "hysteresis_inverse", "rest"),
            *("pressure_damping", "ringing_guard"),
        )
    ]
)
RATES = record(
    "inertia body_network body_bias "
    "friction flow compressibility valve actuator_network actuator_bias leakage"
)
LAW_GAINS = record("body_damping", adaptation=RATES)
SAMPLE_CHECK = record(
    "pressure_range elapsed",
    started=np.bool_,
    fault_joint=np.int64,
    angle=MAX_JOINTS,  # of the last good sample, with the turns of a continuous joint counted
)
# What hangs from the tool, as a pendulum with two directions. The first is square to `axis` and to gravity.
SWAY = record("mass", tool=3, axis=3, stiffness=2, offset=2, velocity=2)
LAW = record(
    "gravity bulk_modulus highest_supply sensing_margin pump_lag",
    sway=SWAY,
    check=SAMPLE_CHECK,
    cycle=np.int64,
    ringing=np.bool_,  # whether the guard has acted on any joint
    taring=np.bool_,  # whether the force on the tool is to be zeroed in the next step
    pressing=np.bool_,  # whether a contact is set, so that no force may be learnt
    parts=PARTS,
    gains=LAW_GAINS,
    mass=(MAX_JOINTS, MAX_JOINTS),  # joint-space, for the observer alone
    mass_inverse=(MAX_JOINTS, MAX_JOINTS),
    next_mass=(MAX_JOINTS, MAX_JOINTS),
    surplus=MAX_JOINTS,
)
