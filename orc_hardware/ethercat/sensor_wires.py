"""The bus file's sensors as signals."""

import math
import re
from dataclasses import replace

import numpy as np

from orc_description.errors import InputError
from orc_description.lengths import length_curve
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.settings import match_names
from orc_hardware.ethercat import plausibility
from orc_hardware.ethercat.bus_file import AngleWire, BusFile, EncoderWire, ExtraWire, PressureWire
from orc_hardware.ethercat.channels import Signal, find_toggle
from orc_hardware.ethercat.positions import Geometry, inclination_geometry
from orc_hardware.ethercat.wires import Wires

MAX_EXTRA_CHANNELS = 64
CARRIER = "carrier"
SWING, TILT = 1.5, 0.15  # rad, that a sway sensor and the carrier's inclinometer must cover each way


def encoders(wires: Wires, machine: Machine, given: list[EncoderWire]) -> dict[str, Signal]:
    signals, inclined = {}, [n for n, wire in enumerate(given) if wire.measures == "inclination"]
    for index, (joint, wire) in enumerate(zip(machine.joints, given, strict=True)):
        with wires.key(key := f"joints.{joint.name}.encoder"):
            geometry = None
            if index in inclined:
                geometry = inclination_geometry(machine, index, inclined[0])
            elif wire.measures != "joint":
                ends = (np.array(wire.wire_from), np.array(wire.wire_to)) if wire.wire_from else None
                geometry = Geometry(length_curve(joint, ends), ends)
            signals[joint.name] = _position(wires, key, joint, wire, geometry)
    return signals


def sway_sensors(wires: Wires, machine: Machine, settings: BusFile) -> tuple[Signal, ...]:
    names, signals = machine.sway_sensors, []
    with wires.key("sway_sensors"):
        given = match_names(settings.sway_sensors, names, "free joint with a sensor")
        if missing := [name for name in names if name not in given]:
            raise InputError(f"lacks {', '.join(missing)}, to which the URDF gives a sensor")
    for name in names:
        with wires.key(key := f"sway_sensors.{name}"):
            signals.append(_position(wires, key, _turning(machine, name, SWING), given[name]))
    return tuple(signals)


def carrier(wires: Wires, machine: Machine, wire: AngleWire | None, is_needed: bool) -> Signal | None:
    if wire is None:
        return None
    with wires.key(key := "carrier_inclinometer"):
        if not is_needed:
            raise InputError("is given; expected it only where a joint `measures: inclination`")
        return _position(wires, key, _turning(machine, CARRIER, TILT), wire)


def pressure(wires: Wires, machine: Machine, key: str, name: str, wire: PressureWire) -> Signal:
    with wires.key(key):
        channel = wires.analog(key, wire, output=False)
        flags, toggle = wires.flags(wire.fault_flags, channel), find_toggle(channel)
        signal = Signal(name, channel, wire.scale, wire.offset, fault_flags=flags, toggle=toggle)
        plausibility.check_pressure(signal, machine)
        return signal


def extras(wires: Wires, given: dict[str, ExtraWire]) -> dict[str, Signal]:
    """No toggle bit is watched: a temperature's terminal may take a second for each value."""
    signals = {}
    with wires.key("extra_channels"):
        if len(given) > MAX_EXTRA_CHANNELS:
            raise InputError(f"has {len(given)} entries; expected at most {MAX_EXTRA_CHANNELS}")
    for name, wire in given.items():
        with wires.key(key := f"extra_channels.{name}"):
            if not re.fullmatch(r"\w[\w -]{0,59}", name) or name in ("supply", "return"):
                raise InputError(
                    "expected a name of up to 60 letters and digits, other than supply and return"
                )
            channel = wires.channel(key, wire, output=False)
            limits = (
                -math.inf if wire.low is None else wire.low,
                math.inf if wire.high is None else wire.high,
            )
            flags = wires.flags(wire.fault_flags, channel)
            signals[name] = Signal(
                name, channel, wire.scale, wire.offset, fault_flags=flags, limits=limits, unit=wire.unit
            )
            plausibility.check_extra(signals[name])
    return signals


def _turning(machine: Machine, name: str, reach: float) -> Joint:
    return replace(machine.joints[0], name=name, lower=-reach, upper=reach, slide=0.0)


def _position(
    wires: Wires, key: str, joint: Joint, wire: AngleWire, geometry: Geometry | None = None
) -> Signal:
    channel = wires.analog(key, wire, output=False)
    is_length = joint.slide or (geometry and geometry.curve)
    scale = wire.scale or (wire.counts and not is_length and math.tau / wire.counts / abs(channel.factor))
    if not scale:
        raise InputError(
            "scale: is missing; a sensor of a length needs it, in metres"
            if is_length
            else (
                "counts: is missing; expected it for an encoder, or a `scale` for a sensor that does not wrap"
            )
        )
    signal = Signal(
        f"{joint.name}/position",
        channel,
        scale,
        wire.offset,
        wire.direction,
        wire.counts or 0,
        wires.flags(wire.fault_flags, channel),
        find_toggle(channel),
        geometry=geometry,
    )
    plausibility.check_encoder(signal, joint)
    return signal
