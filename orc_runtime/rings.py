"""The recent cycles in shared memory. A writer never waits; a reader that falls behind loses the oldest."""

import mmap
import os
import platform
from enum import IntEnum
from typing import Any

import numpy as np

from orc_description.errors import RunError
from orc_description.machine import Machine

Rows = np.ndarray
SPAN = 30.0  # s; the black box's 10 s, and time to save them
MAX_ROWS = 300_000
_MARGIN = 2  # the oldest rows may be half overwritten
SLOT_BYTES = 32 * 2**20  # for any trajectory that the controller node accepts; only what is used takes memory
# A row is written before its count, and Python has no memory barrier. These processors need none.
_ORDERED_STORES = ("x86_64", "i686", "i386")


class Taken(IntEnum):
    """What a cycle took in besides its sample."""

    NOTHING = 0
    TRAJECTORY = 1
    GAINS = 2


class Ring:
    """Rows of one type, with one writer."""

    def __init__(self, rows: Rows, count: Rows) -> None:
        self._rows, self._count, self._size = rows, count, len(rows)

    @property
    def count(self) -> int:
        """How many rows were ever appended."""
        return int(self._count[0])

    def append(self, *fields: Any) -> None:
        count = int(self._count[0])
        self._rows[count % self._size] = fields
        self._count[0] = count + 1

    def since(self, first: int) -> tuple[Rows, int]:
        """Copies of the rows from number `first` on that are still there, and the next row's number."""
        end = self.count
        first = max(first, end - self._size, 0)
        start = first % self._size
        stop = start + end - first
        rows = self._rows[start:stop].copy()
        if stop > self._size:
            rows = np.concatenate([rows, self._rows[: stop - self._size]])
        overwritten = self.count + _MARGIN - self._size - first
        return rows[max(overwritten, 0) :], end

    def last(self, count: int) -> Rows:
        return self.since(self.count - count)[0][-count:]  # the writer may have added more meanwhile


class Rings:
    """Made by the hardware node; its children map the same memory by `descriptor`. Stamps are in ns."""

    def __init__(self, machine: Machine, descriptor: int | None = None) -> None:
        if (processor := platform.machine()) not in _ORDERED_STORES:
            raise RunError(
                f"the nodes need an x86 processor: on {processor}, another process could read a sample or a "
                "command that is half written. `orc sim`, `orc jog` and the tools for logs are not affected"
            )
        joints = ("f8", (len(machine.joints),))
        sample = [
            ("stamp", "i8"),
            ("state", "S48"),  # see orc_runtime.states
            *((name, *joints) for name in ("position", "pressure_a", "pressure_b")),
            ("supply_pressure", "f8"),
            ("return_pressure", "f8"),
            ("true_position", *joints),  # NaN unless the back end knows it
            ("tool_deflection", "f8", (3,)),  # likewise
            ("sway", "f8", (len(machine.sway_sensors),)),  # NaN unless the back end measures it
        ]
        step = [
            ("stamp", "i8"),  # of the sample that it answers
            ("period", "f8"),  # the controller's dt
            *((name, *joints) for name in ("position", "velocity", "acceleration", "voltage")),
        ]
        output = [
            ("stamp", "i8"),
            ("voltage", *joints),  # as sent to the valves
            ("command", *joints),
            ("age", "i8"),  # cycles; -1 unless the loop is closed
            ("asked", "?"),  # the sample asked the controller for a step, even if a stop came first
        ]
        timing = [
            ("stamp", "i8"),
            ("interval", "f8"),
            ("work", "f8"),
            ("own_work", "f8"),  # without the back end's `write`
            *((name, "i8") for name in ("overruns", "missed", "taken")),
        ]
        types = [np.dtype(fields) for fields in (sample, step, output, timing)]
        size = min(round(SPAN / machine.sensors.sample_time), MAX_ROWS)
        header = 8 * (len(types) + 2)
        length = header + size * sum(kind.itemsize for kind in types)
        length += -length % mmap.ALLOCATIONGRANULARITY
        if descriptor is None:
            descriptor = os.memfd_create("orc_rings")
            os.ftruncate(descriptor, length + 2 * SLOT_BYTES)
        self.descriptor = descriptor
        # Populated now, so that the cycle takes no page fault later.
        memory = mmap.mmap(descriptor, length, mmap.MAP_SHARED | mmap.MAP_POPULATE)
        self.slots = np.frombuffer(mmap.mmap(descriptor, 2 * SLOT_BYTES, offset=length)).reshape(2, -1)
        counts = np.frombuffer(memory, "i8", header // 8)
        rings, offset = [], header
        for index, kind in enumerate(types):
            rings.append(Ring(np.frombuffer(memory, kind, size, offset), counts[index:]))
            offset += size * kind.itemsize
        self.samples, self.steps, self.outputs, self.timings = rings
        self.seen = counts[-2:-1]  # outputs.count when the hardware node last looked
        self.activity = counts[-1:]  # rises while the cycle's process runs, also when it waits
