"""Kernels that convert between the bits of the process image and SI values."""

import math

import numpy as np
from numpy.typing import NDArray

from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.lengths import KNOTS
from orc_description.machine import MAX_JOINTS
from orc_description.signals import Array

Bytes = NDArray[np.uint8]

_BITS = [("bit", "i8"), ("bits", "i8"), ("signed", "?"), ("floating", "?")]
# value = gain * raw + bias; if there is a span, whole spans are added until it is nearest to `centre`.
# An input that `counts_turns` then takes its value as the centre for the next.
INPUT = np.dtype(
    [
        *_BITS,
        ("gain", "f8"),
        ("bias", "f8"),
        ("span", "f8"),
        ("centre", "f8"),
        ("counts_turns", "?"),
        ("raw", "f8"),
        ("toggle", "i8"),  # the bit that changes with each update; -1 is none
        ("seen", "i8"),  # the bits of the value and the toggle bit in the last frame
        ("unchanged", "i8"),  # frames since either changed; -1 before the first frame
        ("doubted", "?"),  # a flag is up that has not lasted long enough to be a fault
        ("is_limited", "?"),
        ("low", "f8"),
        ("high", "f8"),
        ("outside", "i8"),  # frames in a row beyond those limits
        ("inclines", "?"),
        ("others", "i8", MAX_JOINTS),  # the inputs that an inclination holds besides its joint's position
        ("shares", "f8", MAX_JOINTS),
        ("curve", "i8"),  # from its value to the joint's position; -1 is none
    ],
    align=True,
)
FLAG = np.dtype(
    [
        *_BITS,
        ("input", "i8"),  # that it belongs to; -1 for a valve's, which counts only while the valves are live
        ("patience", "i8"),  # the frames in a row that make it a fault
        ("raised", "i8"),  # frames in a row
    ],
    align=True,
)
CURVE = np.dtype([("lengths", "f8", KNOTS), ("positions", "f8", KNOTS)])
# Sources of an output, besides the valves from 0 on.
ENABLED, HEARTBEAT, RESETTING = -1, -2, -3
# raw = factor * (scale * value + offset) * supply + bias, with the value within +-limit and raw from `low`
# to `high`. A coil gets nothing, not even its offset, unless scale * value is positive.
OUTPUT = np.dtype(
    [
        *_BITS,
        ("source", "i8"),
        ("limit", "f8"),
        ("scale", "f8"),
        ("offset", "f8"),
        ("is_coil", "?"),
        ("supply", "i8"),  # the input; -1 is none
        ("least_supply", "f8"),
        ("most_supply", "f8"),
        ("factor", "f8"),
        ("bias", "f8"),
        ("low", "f8"),
        ("high", "f8"),
    ],
    align=True,
)


@entry_kernel
def decode_inputs(
    image: Bytes,
    inputs: Records,
    flags: Records,
    curves: Records,
    values: Array,
    frozen_limit: int,
    patience: int,
    live: bool,
) -> int:
    """Fill `values`. Returns how many faults there are: lasting flags, frozen inputs and passed limits."""
    faults = _watch_flags(image, inputs, flags, live)
    for number in range(len(inputs)):
        field = inputs[number]
        bits = _read_bits(image, field)
        if field.toggle >= 0 and _is_frozen(image, field, bits, frozen_limit):
            faults += 1
        raw = _as_float(bits) if field.floating else float(bits)
        if not (field.doubted and raw < field.raw):  # a cut wire reads zero, which is no measurement
            field.raw = raw
        if not field.inclines:
            values[number] = _value(field, 0.0, curves)
        if field.is_limited:
            field.outside = 0 if field.low <= values[number] <= field.high else field.outside + 1
            faults += field.outside >= patience
    for number in range(len(inputs)):  # an inclination needs the carrier's, and the joints before it
        field, held = inputs[number], 0.0
        if field.inclines:
            for other in range(MAX_JOINTS):
                held += field.shares[other] * values[field.others[other]] if field.shares[other] else 0.0
            values[number] = _value(field, held, curves)
    return faults


@entry_kernel
def encode_outputs(
    image: Bytes, outputs: Records, voltage: Array, values: Array, enable: bool, heartbeat: bool
) -> bool:
    """`values` are the inputs'. False if a voltage is not finite."""
    finite = True
    for number in range(len(voltage)):
        finite = finite and math.isfinite(voltage[number])
    live = enable and finite
    for number in range(len(outputs)):
        field = outputs[number]
        if field.source >= 0:
            value = voltage[field.source] if live else 0.0
        elif field.source == ENABLED:
            value = 1.0 if live else 0.0
        else:  # a terminal's error is acknowledged only while its outputs are off
            value = 1.0 if heartbeat and (field.source == HEARTBEAT or not live) else 0.0
        _write_bits(image, field, _counts(field, value, values))
    return finite


@kernel
def _watch_flags(image: Bytes, inputs: Records, flags: Records, live: bool) -> int:
    faults = 0
    for number in range(len(inputs)):
        inputs[number].doubted = False
    for number in range(len(flags)):
        flag = flags[number]
        flag.raised = flag.raised + 1 if _read_bits(image, flag) and (live or flag.input >= 0) else 0
        if flag.raised >= flag.patience:
            faults += 1
        elif flag.raised and flag.input >= 0:
            inputs[flag.input].doubted = True
    return faults


@kernel
def _value(field: Record, held: float, curves: Records) -> float:
    value = field.gain * field.raw + field.bias - held
    if field.span > 0.0:
        value -= field.span * math.floor((value - field.centre) / field.span + 0.5)
        if field.counts_turns:
            field.centre = value
    return value if field.curve < 0 else _along(curves[field.curve], value)


@kernel
def _along(curve: Record, length: float) -> float:
    """As LengthCurve.position_at."""
    low, high = 0, KNOTS - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve.lengths[middle] <= length else (low, middle)
    share = (length - curve.lengths[low]) / (curve.lengths[high] - curve.lengths[low])
    return curve.positions[low] + share * (curve.positions[high] - curve.positions[low])


@kernel
def _is_frozen(image: Bytes, field: Record, bits: int, limit: int) -> bool:
    """An input is frozen until it is seen to change.

    A new value counts too: a terminal that updates twice in a period shows the same toggle bit each time.
    """
    seen = bits << 1 | np.int64(image[field.toggle // 8]) >> field.toggle % 8 & 1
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
def _as_float(bits: int) -> float:
    return np.float64(np.uint32(bits).view(np.float32))


@kernel
def _counts(field: Record, value: float, values: Array) -> int:
    output = field.scale * min(max(value, -field.limit), field.limit)
    output = 0.0 if field.is_coil and output <= 0.0 else output + field.offset
    if field.supply >= 0:
        supply = values[field.supply]
        output *= min(supply, field.most_supply) if supply >= field.least_supply else field.least_supply
    counts = min(max(field.factor * output + field.bias, field.low), field.high)
    return int(np.float32(counts).view(np.uint32)) if field.floating else math.floor(counts + 0.5)


@kernel
def _write_bits(image: Bytes, field: Record, raw: int) -> None:
    first, shift = field.bit // 8, field.bit % 8
    mask = (1 << field.bits) - 1 << shift
    for byte in range((shift + field.bits + 7) // 8):
        changed = mask >> 8 * byte & 0xFF
        image[first + byte] = image[first + byte] & ~changed | raw << shift >> 8 * byte & changed
