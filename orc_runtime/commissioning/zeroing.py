"""Finds what to add to each encoder's offset, from a pose whose angles were measured by other means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orc_description.errors import InputError, RunError, unknown_choice
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.positions import offset_changes
from orc_runtime.commissioning.session import Session

AVERAGING_TIME = 0.5  # s
MAX_WANDER = 5e-4  # rad, 2 mm at the reference crane's tool
MAX_CREEP = 4e-3  # rad/s; valves that leak in neutral let a loaded joint sink steadily
END_STOP_MARGIN = 0.2  # rad; a joint on its end stop lies a little outside the URDF's limits


@dataclass(frozen=True)
class Zero:
    """All in rad, or in m."""

    known: float
    measured: float
    repeats: float = math.tau  # after which the encoder reads the same

    @property
    def correction(self) -> float:
        return math.remainder(self.known - self.measured, self.repeats)


def check_known_angles(machine: Machine, known: Mapping[str, float]) -> None:
    for name, angle in known.items():
        if name not in machine.joint_names:
            raise InputError(unknown_choice("joint", name, machine.joint_names))
        joint = machine.joints[machine.joint_names.index(name)]
        if not joint.lower - END_STOP_MARGIN <= angle <= joint.upper + END_STOP_MARGIN:
            unit, scale = joint.shown_in
            raise InputError(
                f"{name} cannot stand at {scale * angle:g} {unit}; its range is "
                f"{scale * joint.lower:.1f} to {scale * joint.upper:.1f}"
            )


def zero_encoders(session: Session, known: Mapping[str, float]) -> dict[str, Zero]:
    """Compare the encoders with the `known` angles in rad. The back end stays inactive: nothing can move."""
    check_known_angles(session.machine, known)
    session.settle()
    samples, cycles = [], session.cycles(AVERAGING_TIME)
    for _ in range(cycles):
        position, status = session.cycle().position, session.system.status
        if status.fault:
            raise RunError(f"cannot zero the encoders: {status.fault}")
        if status.fresh:
            samples.append(position.copy())
    if len(samples) < 0.9 * cycles:
        raise RunError(f"cannot zero the encoders: only {len(samples)} of {cycles} samples arrived")

    angles = dict(zip(session.machine.joint_names, np.unwrap(samples, axis=0).T, strict=True))
    joints = dict(zip(session.machine.joint_names, session.machine.joints, strict=True))
    counts = dict(zip(joints, session.machine.encoder_counts.tolist(), strict=True))
    times = np.linspace(0.0, AVERAGING_TIME, len(samples))
    for name in known:
        creep = np.clip((angles[name][-1] - angles[name][0]) / AVERAGING_TIME, -MAX_CREEP, MAX_CREEP)
        wander, allowed = np.ptp(angles[name]), max(MAX_WANDER, 1.5 * counts[name])
        if not min(wander, np.ptp(angles[name] - creep * times)) <= allowed:
            raise RunError(
                f"{name} moved {joints[name].shown_in[1] * wander:.3f} {joints[name].shown_in[0]} "
                "while it was being read; let the machine come to rest, and check the encoder if it is"
            )
    encoders = getattr(getattr(session.system, "bus", None), "encoders", {})
    spans = {name: math.inf if joints[name].slide else math.tau for name in known}
    for name, encoder in encoders.items():
        spans[name] = math.inf if encoder.curve else encoder.span or math.inf
    return {name: Zero(angle, float(angles[name].mean()), spans[name]) for name, angle in known.items()}


def zeroed_offsets(bus: BusLayout, position: Array, zeros: Mapping[str, Zero]) -> dict[str, float]:
    """The new offset of each zeroed sensor, in what it measures. `position` holds every joint's reading."""
    names, sensors, measured = list(bus.encoders), list(bus.encoders.values()), position.copy()
    for name, zero in zeros.items():
        measured[names.index(name)] = zero.measured
    known = {names.index(name): zero.known for name, zero in zeros.items()}
    changes = offset_changes([sensor.geometry for sensor in sensors], measured, known)
    return {
        names[index]: math.remainder(sensors[index].offset + change, sensors[index].span or math.inf)
        for index, change in changes.items()
    }
