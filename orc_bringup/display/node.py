"""The display node: what robot_state_publisher and RViz need, at a rate that they can take."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from orc_bringup.display.live import LiveFeed
from orc_bringup.display.snapshot import PLANNED_COLOUR, Snapshot, reach_of, thinned_rows
from orc_bringup.display.walls import WALL_COLOUR, WALL_OPACITY, Slab, slabs_of
from orc_bringup.nodes import conversions, parameters, topics
from orc_bringup.nodes.base import Interval, OrcNode
from orc_bringup.nodes.running import run
from orc_bringup.settings import NodeSettings
from orc_description.settings import setting
from orc_description.signals import Array

SLOW_INTERVAL = 0.25  # s between paths and markers, which are large
PATH_POINTS = 400  # a Path costs about 30 us a point in Python


class DisplaySettings(NodeSettings):
    frame_prefix: str = setting("", meaning="What robot_state_publisher puts before the links' names.")
    rate: float = setting(25.0, unit="Hz", low=1, high=50, meaning="The most display/joint_states a second.")


class DisplayNode(OrcNode):
    """Joints carry their sample's stamp. Until a sample comes, a parked pose carries the node's own time."""

    def __init__(self) -> None:
        super().__init__("display")
        settings = parameters.declare_settings(self, DisplaySettings)
        self.set_up(settings)
        self._frame = settings.frame_prefix + self.machine.base_link
        self._reach = reach_of(self.machine)
        self._feed = LiveFeed(self, self.machine)
        self._fast, self._slow = Interval(1 / settings.rate), Interval(SLOW_INTERVAL)
        self._joints = self.create_publisher(JointState, "display/joint_states", 1)
        self._planned, self._actual = (
            self.create_publisher(Path, f"display/{name}_path", topics.LATEST)
            for name in ("planned", "actual")
        )
        self._markers = self.create_publisher(MarkerArray, "display/markers", topics.LATEST)
        self._drawn: Snapshot | None = None
        self._stamp = -1
        self._setpoints: list[Any] = []
        self._walls: list[Any] = []

    def tick(self) -> None:
        if not self._fast.due():
            return
        machine, snapshot = self.machine, self._feed.poll()
        joints = JointState(
            name=[*machine.joint_names, *machine.passive_joint_names],
            position=[*snapshot.position.tolist(), *machine.passive_positions(snapshot.position).tolist()],
        )
        stamp = self.get_clock().now().nanoseconds if snapshot.stamp is None else snapshot.stamp
        if stamp != self._stamp:
            topics.set_time(joints.header.stamp, stamp)
            self._joints.publish(joints)
        self._stamp = stamp
        if self._slow.due():
            self._draw(snapshot)

    def _draw(self, snapshot: Snapshot) -> None:
        drawn, self._drawn = self._drawn, snapshot
        if drawn is None or drawn.plan is not snapshot.plan:
            self._planned.publish(self._path(snapshot.plan.path))
            self._setpoints = self._setpoint_markers(snapshot.plan.setpoints)
        if drawn is None or drawn.actual_path is not snapshot.actual_path:
            self._actual.publish(self._path(snapshot.actual_path))
        if drawn is None or drawn.walls is not snapshot.walls:
            self._walls = [
                self._wall_marker(*each) for each in enumerate(slabs_of(snapshot.walls, self._reach))
            ]
        status = self._marker("status", 0, Marker.TEXT_VIEW_FACING, snapshot.health.value, 0.035)
        status.pose.position.z = self._reach
        error = snapshot.tool_error(self.machine)
        status.text = snapshot.status + (f"\ntool error {1e3 * error:.1f} mm" if np.isfinite(error) else "")
        self._markers.publish(
            MarkerArray(markers=[Marker(action=Marker.DELETEALL), *self._walls, *self._setpoints, status])
        )

    def _path(self, points: Array) -> Any:
        """A zero stamp makes RViz use the latest transform."""
        path = Path(header=Header(frame_id=self._frame))
        for point in points[thinned_rows(len(points), PATH_POINTS)].tolist():
            path.poses.append(pose := PoseStamped(header=path.header))
            pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = point
        return path

    def _setpoint_markers(self, poses: Array) -> list[Any]:
        markers = []
        for number, pose in enumerate(conversions.pose_array(poses, self._frame).poses, 1):
            ball = self._marker("setpoints", number, Marker.SPHERE, PLANNED_COLOUR, 0.012)
            label = self._marker("labels", number, Marker.TEXT_VIEW_FACING, PLANNED_COLOUR, 0.025)
            ball.pose, label.text = pose, str(number)
            at, above = pose.position, label.pose.position
            above.x, above.y, above.z = at.x, at.y, at.z + label.scale.z
            markers += [ball, label]
        return markers

    def _wall_marker(self, number: int, slab: Slab) -> Any:
        marker = self._marker("walls", number, Marker.CUBE, WALL_COLOUR, 0.0)
        marker.pose, marker.color.a = (
            conversions.pose_array(slab.pose[None], self._frame).poses[0],
            WALL_OPACITY,
        )
        marker.scale.x, marker.scale.y, marker.scale.z = slab.size.tolist()
        return marker

    def _marker(
        self, group: str, number: int, kind: int, colour: tuple[int, ...], share_of_reach: float
    ) -> Any:
        red, green, blue = (channel / 255 for channel in colour)
        marker = Marker(ns=group, id=number, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=1.0))
        marker.header.frame_id = self._frame
        marker.scale.z = share_of_reach * self._reach
        if kind != Marker.TEXT_VIEW_FACING:  # of a text, RViz takes scale.x as the width of a space
            marker.scale.x = marker.scale.y = marker.scale.z
        return marker


def _nodes() -> Iterator[OrcNode]:
    yield DisplayNode()


def main() -> None:
    run(_nodes)


if __name__ == "__main__":
    main()
