"""Play in a gear shows as a piston that the oil moves while the encoder stands, and the other way round."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.signals import Array
from orc_description.site import gear_play
from orc_tuning.identification.excerpt import Excerpt
from orc_tuning.identification.kernels import between_flanks

SMOOTHING = 0.012  # s, against the pressures' noise and hum
CROSSING_TIME = 0.4  # s, within which a piston goes from flank to flank
OFTEN = 0.95  # the quantile of the spans of that time that is taken to hold a whole crossing
NO_PLAY = math.radians(0.03)  # less than this is not told from the model's errors
FIRM_LOAD = 0.005  # of the most that the piston can push, which keeps it on one flank


def measure_play(joint: Joint, excerpt: Excerpt, lead_speed: Array) -> float:
    """In rad from flank to flank; zero where there is no gear."""
    if not gear_play(joint):
        return 0.0
    lead = np.cumsum(gaussian_filter1d(lead_speed, SMOOTHING / excerpt.period)) * excerpt.period
    length = max(round(CROSSING_TIME / excerpt.period), 2)
    spans = np.ptp(sliding_window_view(lead, length)[:: max(length // 4, 1)], axis=1)
    return float(np.quantile(spans, OFTEN)) / _ratio(joint)


def piston_lead(joint: Joint, excerpt: Excerpt, lead_speed: Array, play: float) -> Array:
    """How far the piston is ahead of its gear in each sample, in m."""
    if not gear_play(joint) or play < NO_PLAY:
        return np.zeros(len(lead_speed))
    travel = gaussian_filter1d(lead_speed, SMOOTHING / excerpt.period) * excerpt.period
    return between_flanks(travel, _ratio(joint) * play / 2)


def on_a_flank(machine: Machine, joint: Joint, excerpt: Excerpt, load: Array) -> NDArray[np.bool_]:
    """The samples in which the gear's `load`, given for each window, holds the piston."""
    slack = np.abs(load) < FIRM_LOAD * joint.cylinder.area_a * machine.oil.supply_pressure
    return excerpt.windows.T @ slack.astype(float) == 0


def _ratio(joint: Joint) -> float:
    return abs(float(joint.lever(np.array(joint.middle))))
