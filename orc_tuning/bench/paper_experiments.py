"""The paper's own experiments, with its figures beside ours. Figures are medians over the plants."""

from functools import partial
from typing import Any

import numpy as np

from orc_hardware.plant import RopeLoad
from orc_tuning.bench import paper, plots
from orc_tuning.bench.results import (
    Experiment,
    Figures,
    Outcome,
    Table,
    Target,
    failures,
    median,
    values,
    worst,
)
from orc_tuning.bench.trial import CRANE_LAWS, Trial

Groups = dict[str, list[Figures]]
DEGREES = float(np.degrees(1.0))
RIGID = {"preset": "rigid"}
RIGID_CASE = "rigid, ideal plant"
GAIN_PERCENTS = (50, 70, 90, 100, 150)
SETTLED_TRAVEL = 100.0  # V/s; a loop that rings is far above this


def orc_cases(task: str, **others: Any) -> dict[str, Trial]:
    """The default on the benchmark's plant, then both presets on the ideal one."""
    return {
        "orc": Trial(0, task, **others),
        "orc, ideal plant": Trial(0, task, kind="ideal", **others),
        RIGID_CASE: Trial(0, task, gains=RIGID, kind="ideal", **others),
    }


def _five_points(groups: Groups) -> Outcome:
    lengths = ("position_error_max", "radial_error_rms", "vertical_error_rms", "lateral_error_rms")
    rows = [
        (
            law,
            median(group, "rho"),
            *(1e3 * median(group, name) for name in lengths),
            DEGREES * median(group, "orientation_error_max"),
            worst(group, "rho"),
        )
        for law, group in groups.items()
    ]
    rows += [(name, *figures, None) for name, figures in paper.FIVE_POINTS.items()]
    headers = ("Law", "rho, s", "Largest, mm", "Radial RMS, mm", "Vertical RMS, mm", "Lateral RMS, mm")
    tables = [Table("five_points: tool errors", (*headers, "Largest, deg", "Worst rho, s"), rows)]
    for title, name, unit, theirs in (
        ("RMS joint error, deg", "joint_error_rms", DEGREES, paper.JOINT_RMS),
        ("largest error from 0.5 s after a stop, deg", "steady_error", DEGREES, paper.STEADY_ERROR),
        ("RMS force error, kN", "force_error_rms", 1e-3, {}),
        ("RMS voltage, V", "voltage_rms", 1.0, {}),
        ("valve travel, V/s", "valve_travel", 1.0, {}),
    ):
        ours = {law: unit * median(group, name) for law, group in groups.items() if name in group[0]}
        by_joint = [(law, *figures) for law, figures in (ours | theirs).items()]
        tables.append(Table(f"five_points: {title}", ("Law", *groups["orc"][0]["voltage_rms"]), by_joint))
    trials = [Trial(0, "five_points", law=law) for law in ("vdc", "published", "orc")]
    return Outcome(
        tables,
        [
            Target(
                "five_points, ideal plant: median rho of the published law, s",
                median(groups["published, ideal plant"], "rho"),
                0.015,
            )
        ],
        {
            "five_points": partial(plots.tool_errors, trials),
            "five_points_joints": partial(plots.joint_signals, trials),
            "five_points_estimates": partial(plots.estimates, trials[-1]),
        },
    )


def _base_joint(groups: Groups) -> Outcome:
    rows = [
        (
            law,
            *(DEGREES * median(group, name)[0] for name in ("joint_error_max", "joint_error_rms")),
            median(group, "voltage_rms")[0],
            *paper.BASE_JOINT.get(law, [None] * 3),
        )
        for law, group in groups.items()
    ]
    headers = ("Law", "Largest, deg", "RMS, deg", "RMS, V", "Paper: largest", "Paper: RMS", "Paper: V")
    plot = partial(plots.joint_signals, list(BASE_JOINT.groups.values()), joints=1)
    return Outcome([Table("base_joint", headers, rows)], plots={"base_joint": plot})


def _payload(groups: Groups) -> Outcome:
    outcome, rows = Outcome(), []
    for name, group in groups.items():
        law, speed = name.rsplit(maxsplit=1)
        rms, peak = 1e3 * median(group, "position_error_rms"), 1e3 * median(group, "position_error_max")
        turn = DEGREES * median(group, "orientation_error_rms")
        rows.append(
            (law, speed, rms, turn, peak, 1e3 * worst(group, "position_error_max"), *paper.PAYLOAD[speed])
        )
        if law in ("orc", RIGID_CASE) and (law == RIGID_CASE or speed == "0.6"):
            outcome.targets += [
                Target(f"payload at {speed} m/s, {law}: median RMS, mm", rms, paper.PAYLOAD[speed][0]),
                Target(f"payload at {speed} m/s, {law}: median peak, mm", peak, paper.PAYLOAD_PEAK),
            ]
    headers = ("Law", "m/s", "RMS, mm", "RMS, deg", "Peak, mm", "Worst peak, mm", "Paper: mm", "Paper: deg")
    outcome.tables.append(Table("payload", headers, rows))
    outcome.plots["payload"] = partial(
        plots.tool_errors, [PAYLOAD.groups[f"{law} 0.8"] for law in ("published", "orc")]
    )
    return outcome


def _gains(groups: Groups) -> Outcome:
    rows = [
        (
            percent,
            *(
                DEGREES * median(groups[f"{law} {percent}"], "joint_error_rms_total")
                for law in ("orc", "published")
            ),
            paper.GAINS.get(percent),
            median(groups[f"orc {percent}"], "rho"),
            worst(groups[f"orc {percent}"], "rho"),
            worst(groups[f"orc {percent}"], "valve_travel_max"),
        )
        for percent in GAIN_PERCENTS
    ]
    headers = (
        "Gains, %",
        "orc: joint RMS, deg",
        "published",
        "paper",
        "orc: rho, s",
        "Worst rho",
        "Worst V/s",
    )
    ours = [groups[f"orc {percent}"] for percent in GAIN_PERCENTS]
    target = Target("50 to 150 % of the gains: unstable runs", sum(map(unstable, ours)), 0)
    return Outcome([Table("five_points at other gains", headers, rows)], [target])


def _hold(groups: Groups) -> Outcome:
    names = {"error_at_rest": DEGREES, "swing_at_rest": DEGREES, "travel_at_rest": 1.0}
    rows = [
        (law, *(unit * worst(group, name) for name, unit in names.items())) for law, group in groups.items()
    ]
    headers = ("Law", "Largest error, deg", "Largest swing in the last minute, deg", "Valve travel, V/s")
    targets = [
        Target(
            "hold, rigid on the ideal plant: largest error, deg",
            DEGREES * worst(groups[RIGID_CASE], "error_at_rest"),
            0.02,
        ),
        Target(
            "hold: valve travel, V/s", max(worst(group, "travel_at_rest") for group in groups.values()), 10.0
        ),
        Target("hold: runs in which the guard acts", sum(each["guarded"] for each in groups["orc"]), 0),
    ]
    plot = partial(plots.joint_signals, [HOLD.groups["orc"]])
    return Outcome(
        [Table("hold: worst joint of the worst plant, from 5 s after the stop", headers, rows)],
        targets,
        {"hold": plot},
    )


def unstable(group: list[Figures]) -> int:
    """How many runs were lost, or rang."""
    ringing = values(group, "valve_travel_max") > SETTLED_TRAVEL
    return sum(bool(failures([each]) or rang) for each, rang in zip(group, ringing, strict=True))


FIVE_POINTS = Experiment(
    {law: Trial(0, "five_points", law=law, forces=law != "pd") for law in CRANE_LAWS}
    | {"published, ideal plant": Trial(0, "five_points", law="published", kind="ideal")},
    _five_points,
)
BASE_JOINT = Experiment(
    {
        law: Trial(
            0,
            "base_joint",
            law=law,
            valve={"deadzone_positive": 0.2, "deadzone_negative": 0.2, "backlash": 0.2},
        )
        for law in CRANE_LAWS
    },
    _base_joint,
)
_PAYLOAD_CASES: dict[str, dict[str, Any]] = {
    "orc": {},
    "published": {"law": "published"},
    RIGID_CASE: {"gains": RIGID, "kind": "ideal"},
}
PAYLOAD = Experiment(
    {
        f"{name} {speed}": Trial(0, task, plant={"rope": RopeLoad()}, **case)
        for name, case in _PAYLOAD_CASES.items()
        for speed, task in zip(paper.PAYLOAD, ("payload", "payload_0.7", "payload_0.8"), strict=True)
    },
    _payload,
)
GAINS = Experiment(
    {
        f"{law} {percent}": Trial(0, "five_points", law=law, gain_factor=percent / 100)
        for law in ("orc", "published")
        for percent in GAIN_PERCENTS
    },
    _gains,
)
HOLD = Experiment(orc_cases("hold"), _hold)
