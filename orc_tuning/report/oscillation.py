"""Finds a lasting oscillation in a joint's motion."""

from dataclasses import dataclass

import numpy as np

from orc_description.signals import Array

RATE = 200.0  # Hz, to which the signal is averaged
WINDOWS = (1.0, 3.0, 10.0)  # s; each finds what repeats at least FEWEST_CYCLES times in it
FEWEST_CYCLES = 4
PURITY = 0.6  # share of a window's variance that must lie at one frequency
STEADINESS = 0.6  # the weakest third of a window against the strongest; ringing dies away faster


@dataclass(frozen=True)
class Oscillation:
    time: float  # s, of the window in which it is largest
    frequency: float  # Hz
    amplitude: float  # rad


def find_oscillation(
    time: Array, position: Array, reference: Array | None, smallest: float, ripple: float, slowest: float
) -> Oscillation | None:
    """The largest oscillation over `smallest` rad and `slowest` Hz that the reference does not ask for.

    While the joint travels, it must also exceed `ripple` rad: seals that stick and slip always make some.
    """
    interval = float(np.median(np.diff(time[:10_000])))
    size = max(round(1 / (RATE * interval)), 1)
    wanted = np.zeros(len(position) // size) if reference is None else _averaged(reference, size)
    measured = _averaged(position, size)
    error = measured - wanted
    found = []
    for duration in WINDOWS:
        length = round(duration / (size * interval))
        if not 8 * FEWEST_CYCLES <= length <= len(error):
            continue
        starts = np.arange(0, len(error) - length + 1, length // 2)
        starts = starts[time[(starts + length) * size - 1] - time[starts * size] < 1.05 * duration]  # no gaps
        if not len(starts):
            continue
        errors, desired = (_detrended(signal, starts, length) for signal in (error, wanted))
        taper = np.hanning(length)
        power, desired_power = (np.abs(np.fft.rfft(rows * taper)) ** 2 for rows in (errors, desired))
        peak, rows = power.argmax(axis=1), np.arange(len(starts))
        around = sum(power[rows, np.clip(peak + side, 0, power.shape[1] - 1)] for side in (-1, 0, 1))
        thirds = np.stack([third.std(axis=1) for third in np.array_split(errors, 3, axis=1)])
        amplitude = np.sqrt(2.0) * errors.std(axis=1)
        travelling = np.abs(measured[starts + length - 1] - measured[starts]) > 3 * amplitude
        lasting = (
            (peak >= max(FEWEST_CYCLES, slowest * duration))
            & (around > PURITY * power.sum(axis=1))
            & (thirds.min(axis=0) > STEADINESS * thirds.max(axis=0))
            & (amplitude > np.where(travelling, max(ripple, smallest), smallest))
            & (power[rows, peak] > desired_power[rows, peak])
        )
        if duration == WINDOWS[0]:  # a short burst, as when a joint breaks away, is no limit cycle
            lasting &= np.convolve(lasting, np.ones(5), "full")[2:-2] >= 3
        if lasting.any():
            row = np.where(lasting, amplitude, 0.0).argmax()
            found.append(Oscillation(float(time[starts[row] * size]), peak[row] / duration, amplitude[row]))
    return max(found, key=lambda oscillation: oscillation.amplitude, default=None)


def _averaged(values: Array, size: int) -> Array:
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def _detrended(signal: Array, starts: np.ndarray, length: int) -> Array:
    """Windows of `signal`, each less its best cubic."""
    windows = np.lib.stride_tricks.sliding_window_view(signal, length)[starts]
    basis = np.linalg.qr(np.vander(np.linspace(-1.0, 1.0, length), 4))[0]
    return windows - windows @ basis @ basis.T
