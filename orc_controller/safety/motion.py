"""Keeps an armed machine near its reference and inside its joint limits."""

import math

from orc_controller.safety.bounds import JointBounds
from orc_controller.safety.causes import Cause, Finding


class TravelWatch:
    """Stops a joint that goes past a limit. One that was armed out there may come back, and only that."""

    def __init__(self, joints: list[JointBounds], angles_when_armed: list[float]) -> None:
        self._joints = joints
        self._least_excess = [
            max(joint.lower - angle, angle - joint.upper, 0.0)
            for joint, angle in zip(joints, angles_when_armed, strict=True)
        ]

    def check(self, angles: list[float]) -> Finding | None:
        least_excess = self._least_excess
        for index, joint in enumerate(self._joints):
            angle = angles[index]
            if joint.lower <= angle <= joint.upper:
                least_excess[index] = 0.0
                continue
            excess = max(joint.lower - angle, angle - joint.upper)
            if excess > least_excess[index] + joint.overtravel:
                return Finding(
                    Cause.JOINT_LIMIT,
                    f"{joint.name} is at {angle:.4f} {joint.unit}, "
                    f"outside {joint.lower:g} to {joint.upper:g}",
                )
            least_excess[index] = min(least_excess[index], excess)
        return None


def check_following(joints: list[JointBounds], angles: list[float], reference: list[float]) -> Finding | None:
    for index, joint in enumerate(joints):
        error = angles[index] - reference[index]
        # Written so that NaN fails too.
        if not abs(error) <= joint.max_following_error:
            return Finding(
                Cause.FOLLOWING_ERROR,
                f"{joint.name} is {error:.4g} {joint.unit} from its reference, "
                f"limit {joint.max_following_error:.4g}",
            )
    return None


def limit_voltages(
    joints: list[JointBounds], angles: list[float], command: list[float], open_loop: bool
) -> list[float]:
    """Cut each voltage to the valve's limit or the jog limit, and to what can still brake before a limit."""
    voltages = command.copy()
    for index, joint in enumerate(joints):
        voltage, most = command[index], joint.jog_voltage if open_loop else joint.voltage_limit
        rising = voltage * joint.direction > 0.0
        room = joint.upper - angles[index] if rising else angles[index] - joint.lower
        if room < joint.slow_distance:
            speed = joint.max_speed * room / joint.slow_distance
            most = min(most, joint.voltage_for(speed * joint.volts_per_speed[rising])) if room > 0 else 0.0
        if abs(voltage) > most:
            voltages[index] = math.copysign(most, voltage)
    return voltages
