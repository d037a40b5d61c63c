"""From a run to an Identification."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.excerpt import MOST_PIECES, PIECE_TIME, Excerpt, take_excerpt
from orc_tuning.identification.flows import FlowBalance
from orc_tuning.identification.forces import BodyForces, ForceBalance
from orc_tuning.identification.result import HeldBack, Identification
from orc_tuning.identification.solver import BLOCK_TIME, Balance, Solution, solve
from orc_tuning.identification.unknowns import GAPS, Unknown, unknowns
from orc_tuning.run import Run

LEAST_TRAVEL = 0.005  # strokes; a piston that stays within this has not moved
HELD_BACK_EVERY = 4  # blocks of time
WORST_FIT = 0.35  # of the flow, as the RMS error of a joint that does not follow the model at all


def identify(
    machine: Machine, run: Run, progress: Callable[[float], None] = lambda share: None
) -> Identification:
    """Fit `machine` to the run's angles, pressures and voltages. Nothing else in the run is looked at."""
    excerpt, table = take_excerpt(machine, run), unknowns(machine)
    notes = _notes_on(machine, run, excerpt)
    travel = np.ptp(machine.piston_positions(excerpt.windows @ excerpt.position), axis=0)
    moved = [j for j, joint in enumerate(machine.joints) if travel[j] > LEAST_TRAVEL * joint.cylinder.stroke]
    notes += [f"{name} did not move" for j, name in enumerate(machine.joint_names) if j not in moved]

    expected = {name: unknown.expected for name, unknown in table.items()}
    flows = [FlowBalance(machine, excerpt, j) for j in moved]
    first_flows = _solve(flows, table, expected | _open_valves(machine, excerpt), _is_fitted)
    for j, balance in list(zip(moved, flows, strict=True)):
        if not _misfit(balance, first_flows.values) < WORST_FIT:
            notes.append(
                f"{balance.joint} does not follow the model, and is left out: check its hoses, "
                "pressure lines, encoder and units"
            )
            moved.remove(j)
            flows.remove(balance)
    progress(0.35)
    bodies = BodyForces(machine, excerpt)
    forces = [ForceBalance(machine, excerpt, j, bodies) for j in moved]
    first_forces = _solve(forces, table, expected, _is_fitted)
    progress(0.7)

    first = expected | first_flows.values | first_forces.values
    solutions = [_solve(balances, table, first, np.isfinite, rounds=2) for balances in (flows, forces)]
    unseen = {name: each for name, each in table.items() if not any(name in s.values for s in solutions)}
    whole = Solution(
        solutions[0].values | solutions[1].values | {name: expected[name] for name in unseen},
        block_diag(
            *(each.covariance for each in solutions), np.diag([each.spread**2 for each in unseen.values()])
        ),
    )
    held_back = {
        kind: {balance.joint: _held_back(balance, expected, first) for balance in balances}
        for kind, balances in (("flow", flows), ("force", forces))
    }
    if excerpt.period > 1.5 * machine.sensors.sample_time:  # the voltages between the samples are not known
        table["command_delay"] = table["command_delay"]._replace(spread=0.0)
    return Identification(machine, table, whole, held_back, notes)


def _is_fitted(time: Array) -> NDArray[np.bool_]:
    return time // BLOCK_TIME % HELD_BACK_EVERY != HELD_BACK_EVERY - 1


def _solve(
    balances: Sequence[Balance],
    table: Mapping[str, Unknown],
    start: Mapping[str, float],
    use: Callable[[Array], NDArray[np.bool_]],
    rounds: int = 3,
) -> Solution:
    needed = {name: table[name] for balance in balances for name in balance.names}
    return solve(balances, needed, start, use, rounds) if needed else Solution({}, np.zeros((0, 0)))


def _open_valves(machine: Machine, excerpt: Excerpt) -> dict[str, float]:
    """A start at which oil flows: behind too wide a deadzone, nothing tells the solver which way to go."""
    usual = np.quantile(np.abs(excerpt.voltage[~excerpt.idle]), 0.9, axis=0)
    return {
        f"{joint.name}/{name}": min(getattr(joint.valve, name), 0.25 * voltage)
        for joint, voltage in zip(machine.joints, usual, strict=True)
        for name in GAPS
    }


def _misfit(balance: Balance, values: Mapping[str, float]) -> float:
    """The error over the signal, in windows or in whole blocks: those forgive a gear that rattles."""
    if not balance.measured.any():
        return np.inf
    both = np.stack([balance.predicted(values) - balance.measured, balance.measured], axis=1)
    blocks = np.add.reduceat(both, np.unique(balance.time // BLOCK_TIME, return_index=True)[1])
    return min(float(np.linalg.norm(each[:, 0]) / np.linalg.norm(each[:, 1])) for each in (both, blocks))


def _held_back(balance: Balance, before: Mapping[str, float], after: Mapping[str, float]) -> HeldBack:
    rows = ~_is_fitted(balance.time)
    series = balance.time, balance.measured, balance.predicted(before), balance.predicted(after)
    return HeldBack(*(each[rows] for each in series))


def _notes_on(machine: Machine, run: Run, excerpt: Excerpt) -> list[str]:
    notes = []
    if run.time[-1] - run.time[0] > MOST_PIECES * PIECE_TIME:
        notes.append(f"only the {len(excerpt.time) * excerpt.period:.0f} s with the most motion were used")
    if excerpt.period > 1.5 * machine.sensors.sample_time:
        notes.append(
            f"it has only {1 / excerpt.period:.0f} samples a second, which hides the delay; "
            "where the voltage chatters, the backlash comes out too small"
        )
    return notes
