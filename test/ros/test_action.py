"""FollowJointTrajectory, as MoveIt sends it."""

import pytest
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectoryPoint

action = pytest.importorskip("control_msgs.action", reason="control_msgs comes only with a system ROS")
from control_msgs.msg import JointTolerance  # noqa: E402

from orc_bringup.nodes.tolerances import Code  # noqa: E402

Follow = action.FollowJointTrajectory


@pytest.fixture
def send(composed, machine):
    client = composed.client
    server = ActionClient(client.node, Follow, "controller/follow_joint_trajectory")
    client.wait_until(server.server_is_ready, "the action server")

    def send(base, seconds, feedback=None, **tolerances):
        joints, goal = composed.joints(), Follow.Goal(**tolerances)
        goal.trajectory.joint_names = machine.joint_names
        angles = [base, *(joints[name] for name in machine.joint_names[1:])]
        end = JointTrajectoryPoint(
            positions=angles, velocities=[0.0] * 6, time_from_start=Duration(sec=seconds)
        )
        goal.trajectory.points = [end]
        handle = server.send_goal_async(goal, feedback)
        client.wait_until(handle.done, "the goal's handle")
        return handle.result()

    yield send
    server.destroy()


def outcome(system, handle):
    answer = handle.get_result_async()
    system.client.wait_until(answer.done, "the result")
    return answer.result().status, answer.result().result.error_code, answer.result().result.error_string


def test_a_goal_succeeds_with_feedback(composed, send):
    feedback = []
    assert outcome(composed, send(0.2, 3, feedback.append)) == (GoalStatus.STATUS_SUCCEEDED, 0, "")
    composed.settle()
    assert composed.joints()["base"] == pytest.approx(0.2, abs=0.01)
    assert 0 < feedback[-1].feedback.desired.positions[0] <= 0.2


def test_a_bad_goal_is_aborted_with_the_reason(composed, send):
    status, code, reason = outcome(composed, send(9.0, 1))
    assert (status, code) == (GoalStatus.STATUS_ABORTED, Follow.Result.INVALID_GOAL) and "base" in reason


def test_a_goal_can_be_cancelled(composed, send):
    handle = send(0.9, 600)
    composed.client.wait_until(lambda: composed.client.controller["goal"], "the goal to run")
    handle.cancel_goal_async()
    assert outcome(composed, handle)[0] == GoalStatus.STATUS_CANCELED


def test_position_tolerances_are_enforced(composed, send):
    tight = [JointTolerance(name="lift", position=1e-12)]
    assert outcome(composed, send(0.9, 600, path_tolerance=tight))[1] == Follow.Result.PATH_TOLERANCE_VIOLATED
    tight, began = [JointTolerance(name="base", position=1e-12)], composed.time()
    handle = send(0.1, 2, goal_tolerance=tight, goal_time_tolerance=Duration(sec=5))
    assert outcome(composed, handle)[1] == Follow.Result.GOAL_TOLERANCE_VIOLATED
    assert composed.time() - began > 6.9


def test_a_goal_that_is_replaced_or_stopped_is_no_violation_of_its_path(composed, send):
    first = send(0.9, 600)
    composed.client.wait_until(lambda: composed.client.controller["goal"], "the goal to run")
    second = send(0.8, 600)
    assert outcome(composed, first)[1:] == (Follow.Result.INVALID_GOAL, "replaced by a new goal")
    composed.client.call("stop")
    assert outcome(composed, second)[:2] == (GoalStatus.STATUS_ABORTED, Follow.Result.INVALID_GOAL)


def test_the_codes_are_those_of_the_message():
    assert all(getattr(Follow.Result, code.name) == code for code in Code)
