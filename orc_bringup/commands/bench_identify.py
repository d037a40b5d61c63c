"""`orc bench identify`."""

import tempfile
import time
from pathlib import Path
from typing import Any

import click
import numpy as np

from orc_bringup.commands import options, output
from orc_bringup.commands.bench_results import Show, results_options

_HEADERS = ("Figure", "Determined", "Median error", "Largest error", "Within 3 deviations, %")
_SHOWN_AS = {"1": (100, "%"), "V": (1e3, "mV"), "s": (1e3, "ms"), "kg": (1, "kg")}


@click.command("identify")
@click.option("--task", default="excitation", show_default=True, help="A shipped task or a task file.")
@click.option(
    "--plants", type=click.IntRange(1, 1000), default=10, show_default=True, help="How many to draw."
)
@click.option(
    "--first-seed", type=click.IntRange(0, 2**30), default=100, show_default=True, help="Of the plants."
)
@click.option("--hard", is_flag=True, help="Plants with play in their gears and 5 ms of delay.")
@click.option(
    "--zero-error",
    type=click.FloatRange(0, 50),
    default=0.0,
    help="Add up to so many bar to each transmitter.",
)
@options.plant
@options.urdf
@options.law
@options.gains
@results_options
def command(
    task: str,
    plants: int,
    first_seed: int,
    hard: bool,
    zero_error: float,
    plant: str,
    show: Show,
    **given: Any,
) -> None:
    """Record a task on drawn plants, identify each from its bag, and compare with the truth.

    \b
    Example:
      orc bench identify --task five_points --plant ideal --plants 20
    """
    from orc_bags import read_run, write_run
    from orc_controller import Controller
    from orc_controller.trajectory import load_task, plan_task
    from orc_description import load_machine
    from orc_hardware.plant import plant_for
    from orc_tuning.bench.results import Outcome, Table
    from orc_tuning.identification import identify
    from orc_tuning.identification.scoring import (
        score,
        score_resonances,
        sensors_only,
        true_values,
        with_zero_errors,
    )
    from orc_tuning.simulation import simulate

    machine = load_machine(given["urdf"])
    trajectory, trials, seconds = plan_task(machine, load_task(task)), [], 0.0
    with output.progress("identifying", plants) as done:
        for seed in range(first_seed, first_seed + plants):
            model = plant_for(machine, seed, hard=hard, plant=plant)
            controller = Controller(machine, given["law"], given["gains"])
            run = simulate(machine, trajectory, model, controller, estimates=False)
            if run.fault:
                output.warn(f"plant {seed}: the run ended after {run.time[-1]:.1f} s: {run.fault}")
            with tempfile.TemporaryDirectory() as scratch:
                write_run(Path(scratch) / "bag", with_zero_errors(sensors_only(run), 1e5 * zero_error, seed))
                run = read_run(Path(scratch) / "bag")
            began = time.process_time()
            trials.append((identify(machine, run), model))
            seconds += time.process_time() - began
            done(len(trials))

    scores = score([(fit, true_values(machine, model)) for fit, model in trials])
    resonances, misfits = score_resonances(trials), sum(bool(fit.misfits) for fit, _ in trials)
    summary = {"task": task, "plant": plant, "plants": plants, "fit_time": seconds / plants}
    tables = [Table("identification: figures", _HEADERS, _rows(scores))]
    if resonances:
        shares = ("median_error", "largest_error", "within_range")
        rows = [
            (name, f"{each['found']} of {each['values']}", *(100 * each[key] for key in shares))
            for name, each in resonances.items()
        ]
        headers = ("Part", "Found", "Median error, %", "Largest error, %", "Within the stated range, %")
        tables.append(Table("identification: resonances", headers, rows))
    show(Outcome(tables), summary | {"quantities": scores, "resonances": resonances, "with_misfits": misfits})
    output.note(
        f"A fit took {seconds / plants:.1f} s of CPU. {misfits} named something that the model does "
        "not explain."
    )


def _rows(scores: dict[str, dict[str, Any]]) -> list[tuple[Any, ...]]:
    rows, total = [], [0, 0, 0.0]
    for name, each in scores.items():
        (factor, unit), count = _SHOWN_AS[each["unit"]], each["determined"]
        errors = (float(f"{factor * each[key]:.2g}") for key in ("median_error", "largest_error"))
        rows.append(
            (f"{name}, {unit}", f"{count} of {each['values']}", *errors, 100 * each["within_three_sigma"])
        )
        total = np.add(total, [count, each["values"], count and count * each["within_three_sigma"]]).tolist()
    return [
        *rows,
        ("all", f"{total[0]:.0f} of {total[1]:.0f}", None, None, 100 * total[2] / max(total[0], 1)),
    ]
