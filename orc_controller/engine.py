"""What the Controller needs of a law: its records, its compiled step and its learned state."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from orc_controller.gains import Gains
from orc_controller.law.lanes import WIDTH
from orc_controller.subsystems import fill
from orc_description.compiled import Records
from orc_description.machine import Machine
from orc_description.signals import Array

Snapshot = dict[str, Array]

_CENTRE_SEED = 2024  # stored estimates hold weights for these very centres: never change it
_FARTHEST = 1e9  # rad, of a continuous joint; an infinite position must not pass for one within its limits
_VECTOR = numba.types.Array(numba.float64, 1, "C", readonly=True)
_SIGNALS = (*[_VECTOR] * 3, numba.float64, numba.float64, *[_VECTOR] * 3, numba.float64)


class Engine(ABC):
    """One law on one machine. `records` all change in place, so the step never allocates."""

    law: Records
    joints: Records
    records: tuple[Records, ...]
    step: Callable[..., int]

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.voltage = np.zeros(len(machine.joints))

    @abstractmethod
    def write_gains(self, gains: Gains) -> None:
        """Put the gains, with their scale applied, into the fields `gains` of the records."""

    @abstractmethod
    def learned(self) -> Snapshot:
        """Views of everything that adapts."""

    @abstractmethod
    def estimates(self) -> dict[str, float]:
        """The learned values that a person would plot."""

    def compile(self) -> None:
        """Compile the step now, for these records, and never again."""
        _compile(self._entry, tuple(numba.typeof(array) for array in self.records))

    def release_guard(self) -> None:  # noqa: B027 (only some laws have one)
        """Forget which joints the ringing guard has backed off."""

    def ringing(self) -> dict[str, float]:
        """The frequency in Hz of each joint whose gains the ringing guard has lowered."""
        return {}

    def gain_views(self) -> list[Array]:
        """The gains in force, as plain floats."""
        return [
            floats(records["gains"]) for records in (self.law, self.joints) if "gains" in records.dtype.names
        ]

    def _bind(self, entry: Any, *records: Records) -> None:
        self.law["check"]["pressure_range"] = self.machine.sensors.pressure_range
        for joint, limits in zip(self.machine.joints, self.joints["limits"], strict=True):
            fill(limits, joint)
            fill(limits, joint.valve)
            if joint.is_continuous:
                limits["lower"], limits["upper"] = max(joint.lower, -_FARTHEST), min(joint.upper, _FARTHEST)
                limits["turn"] = 2 * np.pi
        self.records = (*records, self.voltage)
        self._entry, self.step = entry, partial(entry, *self.records)


def by_name(owners: list[str], table: dict[str, Array]) -> dict[str, float]:
    """Each value under "owner/quantity"."""
    return {
        f"{owner}/{quantity}": value
        for quantity, values in table.items()
        for owner, value in zip(owners, values.tolist(), strict=True)
    }


def floats(records: Records) -> Array:
    """A view of records that hold nothing but floats, with one row a record."""
    return records.view(np.dtype((float, (records.dtype.itemsize // 8,))))


def make_networks(kind: np.dtype, shape: tuple[int, ...], nodes: int) -> Records:
    """Networks of `nodes` nodes each, in groups of WIDTH, with centres drawn from [-1, 1]."""
    groups = -(-nodes // WIDTH)
    networks = np.zeros((*shape, groups), kind)
    networks["centre"] = np.random.RandomState(_CENTRE_SEED).uniform(-1.0, 1.0, networks["centre"].shape)
    networks["used"] = (np.arange(groups * WIDTH) < nodes).reshape(groups, WIDTH)
    return networks


@cache
def _compile(entry: Any, record_types: tuple[Any, ...]) -> None:
    entry.compile((*record_types, *_SIGNALS))
    entry.disable_compile()
