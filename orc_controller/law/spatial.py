"""Three-vectors as tuples, and the transformation U of spatial vectors between frames.

A spatial vector is a pair (linear, angular): a velocity V = (v, omega) or a force F = (f, tau).
"""

from typing import Any, TypeAlias

from orc_description.compiled import Record, kernel

Vector: TypeAlias = tuple[float, float, float]
Spatial: TypeAlias = tuple[Vector, Vector]
ZERO = (0.0, 0.0, 0.0)


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def scale(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def vector(stored: Any) -> Vector:
    return stored[0], stored[1], stored[2]


@kernel
def spatial(stored: Any) -> Spatial:
    return (stored[0], stored[1], stored[2]), (stored[3], stored[4], stored[5])


@kernel
def keep(stored: Any, value: Spatial) -> None:
    stored[0], stored[1], stored[2] = value[0]
    stored[3], stored[4], stored[5] = value[1]


@kernel
def combine(a: Spatial, factor: float, b: Spatial) -> Spatial:
    """a + factor * b."""
    return add(a[0], scale(factor, b[0])), add(a[1], scale(factor, b[1]))


@kernel
def times(matrix: Any, a: Vector) -> Vector:
    return (
        matrix[0, 0] * a[0] + matrix[0, 1] * a[1] + matrix[0, 2] * a[2],
        matrix[1, 0] * a[0] + matrix[1, 1] * a[1] + matrix[1, 2] * a[2],
        matrix[2, 0] * a[0] + matrix[2, 1] * a[1] + matrix[2, 2] * a[2],
    )


@kernel
def transposed_times(matrix: Any, a: Vector) -> Vector:
    return (
        matrix[0, 0] * a[0] + matrix[1, 0] * a[1] + matrix[2, 0] * a[2],
        matrix[0, 1] * a[0] + matrix[1, 1] * a[1] + matrix[2, 1] * a[2],
        matrix[0, 2] * a[0] + matrix[1, 2] * a[1] + matrix[2, 2] * a[2],
    )


@kernel
def velocity_to_child(frame: Record, velocity: Spatial) -> Spatial:
    """U^T V: a velocity of the parent, expressed in the frame."""
    linear, angular = velocity
    at_origin = add(linear, cross(angular, vector(frame.origin)))
    return transposed_times(frame.rotation, at_origin), transposed_times(frame.rotation, angular)


@kernel
def force_to_parent(frame: Record, force: Spatial) -> Spatial:
    """U F: a force in the frame, expressed in its parent."""
    linear = times(frame.rotation, force[0])
    return linear, add(times(frame.rotation, force[1]), cross(vector(frame.origin), linear))
