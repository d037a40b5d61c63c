"""The plant's twins of the transmissions that have bodies of their own. Their loops close by construction."""

import math

from orc_description.compiled import Record, Records, kernel
from orc_hardware.plant.bodies import Motion, add_body, carried_point, hinged
from orc_hardware.plant.vectors import ZERO, Vector, cross, dot, into, plus, times, vector


@kernel
def along_bar(axis: Vector, span: Vector) -> tuple[Vector, Vector, Vector]:
    """The axes with x along `span` and y along `axis`."""
    across = cross(axis, span)
    across = times(1.0 / math.sqrt(dot(across, across)), across)
    return cross(across, axis), axis, times(-1.0, across)


@kernel
def add_cylinder(
    links: Records, index: int, parent: Motion, driven: Motion, ratio: float, curvature: float
) -> None:
    """The piston's position and lever, the barrel and the rod.

    The rod is pinned to `driven`, whose angle has these first two derivatives by the joint's.
    """
    link = links[index]
    axis = vector(link.axis)
    barrel_pin, barrel_acceleration = carried_point(parent, vector(link.barrel_pin))
    rod_pin, rod_acceleration = carried_point(driven, vector(link.rod_pin))
    axes = along_bar(axis, plus(rod_pin, -1.0, barrel_pin))
    length = dot(axes[0], plus(rod_pin, -1.0, barrel_pin))

    slide = cross(axis, plus(rod_pin, -1.0, driven[1]))
    lever, turn = dot(axes[0], slide), -dot(axes[2], slide) / length
    link.piston, link.lever = link.piston_offset + length, ratio * lever
    turn_curvature = ratio * ratio * lever * (1.0 - 2.0 * turn) / length + curvature * turn
    turn, slide = ratio * turn, times(ratio, slide)
    spin, spin_rate = hinged(parent, axis, turn * link.rate, turn_curvature * link.rate * link.rate)
    add_body(links, index, link.barrel, (axes, barrel_pin, barrel_acceleration, spin, spin_rate), ZERO, turn)
    add_body(links, index, link.rod, (axes, rod_pin, rod_acceleration, spin, spin_rate), slide, turn)


@kernel
def swung(
    parent: Motion, link: Record, pin: tuple[Vector, Vector], span: Vector, turn: float, bend: float
) -> Motion:
    """A bar along `span` from a `pin` with its acceleration, whose angle has these two derivatives."""
    axis = vector(link.axis)
    spin, spin_rate = hinged(parent, axis, turn * link.rate, bend * link.rate * link.rate)
    return along_bar(axis, span), pin[0], pin[1], spin, spin_rate


@kernel
def add_four_bar(links: Records, index: int, parent: Motion, child: Motion) -> None:
    """Rocker and coupler meet in the knee, and each keeps its length."""
    link = links[index]
    axis = vector(link.axis)
    pivot, end = (
        carried_point(parent, vector(link.rocker_pin)),
        carried_point(child, vector(link.coupler_pin)),
    )
    toward, _, beside = along_bar(axis, plus(end[0], -1.0, pivot[0]))
    gap = dot(toward, plus(end[0], -1.0, pivot[0]))
    cosine = (link.rocker_length**2 + gap * gap - link.coupler_length**2) / (2.0 * link.rocker_length * gap)
    sine = link.branch * math.sqrt(max(1.0 - cosine * cosine, 1e-8))
    rocker = times(link.rocker_length, plus(times(cosine, toward), -sine, beside))  # from its pin to the knee
    coupler, crank = plus(rocker, -gap, toward), plus(end[0], -1.0, child[1])

    wedge, swing = dot(cross(axis, rocker), coupler), cross(axis, crank)
    rocker_turn, coupler_turn = dot(swing, coupler) / wedge, dot(swing, rocker) / wedge
    inward = plus(plus(times(rocker_turn**2, rocker), -(coupler_turn**2), coupler), -1.0, crank)
    rocking = swung(parent, link, pivot, rocker, rocker_turn, dot(inward, coupler) / wedge)
    coupling = swung(parent, link, end, times(-1.0, coupler), coupler_turn, dot(inward, rocker) / wedge)
    add_body(links, index, link.rocker, rocking, ZERO, rocker_turn)
    add_body(links, index, link.coupler, coupling, swing, coupler_turn)
    add_cylinder(links, index, parent, rocking, rocker_turn, dot(inward, coupler) / wedge)


@kernel
def add_stage(links: Records, stage: Record, child: Motion) -> None:
    """A telescope's section, which lags behind the innermost one."""
    link = links[stage.link]
    axis, behind = vector(link.axis), stage.slide - link.slide
    origin, acceleration = carried_point(child, into(child[0], times(behind * link.angle, axis)))
    acceleration = plus(acceleration, 2.0 * behind * link.rate, cross(child[3], axis))
    motion = child[0], origin, acceleration, child[3], child[4]
    add_body(links, stage.link, stage.body, motion, times(stage.slide, axis), 0.0)
