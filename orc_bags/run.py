"""One run of a machine, simulated or recorded, as arrays on one time base."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orc_description.signals import Array


@dataclass(frozen=True)
class Event:
    """Something that happened just before sample `row` was answered. docs/bags.md lists the kinds."""

    row: int
    kind: str
    details: dict[str, Any] = field(default_factory=dict)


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
    voltage: Array  # V, as sent to the valves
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
    events: list[Event] = field(default_factory=list)
    command: Array | None = None  # V; the controller's output, if the supervisor ever changed it
    # s; the controller's dt, NaN where it took no step. None: one step a row, at the machine's sample time.
    step_time: Array | None = None
    mid_run: bool = False  # the controller was already running when the recording began
    filled: NDArray[np.bool_] | None = None  # rows of which the reader filled in a missing part
    version: str | None = None  # of the orc_control that recorded it
    # m in base_link, one row of x, y, z a sample: how far a simulated jib and carrier have moved the tool.
    tool_deflection: Array | None = None
    channels: dict[str, tuple[Array, Array]] = field(default_factory=dict)  # the bus file's extra ones
    # s between two samples of the slowest position, chamber pressure or command, if that exceeds the rows'.
    slowest_interval: float | None = None
    unlogged: list[str] = field(
        default_factory=list
    )  # signals of joints that were left out; these are made up
