"""Watches the joint angles: their range, their steps, their speed, and that they answer the valves."""

from collections import deque

from orc_controller.safety.bounds import JointBounds
from orc_controller.safety.causes import Cause, Fault

SPEED_WINDOW = 20  # samples; long enough that one count or a knock in the gears is no overspeed


class EncoderWatch:
    def __init__(self, joints: list[JointBounds], sample_time: float) -> None:
        self._joints = joints
        self._sample_time = sample_time
        self._history: deque[tuple[float, list[float]]] = deque(maxlen=SPEED_WINDOW)
        self._stall = [0.0] * len(joints)  # V cycles of opening since the last count

    def check(self, now: float, angles: list[float], sent: list[float]) -> Fault | None:
        """`now` is in sample periods, and `sent` holds the voltages that led to this sample."""
        history = self._history
        if not history:
            history.append((now - 1, angles))
        (first_time, first), (last_time, last) = history[0], history[-1]
        history.append((now, angles))
        step_time = (now - last_time) * self._sample_time
        span = max(now - first_time, SPEED_WINDOW) * self._sample_time

        stall = self._stall
        for index, joint in enumerate(self._joints):
            angle = angles[index]
            # Written so that NaN fails too.
            if not joint.lowest_reading <= angle <= joint.highest_reading:
                history.clear()
                return Fault(
                    Cause.SENSOR_RANGE,
                    f"the encoder of {joint.name} reads {angle:.4g} rad, expected "
                    f"{joint.lowest_reading:.4g} to {joint.highest_reading:.4g}; is it zeroed?",
                )
            step = angle - last[index]
            if step:
                stall[index] = 0.0
                if abs(step) > joint.max_jump + joint.max_speed * step_time:
                    history.clear()
                    return Fault(Cause.SENSOR_JUMP, f"the encoder of {joint.name} stepped {step:.4g} rad")
                speed = abs(angle - first[index]) / span
                if speed > joint.max_speed:
                    return Fault(
                        Cause.OVERSPEED,
                        f"{joint.name} moves at {speed:.3g} rad/s, limit {joint.max_speed:.3g}",
                    )
            elif abs(voltage := sent[index]) > joint.open_voltage:
                # Signed, because a valve that dithers passes no oil on balance.
                stall[index] += voltage - (joint.open_voltage if voltage > 0 else -joint.open_voltage)
                if abs(stall[index]) > joint.max_stall:
                    stall[index] = 0.0  # with the valves shut, nothing can tell whether it has recovered
                    return Fault(
                        Cause.SENSOR_FROZEN,
                        f"the encoder of {joint.name} gives no counts although its valve is open; or the "
                        "joint is blocked, or the valve does not respond",
                    )
        return None
