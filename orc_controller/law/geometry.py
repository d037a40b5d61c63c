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
def close_chain(model: Record, cos: float, sin: float) -> tuple[float, float, float, float, float]:
    """The triangle of joint and pins: the cylinder's length and direction, and the rod pin along and
    across that direction. The last is minus the lever dx/dq."""
    pin_x = cos * model.rod_pin[0] - sin * model.rod_pin[1]
    pin_y = sin * model.rod_pin[0] + cos * model.rod_pin[1]
    span_x, span_y = pin_x - model.barrel_pin[0], pin_y - model.barrel_pin[1]
    length = math.sqrt(span_x * span_x + span_y * span_y)
    axis_x, axis_y = span_x / length, span_y / length
    return length, axis_x, axis_y, axis_x * pin_x + axis_y * pin_y, axis_x * pin_y - axis_y * pin_x


@kernel
def piston_at(model: Record, angle: float) -> tuple[float, float, float]:
    """The piston's position x, dx/dq and d2x/dq2."""
    if not model.is_linkage:
        return 0.5 * model.stroke + model.ratio * angle, model.ratio, 0.0
    length, _, _, along, across = close_chain(model, math.cos(angle), math.sin(angle))
    return length - model.retracted_length, -across, along * along / length - along


@kernel
def locate(joint: Record, bodies: Records, angle: float) -> None:
    """Place the joint's link, its piston and, in a closed chain, its barrel and rod."""
    model = joint.model
    cos, sin = math.cos(angle), math.sin(angle)
    joint.angle = angle
    turn_frame(bodies[model.link], cos, sin)
    if not model.is_linkage:
        joint.piston, joint.lever = 0.5 * model.stroke + model.ratio * angle, model.ratio
        return
    length, axis_x, axis_y, along, across = close_chain(model, cos, sin)
    barrel, rod = bodies[model.barrel], bodies[model.rod]
    joint.piston = length - model.retracted_length
    joint.lever = max(-across, SHORTEST_LEVER)
    joint.lever_curvature = along * along / length - along
    turn_frame(barrel, axis_x, axis_y)
    barrel.turn = along / length
    barrel.turn_curvature = across * (2.0 * barrel.turn - 1.0) / length
    rod.frame.origin[0] = length
    rod.slide, rod.slide_curvature = joint.lever, joint.lever_curvature
