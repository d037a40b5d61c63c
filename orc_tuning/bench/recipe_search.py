"""How the shipped gain recipes are tuned: one procedure and one budget for every law.

The joints hardly disturb each other, so each anchor of the recipe has a CMA-ES of its own, judged on its own
joints, and all share the same runs. Every third generation tunes the values that all joints share.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from cmaes import CMA

from orc_controller.characteristics import characterise
from orc_controller.gains.derived import Recipe, anchors_of
from orc_description.signals import Array
from orc_hardware.plant import RopeLoad
from orc_tuning.bench.mobile_experiments import MOBILE_MACHINES
from orc_tuning.bench.trial import Trial, per_joint

Measure = Callable[[Sequence[Trial]], list[dict[str, Any]]]
Place = tuple[str | int, ...]  # the keys that lead to one number of a recipe

FIRST_SEED = 1000  # reported results use lower seeds, so other plants and other paths
POPULATION = 12
SPREAD = 0.25  # of the logarithm of each value, at the start
REACH = np.log(20.0)
FREE_TRAVEL = 5.0  # V/s
TRAVEL_LIMIT = 17.0  # V/s on average, which keeps the worst plant below 25
STRESS_TRAVEL_LIMIT = 50.0
FAULT_COST = 5.0


def search_recipe(
    law: str, recipe: Recipe, generations: int, measure: Measure, kind: str = "site"
) -> Iterator[Recipe]:
    """Improve the values of `recipe` that are lists or shared; yields the recipe after each generation."""
    recipe = copy.deepcopy(recipe)
    tuned = [name for name, value in recipe["joints"].items() if isinstance(value, list)]
    count = len(anchors_of(recipe))
    anchors = [_Search(recipe, [("joints", name, index) for name in tuned]) for index in range(count)]
    places: list[Place] = [("adaptation", name) for name in recipe.get("adaptation", ())]
    shared = [_Search(recipe, [("body_damping",), *places])] if places else []

    for generation in range(generations):
        searches = shared if shared and generation % 3 == 2 else anchors
        candidates = [copy.deepcopy(recipe) for _ in range(POPULATION)]
        points = [[search.propose(candidate) for candidate in candidates] for search in searches]
        scenarios = _scenarios(law, generation)
        results = measure(
            [replace(trial, recipe=each, kind=kind) for each in candidates for trial in scenarios]
        )
        pairs = zip(scenarios * POPULATION, results, strict=True)
        costs = np.reshape([_joint_costs(*pair) for pair in pairs], (POPULATION, -1))
        owners = np.concatenate([_nearest_anchors(trial, recipe) for trial in scenarios])
        for index, search in enumerate(searches):
            own = costs if searches is shared else costs[:, owners == index]
            if own.size:
                search.update(recipe, points[index], own.mean(axis=1))
        yield copy.deepcopy(recipe)


def _nearest_anchors(trial: Trial, recipe: Recipe) -> Array:
    places = np.log([[each.natural_frequency * each.lag] for each in characterise(trial.machine)])
    return np.abs(places - np.log(anchors_of(recipe))).argmin(axis=1)


def _scenarios(law: str, generation: int) -> list[Trial]:
    """Two ordinary runs with drawn seals, three at high gain, the harder plant and a sudden load.

    The conventional controller is for mobile hydraulics, and is tuned there, on valves that it nearly knows.
    """
    seeds = range(FIRST_SEED + 7 * generation, FIRST_SEED + 7 * generation + 7)
    if law == "conventional":
        return [
            Trial(seed, "straight", moves=2, law=law, urdf=urdf, known_valves=True, gain_factor=factor)
            for urdf in MOBILE_MACHINES
            for seed, factor in zip(seeds, (1.0, 1.0, 1.3), strict=False)
        ]

    def seals(seed: int) -> dict[str, float]:
        presliding, speed = np.exp(np.random.default_rng(seed).uniform(-1.2, 1.2, 2))
        return {"presliding": 2e-4 * presliding, "stribeck_speed": 0.03 * speed}

    return [
        *(Trial(seed, moves=2, law=law, plant=seals(seed)) for seed in seeds[:2]),
        Trial(seeds[2], moves=1, law=law, gain_factor=1.6),
        Trial(seeds[3], "roaming", moves=1, law=law, gain_factor=1.6),
        Trial(
            seeds[4], "roaming" if generation % 2 else "random", moves=1, law=law, hard=True, gain_factor=1.15
        ),
        Trial(seeds[5], "payload", law=law, plant={"rope": RopeLoad(mass=65.0)}),
        Trial(seeds[6], "stretched", moves=1, law=law, gain_factor=1.3),
    ]


def _joint_costs(trial: Trial, figures: dict[str, Any]) -> Array:
    """Logarithms throughout, so that a tenth less error counts alike on every joint."""
    errors = per_joint(figures, "joint_error_max") + 3.0 * per_joint(figures, "joint_error_rms")
    errors += np.nan_to_num(per_joint(figures, "steady_error"))
    tool_error = figures["position_error_max"] * figures["orientation_error_max"]
    stress = trial.gain_factor != 1.0
    weight = 0.3 if stress else 1.0
    travel = np.log(np.maximum(per_joint(figures, "valve_travel"), FREE_TRAVEL))
    excess = np.maximum(travel - np.log(STRESS_TRAVEL_LIMIT if stress else TRAVEL_LIMIT), 0.0)
    tracking = np.log(errors) + 0.3 * np.log(tool_error)
    return weight * (tracking + 0.1 * travel) + 2.0 * excess + FAULT_COST * bool(figures["fault"])


class _Search:
    """CMA-ES over the logarithms of some numbers of a recipe."""

    def __init__(self, recipe: Recipe, places: list[Place]) -> None:
        self._places = places
        start = np.log([_holder(recipe, place)[place[-1]] for place in places])
        bounds = np.column_stack([start - REACH, start + REACH])
        self._strategy = CMA(start, SPREAD, bounds, seed=0, population_size=POPULATION)

    def propose(self, candidate: Recipe) -> Array:
        point = self._strategy.ask()
        self._write(candidate, point)
        return point

    def update(self, recipe: Recipe, points: list[Array], costs: Array) -> None:
        self._strategy.tell(list(zip(points, costs.tolist(), strict=True)))
        self._write(recipe, self._strategy.mean)

    def _write(self, recipe: Recipe, point: Array) -> None:
        for place, value in zip(self._places, np.exp(point), strict=True):
            _holder(recipe, place)[place[-1]] = float(f"{value:.3g}")


def _holder(recipe: Recipe, place: Place) -> Any:
    holder: Any = recipe
    for key in place[:-1]:
        holder = holder[key]
    return holder
