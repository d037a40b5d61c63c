"""Runs the unseen paths on the plants that were written apart from ours: `python second_plants.py FOLDER`.

They share no code with the product's plant, so they live with the tests.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.other_mobile_plant import OtherMobilePlant
from support.other_site_plant import OtherSitePlant

from orc_controller.safety import Supervisor
from orc_description.outputs import claim_folder
from orc_tuning.bench.results import Outcome, Table, failures, median, worst, write_outcome
from orc_tuning.bench.trial import FIRST_PLANT, Trial
from orc_tuning.metrics import metrics
from orc_tuning.simulation import simulate

PLANTS = 20


def figures(name, seed):
    trial = Trial(seed) if name == "crane" else Trial(seed, "straight", urdf=name, supervised=True)
    machine, path = trial.machine, trial.trajectory()
    plant = (OtherSitePlant if name == "crane" else OtherMobilePlant)(
        machine, seed, path.sample(0.0).position
    )
    supervisor = Supervisor(machine) if trial.supervised else None
    run = simulate(machine, path, plant, trial.controller(), supervisor=supervisor, estimates=False)
    return metrics(machine, run) | {"fault": run.fault}


if __name__ == "__main__":
    folder, rows = claim_folder(Path(sys.argv[1]), "", ("results.md",)), []
    with ProcessPoolExecutor() as pool:
        for name in ("crane", "excavator", "timber_crane"):
            group = list(pool.map(figures, [name] * PLANTS, range(FIRST_PLANT, FIRST_PLANT + PLANTS)))
            rho = median(group, "rho"), worst(group, "rho")
            rows.append((name, *rho, worst(group, "valve_travel_max"), failures(group)))
    headers = "Machine", "rho, s", "Worst rho, s", "Worst V/s", "Stops"
    write_outcome(folder, Outcome([Table("second plants", headers, rows)]), "separately written")
