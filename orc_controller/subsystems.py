"""Cuts a Machine into the law's subsystems: a record for each rigid body and for each actuator."""

from typing import Any

import numpy as np

from orc_controller.law.records import BODY, JOINT
from orc_description.compiled import Records
from orc_description.machine import Machine
from orc_description.parts import Body, CylinderLinkage, Joint
from orc_description.signals import Array

# A cylinder's parts are described with y along the joint's axis; the law has z there.
_CYLINDER_AXES = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]])
_THINNEST = 1e-6  # of a body's largest second moment; an ideal rod or plate would be only semi-definite


def decompose(machine: Machine) -> tuple[Records, Records]:
    """The joints and the bodies, parents before children, with their geometry and nominal inertia."""
    joints, bodies = np.zeros(len(machine.joints), JOINT), np.zeros(len(body_names(machine)), BODY)
    unused = iter(range(len(bodies)))

    def add_body(part: Body, axes: Array, parent: int, joint: int, rotation: Array, origin: Array) -> int:
        index = next(unused)
        body = bodies[index]
        body["parent"], body["joint"] = parent, joint
        body["mount"] = body["frame"] = rotation, origin
        body["nominal"] = body["learned"]["pseudo_inertia"] = _pseudo_inertia(part, axes)
        body["nominal_inverse"] = np.linalg.inv(body["nominal"])
        return index

    parent, parent_axes = -1, np.eye(3)
    for index, joint in enumerate(machine.joints):
        model, transmission = joints[index]["model"], joint.transmission
        axes = _axes_with_z_along(joint.axis)
        rotation = parent_axes.T @ joint.origin[:3, :3] @ axes
        origin = parent_axes.T @ joint.origin[:3, 3]
        if isinstance(transmission, CylinderLinkage):
            pin = parent_axes.T @ transmission.barrel_pin
            barrel = add_body(transmission.barrel, _CYLINDER_AXES, parent, index, rotation, pin)
            model["barrel"] = barrel
            model["rod"] = add_body(transmission.rod, _CYLINDER_AXES, barrel, index, np.eye(3), np.zeros(3))
            model["is_linkage"], model["retracted_length"] = True, transmission.retracted_length
            model["barrel_pin"] = rotation.T @ (pin - origin)
            model["rod_pin"] = axes.T @ transmission.rod_pin
        else:
            model["ratio"], model["piston_mass"] = transmission.ratio, transmission.piston_mass
        model["link"] = parent = add_body(joint.body, axes, parent, index, rotation, origin)
        model["stroke"] = joint.cylinder.stroke
        bodies[parent]["turn"], parent_axes = 1.0, axes
    return joints, bodies


def body_names(machine: Machine) -> list[str]:
    return [part.name for joint in machine.joints for part in _bodies_moved_by(joint)]


def fill(target: Any, source: Any) -> None:
    """Copy each attribute of `source` that the record `target` has a field for."""
    for name in target.dtype.names:
        if hasattr(source, name):
            target[name] = getattr(source, name)


def _bodies_moved_by(joint: Joint) -> list[Body]:
    if isinstance(joint.transmission, CylinderLinkage):
        return [joint.transmission.barrel, joint.transmission.rod, joint.body]
    return [joint.body]


def _axes_with_z_along(axis: Array) -> Array:
    x = np.eye(3)[np.argmin(np.abs(axis))]
    x = x - (x @ axis) * axis
    x /= np.linalg.norm(x)
    return np.column_stack([x, np.cross(axis, x), axis])


def _pseudo_inertia(part: Body, axes: Array) -> Array:
    """L = [[Sigma, h], [h^T, m]] in the frame whose axes are the columns of `axes`."""
    mass, com, inertia = max(part.mass, 1e-6), axes.T @ part.com, axes.T @ part.inertia @ axes
    moments, directions = np.linalg.eigh(0.5 * np.trace(inertia) * np.eye(3) - inertia)
    moments = np.maximum(moments, max(_THINNEST * moments.max(), 1e-9))
    spread = directions * moments @ directions.T + mass * np.outer(com, com)
    matrix = np.block([[spread, mass * com[:, None]], [mass * com, mass]])
    return 0.5 * (matrix + matrix.T)
