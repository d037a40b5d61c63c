"""M(q) and the bias torques of the closed chains, by Kane's method in base_link.

Each body adds m v_i . v_j + w_i . I w_j to M, where v_i and w_i are its velocity and spin per rate of joint
i. Barrels and rods are bodies like any other, and their loops close by construction.
"""

import math
from typing import TypeAlias

from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_hardware.plant.vectors import (
    WORLD,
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
    turned,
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
        if i < last:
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


@kernel
def add_cylinder(links: Records, index: int, parent: Motion, child: Motion) -> None:
    """Close the loop across a joint: the piston's position and lever, the barrel and the rod."""
    link = links[index]
    axis = vector(link.axis)
    barrel_pin, barrel_acceleration = carried_point(parent, vector(link.barrel_pin))
    rod_pin, rod_acceleration = carried_point(child, vector(link.rod_pin))
    across = cross(axis, plus(rod_pin, -1.0, barrel_pin))
    length = math.sqrt(dot(across, across))
    across = times(1.0 / length, across)
    along = cross(across, axis)

    slide = cross(axis, plus(rod_pin, -1.0, child[1]))
    link.piston, link.lever = link.piston_offset + length, dot(along, slide)
    turn = dot(across, slide) / length
    turn_curvature = link.lever * (1.0 - 2.0 * turn) / length
    spin, spin_rate = hinged(parent, axis, turn * link.rate, turn_curvature * link.rate * link.rate)
    axes = along, axis, times(-1.0, across)
    add_body(links, index, link.barrel, (axes, barrel_pin, barrel_acceleration, spin, spin_rate), ZERO, turn)
    add_body(links, index, link.rod, (axes, rod_pin, rod_acceleration, spin, spin_rate), slide, turn)


@kernel
def move_link(link: Record, parent: Motion) -> Motion:
    origin, acceleration = carried_point(parent, vector(link.mount_origin))
    axis, mount = out_of(parent[0], vector(link.mount_axis)), frame(link.mount_axes)
    store(link.origin, origin)
    store(link.axis, axis)
    sine, cosine = math.sin(link.angle), math.cos(link.angle)
    x = turned(out_of(parent[0], mount[0]), axis, sine, cosine)
    y = turned(out_of(parent[0], mount[1]), axis, sine, cosine)
    spin, spin_rate = hinged(parent, axis, link.rate, 0.0)
    return (x, y, cross(x, y)), origin, acceleration, spin, spin_rate


@entry_kernel
def evaluate_dynamics(plants: Records, links: Records) -> None:
    """From each link's `angle` and `rate`: its `mass`, `bias`, `piston` and `lever`, and the tool's place."""
    plant = plants[0]
    parent: Motion = WORLD, ZERO, (0.0, 0.0, plant.gravity), ZERO, ZERO
    for index in range(len(links)):
        link = links[index]
        link.bias = 0.0
        for j in range(len(link.mass)):
            link.mass[j] = 0.0
        link.mass[index] = link.piston_inertia
        child = move_link(link, parent)
        add_body(links, index, link.body, child, ZERO, 1.0)
        if link.linked:
            add_cylinder(links, index, parent, child)
        else:
            link.piston = link.piston_offset + link.lever * link.angle
        parent = child
    store(plant.tool, carried_point(parent, vector(plant.tool_offset))[0])
    store(plant.last_axes.x, parent[0][0])
    store(plant.last_axes.y, parent[0][1])
    store(plant.last_axes.z, parent[0][2])


@kernel
def tool_velocity_per_rate(plant: Record, link: Record) -> Vector:
    return cross(vector(link.axis), plus(vector(plant.tool), -1.0, vector(link.origin)))


@kernel
def factor_mass(links: Records) -> None:
    """M = L D L^T."""
    for i in range(len(links)):
        row = links[i].factor
        for j in range(i):
            rest = links[i].mass[j]
            for k in range(j):
                rest -= row[k] * links[j].factor[k]
            row[j] = rest
        pivot = links[i].mass[i]
        for j in range(i):
            entry = row[j] * links[j].factor[j]
            pivot -= entry * row[j]
            row[j] = entry
        row[i] = 1.0 / pivot


@kernel
def accelerate(links: Records) -> None:
    """Solve M acceleration = torque - bias."""
    count = len(links)
    for i in range(count):
        rest = links[i].torque - links[i].bias
        for j in range(i):
            rest -= links[i].factor[j] * links[j].acceleration
        links[i].acceleration = rest
    for i in range(count - 1, -1, -1):
        rest = links[i].acceleration * links[i].factor[i]
        for j in range(i + 1, count):
            rest -= links[j].factor[i] * links[j].acceleration
        links[i].acceleration = rest
