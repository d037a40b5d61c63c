"""Where every body and piston is, from the joint angles."""

import math

from orc_description.compiled import Record, Records, kernel

SHORTEST_LEVER = 1e-3  # m/rad; a linkage that is pushed past its limits must not divide by zero


@kernel
def turn_frame(body: Record, cos: float, sin: float) -> None:
    """Turn the body's frame about z of its mount."""
    mount, frame = body.mount.rotation, body.frame.rotation
    for row in range(3):
        frame[row, 0] = cos * mount[row, 0] + sin * mount[row, 1]
        frame[row, 1] = cos * mount[row, 1] - sin * mount[row, 0]


@kernel
def move_frame(body: Record, position: float) -> None:
    """Put the body's own joint at `position`."""
    if body.slides:
        for row in range(3):
            body.frame.origin[row] = body.mount.origin[row] + position * body.mount.rotation[row, 0]
    else:
        turn_frame(body, math.cos(position), math.sin(position))


@kernel
def look_up(table: Record, angle: float) -> tuple[float, float, float]:
    """A tabulated function and its first two derivatives. Past its ends it goes straight on."""
    if table.ratio != 0.0:
        return table.at_zero + table.ratio * angle, table.ratio, 0.0
    place = (angle - table.start) * table.density
    inside = min(max(place, 0.0), len(table.powers) - 1e-9) if place == place else 0.0
    powers, t = table.powers[int(inside)], inside - int(inside)
    value, slope, bend = powers[5], 0.0, 0.0
    for power in range(4, -1, -1):
        value, slope, bend = value * t + powers[power], slope * t + value, bend * t + slope
    return value + slope * (place - inside), slope * table.density, 2.0 * bend * table.density**2


@kernel
def locate(joint: Record, bodies: Records, angle: float) -> None:
    """Place the joint's link, its piston, and the bodies of its closed chain."""
    model, link = joint.model, bodies[joint.model.link]
    joint.angle = angle
    move_frame(link, (link.slide + link.turn) * angle)
    joint.piston, lever, joint.lever_curvature = look_up(model.table, angle)
    joint.lever = (
        model.direction * max(model.direction * lever, SHORTEST_LEVER) if model.table.ratio == 0.0 else lever
    )
    for index in range(model.first_member, model.link):
        body = bodies[index]
        position, rate, curvature = look_up(body.table, angle)
        move_frame(body, position)
        if body.slides:
            body.slide, body.slide_curvature = rate, curvature
        else:
            body.turn, body.turn_curvature = rate, curvature
