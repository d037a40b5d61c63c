"""Takes the bus from any state to SAFEOP, and refuses one that differs from its file."""

import struct
from dataclasses import dataclass
from typing import Any

from orc_description.errors import RunError
from orc_hardware.ethercat.channels import Slave
from orc_hardware.ethercat.identity import FoundSlave, mismatches
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.master import PREOP, SAFEOP, Master
from orc_hardware.ethercat.pdo_mapping import apply_mapping
from orc_hardware.ethercat.terminal_settings import apply_settings
from orc_hardware.ethercat.wires import MAX_IMAGE_BYTES

WATCHDOG_DIVIDER, WATCHDOG_TIME, FMMU_REGISTERS, SYNC_MANAGER_REGISTERS = 0x400, 0x420, 0x600, 0x800
SYNC_ACTIVATION = 0x980
DIVIDER, WATCHDOG_TICK = 2498, 1e-4  # a tick in s is 40 ns * (divider + 2)
FMMU = struct.Struct("<IHBBHBBB3x")  # logical byte, bytes, first bit, last bit, address, bit, type, active
SYNC_MANAGER = struct.Struct("<HHBBBB")  # address, bytes, control, status, active, PDI control
FMMU_OUTPUT, SM_KIND, SM_OUTPUT, SM_WATCHDOG = 2, 0x0F, 0x04, 0x40


@dataclass(frozen=True)
class Placement:
    """Where a slave's inputs or outputs lie in the frame."""

    slave: Slave
    output: bool
    bit: int
    bits: int


@dataclass(frozen=True)
class Started:
    found: list[FoundSlave]
    placements: list[Placement]
    changed_settings: list[str]


def start_bus(master: Master, bus: BusLayout, period: float) -> Started:
    found, changed = verify_identities(master, bus), []
    master.request(PREOP, bus.slaves)
    pairs = list(zip(bus.slaves, master.soem.slaves, strict=True))
    for slave, device in pairs:
        device.add_emergency_callback(lambda _: None)  # an old message must not abort the next SDO
        changed += apply_settings(master, bus, slave, device)
        with master.explained(f"the process data of {slave} could not be read"):
            apply_mapping(slave, device, [channel for channel in bus.channels() if channel.slave is slave])
    with master.explained("the process data could not be mapped"):
        master.map_process_data()
    placements = []
    for slave, device in pairs:
        with master.explained(f"{slave} could not be set up"):
            placements += _verify_sizes(slave, device, master.register_timeout)
            if slave.description.has_watchdog:
                _set_watchdog(slave, device, bus.settings.watchdog, master.register_timeout)
    if (size := sum(each.bits for each in placements) // 8) > MAX_IMAGE_BYTES:
        raise RunError(f"the slaves have {size} bytes of process data; expected at most {MAX_IMAGE_BYTES}")
    if synchronised := [(slave, device) for slave, device in pairs if slave.description.assign_activate]:
        master.soem.config_dc()
        for slave, device in synchronised:
            with master.explained(f"the clock of {slave} could not be set up"):
                _start_pulses(slave, device, period, master.register_timeout)
    master.request(SAFEOP, bus.slaves)
    return Started(found, placements, changed)


def verify_identities(master: Master, bus: BusLayout, replaced: bool = False) -> list[FoundSlave]:
    found = master.scan()
    if not found:
        raise RunError(
            f"expected {len(bus.slaves)} slaves on {master.interface}, found none; check the cable, the "
            "slaves' power and that the interface is up"
        )
    if wrong := mismatches(bus.slaves, found, replaced):
        raise RunError(
            f"the bus differs from {bus.path}: expected {len(bus.slaves)} slaves, found {len(found)}\n  "
            + "\n  ".join(wrong)
        )
    return found


def _start_pulses(slave: Slave, device: Any, period: float, timeout: int) -> None:
    device.dc_sync(True, round(period * 1e9), 0, 0)  # sets the times of both pulses, and starts both
    wanted = slave.description.assign_activate
    device._fpwr(SYNC_ACTIVATION, wanted.to_bytes(2, "little"), timeout)
    if (found := int.from_bytes(device._fprd(SYNC_ACTIVATION, 2, timeout), "little")) >> 8 != wanted >> 8:
        raise RunError(f"{slave} did not keep assign_activate: expected 0x{wanted:x}, read 0x{found:x}")


def _verify_sizes(slave: Slave, device: Any, timeout: int) -> list[Placement]:
    """Read back what SOEM programmed: pysoem tells neither bit positions nor sizes below a byte."""
    units = [
        unit for unit in FMMU.iter_unpack(device._fprd(FMMU_REGISTERS, 3 * FMMU.size, timeout)) if unit[7]
    ]
    placements = []
    for output in (True, False):
        runs = [
            (8 * byte + first, 8 * (length - 1) + last + 1 - first)
            for byte, length, first, last, _, _, kind, _ in units
            if (kind == FMMU_OUTPUT) == output
        ]
        found, expected = sum(bits for _, bits in runs), slave.description.bits(output)
        is_right = found == (expected if expected < 8 else (expected + 7) // 8 * 8)
        if not (is_right or slave.description.is_identity_only):
            raise RunError(
                f"{slave} differs from {slave.path}: expected {expected} bits of "
                f"{'outputs' if output else 'inputs'}, found {found}"
            )
        if runs:
            placements.append(Placement(slave, output, min(runs)[0], found))
    return placements


def _set_watchdog(slave: Slave, device: Any, seconds: float, timeout: int) -> None:
    # pysoem's set_watchdog gives up after a fixed 4 ms, which a busy computer can exceed.
    ticks = round(seconds / WATCHDOG_TICK)
    for name, address, wanted in (("divider", WATCHDOG_DIVIDER, DIVIDER), ("time", WATCHDOG_TIME, ticks)):
        device._fpwr(address, wanted.to_bytes(2, "little"), timeout)
        if (found := int.from_bytes(device._fprd(address, 2, timeout), "little")) != wanted:
            raise RunError(f"{slave} did not keep its watchdog {name}: expected {wanted}, read {found}")
    # SOEM takes the trigger bit from the EEPROM, where a slave may have it off.
    for address, start, length, control in _untriggered_outputs(device, timeout):
        device._fpwr(address + 6, b"\0", timeout)  # it can only be changed while it is off
        device._fpwr(address, SYNC_MANAGER.pack(start, length, control | SM_WATCHDOG, 0, 1, 0), timeout)
    if _untriggered_outputs(device, timeout):
        raise RunError(f"{slave} did not switch its watchdog on")


def _untriggered_outputs(device: Any, timeout: int) -> list[tuple[int, int, int, int]]:
    """The register, start, length and control byte of each sync manager of outputs without a watchdog."""
    registers = device._fprd(SYNC_MANAGER_REGISTERS, 4 * SYNC_MANAGER.size, timeout)
    return [
        (SYNC_MANAGER_REGISTERS + number * SYNC_MANAGER.size, start, length, control)
        for number, (start, length, control, _, active, _) in enumerate(SYNC_MANAGER.iter_unpack(registers))
        if active & 1 and control & SM_KIND == SM_OUTPUT and not control & SM_WATCHDOG
    ]
