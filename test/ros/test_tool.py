"""Work with the tool through the nodes. Twists are sent until something has happened, not for a time."""

import re

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import Joy
from support.ros_system import running_system
from visualization_msgs.msg import MarkerArray

from orc_bringup.nodes import conversions, topics
from orc_description import InputError, RunError, load_machine

EXCAVATOR = load_machine("excavator")
WORKING = {"swing": 0.0, "boom": -0.6, "stick": 1.35, "bucket": 0.5}
FLOOR = 0.3


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tool")
    (folder / "limits.yaml").write_text(f"walls: {{floor: {FLOOR}}}\n")
    options = {"limits": folder / "limits.yaml", "joystick": "default", "display": True, "loop": "split"}
    with running_system(folder, urdf="excavator", real_time_factor=3, **options) as system:
        yield system


@pytest.fixture
def excavator(shared):
    shared.rearm()
    shared.client.move_joints(WORKING)
    return shared


def tool(system, machine=EXCAVATOR):
    joints = system.joints()
    return machine.tool_pose(np.array([joints[name] for name in machine.joint_names]))[:3, 3]


def push(system, until, out=0.0, left=0.0, up=0.0, held=True):
    def send():
        message = Joy(axes=[left, out, 0.0, 0.0, up, 0.0], buttons=[0, 0, 0, 0, int(held)])
        system.client.publish("joy", message)
        return until()

    system.client.wait_until(send, "the joystick's effect")


def for_a_while(system, seconds):
    end = system.time() + seconds
    return lambda: system.time() > end


def at_rest(system):
    system.client.wait_until(lambda: system.client.controller["goal"] == "", "the end of the steering")


def take_the_stick(system):
    push(system, for_a_while(system, 0.5), held=False)
    push(system, for_a_while(system, 0.5))


def test_a_joystick_moves_nothing_without_its_button_and_slides_the_tool_along_a_wall(excavator):
    start = tool(excavator)
    push(excavator, for_a_while(excavator, 1.0), up=-1.0, held=False)
    push(excavator, for_a_while(excavator, 1.0), up=-1.0)  # pressed with the stick out of neutral
    assert tool(excavator) == pytest.approx(start, abs=0.05)
    take_the_stick(excavator)
    push(excavator, lambda: tool(excavator)[1] > 3.0, left=0.8, up=-1.0)
    at_rest(excavator)
    end = tool(excavator)
    assert FLOOR < end[2] < FLOOR + 0.5 < start[2]
    assert np.hypot(*end[:2]) == pytest.approx(start[0], abs=0.1)  # its frame is the boom's
    assert excavator.client.machine["state"] == "armed"


def test_a_goal_through_a_wall_is_refused_and_the_display_draws_the_wall(excavator):
    with pytest.raises((InputError, RunError), match="the floor"):
        excavator.client.move_joints({"boom": -0.1})
    with excavator.listening(MarkerArray, "display/markers", topics.LATEST) as arrays:
        (wall,) = excavator.client.wait_until(
            lambda: arrays and [each for each in arrays[-1].markers if each.ns == "walls"], "the wall"
        )
    assert wall.pose.position.z + wall.scale.z / 2 == pytest.approx(FLOOR)


def test_an_empty_bucket_weighs_nothing_after_its_tare(excavator):
    client = excavator.client
    for boom in (-0.75, -0.6):
        client.move_joints({"boom": boom})
    client.call("tare")
    client.move_joints({"boom": -0.78})
    mass, deviation = map(float, re.findall(r"-?\d+\.?\d*", client.call("weigh"))[:2])
    assert abs(mass) < 3 * deviation < 300


def test_a_twist_in_an_unknown_frame_moves_nothing(excavator):
    def refused():
        excavator.client.publish("tool_twist", conversions.twist_message([0, 0, 0.3], "map"))
        return "refused a tool_twist: unknown frame" in excavator.log()

    excavator.client.wait_until(refused, "the refusal")
    assert excavator.client.controller["goal"] == ""


@pytest.mark.slow
def test_the_crane_presses_by_topic_and_by_task(tmp_path, machine):
    def pressing():
        return np.median([each.wrench.force.z for each in system.collect(WrenchStamped, "tool_force", 25)])

    setpoint = "{position: [3.9, -0.3, 0.6], rpy_deg: [0, 60, 0]"
    contact = "contact: {direction: [0, 0, -1], force: 2500}"
    # The simulation lays its floor under a task of this name.
    (tmp_path / "press.yaml").write_text(
        f"setpoints: [{setpoint}}}, {setpoint}, duration: 8, {contact}}}, {setpoint}, duration: 2}}]"
    )
    with running_system(tmp_path, task=tmp_path / "press.yaml", real_time_factor=4) as system:
        client = system.client
        system.arm()
        goal = client.call("run_task")
        client.wait_until(lambda: float(client.controller["contact_force"]) == 2500, "the task's contact")
        client.wait_until(lambda: abs(pressing() - 2500) < 300, "the task's force")
        assert client.wait_for_goal(goal, "reached").state == "reached"
        assert float(client.controller["contact_force"]) == 0 and abs(pressing()) < 800
        above = tool(system, machine)
        client.press([0, 0, -1500])
        system.wait_for_time(5.0)
        assert pressing() == pytest.approx(1500, abs=150) and tool(system, machine)[2] < above[2] - 0.09
        client.press([0, 0, 0])
        system.wait_for_time(4.0)
        assert tool(system, machine) == pytest.approx(above, abs=0.05)
