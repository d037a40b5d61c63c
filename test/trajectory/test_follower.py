import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orc_controller.trajectory import (
    JointPoints,
    Planner,
    Running,
    Trajectory,
    TrajectoryFollower,
    check_trajectory,
    load_task,
    plan_task,
)
from orc_description import InputError, apply_overlay
from orc_description.rotations import pose_from_rpy

HOME = np.array([0.0, 0.7, -1.1, 0.0, 0.5, 0.0])
BASE = np.eye(6)[0]
DT = 0.004


class Rig:
    """A follower, with a record of all that it gave."""

    def __init__(self, machine, position=HOME):
        self.machine, self.planner, self.follower = machine, Planner(machine), TrajectoryFollower(machine)
        self.follower.hold(position)
        self.record = []
        self.run(DT)

    def run(self, seconds, measured=None):
        for _ in range(round(seconds / DT)):
            self.reference = self.follower.sample(DT, measured)
            self.record.append(
                [self.reference.position, self.reference.velocity, self.reference.acceleration]
            )
        return self.reference.position

    def finish(self):
        for _ in range(1000):
            if self.follower.goal_id is None:
                return self.run(DT)
            self.run(0.1)
        raise AssertionError("the goal never ended")

    def points(self, times, positions, derivatives=2):
        rest = [np.zeros((len(times), 6))] * derivatives
        return JointPoints(self.machine.joint_names, np.array(times), np.array(positions), *rest)

    def send(self, points, name="goal", delay=0.0):
        return self.follower.start(
            pickle.loads(pickle.dumps(check_trajectory(self.machine, points))), name, delay
        )

    def whereabouts(self):
        follower = self.follower
        return Running(follower.trajectory, follower.time) if follower.rate else self.reference.position

    def slew(self, angle=2.0, name="slew", duration=8):
        return self.send(self.planner.to_joints({"base": angle}, self.whereabouts(), duration), name)

    def events(self):
        return [f"{event.goal_id} {event.status}" for event in self.follower.events]

    def assert_smooth(self, acceleration_share=1.01):
        """Within the limits, and each signal is the derivative of the one before: nothing jumps."""
        position, velocity, acceleration = np.swapaxes(self.record, 0, 1)
        limits = self.machine.velocity_limits
        assert (position >= self.machine.lower_limits - 1e-4).all()
        assert (position <= self.machine.upper_limits + 1e-4).all()
        assert (np.abs(velocity) <= 1.01 * limits).all()
        assert (np.abs(acceleration) <= acceleration_share * limits / 0.3).all()
        assert np.abs(np.diff(position, axis=0) - DT * (velocity[1:] + velocity[:-1]) / 2).max() < 1.1e-4
        assert (np.abs(np.diff(velocity, axis=0) / DT - acceleration[1:]) < 0.5 * limits / 0.3).all()


@pytest.fixture
def rig(machine):
    return Rig(machine)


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
