"""A cylinder that is pinned across a revolute joint."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from orc_description.errors import InputError
from orc_description.settings import setting
from orc_description.signals import Array
from orc_description.transmissions.base import Member, Transmission
from orc_description.transmissions.plane import Point, angle_near, dot
from orc_description.urdf.parameters import CylinderParameters, DriveParameters

if TYPE_CHECKING:
    from orc_description.parts import Body, Joint
    from orc_description.urdf.mounting import Mounting

DEAD_CENTRE = np.radians(1)  # closer than this, a cylinder has next to no leverage


class BarrelParameters(CylinderParameters):
    barrel_joint: str = setting(meaning="The passive revolute joint at the barrel's pin.")
    rod_joint: str = setting(
        meaning="The passive prismatic joint from barrel to rod. Its origin is the rod's pin when retracted."
    )


class LinkageParameters(BarrelParameters):
    rod_pin: str = setting(meaning="A link that is fixed where the rod is pinned to the moved link.")


@dataclass(frozen=True, eq=False)
class CylinderLinkage(Transmission):
    """x = distance between the pins - retracted_length.

    The frames of barrel and rod have x from the barrel pin to the rod pin and y along the joint's axis.
    The barrel's origin is the barrel pin and the rod's origin is the rod pin.
    """

    Parameters: ClassVar[type[DriveParameters]] = LinkageParameters
    kind = "cylinder_linkage"
    piston_mass = 0.0

    barrel_pin: Array  # in the parent link
    rod_pin: Array  # in the child link
    retracted_length: float
    barrel: "Body"
    rod: "Body"
    barrel_joint: str  # the passive joints' names
    rod_joint: str
    # The barrel's passive joint in the parent link: its axis, and where the cylinder points at its zero.
    barrel_axis: Array = field(default_factory=lambda: np.array([0.0, -1.0, 0.0]))
    barrel_direction: Array = field(default_factory=lambda: np.array([1.0, 0.0, 0.0]))

    @classmethod
    def read(cls, parameters: Any, mounting: "Mounting") -> Self:
        unpinned = cls.read_unpinned(parameters, mounting)
        pin = mounting.pin_on_child(
            parameters.rod_pin, "rod_pin", unpinned.barrel_pin, unpinned.retracted_length
        )
        return replace(unpinned, rod_pin=pin)

    @classmethod
    def read_unpinned(cls, parameters: BarrelParameters, mounting: "Mounting") -> Self:
        """Barrel and rod, whatever the rod drives."""
        barrel, rod, length = mounting.cylinder(
            parameters.barrel_joint, parameters.rod_joint, parameters.cylinders
        )
        names = parameters.barrel_joint, parameters.rod_joint
        return cls(barrel.pin, np.zeros(3), length, barrel.body, rod, *names, barrel.axis, barrel.direction)

    def position(self, joint: "Joint", q: Array) -> Array:
        return self.extension(joint, joint.plane.on_child(self.rod_pin, q))

    def lever(self, joint: "Joint", q: Array) -> Array:
        pin = joint.plane.on_child(self.rod_pin, q)
        return self.extension_rate(joint, pin, 1j * pin)

    def members(self, joint: "Joint") -> tuple[Member, ...]:
        barrel, rod = joint.plane.frame(self.barrel_pin, self.barrel_direction), np.eye(4)
        rod[0, 3] = self.retracted_length
        return (
            Member(self.barrel_joint, None, barrel, barrel[:3, :3].T @ self.barrel_axis, self.barrel),
            Member(self.rod_joint, 0, rod, np.eye(3)[0], self.rod, slides=True),
        )

    def member_positions(self, joint: "Joint", q: Array) -> list[Array]:
        pin, typical = (joint.plane.on_child(self.rod_pin, np.asarray(each)) for each in (q, joint.middle))
        return self.reaching(joint, pin, typical)

    def pins(self) -> list[tuple[int, Array, int | None, Array]]:
        return [(1, np.zeros(3), None, self.rod_pin)]

    def extension(self, joint: "Joint", pin: Point) -> Array:
        """With the rod's end at `pin`."""
        return np.abs(pin - joint.plane.on_parent(self.barrel_pin)) - self.retracted_length

    def extension_rate(self, joint: "Joint", pin: Point, velocity: Point) -> Array:
        span = pin - joint.plane.on_parent(self.barrel_pin)
        return dot(span, velocity) / np.abs(span)

    def reaching(self, joint: "Joint", pin: Point, typical_pin: Point) -> list[Array]:
        """The barrel's angle and the rod's extension."""
        plane = joint.plane
        start, zero = plane.on_parent(self.barrel_pin), plane.direction(self.barrel_direction)
        angle = angle_near((pin - start) / zero, (typical_pin - start) / zero)
        return [np.sign(plane.normal @ self.barrel_axis) * angle, self.extension(joint, pin)]

    def check(self, joint: "Joint") -> None:
        barrel_arm = joint.plane.on_parent(self.barrel_pin)
        rod_arm = joint.plane.on_child(self.rod_pin, np.array(joint.middle))
        if min(abs(barrel_arm), abs(rod_arm)) < 1e-3:
            raise InputError(
                f"joint {joint.name!r}: a pin of its cylinder lies on its axis, so it has no leverage"
            )
        for dead in joint.middle - np.angle(rod_arm / barrel_arm) + np.array([0, np.pi, -np.pi]):
            if joint.lower - DEAD_CENTRE < dead < joint.upper + DEAD_CENTRE:
                raise InputError(
                    f"joint {joint.name!r}: its cylinder passes dead centre at {dead:.3f} rad; "
                    f"the limits ({joint.lower:g} to {joint.upper:g} rad) must stay 1 degree clear of that"
                )

    def shifted(self, offset: Array) -> Self:
        return replace(self, barrel_pin=self.barrel_pin + offset)

    def with_bodies(self, change: Callable[["Body"], "Body"]) -> Self:
        return replace(self, barrel=change(self.barrel), rod=change(self.rod))
