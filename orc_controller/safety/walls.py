"""Virtual walls as the limits file gives them, and how far the arm is from each."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from orc_description.machine import Machine
from orc_description.outline import Outline
from orc_description.rotations import rotation_about
from orc_description.settings import Settings, setting
from orc_description.signals import Array
from orc_description.springs import arm_length

MAX_WALLS = 16  # planes, and as many boxes
FARTHEST = 1000.0  # m
BOOM_RADIUS, MARGIN = 0.04, 0.012  # of the arm's length


def three_numbers(values: list[float]) -> list[float]:
    if len(values) != 3 or not max(map(abs, values)) <= FARTHEST:
        raise ValueError(
            f"expected x, y and z with decimal points and within {FARTHEST:g}, got {values!s:.80}"
        )
    return values


def direction_of(values: list[float]) -> list[float]:
    if not np.linalg.norm(three_numbers(values)) > 1e-9:
        raise ValueError("expected a direction, not three zeros")
    return values


class Plane(Settings):
    name: str = setting("", meaning="Shown in messages.")
    point: list[float] = setting(unit="m", meaning="Any point on it.")
    normal: list[float] = setting(meaning="Points to the side on which the arm may be.")
    _check_point = field_validator("point")(three_numbers)
    _check_normal = field_validator("normal")(direction_of)


class Box(Settings):
    name: str = setting("", meaning="Shown in messages.")
    centre: list[float] = setting(unit="m", meaning="Of a space that the arm keeps out of.")
    size: list[float] = setting(unit="m", meaning="Its length, width and height.")
    yaw_deg: float = setting(0.0, unit="deg", low=-360, high=360, meaning="Turns it about the vertical.")
    _check_points = field_validator("centre", "size")(three_numbers)

    @model_validator(mode="after")
    def _check_size(self) -> "Box":
        if min(self.size) <= 0:
            raise ValueError(f"size: expected three lengths above zero, got {self.size}")
        return self


class Walls(Settings):
    """In the base link."""

    ceiling: float | None = setting(None, unit="m", low=-FARTHEST, high=FARTHEST, meaning="Its height.")
    floor: float | None = setting(None, unit="m", low=-FARTHEST, high=FARTHEST, meaning="Its height.")
    planes: list[Plane] = Field(default_factory=list, max_length=MAX_WALLS, description="Endless walls.")
    boxes: list[Box] = Field(default_factory=list, max_length=MAX_WALLS, description="Spaces to keep out of.")
    boom_radius: float | None = setting(
        None, unit="m", low=0, high=10, meaning="Half the booms' thickness. Default: 4 % of the arm's length."
    )
    tool_radius: float = setting(0.0, unit="m", low=0, high=10, meaning="Of the tool and its load.")
    margin: float | None = setting(
        None,
        unit="m",
        low=0.001,
        high=10,
        meaning="The supervisor keeps this far away, for bending and wrong geometry. Plans keep 1.5 times as "
        "far, and tip control twice. Default: 1.2 % of the arm's length.",
    )

    @model_validator(mode="after")
    def _check_room(self) -> "Walls":
        if self.floor is not None and self.ceiling is not None and self.floor >= self.ceiling:
            raise ValueError(f"expected the floor ({self.floor:g}) below the ceiling ({self.ceiling:g})")
        return self

    @property
    def all_planes(self) -> list[Plane]:
        """With the ceiling and the floor, and each with a name."""
        levels = [
            Plane(name=name, point=[0, 0, height], normal=[0, 0, up])
            for name, height, up in (("the ceiling", self.ceiling, -1), ("the floor", self.floor, 1))
            if height is not None
        ]
        return levels + [
            each.model_copy(update={"name": each.name[:60] or f"plane {number}"})
            for number, each in enumerate(self.planes, 1)
        ]

    def __bool__(self) -> bool:
        return bool(self.all_planes or self.boxes)


class Clearances:
    """From each sphere of the arm's outline to each wall: first the planes, then the boxes."""

    def __init__(self, machine: Machine, walls: Walls) -> None:
        length, planes, boxes = arm_length(machine), walls.all_planes, walls.boxes
        radius = BOOM_RADIUS * length if walls.boom_radius is None else walls.boom_radius
        self.outline = Outline(machine, radius, walls.tool_radius)
        self.margin = walls.margin or MARGIN * length
        self.names = [each.name for each in planes]
        self.names += [each.name[:60] or f"box {number}" for number, each in enumerate(boxes, 1)]
        normals = np.reshape([each.normal for each in planes], (-1, 3))
        self.normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self.levels = np.sum(self.normals * np.reshape([each.point for each in planes], (-1, 3)), 1)
        self.box_axes = rotation_about(
            np.array([0.0, 0.0, 1.0]), np.radians([each.yaw_deg for each in boxes])
        )
        self.box_centres = np.reshape([each.centre for each in boxes], (-1, 3))
        self.box_halves = np.reshape([each.size for each in boxes], (-1, 3)) / 2
        self._into_boxes = self.box_axes.transpose(1, 0, 2).reshape(3, -1)
        self._box_origins = (self.box_centres[:, None] @ self.box_axes).ravel()

    def at(self, q: ArrayLike) -> Array:
        """In m, (..., spheres, walls); negative where a sphere has passed a wall."""
        return self.of(self.outline.places(q))

    def of(self, places: Array) -> Array:
        """The same for spheres at these places."""
        found = places @ self.normals.T - self.levels
        if len(self.box_halves):
            beyond = np.abs(places @ self._into_boxes - self._box_origins) - self.box_halves.ravel()
            beyond = beyond.reshape(*places.shape[:-1], -1, 3)
            outside = np.sqrt(np.square(np.maximum(beyond, 0.0)).sum(-1))
            found = np.concatenate([found, outside + np.minimum(beyond.max(-1), 0.0)], -1)
        return found - self.outline.radii[:, None]

    def describe(self, flat_index: int) -> tuple[str, str]:
        """The link and the wall of an entry of one pose's clearances."""
        sphere, wall = divmod(flat_index, len(self.names))
        return self.outline.names[sphere], self.names[wall]
