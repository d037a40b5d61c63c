"""The EEPROM (slave information interface) of an emulated terminal."""

import struct
from collections.abc import Mapping

from orc_hardware.ethercat.identity import checksum
from orc_hardware.ethercat.slave_file import Pdo, SlaveDescription

MAILBOX_OUT, MAILBOX_IN, MAILBOX_BYTES = 0x1000, 0x1080, 128
OUTPUTS, INPUTS = 0x1100, 0x1800
STRINGS, GENERAL, FMMUS, SYNC_MANAGERS, TXPDOS, RXPDOS, END = 10, 30, 40, 41, 50, 51, 0xFFFF
PROTOCOL_COE, COE_SDO_AND_ASSIGNMENT = 0x04, 0x05
REVISION = 0x00140000  # unless the description has one


def has_mailbox(description: SlaveDescription) -> bool:
    """As with real terminals, plain digital ones have no processor."""
    entries = [*description.entries(output=True), *description.entries(output=False)]
    return bool(description.sdo) or any(placed.entry.bits > 8 for placed in entries)


def sync_managers(description: SlaveDescription) -> list[tuple[int, int, int, int]]:
    """Address, bytes, control byte and type of each."""
    mailbox = has_mailbox(description)
    # Terminals with a processor come with the watchdog's trigger off, which a master must correct.
    outputs = (OUTPUTS, (description.bits(output=True) + 7) // 8, 0x24 if mailbox else 0x44, 3)
    inputs = (INPUTS, (description.bits(output=False) + 7) // 8, 0x20 if mailbox else 0x00, 4)
    if mailbox:
        return [(MAILBOX_OUT, MAILBOX_BYTES, 0x26, 1), (MAILBOX_IN, MAILBOX_BYTES, 0x22, 2), outputs, inputs]
    return [manager for manager in (outputs, inputs) if manager[1]]


def build_sii(name: str, description: SlaveDescription, pin: Mapping[str, int]) -> bytes:
    """As on Beckhoff's terminals, alias and serial number are 0, unless the bus file pins them."""
    mailbox, managers = has_mailbox(description), sync_managers(description)
    header = bytearray(128)
    struct.pack_into("<HHHHH", header, 0, 0x0C05 if mailbox else 0x0104, 0x8803, 0, 0, pin.get("alias", 0))
    header[14] = checksum(bytes(header[:14]))
    product = (description.vendor_id, description.product_id, description.revision or REVISION)
    struct.pack_into("<IIII", header, 16, *product, pin.get("serial", 0))
    if mailbox:
        struct.pack_into(
            "<5H", header, 48, MAILBOX_OUT, MAILBOX_BYTES, MAILBOX_IN, MAILBOX_BYTES, PROTOCOL_COE
        )
    label = name.encode("ascii", "replace")[:40]
    general = bytearray(32)
    general[3], general[5] = 1, COE_SDO_AND_ASSIGNMENT if mailbox else 0
    categories = {
        STRINGS: bytes([1, len(label)]) + label,
        GENERAL: bytes(general),
        FMMUS: bytes([1, 2]),
        SYNC_MANAGERS: b"".join(
            struct.pack("<HHBBBB", address, length, control, 0, length > 0, kind)
            for address, length, control, kind in managers
        ),
    }
    addresses = [manager[0] for manager in managers]
    for category, pdos, address in ((TXPDOS, description.tpdo, INPUTS), (RXPDOS, description.rpdo, OUTPUTS)):
        categories[category] = b"".join(_pdo(pdo, addresses.index(address)) for pdo in pdos if pdo.channels)
    body = b"".join(_category(kind, data) for kind, data in categories.items() if data)
    return bytes(header) + body + struct.pack("<H", END)


def _category(kind: int, data: bytes) -> bytes:
    words = (len(data) + 1) // 2
    return struct.pack("<HH", kind, words) + data.ljust(2 * words, b"\0")


def _pdo(pdo: Pdo, sync_manager: int) -> bytes:
    entries = (
        struct.pack("<HBBBBH", each.index, each.sub_index, 0, 0, each.bits, 0) for each in pdo.channels
    )
    return struct.pack("<HBBBBH", pdo.index, len(pdo.channels), sync_manager, 0, 0, 0) + b"".join(entries)
