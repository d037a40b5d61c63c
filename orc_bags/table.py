"""The channels of one topic as they were recorded, before they share a time base."""

import mmap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orc_bags.messages import Flags, Integers
from orc_description.signals import Array

# A NaN of its own marks a channel that a message did not carry, apart from a NaN that it did.
_ABSENT_BITS = 0x7FF8_0000_0000_AB5E
ABSENT = np.int64(_ABSENT_BITS).view(np.float64)


def is_present(values: Array) -> Flags:
    return values.view(np.int64) != _ABSENT_BITS


class Series:
    """A growing array in pages of its own, which go back to the system when it is dropped."""

    def __init__(self, kind: type) -> None:
        self._room: NDArray[Any] = np.empty(0, kind)
        self.values = self._room

    def extend(self, values: NDArray[Any]) -> None:
        used, needed = len(self.values), len(self.values) + len(values)
        if needed > len(self._room):
            pages = mmap.mmap(-1, 2 * needed * self._room.itemsize, access=mmap.ACCESS_COPY)
            self._room = np.frombuffer(pages, self._room.dtype)
            self._room[:used] = self.values
        self._room[used:needed] = values
        self.values = self._room[:needed]


class Table:
    """Its columns are handed over one by one, so that an hour's data is never held twice."""

    def __init__(self) -> None:
        self.channels: dict[tuple[str, str], Series] = {}  # by (field, name)
        self.malformed = 0
        self.unstamped = 0  # messages for which the time of recording stands in
        self.leads: list[float] = []  # ns by which each batch is stamped later than it was recorded
        self._order = Series(np.int32)
        self._stamps = Series(np.int64)

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def order(self) -> Integers:
        return self._order.values

    @property
    def stamps(self) -> Integers:
        """In nanoseconds; a view that may be changed."""
        return self._stamps.values

    def append(
        self, order: Integers, stamps: Integers, log_time: Integers, columns: Mapping[tuple[str, str], Array]
    ) -> None:
        # A single zero is the start of a simulation.
        if not stamps.any() and log_time.any() and (len(stamps) > 1 or self.unstamped):
            self.unstamped += len(stamps)
            stamps = log_time
        if len(stamps):
            self.leads.append(float(np.median(stamps - log_time)))
        for key in [*self.channels, *(key for key in columns if key not in self.channels)]:
            if key not in self.channels:
                self.fill(key, ABSENT)
            self.channels[key].extend(columns[key] if key in columns else np.full(len(stamps), ABSENT))
        self._order.extend(order)
        self._stamps.extend(stamps)

    def fill(self, key: tuple[str, str], value: float) -> None:
        self.channels[key] = Series(np.float64)
        self.channels[key].extend(np.full(len(self), value))

    def forget_order(self) -> None:
        self._order = Series(np.int32)

    def values(self, field: str, name: str) -> Array:
        return self.channels[field, name].values

    def names(self, field: str) -> list[str]:
        return [name for own_field, name in self.channels if own_field == field]


@dataclass
class Recording:
    """What a bag or a log holds, under our topic and channel names and in SI units."""

    path: Path
    tables: dict[str, Table]
    info: dict[str, Any] = field(default_factory=dict)  # empty unless we recorded it
    urdf: str | None = None
    events: list[tuple[int, int, str, dict[str, Any]]] = field(default_factory=list)  # order, stamp, kind...
    cut: bool = False
    notes: list[str] = field(default_factory=list)
    unlogged: list[str] = field(default_factory=list)  # signals that hold a mere stand-in
