"""The channels of one topic as they were recorded, before they share a time base."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from orc_description.signals import Array
from orc_tuning.bags.messages import Flags, Integers

# A NaN of its own marks a channel that a message did not carry, apart from a NaN that it did.
_ABSENT_BITS = 0x7FF8_0000_0000_AB5E
ABSENT = np.int64(_ABSENT_BITS).view(np.float64)


def is_present(values: Array) -> Flags:
    return values.view(np.int64) != _ABSENT_BITS


class Table:
    """Columns grow in place and are handed over one by one, so an hour's data is never held twice."""

    def __init__(self) -> None:
        self.channels: dict[tuple[str, str], array] = {}  # by (field, name)
        self.malformed = 0
        self.unstamped = 0  # messages for which the time of recording stands in
        self._order = array("q")
        self._stamps = array("q")

    def __len__(self) -> int:
        return len(self._stamps)

    @property
    def order(self) -> Integers:
        return np.frombuffer(self._order, np.int64)

    @property
    def stamps(self) -> Integers:
        """In nanoseconds; a view that may be changed."""
        return np.frombuffer(self._stamps, np.int64)

    def append(
        self, order: Integers, stamps: Integers, log_time: Integers, columns: Mapping[tuple[str, str], Array]
    ) -> None:
        if not stamps.any() and (len(stamps) > 1 or self.unstamped):  # one zero is a simulation's start
            self.unstamped += len(stamps)
            stamps = log_time
        for key in [*self.channels, *(key for key in columns if key not in self.channels)]:
            if key not in self.channels:
                self.channels[key] = array("d", np.full(len(self), ABSENT).tobytes())
            self.channels[key].frombytes(
                (columns[key] if key in columns else np.full(len(stamps), ABSENT)).tobytes()
            )
        self._order.frombytes(order.astype(np.int64).tobytes())
        self._stamps.frombytes(stamps.astype(np.int64).tobytes())

    def values(self, field: str, name: str) -> Array:
        return np.frombuffer(self.channels[field, name])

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
