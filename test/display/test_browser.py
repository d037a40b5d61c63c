"""`orc view` in headless Chromium, and the display node, on a bag and on the running nodes."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
from nav_msgs.msg import Path
from PIL import Image
from sensor_msgs.msg import JointState
from support.browser import browser
from support.recordings import calm_run
from support.ros_system import eventually, running_system
from visualization_msgs.msg import MarkerArray

from orc_bags import write_run
from orc_bringup.display import scene
from orc_bringup.display.controls import TARGET_SIZE
from orc_bringup.display.snapshot import reach_of
from orc_bringup.nodes import topics
from orc_description.resources import data_path

ENTER, SELECT_ALL = "\ue007", "\ue009a\ue000"
CANVAS = "document.querySelector('canvas')"
# Without a graphics card each frame takes a second of CPU, so frames are few, and blank until asked for.
FRUGAL = """
const request = window.requestAnimationFrame.bind(window);
window.requestAnimationFrame = callback => setTimeout(() => request(callback), 150);
window.cancelAnimationFrame = clearTimeout.bind(window);
for (const name of ['clear', 'drawArrays', 'drawElements', 'drawArraysInstanced', 'drawElementsInstanced']) {
    const draw = WebGL2RenderingContext.prototype[name];
    WebGL2RenderingContext.prototype[name] = function (...values) {
        if (window.drawing) draw.apply(this, values);
    };
}
"""


@contextmanager
def viewing(*arguments):
    """The page of a running `orc view`."""
    command = [sys.executable, "-m", "orc_bringup", "view", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as view:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", view.stdout.readline())[0]
            with browser(1200, 700) as page:
                page.call(
                    "goog/cdp/execute", cmd="Page.addScriptToEvaluateOnNewDocument", params={"source": FRUGAL}
                )
                page.open(address)
                yield page
                assert page.errors() == []  # also a request to the internet, which has no route
        finally:
            view.send_signal(signal.SIGINT)
    assert view.returncode == 0


def shows(page, text):
    page.wait_for(f"document.body.innerText.includes({text!r})")


def test_a_bag_is_shown_at_the_time_that_is_typed(machine, tmp_path):
    run = calm_run(machine)
    run.supply_pressure = 1e7 + 1e5 * run.time
    write_run(tmp_path / "bag", run)
    with viewing(tmp_path / "bag", "--at", 2) as page:
        shows(page, "102 bar")
        field = page.run(
            "return [...document.querySelectorAll('input[type=text]')].find(input => input.value === '2')"
        )
        page.call(f"element/{next(iter(field.values()))}/value", text=f"{SELECT_ALL}9{ENTER}")
        shows(page, "109 bar")
        shows(page, f"{np.degrees(run.position[9000, 1]):.1f}")
        page.run("window.drawing = true")
        eventually(lambda: orange_pixels(page, tmp_path / "view.png") > 1000, "the crane in the picture")


def orange_pixels(page, path):
    page.screenshot(path)
    red, green, blue = np.asarray(Image.open(path).convert("RGB")).astype(int).transpose(2, 0, 1)
    return np.count_nonzero((red > green + 30) & (green > blue + 30) & (np.arange(red.shape[1]) > 40))


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    with running_system(tmp_path_factory.mktemp("live"), display=True) as system:
        yield system


@pytest.mark.slow
def test_dragging_the_target_or_holding_a_button_moves_the_simulated_crane(system, machine):
    def tool():
        return machine.tool_pose(np.array(system.collect(JointState, "joint_states")[0].position[:6]))[:3, 3]

    with viewing("--namespace", system.options.namespace) as page:
        shows(page, "Drag the target")
        system.client.arm()
        shows(page, "simulation, armed")
        before = tool()
        drag_upward(page, before, reach_of(machine))
        shows(page, "Goal ")
        goal = system.client.wait_until(lambda: system.client.goals, "a goal")[0][0]
        assert system.client.wait_for_goal(goal, "reached").state == "reached"
        system.settle()
        x, y, z = tool() - before
        assert z == pytest.approx(TARGET_SIZE * reach_of(machine) / 3, abs=0.04)
        assert (x, y) == pytest.approx((0, 0), abs=0.02)

        press(page, "Steer the tool", "pointerUp")
        eventually(lambda: press(page, "left") and tool()[1] > before[1] + 0.1, "the steering")
    system.client.wait_until(lambda: system.client.controller["goal"] == "", "the end of the steering")


def press(page, label, *then):
    """Holds the mouse's button down on a text."""
    found = page.run(
        f"const found = [...document.querySelectorAll('span,div')].findLast(e => e.innerText=={label!r});"
        "found?.scrollIntoView(); return found"
    )
    steps = [{"type": "pointerUp", "button": 0}, {"type": "pointerMove", "origin": found, "x": 0, "y": 0}]
    steps += [{"type": kind, "button": 0} for kind in ("pointerDown", *then)]
    steps.append({"type": "pause", "duration": 1000})
    if found:
        page.call("actions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])
    return found


def drag_upward(page, tool, reach):
    """Pull the vertical arrow of the target at `tool` up by a third of its length."""
    eye = reach * np.array(scene.LOOK_FROM)
    forward = reach * np.array(scene.LOOK_AT) - eye
    right = np.cross(forward, [0, 0, 1])
    axes = np.array([axis / np.linalg.norm(axis) for axis in (right, np.cross(forward, right), forward)])
    width, height = page.run(f"const box = {CANVAS}.getBoundingClientRect(); return [box.width, box.height]")

    def move_to(share):
        x, y, depth = axes @ (tool + np.array([0, 0, share * TARGET_SIZE * reach]) - eye)
        pixels = height / 2 / np.tan(scene.FIELD_OF_VIEW / 2) / depth
        return {
            "type": "pointerMove",
            "x": round(width / 2 + x * pixels),
            "y": round(height / 2 + y * pixels),
        }

    steps = [move_to(0.9), {"type": "pointerDown", "button": 0}, move_to(1.05), move_to(1.23)]
    steps += [{"type": "pause", "duration": 300}, {"type": "pointerUp", "button": 0}]
    page.call("actions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])


def test_the_display_node_feeds_every_topic_of_the_rviz_configuration(system, machine):
    system.rearm()
    system.client.move_to([4.0, 0.05, 1.1], [0, 45, 0])
    frame = f"{system.options.namespace}/base_link"
    displays = yaml.safe_load(data_path("config/rviz/crane.rviz").read_text())["Visualization Manager"][
        "Displays"
    ]
    paths = [each["Topic"]["Value"] for each in displays if each["Class"].endswith("/Path")]
    (markers,) = (each["Topic"]["Value"] for each in displays if each["Class"].endswith("/MarkerArray"))

    def at_goal(point):
        return np.allclose([point.x, point.y, point.z], [4.0, 0.05, 1.1], atol=0.005)

    def latest(kind, topic, condition):
        with system.listening(kind, topic, topics.LATEST) as messages:
            system.client.wait_until(lambda: messages and condition(messages[-1]), topic)
        return messages[-1]

    assert len(paths) == 2
    for topic in paths:
        assert (
            latest(
                Path, topic, lambda path: path.poses and at_goal(path.poses[-1].pose.position)
            ).header.frame_id
            == frame
        )
    drawn = latest(
        MarkerArray, markers, lambda array: any(at_goal(each.pose.position) for each in array.markers)
    )
    assert drawn.markers[-1].text.startswith("simulation, armed")

    slow = system.collect(JointState, "display/joint_states", 5)
    assert slow[0].name == [*machine.joint_names, *machine.passive_joint_names]
    assert slow[0].position[6:] == pytest.approx(machine.passive_positions(np.array(slow[0].position[:6])))
    assert topics.nanoseconds(slow[-1].header.stamp) - topics.nanoseconds(slow[0].header.stamp) > 0.1e9
