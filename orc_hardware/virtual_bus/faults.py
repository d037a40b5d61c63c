"""What can be made to go wrong on the virtual bus."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from orc_description.errors import InputError, unknown_choice
from orc_hardware.ethercat.channels import Channel, Slave
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.slave_file import object_name
from orc_hardware.ethercat.tables import cause_of, flags_of
from orc_hardware.virtual_bus.firmware import factory_objects

_SPELLING = re.compile(
    r"([\w-]+)(?::([^=@+]+))?(?:=([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?))?(?:@([0-9]{1,12}))?(?:\+([0-9]{1,12}))?"
)


class FaultKind(NamedTuple):
    target: str  # "slave", "setting", "sensor", "flag", "extra channel", "joint", or "" for none
    meaning: str
    value: str = ""  # what `value` says, if it is used
    cycles: int | None = None  # how long it lasts unless told; None is until it is cleared


FAULT_KINDS = {
    "lost_frames": FaultKind("", "Frames of process data reach no terminal and do not return.", cycles=1),
    "pulled_cable": FaultKind("slave", "The cable into this slave (default: the first) is out."),
    "power_cycle": FaultKind("slave", "The slave is off, and then starts from INIT.", cycles=0),
    "missing_device": FaultKind("slave", "The slave is left out of the line."),
    "wrong_device": FaultKind("slave", "The slave has another product code."),
    "wrong_mapping": FaultKind("slave", "The slave has 16 more bits of process data than described."),
    "other_assignment": FaultKind("slave", "The slave starts with only its first PDO assigned."),
    "swapped_devices": FaultKind("slave", "It changes places with the next equal one; the wires follow."),
    "frozen_device": FaultKind("slave", "The slave stays in its state, and stops updating its inputs."),
    "left_setting": FaultKind("setting", "SLAVE/0x8000:02, say, has been set.", "the setting (default 1)"),
    "stuck_setting": FaultKind("setting", "Likewise, and writing it has no effect.", "as for left_setting"),
    "watchdog_divider": FaultKind("slave", "The watchdog's divider has been set.", "the divider (default 0)"),
    "broken_wire": FaultKind("sensor", "The sensor reads zero counts and its terminal flags an error."),
    "frozen_sensor": FaultKind("sensor", "The reading stops changing."),
    "jumping_sensor": FaultKind("sensor", "The reading steps.", "the step (default 0.2 rad or 5e6 Pa)"),
    "out_of_range_sensor": FaultKind(
        "sensor", "The reading is stuck.", "where, in rad or Pa (default: beyond its range)"
    ),
    "raised_flag": FaultKind("flag", "A fault flag, such as lift/position.power_failure, is up."),
    "changed_channel": FaultKind("extra channel", "What it measures changes.", "the new value (default 0)"),
    "broken_coil": FaultKind("joint", "The valve's first output carries nothing, and flags an error."),
    "tilted_carrier": FaultKind("", "Every inclinometer reads more.", "in rad (default 0.05)"),
    "emergency_stop": FaultKind("", "The button is pressed, which also cuts the valve enable."),
    "supply_loss": FaultKind("", "The supply pressure falls.", "in Pa (default: the return pressure)"),
    "overpressure": FaultKind(
        "", "The supply pressure rises.", "in Pa (default: 99 % of the sensors' range)"
    ),
    "swapped_hoses": FaultKind("joint", "The valve's ports feed the opposite chambers."),
    "swapped_pressure_lines": FaultKind("joint", "Each transmitter reads the opposite chamber."),
    "reversed_encoder": FaultKind("joint", "The encoder counts the other way."),
    "encoder_offset": FaultKind("joint", "The encoder is mounted turned.", "in rad (default 0.3)"),
}


@dataclass(frozen=True)
class Fault:
    """Cycles are the bus's own: one for each frame of process data, or each period without one."""

    kind: str
    target: str | None = None
    value: float | None = None
    at: int | None = None  # the first cycle that it affects; None is the next
    cycles: int | None = None  # how long it lasts

    def value_or(self, default: float) -> float:
        return default if self.value is None else self.value


def checked(fault: Fault, bus: BusLayout) -> Fault:
    """The fault with its defaults filled in, or an InputError."""
    if fault.kind not in FAULT_KINDS:
        raise InputError(unknown_choice("fault", fault.kind, FAULT_KINDS))
    kind = FAULT_KINDS[fault.kind]
    targets = {
        "setting": [
            f"{slave.name}/{object_name(*key)}"
            for slave in (bus.slaves if kind.target == "setting" else ())
            for key in factory_objects(slave.description)
        ],
        "slave": [slave.name for slave in bus.slaves],
        "sensor": [sensor.name for sensor in bus.sensors],
        "flag": list(flag_targets(bus)),
        "extra channel": [extra.name for extra in bus.extras],
        "joint": list(bus.valves),
    }.get(kind.target, [])
    target = fault.target or (targets[0] if fault.kind == "pulled_cable" else None)
    if kind.target == "setting" and target not in targets:
        owner = str(target).partition("/")[0]
        near = [each for each in targets if each.startswith(f"{owner}/")] or targets[:3]
        raise InputError(unknown_choice("setting", target, near))
    if kind.target and not targets:
        raise InputError(f"{fault.kind} needs a {kind.target}, and this bus has none")
    if target is None and targets:
        raise InputError(f"{fault.kind} needs a {kind.target}; expected one of: {', '.join(targets)}")
    if target is not None and target not in targets:
        raise InputError(
            unknown_choice(kind.target, target, targets) if targets else f"{fault.kind} takes no target"
        )
    if fault.kind == "wrong_mapping":
        description = bus.slaves[targets.index(str(target))].description
        if not (description.rpdo or description.tpdo):
            raise InputError(f"wrong_mapping needs a slave with process data, and {target} has none")
    if fault.kind == "swapped_devices" and next_equal(bus.slaves, str(target)) is None:
        raise InputError(
            f"swapped_devices needs a slave that an equal one follows, and none follows {target}"
        )
    if fault.value is not None and not kind.value:
        raise InputError(f"{fault.kind} takes no value")
    if fault.value is not None and not (math.isfinite(fault.value) and abs(fault.value) <= 1e9):
        raise InputError(f"the value of {fault.kind} is {fault.value}; expected -1e9 to 1e9")
    if (fault.at or 0) < 0 or (fault.cycles or 0) < 0:
        raise InputError(f"{fault.kind}: its start and duration are counts of cycles; expected 0 or more")
    return replace(fault, target=target, cycles=kind.cycles if fault.cycles is None else fault.cycles)


def flag_targets(bus: BusLayout) -> dict[str, Channel]:
    return {f"{signal.name}.{cause_of(signal, flag)}": flag for signal, flag in flags_of(bus)}


def next_equal(slaves: Sequence[Slave], name: str) -> Slave | None:
    slave = next(each for each in slaves if each.name == name)
    later = slaves[slave.position + 1 :]
    return next((each for each in later if each.description.product_id == slave.description.product_id), None)


def parse_fault(text: str) -> Fault:
    """Read `KIND[:TARGET][=VALUE][@CYCLE][+CYCLES]`, as in `encoder_offset:lift=0.1@500+20`."""
    match = _SPELLING.fullmatch(text.strip())
    try:
        if match is None:
            raise ValueError
        kind, target, value, at, cycles = match.groups()
        return Fault(
            kind.lower().replace("-", "_"),
            target,
            float(value) if value else None,
            int(at) if at else None,
            int(cycles) if cycles else None,
        )
    except ValueError:
        raise InputError(f"the fault is {text!r}; expected KIND[:TARGET][=VALUE][@CYCLE][+CYCLES]") from None
