"""A level floor that the tool's point can press on and slide along."""

import math

from orc_description.compiled import Record, kernel
from orc_hardware.plant.vectors import ZERO, Vector, store

STIFFEST_GRIP = 2.0e5  # N/m


@kernel
def push_back(floor: Record, tool: Vector, velocity: Vector, period: float) -> Vector:
    """A spring with Hunt and Crossley's damping, which never pulls. Along the floor, a spring that slips."""
    depth, force = floor.height - tool[2], ZERO
    if depth > 0.0:
        normal = floor.stiffness * depth * max(1.0 - floor.damping * velocity[2], 0.0)
        grip = period * min(floor.stiffness, STIFFEST_GRIP)
        x, y = floor.force.x - grip * velocity[0], floor.force.y - grip * velocity[1]
        held = min(floor.friction * normal / (math.hypot(x, y) + 1e-12), 1.0)
        force = held * x, held * y, normal
    store(floor.force, force)
    return force
