"""From a recording and the model fitted to it, to gains that were tested on that model."""

import hashlib
import json
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from orc_controller.gains import load_gains, search_space
from orc_controller.trajectory import Trajectory
from orc_description.machine import Machine
from orc_hardware.plant import PlantModel
from orc_tuning.motion import between, recorded_motion
from orc_tuning.run import Run
from orc_tuning.search.choice import choose, judge
from orc_tuning.search.paths import draw_path
from orc_tuning.search.scoring import Candidate, Case, Outcome, Verdict, run_case, score
from orc_tuning.search.study import WHOLE, Search, Ticket
from orc_tuning.workers import workers

HELD_OUT = 5  # plants, each with a path, that the search never saw
RECORDED_SPAN = 30.0  # s of the recorded motion, which is one of those paths
CAUTIOUS_SCALE = 0.6


class Fit(Protocol):
    """What `identify` gives."""

    @property
    def machine(self) -> Machine: ...

    def draw_plant(self, seed: int) -> PlantModel: ...


@dataclass(frozen=True, eq=False)
class Tuning:
    before: Verdict
    after: Verdict  # `before` itself if nothing was better
    rejected: list[tuple[Verdict, str]]  # with the reason
    trials: int
    runs: tuple[Run, Run]  # before and after, on the recorded motion and a held-out plant

    @property
    def improved(self) -> bool:
        return self.after is not self.before


def tune(
    start: Candidate,
    run: Run,
    fit: Fit,
    *,
    storage: str,
    trials: int,
    jobs: int = 1,
    seed: int = 0,
    progress: Callable[[float], None] = lambda done: None,
) -> Tuning:
    """Search until `storage` holds `trials` trials, then judge the best against `start` on new cases."""
    motion = recorded_motion(run)
    seeds = np.random.default_rng(seed).integers(2**31, size=2 + HELD_OUT).tolist()
    cases = [Case(fit.draw_plant(each), draw_path(fit.machine, motion, each)) for each in seeds]
    training, held_out = (cases[0], cases[1].under_stress()), cases[2:]
    held_out[0] = replace(held_out[0], path=_recorded_path(run, held_out[0].path))

    plain = _plain_candidates(start, fit.machine)
    # This also compiles, before the workers are forked.
    centre = min(plain, key=lambda each: _costs(each, [score(each, case) for case in training])[WHOLE])
    with workers(jobs) as pool:
        values = centre.gains.flat()
        space = _space_around(values, search_space(fit.machine, start.law))
        search = Search(storage, _name_of(start, run, seed, space), space, values, seed)
        _search(search, centre, training, pool, trials, jobs, progress)
        found = [
            replace(centre, name=name, gains=centre.gains.with_values(values))
            for name, values in search.finalists().items()
        ]
        before, *others = judge([start, *plain, *found], held_out, pool)
        after, rejected = choose(before, others, held_out, pool)
    runs = [
        run_case(replace(verdict.candidate, name=name), held_out[0], estimates=True)
        for name, verdict in (("before", before), ("after", after))
    ]
    return Tuning(before, after, rejected, search.finished, (runs[0], runs[1]))


def _plain_candidates(start: Candidate, fitted: Machine) -> list[Candidate]:
    """What the fit gives without any search. The best of them is the search's centre."""
    derived = load_gains(fitted, start.law)
    named = {
        "starting gains, with the fit": start.gains,
        "derived from the fit": derived,
        f"derived from the fit, scale {CAUTIOUS_SCALE:g}": derived.with_values({"scale": CAUTIOUS_SCALE}),
    }
    return [Candidate(name, fitted, start.law, gains) for name, gains in named.items()]


def _search(
    search: Search,
    centre: Candidate,
    cases: Sequence[Case],
    pool: Executor,
    trials: int,
    jobs: int,
    progress: Callable[[float], None],
) -> None:
    """Results are taken in the order asked, so that a search repeats whatever the load."""
    pending: deque[tuple[Ticket, list[Future[Outcome]]]] = deque()
    while (finished := search.finished) + len(pending) < trials or pending:
        progress(finished)
        if finished + len(pending) < trials and len(pending) <= math.ceil(jobs / len(cases)):
            ticket = search.ask()
            candidate = replace(centre, gains=centre.gains.with_values(ticket.values))
            pending.append((ticket, [pool.submit(score, candidate, case) for case in cases]))
        else:
            ticket, futures = pending.popleft()
            search.tell(ticket, _costs(centre, [future.result() for future in futures]))


def _costs(candidate: Candidate, outcomes: Sequence[Outcome]) -> dict[str, float]:
    joints = np.mean([outcome.costs for outcome in outcomes], axis=0)
    tool = np.mean([math.log(min(outcome.rho, 1e3)) for outcome in outcomes])
    whole = float(joints.mean() + tool) / 2
    return dict(zip(candidate.machine.joint_names, joints.tolist(), strict=True)) | {WHOLE: whole}


def _space_around(
    values: dict[str, float], space: dict[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """Wide enough to hold the centre of the search."""
    return {
        name: (min(low, values[name]) or low, max(high, values[name])) for name, (low, high) in space.items()
    }


def _recorded_path(run: Run, fallback: Trajectory) -> Trajectory:
    """The recording from just before it first moves."""
    position = run.position if run.reference_position is None else run.reference_position
    moved = np.abs(position - position[0]).max(axis=1) > 0.02
    if not moved.any():
        return fallback
    begin = run.time[moved.argmax()] - 3.0
    return recorded_motion(between(run, begin, begin + RECORDED_SPAN))


def _name_of(start: Candidate, run: Run, seed: int, space: dict[str, tuple[float, float]]) -> str:
    """Only searches of the very same problem share their trials."""
    digest = hashlib.sha256(
        json.dumps([start.law, start.gains.flat(), start.machine.urdf, seed, space]).encode()
    )
    for signal in (run.position, run.voltage):
        digest.update(np.ascontiguousarray(signal).data)
    return f"orc-{digest.hexdigest()[:12]}"
