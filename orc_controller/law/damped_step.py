"""One cycle of the default law: the bodies feed forward, and each actuator closes its own loop."""

from orc_controller.law.calming import update_calm
from orc_controller.law.checks import FIRST_PERIOD, Desired, Sample, Verdict, judge, release
from orc_controller.law.circuit_fit import learn_circuit
from orc_controller.law.damping import damped_flow, position_flow
from orc_controller.law.filters import DAMPING, differentiate, low_pass_share, settle
from orc_controller.law.flow_curve import learn_curve, neutral_speed, straighten
from orc_controller.law.geometry import locate, look_up
from orc_controller.law.hydraulics import measure_hydraulics, speed_per_volt
from orc_controller.law.mobile import lead_flow, open_mobile_valve, remember_command, sense_lines
from orc_controller.law.networks import actuator_network
from orc_controller.law.observer import update_mass_column
from orc_controller.law.rest import STILL_RATE
from orc_controller.law.ringing import guard
from orc_controller.law.seals import await_friction, explain_start, follow_seals, learn_seals, seal_friction
from orc_controller.law.spatial import clip
from orc_controller.law.step import MASS_COLUMN_CYCLES, adapt_actuator, control_bodies, project_estimates
from orc_controller.law.touch import feel
from orc_controller.law.valve import invert_valve
from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.signals import Array

SLIP_BANDWIDTH = 5.0  # 1/s; the bodies adapt only to errors that are slower than the arm's first mode
NOTCH_BANDWIDTH = 16.0  # 1/s
INERTIA_SHARE = 0.03  # each cycle; it smooths the steps between a joint's turns
CALM_DISTRUST = 0.02  # more makes the valves quieter at rest, but lets a slewing boom swing in its gear
BACKLASH_TRUST = 0.96


@kernel
def place_bodies(joints: Records, bodies: Records, desired: Desired) -> None:
    """On the desired motion, so that no vibration is fed back through the rigid-body model."""
    for j in range(len(joints)):
        joint, rate = joints[j], desired[1][j] if abs(desired[1][j]) >= STILL_RATE else 0.0
        locate(joint, bodies, desired[0][j])
        joint.damper.target = joint.piston
        joint.required_rate, joint.required_acceleration = rate, desired[2][j]
        joint.rate = rate - joint.damper.slip / joint.lever
        joint.desired_speed = joint.lever * rate
        joint.desired_speed_change = joint.lever * desired[2][j] + joint.lever_curvature * rate * rate


@kernel
def weigh_loads(law: Record, joints: Records, bodies: Records) -> None:
    """The inertia that each piston moves, with the other joints locked. The joints take turns."""
    for j in range(len(joints)):
        if not law.check.started or law.cycle % (MASS_COLUMN_CYCLES * len(joints)) == MASS_COLUMN_CYCLES * j:
            update_mass_column(law, joints, bodies, j)
            joints[j].damper.next_inertia = law.next_mass[j, j] / joints[j].lever ** 2
        damper = joints[j].damper
        damper.inertia += (INERTIA_SHARE if law.check.started else 1.0) * (
            damper.next_inertia - damper.inertia
        )


@kernel
def sense_actuator(law: Record, joint: Record, sample: Sample, j: int, dt: float) -> None:
    _, pressure_a, pressure_b, supply_pressure, return_pressure = sample
    damper, joint.previous_piston_force = joint.damper, joint.piston_force
    joint.angle, joint.pressure_a, joint.pressure_b = law.check.angle[j], pressure_a[j], pressure_b[j]
    if joint.model.mobile:
        sense_lines(law, joint, supply_pressure, return_pressure, dt)
    joint.previous_piston, joint.piston = damper.piston, look_up(joint.model.table, joint.angle)[0]
    damper.piston = joint.piston
    measure_hydraulics(joint, law.bulk_modulus, supply_pressure, return_pressure)
    if law.parts.reference_friction and not law.check.started:
        explain_start(joint)
    damper.model_force = joint.body_force
    joint.body_force += joint.learned.seals.mass * (damper.model_force - damper.start_force)
    joint.required_speed, joint.speed = joint.desired_speed, joint.desired_speed - damper.slip
    joint.saturated = abs(joint.voltage) >= joint.limits.voltage_limit
    joint.adapting = not joint.saturated and joint.desired_speed != 0.0


@kernel
def calm_notches(joint: Record, share: float) -> None:
    """Invert the valve for the mean pressures. Cancelling their swings would take away the damping that its
    notches give, and pass the pump's ripple to the spool."""
    now, mean = joint.notch_speed.all, joint.damper.mean_notch_speed.all
    for i in range(len(now)):
        now[i] = mean[i] = mean[i] + share * (now[i] - mean[i])


@kernel
def take_over(joint: Record) -> None:
    """Start every filter on the first sample, with whatever the force has over the model's as the load."""
    damper, error = joint.damper, joint.damper.target - joint.piston
    joint.previous_piston, joint.previous_piston_force = joint.piston, joint.piston_force
    damper.load = joint.friction_baseline = joint.piston_force - joint.body_force - joint.friction_force
    damper.previous_error = error
    settle(damper.surplus, damper.load)
    settle(damper.error, error)
    settle(damper.quick_error, error)
    settle(joint.required_force_filter, joint.body_force + joint.friction_force)


@kernel
def forward_flow(law: Record, joint: Record, steering: float, dt: float) -> float:
    """The flow that follows the desired motion, builds up the force that it needs, and leaks."""
    learned, gains = joint.learned, joint.gains
    lag = learned.lag + 0.5 * dt if law.parts.delay_compensation else 0.0
    speed = joint.desired_speed + lag * joint.desired_speed_change
    if law.parts.reference_friction:
        filter_lag = 2.0 * DAMPING / gains.derivative_bandwidth
        sliding = speed + filter_lag * joint.desired_speed_change + gains.friction_help * steering
        joint.friction_force = seal_friction(joint, sliding, dt)
        await_friction(joint, learned.lag + filter_lag, dt)
    force = joint.required_force_filter
    differentiate(force, joint.body_force + joint.friction_force, gains.derivative_bandwidth, dt)
    leak = joint.leak_speed - joint.flow_offset - learned.curve.neutral_leakage * neutral_speed(joint)
    squeeze = joint.compressibility_regressor.compliance = force.rate / joint.stiffness
    return speed + learned.compressibility.compliance * squeeze + leak


@kernel
def control_actuator(law: Record, joint: Record, network: Records, dt: float) -> None:
    damper, error = joint.damper, joint.damper.target - joint.piston
    calm_notches(joint, low_pass_share(NOTCH_BANDWIDTH, dt) if law.check.started else 1.0)
    steering = position_flow(
        joint, update_calm(joint, law.parts.rest and joint.desired_speed == 0.0, error, dt)
    )
    flow = forward_flow(law, joint, steering, dt)
    joint.flow_error = damped_flow(law, joint, error, steering, dt)  # what the paper's adaptation learns from
    damper.slip += low_pass_share(SLIP_BANDWIDTH, dt) * (steering + damper.error.rate - damper.slip)
    flow += joint.flow_error
    if law.parts.actuator_networks:
        flow += actuator_network(joint, network, law.check.pressure_range)
    if joint.model.mobile:
        open_mobile_valve(law, joint, flow + lead_flow(law, joint, dt), dt)
        return
    limit = 2.0 * joint.limits.voltage_limit
    joint.opening = straighten(joint, clip(flow / speed_per_volt(joint, flow), -limit, limit))
    joint.voltage = invert_valve(law.parts, joint, BACKLASH_TRUST - CALM_DISTRUST * damper.rest.calm, dt)


@entry_kernel
def step_damped(
    laws: Records,
    joints: Records,
    bodies: Records,
    body_networks: Records,
    actuator_networks: Records,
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
    desired = desired_position, desired_velocity, desired_acceleration
    verdict = judge(law.check, joints, sample, desired, dt)
    if verdict != Verdict.GOOD:
        return verdict.value
    dt = dt if dt > 0.0 else FIRST_PERIOD

    place_bodies(joints, bodies, desired)
    weigh_loads(law, joints, bodies)
    control_bodies(law, joints, bodies, body_networks, dt)
    for j in range(len(joints)):
        joint = joints[j]
        sense_actuator(law, joint, sample, j, dt)
        if not law.check.started:
            take_over(joint)
        if joint.model.mobile:
            remember_command(joint)
        if law.parts.flow_learning:
            if joint.model.mobile:
                learn_circuit(law, joint, dt)
            else:
                learn_curve(joint, dt)
            joint.adapting &= joint.curve_learner.pause <= 0.0  # a cut voltage misleads these laws too
        control_actuator(law, joint, actuator_networks[j], dt)
        adapt_actuator(law, joint, actuator_networks[j], dt)
        if law.parts.reference_friction:
            follow_seals(joint, dt)
            if law.parts.friction_learning and not law.pressing:
                learn_seals(joint, dt)
        feel(law, joint, dt)
        project_estimates(joint, 0.0 if law.pressing else law.gains.adaptation.leakage * dt)
    if law.parts.ringing_guard:
        guard(law, joints, desired, dt)
    law.cycle, law.taring = law.cycle + 1, False
    return release(law.check, joints, voltage, dt).value
