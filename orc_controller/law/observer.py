"""The velocity observer and the load estimate, from the angles and the pressures together."""

from orc_controller.law.filters import low_pass_share
from orc_controller.law.forces import momentum, propagate_forces
from orc_controller.law.spatial import ZERO, clip, combine, keep, spatial, velocity_to_child
from orc_controller.law.velocities import joint_motion
from orc_description.compiled import Record, Records, kernel

LARGEST_SHARE = 0.6  # of an innovation in one period; keeps a long period from ringing


@kernel
def update_mass_column(law: Record, joints: Records, bodies: Records, column: int) -> None:
    """One column of the joint-space mass matrix: the same two passes, for one joint's acceleration."""
    for index in range(len(bodies)):
        body = bodies[index]
        motion = ZERO, ZERO
        if body.parent >= 0 and bodies[body.parent].joint >= column:
            motion = velocity_to_child(body.frame, spatial(bodies[body.parent].required_acceleration))
        if body.joint == column:
            motion = combine(motion, 1.0, joint_motion(body.slide, body.turn))
        keep(body.required_acceleration, motion)
        keep(body.force, momentum(body.learned.pseudo_inertia, motion))
    propagate_forces(joints, bodies)
    for j in range(len(joints)):
        law.next_mass[j, column] = joints[j].body_force * joints[j].lever
    law.next_mass[column, column] += joints[column].model.piston_mass * joints[column].lever ** 2


@kernel
def armature(joint: Record) -> float:
    """It belongs to the piston. Held constant at the joint, it would ring where the lever is short."""
    return joint.gains.armature * (joint.lever / joint.model.typical_lever) ** 2


@kernel
def invert_mass(law: Record, joints: Records) -> None:
    """Take the finished columns into use, and invert them with the armature added, by Gauss-Jordan."""
    count, inverse = len(joints), law.mass_inverse
    for row in range(count):
        for column in range(count):
            law.mass[row, column] = 0.5 * (law.next_mass[row, column] + law.next_mass[column, row])
            inverse[row, column] = law.mass[row, column]
        inverse[row, row] += armature(joints[row])
    for pivot in range(count):
        reciprocal = 1.0 / inverse[pivot, pivot]
        inverse[pivot, pivot] = 1.0
        for column in range(count):
            inverse[pivot, column] *= reciprocal
        for row in range(count):
            if row != pivot:
                factor, inverse[row, pivot] = inverse[row, pivot], 0.0
                for column in range(count):
                    inverse[row, column] -= factor * inverse[pivot, column]


@kernel
def observe(law: Record, joints: Records, dt: float) -> None:
    """Carry each joint forward by its predicted acceleration, and correct it by its encoder.

    The gains are those of a steady Kalman filter. `residual` is the torque that the model does not explain.
    """
    for j in range(len(joints)):
        joint = joints[j]
        state = joint.observer
        state.position += dt * (state.velocity + 0.5 * dt * state.acceleration)
        state.velocity += dt * state.acceleration
        innovation = joint.angle - state.position
        share = min(low_pass_share(joint.gains.observer_bandwidth, dt), LARGEST_SHARE)
        state.position += share * (2.0 - share) * innovation
        state.velocity += 2.0 * share * share / dt * innovation
        law.surplus[j] = 2.0 * share**3 / ((2.0 - share) * dt * dt) * innovation
    for j in range(len(joints)):
        state = joints[j].observer
        torque = armature(joints[j]) * law.surplus[j]
        for k in range(len(joints)):
            torque += law.mass[j, k] * law.surplus[k]
        state.residual -= torque


@kernel
def estimate_load(joint: Record, dt: float) -> None:
    """Low-pass the residual into `load`, a force on the piston."""
    state, limit = joint.observer, joint.model.top_force
    target = clip(state.residual / joint.lever, -limit, limit)
    state.load += low_pass_share(joint.gains.load_bandwidth, dt) * (target - state.load)


@kernel
def separate_feedforward(law: Record, joints: Records) -> None:
    """Leave in `feedforward_force` the part of f_pr that the desired motion alone would need."""
    for j in range(len(joints)):
        joint = joints[j]
        law.surplus[j] = joint.feedback_acceleration + law.gains.body_damping * (
            joint.required_rate - joint.rate
        )
    for j in range(len(joints)):
        joint = joints[j]
        torque = 0.0
        for k in range(len(joints)):
            torque += law.mass[j, k] * law.surplus[k]
        joint.feedforward_force = joint.body_force + joint.friction_force - torque / joint.lever


@kernel
def predict_acceleration(law: Record, joints: Records) -> None:
    """The desired acceleration, plus what the measured force has over the feedforward and the residual."""
    for j in range(len(joints)):
        joint = joints[j]
        law.surplus[j] = (
            joint.lever * (joint.piston_force - joint.feedforward_force) - joint.observer.residual
        )
    for j in range(len(joints)):
        joint = joints[j]
        acceleration = joint.required_acceleration - joint.feedback_acceleration
        for k in range(len(joints)):
            acceleration += law.mass_inverse[j, k] * law.surplus[k]
        joint.observer.acceleration = acceleration
