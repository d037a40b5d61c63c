"""Logs whose channels each have their own times."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from orc_bags import topics
from orc_bags.columns import TIME, Column, Signal
from orc_bags.conversions import Conversions
from orc_bags.messages import Integers
from orc_bags.table import ABSENT, Recording, Table
from orc_description.errors import InputError
from orc_description.signals import Array

MAX_SAMPLES = 20_000_000  # of a channel


@dataclass(frozen=True)
class Channel:
    name: str  # after its groups, each of which ends with a dot or a slash
    unit: str | None
    load: Callable[
        [], tuple[Array | None, Array]
    ]  # its times in s, unless another channel has them; its values


def recording_of(path: Path, channels: Sequence[Channel], conversions: Conversions) -> Recording:
    headings = conversions.headings
    found = headings.columns([channel.name for channel in channels], nested=True)
    used = {column.index for column in found}
    headings.require(
        (each.signal for each in found), [c.name for n, c in enumerate(channels) if n not in used]
    )
    for column in found:
        column.unit = channels[column.index].unit or column.unit
    clocks = [column for column in found if column.signal.name == TIME]
    columns = [column for column in found if column.signal.name != TIME]
    converters = conversions.of_columns(columns)

    def seconds_beside(column: Column, count: int) -> Array:
        """From the channel of times that shares the most of its groups, and has its length."""
        group = channels[column.index].name
        near = [each for each in clocks if group.startswith(_groups(channels[each.index].name))]
        for clock in sorted(near or clocks, key=lambda each: -len(_groups(channels[each.index].name))):
            if len(times := _numbers(channels[clock.index].load()[1], clock)) == count:
                conversions.of_columns([clock])[clock.index](times)
                return times
        raise InputError(f"has no {count} times for {column.heading!r}. Name them with --map 'THEIRS=time'")

    signals: dict[Signal, tuple[Integers, Array]] = {}
    origin = None
    for column in columns:
        times, values = channels[column.index].load()
        values = _numbers(values, column)
        converters[column.index](values)
        times = seconds_beside(column, len(values)) if times is None else np.asarray(times, float)
        origin = times[0] if origin is None else origin
        if not np.all(np.abs(times - origin) < 1e9):
            raise InputError(f"the times of {column.heading!r} are not finite, or span over 30 years")
        own = np.rint((times - origin) * topics.NANOSECONDS).astype(np.int64), values
        if not np.array_equal(signals.setdefault(column.signal, own)[1], values, equal_nan=True):
            raise InputError(
                f"several channels that differ are {column.signal.name}; choose one, as in --map "
                f"'{column.heading}={column.signal.name}'"
            )
    return Recording(path, tables_of(signals))


def tables_of(signals: Mapping[Signal, tuple[Integers, Array]]) -> dict[str, Table]:
    """A topic gets a row for each stamp of any of its signals."""
    tables = {}
    for topic in dict.fromkeys(signal.topic for signal in signals):
        own = {signal.channel: samples for signal, samples in signals.items() if signal.topic == topic}
        stamps = reduce(np.union1d, (each for each, _ in own.values()), np.zeros(0, np.int64))
        columns = {channel: np.full(len(stamps), ABSENT) for channel in own}
        for channel, (own_stamps, values) in own.items():
            columns[channel][np.searchsorted(stamps, own_stamps)] = values
        tables[topic] = Table()
        tables[topic].append(np.zeros(len(stamps), np.int64), stamps, stamps, columns)
    return tables


def _groups(name: str) -> str:
    return name[: max(name.rfind("."), name.rfind("/")) + 1]


def _numbers(values: Array, column: Column) -> Array:
    values = np.asarray(values)
    if values.dtype.kind == "M" and len(values):  # dates
        column.unit, values = "s", (values - values[0]) / np.timedelta64(1, "s")
    if values.dtype.kind not in "fiub" or values.ndim != 1 or not 2 <= len(values) <= MAX_SAMPLES:
        raise InputError(
            f"{column.heading!r} holds {values.size} values of the type {values.dtype.name}; expected "
            "a row of 2 "
            f"to {MAX_SAMPLES} numbers"
        )
    return values.astype(float)
