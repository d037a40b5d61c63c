"""Decodes CDR messages in bulk: one is parsed, and all that are laid out alike follow it."""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orc_bags.messages import Batch, Integers, gather
from orc_bags.table import ABSENT, Table
from orc_bags.templates import FIELDS
from orc_bags.topics import JOINT_STATE, NANOSECONDS
from orc_description.errors import InputError
from orc_description.signals import Array

MAX_CHANNELS = 2000  # of one topic
VALUE, ARRAY = "value", "std_msgs/msg/Float64MultiArray"
_BULK_LAYOUTS = 8  # in one batch; beyond that the order is likely to change with every message
_MALFORMED = (struct.error, ValueError, IndexError)


class _Cursor:
    def __init__(self, message: bytes) -> None:
        if message[0] != 0 or message[1] > 1:
            raise ValueError("not plain CDR")
        self.message, self.order, self.at = message, "><"[message[1]], 4
        self.structure = [(0, 2)]  # the byte ranges that fix the layout; padding may hold anything

    def count(self) -> int:
        self.at += -self.at % 4 + 4
        self.structure.append((self.at - 4, self.at))
        return struct.unpack_from(self.order + "I", self.message, self.at - 4)[0]

    def take(self, size: int) -> int:
        self.at += size
        if self.at > len(self.message):
            raise ValueError("message too short")
        return self.at - size

    def doubles(self, count: int) -> int:
        self.take(-(self.at - 4) % 8 if count else 0)
        return self.take(8 * count)

    def strings(self) -> list[str]:
        return [self.string() for _ in range(min(self.count(), MAX_CHANNELS + 1))]

    def string(self) -> str:
        start = self.take(self.count())
        self.structure.append((start, self.at))
        return self.message[start : self.at].rstrip(b"\x00").decode(errors="replace")


class _Block(NamedTuple):
    """Doubles that follow each other, with a name each."""

    field: str
    names: list[str]
    offset: int


@dataclass(frozen=True)
class _Layout:
    order: str
    is_stamped: bool
    blocks: list[_Block]
    structure: list[tuple[int, int]]


def decode_string(message: bytes) -> str | None:
    """The text of a std_msgs/String, or None if it is malformed."""
    try:
        return _Cursor(message).string()
    except _MALFORMED:
        return None


def decode_values(batch: Batch, fields: Sequence[str], table: Table) -> None:
    """Append `fields` of each message to `table`, as channels (field, name). Other types have one: VALUE."""
    stamps = np.full(len(batch), -1)
    columns: dict[tuple[str, str], Array] = {}
    for layout, rows, messages in _groups(batch):
        if layout.is_stamped:
            header = messages[:, 4:12].copy().view(layout.order + "i4").astype(np.int64)
            stamps[rows] = np.maximum(header[:, 0] * NANOSECONDS + header[:, 1], 0)
        else:
            stamps[rows] = 0
        for field, names, offset in (block for block in layout.blocks if block.field in fields):
            values = messages[:, offset : offset + 8 * len(names)].copy().view(layout.order + "f8")
            for name, column in zip(names, values.T, strict=True):
                if (field, name) not in columns:
                    if len(columns) >= MAX_CHANNELS or len(table.channels) >= MAX_CHANNELS:
                        raise InputError(f"{batch.topic} has more than {MAX_CHANNELS} channels")
                    columns[field, name] = np.full(len(batch), ABSENT)
                columns[field, name][rows] = column
    valid = stamps >= 0
    table.malformed += int(np.sum(~valid))
    if not valid.all():
        columns = {key: column[valid] for key, column in columns.items()}
    table.append(batch.order[valid], stamps[valid], batch.log_time[valid], columns)


def _groups(batch: Batch) -> Iterator[tuple[_Layout, Integers, np.ndarray]]:
    """Each layout, the rows of the batch that have it, and their bytes. Malformed messages are left out."""
    pending = np.ones(len(batch), bool)
    attempts = 0
    while attempts < _BULK_LAYOUTS and pending.any():
        first = int(pending.argmax())
        attempts += 1
        pending[first] = False
        if layout := _parse(batch.message(first), batch.message_type):
            rows = np.append(first, np.flatnonzero(pending & (batch.length == batch.length[first])))
            messages = gather(batch.buffer, batch.start[rows], batch.length[first])
            mask = np.zeros(messages.shape[1], np.uint8)
            for begin, end in layout.structure:
                mask[begin:end] = 0xFF
            alike = ~((messages ^ messages[0]) & mask).any(axis=1)
            pending[rows[alike]] = False
            yield layout, rows[alike], messages[alike]
    for row in np.flatnonzero(pending):
        message = batch.message(int(row))
        if layout := _parse(message, batch.message_type):
            yield layout, np.array([row]), np.frombuffer(message, np.uint8)[None]


def _parse(message: bytes, message_type: str) -> _Layout | None:
    is_stamped, read = _READERS[message_type]
    try:
        cursor = _Cursor(message)
        if is_stamped:
            cursor.take(8)
            cursor.take(cursor.count())  # frame_id
        blocks = list(read(cursor))
    except _MALFORMED:
        return None
    if any(len(set(block.names)) < len(block.names) for block in blocks):
        return None
    return _Layout(cursor.order, is_stamped, blocks, cursor.structure)


def _joint_state(cursor: _Cursor) -> Iterator[_Block]:
    names = cursor.strings()
    for field in FIELDS:
        start = cursor.doubles(count := cursor.count())
        if count and count == len(names):
            yield _Block(field, names, start)


def _dynamic_joint_state(cursor: _Cursor) -> Iterator[_Block]:
    joints = cursor.strings()
    for joint in joints[: cursor.count()]:
        names = [f"/{joint}/{interface}" for interface in cursor.strings()]
        start = cursor.doubles(count := cursor.count())
        if count == len(names):
            yield _Block(VALUE, names, start)


def _one_double(cursor: _Cursor) -> Iterator[_Block]:
    yield _Block(VALUE, [""], cursor.doubles(1))


def _array(cursor: _Cursor) -> Iterator[_Block]:
    for _ in range(min(cursor.count(), MAX_CHANNELS)):  # the layout's dimensions: label, size and stride
        cursor.string(), cursor.count(), cursor.count()
    cursor.count()
    start = cursor.doubles(count := cursor.count())
    yield _Block(VALUE, [f"[{n}]" for n in range(min(count, MAX_CHANNELS + 1))], start)


# By type: whether it has a header, and how to read the rest.
_READERS: dict[str, tuple[bool, Callable[[_Cursor], Iterator[_Block]]]] = {
    JOINT_STATE: (True, _joint_state),
    "control_msgs/msg/DynamicJointState": (True, _dynamic_joint_state),
    "sensor_msgs/msg/FluidPressure": (True, _one_double),
    "std_msgs/msg/Float64": (False, _one_double),
    ARRAY: (False, _array),
}
OTHER_TYPES = tuple(_READERS)[1:]
