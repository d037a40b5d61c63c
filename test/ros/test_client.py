"""The client against scripted nodes, whose messages come in the orders that DDS makes only now and then."""

import itertools

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from orc_bringup.client import Client
from orc_bringup.nodes import topics
from orc_description.errors import RunError

NUMBERS = itertools.count()


class Script:
    """Lives in the client's own node. Each of `steps` runs once, after the client has waited for a while."""

    def __init__(self):
        self.steps, self._polls = [], 0
        self.client = Client(f"scripted_{next(NUMBERS)}", watch=self._poll)
        self._publishers = {
            topic: self.client.node.create_publisher(DiagnosticStatus, topic, topics.LATEST)
            for topic in ("machine_state", "controller_state", "trajectory_state")
        }

    def say(self, topic, message="", **values):
        self._publishers[topic].publish(topics.status("", message, values))

    def offer(self, service, answer):
        self.client.node.create_service(
            Trigger, service, lambda *_: Trigger.Response(success=True, message=answer())
        )

    def _poll(self):
        self._polls += 1
        if self.steps and self._polls % 10 == 0:
            self.steps.pop(0)()


@pytest.fixture
def script():
    script = Script()
    with script.client:
        yield script


def arm_after_an_earlier_stop(script, then):
    """What the client last heard is of arming 1: a stop, and a controller that has not let go yet."""
    script.say("machine_state", active=True, controller_answers=True, state="stopped", arming=1, reason="old")
    script.say("controller_state", active=True, engaged=True, machine_state="armed 1")
    script.offer("arm", lambda: script.steps.append(then) or "armed 2")
    script.client.arm()


def test_arming_is_not_judged_by_the_states_before_it(script):
    arm_after_an_earlier_stop(script, lambda: script.say("controller_state", machine_state="armed 2"))
    assert script.client.controller["machine_state"] == "armed 2"


def test_a_stop_before_the_controller_takes_over_is_raised_with_its_reason(script):
    with pytest.raises(RunError, match="stopped as it was armed: stale command"):
        arm_after_an_earlier_stop(
            script, lambda: script.say("machine_state", arming=2, reason="stale command")
        )


def test_a_task_waits_for_the_trajectory_node_to_be_ready(script):
    script.offer("run_task", lambda: "early" if script.steps else "in time")
    script.steps = [
        lambda state=state: script.say("trajectory_state", state) for state in ("waiting", "ready")
    ]
    assert script.client.call("run_task") == "in time"


def test_no_goal_is_sent_to_a_trajectory_node_that_stays_out_of_touch(script):
    goals = []
    script.client.node.create_subscription(JointState, "goal_joints", goals.append, topics.GOALS)
    script.say("trajectory_state", "waiting")
    script.client.patience = 0.3
    with pytest.raises(RunError, match="in touch with the controller"):
        script.client.move_joints({"base": 0.1})
    assert not goals
