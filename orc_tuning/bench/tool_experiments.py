"""Tables and targets of work with the tool."""

import numpy as np

from orc_tuning.bench import tool_jobs
from orc_tuning.bench.paper_experiments import Groups
from orc_tuning.bench.results import Experiment, Outcome, Table, Target, failures, median, values, worst
from orc_tuning.bench.tool_jobs import Job

MACHINES = tuple(tool_jobs.WORKING_POSES)
RUNS = {"crane": 12, "long_reach": 6, "excavator": 16, "timber_crane": 16}  # on each plant, 50 in all
ALONE = "the supervisor alone"
SAME_TIME, SHORTEST_TIME = 11.9, 5.5  # s, which the shaped move takes, and about the least that is accepted


def _spread(group: list[dict[str, float]], name: str, factor: float = 1.0) -> tuple[float, float]:
    return factor * median(group, name), factor * worst(group, name)


def _steering(groups: Groups) -> Outcome:
    rows = [
        (name, *_spread(group, "since_start"), *_spread(group, "of_late")) for name, group in groups.items()
    ]
    headers = "Machine", "Since the push began, deg", "Worst", "Over the last 0.5 m, deg", "Worst"
    targets = [Target(f"{name}: worst angle from the command, deg", row[1], 3.0) for name, *row in rows]
    return Outcome([Table("tip control", headers, rows)], targets)


def _walls(groups: Groups) -> Outcome:
    rows = []
    for name, group in groups.items():
        nearest, stops = values(group, "nearest").ravel(), [stop for each in group for stop in each["stops"]]
        causes = ", ".join(sorted({stop.partition(":")[0] for stop in stops}))
        rows.append(
            (
                name,
                len(nearest),
                int((nearest < 0).sum()),
                np.median(nearest),
                nearest.min(),
                len(stops),
                causes,
            )
        )
    headers = "Case", "Runs", "Passed a wall", "Nearest, m", "Worst, m", "Stops", "By"
    targets = [
        Target(text, sum(row[2] for row in rows if row[0].endswith(ALONE) == alone), 0)
        for text, alone in (
            ("random joystick runs that pass a wall", False),
            (f"the same with {ALONE}", True),
        )
    ]
    return Outcome([Table("virtual walls", headers, rows)], targets)


def _quiet_loads(groups: Groups) -> Outcome:
    rows = [(name, median(group, "seconds"), *_spread(group, "swing")) for name, group in groups.items()]
    shaped, swing = groups["shaped"], median(groups["shaped"], "swing")
    targets = [
        Target("a shaped move of 5 m: duration, s", worst(shaped, "seconds"), 14.0),
        Target("worst swing after it, deg", worst(shaped, "swing"), 1.5),
        *(
            Target(f"median swing over that of: {name}", swing / median(groups[name], "swing"), 0.2)
            for name in ("unshaped, at the limits", "unshaped", "unshaped, as slow")
        ),
    ]
    return Outcome([Table("quiet loads", ("Move", "Duration, s", "Swing, deg", "Worst"), rows)], targets)


def _contact(groups: Groups) -> Outcome:
    rows = [
        (
            name,
            *_spread(group, "error"),
            median(group, "felt"),
            worst(group, "peak"),
            values(group, "least").min(),
            failures(group),
        )
        for name, group in groups.items()
    ]
    headers = (
        "Case",
        "Force error, N RMS",
        "Worst",
        "`tool_force` error, N RMS",
        "Peak, N",
        "Least, N",
        "Stops",
    )
    usual = groups["crane, 200 kN/m"]
    targets = [
        Target("contact at 200 kN/m: worst force error, N RMS", worst(usual, "error"), 400.0),
        Target("its worst peak, N", worst(usual, "peak"), 4000.0),
        Target(
            "contact: stops, or loss of contact",
            sum(each["least"] <= 0 for g in groups.values() for each in g),
            0,
        ),
    ]
    return Outcome([Table("contact", headers, rows)], targets)


def _weighing(groups: Groups) -> Outcome:
    rows = [
        (
            name,
            median(group, "capacity"),
            *_spread(group, "error", 100),
            100 * median(group, "deviation"),
            worst(group, "deviations_off"),
        )
        for name, group in groups.items()
    ]
    headers = "Machine", "Capacity, kg", "Error, %", "Worst", "Stated deviation, %", "Worst error, deviations"
    targets = [Target(f"{row[0]}: worst error of a weight, % of the capacity", row[3], 2.0) for row in rows]
    return Outcome([Table("weighing", headers, rows)], targets)


def _carrying(**options: float) -> Job:
    return Job(tool_jobs.carry_sideways, "timber_crane", options)


def _pressing(urdf: str, stiffness: float, force: float) -> Job:
    return Job(tool_jobs.press_and_slide, urdf, {"stiffness": 1e3 * stiffness, "force": force})


STEERING = Experiment({name: Job(tool_jobs.steer_straight, name) for name in MACHINES}, _steering)
WALLS = Experiment(
    {name: Job(tool_jobs.steer_at_random, name, {"runs": runs}) for name, runs in RUNS.items()}
    | {
        f"{name}, {ALONE}": Job(tool_jobs.steer_at_random, name, {"runs": 3, "supervisor_alone": True})
        for name in MACHINES
    },
    _walls,
)
QUIET_LOADS = Experiment(
    {
        "shaped": _carrying(quiet=True),
        "shaped, with sway sensors": _carrying(quiet=True, sensor=True),
        "shaped, in 7 s": _carrying(quiet=True, duration=7.0),
        "unshaped": _carrying(quiet=False),
        "unshaped, at the limits": _carrying(quiet=False, duration=SHORTEST_TIME),
        "unshaped, in 7 s": _carrying(quiet=False, duration=7.0),
        "unshaped, as slow": _carrying(quiet=False, duration=SAME_TIME),
    },
    _quiet_loads,
)
CONTACT = Experiment(
    {f"crane, {stiffness} kN/m": _pressing("crane", stiffness, 2500.0) for stiffness in (20, 200, 2000)}
    | {
        "long_reach, 200 kN/m": _pressing("long_reach", 200, 2500.0),
        "excavator, 200 kN/m, 15 kN": _pressing("excavator", 200, 15e3),
        "timber_crane, 200 kN/m, 4 kN": _pressing("timber_crane", 200, 4e3),
    },
    _contact,
)
WEIGHING = Experiment({name: Job(tool_jobs.weigh_a_load, name) for name in MACHINES}, _weighing)
