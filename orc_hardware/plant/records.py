"""The named records that hold a plant's data and state. SI units."""

from typing import Any

import numpy as np

from orc_description.machine import MAX_FREE_JOINTS, MAX_JOINTS

NOISE_SAMPLES = 64  # drawn at a time: few enough not to disturb a real-time cycle


def _fields(**kinds: Any) -> np.dtype:
    return np.dtype(list(kinds.items()), align=True)


_EACH_JOINT = (float, MAX_JOINTS)
_EACH_LINK = (float, MAX_JOINTS + MAX_FREE_JOINTS + 4)  # with the springs of jib and carrier

VECTOR = _fields(x=float, y=float, z=float)
FRAME = _fields(x=VECTOR, y=VECTOR, z=VECTOR)
BODY = _fields(mass=float, com=VECTOR, inertia=FRAME)

LINK = _fields(
    mount_origin=VECTOR,  # the joint's frame in the parent link
    mount_axes=FRAME,
    mount_axis=VECTOR,  # the joint's axis in the parent link
    slide=float,  # its travel over a prismatic joint's; zero for a revolute one
    body=BODY,
    linked=bool,  # driven by a pinned cylinder, not by a gear
    branch=float,  # not zero: through a four-bar linkage, which has the next six
    rocker=BODY,
    coupler=BODY,  # about its pin on this link
    rocker_pin=VECTOR,  # in the parent link
    coupler_pin=VECTOR,  # in this link
    rocker_length=float,
    coupler_length=float,
    barrel=BODY,
    rod=BODY,
    barrel_pin=VECTOR,  # in the parent link
    rod_pin=VECTOR,  # in this link, or in the rocker
    piston_offset=float,  # from the gear's travel or the pins' distance to the piston's position
    piston_inertia=float,  # kg m^2 at the joint
    # Where the dynamics are evaluated, and what follows from it. Vectors are in base_link.
    angle=float,
    rate=float,
    piston=float,
    lever=float,  # dx/dq
    origin=VECTOR,
    axis=VECTOR,
    partial_velocity=VECTOR,  # of the body at hand, per rate of this joint
    partial_spin=VECTOR,  # in that body's own axes
    mass=_EACH_LINK,  # this joint's row of M, up to the diagonal
    factor=_EACH_LINK,  # the same of L in M = L D L^T, with 1/D on the diagonal
    bias=float,  # N m: gravity, centrifugal and Coriolis forces, and the load at the tool
    torque=float,  # N m, from the actuator
    acceleration=float,
    # Of a free joint, or one on a spring. The driven joints' state is in PLANT.
    passive=bool,
    stiffness=float,
    damping=float,
    deflection=float,
    deflection_rate=float,
)

STAGE = _fields(link=np.int64, slide=float, body=BODY)

CIRCUIT = _fields(
    compensator_drop=float,
    pilot_ratio=float,
    holding_span=float,
    holding_flow=float,
    holding_lag=float,
    anti_cavitation=bool,
)
HOLDING = _fields(setting=float, passage=float)  # the latter is its coefficient times its opening
PUMP = _fields(
    flow=float,  # zero: no limit
    margin=float,  # zero: a constant supply
    lag=float,
    rated_pressure=float,
    steered=float,  # Pa, that it gives while its flow suffices
    shortfall=float,  # Pa, by which the supply is lower
    drawn=float,  # this and the next two are gathered from the valves in each step
    conductance=float,
    highest_port=float,
)

VALVE = _fields(
    voltage_limit=float,
    deadzone_positive=float,
    deadzone_negative=float,
    backlash=float,
    flow_supply_a=float,
    flow_a_return=float,
    flow_supply_b=float,
    flow_b_return=float,
    spool_frequency=float,
    spool_damping=float,
    flow_exponent=float,
    neutral_leakage=float,
    stroke_time=float,
    slack=float,  # V, the output of the backlash
    earlier_target=float,  # V; the delay puts the change from this to `target` inside the period
    target=float,
    opening=float,  # V
    opening_rate=float,
)

SEAL = _fields(
    unloaded_coulomb=float,
    load_friction=float,
    coulomb=float,  # under the present force
    viscous=float,
    stribeck_peak=float,
    stribeck_speed=float,
    presliding=float,
    bristle_damping=float,
    bristle=float,  # the deflection, in units of `presliding`
)

# A chamber's pressure falls below zero while it holds a void, which must fill before it can rise.
HOSE = _fields(
    volume=float,  # the half at the valve
    inertance=float,
    resistance=float,
    damping=float,  # m^3/(s Pa), across the column's inertia, so that it costs no pressure in steady flow
    pressure=float,  # at the valve
    flow=float,  # of the column
)
TRANSMITTER = _fields(gain=float, offset=float, hum_sine=float, hum_cosine=float, sensed=float)
CHAMBER = _fields(area=float, pressure=float, rate=float, hose=HOSE, transmitter=TRANSMITTER, holding=HOLDING)

FAULTS = _fields(
    swapped_hoses=bool,
    swapped_pressure_lines=bool,
    reversed_encoder=bool,
    frozen_encoder=bool,
    frozen_pressure_a=bool,
    frozen_pressure_b=bool,
    encoder_offset=float,
    pressure_offset_a=float,
    pressure_offset_b=float,
    encoder_flicker=np.int64,
    encoder_slip=float,
    encoder_drift=float,
    stuck_pressure_a=bool,
    stuck_pressure_b=bool,
    pressure_gain_error_a=float,
    pressure_gain_error_b=float,
    pressure_drift_a=float,
    pressure_drift_b=float,
)
LINE_FAULTS = _fields(  # of supply and return
    stuck_line=(np.int8, 2), line_offset=(float, 2), line_gain_error=(float, 2), line_drift=(float, 2)
)

ACTUATOR = _fields(
    link=np.int64,  # the one that it drives
    valve=VALVE,
    circuit=CIRCUIT,
    seal=SEAL,
    a=CHAMBER,
    b=CHAMBER,
    stroke=float,
    endless=bool,
    dead_volume=float,
    leakage=float,
    contact_stiffness=float,  # of the end stops and the gear's flanks
    contact_damping=float,
    half_play=float,  # m; above zero, the piston moves by itself and has the next three
    piston_mass=float,
    piston_speed=float,
    lead=float,  # m, of the piston over the middle of its play
    force=float,  # N, that reaches the joint
    shaft=float,  # rad, the joint's angle at the last sample
    encoder_count=float,
    counts=float,  # of the encoder, before any flicker
    faults=FAULTS,
)

WEIGHT = _fields(position=VECTOR, velocity=VECTOR)
ROPE = _fields(
    mass=float,  # zero: there is no rope
    length=float,
    stiffness=float,
    damping=float,
    floor=float,  # its height
    floor_friction=float,
    upper=WEIGHT,
    lower=WEIGHT,
)

FLOOR = _fields(height=float, stiffness=float, damping=float, friction=float, force=VECTOR)

PLANT = _fields(
    period=float,
    substeps=np.int64,
    sample=np.int64,  # how many have passed
    late_share=float,  # of a period: what the delay has beyond whole periods
    gravity=float,
    tool_link=np.int64,  # any later ones hang from the tool
    tool_offset=VECTOR,  # in that link
    tool=VECTOR,
    last_axes=FRAME,
    tool_force=VECTOR,
    tool_deflection=VECTOR,  # by the springs
    has_springs=bool,
    has_hoses=bool,
    sensors_at_valve=bool,
    rope=ROPE,
    floor=FLOOR,
    bulk_modulus=float,
    softening=float,
    softening_pressure=float,
    relief_pressure=float,
    pump=PUMP,
    pump_pressure=float,
    supply_sag=float,
    supply_pressure=float,  # without the ripple
    ripple=float,  # its amplitude
    rippling_supply=float,
    return_pressure=float,
    pressure_noise=float,
    supply_transmitter=TRANSMITTER,
    return_transmitter=TRANSMITTER,
    faults=LINE_FAULTS,
    noise=(float, (NOISE_SAMPLES, MAX_JOINTS + 1, 2)),  # of unit variance; the last pair: supply and return
    voltage=_EACH_JOINT,
    position=_EACH_JOINT,
    velocity=_EACH_JOINT,
    measured_position=_EACH_JOINT,
    measured_pressure_a=_EACH_JOINT,
    measured_pressure_b=_EACH_JOINT,
)
