"""Required velocities: first of each piston, then body by body from the ground outward."""

import math

from orc_controller.law.geometry import look_up
from orc_controller.law.spatial import ZERO, Spatial, clip, combine, keep, spatial, velocity_to_child
from orc_description.compiled import Record, Records, kernel

CATCH_UP_SHARE = 0.5  # of the top speed, at most, is spent on a position error


@kernel
def braking_excess(joint: Record, error: float) -> float:
    """A large error is closed along a braking parabola: a saturated valve would make lambda overshoot."""
    return (
        abs(error)
        * joint.gains.position_gain**2
        / (2.0 * joint.gains.catch_up_acceleration * abs(joint.lever))
    )


@kernel
def require_piston_motion(joint: Record, angle: float, rate: float, acceleration: float) -> None:
    """dx_r = dx_d + lambda (x_d - x) and its derivative, for the desired motion of the joint."""
    gains = joint.gains
    position, lever, curvature = look_up(joint.model.table, angle)
    joint.desired_speed = lever * rate
    joint.desired_speed_change = lever * acceleration + curvature * rate * rate
    error = 0.0 if joint.resting else position - joint.piston
    excess = braking_excess(joint, error)
    gain = gains.position_gain / math.sqrt(1.0 + excess)
    slope = gain * (1.0 + 0.5 * excess) / (1.0 + excess)
    limit = CATCH_UP_SHARE * joint.model.top_speed
    correction_change = slope * (joint.desired_speed - joint.speed) if abs(gain * error) < limit else 0.0

    joint.required_speed = joint.desired_speed + clip(gain * error, -limit, limit)
    joint.required_rate = joint.required_speed / joint.lever
    joint.feedback_acceleration = correction_change / joint.lever
    bending = joint.lever_curvature * joint.rate * joint.required_rate
    joint.required_acceleration = (joint.desired_speed_change + correction_change - bending) / joint.lever


@kernel
def joint_motion(slide: float, turn: float) -> Spatial:
    """x_f slide + z_tau turn: what a body's own joint adds to its parent's motion."""
    return (slide, 0.0, 0.0), (0.0, 0.0, turn)


@kernel
def propagate_velocities(gravity: float, joints: Records, bodies: Records) -> None:
    """V, V_r and dV_r/dt of every body, through both branches of each closed chain."""
    for index in range(len(bodies)):
        body = bodies[index]
        joint = joints[body.joint]
        velocity = required = ZERO, ZERO
        change = (0.0, 0.0, gravity), ZERO
        if body.parent >= 0:
            parent = bodies[body.parent]
            velocity, required = spatial(parent.velocity), spatial(parent.required_velocity)
            change = spatial(parent.required_acceleration)
        velocity = velocity_to_child(body.frame, velocity)
        required = velocity_to_child(body.frame, required)
        change = velocity_to_child(body.frame, change)

        # dU/dt V_r: the frame turns and slides at the measured rate.
        turning, sliding = body.turn * joint.rate, body.slide * joint.rate
        linear, angular = required
        carried = (
            (turning * linear[1], sliding * angular[2] - turning * linear[0], -sliding * angular[1]),
            (turning * angular[1], -turning * angular[0], 0.0),
        )
        own = joint_motion(body.slide, body.turn)
        bending = joint_motion(body.slide_curvature, body.turn_curvature)
        change = combine(combine(change, 1.0, carried), joint.required_acceleration, own)
        keep(body.velocity, combine(velocity, joint.rate, own))
        keep(body.required_velocity, combine(required, joint.required_rate, own))
        keep(body.required_acceleration, combine(change, joint.rate * joint.required_rate, bending))
