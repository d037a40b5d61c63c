"""Thins a signal for drawing without hiding a peak."""

import numpy as np

from orc_description.signals import Array


def decimate(times: Array, values: Array, buckets: int) -> tuple[Array, Array]:
    """The lowest and the highest sample of each of about `buckets` stretches, and both ends."""
    size = -(-len(values) // buckets)
    if size <= 2:
        return times, values
    whole = len(values) // size * size
    rows = [np.array([0, len(values) - 1])]
    for first, block in ((0, values[:whole].reshape(-1, size)), (whole, values[None, whole:])):
        if block.size:
            starts = first + size * np.arange(len(block))
            rows += [starts + block.argmin(axis=1), starts + block.argmax(axis=1)]
    kept = np.unique(np.concatenate(rows))
    return times[kept], values[kept]


def break_at(times: Array, values: Array, gaps: Array) -> tuple[Array, Array]:
    """Put a NaN at each of the times `gaps`, so that no line is drawn across them."""
    places = np.searchsorted(times, gaps)
    return np.insert(times, places, gaps), np.insert(values, places, np.nan)
