"""Required forces: the net force of each body, then from the tool back to every piston."""

from typing import Any

from orc_controller.law.spatial import (
    Spatial,
    Vector,
    add,
    combine,
    cross,
    force_to_parent,
    keep,
    scale,
    spatial,
    times,
)
from orc_description.compiled import Record, Records, kernel


@kernel
def first_moment(pseudo_inertia: Any) -> Vector:
    return pseudo_inertia[0, 3], pseudo_inertia[1, 3], pseudo_inertia[2, 3]


@kernel
def angular_momentum(pseudo_inertia: Any, angular: Vector) -> Vector:
    """I omega, with I = tr(Sigma) 1 - Sigma."""
    trace = pseudo_inertia[0, 0] + pseudo_inertia[1, 1] + pseudo_inertia[2, 2]
    return add(scale(trace, angular), scale(-1.0, times(pseudo_inertia, angular)))


@kernel
def momentum(pseudo_inertia: Any, motion: Spatial) -> Spatial:
    """M V."""
    linear, angular = motion
    moment = first_moment(pseudo_inertia)
    return (
        add(scale(pseudo_inertia[3, 3], linear), cross(angular, moment)),
        add(cross(moment, linear), angular_momentum(pseudo_inertia, angular)),
    )


@kernel
def inertial_acceleration(body: Record) -> Spatial:
    """dV_r/dt, plus the part of C(omega) V_r that M multiplies."""
    omega = spatial(body.velocity)[1]
    linear, angular = spatial(body.required_velocity)
    return combine(spatial(body.required_acceleration), 1.0, (cross(omega, linear), cross(omega, angular)))


@kernel
def require_net_force(body: Record, damping: float) -> None:
    """F_r* = Y phi + K_A (V_r - V), where Y phi = M dV_r/dt + C(omega) V_r + G and K_A = damping M."""
    inertia = body.learned.pseudo_inertia
    velocity, required = spatial(body.velocity), spatial(body.required_velocity)
    omega = velocity[1]
    gyroscopic = (
        cross(required[1], cross(omega, first_moment(inertia))),
        cross(omega, angular_momentum(inertia, required[1])),
    )
    model = combine(momentum(inertia, inertial_acceleration(body)), 1.0, gyroscopic)
    momentum_error = momentum(inertia, combine(required, -1.0, velocity))
    keep(body.momentum_error, momentum_error)
    keep(body.force, combine(model, damping, momentum_error))


@kernel
def propagate_forces(joints: Records, bodies: Records) -> None:
    """Add each body's force to its parent's, and leave in `body_force` what the bodies ask of each piston.

    In a closed chain that is the force along the rod, plus the moments about the driven joint and the
    barrel pin, each over its lever. The pins carry no moment, so their forces drop out.
    """
    for j in range(len(joints)):
        joints[j].body_force = 0.0
    for index in range(len(bodies) - 1, -1, -1):
        body = bodies[index]
        joint = joints[body.joint]
        force = spatial(body.force)
        joint.body_force += (body.slide * force[0][0] + body.turn * force[1][2]) / joint.lever
        if body.parent >= 0:
            parent = bodies[body.parent]
            keep(parent.force, combine(spatial(parent.force), 1.0, force_to_parent(body.frame, force)))


@kernel
def require_piston_forces(joints: Records, bodies: Records) -> None:
    """f_cr of every actuator, from the net forces of the bodies and of the geared pistons."""
    propagate_forces(joints, bodies)
    for j in range(len(joints)):
        joint = joints[j]
        joint.body_force += joint.model.piston_mass * joint.lever * joint.required_acceleration
