"""A bus file, checked against the machine and the slaves' descriptions."""

from dataclasses import dataclass
from pathlib import Path

from orc_description import load_machine
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.resources import data_path
from orc_description.settings import load_settings, match_names
from orc_hardware.ethercat import sensor_wires
from orc_hardware.ethercat.bus_file import BusFile, JointWiring, Wire
from orc_hardware.ethercat.channels import ENABLE, RESET, Channel, Signal, Slave
from orc_hardware.ethercat.standard_rig import standard_rig
from orc_hardware.ethercat.valve_wires import ValveWires
from orc_hardware.ethercat.wires import SHIPPED_FOLDER, Wires


@dataclass(frozen=True, eq=False)
class BusLayout:
    """A bus file's wires, each traced to its bits. Mappings by joint are in the machine's joint order."""

    path: Path
    settings: BusFile
    slaves: tuple[Slave, ...]
    encoders: dict[str, Signal]
    pressures: tuple[
        Signal, ...
    ]  # every chamber a, every chamber b, then supply and return if they are wired
    valves: dict[str, Signal]
    valve_enable: Channel | None
    emergency_stop: Channel | None
    heartbeat: Channel | None
    sway: tuple[Signal, ...] = ()  # of the free joints
    carrier: Signal | None = None  # its inclinometer
    extras: tuple[Signal, ...] = ()
    more_enables: tuple[Channel, ...] = ()
    terminal_enables: tuple[Channel, ...] = ()  # the bits `<channel>.enable` of the valves' outputs
    terminal_resets: tuple[Channel, ...] = ()

    @property
    def sensors(self) -> list[Signal]:
        carrier = [self.carrier] if self.carrier else []
        return [*self.encoders.values(), *self.pressures, *self.sway, *carrier, *self.extras]

    @property
    def outputs(self) -> list[Signal]:
        """Of the valves: one each, or two coils."""
        return [output for valve in self.valves.values() for output in valve.outputs]

    @property
    def enables(self) -> list[Channel]:
        """Every bit that is high while the valves may move."""
        first = [self.valve_enable] if self.valve_enable else []
        return [*first, *self.more_enables, *self.terminal_enables]

    def channels(self) -> list[Channel]:
        """Every channel that is in use."""
        signals = [*self.sensors, *self.outputs]
        wired = [channel for signal in signals for channel in (signal.channel, *signal.fault_flags)]
        bits = [self.emergency_stop, self.heartbeat, *(each.toggle for each in signals)]
        return [*wired, *self.enables, *self.terminal_resets, *(bit for bit in bits if bit)]


def load_bus(
    path: str | Path | None = None, machine: Machine | None = None, virtual: bool = False
) -> BusLayout:
    """Read a bus file for a machine. Both default to the reference crane's.

    For a `virtual` bus, a machine that this default does not fit gets a rig of the same terminals.
    """
    machine, file = machine or load_machine(), data_path(SHIPPED_FOLDER) / "reference_crane.yaml"
    if path is not None:
        return _resolve(Path(path), load_settings(BusFile, path), machine)
    reference = load_settings(BusFile, file)
    try:
        return _resolve(file, reference, machine)
    except InputError as error:
        if not virtual:
            raise InputError(f"{machine.name} needs a bus file of its own; the default is {error}") from None
    return _resolve(file, standard_rig(machine, reference), machine)


def _resolve(path: Path, settings: BusFile, machine: Machine) -> BusLayout:
    wires = Wires(path, settings)
    wiring = _wiring_in_order(wires, settings, machine.joint_names)
    with wires.key("watchdog"):
        needed = settings.lost_frame_limit * (machine.sensors.sample_time + settings.frame_timeout)
        if settings.watchdog < needed:
            raise InputError(
                f"is {settings.watchdog} s; expected at least lost_frame_limit cycles, {needed:g} s"
            )
    with wires.key("more_enables"):
        if settings.more_enables and not settings.valve_enable:
            raise InputError("is given; expected the first of them as `valve_enable`")

    def bit(key: str, wire: Wire | None, output: bool) -> Channel | None:
        return wires.bit(key, wire, output) if wire else None

    encoders = sensor_wires.encoders(wires, machine, [each.encoder for each in wiring])
    pressures = _pressures(wires, settings, machine, wiring)
    extras = sensor_wires.extras(wires, settings.extra_channels)
    valves = ValveWires(wires, extras, settings.valve_enable is not None)
    has_inclinometers = any(each.encoder.measures == "inclination" for each in wiring)
    return BusLayout(
        path,
        settings,
        tuple(wires.slaves.values()),
        encoders,
        pressures,
        {
            joint.name: valves.valve(joint, each.valve)
            for joint, each in zip(machine.joints, wiring, strict=True)
        },
        bit("valve_enable", settings.valve_enable, output=True),
        bit("emergency_stop", settings.emergency_stop, output=False),
        bit("heartbeat", settings.heartbeat, output=True),
        sensor_wires.sway_sensors(wires, machine, settings),
        sensor_wires.carrier(wires, machine, settings.carrier_inclinometer, has_inclinometers),
        tuple(extras.values()),
        tuple(wires.bit(f"more_enables[{n}]", wire, True) for n, wire in enumerate(settings.more_enables)),
        tuple(valves.controls[ENABLE]),
        tuple(valves.controls[RESET]),
    )


def _wiring_in_order(wires: Wires, settings: BusFile, names: list[str]) -> list[JointWiring]:
    with wires.key("joints"):
        joints = match_names(settings.joints, names, "joint")
        if missing := [name for name in names if name not in joints]:
            raise InputError(f"lacks {', '.join(missing)}; expected every joint of the machine")
        return [joints[name] for name in names]


def _pressures(
    wires: Wires, settings: BusFile, machine: Machine, wiring: list[JointWiring]
) -> tuple[Signal, ...]:
    given = [
        (f"joints.{joint}.{side}", f"{joint}/{side}", getattr(each, side))
        for side in ("pressure_a", "pressure_b")
        for joint, each in zip(machine.joint_names, wiring, strict=True)
    ]
    given += [
        ("supply_pressure", "supply", settings.supply_pressure),
        ("return_pressure", "return", settings.return_pressure),
    ]
    return tuple(sensor_wires.pressure(wires, machine, key, name, wire) for key, name, wire in given if wire)
