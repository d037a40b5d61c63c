"""Tells what kind of file a user wrote, and checks it with the code that will use it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from orc_bags.options import ReadOptions
from orc_bringup.joystick import JoystickFile, load_joystick
from orc_controller import gains
from orc_controller.estimates import FORMAT, MAX_BYTES, load_estimates
from orc_controller.gains.files import GainsFormat
from orc_controller.loops.margins import expected_tool_error, loop_margins
from orc_controller.safety import SafetyLimits, Supervisor, load_limits
from orc_controller.trajectory import Task, load_task, plan_task
from orc_controller.trajectory.demand import Demand
from orc_description import InputError, Machine, Overlay, apply_overlay, load_overlay
from orc_description.errors import unknown_choice
from orc_description.files import read_text, read_yaml
from orc_description.hydraulics_file import HydraulicsFile, count_estimates
from orc_description.settings import Settings, declarations, load_settings
from orc_description.springs import link_spans
from orc_hardware.ethercat.bus_file import BusFile
from orc_hardware.ethercat.layout import load_bus
from orc_hardware.ethercat.plausibility import doubts
from orc_hardware.ethercat.slave_file import SlaveDescription, load_slave_description

LEAST_GAIN_MARGIN = 1.3
LIGHTEST_LINK = 1e-3  # of the mass that its actuator could lift at the link's end


@dataclass(frozen=True)
class Checked:
    """What a sound file holds."""

    summary: str
    content: dict[str, Any]
    warnings: list[str] = field(default_factory=list)


def check_machine(machine: Machine, path: Path | None = None) -> Checked:
    """What was read from a URDF, and what in it is legal but suspect."""
    joints = {}
    for joint in machine.joints:
        joints[joint.name] = {
            "transmission": joint.transmission.kind,
            "lower": joint.lower,
            "upper": joint.upper,
            "velocity": joint.velocity_limit,
            "mass": joint.body.mass,
            **vars(joint.cylinder),
            **({"stroke": None} if joint.transmission.kind == "motor" else {}),
            **vars(joint.valve),
            **vars(joint.circuit),
        }
    content = {
        "name": machine.name,
        "fingerprint": machine.fingerprint,
        **vars(machine.oil),
        **vars(machine.sensors),
        "command_delay": machine.command_delay,
        "joints": joints,
    }
    summary = f"the machine {machine.name} with {len(joints)} joints, fingerprint {machine.fingerprint}"
    if machine.hanging:
        summary += f", and a load that hangs on {' and '.join(joint.name for joint in machine.hanging)}"
    estimates = (
        [f"{count} lines of {path} are still marked as estimates"]
        if path and (count := count_estimates(path))
        else []
    )
    loops, thin = _loops(machine, gains.derive_gains(machine))
    return Checked(summary, content | loops, [*machine.notes, *estimates, *_doubts(machine), *thin])


def _loops(machine: Machine, in_use: gains.Gains) -> tuple[dict[str, Any], list[str]]:
    """The linear analysis of these gains, if it applies to them, and a warning for each thin margin."""
    margins = loop_margins(machine, in_use)
    warnings = [
        f"{name} has a gain margin of only {each.gain_margin:.2f}, and may ring on site; lower its gains"
        for name, each in margins.items()
        if each.gain_margin < LEAST_GAIN_MARGIN
    ]
    loops = {name: vars(each) for name, each in margins.items()}
    return {"loops": loops, "expected_tool_error": expected_tool_error(margins)} if loops else {}, warnings


def _doubts(machine: Machine) -> Iterator[str]:
    for joint, span in zip(machine.joints, np.linalg.norm(link_spans(machine), axis=1), strict=True):
        force = joint.cylinder.area_a * machine.oil.supply_pressure * abs(joint.lever(np.array(joint.middle)))
        if span > 0.3 and joint.body.mass < LIGHTEST_LINK * (
            liftable := force / (joint.slide or span) / 9.81
        ):
            yield (
                f"the link {joint.body.name} is {span:.2g} m long and weighs {joint.body.mass:.3g} kg, "
                f"but {joint.name} could lift {liftable:.0f} kg there; is its mass a placeholder?"
            )
    poses = machine.pose_at(np.random.default_rng(0).uniform(size=(2000, len(machine.joints))))
    shares = Demand(machine).shares(poses, 0 * poses, 0 * poses)["force"]
    for name, part in zip(machine.joint_names, (shares > 1).mean(0), strict=True):
        if part > 0:
            yield f"{name} is too weak to hold the arm in {part:.1%} of its poses; check masses and areas"


def _task(path: Path, machine: Machine, law: str | None) -> Checked:
    task = load_task(path)
    duration = plan_task(machine, task, limits=SafetyLimits()).duration
    summary = (
        f"a task of {len(task.setpoints)} set-points and {duration:g} s, within the limits of {machine.name}"
    )
    return Checked(summary, task.model_dump(exclude_none=True, exclude={"name"}) | {"duration": duration})


def _gains(path: Path, machine: Machine, law: str | None) -> Checked:
    stated = (value for key, value in _entries(read_yaml(path)) if key == "law" and isinstance(value, str))
    law = law or next(stated, "orc").lower()
    if law not in gains.LAWS:
        raise InputError(f"{path}: {unknown_choice('law', law, gains.LAWS)}")
    loaded = gains.load_gains(machine, law, path)
    loops, warnings = _loops(machine, loaded)
    rigid = law == "orc" and not loops
    derived = gains.load_gains(machine, law, {"preset": "rigid"} if rigid else None).flat()
    changed = {name: value for name, value in loaded.flat().items() if value != derived[name]}
    if rigid:
        warnings.append(
            "these gains build on the preset `rigid`, which rings on a machine that bends or has hoses"
        )
    summary = f"gains of the law {law}; {len(changed)} differ from those derived for {machine.name}"
    return Checked(summary, {"law": law, "changed": changed} | loops, warnings)


def _limits(path: Path, machine: Machine, law: str | None) -> Checked:
    limits = load_limits(path)
    try:
        Supervisor(machine, limits)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Checked(f"safety limits that fit {machine.name}", limits.model_dump(exclude_none=True))


def _bus(path: Path, machine: Machine, law: str | None) -> Checked:
    bus = load_bus(path, machine)
    summary = f"a bus of {len(bus.slaves)} slaves that wires all of {machine.name}"
    return Checked(summary, bus.settings.model_dump(), list(doubts(bus, machine)))


def _slave(path: Path, machine: Machine, law: str | None) -> Checked:
    slave = load_slave_description(path)
    summary = (
        f"an EtherCAT slave with {slave.bits(output=False)} input and {slave.bits(output=True)} output bits"
    )
    return Checked(summary, slave.model_dump(exclude_none=True))


def _overlay(path: Path, machine: Machine, law: str | None) -> Checked:
    apply_overlay(machine, path)
    return Checked(f"an overlay that fits {machine.name}", load_overlay(path).model_dump(exclude_none=True))


def _estimates(path: Path, machine: Machine, law: str | None) -> Checked:
    sizes = {name: values.size for name, values in load_estimates(path, machine).items()}
    return Checked(f"{sum(sizes.values())} saved estimates of {machine.name}", sizes)


def _joystick(path: Path, machine: Machine, law: str | None) -> Checked:
    file = load_joystick(path)
    return Checked(
        f"a joystick that steers {', '.join(file.axes)} in the frame {file.frame}", file.model_dump()
    )


def _map(path: Path, machine: Machine, law: str | None) -> Checked:
    return Checked("options for reading a recording", load_settings(ReadOptions, path).model_dump())


# Each kind of settings file, with its check and the models whose keys give it away.
KINDS: dict[str, tuple[Callable[[Path, Machine, str | None], Checked], tuple[type[Settings], ...]]] = {
    "task": (_task, (Task,)),
    "gains": (_gains, (gains.OrcGains, gains.PdGains, gains.AdscGains, gains.ConventionalGains, GainsFormat)),
    "limits": (_limits, (SafetyLimits,)),
    "overlay": (_overlay, (Overlay,)),
    "bus": (_bus, (BusFile,)),
    "slave": (_slave, (SlaveDescription,)),
    "joystick": (_joystick, (JoystickFile,)),
    "map": (_map, (ReadOptions,)),
    "estimates": (_estimates, ()),
}


def kind_of(path: Path) -> str:
    """Either "urdf" or the one of KINDS that knows the most of the file's keys, mistyped ones included."""
    text = read_text(path, MAX_BYTES, lenient=True)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    if text.lstrip().startswith("<"):
        return "urdf"
    if re.search(rf'"format":\s*"{FORMAT}"', text):
        return "estimates"
    keys = sorted({key for key, _ in _entries(read_yaml(path))} - {"version", "joints"})[:200]
    if "ros__parameters" in keys:
        return "gains"
    if "urdf" in keys and _score(keys, (HydraulicsFile,)) > 1:
        return "urdf"
    scores = {kind: _score(keys, models) for kind, (_, models) in KINDS.items()}
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        raise InputError(f"{path}: its keys do not tell what kind of file it is; name one with --kind")
    return best


def _score(keys: list[str], models: tuple[type[Settings], ...]) -> float:
    known = {
        word for model in models for item in declarations(model) for word in re.findall(r"\w+", item.name)
    }
    # Two near misses must not outweigh one key that is right.
    return sum(1.0 if key in known else 0.4 * bool(get_close_matches(key, known, cutoff=0.8)) for key in keys)


def _entries(data: Any) -> Iterator[tuple[str, Any]]:
    """Every key at any depth with its value, in lower case; each part of a dotted key counts."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from ((part, value) for part in re.sub("[- ]", "_", str(key).lower()).split("."))
    for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _entries(item)
