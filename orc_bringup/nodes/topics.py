"""The qualities of service of our topics, and the messages that several nodes make or read."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from orc_description.errors import InputError, unknown_choice
from orc_description.signals import Array
from orc_runtime.states import NANOSECONDS

STREAM = QoSProfile(depth=200)  # 1 kHz, reliable; keeping only the last ones, publishing never waits
# Inside the loop, a message that is sent again comes too late, and holds up the newer ones.
LOOP = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
# Only the newest message counts: a queue would replay a push after the stick has been let go.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
GOALS = QoSProfile(depth=10)
LATEST = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HISTORY = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)

MAX_TEXT = 200  # characters of a name from a message that are repeated in a status


def nanoseconds(time: Any) -> int:
    """Of a Time or Duration message."""
    return time.sec * NANOSECONDS + time.nanosec


def set_time(time: Any, stamp: int) -> None:
    time.sec, time.nanosec = divmod(stamp, NANOSECONDS)


def header_of(data: bytes) -> tuple[int, str]:
    """The stamp and frame_id of a serialised message, so that even an oversize one can be answered."""
    seconds, fraction, length = struct.unpack_from("<iII" if data[1] & 1 else ">iII", data, 4)
    return seconds * NANOSECONDS + fraction, data[16 : 16 + min(length - 1, MAX_TEXT)].decode(
        errors="replace"
    )


def goal_id(topic: str, stamp: int) -> str:
    """What goal_status calls a message to the trajectory node."""
    return f"{topic} {stamp // NANOSECONDS}.{stamp % NANOSECONDS:09d}"


def status(name: str, message: str, values: Mapping[str, Any], level: bytes = DiagnosticStatus.OK) -> Any:
    pairs = [KeyValue(key=key, value=_text(value)) for key, value in values.items()]
    return DiagnosticStatus(level=level, name=name, message=message, values=pairs)


def values_of(message: Any) -> dict[str, str]:
    """Of a DiagnosticStatus."""
    return {pair.key: pair.value for pair in message.values}


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)


class JointStateStream:
    """Publishes one JointState again and again. Fill `values[field]` in place, then call `send`."""

    def __init__(self, node: Any, topic: str, names: Sequence[str], *fields: str) -> None:
        self._publisher = node.create_publisher(JointState, topic, STREAM)
        self._message = JointState(name=list(names), **dict.fromkeys(fields, [0.0] * len(names)))
        self._header = self._message.header
        self.values: dict[str, Array] = {
            field: np.frombuffer(getattr(self._message, field)) for field in fields
        }

    @property
    def heard(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def send(self, stamp: int, remark: str = "") -> None:
        set_time(self._header.stamp, stamp)
        self._header.frame_id = remark
        self._publisher.publish(self._message)


class Channels:
    """Picks the values of `wanted` from a JointState by name. `ignored` names may be there too."""

    def __init__(self, topic: str, wanted: Sequence[str], ignored: Sequence[str] | None = ()) -> None:
        """With `ignored=None`, any other name may."""
        self._topic, self._wanted, self._ignored = topic, list(wanted), ignored
        self._names: list[str] | None = None
        self._order = np.zeros(0, dtype=int)

    def pick(self, message: Any, field: str) -> Array:
        names, values = message.name, getattr(message, field)
        if names != self._names:
            known = self._ignored
            check_names(self._topic, names, None if known is None else [*self._wanted, *known])
            if missing := [name for name in self._wanted if name not in names]:
                raise InputError(f"{self._topic}: {missing[0]!r} is missing")
            self._names, self._order = names, np.array([names.index(name) for name in self._wanted])
        if len(values) != len(names):
            raise InputError(f"{self._topic}: has {len(names)} names but {len(values)} values in {field}")
        return np.frombuffer(values)[self._order]


def check_names(topic: str, names: Sequence[str], known: Sequence[str] | None) -> None:
    seen = set()
    for name in names:
        if known is not None and name not in known:
            raise InputError(f"{topic}: {unknown_choice('name', name[:MAX_TEXT], known)}")
        if name in seen:
            raise InputError(f"{topic}: {name[:MAX_TEXT]!r} is named twice")
        seen.add(name)


def named_values(topic: str, message: Any, field: str, names: Sequence[str], others: Array) -> Array:
    """The finite values of a JointState that names some of `names`, and `others` for the rest."""
    values = getattr(message, field)
    check_names(topic, message.name, names)
    if not message.name or len(values) != len(message.name):
        raise InputError(
            f"{topic}: expected names and one {field} for each, got {len(message.name)} and {len(values)}"
        )
    result = others.copy()
    for name, value in zip(message.name, values, strict=True):
        if not np.isfinite(value):
            raise InputError(f"{topic}: {name}: expected a finite {field}, got {value}")
        result[names.index(name)] = value
    return result
