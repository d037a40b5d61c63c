"""M(q) and the bias torques of the whole chain, from the base outward, and the accelerations that follow."""

import math

from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_hardware.plant.bodies import Motion, add_body, carried_point, hinged
from orc_hardware.plant.linkages import add_cylinder, add_four_bar, add_stage
from orc_hardware.plant.vectors import (
    WORLD,
    ZERO,
    Vector,
    cross,
    frame,
    out_of,
    plus,
    store,
    times,
    turned,
    vector,
)


@kernel
def move_link(link: Record, parent: Motion) -> Motion:
    offset = plus(vector(link.mount_origin), link.slide * link.angle, vector(link.mount_axis))
    origin, acceleration = carried_point(parent, offset)
    axis, mount = out_of(parent[0], vector(link.mount_axis)), frame(link.mount_axes)
    store(link.origin, origin)
    store(link.axis, axis)
    if link.slide != 0.0:
        axes = out_of(parent[0], mount[0]), out_of(parent[0], mount[1]), out_of(parent[0], mount[2])
        acceleration = plus(acceleration, 2.0 * link.slide * link.rate, cross(parent[3], axis))
        return axes, origin, acceleration, parent[3], parent[4]
    sine, cosine = math.sin(link.angle), math.cos(link.angle)
    x = turned(out_of(parent[0], mount[0]), axis, sine, cosine)
    y = turned(out_of(parent[0], mount[1]), axis, sine, cosine)
    spin, spin_rate = hinged(parent, axis, link.rate, 0.0)
    return (x, y, cross(x, y)), origin, acceleration, spin, spin_rate


@entry_kernel
def evaluate_dynamics(plants: Records, links: Records, stages: Records) -> None:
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
        add_body(
            links, index, link.body, child, times(link.slide, vector(link.axis)), 0.0 if link.slide else 1.0
        )
        for stage in stages:
            if stage.link == index:
                add_stage(links, stage, child)
        if link.branch != 0.0:
            add_four_bar(links, index, parent, child)
        elif link.linked:
            add_cylinder(links, index, parent, child, 1.0, 0.0)
        else:
            link.piston = link.piston_offset + link.lever * link.angle
        parent = child
        if index == plant.tool_link:
            store(plant.tool, carried_point(child, vector(plant.tool_offset))[0])
            store(plant.last_axes.x, child[0][0])
            store(plant.last_axes.y, child[0][1])
            store(plant.last_axes.z, child[0][2])


@kernel
def tool_velocity_per_rate(plant: Record, link: Record) -> Vector:
    if link.slide != 0.0:
        return times(link.slide, vector(link.axis))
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
