"""The kernels against Python's own integers."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from orc_hardware.ethercat.conversion import INPUT, OUTPUT, decode_inputs, encode_outputs

quick = settings(derandomize=True, deadline=None, max_examples=100)
images = st.binary(min_size=8, max_size=8)


def decode(image, *field):
    values = np.zeros(1)
    decode_inputs(
        np.frombuffer(bytearray(image), np.uint8),
        np.array([(*field, False, -1, 0, -1)], INPUT),
        values,
        1,
        10,
    )
    return values[0]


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
    inputs = np.array([(8, 8, False, 1, 0, 0, 0, False, 7, 0, -1)], INPUT)
    frames = [(0, 5), (0, 5), (128, 5), (0, 5), (0, 6), (0, 7), (0, 8), (0, 8), (1, 8), (0, 8), (128, 8)]
    frozen = [decode_inputs(np.array(frame, np.uint8), inputs, np.zeros(1), 1, 3) for frame in frames]
    assert frozen == [1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0]


@quick
@given(images, st.integers(0, 40), st.floats(), st.booleans())
def test_an_output_stays_within_its_limit_and_its_bits(image, bit, voltage, enable):
    rows = [(bit, 16, 3276.7, 0, 8, -32768, 32767), (62, 1, 1, 0, 1, 0, 1), (0, 0, 0, 0, 0, 0, 0)]
    buffer = np.frombuffer(bytearray(image), np.uint8)
    finite = encode_outputs(buffer, np.array(rows, OUTPUT), np.array([voltage]), enable, True)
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
    inputs, values = np.array([(0, 8, False, 1, 0, 256, 0, True, -1, 0, -1)], INPUT), np.zeros(1)
    for angle in (*range(0, 1000, 100), *range(1000, -1000, -100)):
        decode_inputs(np.array([angle % 256], np.uint8), inputs, values, 1, 10)
        assert values[0] == angle
