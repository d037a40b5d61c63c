"""Above a few hertz, a hose's column of oil and the spool's lag shape the pressures: a balance of spectra."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft, rfftfreq

from orc_description.signals import Array
from orc_description.site import OIL_DENSITY
from orc_tuning.identification.chambers import Chambers
from orc_tuning.identification.excerpt import Excerpt, white_noise
from orc_tuning.identification.valves import ValveFlows

SEGMENT_TIME = 0.5  # s
LOWEST = 6.0  # Hz
HIGHEST = 0.15  # of the sample rate
MAINS, MAINS_WIDTH = np.array([50.0, 60.0]), 3.0  # Hz; their hum is on every pressure
LOUDNESS = 5.0  # over the noise; in quieter cells the voltage is mostly the controller's answer to that noise
CELLS_PER_FREQUENCY = 6
FEWEST_CELLS = 25
MODEL_ERROR = 0.15  # of a cell's amplitude, by which it is weighed together with the noise


def hose_inertance(values: Mapping[str, float], joint: str) -> float:
    """In Pa s^2/m^3."""
    return OIL_DENSITY * values[f"{joint}/hose_length"] / _section(values)


def hose_resonance(values: Mapping[str, float], joint: str, chamber_volume: float) -> float:
    """In Hz, of the column between the shut valve and the chamber."""
    at_valve = _section(values) * values[f"{joint}/hose_length"] / 2
    stiffness = values["bulk_modulus"] * (1 / at_valve + 1 / chamber_volume)
    return math.sqrt(stiffness / hose_inertance(values, joint)) / (2 * math.pi)


class HoseBalance:
    """The pressures' rates of rise in the loudest cells of a spectrogram, each over its expected error.

    Columns: the real parts in a and b, then the imaginary ones. `sound` marks the samples that may be used.
    """

    resolution = 0.1

    def __init__(
        self,
        joint: str,
        excerpt: Excerpt,
        valve: ValveFlows,
        chambers: Chambers,
        sound: NDArray[np.bool_],
        values: Mapping[str, float],
    ) -> None:
        self.joint, self.at_valve, self._valve, self._chambers = joint, True, valve, chambers
        self.names = [
            *(name for name in valve.names if name not in valve.zeros),
            *chambers.names,
            f"{joint}/hose_length",
        ]
        self.names += ["hose_bore", "hose_loss", "hose_damping"]
        length = max(round(SEGMENT_TIME / excerpt.period), 2)
        rows = np.arange(0, len(sound) - length, length // 2)[:, None] + np.arange(length)
        self._rows, self._taper = rows[sound[rows].all(axis=1)], np.hanning(length + 1)[:-1]
        frequencies = rfftfreq(length, excerpt.period)
        omega = 2 * math.pi * frequencies
        # What a central difference loses of each frequency.
        loss = np.sinc(2 * frequencies * excerpt.period).clip(min=0.1)

        rises = self._spectra(chambers.rises) / loss
        volumes = chambers.volumes[..., self._rows[:, length // 2]]
        fed = self._spectra(valve.sampled(values)) / chambers.compliance(values, volumes)[..., None]
        size = np.maximum(np.abs(rises), np.abs(fed)).mean(axis=0)
        noise = (white_noise(chambers.pressures[0]) + 1.0) * np.linalg.norm(self._taper) * omega
        wanted = (frequencies >= LOWEST) & (frequencies * excerpt.period <= HIGHEST)
        wanted &= np.abs(frequencies[:, None] - MAINS).min(axis=1) > MAINS_WIDTH
        rank = np.argsort(np.argsort(-size, axis=0), axis=0)
        segments, bins = np.nonzero(wanted & (size > LOUDNESS * noise) & (rank < CELLS_PER_FREQUENCY))

        self.time, self.frequencies = excerpt.time[self._rows[segments, length // 2]], frequencies[bins]
        self._weights = 1 / np.hypot(MODEL_ERROR * size[segments, bins], noise[bins])
        self.measured, self._volumes = self._columns(rises[:, segments, bins]), volumes[..., segments]
        used, places = np.unique(segments, return_inverse=True)
        self._rows = self._rows[used]
        self._swept = chambers.areas * self._spectra(excerpt.rate(chambers.piston))[places, bins] / loss[bins]
        self._wide_open = self._spectra(valve.wide_open)[:, places, bins]
        self._through_spool = lru_cache(8)(
            lambda *shape: self._spectra(valve.through_spool(*shape))[:, places, bins]
        )

    def predicted(self, values: Mapping[str, float]) -> Array:
        """Half of the hose's oil is taken to be at the valve, and the other half in the chamber."""
        ports = self._valve.into_ports(
            values, self._through_spool(*self._valve.shape(values)), self._wide_open
        )
        s, inertance = 2j * math.pi * self.frequencies, hose_inertance(values, self.joint)
        whole = self._chambers.compliance(values, self._volumes)
        near = np.minimum(
            _section(values) * values[f"{self.joint}/hose_length"] / 2 / values["bulk_modulus"], whole / 2
        )
        far = whole - near
        damping = 2 * values["hose_damping"] * np.sqrt(inertance * near * far / whole)
        impedance = inertance * (s + values["hose_loss"]) / (1 + damping * s)
        spread = 1 + near * s * impedance
        rise = (ports - spread * self._swept) / (far * spread + near)
        return self._columns(rise + self.at_valve * s * impedance * (far * rise + self._swept))

    def _spectra(self, values: Array) -> Array:
        return rfft(values[..., self._rows] * self._taper)

    def _columns(self, cells: Array) -> Array:
        return (np.concatenate([cells.real, cells.imag]) * self._weights).T


def _section(values: Mapping[str, float]) -> float:
    return math.pi / 4 * values["hose_bore"] ** 2
