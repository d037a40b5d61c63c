"""Input shaping: a move is sent in parts, so timed that their swings of a hanging load cancel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orc_description.hanging import swing_rates
from orc_description.machine import Machine
from orc_description.signals import Array

# Of the slowest and the fastest swing. A load in the grapple and a yielding arm both slow the swing.
SLOWEST, FASTEST = 0.86, 0.98


@dataclass(frozen=True, eq=False)
class Shaper:
    """Equal parts of a move start after these delays, in s."""

    delays: Array

    @property
    def length(self) -> float:
        return float(self.delays.max())


@lru_cache(maxsize=8)
def shaper_for(machine: Machine) -> Shaper | None:
    """Two pairs of parts, each half a period apart. It cancels two frequencies, and nearly all between."""
    if not (rates := swing_rates(machine)):
        return None
    slow, fast = np.round(np.pi / np.array([SLOWEST * min(rates), FASTEST * max(rates)]), 2)
    return Shaper(np.array([0.0, fast, slow, slow + fast]))
