"""Runs experiments over seeded plants on all cores, and writes their tables and plots."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from orc_controller import Controller
from orc_tuning.bench import (
    mobile_experiments,
    paper_experiments,
    robustness_experiments,
    site_experiments,
    tool_experiments,
)
from orc_tuning.bench.endurance import endure
from orc_tuning.bench.results import Experiment, Outcome
from orc_tuning.bench.tool_jobs import Job
from orc_tuning.bench.trial import FIRST_PLANT, Trial, measure
from orc_tuning.workers import workers

EXPERIMENTS: dict[str, Experiment[Any]] = {
    "five_points": paper_experiments.FIVE_POINTS,
    "base_joint": paper_experiments.BASE_JOINT,
    "payload": paper_experiments.PAYLOAD,
    "gains": paper_experiments.GAINS,
    "hold": paper_experiments.HOLD,
    "unseen_paths": robustness_experiments.UNSEEN_PATHS,
    "ideal": robustness_experiments.IDEAL,
    "margins": site_experiments.MARGINS,
    "slow_valves": site_experiments.SLOW_VALVES,
    "other_hardware": site_experiments.OTHER_HARDWARE,
    "guard": site_experiments.GUARD,
    "ablation": robustness_experiments.ABLATION,
    "published_ablation": robustness_experiments.PUBLISHED_ABLATION,
    "harder": robustness_experiments.HARDER,
    "second_machine": robustness_experiments.SECOND_MACHINE,
    "mobile": mobile_experiments.STRAIGHT_PATHS,
    "mobile_work": mobile_experiments.WORK,
    "wiring": mobile_experiments.WIRING,
    "tip_control": tool_experiments.STEERING,
    "walls": tool_experiments.WALLS,
    "quiet_loads": tool_experiments.QUIET_LOADS,
    "contact": tool_experiments.CONTACT,
    "weighing": tool_experiments.WEIGHING,
    "repeatability": robustness_experiments.REPEATABILITY,
    "saturation": robustness_experiments.SATURATION,
}
NAMES = (*EXPERIMENTS, "endurance")


@contextmanager
def warm_workers(jobs: int) -> Iterator[Executor]:
    """Workers that inherit every kernel compiled."""
    trial = Trial(0, moves=1)
    Controller(trial.machine, "pd")
    Controller(trial.machine, "published")
    trial.run()
    with workers(jobs) as pool:
        yield pool


def run_experiments(
    names: Sequence[str],
    plants: int,
    pool: Executor,
    progress: Callable[[float], None] = lambda _: None,
    kind: str = "site",
) -> Outcome:
    """`progress` gets the share of the runs that is done. `kind` of plant is for trials that name none."""
    seeds = range(FIRST_PLANT, FIRST_PLANT + plants)
    hour = pool.submit(endure, FIRST_PLANT, kind=kind) if "endurance" in names else None
    pending = {
        name: {
            label: [
                pool.submit(_measure, replace(trial, seed=seed, kind=trial.kind or kind)) for seed in seeds
            ]
            for label, trial in experiment.groups.items()
        }
        for name, experiment in EXPERIMENTS.items()
        if name in names
    }
    futures = [future for groups in pending.values() for group in groups.values() for future in group]
    for done, future in enumerate(futures, 1):
        future.result()
        progress(done / len(futures))
    outcomes = [
        EXPERIMENTS[name].conclude(
            {label: [each.result() for each in group] for label, group in groups.items()}
        )
        for name, groups in pending.items()
    ]
    whole = Outcome()
    for outcome in (*outcomes, *([hour.result()] if hour else [])):
        whole.tables += outcome.tables
        whole.targets += outcome.targets
        whole.plots |= outcome.plots
    return whole


def _measure(case: Trial | Job) -> dict[str, Any]:
    return case.measure() if isinstance(case, Job) else measure(case)
