"""One run of a machine, simulated or recorded, as arrays on one time base."""

from dataclasses import dataclass, field
from typing import Any

from orc_description.signals import Array


@dataclass
class Run:
    """Row k of each array belongs to sample k; `voltage[k]` answers it. Columns follow `joint_names`."""

    name: str
    joint_names: list[str]
    time: Array  # s
    position: Array  # rad, as measured
    pressure_a: Array  # Pa
    pressure_b: Array  # Pa
    supply_pressure: Array  # Pa
    return_pressure: Array  # Pa
    voltage: Array  # V
    reference_position: Array | None = None  # rad
    reference_velocity: Array | None = None  # rad/s
    reference_acceleration: Array | None = None  # rad/s^2
    true_position: Array | None = None  # rad; only a simulation knows it
    # Slower signals by name, each as (times, values): the controller's estimates and the loop's timing.
    estimates: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    timing: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    urdf: str | None = None
    law: str | None = None
    gains: dict[str, Any] | None = None  # flat, by dotted name
    fault: str | None = None
    notes: list[str] = field(default_factory=list)  # what the reader should know: gaps, a cut file
