"""The first fit of valves, oil and hoses. It also settles the form of their balances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orc_description import site
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.excerpt import Excerpt
from orc_tuning.identification.flows import FlowBalance
from orc_tuning.identification.forces import BodyForces
from orc_tuning.identification.hoses import FEWEST_CELLS, HoseBalance
from orc_tuning.identification.misfits import Misfit, error_share, is_fitted
from orc_tuning.identification.play import NO_PLAY, measure_play, on_a_flank
from orc_tuning.identification.solver import solve, solve_from_afar
from orc_tuning.identification.unknowns import CURVE, GAPS, Unknown

WORST_FIT = 0.18  # of the flow, as the RMS error of a joint that does not follow the model
WORST_SPECTRA = 0.35  # of the cells' amplitudes, as the median error beyond which they are not used
CLEARLY_BETTER = 0.3  # in the cells' mean log error, for the transmitters' place to count as known
ONE_SIDED = 0.7  # of the time; a gear that is loaded one way for longer does not show its play
DELAYS = np.array([0.0, 0.01, 0.02, 0.04, 0.06, 0.09, 0.13, 0.18, 0.24, 0.32, 0.42])  # s, tried as a start
_IN_SPECTRA = ("command_delay", "spool_frequency", "hose_length", "hose_loss", "hose_damping")


@dataclass(frozen=True, eq=False)
class OilFit:
    flows: list[FlowBalance]
    hoses: list[HoseBalance]
    values: dict[str, float]
    left_out: list[Misfit]
    sensors_at_valve: bool | None
    gear_play: dict[str, float]  # rad, of the gears whose load changed sides


def fit_flows(
    machine: Machine, excerpt: Excerpt, table: Mapping[str, Unknown], moved: Sequence[int]
) -> tuple[list[FlowBalance], dict[str, float]]:
    """From the URDF to a first fit of the flows alone."""
    flows = flow_balances(machine, excerpt, moved)
    values = {name: unknown.expected for name, unknown in table.items()} | _open_valves(machine, excerpt)
    delays = [values | {"command_delay": delay} for delay in (machine.command_delay, *DELAYS)]
    values = min(delays, key=lambda trial: sum(np.log(min(error_share(each, trial), 10)) for each in flows))
    worn = {name: each.expected for name, each in table.items() if name.endswith(GAPS)}
    worn |= {name: each.expected + each.spread for name, each in table.items() if name.endswith(CURVE)}
    return flows, solve_from_afar(flows, table, [values, values | worn], is_fitted)


def flow_balances(machine: Machine, excerpt: Excerpt, moved: Sequence[int]) -> list[FlowBalance]:
    return [FlowBalance(machine, excerpt, j, site.gear_play(machine.joints[j]) > 0) for j in moved]


def fit_oil(
    machine: Machine, excerpt: Excerpt, table: Mapping[str, Unknown], moved: Sequence[int], bodies: BodyForces
) -> OilFit:
    flows, values = fit_flows(machine, excerpt, table, moved)
    shares = {each: error_share(each, values) for each in flows}
    flows = [each for each in flows if shares[each] < WORST_FIT]
    span = float(excerpt.time[0]), float(excerpt.time[-1])
    left_out = [
        Misfit(each.joint, "flow", *span, share, left_out=True)
        for each, share in shares.items()
        if each not in flows
    ]

    def plays() -> dict[FlowBalance, float]:
        return {
            each: measure_play(machine.joints[each.index], excerpt, each.lead_speed(values)) for each in flows
        }

    hoses = []
    for flow, play in plays().items():
        joint, sound = machine.joints[flow.index], excerpt.covered & ~flow.chambers.abnormal
        if play > NO_PLAY:
            sound &= on_a_flank(machine, joint, excerpt, bodies.nominal[:, flow.index])
        hoses.append(HoseBalance(flow.joint, excerpt, flow.valve, flow.chambers, sound, values))
    hoses = [each for each in hoses if len(each.time) >= FEWEST_CELLS]
    at_valve, found = _place_transmitters(hoses, table, values)
    hoses = [each for each in hoses if _spectral_error(each, values | found) < WORST_SPECTRA]
    values |= {name: value for name, value in found.items() if any(name in each.names for each in hoses)}
    at_valve = at_valve if hoses else None
    for flow in flows:
        flow.at_valve = bool(at_valve)

    values |= solve([*flows, *hoses], table, values, is_fitted, rounds=1).values
    gear_play = {}
    for flow, play in plays().items():
        joint, load = machine.joints[flow.index], bodies.nominal[:, flow.index]
        flow.loose = play > NO_PLAY
        one_sided = (
            min(on_a_flank(machine, joint, excerpt, load).mean(), abs(np.sign(load).mean())) > ONE_SIDED
        )
        if site.gear_play(joint) and not one_sided:
            gear_play[flow.joint] = play if flow.loose else 0.0
    values |= solve([*flows, *hoses], table, values, is_fitted, rounds=1).values
    return OilFit(flows, hoses, values, left_out, at_valve, gear_play)


def _open_valves(machine: Machine, excerpt: Excerpt) -> dict[str, float]:
    """A start at which oil flows: behind too wide a deadzone, nothing tells the solver which way to go."""
    usual = np.quantile(np.abs(excerpt.voltage[~excerpt.idle]), 0.9, axis=0)
    return {
        f"{joint.name}/{name}": min(getattr(joint.valve, name), 0.25 * voltage)
        for joint, voltage in zip(machine.joints, usual, strict=True)
        for name in GAPS
    }


def _place_transmitters(
    hoses: Sequence[HoseBalance], table: Mapping[str, Unknown], values: dict[str, float]
) -> tuple[bool | None, dict[str, float]]:
    """Whether they are at the valves, and the hoses and lags that then fit. `hoses` are left that way."""
    if not hoses:
        return None, {}
    free = {name: unknown for name, unknown in table.items() if name.endswith(_IN_SPECTRA)}
    costs, fits = {}, {}
    for at_valve in (True, False):
        start = values | {name: unknown.expected for name, unknown in free.items()}
        for hose in hoses:
            hose.at_valve = at_valve
        # The flows have shown a long delay, but a hose biases them by a few milliseconds.
        delays = (values["command_delay"] + np.array([-0.003, 0.0, 0.003, 0.006])).clip(min=0)
        starts = [_best_lengths(hoses, free, start | {"command_delay": delay}) for delay in delays]
        start = min(starts, key=lambda trial: _log_errors(hoses, trial).mean())
        start |= solve(hoses, free, start, is_fitted, rounds=2).values
        # Once more, now that the hoses which fitted have shown the delay and the loss.
        start |= {name: unknown.expected for name, unknown in free.items() if name.endswith("frequency")}
        fits[at_valve] = solve(hoses, free, _best_lengths(hoses, free, start), is_fitted, rounds=2).values
        costs[at_valve] = _log_errors(hoses, values | fits[at_valve]).mean()
    best = bool(costs[True] < costs[False] - CLEARLY_BETTER)
    for hose in hoses:
        hose.at_valve = best
    return best if abs(costs[True] - costs[False]) > CLEARLY_BETTER else None, fits[best]


def _best_lengths(
    hoses: Sequence[HoseBalance], table: Mapping[str, Unknown], values: dict[str, float]
) -> dict[str, float]:
    for hose in hoses:
        name = f"{hose.joint}/hose_length"
        trials = [values | {name: length} for length in np.geomspace(table[name].low, table[name].high, 20)]
        values = trials[int(np.argmin([_log_errors([hose], trial).mean() for trial in trials]))]
    return values


def _log_errors(hoses: Sequence[HoseBalance], values: Mapping[str, float]) -> Array:
    return np.concatenate(
        [
            np.log(((hose.predicted(values) - hose.measured) ** 2).mean(axis=1) + hose.resolution**2)
            for hose in hoses
        ]
    )


def _spectral_error(hose: HoseBalance, values: Mapping[str, float]) -> float:
    errors, sizes = (
        np.linalg.norm(x, axis=1) for x in (hose.predicted(values) - hose.measured, hose.measured)
    )
    return float(np.median(errors / sizes))
