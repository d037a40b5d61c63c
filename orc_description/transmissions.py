"""How the pistons move with the joints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orc_description.errors import InputError
from orc_description.parts import CylinderLinkage, GearedPiston, Joint
from orc_description.signals import Array

_DEAD_CENTRE = np.radians(1)  # closer than this, a cylinder has next to no leverage


@dataclass(frozen=True)
class Triangle:
    """A joint and the two pins of its cylinder, seen along the joint's axis."""

    barrel_arm: float  # m, from the joint to the barrel pin
    rod_arm: float  # m, from the joint to the rod pin
    phase: float  # rad; the angle between the arms is q + phase
    barrel_zero: float  # rad, from the barrel arm to the cylinder with its passive joint at zero
    barrel_sign: float  # -1 where the passive joint's axis opposes the joint's


def triangle_of(joint: Joint, linkage: CylinderLinkage) -> Triangle:
    """The triangle, with angles in the turn that suits the middle of the joint's range."""
    to_joint = joint.origin[:3, :3].T
    barrel_pin = to_joint @ (linkage.barrel_pin - joint.origin[:3, 3])

    def angle_from_barrel_arm(vector: Array, near: float) -> float:
        sine = joint.axis @ np.cross(barrel_pin, vector)
        cosine = barrel_pin @ vector - (barrel_pin @ joint.axis) * (vector @ joint.axis)
        return float(near + (np.arctan2(sine, cosine) - near + np.pi) % (2 * np.pi) - np.pi)

    return Triangle(
        float(np.linalg.norm(np.cross(joint.axis, barrel_pin))),
        float(np.linalg.norm(np.cross(joint.axis, linkage.rod_pin))),
        angle_from_barrel_arm(linkage.rod_pin, -(joint.lower + joint.upper) / 2),
        angle_from_barrel_arm(to_joint @ linkage.barrel_direction, np.pi / 2),
        float(np.sign(joint.axis @ to_joint @ linkage.barrel_axis)),
    )


class Transmissions:
    """The transmissions of several joints, evaluated together for q of shape (..., n)."""

    def __init__(self, joints: Sequence[Joint]) -> None:
        self._offset, self._ratio = np.zeros((2, len(joints)))
        linked, triangles = [], []
        for index, joint in enumerate(joints):
            if isinstance(joint.transmission, GearedPiston):
                self._offset[index], self._ratio[index] = joint.cylinder.stroke / 2, joint.transmission.ratio
            else:
                self._offset[index] = -joint.transmission.retracted_length
                linked.append(index)
                triangles.append(list(vars(triangle_of(joint, joint.transmission)).values()))
        self._linked = np.array(linked, int)
        self._barrel_arm, self._rod_arm, self._phase, self._zero, self._sign = np.reshape(
            triangles, (-1, 5)
        ).T

    def positions(self, q: Array) -> Array:
        """x, from the retracted end."""
        positions = self._offset + self._ratio * q
        positions[..., self._linked] += np.hypot(*self._pin_to_pin(q))
        return positions

    def rates(self, q: Array) -> Array:
        """dx/dq, which is also the lever arm of the piston's force."""
        along, across = self._pin_to_pin(q)
        rates = self._ratio + np.zeros_like(q)
        rates[..., self._linked] = self._barrel_arm * across / np.hypot(along, across)
        return rates

    def passive_positions(self, q: Array) -> Array:
        """The barrel's angle, then the rod's extension, for each linkage."""
        along, across = self._pin_to_pin(q)
        passive = np.empty((*q.shape[:-1], 2 * len(self._linked)))
        passive[..., 0::2] = self._sign * (np.arctan2(across, along) - self._zero)
        passive[..., 1::2] = np.hypot(along, across) + self._offset[self._linked]
        return passive

    def _pin_to_pin(self, q: Array) -> tuple[Array, Array]:
        """The cylinder as a vector, along the barrel arm and across it."""
        angle = q[..., self._linked] + self._phase
        return self._rod_arm * np.cos(angle) - self._barrel_arm, self._rod_arm * np.sin(angle)


def check_transmission(joint: Joint) -> None:
    """Over the joint's whole range, the piston must extend as the angle rises and stay in its stroke."""
    if isinstance(joint.transmission, CylinderLinkage):
        _check_leverage(joint, triangle_of(joint, joint.transmission))
    shortest, longest = Transmissions([joint]).positions(np.array([[joint.lower], [joint.upper]]))[:, 0]
    for limit, angle, position in (("lower", joint.lower, shortest), ("upper", joint.upper, longest)):
        if not -1e-9 <= position <= joint.cylinder.stroke + 1e-9:
            raise InputError(
                f"joint {joint.name!r}: at its {limit} limit of {angle:g} rad the piston is at "
                f"{position:.4f} m, outside its stroke of 0 to {joint.cylinder.stroke:g} m; narrow the "
                "limits or correct the stroke"
            )


def _check_leverage(joint: Joint, triangle: Triangle) -> None:
    if min(triangle.barrel_arm, triangle.rod_arm) < 1e-3:
        raise InputError(
            f"joint {joint.name!r}: a pin of its cylinder lies on its axis, so it has no leverage"
        )
    first, last = joint.lower + triangle.phase, joint.upper + triangle.phase
    for dead in (0, np.pi, -np.pi):
        if first - _DEAD_CENTRE < dead < last + _DEAD_CENTRE:
            raise InputError(
                f"joint {joint.name!r}: its cylinder passes dead centre at {dead - triangle.phase:.3f} rad; "
                f"the limits ({joint.lower:g} to {joint.upper:g} rad) must stay 1 degree clear of that"
            )
    if last < 0:
        raise InputError(
            f"joint {joint.name!r}: its cylinder shortens as the angle rises; reverse the joint's <axis> and "
            "its limits, so that a positive voltage extends the piston and raises the angle"
        )
