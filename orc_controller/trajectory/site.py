"""Lets planning know the supervisor's limits, so that a motion is refused instead of stopped."""

from dataclasses import replace

from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.safety.bounds import JointBounds
from orc_description.machine import Machine

_OVERSPEED_MARGIN = 1.5  # the supervisor's default, over the URDF's velocity


def within_limits(machine: Machine, limits: SafetyLimits | None) -> Machine:
    """The machine with the ranges and speeds that `limits` leave it. For planning and following only."""
    return narrowed(machine, Supervisor(machine, limits).joints)


def narrowed(machine: Machine, all_bounds: list[JointBounds]) -> Machine:
    joints = []
    for joint, bounds in zip(machine.joints, all_bounds, strict=True):
        velocity = min(joint.velocity_limit, round(bounds.max_speed / _OVERSPEED_MARGIN, 9))
        joints.append(replace(joint, lower=bounds.lower, upper=bounds.upper, velocity_limit=velocity))
    return replace(machine, joints=tuple(joints))
