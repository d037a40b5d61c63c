"""The plane in which a revolute joint turns. Its points are complex numbers, with the joint at zero."""

from typing import Any, TypeAlias

import numpy as np

from orc_description.signals import Array

Point: TypeAlias = Any  # a complex number, or an array of them


class Plane:
    """Vectors are in the link before the joint. Angles count about the joint's axis."""

    def __init__(self, origin: Array, axis: Array) -> None:
        self._rotation, self._centre = origin[:3, :3], origin[:3, 3]
        self.normal = self._rotation @ axis
        first = np.cross(self.normal, np.eye(3)[np.abs(self.normal).argmin()])
        self._basis = (first + 1j * np.cross(self.normal, first)) / np.linalg.norm(first)

    def direction(self, vector: Array) -> Point:
        return vector @ self._basis

    def on_parent(self, point: Array) -> Point:
        return self.direction(point - self._centre)

    def on_child(self, point: Array, q: Array) -> Point:
        """`point` is in the link after the joint."""
        return self.direction(self._rotation @ point) * np.exp(1j * q)

    def frame(self, point: Array, direction: Array) -> Array:
        """4x4, at `point`, with x along `direction` and y along the joint's axis."""
        frame = np.eye(4)
        frame[:3] = np.column_stack([direction, self.normal, np.cross(direction, self.normal), point])
        return frame


def dot(first: Point, second: Point) -> Array:
    return (np.conj(first) * second).real


def angle_near(direction: Point, typical: Point) -> Array:
    """The angle of `direction`, within half a turn of that of `typical`, so that it has no jumps."""
    return np.angle(typical) + np.angle(direction / typical)
