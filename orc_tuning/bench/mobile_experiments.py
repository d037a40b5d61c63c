"""The machines with mobile hydraulics, from a cold start and under the supervisor."""

from dataclasses import replace

from orc_description.resources import data_path
from orc_tuning.bench.paper_experiments import Groups
from orc_tuning.bench.results import Experiment, Outcome, Table, Target, failures, median, worst
from orc_tuning.bench.robustness_experiments import guarded
from orc_tuning.bench.trial import Trial

MOBILE_MACHINES = {"excavator": 0.12, "timber_crane": 0.15}  # the median rho to reach, s
VALVE_TRAVEL = 15.0  # V/s
IDLE_TIME = 4.0  # s, in which the pump falls to its margin


def _table(title: str, groups: Groups) -> Table:
    headers = ("rho, s", "Worst rho, s", "Largest, mm", "RMS in height, mm", "Vibration, mm", "Worst V/s")
    rows = [
        (
            name,
            median(group, "rho"),
            worst(group, "rho"),
            *(
                1e3 * median(group, key)
                for key in ("position_error_max", "vertical_error_rms", "tool_vibration_max")
            ),
            worst(group, "valve_travel_max"),
            guarded(group),
            failures(group),
        )
        for name, group in groups.items()
    ]
    return Table(title, ("Case", *headers, "Guard acts", "Stops"), rows)


def _straight_paths(groups: Groups) -> Outcome:
    targets = []
    for name, rho in MOBILE_MACHINES.items():
        ours = groups[name] + groups[f"{name}, pump idle between moves"]
        targets += [
            Target(f"{name}: stops", failures(ours), 0),
            Target(f"{name}: median rho, s", median(groups[name], "rho"), rho),
            Target(f"{name}: worst valve travel, V/s", worst(ours, "valve_travel_max"), VALVE_TRAVEL),
        ]
    return Outcome([_table("mobile hydraulics: unseen straight paths", groups)], targets)


def _work(groups: Groups) -> Outcome:
    targets = [
        Target("mobile work: stops", failures(*groups.values()), 0),
        Target(
            "grading: median RMS error in height, mm",
            1e3 * median(groups["grading"], "vertical_error_rms"),
            5.0,
        ),
    ]
    rows = [
        (
            name,
            *(1e3 * of(groups[name], "tool_error_at_rest") for of in (median, worst)),
            worst(groups[name], "travel_at_rest"),
        )
        for name in MOBILE_MACHINES
    ]
    rest = Table(
        "mobile hydraulics: a minute at rest", ("Machine", "Largest, mm", "Worst, mm", "Worst V/s"), rows
    )
    tasks = {name: group for name, group in groups.items() if name not in MOBILE_MACHINES}
    return Outcome([_table("mobile hydraulics: work", tasks), rest], targets)


def _wiring(groups: Groups) -> Outcome:
    plain, wired = (median(group, "rho") for group in groups.values())
    targets = [
        Target("wiring: stops", failures(*groups.values()), 0),
        Target("wiring: rho over the bus, over that of the plain plant", wired / plain, 1.2),
    ]
    return Outcome(
        [_table("the excavator with two-coil valves and sensors in its cylinders", groups)], targets
    )


def _cases(name: str) -> dict[str, Trial]:
    trial = Trial(0, "straight", urdf=name, supervised=True)
    return {
        name: trial,
        f"{name}, pump idle between moves": replace(trial, hold=IDLE_TIME),
        f"{name}, conventional": replace(trial, law="conventional"),
        f"{name}, conventional, valves known within 4 %": replace(
            trial, law="conventional", known_valves=True
        ),
    }


STRAIGHT_PATHS = Experiment(
    {case: trial for name in MOBILE_MACHINES for case, trial in _cases(name).items()}, _straight_paths
)
_PLAIN = Trial(0, "straight", urdf="excavator", supervised=True)
WIRING = Experiment(
    {"plain plant": _PLAIN, "virtual bus": replace(_PLAIN, bus=data_path("config/bus/excavator.yaml"))},
    _wiring,
)
WORK = Experiment(
    {
        "grading": Trial(0, "grading", urdf="excavator", supervised=True),
        "dig_cycle": Trial(0, "dig_cycle", urdf="excavator", supervised=True),
        "load_log": Trial(0, "load_log", urdf="timber_crane", supervised=True),
        **{name: Trial(0, "straight", 1, urdf=name, supervised=True, hold=60.0) for name in MOBILE_MACHINES},
    },
    _work,
)
