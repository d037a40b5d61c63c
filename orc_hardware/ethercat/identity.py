"""Tells equal terminals apart, by the station alias or the serial number in their EEPROMs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, count, zip_longest

from orc_hardware.ethercat.beckhoff import VARIANT, is_same_variant
from orc_hardware.ethercat.channels import Slave

SII_ALIAS, SII_CHECKSUM, SII_SERIAL = 0x04, 0x07, 0x0E  # words of the EEPROM
FIRST_ALIAS = 101

Pin = dict[str, int]  # by the bus file's key: alias, serial


@dataclass(frozen=True)
class FoundSlave:
    position: int
    name: str
    vendor_id: int
    product_id: int
    revision: int
    alias: int = 0  # 0 is none
    serial: int = 0  # 0 is none, which is usual

    def __str__(self) -> str:
        return f"{self.name} ({_product(self.vendor_id, self.product_id)})"

    def is_product_of(self, slave: Slave) -> bool:
        return (self.vendor_id, self.product_id) == _key(slave)

    def bears(self, pin: Pin) -> bool:
        return all(self.pin.get(key) == number for key, number in pin.items())

    @property
    def pin(self) -> Pin:
        return {key: number for key, number in (("alias", self.alias), ("serial", self.serial)) if number}


def mismatches(expected: Sequence[Slave], found: Sequence[FoundSlave], replaced: bool = False) -> list[str]:
    """What is wrong at each position. With `replaced`, a terminal that no slave pins may stand anywhere."""
    wrong = []
    for position, (slave, device) in enumerate(zip_longest(expected, found)):
        if not (slave and device and device.is_product_of(slave)):
            expectation = f"{slave.name} ({_product(*_key(slave))})" if slave else "nothing"
            wrong.append(f"position {position}: expected {expectation}, found {device or 'nothing'}")
        elif not is_same_variant(slave.description, device.revision):
            wrong.append(
                f"position {position}: {slave.path.name} describes the variant "
                f"-{(slave.description.revision or 0) & VARIANT:04d}, found "
                f"-{device.revision & VARIANT:04d}, "
                "whose range may differ; describe it with `orc bus import`"
            )
        elif not device.bears(slave.pin):
            owners = [each.name for each in expected if each.pin and _is(device, each)]
            if owners or not replaced:
                remedy = f", which is {owners[0]}" if owners else "; if it is a new one, run `orc bus pin`"
                wrong.append(
                    f"position {position}: expected {slave.name} with {_spelled(slave.pin)}, found one with "
                    f"{_spelled(device.pin)}{remedy}"
                )
    return wrong


def indistinguishable(slaves: Sequence[Slave]) -> list[list[str]]:
    """Groups of equal slaves of which two could change places, and still match their pins."""
    groups = []
    for equals in _equals(slaves):
        alike = {each for pair in combinations(equals, 2) if pair[0].pin == pair[1].pin for each in pair}
        if alike:
            groups.append([slave.name for slave in equals if slave in alike])
    return groups


def find_pins(slaves: Sequence[Slave], found: Sequence[FoundSlave]) -> dict[Slave, Pin]:
    """What tells each slave from its equals now; empty where nothing does. Others only renew their pins."""
    pins = {slave: found[slave.position].pin for slave in slaves if slave.pin}
    for equals in _equals(slaves):
        for slave in equals:
            others = [found[each.position] for each in equals if each is not slave]
            own = found[slave.position].pin.items()
            pins[slave] = {key: n for key, n in own if not any(each.bears({key: n}) for each in others)}
    return pins


def new_aliases(slaves: Sequence[Slave], found: Sequence[FoundSlave]) -> dict[Slave, int]:
    """An unused alias for each slave that has equals, and nothing to tell it from them."""
    pins = find_pins(slaves, found)
    taken = {each.alias for each in found} | {each.pin.get("alias") for each in slaves}
    free = (alias for alias in count(FIRST_ALIAS) if alias not in taken)
    return {slave: next(free) for equals in _equals(slaves) for slave in equals if not pins[slave]}


def checksum(words: bytes) -> int:
    """Of the EEPROM's first seven words. A slave whose checksum is wrong does not start."""
    crc = 0xFF
    for byte in words:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return crc


def _equals(slaves: Sequence[Slave]) -> list[list[Slave]]:
    """Groups of the same product. The place of one without process data does not matter."""
    groups: dict[tuple[int, int], list[Slave]] = {}
    for slave in slaves:
        if not slave.description.is_identity_only:
            groups.setdefault(_key(slave), []).append(slave)
    return [group for group in groups.values() if len(group) > 1]


def _is(device: FoundSlave, slave: Slave) -> bool:
    return device.is_product_of(slave) and device.bears(slave.pin)


def _key(slave: Slave) -> tuple[int, int]:
    return slave.description.vendor_id, slave.description.product_id


def _product(vendor_id: int, product_id: int) -> str:
    return f"vendor 0x{vendor_id:x}, product 0x{product_id:08x}"


def _spelled(pin: Pin) -> str:
    return " and ".join(f"{key} {number}" for key, number in pin.items()) or "no alias or serial"
