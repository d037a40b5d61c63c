"""Refuses a wire that cannot be what the machine has, and names what a bus file leaves unproven."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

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
    if joint.is_continuous:
        if not (signal.span > math.pi and abs(math.remainder(signal.span, math.tau)) < 1e-3):
            raise InputError(
                f"the reading repeats every {signal.span:.5g} rad, so it cannot tell which way a continuous "
                "joint points; expected a whole number of turns"
            )
    elif signal.span <= joint.upper - joint.lower:
        raise InputError(
            f"the reading repeats every {signal.span:.4g} {joint.unit}, so it cannot tell where the joint "
            f"is; expected more than the joint's range of {joint.upper - joint.lower:.4g} {joint.unit}"
        )
    if math.isclose(signal.span, 360.0, rel_tol=0.01):
        raise InputError(f"`counts` make {signal.span:.4g} rad; expected `scale` in radians, not degrees")


def check_pressure(signal: Signal, machine: Machine) -> None:
    """The return line may have a transmitter of a smaller range."""
    low, high = sorted(signal.gain * raw + signal.bias for raw in signal.channel.raw_limits)
    full, oil = machine.sensors.pressure_range, machine.oil
    needed = max(oil.return_pressure, BAR) if signal.name == "return" else min(oil.supply_pressure, full)
    is_analog = beckhoff.kind_of(signal.channel.slave.description) is Kind.ANALOG_INPUT
    if high < 0.99 * needed:
        expected = f"it to reach {needed / BAR:g} bar"
    elif low > ZERO_TRIM * full:
        expected = "it to begin at zero"
    elif abs(signal.gain) > COARSEST_STEP * full or (is_analog and high > WIDEST_RANGE * full):
        expected = f"about the URDF's {full / BAR:g} bar"
    else:
        return
    raise InputError(
        f"the range of {signal.channel} becomes {low / BAR:.4g} to {high / BAR:.4g} bar; expected "
        f"{expected}. `scale` and `offset` are in pascals, and `scale` is for one unit of the reading"
    )


def check_valve(signal: Signal, joint: Joint) -> None:
    low, high = signal.channel.raw_limits
    reach = abs(signal.gain) * joint.valve.voltage_limit
    kept = (1 - CLIPPED) * reach
    if not (low <= signal.bias - kept and signal.bias + kept <= high and reach >= 50):
        middle = ((low + high) / 2 - signal.channel.offset) / signal.channel.factor
        raise InputError(
            f"the valve's range becomes {signal.bias - reach:.0f} to {signal.bias + reach:.0f} counts; "
            f"expected at least 100 steps within the {low} to {high} of {signal.channel}. Check `scale`, "
            f"and `offset`: the middle of this output is {round(middle, 2) + 0.0:g}"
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
    signals = [*bus.sensors, *bus.valves.values()]
    unknown = [each for each in signals if beckhoff.kind_of(each.channel.slave.description) is None]
    if slaves := dict.fromkeys(each.channel.slave.name for each in unknown):
        yield f"{_listed(slaves)}: only the settings under `sdo` are set; list all that change a value"
    if encoders := [each.name for each in unknown if each.counts]:
        yield f"{_listed(encoders)}: must be absolute; compare the angle before and after a power cycle"
    if unwatched := [each.name for each in bus.sensors if not each.toggle]:
        yield f"{_listed(unwatched)}: a frozen terminal is not seen without an input '<channel>.toggle'"
    for valve, joint in zip(bus.valves.values(), machine.joints, strict=True):
        if _opens(valve, joint, 0) and not (bus.valve_enable and valve.safe_output):
            yield (
                f"{valve.name} opens whenever its terminal outputs nothing, as without power; wire a "
                "`valve_enable` and name its `safe_output`"
            )


def _opens(valve: Signal, joint: Joint, counts: int) -> bool:
    data = joint.valve
    shut = max(min(data.deadzone_positive, data.deadzone_negative), CENTRED * data.voltage_limit)
    return abs((counts - valve.bias) / valve.gain) > shut


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)
