"""Whether the pressures push when, and which way, the positions say that they must."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from orc_bags.run import Run
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.excerpt import Excerpt, take_excerpt
from orc_tuning.identification.forces import BodyForces
from orc_tuning.identification.oil_fit import fit_flows, flow_balances
from orc_tuning.identification.solver import solve
from orc_tuning.identification.unknowns import unknowns

LONGEST_SHIFT, COARSE_STEP = 2.0, 0.02  # s
LEAST_SHIFT = 0.04  # s; bending and hoses pass for less
CLEARLY_BETTER = 0.03  # in the mean logarithm of what is left unexplained
ALIGNED_INTERVAL = 0.01  # s; nothing quicker is fitted to a run that was aligned
SLIDING = 0.02  # of a joint's speed limit


class Alignment:
    """Explains each piston's force by the bodies and by friction, in the least-squares sense."""

    def __init__(self, machine: Machine, excerpt: Excerpt, bodies: BodyForces, moved: Sequence[int]) -> None:
        self._machine, self._excerpt, self._bodies = machine, excerpt, bodies
        self._terms: dict[int, Array] = {}
        for index in moved:
            joint = machine.joints[index]
            speed = joint.direction * bodies.joint_velocity[:, index] / joint.velocity_limit
            self._terms[index] = np.c_[
                np.tanh(speed / SLIDING), speed, bodies.nominal[:, index], np.ones(len(speed))
            ]

    def shift(self) -> float:
        """In s, by which the pressures' stamps are ahead; 0 unless that is clear."""
        period, bases = self._excerpt.period, [np.linalg.qr(terms)[0] for terms in self._terms.values()]
        forces = [self._force(index) for index in self._terms]

        def cost(rows: int) -> float:
            means = (self._excerpt.windows @ np.roll(force, -rows) for force in forces)
            left = [np.var(mean - basis @ (basis.T @ mean)) for mean, basis in zip(means, bases, strict=True)]
            return float(np.mean(np.log(np.add(left, 1.0))) / 2)

        if not forces:
            return 0.0
        step, most = (
            max(round(COARSE_STEP / period), 1),
            min(round(LONGEST_SHIFT / period), len(forces[0]) // 8),
        )
        best = min(range(-most, most + 1, step), key=cost)
        best = min(range(best - step, best + step + 1), key=cost)
        return (
            best * period
            if abs(best * period) > LEAST_SHIFT and cost(best) < cost(0) - CLEARLY_BETTER
            else 0.0
        )

    def swapped(self) -> list[str]:
        """The joints whose pressures push against the motion, and with it once they are exchanged."""

        def friction(index: int, force: Array) -> float:
            terms = self._terms[index]
            weights = np.linalg.lstsq(terms, self._excerpt.windows @ force, rcond=None)[0]
            sliding = terms[:, :2] @ weights[:2]
            both_ways = min(np.mean(terms[:, 0] > 0.9), np.mean(terms[:, 0] < -0.9)) > 0.05
            return float(np.mean(sliding * terms[:, 0])) * both_ways

        return [
            self._machine.joint_names[index]
            for index in self._terms
            if friction(index, self._force(index)) < 0 < friction(index, self._force(index, -1))
        ]

    def _force(self, index: int, order: int = 1) -> Array:
        cylinder, excerpt = self._machine.joints[index].cylinder, self._excerpt
        a, b = (excerpt.pressure_a[:, index], excerpt.pressure_b[:, index])[::order]
        return cylinder.area_a * a - cylinder.area_b * b


def refined_shift(machine: Machine, run: Run, shift: float, moved: Sequence[int]) -> float:
    """The forces tell a shift only roughly. The oil's compression tells it better, or that there is none."""
    excerpt = take_excerpt(machine, aligned(run, shift))
    table = unknowns(machine, excerpt)
    values = fit_flows(machine, excerpt, table, moved)[1]

    def cost(trial: float) -> float:
        flows = flow_balances(machine, take_excerpt(machine, aligned(run, trial)), moved)
        fitted = values | solve(flows, table, values, rounds=1).values
        errors = [
            np.abs(each.predicted(fitted) - each.measured).sum() / (len(each.time) + 1) for each in flows
        ]
        return float(np.mean(np.log(np.add(errors, 1e-12))))

    best = minimize_scalar(cost, bounds=(shift - LEAST_SHIFT, shift + LEAST_SHIFT), options={"xatol": 2e-3})
    return float(best.x) if best.fun < cost(0.0) - CLEARLY_BETTER else 0.0


def aligned(run: Run, shift: float) -> Run:
    """With each pressure `shift` earlier. Rows that this leaves without one count as filled."""
    later = run.time + shift

    def moved(values: Array) -> Array:
        return np.apply_along_axis(lambda column: np.interp(later, run.time, column), 0, values)

    filled = (later < run.time[0]) | (later > run.time[-1])
    if run.filled is not None:
        filled |= run.filled | (moved(run.filled.astype(float)) > 0)
    return replace(
        run,
        pressure_a=moved(run.pressure_a),
        pressure_b=moved(run.pressure_b),
        supply_pressure=moved(run.supply_pressure),
        return_pressure=moved(run.return_pressure),
        filled=filled,
        slowest_interval=max(run.slowest_interval or 0.0, ALIGNED_INTERVAL),
    )
