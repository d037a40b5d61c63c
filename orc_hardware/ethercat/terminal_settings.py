"""Sets what a terminal's values mean, and reads it back. Terminals keep their settings without power."""

import struct
from functools import partial
from typing import Any, NamedTuple

from orc_description.errors import RunError
from orc_hardware.ethercat import beckhoff
from orc_hardware.ethercat.channels import Slave
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.master import NO_OBJECT, NO_SUB_INDEX, WRITE_ONLY, Master
from orc_hardware.ethercat.slave_file import object_name

COMMANDS = {0x1010, 0x1011, *range(0xFB00, 0xFC00)}  # store, restore, and others that hold no value


class Setting(NamedTuple):
    data: bytes
    meaning: str = ""
    tolerated: tuple[int, ...] = ()  # the abort codes of reading it that are no fault


def apply_settings(master: Master, bus: BusLayout, slave: Slave, device: Any) -> list[str]:
    """Write the description's settings, then those that it leaves open. Returns which of those differed."""
    implied, to_verify, changed = implied_settings(bus, slave), {}, []
    placed = partial(beckhoff.in_revision, slave.description, device.rev)

    def write(key: tuple[int, int], setting: Setting) -> None:
        with master.explained(f"{slave} did not take {_name(key, setting)}"):
            device.sdo_write(*placed(key), setting.data, release_gil=True)
        to_verify[key] = setting

    def differing(key: tuple[int, int], setting: Setting) -> int | None:
        with master.explained(f"{slave} does not tell {_name(key, setting)}"):
            found = _read(device, placed(key), setting.tolerated)
        return None if found is None or found[: len(setting.data)] == setting.data else _number(found)

    for sdo in slave.description.sdo:
        if (key := (sdo.index, sdo.sub_index)) not in implied:
            write(key, Setting(sdo.data, tolerated=(WRITE_ONLY,)))
    for key, setting in implied.items():
        if (found := differing(key, setting)) is not None:  # every write wears the terminal's EEPROM
            write(key, setting)
            changed.append(f"{slave}: {_name(key, setting)} was {found}, and is now {_number(setting.data)}")
    for key, setting in to_verify.items():
        if key[0] not in COMMANDS and (found := differing(key, setting)) is not None:
            raise RunError(
                f"{slave} did not keep {_name(key, setting)}: expected {_number(setting.data)}, read {found}"
            )
    return changed


def implied_settings(bus: BusLayout, slave: Slave) -> dict[tuple[int, int], Setting]:
    """Factory values for what the description leaves open; and each valve's centre, whatever it says."""
    description, settings = slave.description, {}
    stated = description.stated_settings
    for signal in (*bus.sensors, *bus.outputs):
        channel = signal.channel
        if channel.slave is not slave:
            continue
        for key, factory in beckhoff.factory_settings(description, channel.index).items():
            if key not in stated:  # a revision that lacks a setting cannot have it wrong
                data = factory.value.to_bytes(factory.size, "little")
                settings[key] = Setting(data, factory.meaning, (NO_OBJECT, NO_SUB_INDEX))
        if beckhoff.kind_of(description) in (beckhoff.Kind.ANALOG_OUTPUT, beckhoff.Kind.COIL_OUTPUT):
            key = (beckhoff.settings_index(channel.index), beckhoff.WATCHDOG)
            settings[key] = Setting(b"\0", "watchdog behaviour")
        if signal.safe_output:
            centre = round(signal.shut).to_bytes((channel.bits + 7) // 8, "little", signed=channel.signed)
            centre = struct.pack("<f", signal.shut) if channel.floating else centre
            settings[signal.safe_output] = Setting(centre, f"safe output of {signal.name}")
    return settings


def _read(device: Any, key: tuple[int, int], tolerated: tuple[int, ...]) -> bytes | None:
    from pysoem import SdoError

    try:
        return device.sdo_read(*key, release_gil=True)
    except SdoError as error:
        if error.abort_code in tolerated:
            return None
        raise


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little", signed=True)


def _name(key: tuple[int, int], setting: Setting) -> str:
    return object_name(*key) + (f" ({setting.meaning})" if setting.meaning else "")
