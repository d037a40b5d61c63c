"""`orc bench loop`."""

import tempfile
from pathlib import Path
from typing import Any

import click

from orc_bringup.commands import options, output
from orc_bringup.commands.bench_results import Show, results_options

_ROWS = (
    *((f"period jitter, {label} [us]", f"jitter_{label}", 1e6) for label in ("median", "p99", "max")),
    *((f"cycle's work, {label} [us]", f"work_{label}", 1e6) for label in ("median", "p99", "max")),
    ("median work [% of the period]", "work_share", 100),
    *((f"work without the plant, {label} [us]", f"own_work_{label}", 1e6) for label in ("median", "p99")),
    ("its median [% of the period]", "own_work_share", 100),
    ("taking a trajectory, over that median", "trajectory_ratio", 1),
    ("taking gains, over that median", "gains_ratio", 1),
    *((f"command age, {label} [ms]", f"command_age_{label}", 1e3) for label in ("median", "p99", "max")),
    ("cycles", "cycles", 1),
    ("overruns", "overruns", 1),
    ("CPU of the cycle [% of a core]", "cpu_cycle", 100),
    ("CPU of all processes [% of a core]", "cpu_total", 100),
)


@click.command()
@click.option(
    "--seconds", type=click.FloatRange(0.1, 20), default=20.0, show_default=True, help="Of each loop."
)
@click.option(
    "--priority", type=click.IntRange(0, 99), default=0, show_default=True, help="Real-time priority."
)
@click.option("--cpu", type=click.IntRange(-1, 4095), default=-1, help="Pin the cycle to this CPU.")
@options.plant
@results_options
def command(seconds: float, priority: int, cpu: int, plant: str, show: Show) -> None:
    """Measure period jitter, overruns and CPU in real time: an empty loop, composed, and split.

    The nodes run five_points with recording on, and in the second half they get new goals and gains.

    \b
    Example:
      orc bench loop --priority 80
    """
    from orc_bringup.launcher import interruptible
    from orc_bringup.loop_benchmark import empty_loop, node_loop
    from orc_description import load_machine
    from orc_tuning.bench.results import Outcome, Table

    period = load_machine().sensors.sample_time
    results: dict[str, dict[str, Any]] = {}
    with interruptible(), tempfile.TemporaryDirectory() as scratch, output.progress("loops", 3) as done:
        results["empty"] = empty_loop(period, seconds, priority, cpu)
        for warning in results["empty"].pop("warnings"):
            output.warn(warning)
        for loop in ("composed", "split"):
            done(len(results))
            results[loop] = node_loop(
                Path(scratch) / loop, seconds, loop=loop, priority=priority, cpu=cpu, plant=plant
            )
    for loop, figures in results.items():
        if figures.get("fault"):
            output.warn(
                f"the {loop} loop was stopped, so its figures are partly of an idle one: {figures['fault']}"
            )
        figures["work_share"] = figures["work_median"] / period
        own = figures.setdefault("own_work_median", figures["work_median"])
        figures.setdefault("own_work_p99", figures["work_p99"])
        figures["own_work_share"] = own / period
        for taken in ("trajectory", "gains"):
            if f"{taken}_work_median" in figures:
                figures[f"{taken}_ratio"] = figures[f"{taken}_work_median"] / own
    rows = [
        [label, *(figures[key] * factor if key in figures else None for figures in results.values())]
        for label, key, factor in _ROWS
    ]
    table = Table(f"The loop at {1 / period:g} Hz, in real time", ["Figure", *results], rows)
    show(Outcome([table]), {"period": period, "priority": priority, "plant": plant, **results})
