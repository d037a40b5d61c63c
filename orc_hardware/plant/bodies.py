"""What one rigid body adds to M(q) and to the bias torques, by Kane's method in the base link.

It adds m v_i . v_j + w_i . I w_j to M, where v_i and w_i are its velocity and spin per rate of joint i.
"""

from typing import TypeAlias

from orc_description.compiled import Record, Records, kernel
from orc_hardware.plant.vectors import (
    ZERO,
    Frame,
    Vector,
    cross,
    dot,
    frame,
    into,
    out_of,
    plus,
    store,
    times,
    vector,
)

# A frame's axes, its origin, that point's acceleration, its spin and the spin's rate. The accelerations are
# those with no joint accelerating, and with gravity as an upward acceleration of the ground.
Motion: TypeAlias = tuple[Frame, Vector, Vector, Vector, Vector]


@kernel
def carried_point(motion: Motion, offset: Vector) -> tuple[Vector, Vector]:
    """The position and acceleration of a point that is fixed in a frame."""
    axes, origin, acceleration, spin, spin_rate = motion
    arm = out_of(axes, offset)
    acceleration = plus(plus(acceleration, 1.0, cross(spin_rate, arm)), 1.0, cross(spin, cross(spin, arm)))
    return plus(origin, 1.0, arm), acceleration


@kernel
def hinged(parent: Motion, axis: Vector, rate: float, acceleration: float) -> tuple[Vector, Vector]:
    """The spin and its rate of a body that turns on `parent`."""
    spin, spin_rate = parent[3], parent[4]
    return plus(spin, rate, axis), plus(plus(spin_rate, rate, cross(spin, axis)), acceleration, axis)


@kernel
def add_body(links: Records, last: int, body: Record, motion: Motion, slide: Vector, turn: float) -> None:
    """Per rate of joint `last`, the body's origin moves by `slide` and the body turns by `turn`."""
    axes, origin = motion[0], motion[1]
    com, acceleration = carried_point(motion, vector(body.com))
    inertia, spin = frame(body.inertia), into(axes, motion[3])
    moment = plus(into(inertia, into(axes, motion[4])), 1.0, cross(spin, into(inertia, spin)))
    for i in range(last + 1):
        link = links[i]
        axis = vector(link.axis)
        if i < last and link.slide != 0.0:
            velocity, axis = times(link.slide, axis), ZERO
        elif i < last:
            velocity = cross(axis, plus(com, -1.0, vector(link.origin)))
        else:
            axis = times(turn, axis)
            velocity = plus(slide, 1.0, cross(axis, plus(com, -1.0, origin)))
        partial_spin = into(axes, axis)
        store(link.partial_velocity, velocity)
        store(link.partial_spin, partial_spin)
        link.bias += body.mass * dot(velocity, acceleration) + dot(partial_spin, moment)
        momentum, angular_momentum = times(body.mass, velocity), into(inertia, partial_spin)
        for j in range(i + 1):
            linear = dot(momentum, vector(links[j].partial_velocity))
            link.mass[j] += linear + dot(angular_momentum, vector(links[j].partial_spin))
