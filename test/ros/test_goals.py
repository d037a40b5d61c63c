"""Goals and trajectories, through the real nodes."""

import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseArray, PoseStamped, Transform
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from support.ros_system import HOME
from trajectory_msgs.msg import (
    JointTrajectory,
    JointTrajectoryPoint,
    MultiDOFJointTrajectory,
    MultiDOFJointTrajectoryPoint,
)

from orc_bringup.client import Client
from orc_bringup.nodes import topics
from orc_description.errors import InputError

PITCH = math.radians(45)


def tool_position(system, machine):
    joints = system.joints()
    return machine.tool_pose([joints[name] for name in machine.joint_names])[:3, 3]


def trajectory_to(angles, goal, seconds=2):
    point = JointTrajectoryPoint(
        positions=list(angles.values()), velocities=[0.0] * len(angles), time_from_start=Duration(sec=seconds)
    )
    message = JointTrajectory(joint_names=list(angles), points=[point])
    message.header.frame_id = goal
    return message


def six_joints(system, machine):
    joints = system.joints()
    return {name: joints[name] for name in machine.joint_names}


def pose_goal(position, frame="base_link", pitch=PITCH, number=0):
    message = PoseStamped()
    message.header.frame_id, message.header.stamp.sec = frame, number
    point, turn = message.pose.position, message.pose.orientation
    point.x, point.y, point.z = position
    turn.y, turn.w = math.sin(pitch / 2), math.cos(pitch / 2)
    return message


def test_a_path_visits_its_set_points_and_shows_them(composed, machine):
    path = MultiDOFJointTrajectory(joint_names=["tool"])
    path.header.frame_id = "base_link"
    targets = [[4.2, 0.2, 1.0], [4.2, 0.2, 1.3]]
    for target, seconds in zip(targets, (1, 3), strict=True):
        transform = Transform(rotation=pose_goal(target).pose.orientation)
        transform.translation.x, transform.translation.y, transform.translation.z = target
        path.points.append(
            MultiDOFJointTrajectoryPoint(transforms=[transform], time_from_start=Duration(sec=seconds))
        )
    composed.client.publish("goal_path", path)
    assert composed.client.wait_for_goal("goal_path 0.000000000").state == "reached"
    composed.settle()
    assert tool_position(composed, machine) == pytest.approx(targets[-1], abs=0.02)
    poses = composed.collect(PoseArray, "setpoints", quality=topics.LATEST)[0].poses
    assert [pose.position.z for pose in poses] == pytest.approx([1.0, 1.3])
    active = composed.collect(JointTrajectory, "active_trajectory", quality=topics.LATEST)[0]
    assert active.points[-1].time_from_start == Duration(sec=3)


def test_a_position_alone_is_a_goal(composed, machine):
    def tool():
        return machine.tool_pose(list(six_joints(composed, machine).values()))[:3, 3]

    target = tool() + np.array([-0.05, 0.05, 0.05])
    composed.client.move_to(target)
    assert tool() == pytest.approx(target, abs=0.03)


def test_a_clients_trajectory_is_matched_by_name(composed, machine):
    target = six_joints(composed, machine) | {"base": 0.1}
    composed.client.publish("joint_trajectory", trajectory_to(dict(reversed(target.items())), "mine", 1))
    assert composed.client.wait_for_goal("mine").state == "reached"
    composed.settle()
    assert six_joints(composed, machine) == pytest.approx(target, abs=0.01)


def test_bad_messages_are_refused_with_a_reason_while_the_motion_goes_on(composed, machine):
    client, home = composed.client, six_joints(composed, machine)
    client.call("pause")  # so that the goal is still running after all of them
    goal = client.move_joints({"base": 0.15}, wait=False)

    def changed(name, change):
        message = trajectory_to(home, name)
        change(message)
        return message

    # Each is named by the words that its refusal must hold.
    many = [JointTrajectoryPoint(positions=[0.0] * 60_000)] * 10
    trajectories = [
        JointTrajectory(header=trajectory_to(home, "no joint names").header),
        changed("no points", lambda m: m.points.clear()),
        trajectory_to(home | {"lift": math.nan}, "is nan"),
        changed("unknown joint 'boom'", lambda m: m.joint_names.__setitem__(1, "boom")),
        changed("named twice", lambda m: m.joint_names.__setitem__(1, "base")),
        changed("has 5 positions", lambda m: m.points[0].positions.pop()),
        changed("limit of 4 MB", lambda m: m.points.extend(many)),
        trajectory_to(home | {"base": 1.2}, "base", 20),  # beyond the limits file, within the URDF
        changed("stamp it with", lambda m: setattr(m.header.stamp, "sec", 1_700_000_000)),
    ]
    for message in trajectories:
        client.publish("joint_trajectory", message)
        status = client.wait_for_goal(message.header.frame_id)
        assert status.state == "refused" and message.header.frame_id in status.reason

    goals = [
        ("goal_pose", pose_goal([4.2, 0.0, 1.0], frame="map"), "'map' cannot be resolved"),
        ("goal_pose", pose_goal([4.2, 0.0, 1.0], frame="crane_b/base_link"), "cannot be resolved"),
        ("goal_pose", pose_goal([4.2, 0.3, 0.0], pitch=0.0), "RViz's 2D goal tool"),
        ("goal_pose", pose_goal([math.nan, 0.0, 1.0]), "finite"),
        ("goal_pose", pose_goal([40.0, 0.0, 1.0]), "reach"),
        ("goal_path", MultiDOFJointTrajectory(), "got 0"),
        ("goal_path", MultiDOFJointTrajectory(points=[MultiDOFJointTrajectoryPoint()]), "one transform"),
        ("goal_joints", JointState(name=["base", "base"], position=[0.0, 0.1]), "named twice"),
        ("goal_joints", JointState(name=["base"], position=[1.2]), "base"),
        ("goal_joints", JointState(name=["base"]), "one position for each"),
    ]
    for number, (topic, message, cause) in enumerate(goals, 1):
        message.header.stamp.sec = number
        client.publish(topic, message)
        status = client.wait_for_goal(f"{topic} {number}.000000000")
        assert status.state == "refused" and cause in status.reason

    client.call("resume")
    assert client.wait_for_goal(goal).state == "reached"


def test_a_flood_is_refused_and_the_motion_goes_on(composed):
    client = composed.client
    client.call("pause")
    goal = client.move_joints({"base": 0.15}, wait=False)

    def flood():
        for _ in range(10):
            client.publish("joint_trajectory", JointTrajectory())
        return any("a second" in status.reason for status in client.goals)

    client.wait_until(flood, "the limit on the rate")
    client.call("resume")
    assert client.wait_for_goal(goal).state == "reached"
    composed.wait_for_wall_time(1.0)  # the limit's span


def test_a_new_goal_joins_the_motion_smoothly_at_any_speed_scale(composed, machine):
    client = composed.client
    with composed.listening(JointState, "joint_reference") as references:
        first = composed.creep(0.05)
        client.wait_until(lambda: float(client.controller["progress"]) > 0.2, "some progress")
        second = client.move_joints({"base": -0.05}, wait=False)
        composed.wait_for_time(0.2)
        composed.set_speed_scale(0.5)
        assert client.wait_for_goal(second).state == "reached"
        client.wait_until(lambda: references[-1].position[0] == pytest.approx(-0.05), "the last reference")
    assert client.wait_for_goal(first)[1:] == ("aborted", "replaced by a new goal")
    times = np.array([topics.nanoseconds(each.header.stamp) / 1e9 for each in references])
    speeds = np.array([each.velocity[0] for each in references])
    assert speeds.max() > 0
    assert np.abs(np.diff(speeds) / np.diff(times)).max() < 1.5 * machine.velocity_limits[0] / 0.3


def test_pause_stands_still_and_cancel_aborts(composed):
    client = composed.client
    goal = composed.creep()
    client.publish("speed_scale", Float64(data=math.nan))
    client.call("pause")
    client.wait_until(lambda: client.controller["goal"] and float(client.controller["rate"]) == 0, "rest")
    progress = client.controller["progress"]
    composed.wait_for_time(0.3)
    assert client.controller["progress"] == progress and client.controller["speed_scale"] == "0.02"
    client.call("cancel")
    assert client.wait_for_goal(goal)[1:] == ("aborted", "cancelled")
    assert composed.joints()["base"] < 0.8


def test_a_goal_is_refused_while_disarmed_and_does_not_run_after_arming(composed):
    composed.client.call("disarm")
    with pytest.raises(InputError, match="the machine is disarmed"):
        composed.client.move_joints({"base": 0.3})
    composed.client.arm()
    composed.wait_for_time(0.5)
    assert abs(composed.joints()["base"]) < 0.01


@pytest.mark.parametrize("loop", ["composed", pytest.param("split", marks=pytest.mark.slow)])
@pytest.mark.parametrize("services", [["cancel"], ["stop", "reset", "arm"]])
def test_a_goal_that_the_planner_has_not_got_to_yet_ends_with_a_cancel_or_a_stop(request, loop, services):
    system = request.getfixturevalue(loop)
    client, planner = system.client, system.pids["trajectory"]
    client.move_joints({"base": 0.0})  # connects the topic
    os.kill(planner, signal.SIGSTOP)
    try:
        client.publish("goal_joints", JointState(name=["base"], position=[0.4]))
        for service in services:
            client.call(service)
        client.arm()
    finally:
        os.kill(planner, signal.SIGCONT)
    status = client.wait_for_goal("goal_joints 0.000000000", "accepted")
    assert status.state == "aborted" and "from before the last" in status.reason
    system.wait_for_time(0.5)
    assert abs(system.joints()["base"]) < 0.01


def test_a_planned_trajectory_that_arrives_after_a_cancel_is_aborted(composed):
    client = composed.client
    client.call("pause")
    goal = client.move_joints({"base": 0.3}, wait=False)
    with composed.listening(JointTrajectory, "active_trajectory", topics.LATEST) as planned:
        client.wait_until(lambda: planned and planned[-1].header.frame_id.startswith(goal), "the plan")
    client.call("cancel")
    client.call("resume")
    client.wait_for_goal(goal)
    client.goals.clear()
    client.publish("joint_trajectory", planned[-1])
    assert "from before the last cancel" in client.wait_for_goal(goal, "accepted").reason


def test_a_goal_that_is_sent_right_after_a_cancel_runs(composed):
    for angle in (0.02, 0.0, 0.02):
        composed.client.call("cancel")
        composed.client.move_joints({"base": angle})
    assert composed.joints()["base"] == pytest.approx(0.02, abs=0.012)


def test_a_goal_with_an_old_stamp_is_refused(composed):
    message, stamp = JointState(name=["base"], position=[0.4]), time.time_ns() - 5 * 10**9
    topics.set_time(message.header.stamp, stamp)
    composed.client.publish("goal_joints", message)
    status = composed.client.wait_for_goal(topics.goal_id("goal_joints", stamp), "accepted")
    assert status.state == "refused" and "max_goal_age" in status.reason


def test_the_machine_brakes_and_stops_for_a_client_that_dies_but_not_for_one_that_leaves(composed):
    client = composed.client
    composed.set_speed_scale(0.005)
    with Client(heartbeat=True) as leaving:
        goal = leaving.move_joints({"base": 0.9}, wait=False)
    client.wait_until(lambda: client.controller["goal"] and not client.controller["clients"], "its farewell")
    assert client.machine["state"] == "armed" and client.controller["goal"].startswith(goal)

    program = "from orc_bringup.client import Client; Client(heartbeat=True).move_joints({'base': -0.9})"
    with subprocess.Popen([sys.executable, "-c", program]) as dying:
        try:
            client.wait_for_goal(goal)  # replaced
        finally:
            dying.kill()
    assert "a client was silent" in composed.wait_for_state("stopped")["reason"]
    assert client.wait_for_goal(client.goals[-1].goal).state == "aborted"


def test_two_namespaces_do_not_interfere(composed, split, machine):
    prefix = split.options.frame_prefix
    split.client.publish("goal_pose", pose_goal([4.0, 0.1, 1.0], frame=f"{prefix}base_link", number=5))
    composed.client.call("stop")
    assert split.client.wait_for_goal("goal_pose 5.000000000").state == "reached"
    assert tool_position(composed, machine)[1] == pytest.approx(HOME[0][1], abs=0.03)  # stopped, it sinks
    assert split.client.machine["state"] == "armed" and not composed.client.goals
    for topic in ("/clock", f"/{prefix}clock"):
        assert composed.client.node.count_publishers(topic) == 1


def test_a_goal_sent_to_a_frozen_trajectory_node_is_refused_when_it_wakes(composed):
    pid = composed.pids["trajectory"]
    composed.client.publish("goal_joints", JointState())  # so that the two have found each other
    composed.client.wait_for_goal("goal_joints 0.000000000")
    message = JointState(name=["base"], position=[0.5])
    message.header.stamp.sec = 7
    os.kill(pid, signal.SIGSTOP)
    try:
        composed.client.publish("goal_joints", message)
        composed.wait_for_wall_time(composed.options.timeout + 1.0)
    finally:
        os.kill(pid, signal.SIGCONT)
    status = composed.client.wait_for_goal("goal_joints 7.000000000")
    assert status.state == "refused" and "was frozen" in status.reason
    assert composed.client.machine["state"] == "armed"
    composed.wait_for_wall_time(0.5)
