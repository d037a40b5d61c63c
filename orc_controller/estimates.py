"""Saves what a controller has learnt, for a warm start on the same machine."""

import json
from pathlib import Path

import numpy as np

from orc_controller.engine import Snapshot
from orc_description.errors import InputError
from orc_description.files import read_text
from orc_description.machine import Machine
from orc_description.outputs import write_atomically

__all__ = ["load_estimates", "save_estimates"]

FORMAT = "orc_estimates"
VERSION = 1
MAX_BYTES = 16 * 2**20
_LARGEST = 1e12  # no estimate in SI units comes near


def save_estimates(path: Path | str, machine: Machine, snapshot: Snapshot) -> None:
    """Write `Controller.snapshot()`. A crash leaves either the old file or the whole new one."""
    write_atomically(Path(path), estimates_to_text(machine, snapshot))


def load_estimates(path: Path | str, machine: Machine) -> Snapshot:
    """Read a snapshot for `Controller.restore`; one from another machine is refused."""
    return estimates_from_text(read_text(path, MAX_BYTES), machine, str(path))


def estimates_to_text(machine: Machine, snapshot: Snapshot) -> str:
    _check(snapshot, "the controller")
    header = {
        "format": FORMAT,
        "version": VERSION,
        "machine": machine.name,
        "fingerprint": machine.fingerprint,
    }
    return json.dumps(header | {"estimates": {name: values.tolist() for name, values in snapshot.items()}})


def estimates_from_text(text: str, machine: Machine, source: str = "estimates") -> Snapshot:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{source}: is not a whole file of saved estimates")
    if stored.get("version") != VERSION:
        raise InputError(
            f"{source}: version: expected {VERSION}, got {stored.get('version')!r}; update orc_control"
        )
    if stored.get("fingerprint") != machine.fingerprint:
        raise InputError(
            f"{source}: fingerprint: these estimates are of another machine ({stored.get('machine')!r}), "
            f"or the URDF of {machine.name!r} has changed since; start cold"
        )
    try:
        snapshot = {name: np.array(values, dtype=float) for name, values in stored["estimates"].items()}
    except (KeyError, AttributeError, TypeError, ValueError, OverflowError):
        raise InputError(f"{source}: estimates: expected arrays of numbers by name") from None
    _check(snapshot, source)
    return snapshot


def _check(snapshot: Snapshot, source: str) -> None:
    for name, values in snapshot.items():
        if not np.all(np.abs(values) < _LARGEST):
            raise InputError(f"{source}: estimates.{name}: expected finite numbers below {_LARGEST:g}")
    inertias = snapshot.get("pseudo_inertia", np.eye(4))
    if inertias.shape[-2:] != (4, 4) or np.any(np.linalg.eigvalsh(inertias) <= 0.0):
        raise InputError(f"{source}: estimates.pseudo_inertia: expected positive-definite 4x4 matrices")
