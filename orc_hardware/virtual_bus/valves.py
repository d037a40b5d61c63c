"""The emulated valves' electrical side, from a terminal's bits to the volts of the plant's spool."""

import math
import struct
from collections.abc import Sequence

from orc_hardware.ethercat.channels import ENABLE, RESET, Channel, Signal, find_control
from orc_hardware.virtual_bus.terminal import Terminal

COIL_LAG, COIL_STEPS = 0.005, 1024  # s, and the steps of the terminal's current loop; both assumed


class Output:
    """One channel of a terminal. Its error stays until it is acknowledged, if there is a bit for that."""

    def __init__(self, signal: Signal, period: float) -> None:
        self.signal, channel = signal, signal.channel
        self._enable, self._reset = find_control(channel, ENABLE), find_control(channel, RESET)
        self._share = 1 - math.exp(-period / COIL_LAG)
        self._flag = 1 << signal.fault_flags[0].bit if signal.fault_flags else 0
        self.broken = self._failed = self._was_reset = False
        self._current = 0.0  # in counts

    @property
    def flags(self) -> int:
        return self._flag * self._failed

    def step(self, terminals: Sequence[Terminal]) -> float:
        """What the wire carries, in the description's unit."""
        channel = self.signal.channel
        is_on = self._enable is None or bool(raw_of(self._enable, terminals))
        is_reset = self._reset is None or bool(raw_of(self._reset, terminals))
        acknowledged, self._was_reset = is_reset and not self._was_reset, is_reset and self._reset is not None
        self._failed = (self.broken and is_on) or (self._failed and not acknowledged)
        if self._failed or self.broken or not is_on:
            self._current = 0.0
            return 0.0
        raw = raw_of(channel, terminals)
        if self.signal.is_coil and not channel.floating:
            self._current += self._share * (max(raw, 0) - self._current)
            step = (channel.raw_limits[1] + 1) / COIL_STEPS
            raw = step * round(self._current / step)
        return (raw - channel.offset) / channel.factor


class Valve:
    def __init__(self, signal: Signal, period: float) -> None:
        self._signal, self.outputs = signal, [Output(each, period) for each in signal.outputs]

    def step(self, terminals: Sequence[Terminal], extras: dict[str, float]) -> float:
        valve, carried = self._signal, [each.step(terminals) for each in self.outputs]
        if valve.is_coil:
            opening = max(carried[0] - valve.offset, 0.0) - max(carried[1] - valve.offset, 0.0)
        else:
            opening = (
                carried[0] / (max(extras[valve.supply.name], 1e-3) if valve.supply else 1) - valve.offset
            )
        return opening / (valve.direction * valve.scale)


def raw_of(channel: Channel, terminals: Sequence[Terminal]) -> float:
    raw = terminals[channel.slave.position].outputs >> channel.bit & (1 << channel.bits) - 1
    if channel.floating:
        return struct.unpack("<f", raw.to_bytes(4, "little"))[0]
    return raw - (1 << channel.bits) if channel.signed and raw >> channel.bits - 1 else raw
