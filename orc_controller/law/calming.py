"""Standstill under the default law. Full gains would hunt in the gears' play and the valves' backlash."""

from orc_controller.law.filters import low_pass_share
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, kernel

CALMING_BANDWIDTH, WAKING_BANDWIDTH = 1.5, 30.0  # 1/s
BAND_GROWTH = 1.3  # each time that the error leaves the band on its other side, so that hunting ends
WIDEST_BAND = 4.0  # times the set one, and the gear's play on top
WAKING_BANDS = 3.0  # times the widest band; a larger error is a new load, and gets the full gains


@kernel
def update_calm(joint: Record, still: bool, error: float, dt: float) -> float:
    """Let `calm` go from 0 to 1 while the reference is still. Returns the error outside the rest band."""
    rest, least = joint.damper.rest, joint.gains.rest_band * abs(joint.lever)
    widest = WIDEST_BAND * least + joint.model.play
    if not still:
        rest.band, rest.side = least, 0.0
    elif abs(error) > rest.band and error * rest.side <= 0.0:
        rest.band, rest.side = clip(BAND_GROWTH * rest.band, least, widest), error
    if still and abs(error) < WAKING_BANDS * widest:
        rest.calm += low_pass_share(CALMING_BANDWIDTH, dt) * (1.0 - rest.calm)
    else:
        rest.calm -= low_pass_share(WAKING_BANDWIDTH, dt) * rest.calm
    rest.in_band = still and abs(error) < rest.band
    return error - rest.calm * clip(error, -rest.band, rest.band)
