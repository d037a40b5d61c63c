"""The virtual walls as slabs that a display can draw."""

from typing import NamedTuple

import numpy as np

from orc_controller.safety import Walls
from orc_description.rotations import pose_from_rpy
from orc_description.signals import Array

WALL_COLOUR, WALL_OPACITY = (202, 138, 4), 0.45
PLANE_SIZE, PLANE_THICKNESS = 1.6, 0.004  # of the machine's reach


class Slab(NamedTuple):
    pose: Array  # 4x4, of its centre in the base link
    size: Array  # m


def slabs_of(walls: Walls, reach: float) -> list[Slab]:
    """An endless plane is drawn where it is nearest to the middle of the arm."""
    slabs, middle = [], np.array([0.5 * reach, 0.0, 0.25 * reach])
    size = reach * np.array([PLANE_SIZE, PLANE_SIZE, PLANE_THICKNESS])
    for plane in walls.all_planes:
        x, y, z = normal = np.array(plane.normal) / np.linalg.norm(plane.normal)
        centre = middle - normal * (normal @ (middle - plane.point) + size[2] / 2)
        slabs.append(Slab(pose_from_rpy(centre, [0.0, np.arccos(z), np.arctan2(y, x)]), size))
    for box in walls.boxes:
        slabs.append(Slab(pose_from_rpy(box.centre, [0.0, 0.0, np.radians(box.yaw_deg)]), np.array(box.size)))
    return slabs
