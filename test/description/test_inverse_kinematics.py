from dataclasses import replace

import numpy as np
import pytest
from support.chains import random_angles, random_urdf

from orc_description import InputError, load_machine, machine_from_urdf
from orc_description.rotations import pose_from_rpy


def changed(machine, index, **fields):
    joints = list(machine.joints)
    joints[index] = replace(joints[index], **fields)
    return replace(machine, joints=tuple(joints))


def skewed(machine):
    """A leaning pillar, a boom set aside, a reversed elbow, a slanted wrist and an askew tool."""
    machine = changed(machine, 0, origin=pose_from_rpy([0.2, -0.1, 0.4], [0.1, -0.2, 0.7]))
    machine = changed(machine, 1, origin=pose_from_rpy([0.3, 0.25, 0.8], [0.15, 0, 0]))
    machine = changed(
        machine, 2, axis=np.array([0.0, 1, 0]), origin=pose_from_rpy([1.5, -0.1, 0], [0, 0.3, 0])
    )
    machine = changed(machine, 4, axis=np.array([0.6, 0.8, 0]))
    return replace(machine, transform_tool_to_last_link=pose_from_rpy([0.3, 0.1, -0.2], [0.5, 0.4, 0.3]))


@pytest.mark.parametrize("variant", [lambda m: m, skewed, lambda m: load_machine("long_reach")])
def test_every_branch_gives_the_pose_and_the_nearest_is_chosen(machine, variant):
    machine = variant(machine)
    angles = random_angles(machine, 60)
    poses = machine.tool_pose(angles)
    reached = machine.tool_pose(machine.arm.branches(poses, np.zeros(6)))
    assert np.nanmax(np.abs(reached - poses[:, None])) < 1e-7
    for q, pose in zip(angles, poses, strict=True):
        assert np.abs(machine.inverse_kinematics(pose, q + 1e-3) - q).max() < 1e-6


def test_target_one_turn_away_takes_the_nearest_turn_within_the_limits(machine):
    wide = changed(machine, 5, lower=-7.0, upper=7.0)
    q = np.array([0.2, 0.6, -1.0, 0.1, 0.7, 0.3])
    near = q + 2 * np.pi * np.eye(6)[5]
    assert wide.inverse_kinematics(wide.tool_pose(q), near) == pytest.approx(near)
    within = machine.inverse_kinematics(machine.tool_pose(q), near)
    assert (within >= machine.lower_limits).all() and (within <= machine.upper_limits).all()
    assert machine.tool_pose(within) == pytest.approx(machine.tool_pose(q))


def test_straight_wrist_keeps_its_first_joint_where_it_is(machine):
    q = np.array([0.2, 0.6, -1.0, 0.9, 0.0, -0.4])
    assert machine.inverse_kinematics(machine.tool_pose(q), q) == pytest.approx(q, abs=1e-6)


def test_refusals_say_why(machine):
    with pytest.raises(InputError, match=r"\[9, 0, 1\] m is out of reach"):
        machine.inverse_kinematics(pose_from_rpy([9, 0, 1], [0, 0, 0]))
    with pytest.raises(InputError, match=r"lift would reach 1.4000 rad .* upper limit of 1.3 rad"):
        machine.inverse_kinematics(machine.tool_pose([0, 1.4, -1, 0, 0.5, 0]))
    for pose in (np.full((4, 4), np.nan), np.eye(3), 2 * np.eye(4), np.diag([1, 1, -1, 1])):
        with pytest.raises(InputError, match="pose"):
            machine.inverse_kinematics(pose)


def test_other_geometries_have_no_closed_form(machine):
    for other, reason in (
        (machine_from_urdf(random_urdf(0, 4)), "it has 4 joints"),
        (machine_from_urdf(random_urdf(0, 6)), "j1 and j2 are not parallel"),
        (changed(machine, 5, origin=pose_from_rpy([0.25, 0, 0.1], [0, 0, 0])), "do not meet in one point"),
        (changed(machine, 4, axis=np.array([1.0, 0, 0])), "wrist_1 and wrist_2 are parallel"),
    ):
        with pytest.raises(InputError, match=f"no inverse kinematics in closed form: .*{reason}"):
            other.arm.solutions(np.eye(4), other.pose_at(0.5))
