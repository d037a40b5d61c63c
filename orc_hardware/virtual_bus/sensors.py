"""The emulated sensors, from what they measure to a terminal's bits. Shares no conversion with the master."""

import math
import struct
from collections.abc import Callable

import numpy as np

from orc_description.kinematics import link_frames
from orc_description.lengths import wire_length
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.ethercat.channels import Signal

INCLINOMETER_LAG = 0.02  # s; assumed, of one that a gyroscope steadies


class Sensor:
    def __init__(self, signal: Signal, source: int, beyond_range: float) -> None:
        channel = signal.channel
        self.position, self.beyond_range, self._own_source = channel.slave.position, beyond_range, source
        self._bit, self._mask, self._counts = channel.bit, (1 << channel.bits) - 1, signal.counts
        (self._low, self._high), self._floating = channel.raw_limits, channel.floating
        # The inverse of: value = direction * scale * (factor * raw + channel.offset) + offset.
        self._slope = 1 / (signal.direction * signal.scale * channel.factor)
        self._intercept = -signal.offset * self._slope - channel.offset / channel.factor
        flags = {flag.name.rpartition(".")[2]: 1 << flag.bit for flag in signal.fault_flags}
        self._overrange = flags.pop("overrange", 0)
        self._error = next(iter(flags.values()), 0)
        # As on Beckhoff's analog inputs, the bit of a broken wire also rises at each end of the range.
        self._beyond = flags.get("broken_wire", 0) | flags.get("error", 0)
        self.value = 0.0
        self.repair()

    def repair(self) -> None:
        self.source, self.sign, self.shift, self.broken = self._own_source, 1.0, 0.0, False
        self.stuck: float | None = None

    def bits(self, values: list[float]) -> int:
        """Its share of the terminal's inputs."""
        if self.broken:
            return self._error
        self.value = self.sign * values[self.source] + self.shift if self.stuck is None else self.stuck
        reading = self._slope * self.value + self._intercept
        if self._floating:
            return int.from_bytes(struct.pack("<f", reading), "little") << self._bit
        raw = round(reading)
        if self._counts:
            return raw % self._counts << self._bit
        flags = self._overrange | self._beyond if raw > self._high else self._beyond * (raw < self._low)
        return (int(min(max(raw, self._low), self._high)) & self._mask) << self._bit | flags


class Inclinometers:
    """Each reads how far its link has turned from the zero pose, about its joint's axis, and lags."""

    def __init__(self, machine: Machine, indices: list[int]) -> None:
        self._joints, self._indices = machine.joints[: indices[-1] + 1], indices
        self._share = 1 - math.exp(-machine.sensors.sample_time / INCLINOMETER_LAG)
        self._at_zero = self._upward(np.zeros(len(self._joints)))[0]
        self._read: Array | None = None

    def read(self, q: Array, tilt: float) -> Array:
        """Those of the joints, then the carrier's. It is tilted about the axis of the first."""
        upward, axes = self._upward(q)
        turned = [
            math.atan2(np.cross(now, zero) @ self._joints[index].axis, now @ zero) + tilt * (axis @ axes[0])
            for index, zero, now, axis in zip(self._indices, self._at_zero, upward, axes, strict=True)
        ]
        angles = np.array([*turned, tilt])
        if self._read is None:
            self._read = angles
        self._read = self._read + self._share * ((angles - self._read + math.pi) % math.tau - math.pi)
        return self._read

    def _upward(self, q: Array) -> tuple[list[Array], list[Array]]:
        """The vertical in each link's frame, and its joint's axis in the base's."""
        rotations = [rotation for rotation, _ in link_frames(self._joints, q)]
        return (
            [rotations[index][2] for index in self._indices],
            [rotations[index] @ self._joints[index].axis for index in self._indices],
        )


def length_of(machine: Machine, index: int, signal: Signal) -> Callable[[Array], Array] | None:
    """From a joint's position to the length that its sensor measures, if it measures one."""
    joint, geometry = machine.joints[index], signal.geometry
    if geometry is None or geometry.curve is None:
        return None
    ends = geometry.ends
    return (lambda q: wire_length(joint, ends, q)) if ends else joint.piston_position
