"""Three-vectors as tuples, which compiled code keeps in registers. A frame is its three axes."""

from typing import Any, TypeAlias

from orc_description.compiled import kernel

Vector: TypeAlias = tuple[float, float, float]
Frame: TypeAlias = tuple[Vector, Vector, Vector]

ZERO = (0.0, 0.0, 0.0)
WORLD = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@kernel
def vector(stored: Any) -> Vector:
    return stored.x, stored.y, stored.z


@kernel
def store(stored: Any, value: Vector) -> None:
    stored.x, stored.y, stored.z = value


@kernel
def frame(stored: Any) -> Frame:
    return vector(stored.x), vector(stored.y), vector(stored.z)


@kernel
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def out_of(axes: Frame, a: Vector) -> Vector:
    """The vector that has the components `a` along `axes`."""
    return plus(plus(times(a[0], axes[0]), a[1], axes[1]), a[2], axes[2])


@kernel
def into(axes: Frame, a: Vector) -> Vector:
    """The components of `a` along `axes`."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@kernel
def turned(a: Vector, axis: Vector, sine: float, cosine: float) -> Vector:
    """Rodrigues' formula."""
    return plus(plus(times(cosine, a), sine, cross(axis, a)), (1.0 - cosine) * dot(axis, a), axis)
