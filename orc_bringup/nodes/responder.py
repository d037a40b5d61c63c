"""The controller's half of a split loop: answers each sample on a thread of its own."""

import threading
import time
from collections import deque
from typing import Any

import numpy as np

from orc_bags.topics import pressure_names
from orc_bringup.nodes import topics
from orc_bringup.nodes.inbox import Pairs
from orc_bringup.nodes.streams import COMPANION_TIME, PATIENCE, StepStream
from orc_bringup.nodes.topics import Channels
from orc_description.errors import InputError
from orc_description.signals import Measurement
from orc_runtime import Pilot, states
from orc_runtime.handover import Handover
from orc_runtime.remote import Arguments, Request, Result, handlers_of
from orc_runtime.rings import SLOT_BYTES
from orc_runtime.states import NANOSECONDS, Event

IDLE_INTERVAL = 0.02  # s between the answers that only show that the controller is there


class Responder:
    """Offers `call` and `events` as a Remote does, so that the node is the same in both loops."""

    def __init__(self, node: Any, steps: StepStream, timeout: float) -> None:
        self._node, self._steps, self._timeout = node, steps, timeout
        self._events: deque[Event] = deque()
        self._pilot, self._lock = Pilot(self._events.append), threading.Lock()
        self.slots = np.empty((2, SLOT_BYTES // 8))
        self._requests = handlers_of(self._pilot, Handover(self._pilot, self.slots))
        self._pairs = Pairs(node, "pressures", "joint_states")
        names = node.machine.joint_names
        self._angles = Channels("joint_states", names, ignored=None)  # a robot may have other joints too
        self._pressures = Channels("pressures", pressure_names(names))
        sensed = node.machine.sway_sensors
        self._sway = Channels("joint_states", sensed, ignored=None) if sensed else None
        self._zeros = np.zeros(len(names))
        self._sent: tuple[int, str] = (-NANOSECONDS, states.IDLE)
        self._heard_at = time.monotonic()
        self.fault_sent = threading.Event()

    def call(
        self, method: Request[Arguments, Result], *arguments: Arguments.args, **keywords: Arguments.kwargs
    ) -> Result:
        with self._lock:
            return self._requests[method.__qualname__](*arguments, **keywords)

    def events(self) -> list[Event]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def respond(self) -> None:
        pressures = self._pairs.next(PATIENCE)
        if pressures is not None:
            stamp = topics.nanoseconds(pressures.header.stamp)
            if (joints := self._pairs.companion(stamp, COMPANION_TIME)) is not None:
                try:
                    self._answer(stamp, pressures.header.frame_id, self._measurement(joints, pressures))
                    self._heard_at = time.monotonic()
                except InputError as error:
                    self._node.warn_seldom(f"refused: {error}")
        if time.monotonic() - self._heard_at > self._timeout:
            self.call(Pilot.fail, f"the controller got no sample for {self._timeout:g} s")

    def _measurement(self, joints: Any, pressures: Any) -> Measurement:
        values, count = self._pressures.pick(pressures, "effort"), len(self._zeros)
        angles = self._angles.pick(joints, "position")
        sway = self._sway.pick(joints, "position") if self._sway else None
        return Measurement(angles, values[:count], values[count:-2], values.item(-2), values.item(-1), sway)

    def _answer(self, stamp: int, state: str, measurement: Measurement) -> None:
        with self._lock:
            step = self._pilot.update(stamp, state, measurement)
            fault, enabled = self._pilot.fault, self._pilot.enabled
        zeros, last_stamp, last_kind = self._zeros, *self._sent
        if step:
            motion = step.reference.position, step.reference.velocity, step.reference.acceleration
            self._send(stamp, states.step_kind(step.period), *motion, step.voltage)
        if fault:
            self._send(stamp, states.FAULT + fault, measurement.position, zeros, zeros, zeros)
            self.fault_sent.set()
        elif step or not enabled:
            return
        elif stamp == last_stamp and last_kind != states.IDLE:
            self._steps.send_again(stamp, last_kind)
        elif not 0 < stamp - last_stamp < IDLE_INTERVAL * NANOSECONDS:
            self._send(stamp, states.IDLE, measurement.position, zeros, zeros, zeros)

    def _send(self, stamp: int, kind: str, *arrays: Any) -> None:
        self._steps.send(stamp, kind, *arrays)
        self._sent = (stamp, kind)
