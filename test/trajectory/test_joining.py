"""How a new trajectory or goal takes over from the present reference."""

import re

import numpy as np
import pytest
from support.following import BASE, DT, HOME, Rig

from orc_controller.trajectory import (
    JointPoints,
    check_trajectory,
)
from orc_description import InputError, apply_overlay
from orc_description.rotations import pose_from_rpy


@pytest.mark.parametrize(("derivatives", "quarter"), [(0, 0.25), (1, 0.15625), (2, 0.103515625)])
def test_single_point_is_approached_from_the_reference(rig, derivatives, quarter):
    assert rig.send(rig.points([4], [HOME + BASE], derivatives))
    assert rig.run(1 + DT)[0] == pytest.approx(quarter)
    assert (rig.finish() == HOME + BASE).all() and rig.events() == ["goal accepted", "goal reached"]


@pytest.mark.parametrize("delay", [1.0, 0.02, -0.02, -0.3])
def test_stamp_sets_the_start(rig, delay):
    assert rig.send(rig.points([0, 4], [HOME, HOME + BASE]), delay=delay)
    assert rig.run(2 + delay + DT)[0] == pytest.approx(0.5)
    rig.assert_smooth()


def test_start_near_the_reference_is_blended_onto(rig):
    assert rig.send(rig.points([0, 4], [HOME + 0.008, HOME + BASE]))
    assert (rig.finish() == HOME + BASE).all()
    rig.assert_smooth()


@pytest.mark.parametrize(
    ("times", "delay", "reason"),
    [
        ([0, 4], -5, "ended 1.000 s ago"),
        ([0, 4], 1.7e9, "ahead, beyond the limit"),
        ([0, 4], np.nan, "beyond the limit"),
        ([0, 4], 0, "due now, but has base .* above the tolerance"),
        ([0.5, 4], 0, "on the way to point 0, base .* speed limit"),
    ],
)
def test_refusal_leaves_the_present_motion_alone(machine, times, delay, reason):
    rig, undisturbed = Rig(machine), Rig(machine)
    for each in (rig, undisturbed):
        each.slew(duration=9)
        each.run(1)
    assert not rig.send(rig.points(times, [HOME - BASE, HOME - BASE]), delay=delay)
    assert rig.events() == ["slew accepted", "goal refused"]
    assert re.search(reason, rig.follower.events[-1].reason)
    assert (rig.run(0.5) == undisturbed.run(0.5)).all()


def test_limits_are_checked_between_the_points(rig, machine):
    near = HOME + 2.95 * BASE
    swing = JointPoints(machine.joint_names, [0, 3, 6], [near] * 3, [0 * BASE, 0.3 * BASE, 0 * BASE])
    with pytest.raises(InputError, match=r"between points 1 and 2 .* base would reach 3.08.* upper limit"):
        check_trajectory(machine, swing)
    with pytest.raises(InputError, match=r"between points 0 and 1 .* base would reach 0.625 rad/s"):
        check_trajectory(machine, rig.points([0, 3], [HOME, HOME + BASE]))
    assert not rig.send(rig.points([20], [HOME + 3.5 * BASE]))
    assert "base would reach 3.5000 rad" in rig.follower.events[-1].reason


def test_way_to_the_first_point_is_checked_for_valve_flow(rig, machine):
    starved = apply_overlay(machine, {"joints": {"base": {"flow_supply_a": 2e-9}}})
    with pytest.raises(InputError, match=r"on the way to point 0, base .* valve flow"):
        check_trajectory(starved, rig.points([4], [HOME + BASE]), rig.reference)


def test_joint_beyond_its_limit_may_only_come_back(machine):
    rig = Rig(machine, HOME + 3.01 * BASE)
    assert not rig.send(rig.points([2], [HOME + 3.02 * BASE]))
    assert rig.send(rig.points([2], [HOME + 2.9 * BASE]))
    assert rig.slew(2.5, duration=None) and rig.finish()[0] == 2.5
    rig = Rig(machine, HOME + 3.01 * BASE)
    assert rig.slew(2.5, duration=None) and rig.finish()[0] == 2.5


def test_client_trajectory_replaces_a_motion_smoothly(rig):
    rig.slew()
    rig.run(3)
    assert rig.send(rig.points([6], [HOME + 0.5 * BASE]), "ahead")
    here = rig.run(0.6)
    assert rig.send(rig.points([0, 6], [here, HOME]), "from rest")
    assert (rig.finish() == HOME).all()
    assert rig.events()[1:] == [
        "slew aborted",
        "ahead accepted",
        "ahead aborted",
        "from rest accepted",
        "from rest reached",
    ]
    rig.assert_smooth()


@pytest.mark.parametrize("scale", [1.0, 0.6])
def test_pose_goal_joins_a_motion_at_any_speed_scale_and_latency(rig, machine, scale):
    goal = pose_from_rpy([4.2, -0.5, 1.5], [0, 0.9, 0])
    rig.follower.set_speed_scale(scale)
    rig.slew(1.0, duration=4)
    rig.run(1.2)
    plan = rig.planner.to_pose(goal, rig.whereabouts())
    rig.run(0.3)
    assert rig.send(plan)
    moving = len(rig.record)
    assert machine.tool_pose(rig.finish()) == pytest.approx(goal, abs=1e-9)
    assert np.abs(np.array(rig.record)[moving:-100, 1]).max(1).min() > 1e-4  # it never stops on the way
    rig.assert_smooth()


@pytest.mark.parametrize("derivatives", [0, 1, 2])
@pytest.mark.parametrize("times", [[0, 2, 8], [4, 6, 8]])
def test_goal_joins_a_clients_trajectory(rig, derivatives, times):
    rig.send(rig.points(times, [HOME, HOME + 0.3 * BASE, HOME], derivatives))
    rig.run(1)
    assert rig.slew(-0.2, duration=None) and rig.finish()[0] == pytest.approx(-0.2)


def test_goal_that_comes_too_late_to_join_is_refused(rig):
    rig.slew()
    rig.run(3)
    plan = rig.planner.to_joints({"base": 0}, rig.whereabouts())
    rig.run(0.7)
    assert not rig.send(plan) and "moved on" in rig.follower.events[-1].reason
    assert rig.finish()[0] == 2


def test_goal_joins_a_motion_that_is_braking_for_a_limit(machine):
    rig = Rig(machine, HOME + 2.8 * BASE)
    rig.slew(3.0, duration=None)
    rig.run(0.1)
    assert rig.slew(2.5, duration=None) and rig.finish()[0] == pytest.approx(2.5)
    rig.assert_smooth()
