"""The plant's own rigid-body dynamics, for use from Python."""

import numpy as np
from numpy.typing import ArrayLike

from orc_description.bodies import moved
from orc_description.compiled import Record
from orc_description.machine import Machine
from orc_description.parts import Body, FreeJoint, Joint
from orc_description.signals import Array
from orc_description.transmissions import CylinderLinkage, FourBar, GearedPiston
from orc_hardware.plant.kane import evaluate_dynamics
from orc_hardware.plant.records import LINK, PLANT, STAGE


class RigidBodies:
    """M(q) qdd + bias(q, qd) = lever(q) * piston force. The properties hold for the last `evaluate`.

    Any free joints follow the driven ones, each with a lever of 1.
    """

    def __init__(self, machine: Machine) -> None:
        self.plants, self.links = (
            np.zeros(1, PLANT),
            np.zeros(len(machine.joints) + len(machine.hanging), LINK),
        )
        stages = [
            (j, each.slide, _body(each.body))
            for j, joint in enumerate(machine.joints)
            for each in joint.stages
        ]
        self.stages, self.plants["tool_link"] = np.array(stages, STAGE), len(machine.joints) - 1
        self.plants["gravity"] = machine.gravity
        self.plants["tool_offset"] = tuple(machine.transform_tool_to_last_link[:3, 3])
        self._tool_axes = machine.transform_tool_to_last_link[:3, :3]
        for link, joint in zip(self.links, machine.joints, strict=False):
            _mount(link, joint, joint.origin)
            link["slide"] = joint.slide
            _write_transmission(link, joint)
        before = machine.transform_tool_to_last_link
        for link, free in zip(self.links[len(machine.joints) :], machine.hanging, strict=True):
            _mount(link, free, before @ free.origin)
            link["lever"], before = 1.0, np.eye(4)

    def evaluate(self, position: ArrayLike, velocity: ArrayLike = 0.0) -> "RigidBodies":
        self.links["angle"], self.links["rate"] = position, velocity
        evaluate_dynamics(self.plants, self.links, self.stages)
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


def _mount(link: Record, joint: Joint | FreeJoint, origin: Array) -> None:
    link["mount_origin"], link["mount_axes"] = tuple(origin[:3, 3]), _columns(origin[:3, :3])
    link["mount_axis"], link["body"] = tuple(origin[:3, :3] @ joint.axis), _body(joint.body)


def _write_transmission(link: Record, joint: Joint) -> None:
    match drive := joint.transmission:
        case GearedPiston():
            link["lever"], link["piston_inertia"] = drive.ratio, drive.piston_mass * drive.ratio**2
            link["piston_offset"] = joint.cylinder.stroke / 2 - drive.ratio * drive.centre
        case CylinderLinkage():
            _write_cylinder(link, drive, drive.rod_pin)
        case FourBar():
            _write_cylinder(link, drive.cylinder, np.array([drive.rocker_length, 0.0, 0.0]))
            about_end = np.eye(4)
            about_end[0, 3] = -drive.coupler_length
            link["rocker"], link["coupler"] = (
                _body(drive.rocker.body),
                _body(moved(drive.coupler.body, about_end)),
            )
            link["rocker_pin"], link["coupler_pin"] = tuple(drive.rocker.pin), tuple(drive.coupler_pin)
            for name in ("branch", "rocker_length", "coupler_length"):
                link[name] = getattr(drive, name)
        case _:
            raise NotImplementedError(f"the plant has no twin of the transmission {drive.kind}")


def _write_cylinder(link: Record, cylinder: CylinderLinkage, rod_pin: Array) -> None:
    link["linked"], link["piston_offset"] = True, -cylinder.retracted_length
    link["barrel"], link["rod"] = _body(cylinder.barrel), _body(cylinder.rod)
    link["barrel_pin"], link["rod_pin"] = tuple(cylinder.barrel_pin), tuple(rod_pin)
