"""A machine in Pinocchio and in MuJoCo, as independent checks on the dynamics and yardsticks for speed.

Both hold the same tree: the links, and a barrel and a rod for each linkage. Its coordinates are in the order
of `tree_joint_names`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orc_description.machine import Machine
from orc_description.parts import Body, CylinderLinkage, GearedPiston
from orc_description.rotations import quaternion_of
from orc_description.signals import Array


@dataclass(frozen=True, eq=False)
class _Member:
    joint: str
    parent: str | None  # the joint of its parent body
    origin: Array  # 4x4
    axis: Array
    body: Body
    slides: bool = False
    armature: float = 0.0  # kg m^2


def _members(machine: Machine) -> Iterator[_Member]:
    """Depth first, as Pinocchio needs them."""
    parent = None
    for joint in machine.joints:
        drive = joint.transmission
        if isinstance(drive, CylinderLinkage):
            axis, barrel, rod = joint.origin[:3, :3] @ joint.axis, np.eye(4), np.eye(4)
            axes = np.column_stack([drive.barrel_direction, axis, np.cross(drive.barrel_direction, axis)])
            barrel[:3, :3], barrel[:3, 3], rod[0, 3] = axes, drive.barrel_pin, drive.retracted_length
            yield _Member(drive.barrel_joint, parent, barrel, axes.T @ drive.barrel_axis, drive.barrel)
            yield _Member(drive.rod_joint, drive.barrel_joint, rod, np.eye(3)[0], drive.rod, slides=True)
        armature = drive.piston_mass * drive.ratio**2 if isinstance(drive, GearedPiston) else 0.0
        yield _Member(joint.name, parent, joint.origin, joint.axis, joint.body, armature=armature)
        parent = joint.name


def tree_joint_names(machine: Machine) -> list[str]:
    return [member.joint for member in _members(machine)]


def tree_position(machine: Machine, q: ArrayLike) -> Array:
    """The tree's coordinates that close the loops, for joint angles of shape (n,) or (N, n)."""
    names = machine.joint_names + machine.passive_joint_names
    values = np.concatenate([np.asarray(q, float), machine.passive_positions(q)], axis=-1)
    return values[..., [names.index(name) for name in tree_joint_names(machine)]]


def pinocchio_tree(machine: Machine) -> Any:
    """A `pinocchio.Model` with the loops left open."""
    import pinocchio

    model = pinocchio.Model()
    model.gravity.linear = np.array([0.0, 0.0, -machine.gravity])
    for member in _members(machine):
        parent = model.getJointId(member.parent) if member.parent else 0
        index = model.addJoint(parent, _pinocchio_joint(member), pinocchio.SE3(member.origin), member.joint)
        inertia = pinocchio.Inertia(member.body.mass, member.body.com, member.body.inertia)
        model.appendBodyToJoint(index, inertia, pinocchio.SE3.Identity())
    model.armature = np.array([member.armature for member in _members(machine)])
    return model


def _pinocchio_joint(member: _Member) -> Any:
    """The specialised joint where there is one, as Pinocchio's own URDF reader chooses."""
    import pinocchio

    if member.slides:
        return pinocchio.JointModelPX()
    for name, unit in zip("XYZ", np.eye(3), strict=True):
        if np.allclose(member.axis, unit, rtol=0, atol=1e-12):
            return getattr(pinocchio, f"JointModelR{name}")()
    return pinocchio.JointModelRevoluteUnaligned(member.axis)


def mujoco_model(machine: Machine, timestep: float | None = None) -> Any:
    """A `mujoco.MjModel` with each rod pinned to its link, the site `tool`, and piston forces as controls."""
    import mujoco

    spec = mujoco.MjSpec()
    spec.option.timestep = timestep = timestep or machine.sensors.sample_time
    spec.option.gravity = [0.0, 0.0, -machine.gravity]
    bodies = {None: spec.worldbody}  # type: dict[str | None, Any]
    for member in _members(machine):
        body = bodies[member.joint] = bodies[member.parent].add_body(
            pos=member.origin[:3, 3],
            quat=np.roll(quaternion_of(member.origin), 1),
            mass=member.body.mass,
            ipos=member.body.com,
            fullinertia=member.body.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
            explicitinertial=True,
        )
        kind = mujoco.mjtJoint.mjJNT_SLIDE if member.slides else mujoco.mjtJoint.mjJNT_HINGE
        body.add_joint(name=member.joint, type=kind, axis=member.axis, armature=member.armature)
    bodies[machine.joints[-1].name].add_site(name="tool", pos=machine.transform_tool_to_last_link[:3, 3])

    for joint in machine.joints:
        drive = joint.transmission
        target, gear = (
            (joint.name, drive.ratio) if isinstance(drive, GearedPiston) else (drive.rod_joint, 1.0)
        )
        spec.add_actuator(trntype=mujoco.mjtTrn.mjTRN_JOINT, target=target, gear=[gear, 0, 0, 0, 0, 0])
        if isinstance(drive, CylinderLinkage):
            spec.add_equality(
                type=mujoco.mjtEq.mjEQ_CONNECT,
                objtype=mujoco.mjtObj.mjOBJ_SITE,
                name1=bodies[drive.rod_joint].add_site(name=f"{joint.name}/rod_end").name,
                name2=bodies[joint.name].add_site(name=f"{joint.name}/rod_pin", pos=drive.rod_pin).name,
                solref=[2 * timestep, 1.0],  # as stiff as MuJoCo allows
                solimp=[0.9999, 0.9999, 0.001, 0.5, 2.0],
            )
    return spec.compile()
