"""The plant's own rigid-body dynamics, for use from Python."""

import numpy as np
from numpy.typing import ArrayLike

from orc_description.compiled import Record
from orc_description.machine import Machine
from orc_description.parts import Body, GearedPiston, Joint
from orc_description.signals import Array
from orc_hardware.plant.kane import evaluate_dynamics
from orc_hardware.plant.records import LINK, PLANT


class RigidBodies:
    """M(q) qdd + bias(q, qd) = lever(q) * piston force. The properties hold for the last `evaluate`."""

    def __init__(self, machine: Machine) -> None:
        self.plants, self.links = np.zeros(1, PLANT), np.zeros(len(machine.joints), LINK)
        self.plants["gravity"] = machine.gravity
        self.plants["tool_offset"] = tuple(machine.transform_tool_to_last_link[:3, 3])
        self._tool_axes = machine.transform_tool_to_last_link[:3, :3]
        for link, joint in zip(self.links, machine.joints, strict=True):
            _write_link(link, joint)

    def evaluate(self, position: ArrayLike, velocity: ArrayLike = 0.0) -> "RigidBodies":
        self.links["angle"], self.links["rate"] = position, velocity
        evaluate_dynamics(self.plants, self.links)
        return self

    def piston_forces(self, position: ArrayLike, velocity: ArrayLike, acceleration: ArrayLike) -> Array:
        """In N, without friction."""
        self.evaluate(position, velocity)
        return (self.mass_matrix @ np.asarray(acceleration, float) + self.bias) / self.levers

    @property
    def mass_matrix(self) -> Array:
        lower = self.links["mass"][:, : len(self.links)]
        return lower + np.tril(lower, -1).T

    @property
    def bias(self) -> Array:
        return self.links["bias"].copy()

    @property
    def levers(self) -> Array:
        return self.links["lever"].copy()

    @property
    def piston_positions(self) -> Array:
        return self.links["piston"].copy()

    @property
    def tool_pose(self) -> Array:
        pose = np.eye(4)
        pose[:3, :3] = np.transpose(self.plants["last_axes"].item()) @ self._tool_axes
        pose[:3, 3] = self.plants["tool"].item()
        return pose


def _columns(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.T))


def _body(body: Body) -> tuple[object, ...]:
    return body.mass, tuple(body.com), _columns(body.inertia)


def _write_link(link: Record, joint: Joint) -> None:
    axes, drive = joint.origin[:3, :3], joint.transmission
    link["mount_origin"], link["mount_axes"] = tuple(joint.origin[:3, 3]), _columns(axes)
    link["mount_axis"], link["body"] = tuple(axes @ joint.axis), _body(joint.body)
    if isinstance(drive, GearedPiston):
        link["lever"], link["piston_offset"] = drive.ratio, joint.cylinder.stroke / 2
        link["piston_inertia"] = drive.piston_mass * drive.ratio**2
    else:
        link["linked"], link["piston_offset"] = True, -drive.retracted_length
        link["barrel"], link["rod"] = _body(drive.barrel), _body(drive.rod)
        link["barrel_pin"], link["rod_pin"] = tuple(drive.barrel_pin), tuple(drive.rod_pin)
