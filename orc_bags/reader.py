"""Reads a bag or a log as a Run."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from orc_bags import formats, scope, topics
from orc_bags.assembly import assemble
from orc_bags.bag import load_bag
from orc_bags.channels import recording_of
from orc_bags.columns import Headings, Signal
from orc_bags.conversions import Conversions
from orc_bags.csv_log import load_csv
from orc_bags.options import ReadOptions
from orc_bags.other_topics import complete_bag
from orc_bags.repairs import repair
from orc_bags.run import Run
from orc_bags.storage import Storage, first_bytes, is_bag
from orc_bags.table import Recording, Table
from orc_description import Machine, load_machine, machine_from_urdf
from orc_description.errors import InputError
from orc_description.files import text_lines
from orc_description.settings import match_names

MAX_TEXT_BYTES = 2**29  # half an hour of six joints at 1 kHz


def read_run(
    path: Path | str, *, joint_names: Sequence[str] | None = None, options: ReadOptions | None = None
) -> Run:
    """The run in a bag or a log. Its time starts at zero and rises; its notes say what was amiss.

    Without `joint_names`, the joints are the recorded machine's, or else the reference crane's.
    """
    path, options = Path(path), options or ReadOptions()
    storage = Storage(path) if is_bag(path) else None
    bag = load_bag(storage, options) if storage else None
    names = joint_names or [str(name) for name in (bag and bag.info.get("joint_names")) or ()]
    machine = None if names else _machine_of(bag, None)
    return _Reading(path, options, machine, list(machine.joint_names if machine else names)).run(storage, bag)


def read_machine_and_run(
    path: Path | str,
    *,
    urdf: Path | None = None,
    overlay: Path | None = None,
    options: ReadOptions | None = None,
    accelerations: bool = True,
    keep_invalid: bool = False,
    joints: Sequence[str] = (),
) -> tuple[Machine, Run]:
    """The machine is that of `urdf`, else the recorded one, else the reference crane.

    `accelerations=False` leaves out the reference's, to save memory. `keep_invalid` keeps the values that
    are not finite or not possible, as the controller met them, where otherwise they are filled in. With
    `joints`, the other joints' signals may be missing; the run then lists them as `unlogged`.
    """
    path, options = Path(path), options or ReadOptions()
    storage = Storage(path) if is_bag(path) else None
    machine = load_machine(urdf, overlay) if urdf else None
    bag = load_bag(storage, options, accelerations) if storage else None
    machine = machine or _machine_of(bag, overlay)
    reading = _Reading(path, options, machine, machine.joint_names, joints)
    if not urdf and not (bag and bag.urdf):
        reading.notes.append(
            "it carries no URDF, so the reference crane is assumed; name another with --urdf"
        )
    return machine, reading.run(storage, bag, keep_invalid)


class _Reading:
    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        machine: Machine | None,
        names: list[str],
        fitted: Sequence[str] = (),
    ) -> None:
        self._path, self._options, self._machine, self._names = path, options, machine, names
        self._joints = {joint.name: joint for joint in machine.joints} if machine else {}
        self.notes: list[str] = []
        sliding = [name for name, joint in self._joints.items() if joint.slide]
        fitted = list(match_names(dict.fromkeys(fitted), names, "joint"))
        self._headings = Headings(names, options, sliding, fitted)
        self._conversions = Conversions(self._headings, options, self._joints, self.notes)

    def run(self, storage: Storage | None, bag: Recording | None, keep_invalid: bool = False) -> Run:
        with self._naming_the_file():
            if storage and bag:
                complete_bag(bag, storage, self._conversions)
            recording = bag or self._load_log()
            # The fault that ended a recording of ours may be the very thing that a repair would hide.
            if not (keep_invalid or any(kind == "fault" for _, _, kind, _ in recording.events)):
                repair(recording, self._joints, self._names)
            self._add_constants(recording)
        recording.notes += self.notes
        return assemble(recording, self._names, keep_invalid)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (InputError, csv.Error) as error:
            raise InputError(f"{self._path}: {error}") from None

    def _load_log(self) -> Recording:
        path, headings = self._path, self._headings
        headings.check_map()
        if kind := formats.format_of(first_bytes(path)):
            with formats.open_channels(path, kind) as channels:
                return recording_of(path, channels, self._conversions)
        lines = partial(text_lines, path, MAX_TEXT_BYTES, self._options.encoding)
        if not scope.is_scope(lines()):
            return load_csv(path, lines, self._conversions)
        channels = scope.scope_channels(lines, lambda names: [c.index for c in headings.columns(names, True)])
        return recording_of(path, channels, self._conversions)

    def _add_constants(self, recording: Recording) -> None:
        tables, constants = recording.tables, self._headings.constants
        if topics.JOINT_STATES not in tables:
            raise InputError("has no position; expected at least one that is not a constant")
        for signal in (each for each in self._headings.signals if each.required or each in constants):
            is_logged = signal.topic in tables and signal.channel in tables[signal.topic].channels
            is_idle = bool(recording.info) and signal.topic == topics.VALVE_COMMANDS
            if signal not in constants and (is_logged or is_idle):
                continue
            value = self._conversions.constant(signal) if signal in constants else self._stand_in(signal)
            if signal.topic not in tables:
                base, tables[signal.topic] = tables[topics.JOINT_STATES], Table()
                tables[signal.topic].append(np.array(base.order), base.stamps, base.stamps, {})
            tables[signal.topic].fill(signal.channel, value)
            recording.unlogged += [] if signal in constants else [signal.name]

    def _stand_in(self, signal: Signal) -> float:
        """For a joint that is not wanted: at rest in the middle of its range."""
        assert self._machine
        values = {topics.JOINT_STATES: self._joints[signal.joint].middle, topics.VALVE_COMMANDS: 0.0}
        return values.get(signal.topic, self._machine.oil.supply_pressure / 2)


def _machine_of(recording: Recording | None, overlay: Path | None) -> Machine:
    if recording is None or recording.urdf is None:
        return load_machine(None, overlay)
    try:
        return machine_from_urdf(recording.urdf, source=f"the URDF in {recording.path}", overlay=overlay)
    except InputError as error:
        raise InputError(f"{error}. To use another URDF than the recorded one, pass --urdf") from None
