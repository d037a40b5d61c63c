"""Drafts a bus file from the slaves that a scan has found."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_hardware.ethercat.beckhoff import is_same_variant
from orc_hardware.ethercat.esi import EsiDevice, best_match, fits
from orc_hardware.ethercat.identity import FoundSlave
from orc_hardware.ethercat.importing import import_device
from orc_hardware.ethercat.slave_file import SlaveDescription, load_slave_description
from orc_hardware.ethercat.standard_rig import watchdog_for
from orc_hardware.ethercat.wires import shipped_descriptions

OPEN = "TODO"  # no key accepts it, so a draft moves nothing
_WIRE = f"slave: {OPEN}, channel: {OPEN}"


@dataclass(frozen=True)
class Described:
    name: str  # as a bus file gives it
    description: SlaveDescription
    text: str | None = None  # if it has yet to be written


def describe(
    found: Sequence[FoundSlave], folder: Path, devices: Sequence[EsiDevice]
) -> list[Described | None]:
    """For each slave: a description in `folder`/slaves, else one from `devices`, else a shipped one."""
    own = {f"slaves/{path.name}": path for path in sorted(folder.glob("slaves/*.yaml"))}
    beside = [Described(name, load_slave_description(path)) for name, path in own.items()]
    shipped = [
        Described(name, load_slave_description(path))
        for name, path in shipped_descriptions().items()
        if name not in own
    ]

    def of(slave: FoundSlave) -> Described | None:
        if fitting := [d for d in _same_product(beside, slave) if fits(_revision(d, slave), slave.revision)]:
            return max(fitting, key=lambda each: each.description.revision or 0)
        if device := best_match(devices, slave.vendor_id, slave.product_id, slave.revision):
            with suppress(InputError):  # it gets its identity, and `orc bus import` says why
                made = import_device(device)
                return Described(f"slaves/{made.file_name}", made.description, made.text)
        fitting = [d for d in _same_product(shipped, slave) if is_same_variant(d.description, slave.revision)]
        return fitting[0] if fitting else None

    return [of(slave) for slave in found]


def draft_bus(machine: Machine, found: Sequence[FoundSlave], described: Sequence[Described | None]) -> str:
    """No wire is guessed: a wrong guess would move the wrong joint."""
    lines = [
        f"# Drafted by `orc bus scan`. Replace each {OPEN}; docs/ethercat.md explains the keys.",
        "# `orc check` then names what is still wrong.",
        "version: 1",
        "",
        "slaves:",
    ]
    counts, pins = Counter[str](), Counter(pin for slave in found for pin in slave.pin.items())
    for slave, known in zip(found, described, strict=True):
        stem = re.sub(r"[^a-z0-9]+", "_", slave.name.partition(" ")[0].lower()).strip("_")[:30] or "slave"
        counts[stem] += 1
        identity = f"vendor_id: 0x{slave.vendor_id:08x}, product_id: 0x{slave.product_id:08x}"
        source = f"description: {json.dumps(known.name)}" if known else identity
        own = "".join(f", {key}: {number}" for key, number in slave.pin.items() if pins[key, number] == 1)
        lines.append(f'  - {{name: "{stem}_{counts[stem]}", {source}{own}}}')
        comment = (
            _channels(known.description) if known else "To use it, run `orc bus import` on its ESI file."
        )
        lines += textwrap.wrap(comment, 110, initial_indent="    # ", subsequent_indent="    # ")
    pressure = f"{{{_WIRE}, scale: {OPEN}, offset: {OPEN}}}"
    lines += ["", "joints:"]
    for joint in machine.joints:
        lines += [
            f"  {json.dumps(joint.name)}:",
            f"    encoder: {{{_WIRE}, counts: {OPEN}{f', scale: {OPEN}' if joint.slide else ''}}}",
            f"    pressure_a: {pressure}",
            f"    pressure_b: {pressure}",
            f"    valve: {{{_WIRE}}}",
        ]
    lines += ["sway_sensors:"] if machine.sway_sensors else []
    lines += [f"  {json.dumps(name)}: {{{_WIRE}, counts: {OPEN}}}" for name in machine.sway_sensors]
    lines += ["", "# Write null for one that you do not have."]
    lines += [f"{key}: {pressure}" for key in ("supply_pressure", "return_pressure")]
    lines += [f"{key}: {{{_WIRE}}}" for key in ("valve_enable", "heartbeat", "emergency_stop")]
    return "\n".join([*lines, f"watchdog: {watchdog_for(machine):g}", ""])


def _same_product(known: Sequence[Described], slave: FoundSlave) -> list[Described]:
    product = slave.vendor_id, slave.product_id
    return [each for each in known if (each.description.vendor_id, each.description.product_id) == product]


def _revision(known: Described, slave: FoundSlave) -> int:
    return slave.revision if known.description.revision is None else known.description.revision


def _channels(description: SlaveDescription) -> str:
    names = [each.name for output in (True, False) for each in description.entries(output) if each.name]
    return ", ".join(name for name in names if name.rpartition(".")[0] not in names)
