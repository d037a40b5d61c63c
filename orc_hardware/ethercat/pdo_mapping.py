"""Makes a CoE slave's process data what its description says, or says how the two differ."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from orc_description.errors import RunError
from orc_hardware.ethercat.beckhoff import DATA_MISMATCH, Kind, kind_of, status_bit
from orc_hardware.ethercat.channels import Channel, Slave
from orc_hardware.ethercat.slave_file import object_name

OUTPUT_ASSIGNMENT, INPUT_ASSIGNMENT = 0x1C12, 0x1C13
SII_MAILBOX_PROTOCOLS, PROTOCOL_COE = 0x1C, 0x04

Mapping = dict[int, list[int]]  # by PDO, its entries


def apply_mapping(slave: Slave, device: Any, used: Sequence[Channel]) -> None:
    """Write only where it matters. A slave with fixed PDOs passes if the used channels match."""
    from pysoem import PacketError, SdoError

    if slave.description.is_identity_only:
        return
    if not device.eeprom_read(SII_MAILBOX_PROTOCOLS)[0] & PROTOCOL_COE:
        return  # its mapping is in its EEPROM; the size is verified later
    refusal = SdoError, PacketError  # the latter is an abort that is not quite regular
    for output, assignment in ((True, OUTPUT_ASSIGNMENT), (False, INPUT_ASSIGNMENT)):
        wanted = {pdo.index: [e.mapping for e in pdo.channels] for pdo in slave.description.pdos(output)}
        channels = [channel for channel in used if channel.output == output]
        try:
            found = _read_mapping(device, assignment)
        except SdoError:
            continue  # it does not publish this direction's mapping
        # A default must not reach another object than the one that it is meant for.
        is_like = found == wanted or not any(each.entry.default for each in slave.description.entries(output))
        if is_like and _sizes(found) == _sizes(wanted) and not _difference(slave, wanted, found, channels):
            continue
        with suppress(*refusal):
            device.sdo_write(assignment, 0, b"\0")
        for index, entries in wanted.items():
            with suppress(*refusal):
                if _read_list(device, index) != entries:
                    _write_list(device, index, entries, width=4)
        with suppress(*refusal):
            _write_list(device, assignment, list(wanted), width=2)
        if difference := _difference(slave, wanted, _read_mapping(device, assignment), channels):
            raise RunError(f"{slave} differs from {slave.path}: {difference}")


def _sizes(mapping: Mapping) -> list[tuple[int, int]]:
    return [(index, sum(entry & 0xFF for entry in entries)) for index, entries in mapping.items()]


def _difference(slave: Slave, wanted: Mapping, found: Mapping, used: list[Channel]) -> str:
    """Of the first channel in use that is not where its description puts it."""
    expected_at, found_at = _by_bit(wanted), _by_bit(found)
    is_ssi = kind_of(slave.description) is Kind.SSI_INPUT
    for channel in used:
        bit = max(start for start in expected_at if start <= channel.bit)
        expected, actual = expected_at[bit], found_at.get(bit, 0)
        # Revisions of one terminal keep a value at different sub-indices. That is harmless unless the
        # expected object is there too, in another place.
        renumbered = expected & 0xFFFF00FF == actual & 0xFFFF00FF and expected not in found_at.values()
        is_gap = is_ssi and expected >> 8 & 0xFF == DATA_MISMATCH and 0 < actual <= 0xFF
        if expected != actual and not (renumbered or is_gap or _same_status_bit(expected, actual)):
            return (
                f"for {channel.name} at bit {bit}, expected {_describe(expected)}, found {_describe(actual)}"
            )
    return ""


def _same_status_bit(expected: int, actual: int) -> bool:
    one, other = (status_bit(entry >> 16, entry >> 8 & 0xFF) for entry in (expected, actual))
    is_early = 0x18 in (expected >> 24, actual >> 24)
    return is_early and one is not None and one == other and expected & 0xFF == actual & 0xFF


def _by_bit(mapping: Mapping) -> dict[int, int]:
    placed, bit = {}, 0
    for entry in (entry for entries in mapping.values() for entry in entries):
        placed[bit] = entry
        bit += entry & 0xFF
    return placed


def _describe(entry: int) -> str:
    return f"{object_name(entry >> 16, entry >> 8 & 0xFF)} of {entry & 0xFF} bits" if entry else "no entry"


def _read_mapping(device: Any, assignment: int) -> Mapping:
    return {index: _read_list(device, index) for index in _read_list(device, assignment) if index}


def _read_list(device: Any, index: int) -> list[int]:
    count = device.sdo_read(index, 0, release_gil=True)[0]
    return [int.from_bytes(device.sdo_read(index, n + 1, release_gil=True), "little") for n in range(count)]


def _write_list(device: Any, index: int, values: list[int], width: int) -> None:
    device.sdo_write(index, 0, b"\0")
    for number, value in enumerate(values):
        device.sdo_write(index, number + 1, value.to_bytes(width, "little"))
    device.sdo_write(index, 0, bytes([len(values)]))
