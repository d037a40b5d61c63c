"""`orc bench report`."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orc_bringup.commands import options, output
from orc_bringup.commands.bench_results import Show, results_options
from orc_description.errors import RunError

if TYPE_CHECKING:
    from orc_bags.run import Run

SHARES = (1 / 16, 1 / 4, 1.0)  # of the full length
SPLITS = 16


@click.command()
@click.option(
    "--minutes", type=click.FloatRange(0.1, 240), default=60.0, show_default=True, help="Longest bag."
)
@options.plant
@results_options
def command(minutes: float, plant: str, show: Show) -> None:
    """Time `orc report` on long 1 kHz bags, and measure its memory.

    The bags repeat a simulated five_points run, with reference, truth and estimates. An hour needs 1.8 GB
    in the temporary folder.

    \b
    Example:
      orc bench report --minutes 8
    """
    from orc_controller import Controller
    from orc_controller.trajectory import load_task, plan_task
    from orc_description import load_machine
    from orc_hardware.plant import plant_for
    from orc_tuning.bench.results import Outcome, Table
    from orc_tuning.simulation import simulate

    machine = load_machine()
    trajectory = plan_task(machine, load_task("five_points"))
    run = simulate(machine, trajectory, plant_for(machine, 0, plant=plant), Controller(machine))
    rows_per_file = round(minutes * 60 / machine.sensors.sample_time / SPLITS)
    results = []
    with tempfile.TemporaryDirectory() as folder, output.progress("Recording and reporting", SPLITS) as done:
        bag = Path(folder) / "bag"
        bag.mkdir()
        for split in range(SPLITS):
            _record(
                run, range(split * rows_per_file, (split + 1) * rows_per_file), bag / f"long_{split}.mcap"
            )
            if (share := (split + 1) / SPLITS) in SHARES:
                results.append({"minutes": minutes * share, **_measure(bag)})
            done(split + 1)
    # Of the added length, so that the time to start does not flatter it.
    costs = [
        (b["cpu_seconds"] - a["cpu_seconds"]) / (b["minutes"] - a["minutes"]) for a, b in pairwise(results)
    ]
    headers = ("Minutes", "Bag, MB", "Seconds", "CPU seconds", "Peak memory, MB", "Page, MB")
    table = Table("orc report on long bags", headers, [list(result.values()) for result in results])
    show(Outcome([table]), {"bags": results, "cpu_seconds_per_added_minute": costs})
    output.note(f"CPU seconds for each added minute: {costs[0]:.2f}, then {costs[1]:.2f}")


def _record(run: "Run", rows: range, path: Path) -> None:
    """One file of a split bag in which `run` repeats."""
    import numpy as np

    from orc_bags import write_run
    from orc_bags.folder import DATA_FILE

    source, time = np.array(rows) % len(run.time), np.array(rows) * run.time[1]
    arrays = {name: values[source] for name, values in vars(run).items() if isinstance(values, np.ndarray)}
    estimates = {
        name: (time[::20], np.interp(run.time[source[::20]], *signal))
        for name, signal in run.estimates.items()
    }
    with tempfile.TemporaryDirectory(dir=path.parent.parent) as scratch:
        write_run(scratch, replace(run, **arrays | {"time": time}, estimates=estimates))
        (Path(scratch) / DATA_FILE).rename(path)


def _measure(bag: Path) -> dict[str, float]:
    page = bag.parent / "report.html"
    arguments = [sys.executable, "-m", "orc_bringup", "report", str(bag), "--out", str(page), "--force"]
    began = time.monotonic()
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RunError(f"orc report failed: {errors}")
    return {
        "bag_megabytes": sum(file.stat().st_size for file in bag.iterdir()) / 1e6,
        "seconds": time.monotonic() - began,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_megabytes": usage.ru_maxrss * 1024 / 1e6,
        "page_megabytes": page.stat().st_size / 1e6,
    }
