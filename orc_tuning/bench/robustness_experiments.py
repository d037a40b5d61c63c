"""The experiments that go past the paper: unseen paths, ablation, harder plants and another machine."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from orc_controller.gains.derived import default_parts, shipped_recipe
from orc_controller.gains.designed import SHARED_GAINS
from orc_tuning.bench.paper_experiments import DEGREES, RIGID, Groups, orc_cases, unstable
from orc_tuning.bench.results import Experiment, Figures, Outcome, Table, Target, median, values, worst
from orc_tuning.bench.trial import CRANE_LAWS, Trial

# The paper's adaptive parts, each of which the default can run on top.
PAPER_PARTS = tuple(
    name for name, on in SHARED_GAINS["parts"].items() if not on and default_parts("published")[name]
)


def guarded(*groups: list[Figures]) -> int:
    """In how many runs the ringing guard acted."""
    return sum(each["guarded"] for group in groups for each in group)


def accuracy_table(title: str, first_header: str, groups: Groups) -> Table:
    headers = ("rho, s", "Worst rho, s", "Largest, mm", "RMS, mm", "Largest, deg", "Vibration, mm")
    rows = [
        (
            name,
            median(group, "rho"),
            worst(group, "rho"),
            1e3 * median(group, "position_error_max"),
            1e3 * median(group, "position_error_rms"),
            DEGREES * median(group, "orientation_error_max"),
            1e3 * median(group, "tool_vibration_max"),
            worst(group, "valve_travel_max"),
            unstable(group),
        )
        for name, group in groups.items()
    ]
    return Table(title, (first_header, *headers, "Worst V/s", "Unstable"), rows)


def _unseen_paths(groups: Groups) -> Outcome:
    ours = groups["orc"]
    targets = [
        Target("unseen paths: unstable runs", unstable(ours), 0),
        Target("unseen paths: median rho, s", median(ours, "rho"), 0.015),
        Target("unseen paths: worst rho, s", worst(ours, "rho"), 0.025),
        Target("unseen paths: worst valve travel, V/s", worst(ours, "valve_travel_max"), 30.0),
        Target("unseen paths: runs in which the guard acts", guarded(ours), 0),
    ]
    return Outcome([accuracy_table("unseen paths", "Law", groups)], targets)


def _ideal(groups: Groups) -> Outcome:
    rigid = groups["rigid"]
    share = median(rigid, "position_error_max") / median(groups["vdc"], "position_error_max")
    turn = DEGREES * median(rigid, "orientation_error_max")
    targets = [
        Target("ideal plant: median rho of the default, s", median(groups["orc"], "rho"), 0.006),
        Target("ideal plant, rigid: median rho, s", median(rigid, "rho"), 0.005),
        Target("ideal plant, rigid: worst rho, s", worst(rigid, "rho"), 0.008),
        Target("ideal plant, rigid: median largest orientation error, deg", turn, 0.25),
        Target("ideal plant, rigid: largest position error over VDC's", share, 0.3),
        Target("ideal plant, rigid: worst valve travel, V/s", worst(rigid, "valve_travel_max"), 25.0),
        Target("ideal plant: runs in which the guard acts", guarded(groups["orc"], rigid), 0),
    ]
    return Outcome([accuracy_table("unseen paths on the ideal plant", "Law", groups)], targets)


def _ablation(law: str, changes: dict[str, dict[str, Any]], kind: str | None = None) -> Experiment:
    whole = Trial(0, law=law, kind=kind)
    groups = {"nothing": whole} | {name: replace(whole, gains=gains) for name, gains in changes.items()}
    return Experiment(groups, lambda found: Outcome([accuracy_table(f"ablation of {law}", "Change", found)]))


def _switched(parts: Iterable[str], on: bool) -> dict[str, dict[str, Any]]:
    return {f"{'with' if on else 'without'} {name}": {f"parts.{name}": on} for name in parts}


def _harder(groups: Groups) -> Outcome:
    ours = sum(unstable(group) for name, group in groups.items() if name.startswith("orc"))
    targets = [Target("harder conditions: unstable runs", ours, 0)]
    return Outcome([accuracy_table("harder conditions", "Case", groups)], targets)


def _second_machine(groups: Groups) -> Outcome:
    targets = [
        Target("second machine: unstable runs", unstable(groups["orc"]), 0),
        Target(
            "second machine, rigid on the ideal plant: worst rho, s",
            worst(groups["rigid, ideal plant"], "rho"),
            0.015,
        ),
    ]
    return Outcome([accuracy_table("second machine", "Law", groups)], targets)


def _saturation(groups: Groups) -> Outcome:
    left = {name: DEGREES * worst(group, "error_at_rest") for name, group in groups.items()}
    rows = [
        (
            name,
            median(group, "saturated_time"),
            DEGREES * worst(group, "joint_error_max"),
            left[name],
            unstable(group),
        )
        for name, group in groups.items()
    ]
    headers = ("Case", "Saturated, s", "Worst lag, deg", "Worst error 5 s after the stop, deg", "Unstable")
    ideal = max(error for name, error in left.items() if "ideal" in name)  # on site, the gears have more play
    targets = [
        Target("saturating move: unstable runs", sum(map(unstable, groups.values())), 0),
        Target("saturating move on the ideal plant: error that is left, deg", ideal, 0.1),
    ]
    return Outcome([Table("saturating move", headers, rows)], targets)


UNSEEN_PATHS = Experiment(
    {law: Trial(0, law=law) for law in CRANE_LAWS}
    | {
        "published, gains of the ideal plant": Trial(0, law="published", recipe=shipped_recipe("published")),
        "rigid": Trial(0, gains=RIGID),
    },
    _unseen_paths,
)
IDEAL = Experiment(
    {"rigid": Trial(0, gains=RIGID, kind="ideal")}
    | {law: Trial(0, law=law, kind="ideal") for law in CRANE_LAWS},
    _ideal,
)
_DEFAULT_PARTS = (
    *("valve_inverse", "hysteresis_inverse", "flow_learning", "reference_friction", "friction_learning"),
    *("delay_compensation", "rest"),
)
ABLATION = _ablation(
    "orc",
    _switched(_DEFAULT_PARTS, on=False)
    | {"without play_gain": {"joints.base.play_gain": 0.0}}
    | _switched(PAPER_PARTS, on=True),
)
PUBLISHED_ABLATION = _ablation(
    "published", _switched((name for name, on in default_parts("published").items() if on), on=False), "ideal"
)
_SHORT_SEALS = {"presliding": 4e-5, "stribeck_speed": 0.005}
_LONG_SEALS = {"presliding": 1e-3, "stribeck_speed": 0.1}
HARDER = Experiment(
    {
        "orc, started right after a move": Trial(0, bent_seals=True),
        "orc, short presliding, narrow Stribeck peak": Trial(0, plant=_SHORT_SEALS),
        "orc, long presliding, wide Stribeck peak": Trial(0, plant=_LONG_SEALS),
        "orc, ideal plant with more gear play and 5 ms": Trial(0, kind="ideal", hard=True),
        "rigid, the same": Trial(0, gains=RIGID, kind="ideal", hard=True),
    },
    _harder,
)
SECOND_MACHINE = Experiment(
    {law: Trial(0, "long_reach_points", law=law, urdf="long_reach") for law in ("orc", "published", "vdc")}
    | {"rigid, ideal plant": Trial(0, "long_reach_points", urdf="long_reach", gains=RIGID, kind="ideal")},
    _second_machine,
)
SATURATION = Experiment(orc_cases("saturating"), _saturation)


def _repeatability(groups: Groups) -> Outcome:
    first = values(next(iter(groups.values())), "rho")
    rows = [
        (
            name,
            median(group, "rho"),
            *(100 * np.quantile(np.abs(values(group, "rho") / first - 1), [0.5, 1])).tolist(),
        )
        for name, group in groups.items()
    ]
    headers = ("The oil's stiffness", "rho, s", "Median change of a plant's rho, %", "Largest, %")
    return Outcome([Table("repeatability", headers, rows)])


REPEATABILITY = Experiment(
    {
        f"{n} steps of its last binary digit higher" if n else "as drawn": Trial(0, nudge=n)
        for n in (0, 2, 4, 8)
    },
    _repeatability,
)
