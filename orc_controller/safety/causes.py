"""Why the supervisor stops."""

from enum import Enum
from typing import NamedTuple


class Cause(Enum):
    """The value is how the reason begins."""

    EMERGENCY_STOP = "emergency stop"
    HARDWARE_FAULT = "hardware fault"
    LOST_FRAMES = "lost frames"
    OVERRUNS = "repeated overruns"
    STALE_COMMAND = "stale command"
    INVALID_COMMAND = "invalid command"
    SENSOR_RANGE = "sensor out of range"
    SENSOR_JUMP = "sensor jump"
    SENSOR_FROZEN = "sensor frozen"
    OIL_MISMATCH = "oil mismatch"
    PRESSURE_MISMATCH = "pressure mismatch"
    LOAD_MISMATCH = "load mismatch"
    LOW_SUPPLY = "low supply pressure"
    OVERPRESSURE = "overpressure"
    OVERSPEED = "overspeed"
    FOLLOWING_ERROR = "following error"
    OSCILLATION = "oscillation"
    JOINT_LIMIT = "joint limit"
    WALL = "virtual wall"
    OVERLOAD = "overload"
    REQUESTED = "stop requested"


class Finding(NamedTuple):
    """What a check has found wrong."""

    cause: Cause
    detail: str

    def __str__(self) -> str:
        return f"{self.cause.value}: {self.detail}"
