"""The Optuna side of the search.

The law is modular, so each joint has a study of its own and one simulation scores a trial of each. Thirty
gains then need about as many simulations as five.
"""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from orc_description.errors import InputError

WHOLE = "whole machine"  # the study of the gains that belong to no joint
SCOUTS = 10  # first trials, scattered around the starting point; far from it most gains are unstable
SCATTER = 0.35  # of their logarithms
ELITE = 5  # trials of a study whose mean is less of a fluke than its best one

Values = dict[str, float]


@dataclass(frozen=True)
class Ticket:
    values: Values
    trials: dict[str, optuna.Trial]


class Search:
    """Everything is kept in `storage`, a journal file or a database URL, under `name`."""

    def __init__(
        self, storage: str, name: str, space: Mapping[str, tuple[float, float]], centre: Values, seed: int
    ) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._centre, self._seed = centre, seed
        self._spaces: dict[str, dict[str, tuple[float, float]]] = {WHOLE: {}}
        for gain, bounds in space.items():
            owner = gain.split(".")[1] if gain.startswith("joints.") else WHOLE
            self._spaces.setdefault(owner, {})[gain] = bounds
        opened = open_storage(storage)
        self._studies = {
            owner: optuna.create_study(storage=opened, study_name=f"{name}/{owner}", load_if_exists=True)
            for owner in self._spaces
        }

    @property
    def finished(self) -> int:
        """Trials so far, on every machine that shares the storage."""
        return len(self._ranked(WHOLE))

    def ask(self) -> Ticket:
        values, trials = {}, {}
        for place, (owner, study) in enumerate(self._studies.items()):
            trial = trials[owner] = study.ask()
            # Seeded by the trial's number, so that a resumed or a second search repeats no trial.
            random = np.random.default_rng([self._seed, place, trial.number])
            study.sampler = self._sampler(owner, trial.number, random)
            for gain, (low, high) in self._spaces[owner].items():
                values[gain] = _rounded(trial.suggest_float(gain, low, high, log=True))
        trials[WHOLE].set_user_attr("values", values)
        return Ticket(values, trials)

    def tell(self, ticket: Ticket, costs: Mapping[str, float]) -> None:
        for owner in reversed(self._studies):  # WHOLE last: it counts the trial as finished
            self._studies[owner].tell(ticket.trials[owner], costs[owner])

    def finalists(self) -> dict[str, Values]:
        ranked = {owner: self._ranked(owner) for owner in self._studies}
        if not all(ranked.values()):
            return {}
        means = [
            {
                gain: _rounded(
                    np.exp(np.mean([np.log(trial.params[gain]) for trial in ranked[owner][:count]]))
                )
                for owner, space in self._spaces.items()
                for gain in space
            }
            for count in (ELITE, 1)
        ]
        return {
            f"mean of each joint's {ELITE} best trials": means[0],
            "each joint's best trial": means[1],
            "best trial": ranked[WHOLE][0].user_attrs["values"],
        }

    def _sampler(self, owner: str, number: int, random: np.random.Generator) -> optuna.samplers.BaseSampler:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            seed = int(random.integers(2**31))
            sampler = optuna.samplers.TPESampler(n_startup_trials=1, multivariate=True, seed=seed)
            if number >= SCOUTS:
                return sampler
            scouted = {
                gain: float(
                    np.clip(self._centre[gain] * random.lognormal(0, SCATTER * bool(number)), *bounds)
                )
                for gain, bounds in self._spaces[owner].items()
            }
            return optuna.samplers.PartialFixedSampler(scouted, optuna.samplers.RandomSampler(seed))

    def _ranked(self, owner: str) -> list[FrozenTrial]:
        trials = self._studies[owner].get_trials(deepcopy=False, states=(TrialState.COMPLETE,))
        return sorted(trials, key=lambda trial: trial.values[0])


def open_storage(storage: str) -> optuna.storages.BaseStorage:
    try:
        return _open(storage)
    except Exception as error:  # each database driver has errors of its own
        message = f"{storage}: cannot be used as the search's storage: {error}".splitlines()[0]
        raise InputError(re.sub(r"://[^\s]*@", "://", message)) from None  # without a URL's password


def _open(storage: str) -> optuna.storages.BaseStorage:
    if "://" in storage:
        return optuna.storages.RDBStorage(storage)
    path = Path(storage)
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as stream:
            if not stream.read(16).startswith(b'{"op_code"'):
                raise InputError("it is no Optuna journal")
    return JournalStorage(JournalFileBackend(storage))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
