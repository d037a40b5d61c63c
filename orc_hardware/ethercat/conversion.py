"""Kernels that convert between the bits of the process image and SI values."""

import math

import numpy as np
from numpy.typing import NDArray

from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.signals import Array

Bytes = NDArray[np.uint8]

# value = gain * raw + bias; if there is a span, whole spans are added until it is nearest to `centre`.
# An input that `counts_turns` then takes its value as the centre for the next.
INPUT = np.dtype(
    [
        ("bit", "i8"),
        ("bits", "i8"),
        ("signed", "?"),
        ("gain", "f8"),
        ("bias", "f8"),
        ("span", "f8"),
        ("centre", "f8"),
        ("counts_turns", "?"),
        ("toggle", "i8"),  # the bit that changes with each update; -1 is none
        ("seen", "i8"),  # the raw value and the toggle bit of the last frame
        ("unchanged", "i8"),  # frames since either changed; -1 before the first frame
    ],
    align=True,
)
# raw = gain * value + bias, with the value within +-limit and raw from `low` to `high`.
OUTPUT = np.dtype(
    [
        ("bit", "i8"),
        ("bits", "i8"),
        ("gain", "f8"),
        ("bias", "f8"),
        ("limit", "f8"),
        ("low", "f8"),
        ("high", "f8"),
    ],
    align=True,
)


@entry_kernel
def decode_inputs(image: Bytes, inputs: Records, values: Array, first_flag: int, frozen_limit: int) -> int:
    """Fill `values`. Returns how many inputs are frozen, or are set fault flags: those from `first_flag`."""
    raised = 0
    for number in range(len(inputs)):
        field = inputs[number]
        raw = _read_bits(image, field)
        if field.toggle >= 0 and _is_frozen(image, field, raw, frozen_limit):
            raised += 1
        value = field.gain * raw + field.bias
        if field.span > 0.0:
            value -= field.span * math.floor((value - field.centre) / field.span + 0.5)
            if field.counts_turns:
                field.centre = value
        values[number] = value
        if number >= first_flag and value != 0.0:
            raised += 1
    return raised


@entry_kernel
def encode_outputs(image: Bytes, outputs: Records, voltage: Array, enable: bool, heartbeat: bool) -> bool:
    """`outputs` are the valves, the valve enable and the heartbeat. False if a voltage is not finite."""
    valves, finite = len(outputs) - 2, True
    for number in range(valves):
        finite = finite and math.isfinite(voltage[number])
    live = enable and finite
    for number in range(valves):
        _write_value(image, outputs[number], voltage[number] if live else 0.0)
    _write_value(image, outputs[valves], 1.0 if live else 0.0)
    _write_value(image, outputs[valves + 1], 1.0 if heartbeat else 0.0)
    return finite


@kernel
def _is_frozen(image: Bytes, field: Record, raw: int, limit: int) -> bool:
    """An input is frozen until it is seen to change.

    A new value counts too: a terminal that updates twice in a period shows the same toggle bit each time.
    """
    seen = raw << 1 | np.int64(image[field.toggle // 8]) >> field.toggle % 8 & 1
    if field.unchanged < 0:
        field.unchanged = limit
    else:
        field.unchanged = field.unchanged + 1 if seen == field.seen else 0
    field.seen = seen
    return field.unchanged >= limit


@kernel
def _read_bits(image: Bytes, field: Record) -> int:
    first, shift, word = field.bit // 8, field.bit % 8, 0
    for byte in range((shift + field.bits + 7) // 8):
        word |= np.int64(image[first + byte]) << 8 * byte  # type: ignore[assignment]
    raw = word >> shift & (1 << field.bits) - 1
    return raw - (1 << field.bits) if field.signed and raw >> field.bits - 1 else raw


@kernel
def _write_value(image: Bytes, field: Record, value: float) -> None:
    counts = field.gain * min(max(value, -field.limit), field.limit) + field.bias
    raw = math.floor(min(max(counts, field.low), field.high) + 0.5)
    first, shift = field.bit // 8, field.bit % 8
    mask = (1 << field.bits) - 1 << shift
    for byte in range((shift + field.bits + 7) // 8):
        changed = mask >> 8 * byte & 0xFF
        image[first + byte] = image[first + byte] & ~changed | raw << shift >> 8 * byte & changed
