"""Writes a copy of a bus file with new encoder offsets or pins, keeping its comments."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from orc_description.errors import InputError, unknown_choice
from orc_description.files import parse_yaml, read_text
from orc_description.outputs import write_atomically
from orc_description.resources import data_path
from orc_description.settings import match_names
from orc_hardware.ethercat.bus_file import BusFile
from orc_hardware.ethercat.channels import Slave
from orc_hardware.ethercat.identity import Pin
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.wires import SHIPPED_FOLDER

Keys = tuple[str | int, ...]


def write_encoder_offsets(
    bus: BusLayout,
    offsets: Mapping[str, float],
    out: Path,
    directions: Mapping[str, int] | None = None,
    pins: Mapping[Slave, Pin] | None = None,
) -> None:
    """Save the bus file to `out` with these joints' encoder offsets (rad) and directions replaced."""
    changes = _pin_changes(pins or {})
    spelling = match_names({name: name for name in bus.settings.joints}, bus.encoders, "joint")
    for key, values in (("offset", offsets), ("direction", directions or {})):
        for joint, value in values.items():
            if joint not in bus.encoders:
                raise InputError(unknown_choice("joint", joint, bus.encoders))
            if not (math.isfinite(value) if key == "offset" else value in (1, -1)):
                raise InputError(f"{joint}: {value} is no valid encoder {key}")
            changes["joints", spelling[joint], "encoder", key] = (
                round(float(value), 9) if key == "offset" else int(value)
            )
    _write(bus, changes, out)


def write_pins(bus: BusLayout, pins: Mapping[Slave, Pin], out: Path) -> None:
    """Save the bus file to `out` with these slaves' aliases and serial numbers replaced."""
    _write(bus, _pin_changes(pins), out)


def _pin_changes(pins: Mapping[Slave, Pin]) -> dict[Keys, Any]:
    return {
        ("slaves", slave.position, key): pin.get(key)
        for slave, pin in pins.items()
        for key in ("serial", "alias")
        if pin.get(key) != slave.pin.get(key)
    }


def _write(bus: BusLayout, changes: dict[Keys, Any], out: Path) -> None:
    for slave, entry in zip(bus.slaves, bus.settings.slaves, strict=True):
        if entry.description is None:
            continue
        beside, shipped = out.parent / entry.description, data_path(SHIPPED_FOLDER) / entry.description
        if (beside if beside.is_file() else shipped).resolve() != slave.path.resolve():
            relative = os.path.relpath(slave.path.resolve(), out.parent.resolve())
            changes["slaves", slave.position, "description"] = relative

    wanted: Any = bus.settings.model_dump(exclude_unset=True)
    for (*parents, last), value in changes.items():
        section = wanted
        for parent in parents:
            section = section[parent]
        section[last] = value
    text = _edited(read_text(bus.path, lenient=True), changes, BusFile.model_validate(wanted))
    write_atomically(out, text or yaml.safe_dump(wanted, sort_keys=False, allow_unicode=True))


def _edited(text: str, changes: dict[Keys, Any], wanted: BusFile) -> str | None:
    """The text with the changes made in place; None if anchors or the like prevent that."""
    try:
        for keys, value in changes.items():
            text = _set(text, keys, value)
        return text if BusFile.model_validate(parse_yaml(text, "")) == wanted else None
    except (LookupError, ValueError, yaml.YAMLError):
        return None


def _set(text: str, keys: Keys, value: Any) -> str:
    node: Any = yaml.compose(text, Loader=yaml.SafeLoader)
    for key in keys[:-1]:
        node = node.value[key] if isinstance(key, int) else _children(node)[key]
    spelled = yaml.safe_dump([value], default_flow_style=True, width=math.inf).strip()[1:-1]
    if old := _children(node).get(str(keys[-1])):
        return text[: old.start_mark.index] + spelled + text[old.end_mark.index :]
    if node.flow_style:
        end = node.value[-1][1].end_mark.index
        return f"{text[:end]}, {keys[-1]}: {spelled}{text[end:]}"
    first = node.value[0][0].start_mark
    separator = "\n" + " " * first.column
    return f"{text[: first.index]}{keys[-1]}: {spelled}{separator}{text[first.index :]}"


def _children(node: Any) -> dict[str, Any]:
    return {key.value: child for key, child in node.value}
