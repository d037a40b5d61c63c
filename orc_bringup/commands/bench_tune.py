"""`orc bench tune`."""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import click

from orc_bringup.commands import options, output
from orc_bringup.commands.bench_results import Show, results_options
from orc_description.errors import RunError

# Shorter, quicker and further round than five_points.
OTHER_PATH = """
setpoints:
  - {position: [4.3, -0.3, 1.4], rpy_deg: [-5, 40, -10]}
  - {position: [3.9, 0.6, 0.9], rpy_deg: [10, 50, 20], duration: 3.5}
  - {position: [4.5, 0.1, 1.9], rpy_deg: [-12, 28, 5], duration: 4.0}
  - {position: [4.1, -0.6, 1.2], rpy_deg: [18, 48, -18], duration: 3.5}
"""
# Factors on the shipped gains of every joint: slack, and out of proportion, so that no `scale` mends them.
SPOILED = {"position_gain": 0.05, "velocity_gain": 0.05, "force_gain": 0.3, "load_bandwidth": 0.2}


@click.command()
@options.seed
@click.option(
    "--plants", type=click.IntRange(1, 1000), default=1, help="How many, from --seed up. Default: 1."
)
@options.plant
@options.law
@click.option(
    "--urdf",
    type=click.Choice(["crane", "excavator", "timber_crane"]),
    default="crane",
    help="The machine. Default: crane.",
)
@click.option("--shipped", is_flag=True, help="Start from the shipped gains, not from poor ones.")
@click.option("--trials", type=click.IntRange(0), help="Default: that of `orc tune`.")
@click.option(
    "--jobs", type=click.IntRange(1, 512), default=2, show_default=True, help="Simulations at once."
)
@results_options
def command(
    seed: int,
    plants: int,
    plant: str,
    law: str,
    urdf: str,
    shipped: bool,
    trials: int | None,
    jobs: int,
    show: Show,
) -> None:
    """Record the machine's excitation task, tune, and try the result on the true plant and two other paths.

    One is a path of straight moves, and the other the machine's own task.

    \b
    Example:
      orc bench tune --shipped --seed 100 --plants 10
    """
    from orc_controller.gains import load_gains, save_gains
    from orc_controller.trajectory import load_task
    from orc_description import load_machine
    from orc_tuning.bench.paths import straight_task
    from orc_tuning.bench.results import Outcome, Table

    machine = load_machine(urdf)
    gains, task = load_gains(machine, law), load_task("default", machine).name
    paths = {"": "other.yaml", f"{task}_": task}  # by the prefix of their figures; neither is recorded
    excitation = "excitation" if urdf == "crane" else f"{urdf}_excitation"
    if not shipped:
        factors = {name: SPOILED.get(name.rpartition(".")[2]) for name in gains.flat()}
        gains = gains.with_values(
            {name: gains.flat()[name] * factor for name, factor in factors.items() if factor}
        )
    search, results = f"--jobs {jobs}" + f" --trials {trials}" * (trials is not None), []
    with output.progress("Recording and tuning", plants) as done:
        for each in range(seed, seed + plants):
            with tempfile.TemporaryDirectory() as folder:
                save_gains(Path(folder) / "start.yaml", gains)
                other = (
                    OTHER_PATH
                    if urdf == "crane"
                    else straight_task(machine, each).model_dump_json(exclude_none=True)
                )
                (Path(folder) / "other.yaml").write_text(other)
                run = f"--seed {each} --plant {plant} --urdf {urdf} --law {law}"
                results.append({"seed": each} | _tune_once(run, search, folder, excitation, paths))
            done(len(results))
    keys = [f"{path}rho_{when}" for path in paths for when in ("before", "after")]
    keys += ["valve_travel_max_after", "rang_after", "cpu_seconds"]
    headers = (
        "Plant",
        "rho before, s",
        "After",
        f"{task}: before",
        "After",
        "V/s after",
        "Guard acts",
        "CPU, s",
    )
    rows = [[each[key] for key in ("seed", *keys)] for each in results]
    rows.append(["median", *(statistics.median(each[key] for each in results) for key in keys)])
    show(
        Outcome([Table(f"tuning: {urdf}", headers, rows)]), results[0] if plants == 1 else {"plants": results}
    )


def _tune_once(
    plant: str, search: str, folder: str, excitation: str, paths: dict[str, str]
) -> dict[str, Any]:
    """`plant` and `search` are options of `orc sim` and of `orc tune`."""
    result: dict[str, Any] = {}

    def judge(when: str, files: str) -> None:
        runs = {
            prefix: _orc(f"sim {path} {plant} --no-files {files}", folder) for prefix, path in paths.items()
        }
        for key in ("rho", "vertical_error_rms"):
            result.update({f"{prefix}{key}_{when}": run[key] for prefix, run in runs.items()})
        result[f"valve_travel_max_{when}"] = max(run["valve_travel_max"] for run in runs.values())
        result[f"rang_{when}"] = sum(bool(run["ringing"]) for run in runs.values())

    judge("before", "--gains start.yaml")  # also compiles
    began, cpu_before = time.monotonic(), _cpu_seconds()
    _orc(f"sim {excitation} {plant} --gains start.yaml --out recorded", folder)
    tuning = _orc(f"tune recorded/bag --out tuned {search}", folder)
    cost = {"seconds": time.monotonic() - began, "cpu_seconds": _cpu_seconds() - cpu_before}
    judge("after", "--gains tuned/gains.yaml --overlay tuned/overlay.yaml")
    return result | {"chosen": tuning["after"]["name"], "trials": tuning["trials"], **cost}


def _orc(arguments: str, folder: str) -> dict[str, Any]:
    command = [sys.executable, "-m", "orc_bringup", *arguments.split(), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError(f"orc {arguments} failed: {done.stderr}")
    return json.loads(done.stdout)


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
