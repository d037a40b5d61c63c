"""What the user can do in the browser: move through a recording, or drag a simulated crane's target."""

from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np
from viser.transforms import SO3

from orc_bringup.display.readouts import error_chart, notice
from orc_bringup.display.recorded import RecordedFeed
from orc_bringup.display.scene import Scene
from orc_description.errors import InputError
from orc_description.rotations import axis_and_angle
from orc_description.signals import Array

if TYPE_CHECKING:
    from orc_bringup.display.live import LiveFeed  # needs ROS, which a recording does not

SPEEDS = ("0.1", "0.25", "1", "4", "16")
CHART_SPANS = 180
TARGET_SIZE = 0.14  # of the machine's reach
STEERING_WAYS = {"out": (1, 0, 0), "in": (-1, 0, 0), "left": (0, 1, 0), "right": (0, -1, 0)}
STEERING_WAYS |= {"up": (0, 0, 1), "down": (0, 0, -1)}
HOLDING_RATE = 20.0  # Hz, at which the browser tells that a button is still held
FIGURES_INTERVAL = 0.2  # s; live figures that change faster cannot be read


class Playback:
    """A time slider over a recording."""

    def __init__(self, scene: Scene, feed: RecordedFeed, start: float | None = None) -> None:
        """Plays from the beginning, or stands still at `start`."""
        self._scene, self._feed = scene, feed
        gui, end = scene.server.gui, max(round(feed.duration, 3), 0.001)
        self._errors, self._chart, self._end = feed.largest_errors(CHART_SPANS), gui.add_html(""), end
        self._slider: Any = gui.add_slider("time, s", 0.0, end, 0.001, min(start or 0.0, end), marks=())
        self._playing: Any = gui.add_checkbox("play", start is None)
        self._speed = gui.add_dropdown("speed", SPEEDS, initial_value="1")
        self._slider.on_update(self._pause)
        self._shown: float | None = None

    def tick(self, elapsed: float) -> None:
        if self._playing.value:
            later = self._slider.value + elapsed * float(self._speed.value)
            self._slider.value = round(later, 3) if later <= self._feed.duration else 0.0
        if (time := self._slider.value) != self._shown:
            self._shown = time
            self._scene.show(self._feed.at(time))
            self._chart.content = error_chart(self._errors, time / self._end)

    async def _pause(self, event: Any) -> None:
        if event.client is not None:  # a hand on the slider, not our own playing
            self._playing.value = False


class SteeringPad:
    """Buttons that steer the tool for as long as they are held."""

    def __init__(self, gui: Any) -> None:
        self.folder = gui.add_folder("Steer the tool", visible=False, expand_by_default=False)
        self._held: deque[Array] = deque(maxlen=1)  # from the server's thread to ours
        with self.folder:
            self._speed = gui.add_slider("m/s", 0.05, 1.0, 0.05, 0.3)
            for label, way in STEERING_WAYS.items():
                gui.add_button(label).on_hold(
                    lambda _, way=way: self._held.append(np.array(way)), HOLDING_RATE
                )

    def twist(self) -> list[float] | None:
        return (self._speed.value * self._held.pop()).tolist() if self._held else None


class LiveControls:
    """Follows a running system. The target exists only while its hardware says that it is simulated."""

    def __init__(self, scene: Scene, feed: "LiveFeed") -> None:
        self._scene, self._feed = scene, feed
        self._notice = scene.server.gui.add_html("")
        self._pad = SteeringPad(scene.server.gui)
        self._target = scene.server.scene.add_transform_controls(
            "/target", scale=TARGET_SIZE * scene.size, disable_sliders=True, depth_test=False, visible=False
        )
        self._target.on_drag_start(self._grab)
        self._target.on_drag_end(self._drop)
        self._held, self._figures_age = False, FIGURES_INTERVAL
        self._tool = np.eye(4)
        self._dropped: deque[Array] = deque(maxlen=1)  # from the server's thread to ours

    def tick(self, elapsed: float) -> None:
        feed = self._feed
        figures = self._figures_age >= FIGURES_INTERVAL
        self._figures_age = 0.0 if figures else self._figures_age + elapsed
        self._scene.show(feed.poll(), figures)
        if self._dropped:
            try:
                feed.send_goal(self._within_reach(self._dropped.pop()))
            except InputError as error:
                feed.goal_status = f"Not sent: {error}."
        if twist := self._pad.twist():
            feed.steer(twist, "boom")
        self._target.visible = self._pad.folder.visible = simulated = feed.offer_goals()
        if not self._held:
            # The arrows stay level and upright; the rings turn the tool from how it is now.
            self._tool = feed.machine.tool_pose(self._scene.position)
            self._target.position, self._target.wxyz = self._tool[:3, 3], (1.0, 0.0, 0.0, 0.0)
        hint = "Drag the target and let go to move the crane." if simulated else "Watching only."
        self._notice.content = notice(feed.goal_status or hint)

    def _within_reach(self, pose: Array) -> Array:
        """A chain of fewer than six joints takes the target's position, and its pitch if it can."""
        machine, q = self._feed.machine, self._scene.position
        if len(machine.joints) >= 6:
            return pose
        pitch = None
        if len(machine.joints) > 3 and not machine.hanging:
            left = np.cross([0.0, 0.0, 1.0], self._tool[:3, 3])
            axis, angle = axis_and_angle(pose[:3, :3] @ self._tool[:3, :3].T)
            pitch = float(
                machine.tool_pitch(q) + angle * axis @ left / max(float(np.linalg.norm(left)), 1e-9)
            )
        return machine.tool_pose(machine.inverse_kinematics(pose[:3, 3], q, pitch))

    async def _grab(self, _: Any) -> None:
        self._held = True

    async def _drop(self, _: Any) -> None:
        pose = np.eye(4)
        pose[:3, :3] = SO3(self._target.wxyz).normalize().as_matrix() @ self._tool[:3, :3]
        pose[:3, 3] = self._target.position
        self._dropped.append(pose)
        self._held = False
