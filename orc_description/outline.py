"""The booms and the tool as a string of spheres, which is what virtual walls keep away."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from orc_description.hanging import pendulums
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.rotations import rotation_about
from orc_description.signals import Array
from orc_description.springs import arm_length

TAPER = 0.5  # by which the radius grows with the distance from the tool
CLOSEST = 0.015  # of the arm's length, between two spheres
LOAD_DEPTH = 1.7  # of a hanging load's lowest point, over its length as a pendulum
LOAD_WIDTH = 0.4  # its radius, likewise
LOAD_SWING = 0.2  # rad, that it is given room for


class Outline:
    """Each sphere lies between two corners, and each corner is fixed to a link.

    The line runs from the second joint through each link's centre of mass to the tool, so that it follows a
    bent boom. Cylinders' pins that stand out have spheres of their own, and so has a hanging load.
    """

    def __init__(
        self, machine: Machine, boom_radius: float, tool_radius: float, swing: float = LOAD_SWING
    ) -> None:
        joints, first = machine.joints, min(1, len(machine.joints) - 1)
        corners = [
            (index, point)
            for index in range(first, len(joints))
            for point in (np.zeros(3), joints[index].body.com)
        ]
        corners.append((len(joints) - 1, machine.transform_tool_to_last_link[:3, 3]))
        tool, pins = len(corners) - 1, _pins(machine, first)
        self.links = np.array([link for link, _ in corners + pins])
        self.corners = np.array([[*point, 1.0] for _, point in corners + pins])
        self._turns = np.array([transform_basis(joint).reshape(4, 16) for joint in joints])

        ends = self._corner_places(machine.pose_at([[0.0], [1.0]]))[:, : tool + 1]
        shortest, longest = np.sort(np.linalg.norm(np.diff(ends, axis=1), axis=2), axis=0)
        spheres = [
            (tool, tool, 0.0, 0.0, tool_radius)
        ]  # two corners, the share between them, drop and radius
        names = [machine.tool_link]
        for outer, inner in pairwise(range(tool, -1, -1)):
            way, beyond = 0.0, shortest[outer:].sum()
            while way < 1.0 and longest[inner] > 1e-6:
                way = min(way + max(spheres[-1][-1], CLOSEST * arm_length(machine)) / longest[inner], 1.0)
                radius = min(boom_radius, tool_radius + TAPER * (beyond + way * shortest[inner]))
                spheres.append((outer, inner, way, 0.0, radius))
                names.append(joints[self.links[inner]].body.name)
        for corner in range(tool + 1, len(self.links)):
            spheres.append((corner, corner, 0.0, 0.0, boom_radius / 2))
            names.append(joints[self.links[corner]].body.name)
        if swings := pendulums(machine.hanging, machine.tool_pose(machine.pose_at(0.5))[:3, :3]):
            radius = max(LOAD_WIDTH * swings[0][1], tool_radius)
            for drop in np.linspace(radius, max(LOAD_DEPTH * swings[0][1] - radius, radius), 3):
                wider = swing * drop / (1 + swing)  # and higher, so that it reaches no lower
                spheres.append((tool, tool, 0.0, drop - wider, radius + wider))
                names.append(machine.hanging[-1].body.name)

        outer_corners, inner_corners, self.shares, self.drops, self.radii = np.array(spheres).T
        self.between = np.array([outer_corners, inner_corners], int).T
        self.names = names  # of the link that each sphere stands for
        units = np.eye(len(self.links))[self.between]
        self._weights = units[:, 0] + self.shares[:, None] * (units[:, 1] - units[:, 0])
        self._lowered = np.outer(self.drops, [0.0, 0.0, 1.0])

    def places(self, q: ArrayLike) -> Array:
        """The spheres' centres in the base link, (..., spheres, 3). The first is the tool's."""
        return self._weights @ self._corner_places(np.asarray(q, float)) - self._lowered

    def _corner_places(self, q: Array) -> Array:
        """In few NumPy calls, since the supervisor calls it within the cycle."""
        terms = np.empty((*q.shape, 1, 4))
        terms[..., 0, 0], terms[..., 0, 1], terms[..., 0, 2], terms[..., 0, 3] = 1.0, np.sin(q), np.cos(q), q
        frames = (terms @ self._turns).reshape(*q.shape, 4, 4)
        for index in range(1, q.shape[-1]):
            frames[..., index, :, :] = frames[..., index - 1, :, :] @ frames[..., index, :, :]
        return (frames[..., self.links, :3, :] @ self.corners[:, :, None])[..., 0]


def transform_basis(joint: Joint) -> Array:
    """A joint's 4x4 transform is linear in 1, the sine and cosine of its position, and that position."""
    origin, axis, slide = joint.origin, joint.axis, joint.slide
    turns, slid = np.tile(np.eye(4), (3, 1, 1)), np.zeros((4, 4))
    turns[:, :3, :3] = rotation_about(axis, np.array([0.0, np.pi / 2, np.pi]) * (not slide))
    zero, quarter, half = origin @ turns
    slid[:3, 3] = 2 * slide * origin[:3, :3] @ axis
    return np.stack([zero + half, 2 * quarter - zero - half, zero - half, slid]) / 2


def _pins(machine: Machine, first: int) -> list[tuple[int, Array]]:
    found = []
    for index, joint in enumerate(machine.joints):
        members = joint.transmission.members(joint)
        found += [(index - 1, member.origin[:3, 3]) for member in members if member.parent is None]
        found += [(index, point) for _, _, other, point in joint.transmission.pins() if other is None]
    return [(link, point) for link, point in found if link >= first]
