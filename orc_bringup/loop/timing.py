"""Sums up the loop's timing from the rings."""

import numpy as np

from orc_bringup.loop.rings import Rings


def loop_timing(rings: Rings, sample_time: float, window: float) -> dict[str, float]:
    """Totals since the start, and times in seconds over the last `window` seconds of cycles."""
    count = max(round(window / sample_time), 1)
    beats, ages = rings.beats.last(count), rings.outputs.last(count)["age"]
    if not len(beats):
        return {}
    figures = {
        "cycles": rings.outputs.count,
        "overruns": int(beats["overruns"][-1]),
        "missed": int(beats["missed"][-1]),
        "window_cycles": len(beats),
        "window_overruns": int(beats["overruns"][-1] - beats["overruns"][0]),
    }
    series = {"jitter": np.abs(beats["interval"] - sample_time), "work": beats["work"]}
    if (ages >= 0).any():
        series["command_age"] = ages[ages >= 0] * sample_time
    spread = {
        f"{name}_{label}": float(value)
        for name, values in series.items()
        for label, value in zip(("median", "p99", "max"), np.quantile(values, (0.5, 0.99, 1.0)), strict=True)
    }
    return {**figures, **spread}
