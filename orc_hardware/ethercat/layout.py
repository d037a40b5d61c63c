"""A bus file, checked against the machine and the slaves' descriptions."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from orc_description import load_machine
from orc_description.errors import InputError, unknown_choice
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.resources import data_path
from orc_description.settings import load_settings, match_names
from orc_hardware.ethercat import beckhoff, plausibility
from orc_hardware.ethercat.bus_file import (
    BusFile,
    EncoderWire,
    JointWiring,
    PressureWire,
    SensorWire,
    ValveWire,
    Wire,
)
from orc_hardware.ethercat.channels import Channel, Signal, Slave, find_channel, find_toggle, flag_names
from orc_hardware.ethercat.slave_file import load_slave_description, object_name
from orc_hardware.ethercat.standard_rig import standard_rig

SHIPPED_FOLDER = "config/bus"
MAX_SLAVES = 199  # SOEM's table
MAX_IMAGE_BYTES = 1400  # one frame, so that a sample is never half new


@dataclass(frozen=True, eq=False)
class BusLayout:
    """Mappings by joint are in the machine's joint order."""

    path: Path
    settings: BusFile
    slaves: tuple[Slave, ...]
    encoders: dict[str, Signal]
    pressures: tuple[Signal, ...]  # every chamber a, every chamber b, supply, return
    valves: dict[str, Signal]
    valve_enable: Channel | None
    emergency_stop: Channel | None
    heartbeat: Channel | None
    sway: tuple[Signal, ...] = ()  # of the free joints

    @property
    def sensors(self) -> list[Signal]:
        return [*self.encoders.values(), *self.pressures, *self.sway]

    def channels(self) -> list[Channel]:
        """Every channel that is in use."""
        signals = [*self.sensors, *self.valves.values()]
        wired = [channel for signal in signals for channel in (signal.channel, *signal.fault_flags)]
        bits = [self.valve_enable, self.emergency_stop, self.heartbeat, *(each.toggle for each in signals)]
        return wired + [bit for bit in bits if bit]


def load_bus(
    path: str | Path | None = None, machine: Machine | None = None, virtual: bool = False
) -> BusLayout:
    """Read a bus file for a machine. Both default to the reference crane's.

    For a `virtual` bus, a machine that this default does not fit gets a rig of the same terminals.
    """
    machine, file = machine or load_machine(), data_path(SHIPPED_FOLDER) / "reference_crane.yaml"
    if path is not None:
        return _Resolver(Path(path), load_settings(BusFile, path), machine).layout()
    reference = load_settings(BusFile, file)
    try:
        return _Resolver(file, reference, machine).layout()
    except InputError as error:
        if not virtual:
            raise InputError(f"{machine.name} needs a bus file of its own; the default is {error}") from None
    return _Resolver(file, standard_rig(machine, reference), machine).layout()


def shipped_descriptions() -> dict[str, Path]:
    """By the name that a bus file gives them."""
    return {f"slaves/{path.name}": path for path in sorted(data_path(SHIPPED_FOLDER).glob("slaves/*.yaml"))}


def find_description(name: str, folder: Path) -> Path:
    """The file that `name` means in a bus file that lies in `folder`."""
    shipped = data_path(SHIPPED_FOLDER)
    for candidate in (folder / name.replace("\\", "/"), shipped / name.replace("\\", "/")):
        try:
            if candidate.is_file():
                return candidate
        except OSError as error:
            raise InputError(f"{name!r} cannot be read: {error.strerror}") from None
    choices = shipped_descriptions()
    raise InputError(
        f"no such file in {folder}, and an " + unknown_choice("shipped description", name, choices)
    )


class _Resolver:
    def __init__(self, path: Path, settings: BusFile, machine: Machine) -> None:
        self._path, self._settings, self._machine = path, settings, machine
        self._slaves: dict[str, Slave] = {}
        self._taken: dict[str, Channel] = {}
        self._safe_outputs: set[tuple[Slave, tuple[int, int]]] = set()

    def layout(self) -> BusLayout:
        settings, machine = self._settings, self._machine
        self._load_slaves()
        joints = self._match_joints(machine.joint_names)
        with self._key("watchdog"):
            needed = settings.lost_frame_limit * (machine.sensors.sample_time + settings.frame_timeout)
            if settings.watchdog < needed:
                raise InputError(
                    f"is {settings.watchdog} s; expected at least lost_frame_limit cycles, {needed:g} s"
                )
        wiring = [(joint, joints[joint.name]) for joint in machine.joints]
        encoders = {joint.name: self._encoder(joint, wires.encoder) for joint, wires in wiring}
        pressures = [
            self._pressure(f"joints.{joint.name}.{side}", f"{joint.name}/{side}", getattr(wires, side))
            for side in ("pressure_a", "pressure_b")
            for joint, wires in wiring
        ]
        pressures.append(self._pressure("supply_pressure", "supply", settings.supply_pressure))
        pressures.append(self._pressure("return_pressure", "return", settings.return_pressure))
        return BusLayout(
            self._path,
            settings,
            tuple(self._slaves.values()),
            encoders,
            tuple(pressures),
            {joint.name: self._valve(joint, wires.valve) for joint, wires in wiring},
            self._bit("valve_enable", settings.valve_enable, output=True),
            self._bit("emergency_stop", settings.emergency_stop, output=False),
            self._bit("heartbeat", settings.heartbeat, output=True),
            self._sway_sensors(),
        )

    @contextmanager
    def _key(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}: {key}: {error}") from None

    def _load_slaves(self) -> None:
        entries, load = self._settings.slaves, cache(load_slave_description)
        with self._key("slaves"):
            if not 1 <= len(entries) <= MAX_SLAVES:
                raise InputError(f"has {len(entries)} entries; expected 1 to {MAX_SLAVES}")
        for position, entry in enumerate(entries):
            with self._key(f"slaves[{position}]"):
                if entry.name in self._slaves:
                    raise InputError(f"the name {entry.name!r} is used twice; expected one for each slave")
                path = find_description(entry.description, self._path.parent)
                pin = entry.model_dump(include={"alias", "serial"}, exclude_none=True)
                self._slaves[entry.name] = Slave(position, entry.name, path, load(path), pin)
        descriptions = [slave.description for slave in self._slaves.values()]
        size = sum((each.bits(output) + 7) // 8 for each in descriptions for output in (True, False))
        with self._key("slaves"):
            if size > MAX_IMAGE_BYTES:
                raise InputError(f"have {size} bytes of process data; expected at most {MAX_IMAGE_BYTES}")

    def _match_joints(self, names: list[str]) -> dict[str, JointWiring]:
        with self._key("joints"):
            joints = match_names(self._settings.joints, names, "joint")
            if missing := [name for name in names if name not in joints]:
                raise InputError(f"lacks {', '.join(missing)}; expected every joint of the machine")
            return joints

    def _channel(self, key: str, wire: Wire, output: bool) -> Channel:
        if wire.slave not in self._slaves:
            raise InputError(unknown_choice("slave", wire.slave, self._slaves))
        channel = find_channel(self._slaves[wire.slave], wire.channel, output)
        for other_key, other in self._taken.items():
            if channel.overlaps(other):
                raise InputError(f"{channel} is already used by {other_key}; expected a channel of its own")
        if output and not channel.slave.description.has_watchdog:
            raise InputError(
                f"{channel.slave.path} disables the watchdog, so this output would stay on if the master "
                "died; expected `watchdog: enable`"
            )
        self._taken[key] = channel
        return channel

    def _analog(self, key: str, wire: Wire, output: bool) -> Channel:
        channel = self._channel(key, wire, output)
        if channel.bits < 8:
            raise InputError(f"{channel} has {channel.bits} bits; expected a value of at least 8")
        return channel

    def _bit(self, key: str, wire: Wire | None, output: bool) -> Channel | None:
        if wire is None:
            return None
        with self._key(key):
            channel = self._channel(key, wire, output)
            if channel.bits != 1:
                raise InputError(f"{channel} has {channel.bits} bits; expected a digital channel")
            return channel

    def _flags(self, wire: SensorWire, channel: Channel) -> tuple[Channel, ...]:
        names = flag_names(channel) if wire.fault_flags is None else wire.fault_flags
        return tuple(find_channel(channel.slave, name, output=False) for name in names)

    def _sway_sensors(self) -> tuple[Signal, ...]:
        names = self._machine.sway_sensors
        with self._key("sway_sensors"):
            wires = match_names(self._settings.sway_sensors, names, "free joint with a sensor")
            if missing := [name for name in names if name not in wires]:
                raise InputError(f"lacks {', '.join(missing)}, to which the URDF gives a sensor")
        swinging = replace(self._machine.joints[0], lower=-1.5, upper=1.5, slide=0.0)
        return tuple(
            self._encoder(replace(swinging, name=name), wires[name], f"sway_sensors.{name}") for name in names
        )

    def _encoder(self, joint: Joint, wire: EncoderWire, key: str = "") -> Signal:
        with self._key(key := key or f"joints.{joint.name}.encoder"):
            channel = self._analog(key, wire, output=False)
            if joint.slide and not wire.scale:
                raise InputError("scale: is missing; a prismatic joint needs it, in metres")
            scale = wire.scale or math.tau / wire.counts / abs(channel.factor)
            name, status = f"{joint.name}/position", (self._flags(wire, channel), find_toggle(channel))
            signal = Signal(name, channel, scale, wire.offset, wire.direction, wire.counts, *status)
            plausibility.check_encoder(signal, joint)
            return signal

    def _pressure(self, key: str, name: str, wire: PressureWire) -> Signal:
        with self._key(key):
            channel = self._analog(key, wire, output=False)
            flags, toggle = self._flags(wire, channel), find_toggle(channel)
            signal = Signal(name, channel, wire.scale, wire.offset, fault_flags=flags, toggle=toggle)
            plausibility.check_pressure(signal, self._machine)
            return signal

    def _valve(self, joint: Joint, wire: ValveWire) -> Signal:
        with self._key(key := f"joints.{joint.name}.valve"):
            channel = self._analog(key, wire, output=True)
            name, safe = f"{joint.name}/voltage", self._safe_output(wire, channel)
            signal = Signal(name, channel, wire.scale, wire.offset, wire.direction, safe_output=safe)
            plausibility.check_valve(signal, joint)
            if self._settings.valve_enable is None:
                plausibility.check_valve_without_enable(signal, joint, wire.safe_output is not None)
            return signal

    def _safe_output(self, wire: ValveWire, channel: Channel) -> tuple[int, int] | None:
        known = beckhoff.safe_output(channel.slave.description, channel.index)
        if wire.safe_output is None:
            return known
        match = re.fullmatch(r"0x([0-9a-f]{4}):([0-9a-f]{1,2})", wire.safe_output.strip().lower())
        named = (int(match[1], 16), int(match[2], 16)) if match else None
        if named is None or (known and named != known):
            expected = f"'{object_name(*known)}'" if known else "an object such as '0x8000:13'"
            raise InputError(f"safe_output is {wire.safe_output!r}; expected {expected}")
        if (channel.slave, named) in self._safe_outputs:
            raise InputError(f"safe_output {wire.safe_output!r} is another valve's; expected one of its own")
        self._safe_outputs.add((channel.slave, named))
        return named
