"""Slaves, and the places in their process data that the bus file's wires lead to."""

from dataclasses import dataclass
from pathlib import Path

from orc_description.errors import InputError, unknown_choice
from orc_hardware.ethercat.slave_file import INTEGER_TYPES, PlacedEntry, SlaveDescription

MAX_CHANNEL_BITS = 32


@dataclass(frozen=True, eq=False)
class Slave:
    position: int  # on the cable, from 0
    name: str
    path: Path
    description: SlaveDescription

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
    return [name for name in names if name.startswith(f"{channel.name}.")]


def _channel(slave: Slave, name: str, output: bool, placed: PlacedEntry) -> Channel:
    entry = placed.entry
    bit, bits, factor = placed.bit, entry.bits, entry.factor
    if entry.mask not in (None, 255) and entry.type not in INTEGER_TYPES:
        bit, bits = _masked(slave, name, placed, entry.mask)
        if bits > 1:  # the format leaves masked bits where they are in their byte
            factor *= 2.0 ** (-(bit % 8) if output else bit % 8)
    if bits > MAX_CHANNEL_BITS:
        raise InputError(f"{name} in {slave.path} has {bits} bits; expected at most {MAX_CHANNEL_BITS}")
    if factor == 0:
        raise InputError(f"{name} in {slave.path} has a factor of 0; expected any other number")
    return Channel(slave, name, output, bit, bits, entry.signed, factor, entry.offset)


def _masked(slave: Slave, name: str, placed: PlacedEntry, mask: int) -> tuple[int, int]:
    lowest, bits = (mask & -mask).bit_length() - 1, mask.bit_count()
    bit = placed.bit // 8 * 8 + lowest
    is_one_run = mask > 0 and mask >> lowest == (1 << bits) - 1
    if not (is_one_run and placed.bit <= bit and bit + bits <= placed.bit + placed.entry.bits):
        own = ((1 << placed.entry.bits) - 1) << placed.bit % 8 & 0xFF
        raise InputError(f"{name} in {slave.path} has the mask {mask}; expected adjacent bits within {own}")
    return bit, bits
