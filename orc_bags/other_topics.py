"""Puts a bag's signals in SI, and finds those that are not on our topics in messages of other types."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from orc_bags import topics
from orc_bags.channels import tables_of
from orc_bags.columns import TIME, Signal
from orc_bags.conversions import Conversions
from orc_bags.decoding import ARRAY, OTHER_TYPES, VALUE, decode_values
from orc_bags.messages import Integers
from orc_bags.storage import Storage
from orc_bags.table import Recording, Table, is_present
from orc_bags.templates import FIELDS
from orc_description.errors import InputError
from orc_description.signals import Array


def complete_bag(recording: Recording, storage: Storage, conversions: Conversions) -> None:
    headings, tables = conversions.headings, recording.tables
    signals = [each for each in headings.signals if each.name != TIME]
    held = {each for each in signals if each.topic in tables and each.channel in tables[each.topic].channels}
    for signal in held:
        _convert(tables[signal.topic], signal, conversions)
    if recording.info and topics.VALVE_COMMANDS not in tables:  # we record no command until it is armed
        held |= {each for each in signals if each.topic == topics.VALVE_COMMANDS}
    lacking = [each for each in signals if each.required and each not in held]
    others = _OtherTopics(storage, conversions, lacking)
    if others.found:
        kept = {
            each: _samples(tables[each.topic], each.channel) for each in held if each.topic in others.roles
        }
        tables |= tables_of(kept | others.found)
        for table in tables.values():
            table.order[:] = 0  # the stamps alone decide
        recording.notes += others.notes
    if missing := headings.missing([*held, *others.found]):
        raise InputError(_explain(recording, storage, conversions, missing))


def _convert(table: Table, signal: Signal, conversions: Conversions) -> None:
    convert = conversions.of_message(signal)
    convert(table.values(*signal.channel))
    if signal.topic == topics.JOINT_REFERENCE:
        convert(ends := np.array([0.0, 1.0]))
        for field in (each for each in FIELDS[1:] if signal.joint in table.names(each)):
            rates = table.values(field, signal.joint)
            np.multiply(rates, ends[1] - ends[0], out=rates, where=np.isfinite(rates))


def _samples(table: Table, channel: tuple[str, str]) -> tuple[Integers, Array]:
    values = table.values(*channel)
    return table.stamps[is_present(values)], values[is_present(values)]


class _OtherTopics:
    def __init__(self, storage: Storage, conversions: Conversions, lacking: list[Signal]) -> None:
        self.found: dict[Signal, tuple[Integers, Array]] = {}
        self.notes: list[str] = []
        self._storage, self._conversions = storage, conversions
        space = "/" + (conversions.options.namespace or "").strip("/")
        named = {name.partition("[")[0] for name in conversions.options.map}
        wanted = {
            topic
            for topic, kind in storage.topics.items()
            if kind in OTHER_TYPES and (topic in named or f"{topic}/".startswith(space.rstrip("/") + "/"))
        }
        tables: dict[str, Table] = defaultdict(Table)
        for batch in Storage(storage.path).batches(wanted.__contains__) if lacking and wanted else ():
            decode_values(batch, (VALUE,), tables[batch.topic])
        sources: dict[Signal, str] = {}
        for signal, topic, name in self._matches(tables):
            if signal in lacking:
                if sources.setdefault(signal, topic + name) != topic + name:
                    raise InputError(
                        f"both {sources[signal]} and {topic + name} could be {signal.name}; choose with "
                        f"--namespace, or with --map '{topic + name}={signal.name}'"
                    )
                self._take(signal, topic, name, tables[topic])
        self.roles = {signal.topic for signal in self.found}

    def _matches(self, tables: dict[str, Table]) -> Iterator[tuple[Signal, str, str]]:
        headings = self._conversions.headings
        places = [(topic, name) for topic, table in tables.items() for name in table.names(VALUE)]
        for column in headings.columns([topic + name for topic, name in places], nested=True):
            yield column.signal, *places[column.index]
        for topic, role in self._conversions.options.map.items():
            topic, own = (
                "/" + topic.strip("/"),
                [each for each in headings.signals if each.topic == role.strip("/")],
            )
            if own and topic in tables and self._storage.topics[topic] == ARRAY:
                names = tables[topic].names(VALUE)
                if len(names) != len(own) or own[0].topic == topics.PRESSURES:
                    raise InputError(
                        f"{topic} holds {len(names)} values without names; name each, as in --map "
                        f"'{topic}[0]={own[0].name}'"
                    )
                self.notes.append(f"{topic} is taken in the order {', '.join(each.joint for each in own)}")
                yield from ((signal, topic, name) for signal, name in zip(own, names, strict=True))

    def _take(self, signal: Signal, topic: str, name: str, table: Table) -> None:
        _, values = self.found[signal] = _samples(table, (VALUE, name))
        says_its_unit = signal.quantity != "voltage" or "volt" in (topic + name).lower()
        self._conversions.of_message(signal, says_its_unit)(values)
        if table.unstamped:
            self.notes.append(f"{topic} has no stamps; the times of recording are used")


def _explain(recording: Recording, storage: Storage, conversions: Conversions, missing: list[Signal]) -> str:
    """Each piece of advice is given only where the bag has something that it could work on."""
    spare = {
        topic: kind for topic, kind in storage.topics.items() if not topic.endswith(topics.SIGNAL_TOPICS)
    }
    problems, absent, advice = [], [], []
    for role in (each for each in topics.REQUIRED if any(signal.topic == each for signal in missing)):
        lacking = [signal for signal in missing if signal.topic == role]
        field, unit = lacking[0].channel[0], " --unit voltage=V" * (role == topics.VALVE_COMMANDS)
        if role in recording.tables:
            names = recording.tables[role].names(field)
            held = f"it has {', '.join(names[:40])}" if names else f"`{field}` is empty"
            problems.append(
                f"{role} has no {field} for {', '.join(each.channel[1] for each in lacking)}; {held}"
            )
            if set(names) - {signal.channel[1] for signal in conversions.headings.signals}:
                advice.append("rename a channel with --map THEIRS=OURS")
            continue
        absent.append(role)
        if topics.JOINT_STATE in spare.values():
            advice.append(f"name another topic with --map TOPIC={role}")
        if arrays := [topic for topic, kind in spare.items() if kind == ARRAY and role != topics.PRESSURES]:
            advice.append(f"take an array in the joints' order, with --map {arrays[0]}={role}{unit}")
        elif set(spare.values()) & set(OTHER_TYPES):
            advice.append(f"name a topic for each signal, with --map TOPIC={lacking[0].name}{unit}")
    if absent:
        space = conversions.options.namespace
        held = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(storage.topics.items())[:40])
        problems.append(
            f"has no {topics.JOINT_STATE} messages on {', '.join(absent)}"
            + ("" if space is None else f" in the namespace {space}")
            + (f". It holds {held}" if held else ". It is empty")
        )
    advice = list(dict.fromkeys(advice)) + conversions.headings.advice(missing)
    text = "; and ".join(problems) + (f". You can {'; '.join(advice)}" if advice else "")
    return "; ".join([text, *dict.fromkeys(storage.notes)])
