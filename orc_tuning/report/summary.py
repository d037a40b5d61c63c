"""A run in figures, and the tables that set runs side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from orc_bags.run import Run
from orc_description.machine import Machine
from orc_tuning.metrics import ToolErrors, metrics, tool_errors
from orc_tuning.report.findings import Finding, find_problems
from orc_tuning.report.markup import Table

_DEGREES = 180 / math.pi
# The key in `metrics`: its label, and its factor from SI.
_FIGURES = {
    "rho": ("rho (largest error / top speed), s", 1.0),
    "position_error_max": ("Largest position error, mm", 1e3),
    "position_error_rms": ("RMS position error, mm", 1e3),
    "orientation_error_max": ("Largest orientation error, degrees", _DEGREES),
    "steady_error_max": ("Largest joint error at rest, degrees", _DEGREES),
    "tool_speed_max": ("Top desired tool speed, m/s", 1.0),
    "valve_travel_max": ("Travel of the busiest valve, V/s", 1.0),
    "duration": ("Duration, s", 1.0),
}
_JOINT_FIGURES = {
    "joint_error_max": ("largest error, degrees", _DEGREES),
    "joint_error_rms": ("RMS error, degrees", _DEGREES),
    "voltage_rms": ("RMS voltage, V", 1.0),
    "valve_travel": ("valve travel, V/s", 1.0),
}


@dataclass
class Summary:
    """What is kept of a run once its samples are gone."""

    name: str
    figures: dict[str, Any]  # as `metrics` gives them
    findings: list[Finding]
    notes: list[str]
    events: list[tuple[str, str]]  # what, and when
    law: str | None
    gains: dict[str, Any]
    source: str  # of the angles from which errors are taken
    sliding: tuple[str, ...] = ()  # the prismatic joints


def summarise(machine: Machine, run: Run) -> tuple[Summary, ToolErrors | None]:
    errors = None if run.reference_position is None else tool_errors(machine, run)
    notes = [
        *run.notes,
        *(["no joint_reference was recorded, so there is no error and no rho"] * (errors is None)),
    ]
    events = [
        (
            ": ".join(
                str(part) for part in (e.kind, e.details.get("state"), e.details.get("reason")) if part
            ),
            f"{run.time[min(e.row, len(run.time) - 1)]:.3f}",
        )
        for e in run.events
    ]
    source = "encoders" if run.true_position is None else "simulated truth"
    figures, findings = metrics(machine, run, errors), find_problems(machine, run)
    sliding = tuple(joint.name for joint in machine.joints if joint.slide)
    return Summary(
        run.name, figures, findings, notes, events, run.law, run.gains or {}, source, sliding
    ), errors


def figures_table(summaries: Sequence[Summary]) -> Table:
    rows = [
        [label, *(each.figures[key] * factor for each in summaries)]
        for key, (label, factor) in _FIGURES.items()
    ]
    rows += [
        ["Law", *(each.law for each in summaries)],
        ["Errors from", *(each.source for each in summaries)],
    ]
    return Table("", _headers(summaries), rows)


def joints_table(summaries: Sequence[Summary]) -> Table:
    joints = dict.fromkeys(joint for each in summaries for joint in each.figures["voltage_rms"])
    rows = []
    for key, usual in _JOINT_FIGURES.items():
        for joint in joints:
            in_mm = usual[1] == _DEGREES and any(joint in each.sliding for each in summaries)
            label, factor = (usual[0].replace("degrees", "mm"), 1e3) if in_mm else usual
            rows.append(
                [
                    f"{joint}: {label}",
                    *(each.figures[key].get(joint, math.nan) * factor for each in summaries),
                ]
            )
    return Table("Figures of each joint", _headers(summaries), rows, folded=True)


def gains_table(summaries: Sequence[Summary]) -> Table:
    """Of several runs with gains, only those that differ."""
    known = [each.gains for each in summaries if each.gains]
    names = list(dict.fromkeys(name for gains in known for name in gains))
    if len(known) > 1:
        names = [name for name in names if any(gains.get(name) != known[0].get(name) for gains in known)]
    rows = [[name, *(each.gains.get(name) for each in summaries)] for name in names]
    return Table("Gains that differ" if len(known) > 1 else "Gains", _headers(summaries), rows, folded=True)


def _headers(summaries: Sequence[Summary]) -> list[str]:
    return ["", *(each.name for each in summaries)]
