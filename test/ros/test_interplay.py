"""What other ROS programs expect: streams, rounding, tolerances, speeds, frames and latched bags."""

from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PointStamped, Transform
from rosbags.rosbag2 import Reader
from sensor_msgs.msg import JointState
from support.recordings import calm_run

from orc_bags import write_run
from orc_bringup.nodes import conversions, topics
from orc_bringup.nodes.frames import Frames
from orc_bringup.nodes.tolerances import Code, Tolerances
from orc_controller.safety import SafetyLimits
from orc_controller.trajectory import JointPoints, TrajectoryFollower, check_trajectory
from orc_controller.trajectory.joining import check_or_slow
from orc_controller.trajectory.streams import StreamFollowing
from orc_description import InputError, load_machine
from orc_description.signals import Reference


def piece(machine, position, velocity):
    return JointPoints(machine.joint_names, np.array([0.01]), np.array([position]), np.array([velocity]))


@pytest.mark.parametrize("name", ["crane", "excavator", "timber_crane"])
@pytest.mark.parametrize("from_the_reference", [False, True])
def test_a_stream_is_followed_at_its_speed_and_brakes_when_it_ceases(name, from_the_reference):
    machine = load_machine(name)
    following, follower = StreamFollowing(machine, SafetyLimits()), TrajectoryFollower(machine)
    position, velocity = machine.pose_at(0.5), 0.05 * np.eye(len(machine.joints))[0]
    follower.hold(position)
    for _ in range(200):
        reference = [follower.sample(0.01) for _ in range(4)][-1]
        position = (reference.position if from_the_reference else position) + 0.04 * velocity
        assert follower.start(following.move_toward(piece(machine, position, velocity), reference))
    assert reference.velocity == pytest.approx(velocity, abs=0.006)
    assert reference.position == pytest.approx(position, abs=0.01)
    end = [follower.sample(0.01) for _ in range(500)][-1]
    assert not end.velocity.any() and 0 < end.position[0] - position[0] < 0.1
    with pytest.raises(InputError, match="from the present reference"):
        following.move_toward(piece(machine, position + 8 * velocity, velocity), end)


def test_a_stream_at_100_hz_moves_the_crane_but_not_on_through_a_cancel(composed, machine):
    client = composed.client
    start = np.array([composed.joints()[name] for name in machine.joint_names])
    velocity = np.array([0.1, 0, 0, 0, 0, 0])

    def send():
        position = np.array(yaml.safe_load(client.controller["reference"]))
        client.publish("joint_trajectory", conversions.trajectory_message(piece(machine, position, velocity)))

    timer = client.node.create_timer(0.01, send)
    try:
        client.wait_until(lambda: composed.joints()["base"] > start[0] + 0.05, "the motion")
        while not any("began before" in each.reason for each in client.goals):  # unless it has just paused
            client.call("cancel")
            composed.wait_for_wall_time(0.2)
    finally:
        client.node.destroy_timer(timer)
    client.wait_until(lambda: not client.controller["goal"], "the rest")
    assert client.machine["state"] == "armed"


def test_a_rounded_end_velocity_is_accepted_and_a_spline_just_over_a_limit_is_slowed(machine):
    start, way = machine.pose_at(0.5), 0.8 * np.eye(6)[5]
    rest, limits = Reference(start, 0 * start, 0 * start), SafetyLimits()

    def points(seconds):
        return JointPoints(
            machine.joint_names,
            np.array([0, seconds]),
            np.array([start, start + way]),
            np.outer([0, 5e-7], way),
        )

    def passes(seconds):
        try:
            return bool(check_trajectory(machine, points(seconds), rest, limits=limits))
        except InputError:
            return False

    shortest = next(filter(passes, 0.5 * 1.005 ** np.arange(500)))
    slowed = check_or_slow(machine, points(shortest / 1.014), rest, 0.0, limits).trajectory
    assert shortest / 1.005 <= slowed.duration < 1.01 * shortest and not slowed.states[-1, 1].any()
    with pytest.raises(InputError, match="wrist_3"):
        check_or_slow(machine, points(shortest / 1.2), rest, 0.0, limits)


def tolerances(path=(), goal=(), seconds=0):
    path, goal = (
        [SimpleNamespace(name=n, position=p, velocity=v) for n, p, v in each] for each in (path, goal)
    )
    given = SimpleNamespace(
        path_tolerance=path, goal_tolerance=goal, goal_time_tolerance=Duration(sec=seconds)
    )
    return Tolerances(given, ["a", "b"])


def test_tolerances_have_defaults_and_can_be_erased():
    errors = np.array([[0.0, -0.02], [0.3, 0.0]])
    assert tolerances().on_the_way(errors) is None
    assert tolerances(path=[("a", 0, 0.2)]).on_the_way(errors)[0] == Code.PATH_TOLERANCE_VIOLATED
    assert tolerances().after_the_end(errors, 2.9) is None
    assert tolerances().after_the_end(errors, 3.1)[0] == Code.GOAL_TOLERANCE_VIOLATED
    assert "position of b" in tolerances(seconds=1).after_the_end(errors, 1.1)[1]
    assert (
        tolerances(seconds=9).after_the_end(errors, 8)
        is tolerances(seconds=-1).after_the_end(errors, 1e6)
        is None
    )
    for loose in (0.03, -1.0):
        assert tolerances(goal=[("b", loose, 0)]).after_the_end(errors, 0)[0] == Code.SUCCESSFUL
    for bad in (("c", 0.1, 0), ("a", -0.5, 0), ("a", 0, np.nan)):
        with pytest.raises(InputError, match="goal_tolerance"):
            tolerances(goal=[bad])


def test_a_goal_in_another_frame_is_taken_through_tf(machine, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    frames, point = Frames(SimpleNamespace(machine=machine), "a/"), PointStamped()
    point.header.frame_id, point.point.x = "map", 2.0
    with pytest.raises(InputError, match="tf2_ros is not installed"):
        conversions.goal_point(point, "a/", machine, frames)
    turned = Transform()
    turned.translation.z, turned.rotation.z, turned.rotation.w = 1.0, 0.5**0.5, 0.5**0.5
    frames.buffer = SimpleNamespace(
        can_transform=lambda *names, **_: (names[:2] == ("a/base_link", "map"), "unknown"),
        lookup_transform=lambda *_: SimpleNamespace(transform=turned),
    )
    assert conversions.goal_point(point, "a/", machine, frames) == pytest.approx([0, 2, 1])
    with pytest.raises(InputError, match="'odom' cannot be resolved"):
        frames.pose_of("odom")


def test_speeds_in_joint_states_are_those_of_the_positions(composed):
    composed.creep(0.3)
    composed.wait_for_time(3.0)
    messages = composed.collect(JointState, "joint_states", 400)
    times = [topics.nanoseconds(each.header.stamp) / 1e9 for each in messages]
    positions, speeds = (
        np.array([getattr(each, field) for each in messages]) for field in ("position", "velocity")
    )
    assert np.trapezoid(speeds, times, axis=0) == pytest.approx(
        positions[-1] - positions[0], rel=0.1, abs=1e-3
    )
    assert speeds[:, 0].mean() > 0.01


def test_a_bag_offers_its_description_latched(machine, tmp_path):
    run = calm_run(machine)
    run.urdf = machine.urdf
    write_run(tmp_path / "bag", run)
    with Reader(tmp_path / "bag") as bag:
        offered = {each.topic.strip("/"): each.ext.offered_qos_profiles for each in bag.connections}
    assert [each.durability.name for each in offered["robot_description"]] == ["TRANSIENT_LOCAL"]
    assert offered["joint_states"] == []
