"""Finds where the frame of a goal lies in the base link."""

import importlib.util
from typing import Any

import numpy as np
from rclpy.time import Time

from orc_bringup.nodes import topics
from orc_description.errors import InputError
from orc_description.rotations import pose_from_quaternion
from orc_description.signals import Array


class Frames:
    """Frames other than the base link need tf2_ros. They are taken where they last were."""

    def __init__(self, node: Any, prefix: str) -> None:
        self._base, self._prefix = node.machine.base_link, prefix
        self.buffer: Any = None
        if importlib.util.find_spec("tf2_ros"):
            from tf2_ros import Buffer, TransformListener

            self.buffer = Buffer(node=node)
            self._listener = TransformListener(self.buffer, node)

    def pose_of(self, frame: str) -> Array:
        name, base = frame.removeprefix("/"), self._prefix + self._base
        if name in ("", self._base, base):
            return np.eye(4)
        problem = f"expected {base!r}, since tf2_ros is not installed"
        if self.buffer:
            known, problem = self.buffer.can_transform(base, name, Time(), return_debug_tuple=True)
            if known:
                found = self.buffer.lookup_transform(base, name, Time()).transform
                place, turn = found.translation, found.rotation
                return pose_from_quaternion([place.x, place.y, place.z], [turn.x, turn.y, turn.z, turn.w])
            problem = f"expected {base!r} or a frame that tf links to it ({problem[: topics.MAX_TEXT]})"
        raise InputError(f"the frame {frame[: topics.MAX_TEXT]!r} cannot be resolved; {problem}")
