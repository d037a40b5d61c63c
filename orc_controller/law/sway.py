"""What a hanging load asks of the tool beyond a point mass: a pendulum, swung by the required motion."""

import math

from orc_controller.law.spatial import (
    Vector,
    add,
    cross,
    dot,
    scale,
    spatial,
    times,
    transposed_times,
    vector,
)
from orc_description.compiled import Record, Records, kernel

FADING = 0.12  # 1/s. The true length is not known, so a swing is followed for a few periods only.


@kernel
def to_ground(joints: Records, bodies: Records, a: Vector) -> Vector:
    for j in range(len(joints) - 1, -1, -1):
        a = times(bodies[joints[j].model.link].frame.rotation, a)
    return a


@kernel
def to_last_link(joints: Records, bodies: Records, a: Vector) -> Vector:
    for j in range(len(joints)):
        a = transposed_times(bodies[joints[j].model.link].frame.rotation, a)
    return a


@kernel
def swing_load(law: Record, joints: Records, bodies: Records, dt: float) -> None:
    """Advance the load's level offset from the tool, and add its reaction to the last link's net force."""
    sway, link = law.sway, bodies[joints[len(joints) - 1].model.link]
    tool, (velocity, spin) = vector(sway.tool), spatial(link.required_velocity)
    change, spin_change = spatial(link.required_acceleration)
    turning = cross(spin, add(velocity, cross(spin, tool)))
    pull = to_ground(joints, bodies, add(add(change, cross(spin_change, tool)), turning))
    axis = to_ground(joints, bodies, vector(sway.axis))
    level = math.sqrt(axis[0] ** 2 + axis[1] ** 2) + 1e-12
    offset, rate = (sway.offset[0], sway.offset[1], 0.0), (sway.velocity[0], sway.velocity[1], 0.0)

    swing = 0.0, 0.0, 0.0
    for index in range(2):
        way = (
            (-axis[1] / level, axis[0] / level, 0.0)
            if index == 0
            else (axis[0] / level, axis[1] / level, 0.0)
        )
        if sway.stiffness[index] > 0.0:
            restoring = sway.stiffness[index] * dot(offset, way) + 2.0 * FADING * dot(rate, way)
            swing = add(swing, scale(-restoring - dot(pull, way), way))
    for i in range(2):
        sway.velocity[i] += dt * swing[i]
        sway.offset[i] += dt * sway.velocity[i]
    force = to_last_link(joints, bodies, scale(sway.mass, swing))
    moment = cross(tool, force)
    for i in range(3):
        link.force[i] += force[i]
        link.force[3 + i] += moment[i]
