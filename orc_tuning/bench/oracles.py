"""A machine in Pinocchio and in MuJoCo, as independent checks on the dynamics and yardsticks for speed.

Both hold the same tree: the links, each transmission's bodies and a telescope's stages. What hangs from the
tool is a point mass there. The coordinates are in the order of `tree_joint_names`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orc_description.machine import Machine
from orc_description.parts import Body, GearedPiston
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
    for joint, body in zip(machine.joints, machine.bodies, strict=True):
        for each in joint.members:
            carrier = parent if each.parent is None else joint.members[each.parent].joint
            yield _Member(each.joint, carrier, each.origin, each.axis, each.body, each.slides)
        drive = joint.transmission
        ratio = drive.ratio / (joint.slide or 1.0) if isinstance(drive, GearedPiston) else 0.0
        armature = drive.piston_mass * ratio**2
        yield _Member(joint.name, parent, joint.origin, joint.axis, body, bool(joint.slide), armature)
        parent = joint.name


def tree_joint_names(machine: Machine) -> list[str]:
    return [member.joint for member in _members(machine)]


def tree_position(machine: Machine, q: ArrayLike) -> Array:
    """The tree's coordinates that close the loops, for joint angles of shape (n,) or (N, n)."""
    columns = []
    for joint, own in zip(machine.joints, np.moveaxis(np.asarray(q, float), -1, 0), strict=True):
        columns += [*joint.member_positions(own), (joint.slide or 1.0) * own]
    return np.stack(columns, -1)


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

    for name, unit in zip("XYZ", np.eye(3), strict=True):
        if np.allclose(member.axis, unit, rtol=0, atol=1e-12):
            return getattr(pinocchio, f"JointModel{'P' if member.slides else 'R'}{name}")()
    unaligned = (
        pinocchio.JointModelPrismaticUnaligned if member.slides else pinocchio.JointModelRevoluteUnaligned
    )
    return unaligned(member.axis)


def mujoco_model(machine: Machine, timestep: float | None = None) -> Any:
    """A `mujoco.MjModel` with each loop pinned shut, the site `tool`, and piston forces as controls."""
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
        if isinstance(drive, GearedPiston):
            target, gear = joint.name, drive.ratio / (joint.slide or 1.0)
        else:
            target, gear = next(each.joint for each in joint.members if each.slides), 1.0
        spec.add_actuator(trntype=mujoco.mjtTrn.mjTRN_JOINT, target=target, gear=[gear, 0, 0, 0, 0, 0])
        tight = {
            "solref": [2 * timestep, 1.0],
            "solimp": [0.9999, 0.9999, 0.001, 0.5, 2.0],
        }  # all that MuJoCo allows
        for number, (first, point, second, other_point) in enumerate(drive.pins()):
            partner = joint.name if second is None else joint.members[second].joint
            spec.add_equality(
                type=mujoco.mjtEq.mjEQ_CONNECT,
                objtype=mujoco.mjtObj.mjOBJ_SITE,
                name1=bodies[joint.members[first].joint]
                .add_site(name=f"{joint.name}/end{number}", pos=point)
                .name,
                name2=bodies[partner].add_site(name=f"{joint.name}/pin{number}", pos=other_point).name,
                **tight,
            )
        for stage in joint.stages:
            ratio = [0.0, stage.slide / joint.slide, *[0.0] * 9]
            spec.add_equality(
                type=mujoco.mjtEq.mjEQ_JOINT, name1=stage.name, name2=joint.name, data=ratio, **tight
            )
    return spec.compile()
