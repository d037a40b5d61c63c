"""Writes a slave's description from its ESI entry, and names its channels, ranges and fault flags."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from orc_description.errors import InputError, unknown_choice
from orc_description.files import parse_yaml
from orc_description.settings import parse_settings
from orc_hardware.ethercat import beckhoff
from orc_hardware.ethercat.esi import EsiDevice, EsiEntry, EsiPdo
from orc_hardware.ethercat.slave_file import SlaveDescription, object_name, type_bits

TOP = 32767  # counts at the top of a Beckhoff analog range
EARLY_ERROR = 0x40  # of the status byte of Beckhoff's first layouts
_MAPPING_OBJECTS = {*range(0x1600, 0x1800), *range(0x1A00, 0x1C00), *range(0x1C10, 0x1C30)}
# By the first digits of a Beckhoff model: what its values are called.
_FAMILIES = {"1": "d_input", "2": "d_output", "2535": "coil", "3": "analog_input", "4": "analog_output"}
_FAMILIES |= {"500": "encoder"}
_ROLES = {"txpdo_state": "invalid", "txpdo_toggle": "toggle"}
_IS_FAULT = re.compile(
    r"(?<!sync_)error|fault(?<!default)|fail|mismatch|overrange|wire_?break|overload|short"
)
_RANGE = re.compile(r"(\+/-|-\d+ ?/ ?\+|[04] ?(?:-|\.\.\.?) ?)(\d+) ?(V|mA)\b")
_CURRENT = re.compile(r"(\d+(?:[.,]\d+)?) ?(m?)A\b")


@dataclass(frozen=True)
class Imported:
    file_name: str
    text: str
    description: SlaveDescription
    notes: list[str]  # what the user should check


def import_device(device: EsiDevice, pdo_indices: Sequence[int] = ()) -> Imported:
    """Of each direction, the PDOs among `pdo_indices`, or else the factory's."""
    if device.is_modular:
        raise InputError(
            f"{device.path}: the process data of {device} depend on the modules in it, so its description "
            "must be written by hand; if it is not used, its identity is enough"
        )
    pdos, notes = _chosen_pdos(device, pdo_indices), list[str]()
    lines = [f"# {device.title or device.name}", "# Made by `orc bus import` from the maker's ESI file."]
    lines += [f"{key}: 0x{getattr(device, key):08x}" for key in ("vendor_id", "product_id", "revision")]
    if (modes := device.clock_modes()) and modes[0]:
        lines.append(f"assign_activate: 0x{modes[0]:04x}")
    if settings := list(_settings(device, notes)):
        lines += ["sdo:", *settings]
    namer = _Namer(device)
    for key, output in (("rpdo", True), ("tpdo", False)):
        own, bit = [pdo for pdo in pdos if pdo.output == output], 0
        lines += [f"{key}:"] if own else []
        for pdo in own:
            lines += [f"  - index: 0x{pdo.index:04x}  # {pdo.label}", "    channels:"]
            for entry, keys in zip(pdo.entries, namer.keys(pdo), strict=True):
                if entry.type == "bool" and keys:
                    keys = {"mask": 1 << bit % 8, **keys}
                lines.append(f"      - {_flow(entry, keys)}" + (f"  # {entry.label}" if entry.index else ""))
                bit += type_bits(entry.type)
    text = "\n".join(line.rstrip("# ") for line in lines) + "\n"
    source = f"{device.path}: {device}"
    description = parse_settings(SlaveDescription, parse_yaml(text, source), source)
    maker = "beckhoff" if device.vendor_id == beckhoff.VENDOR else f"vendor_{device.vendor_id:x}"
    name = f"{maker}_{_slug(device.name) or 'slave'}_rev_{device.revision:08x}.yaml"
    return Imported(name, text, description, notes + namer.notes)


def _chosen_pdos(device: EsiDevice, indices: Sequence[int]) -> list[EsiPdo]:
    offered = [pdo for pdo in device.pdos() if pdo.entries]
    for index in indices:
        if index not in (pdo.index for pdo in offered):
            choices = [f"0x{pdo.index:04x} ({pdo.label})" for pdo in offered]
            raise InputError("--pdo: " + unknown_choice(f"PDO of {device.name}", f"0x{index:04x}", choices))
    if indices and not device.takes_assignment:
        raise InputError(f"--pdo: {device} has fixed process data; leave the option out")
    chosen = []
    for output in (True, False):
        own = [pdo for pdo in offered if pdo.output == output]
        usual = [pdo for pdo in own if pdo.assigned]
        # Beckhoff's later firmware starts in its first layout, which has no toggle bit and other settings.
        standard = [pdo for pdo in own if re.match(r"A[IO] (Standard|Output)|SSI Inputs", pdo.label)]
        is_early = any(not beckhoff.has_settings(entry.index) for pdo in usual for entry in _values(pdo))
        if device.vendor_id == beckhoff.VENDOR and device.takes_assignment and is_early and standard:
            usual = standard
        chosen += [pdo for pdo in own if pdo.index in indices] or usual
    for pdo in chosen if indices else ():
        if clash := [other for other in chosen if other.index in pdo.excludes]:
            raise InputError(f"--pdo: 0x{pdo.index:04x} and 0x{clash[0].index:04x} exclude each other")
    return chosen


def _settings(device: EsiDevice, notes: list[str]) -> Iterator[str]:
    for index, sub_index, data in device.start_commands():
        if index in _MAPPING_OBJECTS:
            continue  # the master sets these from `rpdo` and `tpdo`
        if data is None or len(data) not in (1, 2, 4, 8):
            notes.append(f"the maker's start command for {object_name(index, sub_index)} is left out")
        else:
            entry = EsiEntry(index, sub_index, f"uint{8 * len(data)}", "")
            yield f"  - {_flow(entry, {'value': int.from_bytes(data, 'little')})}"


class _Namer:
    def __init__(self, device: EsiDevice) -> None:
        self._device, self._used = device, Counter[tuple[bool, str]]()
        model = str(device.product_id >> 16) if device.vendor_id == beckhoff.VENDOR else ""
        families = [
            name for digits, name in _FAMILIES.items() if len(model) == 4 and model.startswith(digits)
        ]
        is_coupler = device.name.startswith("EK")
        self._family = families[-1] if families and not is_coupler else ""
        self._scaling, self.notes = self._range()

    def keys(self, pdo: EsiPdo) -> list[dict[str, Any]]:
        """For each entry, what follows its place and type."""
        values = _values(pdo)
        role = "command_interface" if pdo.output else "state_interface"
        owner = self._owner(pdo, values)
        result: list[dict[str, Any]] = []
        for entry in pdo.entries:
            name, word = None, _slug(entry.label.rpartition("__")[2])
            if owner and entry in values:
                result.append({role: owner, **(self._scaling if owner.startswith(self._family) else {})})
                continue
            if owner and entry.type == "uint8" and word == "status" and self._family:
                result.append({"type": "bit8", "mask": EARLY_ERROR, role: f"{owner}.error"})
                continue
            if owner and entry.type == "bool" and word == "enable_dithering":
                result.append({"default": 1})
                continue
            if owner and entry.index and entry.type == "bool":
                is_used = (
                    word in ("enable", "reset") if pdo.output else word in _ROLES or _IS_FAULT.search(word)
                )
                name = f"{owner}.{_ROLES.get(word, word)}" if is_used else None
            elif entry.index and not owner and type_bits(entry.type) <= 32:
                is_digital = self._family in ("d_input", "d_output") and word in ("input", "output")
                name = self._numbered(pdo.output, f"d_{word}" if is_digital else word or "value", is_digital)
            result.append({role: name} if name else {})
        return result

    def _owner(self, pdo: EsiPdo, values: list[EsiEntry]) -> str | None:
        """The name of the one value to which this PDO's bits belong."""
        if self._family == "coil" and not values and (own := [e for e in pdo.entries if e.index >> 12 == 6]):
            return f"coil.{(own[0].index >> 4 & 0xFF) + 1}"
        if len(values) != 1:
            return None
        is_usual = self._family in (("analog_output", "coil") if pdo.output else ("analog_input", "encoder"))
        return self._numbered(
            pdo.output, self._family if is_usual else _slug(values[0].label) or "value", True
        )

    def _numbered(self, output: bool, stem: str, always: bool) -> str:
        self._used[output, stem] += 1
        count = self._used[output, stem]
        return f"{stem}.{count}" if always else stem + (f"_{count}" if count > 1 else "")

    def _range(self) -> tuple[dict[str, float], list[str]]:
        """An ESI file states a range only in a device's title, and only Beckhoff's are regular enough."""
        device, title = self._device, self._device.title.removeprefix(self._device.name)
        if self._family == "coil" and (current := _CURRENT.search(title)):
            amperes = float(current[1].replace(",", ".")) * (1e-3 if current[2] else 1)
            return {"factor": TOP / amperes}, [f"its channels are in amperes, up to {amperes:g}"]
        ranges = _RANGE.findall(title) if self._family and beckhoff.has_plain_range(device.product_id) else []
        if not ranges:
            return {}, []
        start, top, unit = ranges[0]
        low = 4.0 if start.startswith("4") else 0.0
        per_count = (float(top) - low) / TOP
        note = f"its channels are in {unit}, for the range {start}{top} {unit}"
        if len(ranges) > 1:
            note += "; that is the factory's, and another needs `sdo` and `scaling` in the bus file"
        if self._family == "analog_input":
            return {"factor": per_count, "offset": low}, [note]
        return {"factor": 1 / per_count, "offset": -low / per_count + 0.0}, [note]


def _values(pdo: EsiPdo) -> list[EsiEntry]:
    return [each for each in pdo.entries if each.index and 16 <= type_bits(each.type) <= 32]


def _flow(entry: EsiEntry, keys: dict[str, Any]) -> str:
    fields = {
        "index": f"0x{entry.index:04x}",
        "sub_index": f"0x{entry.sub_index:02x}",
        "type": entry.type,
    } | keys

    def spelled(key: str, value: Any) -> str:
        return (
            f"{value:.10g}"
            if isinstance(value, float)
            else f'"{value}"'
            if "interface" in key
            else str(value)
        )

    return "{" + ", ".join(f"{key}: {spelled(key, value)}" for key, value in fields.items()) + "}"


def _slug(label: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", label.lower()).strip("_")[:60]
