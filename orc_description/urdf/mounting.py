"""Reads the pins and passive links around a driven joint, whichever way their frames were drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orc_description.bodies import moved, scaled_body
from orc_description.errors import InputError, unknown_choice
from orc_description.parts import Body
from orc_description.signals import Array
from orc_description.transmissions.plane import Plane
from orc_description.urdf.tree import Tree, axis_of, origin_of

_TOLERANCE = 1e-4  # m and rad
LARGEST_SKEW = 0.03  # of a cylinder's length, by which its pins may lie out of plane; it costs 0.05 %


@dataclass(frozen=True, eq=False)
class Bar:
    """A link on a passive hinge. Vectors are in the link before the driven joint, with all hinges at zero."""

    name: str  # of the hinge
    pin: Array
    axis: Array
    direction: Array  # toward its other end
    body: Body  # with x along `direction` and y along the driven joint's axis


@dataclass(frozen=True, eq=False)
class Mounting:
    """What a transmission may know of its surroundings."""

    tree: Tree
    joint: Any  # the driven one
    parent: str  # the moving link before it
    origin: Array  # 4x4: its frame in that link
    range: tuple[float, float]
    kind: str
    reduction: float = 1.0  # the <mechanical_reduction> and <offset> of the transmission's <joint>
    offset: float = 0.0

    @property
    def slides(self) -> bool:
        return bool(self.joint.type == "prismatic")

    @property
    def is_geared_down(self) -> bool:
        return self.reduction != 1.0 or self.offset != 0.0

    @property
    def plane(self) -> Plane:
        return Plane(self.origin, axis_of(self.joint))

    def require(self, condition: Any, problem: str) -> None:
        if not condition:
            raise InputError(f"transmission of joint {self.joint.name!r}: {problem}")

    def cylinder(self, hinge_name: str, slide_name: str, count: int) -> tuple[Bar, Body, float]:
        """The barrel, the rod about its pin, and the retracted length, of `count` cylinders side by side."""
        self.require(self.joint.type == "revolute", "a pinned cylinder needs a revolute joint with limits")
        self.require(
            not self.is_geared_down, "its pins fix its motion; remove <offset> and <mechanical_reduction>"
        )
        hinge, frame = self._hinge(hinge_name)
        slide, on_barrel = self._joint(slide_name), self.tree.fixed_to(hinge.child)
        self.require(slide.type == "prismatic", f"{slide.name} must be prismatic")
        self.require(
            slide.parent in on_barrel, f"{slide.name} must be on {hinge.child} or a link fixed to it"
        )
        rod = on_barrel[slide.parent] @ origin_of(slide)
        along = rod[:3, :3] @ axis_of(slide)
        length = float(rod[:3, 3] @ along)
        self.require(
            abs(along @ axis_of(hinge)) < _TOLERANCE,
            f"the axis of {slide.name} must be square to the joint's",
        )
        self.require(
            length > 0 and _parallel(rod[:3, 3], along),
            f"the origin of {slide.name} must be the rod's pin when retracted, and its axis must point there "
            "from the barrel's pin",
        )
        barrel, rod[:3, 3] = self._bar(hinge, frame, along, count), 0.0
        rod_body = moved(self.tree.body(slide.child), self._to_bar(frame, along) @ rod)
        return barrel, scaled_body(rod_body, count), length

    def bar(self, hinge_name: str, end: str, carrier: str | None = None) -> tuple[Bar, float]:
        """The link on a hinge, and how far away the joint or link `end` is. `carrier` is the hinge before."""
        hinge, frame = self._hinge(hinge_name, carrier)
        points = self.tree.fixed_to(hinge.child)
        points |= {
            each.name: points[each.parent] @ origin_of(each)
            for each in self.tree.moving_joints_on(hinge.child)
        }
        self.require(end in points, f"{end!r} must be on {hinge.child} or a link fixed to it")
        span = points[end][:3, 3] - (points[end][:3, 3] @ axis_of(hinge)) * axis_of(hinge)
        length = float(np.linalg.norm(span))
        self.require(length > 1e-3, f"{end!r} lies on the axis of {hinge.name}")
        return self._bar(hinge, frame, span / length), length

    def pin_on_child(self, link: str, key: str, partner: Array, length: float) -> Array:
        """In the moved link, and in the plane of the point `partner`."""
        on_child = self.tree.fixed_to(self.joint.child)
        self.require(link in on_child, f"{key} {link!r} must be a link fixed to {self.joint.child}")
        pin = on_child[link][:3, 3]
        aside = self.aside(self.origin[:3, :3] @ pin + self.origin[:3, 3], partner, length)
        return pin - aside * axis_of(self.joint)

    def aside(self, pin: Array, partner: Array, length: float) -> float:
        """How far `pin` lies out of the plane of `partner`. A spherical bearing takes up a little."""
        aside = float(self.plane.normal @ (pin - partner))
        self.require(
            abs(aside) <= LARGEST_SKEW * length + _TOLERANCE,
            f"its pins are {abs(aside):.4g} m apart along the joint's axis; expected at most "
            f"{LARGEST_SKEW * length:.3g}",
        )
        return aside if abs(aside) >= _TOLERANCE else 0.0

    def _joint(self, name: str) -> Any:
        self.require(name in self.tree.joints, unknown_choice("joint", name, self.tree.joints))
        return self.tree.joints[name]

    def _hinge(self, name: str, carrier: str | None = None) -> tuple[Any, Array]:
        hinge, link, frame = self._joint(name), self.parent, np.eye(4)
        if carrier is not None:
            before, frame = self._hinge(carrier)
            link = before.child
        self.require(
            hinge.type in ("revolute", "continuous") and hinge is not self.joint,
            f"{name} must be a passive revolute joint",
        )
        frames = self.tree.fixed_to(link)
        self.require(hinge.parent in frames, f"{name} must be on {link} or a link fixed to it")
        frame = frame @ frames[hinge.parent] @ origin_of(hinge)
        self.require(
            _parallel(frame[:3, :3] @ axis_of(hinge), self.plane.normal),
            f"the axis of {name} must be parallel to the joint's",
        )
        return hinge, frame

    def _bar(self, hinge: Any, frame: Array, along: Array, count: int = 1) -> Bar:
        body = scaled_body(moved(self.tree.body(hinge.child), self._to_bar(frame, along)), count)
        return Bar(
            hinge.name, frame[:3, 3].copy(), frame[:3, :3] @ axis_of(hinge), frame[:3, :3] @ along, body
        )

    def _to_bar(self, frame: Array, along: Array) -> Array:
        across = frame[:3, :3].T @ self.plane.normal
        across = across - (across @ along) * along
        across /= np.linalg.norm(across)
        transform = np.eye(4)
        transform[:3, :3] = [along, across, np.cross(along, across)]
        return transform


def _parallel(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(np.cross(first, second)) < _TOLERANCE)
