"""The oil that passes a valve must move the piston, be compressed or leak: one balance for each chamber.

Averaged over a window, the balance is an integral: it needs no speed, no friction and no masses.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.signal import cont2discrete, lfilter

from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.excerpt import Excerpt
from orc_tuning.identification.hysteresis import through_valve
from orc_tuning.identification.unknowns import GAPS, NOTCHES, OIL_SHAPE

# In supply pressures: outside these, a chamber may be cavitating or its relief valve open.
LOWEST_PRESSURE, HIGHEST_PRESSURE = 0.015, 1.1


def working_pressure(machine: Machine) -> float:
    """Where the bulk modulus is quoted."""
    return (machine.oil.supply_pressure + machine.oil.return_pressure) / 2


class FlowBalance:
    """In m^3/s, with a row for each window and a column for each chamber."""

    def __init__(self, machine: Machine, excerpt: Excerpt, index: int) -> None:
        joint = machine.joints[index]
        self.joint, cylinder, valve = joint.name, joint.cylinder, joint.valve
        self._own = [f"{joint.name}/{name}" for name in (*GAPS, *NOTCHES, "leakage", "volume_share")]
        self.names = [*self._own, "command_delay", "bulk_modulus", *OIL_SHAPE]

        a, b = pressures = np.stack([excerpt.pressure_a[:, index], excerpt.pressure_b[:, index]])
        lowest, highest = np.sort(pressures, axis=0) / machine.oil.supply_pressure
        usable = excerpt.untouched_by((lowest < LOWEST_PRESSURE) | (highest > HIGHEST_PRESSURE))
        self._windows = windows = excerpt.windows[usable]
        self.time, self._period, self._idle = excerpt.window_time[usable], excerpt.period, excerpt.idle

        piston = machine.piston_positions(excerpt.position)[:, index]
        self.measured = np.outer(windows @ excerpt.rate(piston), [cylinder.area_a, -cylinder.area_b])
        compliance = (cylinder.dead_volume + cylinder.area_a * cylinder.stroke / 2) / machine.oil.bulk_modulus
        trickle = 1e-4 * valve.flow_supply_a * math.sqrt(machine.oil.supply_pressure)
        self.resolution = math.hypot(compliance * excerpt.noise_in_rate(a), trickle)
        self._across = np.outer(windows @ (a - b), [1.0, -1.0])
        rises = [_compliance_shapes(p / working_pressure(machine)) * excerpt.rate(p)[:, None] for p in (a, b)]
        swept = cylinder.area_a * piston, cylinder.area_b * (cylinder.stroke - piston)
        self._dead = np.stack([cylinder.dead_volume * (windows @ rise) for rise in rises], axis=1)
        self._swept = np.stack(
            [windows @ (v[:, None] * rise) for v, rise in zip(swept, rises, strict=True)], axis=1
        )

        supply, tank = excerpt.supply_pressure, excerpt.return_pressure
        drops = np.stack([supply - a, a - tank, supply - b, b - tank])
        self._roots = np.sign(drops) * np.sqrt(np.abs(drops))
        self._voltage = excerpt.voltage[:, index].clip(-valve.voltage_limit, valve.voltage_limit)
        omega = 2 * math.pi * valve.spool_frequency
        lag = [omega**2], [1.0, 2 * valve.spool_damping * omega, omega**2]
        self._spool = cont2discrete(lag, excerpt.period, "zoh")[:2]
        self._notch_flows = lru_cache(8)(self._flows_per_coefficient)  # most unknowns leave it as it is

    def predicted(self, values: Mapping[str, float]) -> Array:
        """The flow that is left to move the piston."""
        positive, negative, play, *notches, leakage, volume_share = (values[name] for name in self._own)
        flows = self._notch_flows(positive, negative, play, values["command_delay"]) * notches
        shape = np.array([1.0, *(values[name] for name in OIL_SHAPE)])
        compression = (volume_share * self._dead + self._swept) @ shape / values["bulk_modulus"]
        return flows[:, 0::2] - flows[:, 1::2] - compression - leakage * self._across

    def _flows_per_coefficient(self, positive: float, negative: float, play: float, delay: float) -> Array:
        target = through_valve(self._voltage, self._idle, positive, negative, play)
        # The offset keeps the filter's state off denormal numbers, which are very slow.
        opening = _delayed(lfilter(self._spool[0][0], self._spool[1], target + 1e-30), delay / self._period)
        forward, backward = opening.clip(min=0), (-opening).clip(min=0)
        sides = forward, backward, backward, forward
        return np.column_stack(
            [self._windows @ (side * root) for side, root in zip(sides, self._roots, strict=True)]
        )


def _compliance_shapes(pressure: Array) -> Array:
    """1/beta(p) is a sum of these, for p in working pressures. All but the first are zero at 1."""
    pressure = pressure.clip(min=0)
    steep, broad = np.exp(-5 * pressure) - math.exp(-5), 0.3 / (pressure + 0.3) - 0.3 / 1.3
    return np.column_stack([np.ones_like(pressure), steep, broad, 0.2 * (1 - pressure)])


def _delayed(signal: Array, samples: float) -> Array:
    """By Catmull-Rom interpolation, which is smooth in the delay also at whole samples."""
    whole, t = divmod(samples, 1.0)
    taps = (
        np.array([-t * (1 - t) ** 2, 2 - 5 * t**2 + 3 * t**3, t + 4 * t**2 - 3 * t**3, -(t**2) * (1 - t)]) / 2
    )
    return np.concatenate([np.zeros(int(whole)), np.convolve(signal, taps)])[1 : len(signal) + 1]
