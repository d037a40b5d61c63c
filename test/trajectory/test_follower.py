"""Following, pausing, cancelling and restarting."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.following import BASE, DT, HOME, Rig

from orc_controller.trajectory import (
    Trajectory,
    TrajectoryFollower,
    check_trajectory,
    load_task,
    plan_task,
)
from orc_description import InputError


def test_holds_without_a_trajectory(rig):
    rig.run(0.1)
    assert np.array_equal(rig.record[-1], [HOME, 0 * HOME, 0 * HOME]) and not rig.events()


def test_task_over_a_topic_gives_the_very_same_numbers(machine):
    trajectory, follower = plan_task(machine, load_task("payload_0.7")), TrajectoryFollower(machine)
    follower.hold(trajectory.sample(0).position + 2.4e-5)  # one encoder count
    follower.start(check_trajectory(machine, trajectory.to_points()))
    samples = [follower.sample(0.001) for _ in range(8400)]
    expected = trajectory.sample_many(np.arange(8400) * 0.001)
    for field, values in zip(("position", "velocity", "acceleration"), expected, strict=True):
        assert np.array_equal([getattr(sample, field) for sample in samples], values)
    assert [event.status for event in follower.events] == ["accepted", "reached"]


def test_path_stops_at_each_pose_on_time(rig, machine):
    poses = [machine.tool_pose(HOME + step) for step in (0.1, 0.2)]
    plan = rig.planner.along([machine.tool_pose(HOME), *poses], [0, 3, 7], HOME)
    assert plan.duration == 7
    assert machine.tool_pose(plan.sample_many([3, 7])[0]) == pytest.approx(np.array(poses))
    for times in ([3, 2], [3, 3], [np.nan, 4]):
        with pytest.raises(InputError, match="the duration is"):
            rig.planner.along(poses, times, HOME)


def test_cancel_brakes_along_the_path(rig, machine):
    rig.send(rig.planner.to_joints({"base": 1.0, "lift": 1.2}, HOME))
    rig.run(1.8)
    rig.follower.cancel()
    rig.run(0.5)
    assert rig.events() == ["goal accepted"]
    stop = rig.run(0.4)
    assert (
        rig.events()[-1] == "goal aborted" and (rig.run(1) == stop).all() and not rig.reference.velocity.any()
    )
    assert stop[1] - 0.7 == pytest.approx(stop[0] / 2) and stop[0] < 0.8
    rig.assert_smooth()


def test_pause_and_speed_scale_keep_the_path(rig):
    rig.slew()
    rig.run(3)
    rig.follower.pause()
    stop = rig.run(1)
    assert (rig.run(1) == stop).all() and rig.follower.goal_id == "slew"
    rig.follower.set_speed_scale(0.5)
    rig.follower.resume()
    rig.run(1)
    before = rig.follower.time
    rig.run(1)
    assert rig.follower.time - before == pytest.approx(0.5)
    assert rig.finish()[0] == 2
    rig.assert_smooth()
    for scale in (-0.1, 1.1, np.nan):
        with pytest.raises(InputError, match="from 0 to 1"):
            rig.follower.set_speed_scale(scale)


@pytest.mark.parametrize("then", ["resume", "cancel"])
def test_goal_that_arrives_during_a_pause_moves_nothing(rig, then):
    rig.follower.pause()
    assert rig.send(rig.points([0, 4], [HOME + 0.008, HOME + BASE]))
    assert rig.run(1) == pytest.approx(HOME, abs=1e-12)
    getattr(rig.follower, then)()
    assert rig.finish() == pytest.approx(HOME + BASE * (then == "resume"), abs=1e-12)
    rig.assert_smooth()


def test_plan_does_not_join_after_a_restart(rig):
    rig.slew()
    rig.run(3)
    first = rig.planner.to_joints({"base": 0}, rig.whereabouts())
    rig.send(first)
    rig.run(0.6)
    second = rig.planner.to_joints({"base": 1}, rig.whereabouts())
    rig.follower.hold(second.states[0, 0])
    assert not rig.send(second)


def test_restart_after_a_manual_move_forgets_the_old_target(rig):
    rig.slew()
    rig.run(2)
    rig.follower.pause()
    rig.follower.hold(HOME - BASE)
    rig.follower.resume()
    assert (rig.run(1) == HOME - BASE).all() and rig.events() == ["slew accepted", "slew aborted"]


@pytest.mark.parametrize("dt", [-100.0, 0.0, np.nan, 100.0, np.inf])
def test_clock_that_jumps_does_not_move_the_reference(rig, dt):
    rig.slew()
    before = rig.run(4)
    rig.follower.sample(dt)
    assert 0 <= rig.run(DT)[0] - before[0] < 0.012
    assert rig.finish()[0] == 2


def test_goal_is_reached_only_when_the_machine_is_there(rig):
    rig.slew(0.2, duration=1)
    rig.run(3.9, measured=HOME)
    assert rig.events() == ["slew accepted"]
    rig.run(0.2, measured=HOME)
    assert rig.events()[-1] == "slew aborted" and "base is 0.2000 rad from" in rig.follower.events[-1].reason


def test_inactive_follower_refuses(machine):
    follower = TrajectoryFollower(machine)
    assert not follower.start(
        check_trajectory(machine, Trajectory(machine.joint_names, [1], [[HOME, 0 * HOME, 0 * HOME]]))
    )
    assert "not active" in follower.events[0].reason


ANGLE, TIME = st.floats(2.5, 3.0), st.floats(0, 2)
ACTIONS = st.one_of(
    st.tuples(st.sampled_from(["pause", "resume", "cancel"])),
    st.tuples(st.just("set_speed_scale"), st.floats(0, 1)),
    st.tuples(st.just("goal"), ANGLE),
    st.tuples(st.just("point"), ANGLE, TIME),
    st.tuples(st.just("from here"), ANGLE, st.floats(-0.2, 0.2)),
)


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(st.lists(st.tuples(ACTIONS, st.floats(0.004, 0.9)), min_size=3, max_size=9))
def test_any_sequence_of_requests_stays_smooth_and_ends_every_goal_once(machine, steps):
    rig = Rig(machine, HOME + 2.7 * BASE)
    for number, ((action, *values), wait) in enumerate(steps):
        if action == "goal":
            rig.slew(values[0], str(number), None)
        elif action == "point":
            rig.send(rig.points([values[1]], [HOME + values[0] * BASE]), str(number))
        elif action == "from here":
            points = rig.points([0, 2], [rig.reference.position, HOME + values[0] * BASE])
            rig.send(points, str(number), values[1])
        else:
            getattr(rig.follower, action)(*values)
        rig.run(wait)
    rig.follower.cancel()
    rig.finish()
    rig.assert_smooth(acceleration_share=1.5)  # a change of pace comes on top of the path's own
    for goal in {event.goal_id for event in rig.follower.events}:
        statuses = [event.status for event in rig.follower.events if event.goal_id == goal]
        assert statuses in (["refused"], ["accepted", "reached"], ["accepted", "aborted"])
