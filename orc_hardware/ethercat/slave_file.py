"""A slave's description, in the YAML format of ethercat_driver_ros2."""

import math
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator, model_validator

from orc_description.errors import unknown_choice
from orc_description.settings import Settings, load_settings, setting

INTEGER_TYPES = [f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")]
FLOAT_TYPES = {"float": 32, "real32": 32, "double": 64, "real64": 64}
LARGEST_FLOAT = 3e38


def type_bits(name: str) -> int:
    return 1 if name == "bool" else FLOAT_TYPES.get(name) or int(re.sub(r"\D", "", name))


def raw_range(bits: int, signed: bool) -> tuple[int, int]:
    return (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)


def object_name(index: int, sub_index: int) -> str:
    return f"0x{index:04x}:{sub_index:02x}"


class _Object(Settings):
    index: int = setting(meaning="Index in the object dictionary; 0 is padding.", low=0, high=0xFFFF)
    sub_index: int = setting(meaning="Sub-index.", low=0, high=0xFF)
    type: str = setting(meaning="bool, int8 to int64, uint8 to uint64, float, double, or bitN.")

    @field_validator("type")
    @classmethod
    def _known_type(cls, given: str) -> str:
        name = given.strip().lower()
        is_bit_field = re.fullmatch(r"bit[1-9][0-9]{0,2}", name) and type_bits(name) <= 255
        named = ["bool", *INTEGER_TYPES, *FLOAT_TYPES]
        if not (is_bit_field or name in named):
            raise ValueError(unknown_choice("type", given, [*named, "bit1 to bit255"]))
        return name

    @property
    def bits(self) -> int:
        return type_bits(self.type)

    @property
    def signed(self) -> bool:
        return self.type.startswith("int")

    @property
    def floating(self) -> bool:
        return self.type in FLOAT_TYPES

    def encoded(self, value: float) -> bytes:
        if self.floating:
            return struct.pack("<f" if self.bits == 32 else "<d", value)
        return int(value).to_bytes((self.bits + 7) // 8, "little", signed=self.signed)

    def _check_fits(self, key: str, value: float) -> None:
        low, high = (-LARGEST_FLOAT, LARGEST_FLOAT) if self.floating else raw_range(self.bits, self.signed)
        if not low <= value <= high:
            raise ValueError(f"{key} {value:g} does not fit {self.type}; expected {low} to {high}")


class Sdo(_Object):
    value: float = setting(meaning="Written and read back at every start, before the data is mapped.")

    @field_validator("value", mode="wrap")
    @classmethod
    def _keep_whole(cls, given: Any, read: Callable[[Any], float]) -> float:
        number = read(given)  # a float would round 64 bits
        return given if isinstance(given, int) else int(number) if number.is_integer() else number

    @model_validator(mode="after")
    def _value_fits(self) -> "Sdo":
        self._check_fits("value", self.value)
        if not (self.floating or isinstance(self.value, int)):
            raise ValueError(f"value is {self.value:g}; expected a whole number for {self.type}")
        return self

    @property
    def data(self) -> bytes:
        return self.encoded(self.value)


class PdoEntry(_Object):
    state_interface: str | None = setting(None, meaning="An input's name.")
    command_interface: str | None = setting(None, meaning="An output's name.")
    factor: float = setting(1.0, meaning="input = factor * raw + offset; raw = factor * output + offset.")
    offset: float = setting(0.0, meaning="See factor.")
    default: float | None = setting(None, meaning="Raw value of an output that is not used; .nan is 0.")
    mask: int | None = setting(
        None, meaning="The bits of its byte that a bool or bitN uses.", low=0, high=255
    )

    @field_validator("default", mode="before")
    @classmethod
    def _nan_is_no_default(cls, value: Any) -> Any:
        return None if isinstance(value, float) and math.isnan(value) else value

    @model_validator(mode="after")
    def _default_fits(self) -> "PdoEntry":
        if self.default is not None:
            self._check_fits("default", self.default)
        return self

    @property
    def mapping(self) -> int:
        """The entry as a PDO mapping object holds it."""
        return self.index << 16 | self.sub_index << 8 | self.bits


class Pdo(Settings):
    index: int = setting(meaning="The PDO's index.", low=1, high=0xFFFF)
    channels: list[PdoEntry] = setting(meaning="Its entries, in the order in which they are sent.")


class SyncManager(Settings):
    index: int = setting(meaning="The sync manager's number.", low=0, high=15)
    type: Literal["input", "output"] = setting(meaning="Its direction.")
    pdo: Literal["rpdo", "tpdo"] | None = setting(None, meaning="The process data that it carries.")
    watchdog: Literal["enable", "disable"] | None = setting(None, meaning="Outputs default to enable.")


@dataclass(frozen=True)
class PlacedEntry:
    """A PDO entry, and its first bit within the slave's inputs or outputs."""

    entry: PdoEntry
    bit: int

    @property
    def name(self) -> str | None:
        return self.entry.state_interface or self.entry.command_interface

    @property
    def object_name(self) -> str:
        return object_name(self.entry.index, self.entry.sub_index)


class SlaveDescription(Settings):
    vendor_id: int = setting(meaning="The vendor that the device must report.", low=0, high=2**32 - 1)
    product_id: int = setting(meaning="The product code that it must report.", low=0, high=2**32 - 1)
    revision: int | None = setting(
        None,
        meaning="The revision that it describes. A Beckhoff device must be the same variant: the "
        "last four digits.",
        low=0,
        high=2**32 - 1,
    )
    assign_activate: int = setting(
        0, meaning="0x300 starts the SYNC0 pulse, and 0x700 also SYNC1, at the same time.", low=0, high=0xFFFF
    )
    sdo: list[Sdo] = setting([], meaning="Settings to write at start.")
    rpdo: list[Pdo] = setting([], meaning="Outputs.")
    tpdo: list[Pdo] = setting([], meaning="Inputs.")
    sm: list[SyncManager] = setting([], meaning="Sync managers; only `watchdog` is used.")
    auto_fault_reset: bool = setting(False, meaning="For CiA 402 drives; not used.")
    auto_state_transitions: bool = setting(False, meaning="For CiA 402 drives; not used.")
    period: float | None = setting(None, meaning="Found in some drives' files; not used.")

    @property
    def stated_settings(self) -> dict[tuple[int, int], int]:
        """By object, the last value that `sdo` gives it."""
        return {(each.index, each.sub_index): int(each.value) for each in self.sdo}

    @property
    def is_identity_only(self) -> bool:
        """Whatever process data such a slave has is not read, and its outputs stay zero."""
        return not (self.rpdo or self.tpdo)

    def pdos(self, output: bool) -> list[Pdo]:
        return self.rpdo if output else self.tpdo

    def entries(self, output: bool) -> Iterator[PlacedEntry]:
        bit = 0
        for pdo in self.pdos(output):
            for entry in pdo.channels:
                yield PlacedEntry(entry, bit)
                bit += entry.bits

    def bits(self, output: bool) -> int:
        return sum(entry.bits for pdo in self.pdos(output) for entry in pdo.channels)

    @property
    def has_watchdog(self) -> bool:
        disabled = any(manager.pdo == "rpdo" and manager.watchdog == "disable" for manager in self.sm)
        return bool(self.rpdo) and not disabled


def load_slave_description(path: str | Path) -> SlaveDescription:
    return load_settings(SlaveDescription, Path(path))
