"""Cuts a Machine into the law's subsystems: a record for each rigid body and for each actuator."""

from functools import lru_cache
from typing import Any

import numpy as np

from orc_controller.law.records import BODY, JOINT, TABLE_MARGIN, TABLE_PIECES
from orc_description.compiled import Record, Records
from orc_description.machine import Machine
from orc_description.parts import Body, Joint
from orc_description.signals import Array

# A linkage's parts are described with y along the joint's axis; the law has z there.
_LINKAGE_AXES = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]])
_THINNEST = 1e-6  # of a body's largest second moment; an ideal rod or plate would be only semi-definite
_NODES = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2  # Chebyshev's, within one piece of a table
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T


def decompose(machine: Machine) -> tuple[Records, Records]:
    """The joints and the bodies, parents before children, with their geometry and nominal inertia."""
    joints, bodies = _decomposed(machine)
    return joints.view(np.uint8).copy().view(JOINT), bodies.view(np.uint8).copy().view(BODY)


@lru_cache(maxsize=16)
def _decomposed(machine: Machine) -> tuple[Records, Records]:
    joints, bodies = np.zeros(len(machine.joints), JOINT), np.zeros(len(body_names(machine)), BODY)
    axes = {-1: np.eye(3)}  # of each body's frame, in the frame that its description has

    def add_body(part: Body, own_axes: Array, parent: int, joint: int, origin: Array) -> Record:
        body, axes[len(axes) - 1] = bodies[len(axes) - 1], own_axes
        body["parent"], body["joint"] = parent, joint
        body["mount"] = body["frame"] = (
            axes[parent].T @ origin[:3, :3] @ own_axes,
            axes[parent].T @ origin[:3, 3],
        )
        body["nominal"] = body["learned"]["pseudo_inertia"] = _pseudo_inertia(part, own_axes)
        body["nominal_inverse"] = np.linalg.inv(body["nominal"])
        return body

    parent = -1
    for index, (joint, link) in enumerate(zip(machine.joints, machine.bodies, strict=True)):
        model, first = joints[index]["model"], len(axes) - 1
        model["first_member"], model["link"] = first, first + len(joint.members)
        for member, positions in zip(joint.members, joint.member_positions(_table_nodes(joint)), strict=True):
            carrier = parent if member.parent is None else first + member.parent
            own_axes = _axes_with_x_along(member.axis) if member.slides else _LINKAGE_AXES
            body = add_body(member.body, own_axes, carrier, index, member.origin)
            body["slides"] = member.slides
            _tabulate(body["table"], joint, positions * (1.0 if member.slides else np.sign(member.axis[1])))
        body = add_body(link, link_axes(joint), parent, index, joint.origin)
        body["slides"], body["slide"], body["turn"] = bool(joint.slide), joint.slide, not joint.slide
        tabulate_piston(model["table"], joint)
        model["piston_mass"], model["direction"] = joint.transmission.piston_mass, joint.direction
        model["stroke"], parent = joint.cylinder.stroke, int(model["link"])
    return joints, bodies


def link_axes(joint: Joint) -> Array:
    """Those that the law gives the joint's link, as columns in the link's own frame."""
    return _axes_with_x_along(joint.axis) if joint.slide else _axes_with_z_along(joint.axis)


def tabulate_piston(table: Record, joint: Joint) -> None:
    levers = joint.lever(_table_nodes(joint))
    _tabulate(table, joint, joint.piston_position(_table_nodes(joint)))
    if not np.ptp(levers):
        table["ratio"], table["at_zero"] = levers[0, 0], joint.piston_position(np.array(0.0))


def body_names(machine: Machine) -> list[str]:
    return [
        part.name for joint in machine.joints for part in (*(each.body for each in joint.members), joint.body)
    ]


def fill(target: Any, source: Any) -> None:
    """Copy each attribute of `source` that the record `target` has a field for."""
    for name in target.dtype.names:
        if hasattr(source, name):
            target[name] = getattr(source, name)


def _table_nodes(joint: Joint) -> Array:
    """One row a piece. A few pieces lie past each limit."""
    lower, upper = joint.span
    pieces = np.arange(TABLE_PIECES)[:, None] - TABLE_MARGIN + _NODES
    return lower + pieces * (upper - lower) / (TABLE_PIECES - 2 * TABLE_MARGIN)


def _tabulate(table: Record, joint: Joint, values: Array) -> None:
    nodes = _table_nodes(joint)
    table["start"], table["density"] = nodes[0, 0], TABLE_PIECES / (nodes[-1, -1] - nodes[0, 0])
    table["powers"] = (values - values[:, :1]) @ _TO_POWERS
    table["powers"][:, 0] = values[:, 0]


def _axes_with_x_along(axis: Array) -> Array:
    return _axes_with_z_along(axis)[:, [2, 0, 1]] @ _LINKAGE_AXES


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
