"""Reads a bag or a CSV log as a Run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from orc_bags import topics
from orc_bags.assembly import assemble
from orc_bags.bag import load_bag
from orc_bags.csv_log import load_csv
from orc_bags.options import ReadOptions
from orc_bags.run import Run
from orc_bags.storage import is_bag
from orc_bags.table import Recording
from orc_description import Machine, load_machine, machine_from_urdf
from orc_description.errors import InputError
from orc_description.parts import Joint
from orc_description.signals import Array


def read_run(
    path: Path | str, *, joint_names: Sequence[str] | None = None, options: ReadOptions | None = None
) -> Run:
    """The run in a bag or a CSV log. Its time starts at zero and rises; its notes say what was amiss.

    Without `joint_names`, the joints are the recorded machine's, or else the reference crane's.
    """
    path, options = Path(path), options or ReadOptions()
    if not is_bag(path):
        joint_names = joint_names or load_machine().joint_names
        return assemble(load_csv(path, joint_names, options), joint_names)
    recording = load_bag(path, options)
    recorded = [str(name) for name in recording.info.get("joint_names") or ()]
    return assemble(recording, joint_names or recorded or _machine_of(recording, None).joint_names)


def read_machine_and_run(
    path: Path | str,
    *,
    urdf: Path | None = None,
    overlay: Path | None = None,
    options: ReadOptions | None = None,
    accelerations: bool = True,
    keep_invalid: bool = False,
) -> tuple[Machine, Run]:
    """The machine is that of `urdf`, else the recorded one, else the reference crane.

    `accelerations=False` leaves out the reference's, to save memory. `keep_invalid` keeps the values that
    are not finite, as the controller met them, where otherwise they are filled in.
    """
    path, options = Path(path), options or ReadOptions()
    if is_bag(path):
        machine = load_machine(urdf, overlay) if urdf else None
        recording = load_bag(path, options, accelerations)
        machine = machine or _machine_of(recording, overlay)
        for joint, values in _positions(recording, machine):
            if joint.slide:  # it was read as an angle
                values[np.isfinite(values)] *= options.factor("length") / options.factor("angle")
    else:
        machine = load_machine(urdf, overlay)
        sliding = [joint.name for joint in machine.joints if joint.slide]
        recording = load_csv(path, machine.joint_names, options, sliding)
    if not recording.info:
        _count_turns(recording, machine)
    if not urdf and not recording.urdf:
        recording.notes.append(
            "it carries no URDF, so the reference crane is assumed; name another with --urdf"
        )
    return machine, assemble(recording, machine.joint_names, keep_invalid)


def _positions(recording: Recording, machine: Machine) -> Iterator[tuple[Joint, Array]]:
    """The measured ones, then the references."""
    for topic in (topics.JOINT_STATES, topics.JOINT_REFERENCE):
        for joint in machine.joints:
            if topic in recording.tables and joint.name in recording.tables[topic].names("position"):
                yield joint, recording.tables[topic].values("position", joint.name)


def _count_turns(recording: Recording, machine: Machine) -> None:
    """Other recorders may keep a continuous joint's angle within one turn."""
    starts: dict[str, float] = {}
    for joint, values in _positions(recording, machine):
        if joint.is_continuous and (finite := np.isfinite(values)).any():
            start = starts.setdefault(joint.name, values[finite][0])
            values[finite] = np.unwrap(np.r_[start, values[finite]])[1:]


def _machine_of(recording: Recording, overlay: Path | None) -> Machine:
    if recording.urdf is None:
        return load_machine(None, overlay)
    try:
        return machine_from_urdf(recording.urdf, source=f"the URDF in {recording.path}", overlay=overlay)
    except InputError as error:
        raise InputError(f"{error}. To use another URDF than the recorded one, pass --urdf") from None
