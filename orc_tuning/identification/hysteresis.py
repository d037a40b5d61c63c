"""The two parts of the model that remember, and so are stepped sample by sample."""

import math

import numpy as np
from numpy.typing import NDArray

from orc_description.compiled import entry_kernel
from orc_description.signals import Array


@entry_kernel
def through_valve(
    voltage: Array, idle: NDArray[np.bool_], positive: float, negative: float, play: float
) -> Array:
    """The deadzone, then the backlash. An idle valve is taken to be centred."""
    output, held = np.empty(len(voltage)), 0.0
    for k in range(len(voltage)):
        passed = max(voltage[k] - positive, 0.0) + min(voltage[k] + negative, 0.0)
        output[k] = held = 0.0 if idle[k] else min(max(held, passed - play), passed + play)
    return output


@entry_kernel
def bristle_deflection(travel: Array, level: Array) -> Array:
    """LuGre's z under the `travel` of each sample, where sliding settles it at `level`; all in one unit."""
    deflection, state = np.empty(len(travel)), 0.0
    for k in range(len(travel)):
        target = math.copysign(level[k], travel[k])
        after = target + (state - target) * math.exp(-abs(travel[k]) / level[k])
        deflection[k], state = 0.5 * (state + after), after
    return deflection
