"""Collects our topics from a rosbag2, under our names."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from orc_bags import topics
from orc_bags.decoding import decode_string, decode_values
from orc_bags.options import ReadOptions
from orc_bags.storage import Storage
from orc_bags.table import Recording, Table
from orc_bags.templates import FIELDS
from orc_description.errors import InputError

_ANY_NAMESPACE = "*"  # of a topic that the user mapped by its full name
_INFO_TYPES = {"orc_control": str, "name": str, "law": str, "gains": dict, "joint_names": list}


def load_bag(storage: Storage, options: ReadOptions, accelerations: bool = True) -> Recording:
    """Its values are still in the bag's units, and a topic may be missing."""
    fields = {
        topics.JOINT_STATES: ("position",),
        topics.TRUE_STATES: ("position",),
        topics.JOINT_REFERENCE: FIELDS if accelerations else FIELDS[:2],
    }
    tables: dict[tuple[str, str], Table] = defaultdict(Table)
    texts: dict[tuple[str, str], list[tuple[int, str | None]]] = defaultdict(list)
    for batch in storage.batches(lambda topic: _place(topic, options) is not None):
        place = _place(batch.topic, options)
        assert place is not None
        if place[1] in topics.SIGNAL_TOPICS and batch.message_type == topics.JOINT_STATE:
            decode_values(batch, fields.get(place[1], ("effort",)), tables[place])
        elif place[1] in topics.TEXT_TOPICS and batch.message_type == topics.STRING:
            texts[place] += [
                (int(batch.order[i]), decode_string(batch.message(i))) for i in range(len(batch))
            ]

    namespace = _choose_namespace(storage.path, [place for place, table in tables.items() if len(table)])
    chosen = (namespace, _ANY_NAMESPACE)  # the later one wins
    own_tables = {role: t for space in chosen for (s, role), t in tables.items() if s == space and len(t)}
    own_texts = {role: t for space in chosen for (s, role), t in texts.items() if s == space}
    recording = Recording(storage.path, own_tables, cut=storage.cut, notes=storage.notes)
    _read_texts(recording, own_texts)
    for role, table in own_tables.items():
        _rename(table, role, options)
        if table.malformed:
            recording.notes.append(f"{role} has {table.malformed} malformed messages, which are left out")
        if table.unstamped:
            recording.notes.append(f"{role} has no stamps; the times of recording are used")
    return recording


def _place(topic: str, options: ReadOptions) -> tuple[str, str] | None:
    """The namespace of a topic and which of ours it is."""
    topic = "/" + topic.strip("/")
    mapped = {old: new.strip("/") for old, new in options.map.items()}
    known = (*topics.SIGNAL_TOPICS, *topics.TEXT_TOPICS)
    for old, role in (*mapped.items(), *zip(known, known, strict=True)):
        if role in known and old.startswith("/") and topic == old:
            return _ANY_NAMESPACE, role
        if role in known and topic.endswith(f"/{old}"):
            if old == role and any(new == role != other.strip("/") for other, new in mapped.items()):
                return None  # another topic was named for this job
            namespace = topic.removesuffix(old).strip("/")
            if options.namespace is None or namespace == options.namespace.strip("/"):
                return namespace, role
    return None


def _choose_namespace(path: Path, places: list[tuple[str, str]]) -> str:
    scores = {
        space: sum((space, role) in places for role in topics.REQUIRED)
        for space, _ in places
        if space != _ANY_NAMESPACE
    }
    best = sorted(space for space, score in scores.items() if score == max(scores.values()))
    if len(best) > 1 and scores[best[0]] > 1:
        choices = ", ".join(f"/{space}" for space in best)
        raise InputError(f"{path}: holds several machines; choose one with --namespace: {choices}")
    return best[0] if best else ""


def _rename(table: Table, role: str, options: ReadOptions) -> None:
    renamed = {}
    for (field, name), series in table.channels.items():
        joint, slash, rest = name.rpartition("/")
        new = options.map.get(name) or (options.map.get(joint, joint) + slash + rest)
        if (field, new) in renamed:
            raise InputError(f"--map gives two channels of {role} the name {new!r}")
        renamed[field, new] = series
    table.channels = renamed


def _read_texts(recording: Recording, texts: dict[str, list[tuple[int, str | None]]]) -> None:
    for _, text in texts.get(topics.INFO, [])[:1]:
        info = _json_object(text)
        version = info.get("version")
        if isinstance(version, int) and version > topics.FORMAT_VERSION:
            raise InputError(
                f"{recording.path}: is in format {version}, but this release reads up to "
                f"{topics.FORMAT_VERSION}; update orc_control"
            )
        if isinstance(version, int) and all(
            isinstance(info.get(k), t | None) for k, t in _INFO_TYPES.items()
        ):
            recording.info = info
        else:
            recording.notes.append(f"{topics.INFO} is malformed and was ignored")
    recording.urdf = next((text for _, text in texts.get(topics.ROBOT_DESCRIPTION, []) if text), None)
    for order, text in texts.get(topics.EVENTS, []):
        match _json_object(text):
            case {"stamp": int(stamp), "kind": str(kind), "details": dict(details)} if 0 <= stamp < 2**62:
                recording.events.append((order, stamp, kind, details))
            case _:
                recording.notes.append(f"{topics.EVENTS} has a malformed message, which is left out")


def _json_object(text: str | None) -> dict[str, Any]:
    try:
        content = json.loads(text or "")
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
