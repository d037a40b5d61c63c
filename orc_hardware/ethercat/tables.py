"""A bus layout as the records that the conversion kernels work on."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from orc_description.compiled import Records
from orc_description.machine import Machine
from orc_hardware.ethercat.channels import Channel, Signal
from orc_hardware.ethercat.conversion import CURVE, ENABLED, FLAG, HEARTBEAT, INPUT, OUTPUT, RESETTING
from orc_hardware.ethercat.layout import BusLayout

BitOf = Callable[[Channel], int]  # a channel's first bit in the image
# Noise sets these for a moment. Beckhoff's error bit rises for a cut wire, and also at each end of the range.
OVERRANGE, BELOW_RANGE = "overrange", ("underrange", "broken_wire", "error")
NEVER = 2**62


def patience(machine: Machine, bus: BusLayout) -> int:
    """`flag_time` in frames."""
    return 1 + math.ceil(bus.settings.flag_time / machine.sensors.sample_time - 1e-9)


def flags_of(bus: BusLayout) -> list[tuple[Signal, Channel]]:
    return [(signal, flag) for signal in (*bus.sensors, *bus.outputs) for flag in signal.fault_flags]


def cause_of(signal: Signal, flag: Channel) -> str:
    return flag.name.removeprefix(signal.channel.name + ".")


def input_table(machine: Machine, bus: BusLayout, bit_of: BitOf) -> tuple[Records, Records]:
    """The sensors and then the emergency stop; and the sensors' curves."""
    sensors, curves = bus.sensors, list[tuple[Any, Any]]()
    table = np.zeros(len(sensors) + 1, INPUT)
    table["toggle"] = table["unchanged"] = table["curve"] = -1
    for row, sensor in zip(table, sensors, strict=False):
        _fill(row, sensor.channel, bit_of, gain=sensor.gain, bias=sensor.bias, span=sensor.span)
        row["is_limited"], (row["low"], row["high"]) = sensor.has_limits, sensor.limits
        row["toggle"] = bit_of(sensor.toggle) if sensor.toggle else -1
    for index, (row, joint, sensor) in enumerate(zip(table, machine.joints, sensors, strict=False)):
        row["centre"], row["counts_turns"] = joint.middle, joint.is_continuous
        if curve := sensor.curve:
            row["centre"], row["curve"] = (curve.lengths[0] + curve.lengths[-1]) / 2, len(curves)
            curves.append((curve.lengths, curve.positions))
        elif geometry := sensor.geometry:
            row["inclines"] = True
            row["others"][:index], row["shares"][:index] = range(index), geometry.earlier
            if bus.carrier:
                row["others"][index], row["shares"][index] = _place(bus.carrier, sensors), geometry.carrier
    if bus.emergency_stop and (stop := bus.settings.emergency_stop):
        is_low = stop.stop_level == "low"
        _fill(table[-1], bus.emergency_stop, bit_of, gain=-1 if is_low else 1, bias=is_low)
    return table, np.array(curves, CURVE)


def flag_table(machine: Machine, bus: BusLayout, bit_of: BitOf) -> Records:
    flags, frames = flags_of(bus), patience(machine, bus)
    table = np.zeros(len(flags), FLAG)
    for row, (signal, flag) in zip(table, flags, strict=True):
        is_valve, is_range = signal.channel.output, cause_of(signal, flag) in (OVERRANGE, *BELOW_RANGE)
        waits = frames if is_valve or (is_range and not signal.counts) else 1
        if not signal.has_limits and any(signal is extra for extra in bus.extras):
            waits = NEVER  # it is only recorded
        _fill(row, flag, bit_of, input=-1 if is_valve else _place(signal, bus.sensors), patience=waits)
    return table


def output_table(machine: Machine, bus: BusLayout, bit_of: BitOf) -> Records:
    bits = [(each, ENABLED) for each in bus.enables] + [(each, RESETTING) for each in bus.terminal_resets]
    bits += [(bus.heartbeat, HEARTBEAT)] if bus.heartbeat else []
    table = np.zeros(len(bus.outputs) + len(bits), OUTPUT)
    table["supply"], rows = -1, iter(table)
    for source, (valve, joint) in enumerate(zip(bus.valves.values(), machine.joints, strict=True)):
        for output, row in zip(valve.outputs, rows, strict=False):
            channel = output.channel
            _fill(row, channel, bit_of, source=source, factor=channel.factor, bias=channel.offset)
            row["scale"], row["offset"] = output.direction * output.scale, output.offset
            row["limit"], row["is_coil"] = joint.valve.voltage_limit, output.is_coil
            row["low"], row["high"] = channel.raw_limits
            if output.supply:
                row["supply"] = _place(output.supply, bus.sensors)
                row["least_supply"], row["most_supply"] = output.supply.limits
    for (channel, source), row in zip(bits, rows, strict=True):
        _fill(row, channel, bit_of, source=source, limit=1, scale=1, factor=1, high=1)
    return table


def _place(signal: Signal, sensors: list[Signal]) -> int:
    return next(number for number, each in enumerate(sensors) if each is signal)


def _fill(row: Any, channel: Channel, bit_of: BitOf, **fields: float) -> None:
    fields |= {
        "bit": bit_of(channel),
        "bits": channel.bits,
        "signed": channel.signed,
        "floating": channel.floating,
    }
    for name, value in fields.items():
        row[name] = value
