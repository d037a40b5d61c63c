"""Mends what other people's recorders get wrong, and notes each repair."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.ndimage import median_filter

from orc_bags import timeline, topics
from orc_bags.messages import Flags
from orc_bags.table import ABSENT, Recording, Table, is_present
from orc_description.errors import InputError
from orc_description.parts import Joint
from orc_description.signals import Array

ABSURD = {
    topics.JOINT_STATES: 1e6,
    topics.PRESSURES: 1e12,
    topics.VALVE_COMMANDS: 1e9,
}  # even in a wrong unit
CLOCK_ERROR = 0.05 * topics.NANOSECONDS  # between two topics; transport takes less
MANY_CONFLICTS = 0.05  # of the stamps
NEARBY = 20  # messages; a stamp that comes again later belongs to a restart
SPIKE = 30.0  # times a signal's usual step
LEAST_SPIKE = 0.01  # rad or m
LEAST_DROPOUT = 1e6  # Pa


def repair(recording: Recording, joints: Mapping[str, Joint], names: list[str]) -> None:
    """`joints` may lack those whose machine is not known."""
    tables, notes = recording.tables, recording.notes
    for topic in (each for each in topics.REQUIRED if each in tables):
        ours = topics.pressure_names(names) if topic == topics.PRESSURES else names
        channels = {
            name: series.values for (_, name), series in tables[topic].channels.items() if name in ours
        }
        if not recording.info:
            notes += _second_publisher(topic, tables[topic], list(channels.values()))
        for name, values in channels.items():
            rows = np.flatnonzero(np.isfinite(values))
            wrong = np.abs(values[rows]) > ABSURD[topic]
            wrong[~wrong] = _spikes(topic, values[rows[~wrong]], joints.get(name))
            if wrong.any():
                values[rows[wrong]] = ABSENT
                notes.append(f"{topic} {name} has {wrong.sum()} impossible values, which are left out")
    if not recording.info:
        _align_clocks(recording)
        for joint in joints.values():
            notes += _count_turns(tables, joint)


def _second_publisher(topic: str, table: Table, channels: list[Array]) -> list[str]:
    """A forgotten joint_state_publisher, say, sends zeros between the real messages."""
    notes, stamps = [], table.stamps
    has_value = np.any([is_present(each) for each in channels], axis=0)
    is_zero = has_value & np.all([~is_present(each) | (each == 0) for each in channels], axis=0)
    real = np.unique(stamps[has_value & ~is_zero])
    if is_zero.any() and len(real) > 1:
        rows = np.flatnonzero(is_zero)
        silence = timeline.locate(real, stamps[rows])[1]
        # Zero is a command like any other, unless another has the same stamp.
        rows = rows[silence <= (0 if topic == topics.VALVE_COMMANDS else 1.5 * timeline.usual_interval(real))]
        if len(rows) > MANY_CONFLICTS * len(real):
            for values in channels:
                values[rows] = ABSENT
            notes.append(
                f"a second publisher sent {len(rows)} messages of zeros on {topic}; they are left out"
            )
    order = np.argsort(stamps, kind="stable")
    for values in channels if np.any(stamps[order][1:] == stamps[order][:-1]) else ():
        rows = order[np.isfinite(values[order])]
        same = (np.diff(stamps[rows]) == 0) & (np.diff(rows) < NEARBY)
        if (conflicts := np.sum(same & (np.diff(values[rows]) != 0))) > max(MANY_CONFLICTS * len(rows), 10):
            raise InputError(
                f"{topic} has different values for the same stamp {conflicts} times, and nothing tells which "
                "are right; stop its second publisher, or stamp it more finely, and record again"
            )
    return notes


def _spikes(topic: str, values: Array, joint: Joint | None) -> Flags:
    """One or two samples that leave their neighbours. A pressure may spike, but not to exactly zero."""
    if topic == topics.VALVE_COMMANDS or len(values) < 10 or (topic == topics.PRESSURES and values.all()):
        return np.zeros(len(values), bool)
    if topic == topics.PRESSURES:
        return (values == 0) & (median_filter(values, 5, mode="mirror") > LEAST_DROPOUT)

    def shortest(steps: Array) -> Array:
        return np.abs(steps if joint and joint.slide else (steps + math.pi) % math.tau - math.pi)

    usual = np.quantile(shortest(np.diff(values)), 0.99 if len(values) > 500 else 0.5)
    return shortest(values - median_filter(values, 5, mode="mirror")) > max(SPIKE * usual, LEAST_SPIKE)


def _align_clocks(recording: Recording) -> None:
    """The times of recording are of one clock, so they show a topic that is stamped by another."""
    leads = {topic: float(np.median(table.leads)) for topic, table in recording.tables.items() if table.leads}
    for topic in (each for each in topics.REQUIRED[1:] if each in leads):
        table, lead = recording.tables[topic], leads[topic] - leads[topics.JOINT_STATES]
        if abs(lead) > CLOCK_ERROR and _overlap(recording, table, lead) > _overlap(recording, table, 0.0):
            table.stamps[:] -= round(lead)
            recording.notes.append(
                f"{topic} is stamped {lead / topics.NANOSECONDS:+.3f} s from {topics.JOINT_STATES}, by the "
                "times of recording, and was aligned with it"
            )


def _overlap(recording: Recording, table: Table, lead: float) -> float:
    """A topic that was only delivered late already covers the same time."""
    base = recording.tables[topics.JOINT_STATES].stamps
    return -float(abs(table.stamps.min() - lead - base.min()) + abs(table.stamps.max() - lead - base.max()))


def _count_turns(tables: Mapping[str, Table], joint: Joint) -> list[str]:
    """Other recorders may keep an angle within one turn, such as 0 to 360 degrees."""
    notes, start = [], None
    for topic in () if joint.slide else (topics.JOINT_STATES, topics.JOINT_REFERENCE):
        if topic in tables and joint.name in tables[topic].names("position"):
            values = tables[topic].values("position", joint.name)
            rows = np.flatnonzero(np.isfinite(values))
            if not len(rows) or (not joint.is_continuous and np.abs(values[rows]).max() > math.tau + 0.01):
                continue  # it is in another unit
            start = values[rows[0]] if start is None else start
            turned = np.unwrap(np.r_[start, values[rows]])[1:]
            if not (joint.is_continuous or joint.lower <= np.median(turned) <= joint.upper):
                turned -= math.tau * round((np.median(turned) - joint.middle) / math.tau)
            if np.abs(turned - values[rows]).max() > math.pi:
                values[rows] = turned
                notes += (
                    []
                    if joint.is_continuous
                    else [f"the angle of {joint.name} wraps round, and was unwrapped"]
                )
    return notes
