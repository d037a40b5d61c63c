"""From a run to an Identification: first the oil, then the forces, each fitted twice."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag

from orc_bags.run import Run
from orc_description.machine import Machine
from orc_description.settings import match_names
from orc_tuning.identification.alignment import Alignment, aligned, refined_shift
from orc_tuning.identification.checks import check_run
from orc_tuning.identification.excerpt import MOST_PIECES, PIECE_TIME, Excerpt, take_excerpt, white_noise
from orc_tuning.identification.force_fit import fit_forces
from orc_tuning.identification.forces import BodyForces, ForceBalance
from orc_tuning.identification.misfits import HeldBack, find_misfits
from orc_tuning.identification.oil_fit import fit_oil
from orc_tuning.identification.resonances import hose_resonances, spring_resonances, swing_notes
from orc_tuning.identification.result import Identification
from orc_tuning.identification.solver import Balance, Solution, solve
from orc_tuning.identification.unknowns import unknowns

LEAST_TRAVEL = 0.005  # strokes; a piston that stays within this has not moved


def identify(
    machine: Machine,
    run: Run,
    progress: Callable[[float], None] = lambda share: None,
    joints: Sequence[str] = (),
) -> Identification:
    """Fit `machine` to the run's angles, pressures and voltages: those of `joints`, or of all that it holds.

    A run that cannot be of this machine is refused with an InputError.
    """
    excerpt, names = take_excerpt(machine, run), machine.joint_names
    wanted = match_names(dict.fromkeys(joints), names, "joint") or names
    fitted = [j for j, name in enumerate(names) if name in wanted and not _lacks(run, name)]
    notes = check_run(machine, run, fitted)
    travel = np.ptp(machine.piston_positions(excerpt.windows @ excerpt.position), axis=0)
    moved = [j for j in fitted if travel[j] > LEAST_TRAVEL * machine.joints[j].cylinder.stroke]
    notes += [f"{names[j]} did not move" for j in fitted if j not in moved]

    bodies = BodyForces(machine, excerpt)
    shift = Alignment(machine, excerpt, bodies, moved).shift()
    if shift := shift and refined_shift(machine, run, shift, moved):
        notes.append(
            f"its pressures are stamped {shift:+.3f} s from its positions, and were aligned with them"
        )
        excerpt = take_excerpt(machine, run := aligned(run, shift))
        bodies = BodyForces(machine, excerpt)
    notes += [
        f"the pressures of {name} push against its motion; if a and b are swapped, exchange them with --map"
        for name in Alignment(machine, excerpt, bodies, moved).swapped()
    ]
    table, notes = unknowns(machine, excerpt), [*_notes_on(machine, run, excerpt), *notes]
    oil = fit_oil(machine, excerpt, table, moved, bodies)
    progress(0.5)
    if unplaced := [name for name in run.unlogged if name.endswith("/position")]:
        forces, first, swing = list[ForceBalance](), oil.values, None
        notes.append(
            "friction and load are not fitted, as they need every joint's position; for one that "
            "stood still, "
            f"pass it as in --constant {unplaced[0]}=0{machine.joints[names.index(unplaced[0][:-9])].unit}"
        )
    else:
        forces, first, swing = fit_forces(machine, excerpt, table, oil, bodies)
    progress(0.8)

    groups: list[Sequence[Balance]] = [[*oil.flows, *oil.hoses], forces]
    solutions = [solve(group, table, first, rounds=2) for group in groups]
    unseen = {name: each for name, each in table.items() if not any(name in s.values for s in solutions)}
    expected = {name: unknown.expected for name, unknown in table.items()}
    whole = Solution(
        solutions[0].values | solutions[1].values | {name: expected[name] for name in unseen},
        block_diag(
            *(each.covariance for each in solutions), np.diag([each.spread**2 for each in unseen.values()])
        ),
    )
    for balance in forces:
        whole = whole.widened(balance.doubt(whole.values))
    balances: dict[str, Sequence[Balance]] = {"flow": oil.flows, "force": forces}
    misfits = [*oil.left_out, *find_misfits(balances, whole.values)]
    return Identification(
        machine,
        table,
        whole,
        {kind: {b.joint: HeldBack.of(b, expected, first) for b in each} for kind, each in balances.items()},
        [*notes, *(misfit.text for misfit in misfits), *swing_notes(swing)],
        misfits=misfits,
        resonances=spring_resonances(machine, swing) | hose_resonances(machine, table, whole),
        sensors_at_valve=oil.sensors_at_valve,
        gear_play=oil.gear_play,
        pressure_noise=max(white_noise(column) for column in excerpt.pressure_a.T),
    )


def _lacks(run: Run, joint: str) -> bool:
    return any(name.rpartition("/")[0] == joint for name in run.unlogged)


def _notes_on(machine: Machine, run: Run, excerpt: Excerpt) -> list[str]:
    notes = []
    if run.time[-1] - run.time[0] > MOST_PIECES * PIECE_TIME:
        notes.append(f"only the {len(excerpt.time) * excerpt.period:.0f} s with the most motion were used")
    if excerpt.period > 1.5 * machine.sensors.sample_time:
        notes.append(
            f"it has only {1 / excerpt.period:.0f} samples a second, which hides the spools' lag and a short "
            "delay; where the voltage chatters, the backlash comes out too small"
        )
    return notes
