"""Robust least squares over several balances, with uncertainties from leaving out a second at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from orc_description.signals import Array
from orc_tuning.identification.unknowns import CURVE, Unknown

BLOCK_TIME = 1.0  # s; a model's errors persist, and are taken as independent only from block to block
OUTLIER = 2.0  # standard deviations, beyond which a residual or a departure from the URDF loses its pull
WINDOW_OVERLAP = 2.0  # windows that share each independent piece of noise
ALIGNED = 0.25  # of the bias that errors beyond the noise would cause if they all pulled one way
FITTED_LAST = (*CURVE, "spool_frequency", "zero_a", "zero_b")  # these can mimic a wrong deadzone
ROUNDS, STEPS = 3, 15
NUDGE = 1e-3  # spreads, for the finite differences


class Balance(Protocol):
    joint: str
    time: Array
    measured: Array  # windows x channels
    resolution: float  # the sensors' noise in one window

    @property
    def names(self) -> list[str]:
        """Of the unknowns that it depends on."""

    def predicted(self, values: Mapping[str, float]) -> Array: ...


@dataclass(frozen=True, eq=False)
class Solution:
    values: dict[str, float]
    covariance: Array  # in the order of `values`

    @cached_property
    def deviations(self) -> dict[str, float]:
        return dict(zip(self.values, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def covariance_of(self, names: Sequence[str]) -> Array:
        rows = [list(self.values).index(name) for name in names]
        return self.covariance[np.ix_(rows, rows)]

    def widened(self, error: Mapping[str, float]) -> "Solution":
        """With one more error, which moves these values together by so much."""
        shift = np.array([error.get(name, 0.0) for name in self.values])
        return Solution(self.values, self.covariance + np.outer(shift, shift))

    def deviation_of(self, weights: Mapping[str, float]) -> float:
        """Of a weighted sum of the values."""
        factors = np.array(list(weights.values()))
        return float(np.sqrt(factors @ self.covariance_of(list(weights)) @ factors))


def solve(
    balances: Sequence[Balance],
    unknowns: Mapping[str, Unknown],
    start: Mapping[str, float],
    use: Callable[[Array], NDArray[np.bool_]] = np.isfinite,
    rounds: int = ROUNDS,
) -> Solution:
    """Fit the windows whose times `use` accepts. Each round weighs a channel by the last one's residuals.

    What `start` has beyond the `unknowns` is held.
    """
    needed = {name for balance in balances for name in balance.names}
    unknowns = {name: unknown for name, unknown in unknowns.items() if name in needed}
    if not unknowns:
        return Solution({}, np.zeros((0, 0)))
    problem = _Problem(balances, unknowns, start, use)
    low, high = problem.scaled(problem.low), problem.scaled(problem.high)
    point = problem.scaled(np.array([start[name] for name in unknowns]))
    point = point.clip(low + 0.02, high - 0.02)  # the solver is slow to leave a bound
    for _ in range(rounds):
        problem.reweigh(point)
        # Its first step is as long as its starting point is far from zero, hence the shift by one.
        point = (
            -1
            + least_squares(
                lambda shifted: problem.residuals(shifted - 1),
                point + 1,
                lambda shifted: problem.jacobian(shifted - 1),
                bounds=(low + 1, high + 1),
                x_scale=1.0,
                ftol=1e-3,
                max_nfev=STEPS,
            ).x
        )
    problem.reweigh(point)
    covariance = _covariance(
        problem.residuals(point), problem.jacobian(point), problem.blocks, problem.noise()
    )
    covariance += np.diag(problem.floor**2)
    values = problem.values(point)
    return Solution(
        {name: values[name] for name in unknowns}, covariance * np.outer(problem.spread, problem.spread)
    )


def solve_from_afar(
    balances: Sequence[Balance],
    unknowns: Mapping[str, Unknown],
    starts: Sequence[dict[str, float]],
    use: Callable[[Array], NDArray[np.bool_]],
) -> dict[str, float]:
    """The first start, improved. Each joint goes alone first, from every start, and keeps its best fit.

    In a fit of all, a joint that is far off is lost among the settled ones.
    """
    values = dict(starts[0])
    for balance in balances:
        own = {name: each for name, each in unknowns.items() if name.startswith(f"{balance.joint}/")}
        plain = {name: each for name, each in own.items() if not name.endswith(FITTED_LAST)}
        fits = [start | solve([balance], plain, start, use, rounds=2).values for start in starts]
        errors = [np.abs(balance.predicted(each) - balance.measured).sum() for each in fits]
        values |= solve([balance], own, fits[int(np.argmin(errors))], use, rounds=2).values
    return values | solve(balances, unknowns, values, use, rounds=2).values


class _Problem:
    """Unknowns are counted in spreads from what was expected, which makes them their own prior residuals."""

    def __init__(
        self,
        balances: Sequence[Balance],
        unknowns: Mapping[str, Unknown],
        held: Mapping[str, float],
        use: Callable[[Array], NDArray[np.bool_]],
    ) -> None:
        self.names, self._held = list(unknowns), dict(held)
        self.expected, self.spread, self.floor, self.low, self.high = np.array(list(unknowns.values())).T
        self._parts = [(balance, use(balance.time)) for balance in balances if use(balance.time).any()]
        self._scales: list[Array] = []
        times = [np.repeat(balance.time[rows], balance.measured.shape[1]) for balance, rows in self._parts]
        self.blocks = np.concatenate([*times, []]) // BLOCK_TIME

    def scaled(self, values: Array) -> Array:
        return (values - self.expected) / self.spread

    def values(self, point: Array) -> dict[str, float]:
        values = (self.expected + self.spread * point).clip(self.low, self.high)
        return self._held | dict(zip(self.names, values.tolist(), strict=True))

    def reweigh(self, point: Array) -> None:
        """The upper quartile, since half of a recording may be rest, where any model fits."""
        values = self.values(point)
        errors = (np.abs(balance.predicted(values) - balance.measured)[rows] for balance, rows in self._parts)
        self._scales = [
            np.maximum(np.quantile(error, 0.75, axis=0) / 1.15, balance.resolution)
            for error, (balance, _) in zip(errors, self._parts, strict=True)
        ]

    def noise(self) -> Array:
        """How large each of the data's residuals may be from the sensors' noise alone."""
        levels = (
            np.tile(OUTLIER * balance.resolution / scale, rows.sum())
            for (balance, rows), scale in zip(self._parts, self._scales, strict=True)
        )
        return np.concatenate([*levels, []])

    def residuals(self, point: Array) -> Array:
        values = self.values(point)
        return _tempered(
            np.concatenate([*(self._errors(part, values) for part in range(len(self._parts))), point])
        )

    def jacobian(self, point: Array) -> Array:
        values, blocks = self.values(point), []
        for part, (balance, _) in enumerate(self._parts):
            errors = self._errors(part, values)
            block = np.zeros((len(errors), len(point)))
            for name in [name for name in balance.names if name in self.names]:
                column = self.names.index(name)
                nudged = self._errors(part, {**values, name: values[name] + NUDGE * self.spread[column]})
                block[:, column] = (nudged - errors) / NUDGE
            blocks.append(block * _tempered_slope(errors)[:, None])
        return np.vstack([*blocks, np.diag(_tempered_slope(point))])

    def _errors(self, part: int, values: Mapping[str, float]) -> Array:
        balance, rows = self._parts[part]
        return ((balance.predicted(values) - balance.measured)[rows] / self._scales[part]).ravel()


def _tempered(errors: Array) -> Array:
    return OUTLIER * np.arcsinh(errors / OUTLIER)


def _tempered_slope(errors: Array) -> Array:
    return 1 / np.hypot(1.0, errors / OUTLIER)


def _covariance(residuals: Array, jacobian: Array, blocks: Array, noise: Array) -> Array:
    """What noise and the prior leave open, plus how far the fit moves when each block is left out.

    What the model lacks, such as play in a gear, biases every block alike, and shows only as residuals.
    """
    data, prior = jacobian[: len(blocks)], jacobian[len(blocks) :]
    information = data.T @ data + prior.T @ prior
    covariance = np.linalg.inv(data.T @ data / WINDOW_OVERLAP + prior.T @ prior)
    for block in np.unique(blocks):
        rows = np.flatnonzero(blocks == block)
        shift = np.linalg.solve(information - data[rows].T @ data[rows], data[rows].T @ residuals[rows])
        covariance += np.outer(shift, shift)
    unexplained = np.maximum(np.abs(residuals[: len(blocks)]) - noise, 0.0)
    bias = ALIGNED * np.abs(np.linalg.solve(information, data.T)) @ unexplained
    widening = np.sqrt(1 + bias**2 / np.diag(covariance))
    return covariance * np.outer(widening, widening)
