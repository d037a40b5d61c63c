"""Checks incoming trajectories away from the cycle, and hands the sound ones to the pilot."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from orc_bringup.nodes import topics
from orc_bringup.nodes.goal_times import ClockStep, sent_at
from orc_bringup.nodes.goals import Mark
from orc_bringup.nodes.inbox import Inbox
from orc_bringup.nodes.streams import PATIENCE
from orc_controller.trajectory import CheckedTrajectory, JointPoints, check_trajectory
from orc_controller.trajectory.joining import check_or_slow
from orc_controller.trajectory.points import AT_REST
from orc_controller.trajectory.streams import LONGEST_PIECE, StreamFollowing
from orc_description.errors import InputError, OrcError, RunError
from orc_runtime.epochs import outdated
from orc_runtime.handover import Handover
from orc_runtime.pilot import Pilot
from orc_runtime.states import NANOSECONDS

MAX_BYTES = 4 * 2**20  # 20 000 points of six joints; with positions alone, they still fit a slot of the rings
MAX_RATE = 50  # trajectories a second
PIECE_BYTES = 2**15  # at most, in a piece of a stream
PIECE_INTERVAL, STREAM_GAP = 0.04, 0.25  # s between two pieces that are taken, and after which a stream ends


class TrajectoryIntake:
    def __init__(self, node: Any) -> None:
        self._node = node
        self._inbox = Inbox(node, JointTrajectory, "joint_trajectory", topics.GOALS, raw=True)
        self._active = node.create_publisher(JointTrajectory, "active_trajectory", topics.LATEST)
        self._arrivals = deque([-1.0] * MAX_RATE, maxlen=MAX_RATE)
        self._one_at_a_time = threading.Lock()
        self._following = StreamFollowing(node.machine, node.limits)
        self._piece: tuple[str, JointPoints, float] | None = None  # the newest that has not been taken
        self._short_at = self._piece_taken_at = self._stream_began = -math.inf
        self.clock_step = ClockStep()
        self.answered = ""  # the mark of the trajectory node's last trajectory that was accepted or refused

    def work(self) -> None:
        if (data := self._inbox.wait(PIECE_INTERVAL / 4 if self._piece else PATIENCE)) is not None:
            mark, sent = topics.header_of(data)[1], sent_at(self._inbox.info)
            if piece := self._piece_in(mark, data, sent):
                self._piece = mark, piece, sent
            else:
                self._piece = None
                self.submit(mark, data, sent)
        if self._piece and time.monotonic() - self._piece_taken_at >= PIECE_INTERVAL:
            newest, self._piece, self._piece_taken_at = self._piece, None, time.monotonic()
            with self._answering(newest[0]):
                self._follow_stream(*newest)

    def submit(self, mark: str, data: bytes, sent: float) -> None:
        """`data` is a serialised JointTrajectory, and `sent` a steady time. Answers on goal_status."""
        with self._answering(mark):
            self._start(mark, data, sent)

    @contextmanager
    def _answering(self, mark: str) -> Iterator[None]:
        with self._one_at_a_time:
            try:
                yield
            except OrcError as error:
                self._node.refusals.append({"goal": mark, "state": "refused", "reason": str(error)})
            if Mark.parse(mark).planner:
                self.answered = mark

    def _piece_in(self, mark: str, data: bytes, sent: float) -> JointPoints | None:
        """A short trajectory is a piece of a stream if it ends in motion, or closely follows another."""
        if len(data) <= PIECE_BYTES and not Mark.parse(mark).planner:
            with suppress(InputError):  # it is refused as a whole trajectory
                points = JointPoints.from_message(deserialize_message(data, JointTrajectory))
                if points.times[-1] <= LONGEST_PIECE:
                    goes_on, self._short_at = sent - self._short_at <= STREAM_GAP, sent
                    self._stream_began = self._stream_began if goes_on else sent
                    moving = points.velocities is not None and abs(points.velocities[-1]).max() > AT_REST
                    return points if goes_on or moving else None
        return None

    def _follow_stream(self, mark: str, piece: JointPoints, sent: float) -> None:
        status = self._node.pilot.call(Pilot.status)
        if not status.engaged:
            raise RunError(f"the machine is {status.machine_state}")
        if self._stream_began < status.epoch.since:
            raise RunError(
                f"the stream began before the last arming or cancel; pause it for {STREAM_GAP:g} s"
            )
        if time.monotonic() - sent > STREAM_GAP:
            raise InputError(f"this piece of a stream took over {STREAM_GAP:g} s to arrive")
        self._hand_over(self._following.move_toward(piece, status.reference), mark, 0, status.epoch.name)

    def _start(self, mark: str, data: bytes, sent: float) -> None:
        node, now = self._node, time.monotonic()
        if now - self._arrivals[0] < 1.0:
            raise InputError(f"more than the limit of {MAX_RATE} trajectories a second are arriving")
        self._arrivals.append(now)
        if len(data) > MAX_BYTES:
            raise InputError(
                f"the trajectory takes {len(data) / 2**20:.1f} MB, above the limit of {MAX_BYTES >> 20} MB"
            )
        if not node.active:
            raise RunError("the controller is not active")
        message = deserialize_message(data, JointTrajectory)
        points, stamp = JointPoints.from_message(message), topics.nanoseconds(message.header.stamp)
        status = node.pilot.call(Pilot.status)
        planned = Mark.parse(mark)
        epoch = status.epoch.name
        if (planned.epoch or status.engaged) and not status.epoch.owns(planned.epoch, sent):
            node.refusals.append({"goal": mark, "state": "aborted", "reason": outdated(status.epoch.cause)})
            return
        if stamp:
            self.clock_step.require_none(status.stamp)
        reference = status.reference if status.engaged else None
        delay = (stamp - status.stamp) / NANOSECONDS if stamp else 0.0
        if planned.planner or planned.continues:
            checked = check_trajectory(node.machine, points, reference, delay, planned.continues, node.limits)
        else:
            checked = check_or_slow(node.machine, points, reference, delay, node.limits)
        if self._hand_over(checked, mark, stamp, epoch):
            self._active.publish(data)

    def _hand_over(self, checked: CheckedTrajectory, mark: str, stamp: int, epoch: str) -> bool:
        pilot, trajectory = self._node.pilot, checked.trajectory
        trajectory.pack(self._node.slots[pilot.call(Handover.free_slot)])
        return bool(
            pilot.call(Handover.follow, len(trajectory.times), trajectory.continues, mark, stamp, epoch)
        )
