"""Slaves, and the places in their process data that the bus file's wires lead to."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from orc_description.errors import InputError, unknown_choice
from orc_description.lengths import LengthCurve
from orc_hardware.ethercat import beckhoff
from orc_hardware.ethercat.positions import Geometry
from orc_hardware.ethercat.slave_file import (
    INTEGER_TYPES,
    LARGEST_FLOAT,
    PlacedEntry,
    SlaveDescription,
    raw_range,
)

MAX_CHANNEL_BITS = 32
TOGGLE, ENABLE, RESET = "toggle", "enable", "reset"  # as in `<channel>.toggle`
LIVE_ZERO = 0.1  # of the counts; 4 mA is 0.25


@dataclass(frozen=True, eq=False)
class Slave:
    position: int  # on the cable, from 0
    name: str
    path: Path
    description: SlaveDescription
    pin: dict[str, int] = field(default_factory=dict)  # the alias and serial that it must have

    def __str__(self) -> str:
        return f"{self.name} (position {self.position})"


@dataclass(frozen=True)
class Channel:
    """A run of bits in one slave. Inputs read factor * raw + offset; outputs send factor * value + offset."""

    slave: Slave
    name: str
    output: bool
    bit: int  # from the start of the slave's inputs or outputs
    bits: int
    signed: bool
    factor: float
    offset: float
    index: int  # of its object
    floating: bool = False

    @property
    def raw_limits(self) -> tuple[float, float]:
        """The counts that mean something. Below 4 mA, or on a 0-10 V output, negative ones do not."""
        if self.floating:
            return -LARGEST_FLOAT, LARGEST_FLOAT
        low, high = raw_range(self.bits, self.signed)
        zero = -self.offset if self.output else self.offset / self.factor  # counts from 0 mA to raw 0
        unipolar = self.output and beckhoff.is_unipolar_output(self.slave.description)
        return 0 if unipolar or zero > LIVE_ZERO * high else low, high

    def __str__(self) -> str:
        return f"{self.name} of {self.slave}"

    def overlaps(self, other: "Channel") -> bool:
        same_data = self.slave is other.slave and self.output == other.output
        return same_data and self.bit < other.bit + other.bits and other.bit < self.bit + self.bits


@dataclass(frozen=True)
class Signal:
    """A sensor or a valve. Angle or pressure = direction * scale * reading + offset.

    For a valve, output = direction * scale * volts + offset.
    """

    name: str  # such as "lift/position", "lift/pressure_a", "supply" or "lift/voltage"
    channel: Channel
    scale: float
    offset: float
    direction: int = 1
    counts: int = 0  # after which an encoder's raw value wraps
    fault_flags: tuple[Channel, ...] = ()
    toggle: Channel | None = None  # changes with each update of a sensor's value
    safe_output: tuple[int, int] | None = None  # the object that a valve gets without a master
    geometry: Geometry | None = None  # of a position sensor that does not measure its joint directly
    limits: tuple[float, float] = (-math.inf, math.inf)  # of an extra channel
    unit: str = ""  # likewise
    negative_coil: "Signal | None" = None  # of a valve; each coil then takes one sign of the volts
    is_coil: bool = False
    supply: "Signal | None" = None  # of a valve whose scale and offset are shares of this channel

    @property
    def outputs(self) -> "tuple[Signal, ...]":
        """A valve's one output, or its two coils."""
        return (self, self.negative_coil) if self.negative_coil else (self,)

    @property
    def curve(self) -> LengthCurve | None:
        """Of a position sensor that measures a length."""
        return self.geometry.curve if self.geometry else None

    @property
    def is_inclinometer(self) -> bool:
        return self.geometry is not None and self.geometry.curve is None

    @property
    def has_limits(self) -> bool:
        return any(map(math.isfinite, self.limits))

    @property
    def shut(self) -> float:
        """The counts that shut a valve; where they follow its supply, at the middle of that one's limits."""
        share = sum(self.supply.limits) / 2 if self.supply else 0.0 if self.is_coil else 1.0
        return self.channel.factor * self.offset * share + self.channel.offset

    @property
    def gain(self) -> float:
        """SI units for one count of a sensor; counts for one volt of a valve."""
        return self.direction * self.scale * self.channel.factor

    @property
    def bias(self) -> float:
        """A sensor's value at zero counts; a valve's counts at zero volts."""
        if self.channel.output:
            return self.channel.factor * self.offset + self.channel.offset
        return self.direction * self.scale * self.channel.offset + self.offset

    @property
    def span(self) -> float:
        """The angle after which an encoder's reading repeats; 0 for other signals."""
        return self.counts * abs(self.gain)


def find_channel(slave: Slave, name: str, output: bool) -> Channel:
    entries = [placed for placed in slave.description.entries(output) if placed.entry.index]
    found = [placed for placed in entries if name == placed.name or name.lower() == placed.object_name]
    kind = "output" if output else "input"
    if not entries:
        raise InputError(f"{slave.name} has no {kind}s in {slave.path}")
    if not found:
        names = [placed.name for placed in entries if placed.name] or [e.object_name for e in entries]
        raise InputError(unknown_choice(f"{kind} of {slave.name}", name, names))
    if len(found) > 1:
        raise InputError(f"{slave.path} has {len(found)} {kind}s called {name!r}; expected one")
    return _channel(slave, name, output, found[0])


def flag_names(channel: Channel) -> list[str]:
    names = (placed.name or "" for placed in channel.slave.description.entries(output=False))
    return [name for name in names if name.startswith(f"{channel.name}.") and name != _toggle_name(channel)]


def find_control(channel: Channel, role: str) -> Channel | None:
    """The output `<channel>.enable` or `<channel>.reset`, if the description has it."""
    name = f"{channel.name}.{role}"
    if not any(placed.name == name for placed in channel.slave.description.entries(output=True)):
        return None
    return _one_bit(find_channel(channel.slave, name, output=True))


def find_toggle(channel: Channel) -> Channel | None:
    """The input `<channel>.toggle`, else the bit that Beckhoff puts just before the value."""
    description, name = channel.slave.description, _toggle_name(channel)
    entries = list(description.entries(output=False))
    if any(placed.name == name for placed in entries):
        return _one_bit(find_channel(channel.slave, name, output=False))
    if beckhoff.kind_of(description) in (beckhoff.Kind.ANALOG_INPUT, beckhoff.Kind.SSI_INPUT):
        for placed in entries:
            entry = placed.entry
            is_toggle = beckhoff.status_bit(entry.index, entry.sub_index) == beckhoff.TOGGLE
            if is_toggle and (placed.bit, entry.bits) == (channel.bit - 1, 1):
                return Channel(channel.slave, name, False, placed.bit, 1, False, 1.0, 0.0, entry.index)
    return None


def _one_bit(channel: Channel) -> Channel:
    if channel.bits != 1:
        raise InputError(f"{channel} has {channel.bits} bits; expected one")
    return channel


def _toggle_name(channel: Channel) -> str:
    return f"{channel.name}.{TOGGLE}"


def _channel(slave: Slave, name: str, output: bool, placed: PlacedEntry) -> Channel:
    entry = placed.entry
    bit, bits, factor = placed.bit, entry.bits, entry.factor
    if entry.mask not in (None, 255) and entry.type not in INTEGER_TYPES and not entry.floating:
        bit, bits = _masked(slave, name, placed, entry.mask)
        if bits > 1:  # the format leaves masked bits where they are in their byte
            factor *= 2.0 ** (-(bit % 8) if output else bit % 8)
    if bits > MAX_CHANNEL_BITS:
        raise InputError(f"{name} in {slave.path} has {bits} bits; expected at most {MAX_CHANNEL_BITS}")
    if factor == 0:
        raise InputError(f"{name} in {slave.path} has a factor of 0; expected any other number")
    return Channel(
        slave, name, output, bit, bits, entry.signed, factor, entry.offset, entry.index, entry.floating
    )


def _masked(slave: Slave, name: str, placed: PlacedEntry, mask: int) -> tuple[int, int]:
    lowest, bits = (mask & -mask).bit_length() - 1, mask.bit_count()
    bit = placed.bit // 8 * 8 + lowest
    is_one_run = mask > 0 and mask >> lowest == (1 << bits) - 1
    if not (is_one_run and placed.bit <= bit and bit + bits <= placed.bit + placed.entry.bits):
        own = ((1 << placed.entry.bits) - 1) << placed.bit % 8 & 0xFF
        raise InputError(f"{name} in {slave.path} has the mask {mask}; expected adjacent bits within {own}")
    return bit, bits
