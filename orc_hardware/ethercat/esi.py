"""Reads the devices in a maker's ESI file (EtherCAT slave information)."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from orc_description.errors import InputError
from orc_description.xml_files import parse_xml, read_xml
from orc_hardware.ethercat.beckhoff import VARIANT

MAX_BYTES = 64 * 2**20  # Beckhoff's largest have about 20
_TYPES = {"BOOL": "bool", "SINT": "int8", "INT": "int16", "DINT": "int32", "LINT": "int64", "REAL": "float"}
_TYPES |= {"LREAL": "double"}


@dataclass(frozen=True)
class EsiEntry:
    index: int  # 0 is padding
    sub_index: int
    type: str  # as a description spells it
    label: str


@dataclass(frozen=True)
class EsiPdo:
    index: int
    output: bool
    label: str
    assigned: bool  # as it leaves the factory
    excludes: frozenset[int]
    entries: tuple[EsiEntry, ...]


@dataclass(frozen=True, eq=False)
class EsiDevice:
    path: Path
    vendor_id: int
    product_id: int
    revision: int
    name: str  # such as EL3152
    title: str
    element: Element

    def __str__(self) -> str:
        return f"{self.name} revision 0x{self.revision:08x}"

    @property
    def is_modular(self) -> bool:
        return self.element.find("Slots") is not None

    @property
    def takes_assignment(self) -> bool:
        coe = self.element.find("Mailbox/CoE")
        return coe is not None and coe.get("PdoAssign", "").lower() in ("1", "true")

    def pdos(self) -> list[EsiPdo]:
        return [
            EsiPdo(
                self._number(pdo.findtext("Index"), "a PDO's Index"),
                tag == "RxPdo",
                _text(pdo, "Name"),
                pdo.get("Sm") is not None,
                frozenset(self._number(each.text, "Exclude") for each in pdo.findall("Exclude")),
                tuple(entry for each in pdo.findall("Entry") for entry in self._entries(each)),
            )
            for tag in ("RxPdo", "TxPdo")
            for pdo in self.element.findall(tag)
        ]

    def start_commands(self) -> Iterator[tuple[int, int, bytes | None]]:
        """The objects that the maker wants written at each start. None is data for a whole object."""
        for command in self.element.findall("Mailbox/CoE/InitCmd"):
            index, sub_index = (self._number(command.findtext(tag), tag) for tag in ("Index", "SubIndex"))
            try:
                data = bytes.fromhex(command.findtext("Data") or "")
            except ValueError:
                raise InputError(
                    f"{self.path}: {self}: the Data for 0x{index:04x} is not hexadecimal"
                ) from None
            yield index, sub_index, None if command.get("CompleteAccess") in ("1", "true") else data

    def clock_modes(self) -> list[int]:
        """Each mode's AssignActivate; the first is the device's default."""
        modes = self.element.findall("Dc/OpMode")
        return [self._number(mode.findtext("AssignActivate"), "AssignActivate") for mode in modes]

    def _entries(self, entry: Element) -> Iterator[EsiEntry]:
        index = self._number(entry.findtext("Index"), "an entry's Index")
        sub_index = self._number(entry.findtext("SubIndex") or "0", "SubIndex") if index else 0
        bits = self._number(entry.findtext("BitLen"), "BitLen")
        if bits > 0xFFFF:
            raise InputError(f"{self.path}: {self}: BitLen is {bits}; expected at most 65535")
        kind = _TYPES.get(_text(entry, "DataType").upper(), "")
        size = {"bool": 1, "float": 32, "double": 64}.get(kind) or int(re.sub(r"\D", "", kind) or 0)
        if size != bits or not index:
            kind = (
                "bool" if index and bits == 1 else f"uint{bits}" if index and bits in (8, 16, 32, 64) else ""
            )
        while not kind and bits > 0:  # longer entries are mapped in pieces
            yield EsiEntry(index, sub_index, f"bit{bits if bits < 256 else 240}", _text(entry, "Name"))
            bits, index, sub_index = bits - 240 if bits >= 256 else 0, 0, 0
        if kind:
            yield EsiEntry(index, sub_index, kind, _text(entry, "Name"))

    def _number(self, text: str | None, what: str) -> int:
        return _number(text, f"{self.path}: {self}: {what}")


def read_esi(path: Path) -> list[EsiDevice]:
    root = parse_xml(read_xml(path, MAX_BYTES), path)
    if root.tag != "EtherCATInfo":
        raise InputError(f"{path}: is no ESI file: expected <EtherCATInfo> at the top, got <{root.tag[:40]}>")
    vendor, devices = _number(root.findtext("Vendor/Id"), f"{path}: Vendor/Id"), []
    for element in root.findall("Descriptions/Devices/Device"):
        kind = element.find("Type")
        if kind is not None and kind.get("ProductCode"):  # terminals without one are passive
            name = _text(element, "Type")
            product, revision = (
                _number(kind.get(key, "0"), f"{path}: {name}: {key}") for key in ("ProductCode", "RevisionNo")
            )
            devices.append(EsiDevice(path, vendor, product, revision, name, _text(element, "Name"), element))
    return devices


def best_match(
    devices: Iterable[EsiDevice], vendor_id: int, product_id: int, revision: int
) -> EsiDevice | None:
    """That revision, or else the newest earlier one of its variant, with which a device stays compatible."""
    fitting = [
        each
        for each in devices
        if (each.vendor_id, each.product_id) == (vendor_id, product_id) and fits(each.revision, revision)
    ]
    return max(fitting, key=lambda each: each.revision, default=None)


def fits(described: int, found: int) -> bool:
    is_numbered_plainly = max(described, found) <= VARIANT
    return described <= found and (is_numbered_plainly or not (described ^ found) & VARIANT)


def _text(element: Element, tag: str) -> str:
    """In English, where there are several languages."""
    found = sorted(element.findall(tag), key=lambda each: each.get("LcId", "1033") != "1033")
    words = (found[0].text or "").split() if found else []
    return "".join(filter(str.isprintable, " ".join(words)))[:120]


def _number(text: str | None, what: str) -> int:
    if match := re.fullmatch(r"(?:#x|0x)([0-9a-f]{1,8})|([0-9]{1,10})", (text or "").strip().lower()):
        return int(match[1], 16) if match[1] else int(match[2])
    raise InputError(f"{what} is {(text or 'missing')[:40]!r}; expected a number such as 16 or #x10")
