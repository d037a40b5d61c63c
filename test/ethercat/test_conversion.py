"""The kernels against Python's own integers."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from orc_description import load_machine
from orc_description.lengths import length_curve
from orc_hardware.ethercat import conversion
from orc_hardware.ethercat.conversion import CURVE, ENABLED, FLAG, INPUT, OUTPUT, encode_outputs

quick = settings(derandomize=True, deadline=None, max_examples=100)
images = st.binary(min_size=8, max_size=8)


def record(kind, **fields):
    row = np.zeros(1, kind)
    for name, value in (
        dict.fromkeys({"toggle", "unchanged", "curve", "supply"} & {*kind.names}, -1) | fields
    ).items():
        row[name] = value
    return row


def decode_inputs(image, inputs, values, frozen_limit=10, curves=()):
    flags, curves = np.zeros(0, FLAG), np.array(list(curves), CURVE)
    return conversion.decode_inputs(image, inputs, flags, curves, values, frozen_limit, 1, False)


def decode(image, *numbers, curves=(), **fields):
    names, values = ("bit", "bits", "signed", "gain", "bias", "span", "centre"), np.zeros(1)
    inputs = record(INPUT, **dict(zip(names, numbers, strict=False)), **fields)
    decode_inputs(np.frombuffer(bytearray(image), np.uint8), inputs, values, curves=curves)
    return values[0]


def test_a_piston_gives_back_its_joints_position_and_a_wrong_length_none_within_the_limits():
    for joint in (*load_machine("excavator").joints[1:], *load_machine().joints):
        geometry, random = length_curve(joint), np.random.default_rng(0)
        curves = [(geometry.lengths, geometry.positions)]
        for q in (*joint.span, *random.uniform(*joint.span, 20)):
            length = joint.piston_position(np.array(q))
            assert abs(decode(bytes(8), bias=length, curve=0, curves=curves) - q) < 1e-5
        for length in (-1.0, joint.cylinder.stroke + 1):
            assert not joint.lower < decode(bytes(8), bias=length, curve=0, curves=curves) < joint.upper


@quick
@given(images, st.integers(0, 32), st.integers(1, 32), st.booleans())
def test_any_run_of_bits_is_read(image, bit, bits, signed):
    digits = f"{int.from_bytes(image, 'little'):064b}"[64 - bit - bits : 64 - bit]
    assert (
        decode(image, bit, bits, signed, 1, 0, 0, 0)
        == int(digits, 2) - (signed and digits[0] == "1") * 2**bits
    )


@quick
@given(st.floats(-3.1, 3.1), st.floats(-20, 20), st.sampled_from([1, -1]), st.floats(-1, 1))
def test_an_angle_is_found_wherever_the_encoders_zero_lies(from_centre, offset, direction, centre):
    gain, angle = direction * 2 * np.pi / 2**18, centre + from_centre
    image = (round((angle - offset) / gain) % 2**18).to_bytes(8, "little")
    assert abs(decode(image, 0, 32, False, gain, offset, 2 * np.pi, centre) - angle) <= abs(gain)


def test_an_input_is_frozen_until_it_changes_and_after_neither_toggle_nor_value_did():
    inputs = record(INPUT, bit=8, bits=8, gain=1, toggle=7)
    frames = [(0, 5), (0, 5), (128, 5), (0, 5), (0, 6), (0, 7), (0, 8), (0, 8), (1, 8), (0, 8), (128, 8)]
    frozen = [decode_inputs(np.array(frame, np.uint8), inputs, np.zeros(1), 3) for frame in frames]
    assert frozen == [1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0]


@quick
@given(images, st.integers(0, 40), st.floats(), st.booleans())
def test_an_output_stays_within_its_limit_and_its_bits(image, bit, voltage, enable):
    rows = [record(OUTPUT, bit=bit, bits=16, factor=3276.7, scale=1, limit=8, low=-32768, high=32767)]
    rows.append(record(OUTPUT, bit=62, bits=1, source=ENABLED, factor=1, scale=1, limit=1, high=1))
    buffer = np.frombuffer(bytearray(image), np.uint8)
    finite = encode_outputs(buffer, np.concatenate(rows), np.array([voltage]), np.zeros(1), enable, True)
    before, after, live = (
        int.from_bytes(image, "little"),
        int.from_bytes(buffer.tobytes(), "little"),
        enable and finite,
    )
    raw = int.from_bytes((after >> bit & 0xFFFF).to_bytes(2, "little"), "little", signed=True)
    assert finite == np.isfinite(voltage)
    assert abs(raw - (3276.7 * np.clip(voltage, -8, 8) if live else 0)) <= 0.5
    assert after >> 62 & 1 == live
    assert (before ^ after) & ~(0xFFFF << bit | 1 << 62) == 0


def test_a_continuous_joints_turns_are_counted():
    inputs, values = record(INPUT, bits=8, gain=1, span=256, counts_turns=True), np.zeros(1)
    for angle in (*range(0, 1000, 100), *range(1000, -1000, -100)):
        decode_inputs(np.array([angle % 256], np.uint8), inputs, values)
        assert values[0] == angle
