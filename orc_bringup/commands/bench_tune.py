"""`orc bench tune`."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import click

from orc_bringup.commands import options, output
from orc_description.errors import RunError

# Shorter, quicker and further round than the recorded five_points.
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
@click.option("--shipped", is_flag=True, help="Start from the shipped gains, not from poor ones.")
@click.option("--trials", type=click.IntRange(0), help="Default: that of `orc tune`.")
@options.as_json
def command(seed: int, shipped: bool, trials: int | None, as_json: bool) -> None:
    """Record with poor gains, tune on two cores, and try the result on the true plant and another path.

    \b
    Example:
      orc bench tune --seed 3
    """
    from orc_controller.gains import load_gains, save_gains
    from orc_description import load_machine

    gains = load_gains(load_machine())
    if not shipped:
        factors = {name: SPOILED.get(name.rpartition(".")[2]) for name in gains.flat()}
        gains = gains.with_values(
            {name: gains.flat()[name] * factor for name, factor in factors.items() if factor}
        )
    with tempfile.TemporaryDirectory() as folder, output.progress("Recording and tuning", None):
        save_gains(Path(folder) / "start.yaml", gains)
        (Path(folder) / "other.yaml").write_text(OTHER_PATH)
        judge = f"sim other.yaml --seed {seed} --no-files"
        before = _orc(f"{judge} --gains start.yaml", folder)  # also compiles
        began, cpu_before = time.monotonic(), _cpu_seconds()
        _orc(f"sim five_points --seed {seed} --gains start.yaml --out recorded", folder)
        tuning = _orc(
            "tune recorded/bag --jobs 2 --out tuned" + f" --trials {trials}" * (trials is not None), folder
        )
        cost = {"seconds": time.monotonic() - began, "cpu_seconds": _cpu_seconds() - cpu_before}
        after = _orc(f"{judge} --gains tuned/gains.yaml --overlay tuned/overlay.yaml", folder)
    result = {
        f"{key}_{when}": figures[key]
        for key in ("rho", "valve_travel_max")
        for when, figures in (("before", before), ("after", after))
    }
    result |= {"chosen": tuning["after"]["name"], "trials": tuning["trials"], **cost}
    if as_json:
        output.print_json(result)
    else:
        output.print_table(("", "simulated"), result.items())


def _orc(arguments: str, folder: str) -> dict[str, Any]:
    command = [sys.executable, "-m", "orc_bringup", *arguments.split(), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError(f"orc {arguments} failed: {done.stderr}")
    return json.loads(done.stdout)


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
