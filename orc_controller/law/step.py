"""One cycle of the paper's law, with the additions for a rigid machine."""

from orc_controller.law.checks import FIRST_PERIOD, Desired, Sample, Verdict, judge, release
from orc_controller.law.filters import differentiate, low_pass_share, settle
from orc_controller.law.forces import require_net_force, require_piston_forces
from orc_controller.law.friction import adapt_friction, measured_friction, reference_friction
from orc_controller.law.geometry import locate
from orc_controller.law.hydraulics import (
    adapt_compressibility,
    adapt_flow,
    compensate_delay,
    feedback_flow,
    measure_hydraulics,
    model_flow,
    oil_softness,
    speed_per_volt,
)
from orc_controller.law.inertia import adapt_inertia, collect_inertia_gradient
from orc_controller.law.learning import learn_flow, learn_friction
from orc_controller.law.networks import actuator_network, adapt_actuator_network, run_body_network
from orc_controller.law.observer import (
    estimate_load,
    invert_mass,
    observe,
    predict_acceleration,
    separate_feedforward,
    update_mass_column,
)
from orc_controller.law.rest import is_stuck, resting_force_share, update_rest
from orc_controller.law.ringing import guard
from orc_controller.law.spatial import clip
from orc_controller.law.sway import swing_load
from orc_controller.law.valve import BACKLASH_TRUST, adapt_valve, invert_valve
from orc_controller.law.velocities import propagate_velocities, require_piston_motion
from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.signals import Array

MASS_COLUMN_CYCLES = 4  # the mass matrix changes slowly, so one column is renewed every few cycles


@kernel
def sense(law: Record, joints: Records, bodies: Records, sample: Sample, desired: Desired, dt: float) -> None:
    """Geometry, piston forces and speeds from one sample."""
    _, pressure_a, pressure_b, supply_pressure, return_pressure = sample
    count, starting = len(joints), not law.check.started
    for j in range(count):
        joint = joints[j]
        joint.previous_piston, joint.previous_piston_force = joint.piston, joint.piston_force
        joint.pressure_a, joint.pressure_b = pressure_a[j], pressure_b[j]
        locate(joint, bodies, law.check.angle[j])
        measure_hydraulics(joint, law.bulk_modulus, supply_pressure, return_pressure)
        if starting:
            joint.previous_piston, joint.previous_piston_force = joint.piston, joint.piston_force
            joint.observer.position = joint.angle
            settle(joint.angle_filter, joint.angle)
            settle(joint.force_filter, joint.piston_force)
        differentiate(joint.angle_filter, joint.angle, joint.gains.filter_bandwidth, dt)
        differentiate(joint.force_filter, joint.piston_force, joint.gains.filter_bandwidth, dt)

    turn = (law.cycle // MASS_COLUMN_CYCLES) % (count + 1)
    for task in range(count + 1):
        if starting or (task == turn and law.cycle % MASS_COLUMN_CYCLES == 0):
            if task < count:
                update_mass_column(law, joints, bodies, task)
            else:
                invert_mass(law, joints)
    observe(law, joints, dt)

    for j in range(count):
        joint = joints[j]
        joint.rate = joint.observer.velocity if law.parts.observer else joint.angle_filter.rate
        if law.parts.rest and not starting:  # there is no feedforward force yet to measure the load from
            update_rest(joint, desired[0][j], desired[1][j], dt)
        joint.speed = joint.lever * joint.rate
        joint.saturated = abs(joint.voltage) >= joint.limits.voltage_limit
        joint.adapting = not (joint.saturated or is_stuck(joint, desired[1][j]))
        require_piston_motion(joint, desired[0][j], desired[1][j], desired[2][j])


@kernel
def control_bodies(law: Record, joints: Records, bodies: Records, networks: Records, dt: float) -> None:
    """The rigid-body subsystems: from the pistons' required motion to the forces f_cr."""
    moving = saturated = False
    for j in range(len(joints)):
        moving |= joints[j].adapting
        saturated |= joints[j].saturated
    learning_time = dt if moving and not (saturated or law.pressing) else 0.0
    rates = law.gains.adaptation

    propagate_velocities(law.gravity, joints, bodies)
    for index in range(len(bodies)):
        body = bodies[index]
        require_net_force(body, law.gains.body_damping)
        if law.parts.body_networks:
            run_body_network(body, networks[index], rates, learning_time)
        if law.parts.inertia_adaptation:
            collect_inertia_gradient(body, learning_time)
    if law.sway.mass > 0.0:
        swing_load(law, joints, bodies, dt)
    if law.parts.inertia_adaptation:  # the bodies take turns, each with all that it has collected
        leak = rates.leakage * learning_time * len(bodies)
        adapt_inertia(bodies[law.cycle % len(bodies)], rates.inertia, min(leak, 1.0))
    require_piston_forces(joints, bodies)


@kernel
def require_force(law: Record, joint: Record, dt: float) -> None:
    """f_pr, its filtered derivative and the force error."""
    parts, state = law.parts, joint.observer
    if parts.load_estimation and not (joint.resting or joint.saturated):
        estimate_load(joint, dt)
    load = state.load if parts.load_estimation else 0.0
    joint.required_force = joint.body_force + joint.friction_force + load
    # Differentiating the feedback would feed the observer's noise to the valve; k_f does that work instead.
    to_lead = joint.feedforward_force if parts.observer else joint.body_force + joint.friction_force
    to_lead += joint.gains.load_lead * load
    if not law.check.started:
        settle(joint.required_force_filter, to_lead)
    differentiate(joint.required_force_filter, to_lead, joint.gains.derivative_bandwidth, dt)
    error = joint.required_force - (joint.piston_force if parts.observer else joint.force_filter.value)
    joint.force_error = error * resting_force_share(joint, law.bulk_modulus) if joint.resting else error


@kernel
def control_actuator(law: Record, joint: Record, network: Records, dt: float) -> None:
    """One actuator subsystem: from the required force to the voltage."""
    parts = law.parts
    softness = oil_softness(joint) if parts.flow_learning else 1.0
    feedback = softness * feedback_flow(joint, law.bulk_modulus)
    flow = model_flow(joint) + feedback - joint.flow_offset
    if parts.actuator_networks:
        flow += actuator_network(joint, network, law.check.pressure_range)
    if parts.delay_compensation:
        flow += compensate_delay(joint, feedback, softness * law.bulk_modulus, dt)
    if parts.observer:  # nothing was filtered on the way, so all but the desired speed is filtered here
        share = low_pass_share(joint.gains.filter_bandwidth, dt)
        joint.smoothed_correction += share * (flow - joint.desired_speed - joint.smoothed_correction)
        flow = joint.desired_speed + joint.smoothed_correction
    limit = joint.limits.voltage_limit
    joint.opening = clip(flow / speed_per_volt(joint, flow), -2.0 * limit, 2.0 * limit)
    joint.voltage = invert_valve(parts, joint, BACKLASH_TRUST, dt)


@kernel
def adapt_actuator(law: Record, joint: Record, network: Records, dt: float) -> None:
    """The paper's adaptation laws of one actuator."""
    parts, rates = law.parts, law.gains.adaptation
    if joint.adapting:
        if parts.friction_adaptation and not law.pressing:
            adapt_friction(joint, rates.friction, dt)
        if parts.flow_adaptation:
            adapt_flow(joint, rates.flow, dt)
        if parts.compressibility_adaptation:
            adapt_compressibility(joint, rates.compressibility, dt)
        if parts.valve_inverse and parts.valve_adaptation:
            adapt_valve(joint, rates.valve, dt)
        if parts.actuator_networks:
            adapt_actuator_network(joint, network, rates, dt)


@kernel
def project_estimates(joint: Record, leakage: float) -> None:
    """Leak each estimate toward its nominal value, and keep it within its bounds."""
    leak = leakage if joint.adapting else 0.0
    estimate, nominal = joint.learned.all, joint.nominal.all
    for i in range(len(estimate)):
        leaked = estimate[i] + leak * (nominal[i] - estimate[i])
        estimate[i] = clip(leaked, joint.lowest.all[i], joint.highest.all[i])


@kernel
def take_over_load(joint: Record) -> None:
    """Let the friction offset carry whatever the measured force has over the model's."""
    joint.learned.friction.offset = joint.nominal.friction.offset = joint.piston_force - joint.body_force


@entry_kernel
def step_orc(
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

    sense(law, joints, bodies, sample, desired, dt)
    control_bodies(law, joints, bodies, body_networks, dt)
    for j in range(len(joints)):
        if not law.check.started:
            take_over_load(joints[j])
        if law.parts.reference_friction:
            joints[j].friction_force = reference_friction(joints[j], dt)
        else:
            joints[j].friction_force = measured_friction(joints[j], dt)
    separate_feedforward(law, joints)
    predict_acceleration(law, joints)
    for j in range(len(joints)):
        joint = joints[j]
        if law.parts.flow_learning:
            learn_flow(joint, dt)
            joint.adapting &= joint.flow_learner.pause <= 0.0  # a cut voltage misleads these laws too
        require_force(law, joint, dt)
        control_actuator(law, joint, actuator_networks[j], dt)
        adapt_actuator(law, joint, actuator_networks[j], dt)
        sliding = joint.adapting and joint.desired_speed != 0.0
        if sliding and law.parts.friction_learning and law.parts.reference_friction:
            learn_friction(joint, dt)
        project_estimates(joint, law.gains.adaptation.leakage * dt)
    if law.parts.ringing_guard:
        guard(law, joints, desired, dt)
    law.cycle += 1
    return release(law.check, joints, voltage, dt).value
