"""The 1 kHz topics: rows of the rings go out, and in a split loop commands come in."""

import math
import os
import select
import time
from collections import deque
from typing import Any

import numpy as np
from rosgraph_msgs.msg import Clock

from orc_bags.topics import pressure_names
from orc_bringup.nodes import topics
from orc_bringup.nodes.inbox import Pairs
from orc_bringup.nodes.topics import Channels, JointStateStream
from orc_description.errors import InputError
from orc_description.signals import Array
from orc_runtime import states
from orc_runtime.children import Children
from orc_runtime.cycle import Cycle
from orc_runtime.rings import Rows

BATCH_TIME = 0.005  # s between two looks at the rings of a composed loop
PATIENCE = 0.1  # s, after which a thread looks whether it is to end
COMPANION_TIME = 0.02  # s
VELOCITY_TIME = 0.02  # s, over which the speeds in joint_states are averaged


class SampleStream:
    """Publishes joint_states and pressures, and a simulation's clock."""

    def __init__(self, node: Any, children: Children, simulated: bool) -> None:
        self._machine = machine = node.machine
        self._children, self._ring, self._read = children, children.rings.samples, 0
        names = [*machine.joint_names, *machine.passive_joint_names]
        self._joints = JointStateStream(node, "joint_states", names, "position", "velocity")
        self._pressures = JointStateStream(node, "pressures", pressure_names(machine.joint_names), "effort")
        self._clock = node.create_publisher(Clock, "clock", topics.GOALS) if simulated else None
        self._now = Clock()
        self._span = max(round(VELOCITY_TIME / machine.sensors.sample_time), 2)  # samples
        self._recent: deque[tuple[int, Array]] = deque(maxlen=self._span)

    def observe(self) -> None:
        time.sleep(BATCH_TIME)
        rows, self._read = self._ring.since(self._read)
        self._publish(rows[-topics.STREAM.depth :], self._joints.heard or self._pressures.heard)

    def relay(self) -> None:
        """Publish each sample at once. One that is announced again is published again."""
        if select.select([self._children.sampled], [], [], PATIENCE)[0]:
            os.eventfd_read(self._children.sampled)
            rows, self._read = self._ring.since(min(self._read, self._ring.count - 1))
            self._publish(rows[-topics.STREAM.depth :], True)

    def _publish(self, rows: Rows, heard: bool) -> None:
        if not len(rows):
            return
        if heard:
            count = len(self._machine.joints)
            angles, pressures = self._joints.values["position"], self._pressures.values["effort"]
            passives = self._machine.passive_positions(rows["position"])
            if self._machine.sway_sensors and np.isfinite(rows["sway"]).all():
                passives[:, -len(self._machine.hanging) :] = rows["sway"]
            for row, passive in zip(rows.tolist(), passives, strict=True):
                stamp, state, angles[:count], pressures[:count], pressures[count:-2], *pressures[-2:] = row[
                    :-3
                ]
                angles[count:] = passive
                self._note_velocities(stamp, angles)
                self._joints.send(stamp)
                self._pressures.send(stamp, state.decode())
        if self._clock:
            topics.set_time(self._now.clock, int(rows["stamp"][-1]))
            self._clock.publish(self._now)

    def _note_velocities(self, stamp: int, angles: Array) -> None:
        recent = self._recent
        if recent and not 0 <= stamp - recent[-1][0] < states.NANOSECONDS // 2:
            recent.clear()
        if not recent or stamp > recent[-1][0]:
            then, before = recent[0] if recent else (stamp - 1, angles)
            self._joints.values["velocity"][:] = (angles - before) * (states.NANOSECONDS / (stamp - then))
            recent.append((stamp, angles.copy()))


class StepStream:
    """Publishes joint_reference and valve_commands."""

    def __init__(self, node: Any) -> None:
        names = node.machine.joint_names
        self._reference = JointStateStream(node, "joint_reference", names, "position", "velocity", "effort")
        self._commands = JointStateStream(node, "valve_commands", names, "effort")
        self._read = 0

    def send(
        self, stamp: int, kind: str, position: Array, velocity: Array, acceleration: Array, voltage: Array
    ) -> None:
        values = self._reference.values
        values["position"][:], values["velocity"][:], values["effort"][:] = position, velocity, acceleration
        self._commands.values["effort"][:] = voltage
        self.send_again(stamp, kind)

    def send_again(self, stamp: int, kind: str) -> None:
        self._reference.send(stamp)
        self._commands.send(stamp, kind)

    def observe(self, children: Children) -> None:
        time.sleep(BATCH_TIME)
        rows, self._read = children.rings.steps.since(self._read)
        if len(rows) and (self._reference.heard or self._commands.heard):
            for stamp, period, *arrays in rows[-topics.STREAM.depth :].tolist():
                self.send(stamp, states.step_kind(period), *arrays)


class CommandStream:
    """Hands valve_commands, each with its joint_reference, to the cycle of a split loop."""

    def __init__(self, node: Any, children: Children) -> None:
        self._node, self._children = node, children
        self._pairs = Pairs(node, "valve_commands", "joint_reference")
        names = node.machine.joint_names
        self._voltages, self._motion = Channels("valve_commands", names), Channels("joint_reference", names)
        self._zeros = np.zeros(len(names))
        self._sample_time = node.machine.sensors.sample_time
        self._last_stamp = -1
        self.heard_at = -math.inf  # s on the steady clock, when a controller last answered

    def relay(self) -> None:
        if (command := self._pairs.next(PATIENCE)) is not None:
            try:
                self._take(command)
            except InputError as error:
                self._node.warn_seldom(f"refused: {error}")

    def _take(self, command: Any) -> None:
        stamp, kind = topics.nanoseconds(command.header.stamp), command.header.frame_id
        ours = kind.startswith((states.STEP, states.IDLE, states.FAULT))
        reference = self._pairs.companion(stamp, COMPANION_TIME if ours else 0.0)
        if kind.startswith(states.FAULT):
            self._children.hardware.post(Cycle.stop_if_armed, kind.removeprefix(states.FAULT)[:500], stamp)
            return
        if ours and reference is None:
            return
        voltage = self._voltages.pick(command, "effort")
        self.heard_at = time.monotonic()
        if kind == states.IDLE or stamp == self._last_stamp:
            return
        if reference is None:  # open loop, which the supervisor holds to the jog voltage
            period, motion = math.nan, [self._zeros] * 3
        else:
            period = states.step_period(kind) or self._sample_time
            motion = [self._motion.pick(reference, "position")]
            for field in ("velocity", "effort"):
                motion.append(
                    self._motion.pick(reference, field) if getattr(reference, field) else self._zeros
                )
        self._last_stamp = stamp
        self._children.rings.steps.append(stamp, period, *motion, voltage)
        os.eventfd_write(self._children.answered, 1)
