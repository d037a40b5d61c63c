"""Lets planning know the supervisor's limits, so that a motion is refused instead of stopped."""

from dataclasses import replace

from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.safety.bounds import JointBounds
from orc_description.machine import Machine

_OVERSPEED_MARGIN = 1.5  # the supervisor's default, over the URDF's velocity


def within_limits(machine: Machine, limits: SafetyLimits | None) -> Machine:
    """The machine with the ranges and speeds that `limits` leave it. For planning and following only."""
    return softly_limited(narrowed(machine, Supervisor(machine, limits).joints))


def softly_limited(machine: Machine) -> Machine:
    """With the URDF's soft limits as its ranges."""
    joints = tuple(
        replace(joint, lower=max(joint.lower, joint.soft_lower), upper=min(joint.upper, joint.soft_upper))
        for joint in machine.joints
    )
    same = all(
        (new.lower, new.upper) == (old.lower, old.upper)
        for new, old in zip(joints, machine.joints, strict=True)
    )
    return machine if same else replace(machine, joints=joints)


def narrowed(machine: Machine, all_bounds: list[JointBounds]) -> Machine:
    joints = []
    for joint, bounds in zip(machine.joints, all_bounds, strict=True):
        velocity = min(joint.velocity_limit, round(bounds.max_speed / _OVERSPEED_MARGIN, 9))
        joints.append(replace(joint, lower=bounds.lower, upper=bounds.upper, velocity_limit=velocity))
    return replace(machine, joints=tuple(joints))
