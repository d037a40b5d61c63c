"""Watches the joint angles: their range, their steps, their speed, and that they answer the valves."""

import math
from collections import deque

from orc_controller.safety.bounds import FLICKER, JointBounds
from orc_controller.safety.causes import Cause, Finding

SPEED_WINDOW = 0.02  # s; long enough that a knock in the gears is no overspeed


class EncoderWatch:
    def __init__(self, joints: list[JointBounds], sample_time: float) -> None:
        self._joints = joints
        self._sample_time = sample_time
        self._window = max(round(SPEED_WINDOW / sample_time), 2)
        self._history: deque[tuple[float, list[float]]] = deque(maxlen=self._window)
        self._flickers = [(FLICKER + 0.5) * joint.count for joint in joints]
        # Of each joint, since it last did more than flicker:
        self._places = [math.inf] * len(joints)  # rad, where it was then
        self._speeds = [0.0] * len(joints)  # rad/s, how fast it was then
        self._still = [0] * len(joints)  # cycles
        self._stall = [0.0] * len(joints)  # V cycles of opening

    def check(
        self,
        now: float,
        angles: list[float],
        sent: deque[list[float]],
        closed_loop: bool,
        pressures: list[float] | None = None,
    ) -> Finding | None:
        """`now` is in sample periods, and `sent` holds the voltages that led to this sample, newest first.

        `pressures`, of every a, every b, supply and return, are given where the pump may have to rise first.
        """
        history = self._history
        if not history:
            history.append((now - 1, angles))
        (first_time, first), (last_time, last) = history[0], history[-1]
        history.append((now, angles))
        step_time = (now - last_time) * self._sample_time
        span = max(now - first_time, self._window) * self._sample_time

        places, still = self._places, self._still
        for index, joint in enumerate(self._joints):
            angle = angles[index]
            # Written so that NaN fails too.
            if not joint.lowest_reading <= angle <= joint.highest_reading:
                history.clear()
                return Finding(
                    Cause.SENSOR_RANGE,
                    f"the encoder of {joint.name} reads {angle:.4g} {joint.unit}, expected "
                    f"{joint.lowest_reading:.4g} to {joint.highest_reading:.4g}; is it zeroed?",
                )
            if abs(step := angle - last[index]) > joint.max_jump + joint.max_speed * step_time:
                history.clear()
                return Finding(
                    Cause.SENSOR_JUMP, f"the encoder of {joint.name} stepped {step:.4g} {joint.unit}"
                )
            if abs(angle - places[index]) > self._flickers[index]:
                speed = self._speeds[index] = (abs(angle - first[index]) - joint.count) / span
                places[index], still[index], self._stall[index] = angle, 0, 0.0
                if speed > joint.max_speed:
                    return Finding(
                        Cause.OVERSPEED,
                        f"{joint.name} moves at {speed:.3g} {joint.unit}/s, limit {joint.max_speed:.3g}",
                    )
                continue
            still[index] += 1
            voltage = sent[joint.lag_cycles][index]
            if pressures and pressures[-2] < pressures[index if voltage > 0 else len(angles) + index]:
                continue  # no oil can flow in yet
            is_open = abs(voltage) > joint.open_voltage
            if is_open and self._is_stuck(index, sent, closed_loop):
                self._stall[index] = 0.0  # with the valves shut, nothing can tell whether it has recovered
                return Finding(
                    Cause.SENSOR_FROZEN,
                    f"the encoder of {joint.name} stands still although its valve is open; or the "
                    "joint is blocked, or the valve does not respond",
                )
        return None

    def _is_stuck(self, index: int, sent: deque[list[float]], closed_loop: bool) -> bool:
        """Of a joint that shows no motion while its valve is open."""
        joint, still = self._joints[index], self._still[index]
        voltage = sent[joint.lag_cycles][index]
        if still > joint.lag_cycles:  # until then, what was sent may have made the last motion
            # Signed, because a valve that dithers passes no oil on balance.
            self._stall[index] += joint.moving_opening(voltage, closed_loop)
        unseen_speed = 3 * self._flickers[index] / (self._window * self._sample_time)
        stopped_dead = (
            still == self._window
            and self._speeds[index] > joint.max_dead_stop + unseen_speed
            # A valve that shut or turned back meanwhile, as in a sweep, can halt the light end of a jib.
            and all(row[index] * voltage > joint.open_voltage * abs(voltage) for row in sent)
        )
        return stopped_dead or abs(self._stall[index]) > joint.max_stall
