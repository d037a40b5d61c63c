"""The first fit of seals, masses and structure, given what the oil has shown."""

from collections.abc import Mapping

import numpy as np

from orc_description.machine import Machine
from orc_tuning.identification.excerpt import Excerpt
from orc_tuning.identification.forces import BodyForces, ForceBalance, with_masses
from orc_tuning.identification.misfits import is_fitted
from orc_tuning.identification.oil_fit import OilFit
from orc_tuning.identification.play import piston_lead
from orc_tuning.identification.resonances import spring_resonances
from orc_tuning.identification.solver import solve, solve_from_afar
from orc_tuning.identification.structure import Swing, fit_swing
from orc_tuning.identification.unknowns import Unknown


def fit_forces(
    machine: Machine, excerpt: Excerpt, table: Mapping[str, Unknown], oil: OilFit, bodies: BodyForces
) -> tuple[list[ForceBalance], dict[str, float], Swing | None]:
    """The balances, every value so far, and the structure's swing."""
    values, forces = oil.values, {}
    for flow in oil.flows:
        joint, chambers = machine.joints[flow.index], flow.chambers
        lead = piston_lead(joint, excerpt, flow.lead_speed(values), oil.gear_play.get(flow.joint, 0.0))
        force = (chambers.areas * (chambers.pressures - flow.hose_drop(values))).sum(axis=0)
        forces[flow] = ForceBalance(
            machine, excerpt, flow.index, bodies, chambers.piston + lead, force, flow.loose
        )
    balances = list(forces.values())
    values = solve_from_afar(balances, table, [values], is_fitted)

    net = {}
    for flow, balance in forces.items():
        friction, through = (
            balance.friction(values),
            (flow.valve.sampled(values) * flow.chambers.areas).sum(axis=0),
        )
        # The errors of the friction and of the hoses' model must not pass for a swing.
        doubtful = np.column_stack([friction, through, excerpt.rate(through)])
        net[flow.index] = balance.force - friction.sum(axis=1), doubtful
    swing = fit_swing(with_masses(machine, values), excerpt, net)
    if not any(oil.gear_play.values()) and any(
        each.state == "absent" for each in spring_resonances(machine, swing).values()
    ):
        for balance in balances:
            balance.keep_quick_part()
        values |= solve(balances, table, values, is_fitted, rounds=2).values
    return balances, values, swing
