"""From a valve's recorded voltage and pressures to the flow through its four notches, sample by sample."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.signal import cont2discrete, lfilter

from orc_description.circuits import holding_opening, inlet_root, outlet_root
from orc_description.circuits.notch import notch_root
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.excerpt import Excerpt
from orc_tuning.identification.kernels import through_valve
from orc_tuning.identification.unknowns import GAPS, HOLDING, NOTCHES


class ValveFlows:
    """Arrays have a row for each of NOTCHES. The flows are linear in the coefficients and the leakage,
    but for the share that a counterbalance valve holds back."""

    def __init__(self, machine: Machine, excerpt: Excerpt, index: int) -> None:
        joint = machine.joints[index]
        self._valve, self._period, self._idle = joint.valve, excerpt.period, excerpt.idle
        self._shape = [f"{joint.name}/{name}" for name in (*GAPS, "flow_exponent", "spool_frequency")]
        self._shape.append("command_delay")
        self._linear = [f"{joint.name}/{name}" for name in (*NOTCHES, "neutral_leakage")]
        self._circuit, self._held_sides = (
            joint.circuit,
            [side for side in (0, 1) if getattr(joint.circuit, HOLDING[side])],
        )
        for side in self._held_sides:
            self._shape += [f"{joint.name}/{HOLDING[side]}", self._linear[2 * side + 1]]
        self.zeros = [f"{joint.name}/zero_a", f"{joint.name}/zero_b", "supply_zero", "return_zero"]
        self.names = list(dict.fromkeys(self._shape + self._linear + self.zeros))

        limit = joint.valve.voltage_limit
        self._read = [excerpt.pressure_a[:, index], excerpt.pressure_b[:, index]]
        self._read += [excerpt.supply_pressure, excerpt.return_pressure]
        self._drops, self._spool = lru_cache(2)(self._find_drops), lru_cache(2)(self._move_spool)
        self.wide_open = self._drops(0.0, 0.0, 0.0, 0.0)[0].copy()
        self.wide_open[[2 * side + 1 for side in self._held_sides]] = 0.0  # nothing leaks past one
        self._voltage = excerpt.voltage[:, index].clip(-limit, limit)
        # To hold a slow log's voltage until its next row already delays it by this much.
        self._held = (excerpt.period - machine.sensors.sample_time) / 2
        self.through_spool = lru_cache(2)(self._through_spool)

    def shape(self, values: Mapping[str, float]) -> tuple[float, ...]:
        """The arguments of `through_spool`."""
        return tuple(values[name] for name in self.zeros + self._shape)

    def into_ports(self, values: Mapping[str, float], through_spool: Array, wide_open: Array) -> Array:
        """Rows for a and b, in m^3/s, from the same linear transform of these two."""
        supply_a, a_return, supply_b, b_return, gap = (values[name] for name in self._linear)
        flows = through_spool + gap * wide_open
        return np.stack(
            [supply_a * flows[0] - a_return * flows[1], supply_b * flows[2] - b_return * flows[3]]
        )

    def sampled(self, values: Mapping[str, float]) -> Array:
        return self.into_ports(values, self.through_spool(*self.shape(values)), self.wide_open)

    def _find_drops(self, *zeros: float) -> tuple[Array, tuple[Array, Array, Array]]:
        """Each notch's flow for a coefficient of one when wide open; and the pressures of a, b and tank."""
        a, b, supply, tank = (read - zero for read, zero in zip(self._read, zeros, strict=True))
        fed_a, fed_b = (inlet_root(self._circuit, supply, port) for port in (a, b))
        roots = np.stack([fed_a, notch_root(a - tank), fed_b, notch_root(b - tank)])
        return self._valve.voltage_limit * roots, (a, b, tank)

    def _move_spool(
        self, positive: float, negative: float, play: float, exponent: float, frequency: float, delay: float
    ) -> tuple[Array, Array]:
        """Its opening forward, and backward."""
        target = (
            through_valve(self._voltage, self._idle, positive, negative, play) / self._valve.voltage_limit
        )
        lag = _spool_lag(frequency, self._valve.spool_damping, self._period)
        # The offset keeps the filter's state off denormal numbers, which are very slow.
        spool = _delayed(lfilter(*lag, target + 1e-30), (delay - self._held) / self._period)
        opening = np.abs(spool) ** exponent
        return (forward := opening * (spool > 0)), opening - forward

    def _through_spool(self, *shape: float) -> Array:
        (roots, pressures), (forward, backward) = self._drops(*shape[:4]), self._spool(*shape[4:10])
        flows, holding = np.empty_like(roots), shape[10:]
        np.multiply(forward, roots[::3], out=flows[::3])
        np.multiply(backward, roots[1:3], out=flows[1:3])
        circuit, limit, tank = self._circuit, self._valve.voltage_limit, pressures[2]
        for side, opens_at, coefficient in zip(self._held_sides, holding[::2], holding[1::2], strict=True):
            own, other = pressures[side], pressures[1 - side]
            kept = math.exp(-self._period / circuit.holding_lag)
            held_open = lfilter(
                [1 - kept], [1, -kept], holding_opening(circuit, opens_at, own, other, tank) + 1e-30
            )
            volts = limit * (forward if side else backward)
            flows[2 * side + 1] = volts * outlet_root(
                circuit, opens_at, held_open, coefficient * volts, own - tank
            )
        return flows


@lru_cache(64)
def _spool_lag(frequency: float, damping: float, period: float) -> tuple[Array, Array]:
    omega = 2 * math.pi * frequency
    numerator, denominator, _ = cont2discrete(
        ([omega**2], [1.0, 2 * damping * omega, omega**2]), period, "zoh"
    )
    return numerator[0], denominator


def _delayed(signal: Array, samples: float) -> Array:
    """By Catmull-Rom interpolation, which is smooth in the delay also at whole samples. From -1 up."""
    whole, t = divmod(samples + 1, 1.0)
    taps = (
        np.array([-t * (1 - t) ** 2, 2 - 5 * t**2 + 3 * t**3, t + 4 * t**2 - 3 * t**3, -(t**2) * (1 - t)]) / 2
    )
    return np.concatenate([np.zeros(int(whole)), np.convolve(signal, taps)])[2 : len(signal) + 2]
