"""Refuses a wire that cannot be what the machine has, and names what a bus file leaves unproven."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_hardware.ethercat import beckhoff
from orc_hardware.ethercat.beckhoff import Kind
from orc_hardware.ethercat.channels import Signal
from orc_hardware.ethercat.identity import indistinguishable
from orc_hardware.ethercat.slave_file import object_name

if TYPE_CHECKING:
    from orc_hardware.ethercat.layout import BusLayout

BAR = 1e5  # Pa
ZERO_TRIM = 0.05  # of the transmitters' range, by which the lowest reading may lie above zero
WIDEST_RANGE = 5.0  # times the transmitters' range, that an analog input may span
COARSEST_STEP = 0.01  # of the transmitters' range
WIDEST_POSITION = 30.0  # times a joint's range, that an analog input may span; degrees would make 57
COARSEST_POSITION = 0.01  # of a joint's range
COARSER = 4.0  # times the URDF's count, from which a sensor's steps are taken for motion
CLIPPED = 0.1  # of a valve's travel to one side, which a trimmed centre may lose
CENTRED = 0.01  # of a valve's travel, within which it counts as shut if its deadzone is smaller


def check_encoder(signal: Signal, joint: Joint) -> None:
    channel = signal.channel
    description = channel.slave.description
    kind = beckhoff.kind_of(description)
    if kind is Kind.COUNTER:
        raise InputError(
            f"{channel.slave.name} counts the pulses of an incremental encoder from wherever the joint stood "
            "when the power came on; expected an absolute encoder"
        )
    bits = beckhoff.ssi_data_bits(description, channel.index) if kind is Kind.SSI_INPUT else channel.bits
    if signal.counts > 1 << min(bits, channel.bits):
        raise InputError(
            f"counts is {signal.counts}; expected at most {1 << min(bits, channel.bits)} in {channel}"
        )
    if not signal.counts and (kind is Kind.SSI_INPUT or joint.is_continuous):
        raise InputError("counts: is missing; expected the raw counts after which the reading wraps")
    travel, unit = _travel(signal, joint)
    low, high = channel.raw_limits
    span = signal.span or (high - low) * abs(signal.gain)
    if joint.is_continuous:
        if not (span > math.pi and abs(math.remainder(span, math.tau)) < 1e-3):
            raise InputError(
                f"the reading repeats every {span:.5g} rad, so it cannot tell which way a continuous "
                "joint points; expected a whole number of turns"
            )
    elif span <= travel:
        raise InputError(
            f"the reading {'repeats every' if signal.counts else 'spans only'} {span:.4g} {unit}, so "
            "it cannot "
            f"tell where the joint is; expected more than the joint's range of {travel:.4g} {unit}"
        )
    if math.isclose(span, 360.0, rel_tol=0.01) and unit == "rad":
        raise InputError(f"the reading spans {span:.4g} rad; expected `scale` in radians, not degrees")
    is_wide = kind is Kind.ANALOG_INPUT and span > WIDEST_POSITION * travel
    if is_wide or (not channel.floating and abs(signal.gain) > COARSEST_POSITION * min(travel, math.tau)):
        raise InputError(
            f"one count becomes {abs(signal.gain):.3g} {unit}, and the reading spans {span:.4g} "
            f"{unit}, for a "
            f"range of {travel:.4g} {unit}; expected `scale` in {'radians' if unit == 'rad' else 'metres'}"
        )


def check_extra(signal: Signal) -> None:
    low, high = sorted(signal.gain * raw + signal.bias for raw in signal.channel.raw_limits)
    if signal.channel.bits >= 8 and any(
        math.isfinite(limit) and not low < limit < high for limit in signal.limits
    ):
        raise InputError(
            f"the range of {signal.channel} becomes {low:.4g} to {high:.4g}, so it could never pass a limit; "
            "expected `low` and `high` inside that range"
        )


def _travel(signal: Signal, joint: Joint) -> tuple[float, str]:
    """How far the sensor goes over the joint's range, and the unit of that."""
    if signal.curve:
        return float(np.ptp(signal.curve.length_at(joint.span))), "m"
    return joint.upper - joint.lower, joint.unit


def check_pressure(signal: Signal, machine: Machine) -> None:
    """The return line may have a transmitter of a smaller range."""
    low, high = sorted(signal.gain * raw + signal.bias for raw in signal.channel.raw_limits)
    step = 0.0 if signal.channel.floating else abs(signal.gain)
    full, oil = machine.sensors.pressure_range, machine.oil
    needed = max(oil.return_pressure, BAR) if signal.name == "return" else min(oil.supply_pressure, full)
    is_analog = beckhoff.kind_of(signal.channel.slave.description) is Kind.ANALOG_INPUT
    if high < 0.99 * needed:
        expected = f"it to reach {needed / BAR:g} bar"
    elif low > ZERO_TRIM * full:
        expected = "it to begin at zero"
    elif step > COARSEST_STEP * full or (is_analog and high > WIDEST_RANGE * full):
        expected = f"about the URDF's {full / BAR:g} bar"
    else:
        return
    raise InputError(
        f"the range of {signal.channel} becomes {low / BAR:.4g} to {high / BAR:.4g} bar; expected "
        f"{expected}. `scale` and `offset` are in pascals, and `scale` is for one unit of the reading"
    )


def check_valve(signal: Signal, joint: Joint) -> None:
    channel = signal.channel
    if beckhoff.kind_of(channel.slave.description) is Kind.COIL_OUTPUT and not signal.is_coil:
        raise InputError(f"{channel} drives one coil, which opens one way; expected a `negative_coil` too")
    if signal.is_coil and signal.offset < 0:
        raise InputError(f"offset is {signal.offset:g}; expected a coil's least current, 0 or more")
    low, high = channel.raw_limits
    for supply in signal.supply.limits if signal.supply else (1.0,):
        centre = channel.factor * signal.offset * supply + channel.offset
        reach = abs(signal.gain) * joint.valve.voltage_limit * supply
        back = 0.0 if signal.is_coil else reach
        fits = low <= centre - (1 - CLIPPED) * back and centre + (1 - CLIPPED) * reach <= high
        if fits and (channel.floating or reach >= 50):
            continue
        ends = [
            round((raw - channel.offset) / channel.factor, 2) + 0.0 for raw in (low, (low + high) / 2, high)
        ]
        advice = f"the middle of this output is {ends[1]:g}"
        if signal.is_coil or signal.supply:
            advice = f"this output gives {ends[0]:g} to {ends[2]:g}"
        raise InputError(
            f"the valve's range becomes {centre - back:.0f} to {centre + reach:.0f} counts"
            + (f" at a supply of {supply:g}" if signal.supply else "")
            + f"; expected at least 100 steps within the {low} to {high} of {channel}. Check `scale`, "
            f"and `offset`: {advice}"
        )


def check_valve_without_enable(signal: Signal, joint: Joint, safe_output_is_named: bool) -> None:
    """Only the terminal's safe output then shuts a valve, so the user must have chosen to rely on it."""
    stated = signal.channel.slave.description.stated_settings
    chosen = stated.get(signal.safe_output, 0) if signal.safe_output else 0
    if safe_output_is_named or not (_opens(signal, joint, 0) and _opens(signal, joint, chosen)):
        return
    example = f"'{object_name(*signal.safe_output)}'" if signal.safe_output else "OBJECT"
    raise InputError(
        f"the valve is centred on {signal.offset:g}, so a terminal that outputs nothing opens it as "
        f"{-signal.bias / signal.gain:.3g} V would; expected a `valve_enable`, or `safe_output: {example}` "
        "to have the terminal hold the centre while it has power"
    )


def doubts(bus: "BusLayout", machine: Machine) -> Iterator[str]:
    """What is legal, and leaves a fault unseen."""
    for group in indistinguishable(bus.slaves):
        yield f"{_listed(group)} could change places unnoticed; `orc bus pin` ties each to its place"
    signals = [each for each in (*bus.sensors, *bus.outputs) if each.channel.bits >= 8]
    unknown = [each for each in signals if beckhoff.kind_of(each.channel.slave.description) is None]
    if slaves := dict.fromkeys(each.channel.slave.name for each in unknown):
        yield f"{_listed(slaves)}: only the settings under `sdo` are set; list all that change a value"
    if encoders := [each.name for each in unknown if each.counts]:
        yield f"{_listed(encoders)}: must be absolute; compare the angle before and after a power cycle"
    if unwatched := [each.name for each in bus.sensors if not (each.toggle or each in bus.extras)]:
        yield f"{_listed(unwatched)}: a frozen terminal is not seen without an input '<channel>.toggle'"
    yield from _doubts_of_positions(bus, machine)
    if not bus.settings.supply_pressure:
        yield "without a supply transmitter, a pump that stops or sags is seen only once a joint falls behind"
    for valve, joint in zip(bus.valves.values(), machine.joints, strict=True):
        if not valve.is_coil and _opens(valve, joint, 0) and not (bus.valve_enable and valve.safe_output):
            yield (
                f"{valve.name} opens whenever its terminal outputs nothing, as without power; wire a "
                "`valve_enable` and name its `safe_output`"
            )


def _doubts_of_positions(bus: "BusLayout", machine: Machine) -> Iterator[str]:
    sensors = list(bus.encoders.values())
    if not bus.carrier and (inclined := [each.name for each in sensors if each.is_inclinometer]):
        yield f"{inclined[0]} takes the carrier's tilt for its own angle; wire a `carrier_inclinometer`"
    for sensor, joint, count in zip(sensors, machine.joints, machine.encoder_counts, strict=True):
        step = 0.0 if sensor.channel.floating else abs(sensor.gain)
        if curve := sensor.curve:
            step *= float(np.median(np.abs(np.diff(curve.positions) / np.diff(curve.lengths))))
        if step > COARSER * count:
            bits = math.floor(math.log2(math.tau / step))
            remedy = f"linear_resolution to {step:.2g}" if joint.slide else f"encoder_bits to {bits}"
            yield f"{sensor.name} is {step / count:.0f} times coarser than the URDF says; set its {remedy}"
    if unset := [each.name for each in bus.sensors if _power_failure_is_unseen(each)]:
        yield (
            f"{_listed(unset)}: the flag power_failure stays low until `sdo` sets 0x80n0:02, and "
            "one more frame bit"
        )


def _power_failure_is_unseen(sensor: Signal) -> bool:
    description = sensor.channel.slave.description
    key = beckhoff.settings_index(sensor.channel.index), beckhoff.POWER_FAILURE_BIT
    is_watched = any(flag.name.endswith(".power_failure") for flag in sensor.fault_flags)
    return (
        is_watched
        and beckhoff.kind_of(description) is Kind.SSI_INPUT
        and key not in description.stated_settings
    )


def _opens(valve: Signal, joint: Joint, counts: int) -> bool:
    data = joint.valve
    shut = max(min(data.deadzone_positive, data.deadzone_negative), CENTRED * data.voltage_limit)
    return abs((counts - valve.bias) / valve.gain) > shut


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)
