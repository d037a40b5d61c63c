"""The live feed against publishers of our own, where each message is known."""

import itertools

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from support.ros_system import eventually

from orc_bringup.display import live
from orc_bringup.display.description import watching
from orc_bringup.display.live import LiveFeed
from orc_bringup.display.snapshot import Health
from orc_bringup.nodes import topics
from orc_bringup.nodes.inbox import Inbox

POSE = np.array([0.1, 0.9, -1.3, 0.2, 0.6, -0.3])
MILLISECOND = 1_000_000
NUMBERS = itertools.count()


@pytest.fixture
def node(monkeypatch):
    monkeypatch.setattr(live, "STALE", 1e9)  # tests that are about time say so themselves
    monkeypatch.setattr(live, "STATE_LIFETIME", 1e9)
    with watching(f"watched_{next(NUMBERS)}") as node:
        yield node


@pytest.fixture
def feed(node, machine):
    return LiveFeed(node, machine)


def sender(node, topic, names):
    """Publishes positions in the reverse of the machine's order."""
    stream = topics.JointStateStream(node, topic, names[::-1], "position")
    eventually(lambda: stream.heard, "the subscription")

    def send(milliseconds, position):
        stream.values["position"][:] = position[::-1]
        stream.send(milliseconds * MILLISECOND)

    return send


def announce(node, **values):
    publisher = node.create_publisher(DiagnosticStatus, "machine_state", topics.LATEST)
    publisher.publish(topics.status("hardware", "armed", values))


def shown(feed, condition):
    return eventually(lambda: condition(snapshot := feed.poll()) and snapshot, "the snapshot")


def test_the_error_compares_samples_of_the_same_stamp(node, feed, machine):
    joints, reference = (
        sender(node, topic, machine.joint_names) for topic in ("joint_states", "joint_reference")
    )
    for stamp in range(10):
        joints(stamp, POSE + 0.01 * stamp)
    for stamp in range(6):
        reference(stamp, POSE + 0.01 * stamp + 1e-4)
    snapshot = shown(feed, lambda snapshot: np.isfinite(snapshot.joint_error).all())
    assert snapshot.joint_error == pytest.approx(np.full(6, 1e-4))
    assert snapshot.position == pytest.approx(POSE + 0.09)


def test_the_path_starts_again_when_time_goes_backward(node, feed, machine):
    joints = sender(node, "joint_states", machine.joint_names)
    for stamp, offset, points in [(5000, 0.0, 1), (6000, 0.1, 2), (7000, 0.2, 3), (10, 0.21, 1)]:
        joints(stamp, POSE + offset)
        snapshot = shown(feed, lambda snapshot: np.allclose(snapshot.position, POSE + offset))  # noqa: B023
        assert len(snapshot.actual_path) == points


def test_a_silent_system_is_not_shown_as_if_it_were_live(node, feed, machine, monkeypatch):
    announce(node)
    sender(node, "joint_states", machine.joint_names)(1, POSE)
    shown(feed, lambda snapshot: snapshot.status == "armed")
    monkeypatch.setattr(live, "STALE", 0.0)
    snapshot = feed.poll()
    assert "not measured" in snapshot.status
    assert snapshot.health is Health.BAD


def test_another_machines_joints_are_named_as_the_cause(node, feed):
    sender(node, "joint_states", ["slew", "boom"])(1, np.zeros(2))
    assert shown(feed, lambda snapshot: "'base' is missing" in snapshot.status).health is Health.BAD


@pytest.mark.parametrize(
    "system", ["real", "unknown", "beside_a_real_one", "beside_a_foreign_one", "fallen_silent"]
)
def test_only_a_simulation_can_be_sent_a_goal(node, feed, machine, monkeypatch, system):
    goals = Inbox(node, PoseStamped, "goal_pose", topics.GOALS)
    sender(node, "joint_states", machine.joint_names)(1, POSE)
    announce(node, **{"real": {"simulated": False}, "unknown": {}}.get(system, {"simulated": True}))
    shown(feed, lambda snapshot: "armed" in snapshot.status)
    if system not in ("real", "unknown"):
        eventually(feed.offer_goals, "the offer")
        feed.send_goal(machine.tool_pose(POSE))
        assert goals.wait(30).pose.position.x == machine.tool_pose(POSE)[0, 3]
    if system == "beside_a_real_one":
        node.create_publisher(DiagnosticStatus, "machine_state", topics.LATEST)
    elif system == "beside_a_foreign_one":
        sender(node, "joint_states", machine.joint_names)
    elif system == "fallen_silent":
        monkeypatch.setattr(live, "STATE_LIFETIME", 0.0)
    feed.send_goal(machine.tool_pose(POSE))
    assert feed.goal_status.startswith("Not sent")
    assert node.count_publishers(node.resolve_topic_name("goal_pose")) == 0
    assert goals.take() is None
