"""The digest that ties overlays and saved estimates to their machine."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from orc_description.machine import Machine

# A site may change these without making the machine's estimates and overlays wrong.
_LEFT_OUT = {
    *("name", "urdf", "fingerprint", "sensors", "command_delay", "lower", "upper", "velocity_limit"),
    *("voltage_limit", "barrel_joint", "rod_joint", "barrel_axis", "barrel_direction"),
    *("flow_exponent", "neutral_leakage", "load_friction", "stroke_time", "pump_flow", "pump_lag"),
    *("acceleration_limit", "soft_lower", "soft_upper", "base_link", "tool_link", "unknown_load"),
    *("site", "notes", "damping", "sensed"),
}


def fingerprint_of(machine: Machine) -> str:
    content = " ".join([*machine.joint_names, *_physics(machine)])
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def _physics(part: Any) -> Iterator[str]:
    """The numbers of a part, rounded so that their spelling and the platform's last bits do not count.

    A field at its default is left out, so that a new field keeps the fingerprints that users have stored.
    """
    if is_dataclass(part):
        for field in fields(part):
            value = getattr(part, field.name)
            if field.name not in _LEFT_OUT and (isinstance(value, np.ndarray) or value != field.default):
                yield from _physics(value)
    elif isinstance(part, tuple):
        for item in part:
            yield from _physics(item)
    elif isinstance(part, np.ndarray):
        yield from (f"{value:.9g}" for value in part.round(9).ravel() + 0.0)
    else:
        yield part if isinstance(part, str) else f"{part + 0.0:.9g}"
