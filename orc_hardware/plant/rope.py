"""Two weights on a rope from the tool, which leave the floor one after the other and swing."""

import math

from orc_description.compiled import Record, kernel
from orc_hardware.plant.vectors import ZERO, Vector, dot, plus, store, times, vector


@kernel
def pull(rope: Record, span: Vector, stretching: Vector) -> Vector:
    """On the end of a rope from which `span` leads to the other. A slack rope carries nothing."""
    length = math.sqrt(dot(span, span))
    if length <= rope.length:
        return ZERO
    tension = rope.stiffness * (length - rope.length) + rope.damping * dot(stretching, span) / length
    return times(max(tension, 0.0) / length, span)


@kernel
def move_weight(rope: Record, weight: Record, force: Vector, gravity: float, period: float) -> None:
    """The floor stops a fall without a bounce, and brakes a slide in proportion."""
    before = vector(weight.velocity)
    x, y, z = plus(plus(before, period / rope.mass, force), -period, (0.0, 0.0, gravity))
    if z < 0.0 and weight.position.z + 0.5 * period * (before[2] + z) < rope.floor:
        kept = max(1.0 + rope.floor_friction * z / max(math.hypot(x, y), 1e-12), 0.0)
        x, y, z = kept * x, kept * y, 0.0
    store(weight.velocity, (x, y, z))
    store(weight.position, plus(vector(weight.position), 0.5 * period, plus(before, 1.0, (x, y, z))))
    weight.position.z = max(weight.position.z, rope.floor)


@kernel
def swing(rope: Record, tool: Vector, tool_velocity: Vector, gravity: float, period: float) -> Vector:
    """Advance the weights by a period, in whose middle the tool is at `tool`. Returns the force on it."""
    upper_velocity, lower_velocity = vector(rope.upper.velocity), vector(rope.lower.velocity)
    upper = plus(vector(rope.upper.position), 0.5 * period, upper_velocity)
    lower = plus(vector(rope.lower.position), 0.5 * period, lower_velocity)
    on_tool = pull(rope, plus(upper, -1.0, tool), plus(upper_velocity, -1.0, tool_velocity))
    on_upper = pull(rope, plus(lower, -1.0, upper), plus(lower_velocity, -1.0, upper_velocity))
    move_weight(rope, rope.upper, plus(on_upper, -1.0, on_tool), gravity, period)
    move_weight(rope, rope.lower, times(-1.0, on_upper), gravity, period)
    return on_tool
