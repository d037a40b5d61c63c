"""What an emulated terminal does to its values, by the settings that it holds.

The wiring deals in the counts that the description means. A channel whose settings differ from those that
the description means, its own or else the factory's, turns them into other counts. The objects and their
factory values are listed apart from the master's, so that one that it forgets shows.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from orc_hardware.ethercat.beckhoff import Kind, kind_of
from orc_hardware.ethercat.channels import Channel
from orc_hardware.ethercat.slave_file import SlaveDescription
from orc_hardware.virtual_bus.coe import Key, ObjectDictionary

Values = dict[str, int]  # a channel's settings by name

_SCALING = {"scaled": (0x01, 1, 0), "presentation": (0x02, 1, 0), "offset": (0x11, 2, 0)}
_SCALING["gain"] = (0x12, 4, 0x10000)
# Sub-index in 0x80n0, bytes, and factory value.
_OBJECTS = {
    Kind.ANALOG_OUTPUT: _SCALING
    | {
        "watchdog": (0x05, 1, 0),
        "user_calibrated": (0x07, 1, 0),
        "vendor_calibrated": (0x08, 1, 1),
        "default": (0x13, 2, 0),
        "ramp": (0x14, 2, 0xFFFF),
        "user_offset": (0x15, 2, 0),
    },
    Kind.ANALOG_INPUT: _SCALING
    | {
        "siemens_bits": (0x05, 1, 0),
        "filtered": (0x06, 1, 0),
        "user_calibrated": (0x0A, 1, 0),
        "vendor_calibrated": (0x0B, 1, 1),
        "user_offset": (0x17, 2, 0),
    },
    Kind.SSI_INPUT: {
        "no_frame_error": (0x01, 1, 0),
        "power_failure_bit": (0x02, 1, 0),
        "gray": (0x06, 1, 1),
        "frame_type": (0x0F, 1, 0),
        "frame_size": (0x11, 2, 25),
        "data_length": (0x12, 2, 24),
    },
    Kind.COIL_OUTPUT: {
        "dithered": (0x03, 1, 0),
        "inverted": (0x04, 1, 0),
        "watchdog": (0x05, 1, 0),
        "offset": (0x0B, 2, 0),
        "gain": (0x0C, 4, 0x10000),
        "default": (0x0D, 2, 0),
        "ramp": (0x0E, 2, 0xFFFF),
        "percent": (0x10, 1, 100),
    },
}
BOX, INPUT_TYPES = 0x4052, 0xF800  # an EP box's inputs can be set to a voltage or a current
CURRENT_INPUTS = {1: 0.0, 2: 4.0}  # by input type, the mA at zero counts
UNSIGNED, SIGN_AND_SIZE, ABSOLUTE = 1, 2, 3  # presentations
RAMP, HOLD = 1, 2  # what an output does without a master, if not go to its default
TOP = 32767
POWER_FAILURE = 14  # bits before an SSI input's value
UNCALIBRATED_GAIN = 1.03  # assumed
FILTER_SHARE = 0.13  # of a new sample; 3 dB down at 22 Hz, at 1 kHz


class _Channel(NamedTuple):
    bit: int
    mask: int
    keys: dict[str, Key]


def factory_objects(description: SlaveDescription) -> dict[Key, bytes]:
    kind = kind_of(description)
    objects = _OBJECTS.get(kind, {}) if kind else {}
    return {
        key: value.to_bytes(size, "little")
        for channel in _channels(description)
        for name, key in channel.keys.items()
        for _, size, value in [objects.get(name, (0, 2, 0))]
    }


def _channels(description: SlaveDescription) -> list[_Channel]:
    kind, channels = kind_of(description), []
    if kind is None or kind not in _OBJECTS:
        return []
    for placed in description.entries(output=kind in (Kind.ANALOG_OUTPUT, Kind.COIL_OUTPUT)):
        if placed.entry.index >> 12 in (6, 7) and placed.entry.bits >= 16:
            number = placed.entry.index >> 4 & 0xFF
            keys = {name: (0x8000 + 0x10 * number, each[0]) for name, each in _OBJECTS[kind].items()}
            if kind is Kind.ANALOG_INPUT:
                keys["filtered"] = (0x8000, keys["filtered"][1])
                if description.product_id & 0xFFFF == BOX:
                    keys["input_type"] = (INPUT_TYPES, number + 1)
            channels.append(_Channel(placed.bit, (1 << placed.entry.bits) - 1, keys))
    return channels


class Firmware:
    def __init__(self, description: SlaveDescription, safe_outputs: Mapping[Key, Channel]) -> None:
        """A terminal of an unknown kind obeys only the `safe_outputs` that the bus file names."""
        self._kind, self._channels = kind_of(description), _channels(description)
        factory = factory_objects(description)
        if not self._channels:
            factory = {key: bytes((each.bits + 7) // 8) for key, each in safe_outputs.items()}
            self._channels = [
                _Channel(each.bit, (1 << each.bits) - 1, {"default": key})
                for key, each in safe_outputs.items()
            ]
        self._has_outputs = bool(description.rpdo)
        self.dictionary = ObjectDictionary(description, factory)
        stated = {(sdo.index, sdo.sub_index): sdo.data for sdo in description.sdo}
        self._meant = self._values(ObjectDictionary(description, factory | stated))
        self.toggle_bits = sum(
            1 << placed.bit
            for placed in description.entries(output=False)
            if (placed.name or "").endswith(".toggle")
            or (
                self._kind
                and not self._has_outputs
                and any(placed.bit == each.bit - 1 for each in self._channels)
            )
        )
        self._filtered: dict[int, float] = {}
        self.reload()

    def reload(self) -> None:
        """Take up the dictionary's settings."""
        self._held = self._values(self.dictionary)
        conversions: dict[Kind | None, Callable[[int, int, Values, Values], int]] = {
            Kind.ANALOG_INPUT: self._analog_input,
            Kind.ANALOG_OUTPUT: _analog_output,
            Kind.SSI_INPUT: _ssi_input,
            Kind.COIL_OUTPUT: _coil_output,
        }
        self._conversion = conversions.get(self._kind)
        rows = list(zip(self._channels, self._held, self._meant, strict=True))
        off = [channel for channel, held, _ in rows if held.get("power_failure_bit") == 0]
        self._shown = ~sum(1 << max(channel.bit - POWER_FAILURE, 0) for channel in off)
        self._differing = [row for row in rows if row[1] != row[2]]

    def convert(self, data: int) -> int:
        """Inputs as the master gets them, or outputs as the wires do."""
        if self._conversion:
            for channel, held, meant in self._differing:
                word = self._conversion(data >> channel.bit & channel.mask, channel.bit, held, meant)
                data = data & ~(channel.mask << channel.bit) | (word & channel.mask) << channel.bit
        return data & self._shown

    def safe_outputs(self, last: int, nanoseconds: int) -> int:
        """What the wires get while no master drives them. That this holds before OP too is assumed."""
        data = 0
        for channel, held in zip(self._channels, self._held, strict=True) if self._has_outputs else ():
            word, mode = held["default"], held.get("watchdog")
            if mode in (RAMP, HOLD):
                before = _signed(last >> channel.bit & channel.mask)
                step = 0 if mode == HOLD else (held["ramp"] & 0xFFFF) * nanoseconds // 1_000_000
                word = min(max(word, before - step), before + step)
            data |= (word & channel.mask) << channel.bit
        return data

    def _values(self, dictionary: ObjectDictionary) -> list[Values]:
        return [{name: dictionary.value(key) for name, key in each.keys.items()} for each in self._channels]

    def _analog_input(self, word: int, bit: int, held: Values, meant: Values) -> int:
        counts = _unscaled(_signed(word), meant)
        if (kind := held.get("input_type")) != (meant_kind := meant.get("input_type")):
            if kind in CURRENT_INPUTS and meant_kind in CURRENT_INPUTS:
                zero, meant_zero = CURRENT_INPUTS[kind], CURRENT_INPUTS[meant_kind]
                counts = (counts * (20 - meant_zero) + TOP * (meant_zero - zero)) / (20 - zero)
            else:
                counts = TOP  # a current drives a voltage input to its end, and the other way round
        if held["filtered"] and not meant["filtered"]:
            before = self._filtered.get(bit, counts)
            counts = self._filtered[bit] = before + FILTER_SHARE * (counts - before)
        value = _limited(_scaled(counts, held))
        if held["presentation"] != meant["presentation"]:
            value = {UNSIGNED: 2 * max(value, 0), SIGN_AND_SIZE: abs(value) | (value < 0) << 15}.get(
                held["presentation"], value
            )
        return value & ~7 if held["siemens_bits"] else value


def _analog_output(word: int, _: int, held: Values, meant: Values) -> int:
    value = _signed(word)
    if held["presentation"] != meant["presentation"]:
        as_sign_and_size = -(word & TOP) if word > TOP else word
        presented = {UNSIGNED: word // 2, SIGN_AND_SIZE: as_sign_and_size, ABSOLUTE: abs(value)}
        value = presented.get(held["presentation"], value)
    return _limited(_unscaled(_scaled(value, held), meant))


def _coil_output(word: int, _: int, held: Values, meant: Values) -> int:
    def line(values: Values) -> tuple[float, float]:
        share = values["percent"] / 100 * (-1 if values["inverted"] else 1)
        return share * values["gain"] / 0x10000, share * values["offset"]

    (gain, offset), (meant_gain, meant_offset) = line(held), line(meant)
    return _limited((gain * _signed(word) + offset - meant_offset) / (meant_gain or 1.0))


def _ssi_input(counts: int, _: int, held: Values, meant: Values) -> int:
    """The encoder sends the frame that the description means, highest bit first, and then zeros."""
    (sent_size, sent_length), (size, length) = _frame(meant), _frame(held)
    frame = (counts ^ counts >> 1 if meant["gray"] else counts) << max(sent_size - sent_length, 0)
    taken = min(length, size - held["power_failure_bit"])
    code = frame << max(taken, 0) >> max(sent_size, 0)
    counts = code
    while held["gray"] and (code := code >> 1):
        counts ^= code
    return counts


def _frame(values: Values) -> tuple[int, int]:
    """Its bits, and those of them that are data."""
    variable = min(values["frame_size"], 32), min(values["data_length"], 32)
    return {0: (25, 24), 1: (13, 13)}.get(values["frame_type"], variable)


def _line(values: Values) -> tuple[float, float]:
    """The gain and offset of calibration and user scale together."""
    gain = 1.0 if values["vendor_calibrated"] else UNCALIBRATED_GAIN
    offset = float(values["user_offset"] if values["user_calibrated"] else 0)
    if values["scaled"]:
        scale = values["gain"] / 0x10000
        return gain * scale, offset * scale + values["offset"]
    return gain, offset


def _scaled(counts: float, values: Values) -> float:
    gain, offset = _line(values)
    return gain * counts + offset


def _unscaled(counts: float, values: Values) -> float:
    gain, offset = _line(values)
    return (counts - offset) / (gain or 1.0)


def _signed(word: int) -> int:
    return word - 0x10000 if word > TOP else word


def _limited(counts: float) -> int:
    return min(max(round(counts), -TOP - 1), TOP)
