"""A cylinder that drives a revolute joint through a rocker and a coupler, as on an excavator's bucket."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import field_validator

from orc_description.errors import InputError
from orc_description.settings import setting
from orc_description.signals import Array
from orc_description.transmissions.base import Member, Transmission
from orc_description.transmissions.cylinder import DEAD_CENTRE, BarrelParameters, CylinderLinkage
from orc_description.transmissions.plane import Point, angle_near, dot
from orc_description.urdf.parameters import DriveParameters

if TYPE_CHECKING:
    from orc_description.parts import Body, Joint
    from orc_description.urdf.mounting import Bar, Mounting


class FourBarParameters(BarrelParameters):
    rocker_joint: str = setting(meaning="The rocker's passive revolute joint, on the link before the joint.")
    coupler_joint: str = setting(
        meaning="The coupler's passive revolute joint, on the rocker. The rod drives this pin, the knee."
    )
    coupler_end: str = setting(meaning="A link that is fixed to the coupler's other end.")
    coupler_pin: str = setting(meaning="A link that is fixed where that end is pinned to the moved link.")
    branch: int = setting(
        low=-1,
        high=1,
        meaning="1 if the line from the rocker's pin to coupler_pin turns toward the knee in the joint's "
        "positive sense, else -1.",
    )

    @field_validator("branch")
    @classmethod
    def _check_branch(cls, branch: int) -> int:
        if not branch:
            raise ValueError("expected 1 or -1, got 0")
        return branch


@dataclass(frozen=True, eq=False)
class FourBar(Transmission):
    """The rod drives the knee, which is the pin that joins rocker and coupler."""

    Parameters: ClassVar[type[DriveParameters]] = FourBarParameters
    kind = "four_bar"
    piston_mass = 0.0

    cylinder: CylinderLinkage  # its rod_pin is not used
    rocker: "Bar"
    coupler: "Bar"
    rocker_length: float
    coupler_length: float
    coupler_pin: Array  # in the child link
    branch: int

    @classmethod
    def read(cls, parameters: Any, mounting: "Mounting") -> Self:
        cylinder = CylinderLinkage.read_unpinned(parameters, mounting)
        rocker, rocker_length = mounting.bar(parameters.rocker_joint, parameters.coupler_joint)
        coupler, length = mounting.bar(
            parameters.coupler_joint, parameters.coupler_end, parameters.rocker_joint
        )
        # All of it moves in the rocker's plane.
        normal = mounting.plane.normal
        cylinder = cylinder.shifted(
            -mounting.aside(cylinder.barrel_pin, rocker.pin, cylinder.retracted_length) * normal
        )
        pin = mounting.pin_on_child(
            parameters.coupler_pin, "coupler_pin", rocker.pin, cylinder.retracted_length
        )
        return cls(cylinder, rocker, coupler, rocker_length, length, pin, parameters.branch)

    def position(self, joint: "Joint", q: Array) -> Array:
        return self.cylinder.extension(joint, self._points(joint, q)[1])

    def lever(self, joint: "Joint", q: Array) -> Array:
        pivot, knee, end = self._points(joint, q)
        swing = 1j * (knee - pivot)
        rocker_rate = dot(knee - end, 1j * end) / dot(knee - end, swing)  # the coupler keeps its length
        return self.cylinder.extension_rate(joint, knee, rocker_rate * swing)

    def members(self, joint: "Joint") -> tuple[Member, ...]:
        rocker, coupler = (joint.plane.frame(bar.pin, bar.direction) for bar in (self.rocker, self.coupler))
        axes = rocker[:3, :3].T @ self.rocker.axis, coupler[:3, :3].T @ self.coupler.axis
        on_rocker = np.linalg.solve(rocker, coupler).astype(float)
        on_rocker[:3, 3] = self.rocker_length, 0.0, 0.0
        return (
            *self.cylinder.members(joint),
            Member(self.rocker.name, None, rocker, axes[0], self.rocker.body),
            Member(self.coupler.name, 2, on_rocker, axes[1], self.coupler.body),
        )

    def member_positions(self, joint: "Joint", q: Array) -> list[Array]:
        plane = joint.plane

        def turns(pivot: Point, knee: Point, end: Point) -> tuple[Point, Point]:
            rocker = (knee - pivot) / plane.direction(self.rocker.direction)
            return rocker, (end - knee) / plane.direction(self.coupler.direction) / rocker

        now, typical = self._points(joint, q), self._points(joint, np.array(joint.middle))
        bars = zip((self.rocker, self.coupler), turns(*now), turns(*typical), strict=True)
        return [
            *self.cylinder.reaching(joint, now[1], typical[1]),
            *(np.sign(plane.normal @ bar.axis) * angle_near(turn, usual) for bar, turn, usual in bars),
        ]

    def pins(self) -> list[tuple[int, Array, int | None, Array]]:
        x = np.eye(3)[0]
        return [(1, 0 * x, 2, self.rocker_length * x), (3, self.coupler_length * x, None, self.coupler_pin)]

    def check(self, joint: "Joint") -> None:
        q = np.linspace(joint.lower, joint.upper, 721)
        pivot, knee, end = self._points(joint, q)
        barrel = joint.plane.on_parent(self.cylinder.barrel_pin)
        for problem, first, second in (
            ("rocker and coupler come into line, or cannot reach", knee - pivot, knee - end),
            ("the coupler passes dead centre", end, knee - end),
            ("its cylinder passes dead centre", knee - pivot, knee - barrel),
        ):
            sine = dot(1j * first, second) / np.maximum(np.abs(first * second), 1e-12)
            if (stuck := ~(sine * np.sign(np.median(sine)) > np.sin(DEAD_CENTRE))).any():
                nearest = q[stuck][np.abs(q[stuck] - joint.middle).argmin()]
                raise InputError(
                    f"joint {joint.name!r}: {problem} at {nearest:.3f} rad; check the pins, the lengths and "
                    f"the branch, or narrow the limits ({joint.lower:g} to {joint.upper:g} rad)"
                )

    def shifted(self, offset: Array) -> Self:
        rocker, coupler = (replace(bar, pin=bar.pin + offset) for bar in (self.rocker, self.coupler))
        return replace(self, cylinder=self.cylinder.shifted(offset), rocker=rocker, coupler=coupler)

    def with_bodies(self, change: Callable[["Body"], "Body"]) -> Self:
        rocker, coupler = (replace(bar, body=change(bar.body)) for bar in (self.rocker, self.coupler))
        return replace(self, cylinder=self.cylinder.with_bodies(change), rocker=rocker, coupler=coupler)

    def _points(self, joint: "Joint", q: Array) -> tuple[Point, Point, Point]:
        """The rocker's pin, the knee and the coupler's pin. Bars that cannot meet are all but in line."""
        pivot, end = joint.plane.on_parent(self.rocker.pin), joint.plane.on_child(self.coupler_pin, q)
        gap = np.maximum(np.abs(end - pivot), 1e-12)
        along = (self.rocker_length**2 - self.coupler_length**2 + gap**2) / (2 * gap)
        across = self.branch * np.sqrt(np.maximum(self.rocker_length**2 - along**2, 1e-12))
        return pivot, pivot + (end - pivot) / gap * (along + 1j * across), end
