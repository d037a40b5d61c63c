"""The signals that pass between a machine and its controller: float64, SI, in joint order."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


@dataclass(slots=True)
class Measurement:
    """One sample of the sensors."""

    position: Array  # rad
    pressure_a: Array  # Pa
    pressure_b: Array  # Pa
    supply_pressure: float  # Pa
    return_pressure: float  # Pa
    sway: Array | None = None  # rad, of the free joints, if they have sensors


@dataclass(slots=True)
class Reference:
    """The desired joint motion at one instant."""

    position: Array  # rad
    velocity: Array  # rad/s
    acceleration: Array  # rad/s^2


@dataclass(slots=True)
class HardwareStatus:
    """What a back end knows about its last sample, besides the values."""

    fresh: bool = True  # False when the frame was lost and the sample is the previous one
    emergency_stop: bool = False
    fault: str | None = None  # the device and the cause, while the back end has an error
