"""What a recording says of each part that can resonate, in the terms that a reader and the tuner need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from orc_description.machine import Machine
from orc_description.site import HOSE_LENGTH, hose_bore, relative_size, structure_ranges
from orc_tuning.identification.hoses import hose_resonance
from orc_tuning.identification.solver import Solution
from orc_tuning.identification.structure import BAND, SCAN, SPRINGS, STIFFEST, Swing
from orc_tuning.identification.unknowns import Unknown

EXPLAINED = 0.45  # the most of the forces that may be left, for the springs' fit to count
NARROW = 1.45  # the highest frequency that fits over the lowest, for a spring to count as found
WIDEST_HOSE_MARGIN = 1.6  # the factor by which a length that counts as found may be off
MODEL_ERROR = 0.08  # of a frequency, since a real structure is not four springs


@dataclass(frozen=True)
class Resonance:
    """`low` and `high` are what `orc tune` draws from: a spring's own Hz as in Bending, or a hose's m."""

    state: Literal["found", "absent", "undetermined"]
    low: float
    high: float
    frequency: float | None = None  # Hz, with the joints locked or the valve shut
    damping: float | None = None  # of critical


def spring_resonances(machine: Machine, swing: Swing | None) -> dict[str, Resonance]:
    bending, carrier = structure_ranges(machine)
    ranges = dict(zip(SPRINGS, (bending, bending, carrier, carrier), strict=True))
    found = {name: Resonance("undetermined", *ranges[name]) for name in SPRINGS}
    if swing is None or not swing.unexplained < EXPLAINED:
        return found
    for index, name in enumerate(SPRINGS):
        best, fitting = swing.frequencies[index], SCAN[swing.possible[index]]
        low = float(np.min(fitting, initial=best * (1 - MODEL_ERROR)))
        high = float(np.max(fitting, initial=best * (1 + MODEL_ERROR)))
        if high < NARROW * low and SCAN[0] < low < high < SCAN[-1]:
            found[name] = Resonance(
                "found", low, high, float(swing.resonances[index]), float(swing.dampings[index])
            )
    # Beside a spring that swings, a quiet one is easily missed. So only a calm structure has absent ones.
    if all(each.state != "found" for each in found.values()):
        for name, possible in zip(SPRINGS, swing.possible, strict=True):
            if not possible[SCAN.clip(*ranges[name]) == SCAN].any():
                found[name] = Resonance("absent", STIFFEST, STIFFEST)
    return found


def hose_resonances(
    machine: Machine, table: Mapping[str, Unknown], solution: Solution
) -> dict[str, Resonance]:
    """Lengths are those of hoses with the site plant's bore that have the same inertance."""
    values, found = solution.values, {}
    shortest, longest = (relative_size(machine) * length for length in HOSE_LENGTH)
    for joint in machine.joints:
        name, cylinder = f"{joint.name}/hose_length", joint.cylinder
        found[f"{joint.name}/hoses"] = Resonance("undetermined", shortest, longest)
        if solution.deviations[name] > 0.9 * table[name].spread:  # nothing was learnt
            continue
        length = values[name] * (hose_bore(machine) / values["hose_bore"]) ** 2
        margin = math.exp(
            2 * solution.deviation_of({name: 1 / values[name], "hose_bore": -2 / values["hose_bore"]})
        )
        if length * margin < shortest / 2:
            found[f"{joint.name}/hoses"] = Resonance("absent", table[name].low, table[name].low)
        elif margin < WIDEST_HOSE_MARGIN:
            volume = cylinder.volumes(cylinder.stroke / 2)[0]
            frequency = hose_resonance(values, joint.name, volume)
            found[f"{joint.name}/hoses"] = Resonance("found", length / margin, length * margin, frequency)
    return found


def swing_notes(swing: Swing | None) -> list[str]:
    if swing is None or swing.unexplained < EXPLAINED:
        return []
    return [
        f"the model leaves {swing.unexplained:.0%} of the forces from {BAND[0]:g} to {BAND[1]:g} Hz "
        "unexplained, so no resonance of the structure is taken from them; record a sweep"
    ]
