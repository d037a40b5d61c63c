"""`orc bench`."""

from pathlib import Path

import click

from orc_bringup.commands import (
    bench_identify,
    bench_loop,
    bench_report,
    bench_results,
    bench_safety,
    bench_tune,
    options,
    output,
)
from orc_description.errors import InputError, unknown_choice
from orc_description.outputs import claim_file, claim_folder, write_atomically


@click.group(invoke_without_command=True)
@click.option("--only", multiple=True, metavar="NAME", help="Run this experiment alone; may be repeated.")
@click.option(
    "--plants", type=click.IntRange(1, 500), default=20, show_default=True, help="How many to draw."
)
@options.plant
@options.jobs
@options.out
@options.force
@options.as_json
@click.pass_context
def command(
    context: click.Context,
    only: tuple[str, ...],
    plants: int,
    plant: str,
    jobs: int,
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Run the accuracy experiments on simulated plants, and write tables and plots.

    They are five_points, base_joint, payload, gains, hold, unseen_paths, ideal, margins, slow_valves,
    other_hardware, guard, ablation, published_ablation, harder, second_machine, mobile, mobile_work,
    wiring, tip_control, walls, quiet_loads, contact, weighing, repeatability, saturation and endurance.

    \b
    Example:
      orc bench --only five_points --plants 4 --out results
    """
    if context.invoked_subcommand:
        return
    import matplotlib  # noqa: F401 (find it missing before the runs, not after)

    from orc_tuning.bench.runner import NAMES, run_experiments, warm_workers

    for name in only:
        if name not in NAMES:
            raise InputError(f"--only: {unknown_choice('experiment', name, NAMES)}")
    if "wiring" in (only or NAMES):
        from orc_hardware.virtual_bus import acquire_privileges

        acquire_privileges()
    folder = claim_folder(out, "orc-bench", ("results.md", "plots"), force)
    with output.progress("benchmarking", 1.0) as done, warm_workers(jobs) as pool:
        outcome = run_experiments(only or NAMES, plants, pool, done, plant)
    bench_results.show_outcome(outcome, None, folder, as_json, plant)
    output.note(f"tables and plots: {folder / 'results.md'}")


@command.command()
@bench_results.results_options
def speed(show: bench_results.Show) -> None:
    """Time the controller beside Pinocchio, and the simulation beside MuJoCo.

    \b
    Example:
      orc bench speed
    """
    from orc_tuning.bench.speed import measure_speed

    show(measure_speed(), None)


@command.command()
@options.law
@click.option(
    "--generations", type=click.IntRange(1, 1000), default=36, show_default=True, help="The budget."
)
@options.plant
@options.jobs
@options.out
@options.force
def recipe(law: str, generations: int, plant: str, jobs: int, out: Path | None, force: bool) -> None:
    """Tune a law's entry of config/gain_recipes.yaml further, by the procedure that made it.

    The recipe of `orc` is its preset `rigid`, and is always tuned on the ideal plant.
    To tune the gains of your own machine, use `orc tune`.

    \b
    Example:
      orc bench recipe --law vdc --out vdc.yaml
    """
    import yaml

    from orc_controller.gains.derived import shipped_recipe, site_recipe
    from orc_tuning.bench.recipe_search import search_recipe
    from orc_tuning.bench.runner import warm_workers
    from orc_tuning.bench.trial import measure

    plant = "ideal" if law == "orc" else plant
    start = (plant == "site" and site_recipe(law)) or shipped_recipe(law)
    path = claim_file(out, f"orc-recipe-{law}", ".yaml", force)
    with output.progress("tuning", generations) as done, warm_workers(jobs) as pool:
        search = search_recipe(law, start, generations, lambda trials: list(pool.map(measure, trials)), plant)
        for generation, found in enumerate(search, 1):
            write_atomically(path, yaml.safe_dump({law: found}, default_flow_style=None, sort_keys=False))
            done(generation)
    output.say(f"recipe: {path}")


command.add_command(bench_results.publish)
command.add_command(bench_safety.faults)
command.add_command(bench_safety.shifts)
command.add_command(bench_loop.command, "loop")
command.add_command(bench_report.command, "report")
command.add_command(bench_identify.command, "identify")
command.add_command(bench_tune.command, "tune")
