"""A machine with more joints: springs on which its jib bends and its carrier rocks."""

from dataclasses import replace

import numpy as np

from orc_description.bodies import moved, scaled_body
from orc_description.machine import Machine
from orc_description.parts import Body, GearedPiston, Joint
from orc_description.signals import Array

HINGE_PLACE = 0.25  # of the way from the jib's joint to its centre of mass
INNER_SHARE = 0.15  # of the jib's inertia, which stays on the encoder's side of the hinge
CARRIER_MASS = 3.0  # times the arm's
_SPRING = GearedPiston("spring", 1.0, 0.0)
_NOTHING = Body("hinge", 0.0, np.zeros(3), np.zeros((3, 3)))


def is_spring(joint: Joint) -> bool:
    return joint.transmission is _SPRING


def link_spans(machine: Machine) -> Array:
    """From each joint to the next, or to the tool, in its own link: one row a joint."""
    ends = [*(joint.origin for joint in machine.joints[1:]), machine.transform_tool_to_last_link]
    return np.array([end[:3, 3] for end in ends])


def arm_length(machine: Machine) -> float:
    """In m, along its links, with telescopes half out."""
    extended = sum(abs(joint.slide * joint.middle) for joint in machine.joints)
    return float(np.linalg.norm(link_spans(machine), axis=1).sum() + extended)


def jib_of(machine: Machine) -> int:
    """The joint whose link reaches farthest from its axis."""
    axes = np.array([joint.axis for joint in machine.joints])
    return int(np.linalg.norm(np.cross(axes, link_spans(machine)), axis=1).argmax())


def with_bending(machine: Machine, index: int) -> Machine:
    """With the springs `jib/up` and `jib/side` in the link of that joint."""
    joint = machine.joints[index]
    hinge = HINGE_PLACE * joint.body.com
    side = np.cross(link_spans(machine)[index], joint.axis)
    if np.linalg.norm(side) < 1e-6:  # the link lies along its axis
        side = np.cross(np.eye(3)[np.abs(joint.axis).argmin()], joint.axis)
    outer = moved(scaled_body(joint.body, 1 - INNER_SHARE), _shift(-hinge))
    hinged = (
        replace(joint, body=scaled_body(joint.body, INNER_SHARE)),
        _spring(joint, "jib/up", hinge, joint.axis, _NOTHING),
        _spring(joint, "jib/side", np.zeros(3), side / np.linalg.norm(side), outer),
    )
    return _joined(machine, (*machine.joints[:index], *hinged), machine.joints[index + 1 :], -hinge)


def on_carrier(machine: Machine, depth: float) -> Machine:
    """With the springs `carrier/roll` and `carrier/pitch`, `depth` below base_link."""
    mass, (x, y, z) = CARRIER_MASS * sum(joint.body.mass for joint in machine.joints), np.eye(3)
    body = Body("carrier", mass, 0.5 * depth * z, mass * depth**2 * np.eye(3))
    springs = (
        _spring(machine.joints[0], "carrier/roll", -depth * z, x, _NOTHING),
        _spring(machine.joints[0], "carrier/pitch", np.zeros(3), y, body),
    )
    return _joined(machine, springs, machine.joints, depth * z)


def _spring(like: Joint, name: str, place: Array, axis: Array, body: Body) -> Joint:
    return replace(
        like,
        name=name,
        origin=_shift(place),
        axis=axis,
        lower=-1.0,
        upper=1.0,
        body=body,
        transmission=_SPRING,
        slide=0.0,
        stages=(),
    )


def _joined(machine: Machine, inner: tuple[Joint, ...], outer: tuple[Joint, ...], offset: Array) -> Machine:
    """`offset` is where the link that carried `outer` had its origin, in the last link of `inner`."""
    if not outer:
        tool = _shift(offset) @ machine.transform_tool_to_last_link
        return replace(machine, joints=inner, transform_tool_to_last_link=tool)
    drive = outer[0].transmission.shifted(offset)
    first = replace(outer[0], origin=_shift(offset) @ outer[0].origin, transmission=drive)
    return replace(machine, joints=(*inner, first, *outer[1:]))


def _shift(offset: Array) -> Array:
    transform = np.eye(4)
    transform[:3, 3] = offset
    return transform
