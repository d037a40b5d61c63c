"""The baselines, which know no rigid-body model: PD, a conventional controller and a rebuilt ADSC."""

import math

import numpy as np

from orc_controller.law.checks import FIRST_PERIOD, Verdict, judge, release
from orc_controller.law.filters import differentiate, low_pass_share, settle
from orc_controller.law.geometry import look_up
from orc_controller.law.lanes import load, store, total
from orc_controller.law.networks import activate
from orc_controller.law.records import ACTUATOR_INPUTS, FILTER, LIMITS, SAMPLE_CHECK, TABLE, record
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.signals import Array

FUNNEL_START = 4.0  # times its final width
FUNNEL_TIME = 1.0  # s
FUNNEL_EDGE = 0.9  # the barrier is cut off here, because a real error can leave the funnel
NETWORK_WIDTH = 1.0
LEAKAGE = 0.01  # 1/s
REVERSAL_RATE = 0.02  # of the velocity limit; the networks see the direction of travel on this scale

BASELINE = record(check=SAMPLE_CHECK, is_pd=np.bool_, is_conventional=np.bool_)
BASELINE_JOINT = record(
    "area_a area_b inertia stiffness speed_per_volt lever "  # the last four at the piston, in a typical pose
    "piston_force required_force filtered_rate start_force voltage "
    "middle half_range deadzone_positive deadzone_negative flow_exponent volts_extending volts_retracting",
    table=TABLE,  # the piston's position
    limits=LIMITS,
    gains=record(
        "proportional derivative filter_bandwidth position_gain speed_gain force_gain coupling_gain "
        "inertia_share surface_bandwidth funnel force_adaptation flow_adaptation "
        "lead load_bandwidth reversal_threshold"
    ),
    learned=record("force_bias flow_bias"),
    angle_filter=FILTER,
    force_filter=FILTER,
    network_input=ACTUATOR_INPUTS,
)


@kernel
def run_network(network: Records, inputs: Array, step: float, kept: float) -> float:
    """W^T Psi, while W moves by `step` Psi."""
    output = 0.0
    for group in range(len(network)):
        nodes = network[group]
        activation, weight = activate(nodes, inputs, ACTUATOR_INPUTS, NETWORK_WIDTH), load(nodes.weight[0])
        output += total(weight * activation)
        store(nodes.weight[0], weight * kept + activation * step)
    return output


@kernel
def control_surfaces(
    joint: Record,
    networks: Records,
    error: float,
    rate: float,
    acceleration: float,
    elapsed: float,
    dt: float,
) -> float:
    """Backstepping through speed and force, with each virtual control filtered in place of differentiated."""
    gains, learned, limits, inputs = joint.gains, joint.learned, joint.limits, joint.network_input
    inputs[0] = clip((joint.angle_filter.value - joint.middle) / joint.half_range, -1.0, 1.0)
    inputs[1] = clip(rate / limits.velocity_limit, -1.0, 1.0)
    inputs[2] = math.tanh(rate / (REVERSAL_RATE * limits.velocity_limit))
    inputs[3] = clip(acceleration / limits.velocity_limit, -1.0, 1.0)
    learning_time = dt if abs(joint.voltage) < limits.voltage_limit else 0.0
    kept = 1.0 - LEAKAGE * learning_time
    share = low_pass_share(gains.surface_bandwidth, dt)

    funnel = gains.funnel * (1.0 + (FUNNEL_START - 1.0) * math.exp(-elapsed / FUNNEL_TIME))
    barrier = 1.0 / (1.0 - min(abs(error) / funnel, FUNNEL_EDGE) ** 2)
    rate_change = share * (rate + gains.position_gain * barrier * error - joint.filtered_rate)
    joint.filtered_rate += rate_change

    speed_error = joint.lever * (joint.filtered_rate - joint.angle_filter.rate)
    step = gains.force_adaptation * joint.stiffness * speed_error * learning_time
    learned.force_bias = kept * learned.force_bias + step
    force = joint.start_force + learned.force_bias + run_network(networks[0], inputs, step, kept)
    inertia = gains.inertia_share * joint.inertia
    force += inertia * (joint.lever * rate_change / dt + gains.speed_gain * speed_error)
    force_change = share * (force - joint.required_force)
    joint.required_force += force_change

    flow_error = gains.force_gain * (joint.required_force - joint.force_filter.value) / joint.stiffness
    step = gains.flow_adaptation * flow_error * learning_time
    learned.flow_bias = kept * learned.flow_bias + step
    flow = joint.lever * joint.angle_filter.rate + force_change / (dt * joint.stiffness) + flow_error
    flow += (
        gains.coupling_gain * speed_error + learned.flow_bias + run_network(networks[1], inputs, step, kept)
    )
    return flow / joint.speed_per_volt


@kernel
def control_conventionally(
    joint: Record, angle: float, error: float, rate: float, acceleration: float, dt: float
) -> float:
    """Flow feedforward with lead, P, and high-passed force feedback, through the valve's static map."""
    gains, limit = joint.gains, joint.limits.voltage_limit
    joint.required_force += low_pass_share(gains.load_bandwidth, dt) * (
        joint.force_filter.value - joint.required_force
    )
    speed = look_up(joint.table, angle)[1] * (rate + gains.lead * acceleration + gains.position_gain * error)
    speed += gains.force_gain * (joint.required_force - joint.force_filter.value) / joint.stiffness
    opening = abs(speed) * (joint.volts_extending if speed > 0.0 else joint.volts_retracting)
    travel = limit * (opening / limit) ** (1.0 / joint.flow_exponent)
    deadzone = joint.deadzone_positive if speed > 0.0 else joint.deadzone_negative
    return math.copysign(travel + deadzone * min(travel / gains.reversal_threshold, 1.0), speed)


@entry_kernel
def step_baseline(
    laws: Records,
    joints: Records,
    networks: Records,
    voltage: Array,
    position: Array,
    pressure_a: Array,
    pressure_b: Array,
    supply_pressure: float,
    return_pressure: float,
    desired_position: Array,
    desired_velocity: Array,
    desired_acceleration: Array,
    dt: float,
) -> int:
    """Fill `voltage` and return 0, or return the Verdict that says what is wrong."""
    law = laws[0]
    sample = position, pressure_a, pressure_b, supply_pressure, return_pressure
    verdict = judge(law.check, joints, sample, (desired_position, desired_velocity, desired_acceleration), dt)
    if verdict != Verdict.GOOD:
        return verdict.value
    dt = dt if dt > 0.0 else FIRST_PERIOD
    for j in range(len(joints)):
        joint, angle = joints[j], law.check.angle[j]
        joint.piston_force = joint.area_a * pressure_a[j] - joint.area_b * pressure_b[j]
        if not law.check.started:
            settle(joint.angle_filter, angle)
            settle(joint.force_filter, joint.piston_force)
            joint.required_force = joint.piston_force
            joint.start_force = joint.piston_force - joint.learned.force_bias
        differentiate(joint.angle_filter, angle, joint.gains.filter_bandwidth, dt)
        differentiate(joint.force_filter, joint.piston_force, joint.gains.filter_bandwidth, dt)
        error, rate = desired_position[j] - angle, desired_velocity[j]
        if law.is_pd:
            joint.required_force = joint.piston_force
            joint.voltage = joint.gains.proportional * error + joint.gains.derivative * (
                rate - joint.angle_filter.rate
            )
            joint.voltage *= math.copysign(1.0, joint.lever)
        elif law.is_conventional:
            joint.voltage = control_conventionally(joint, angle, error, rate, desired_acceleration[j], dt)
        else:
            joint.voltage = control_surfaces(
                joint, networks[j], error, rate, desired_acceleration[j], law.check.elapsed, dt
            )
    return release(law.check, joints, voltage, dt).value
