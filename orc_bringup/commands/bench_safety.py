"""`orc bench faults` and `orc bench shifts`."""

from collections import Counter
from functools import partial

import click

from orc_bringup.commands import options, output
from orc_bringup.commands.bench_results import Show, results_options
from orc_description.errors import InputError, RunError, unknown_choice

_first_seed = click.option(
    "--first-seed", type=click.IntRange(0, 2**30), default=100, show_default=True, help="Of the plants."
)


@click.command()
@click.option("--only", multiple=True, metavar="TEXT", help="Provoke the faults with this in their name.")
@click.option("--plants", type=click.IntRange(1, 500), default=2, show_default=True, help="How many to draw.")
@_first_seed
@click.option("--cold", is_flag=True, help="Without the work on which the supervisor calibrates itself.")
@options.jobs
@results_options
def faults(only: tuple[str, ...], plants: int, first_seed: int, cold: bool, jobs: int, show: Show) -> None:
    """Provoke each fault on each joint of the simulated site crane, and measure where the tool goes.

    \b
    Example:
      orc bench faults --only "swapped hoses"
    """
    from orc_tuning.bench.faults import FAILURES, HEADERS, cases, provoke, summary
    from orc_tuning.bench.results import Outcome, Table
    from orc_tuning.bench.runner import warm_workers

    for text in only:
        if not any(text.lower() in name.lower() for name in FAILURES):
            raise InputError(f"--only: {unknown_choice('fault', text, list(FAILURES))}")
    chosen = [
        case
        for case in cases(range(first_seed, first_seed + plants), practised=not cold)
        if any(text.lower() in case.failure.lower() for text in only or [""])
    ]
    results = {}
    with output.progress("provoking", len(chosen)) as done, warm_workers(jobs) as pool:
        for case, result in zip(chosen, pool.map(provoke, chosen), strict=True):
            results[case] = result
            done(len(results))
    runs = [case._asdict() | result._asdict() for case, result in results.items()]
    show(
        Outcome([Table("The worst joint and plant of each fault", HEADERS, summary(results))]), {"runs": runs}
    )


@click.command()
@click.option("--hours", type=click.FloatRange(0.001, 1000), default=10.0, show_default=True, help="In all.")
@click.option(
    "--plants", type=click.IntRange(1, 500), default=20, show_default=True, help="How many to draw."
)
@_first_seed
@options.urdf
@options.jobs
@results_options
def shifts(hours: float, plants: int, first_seed: int, urdf: str | None, jobs: int, show: Show) -> None:
    """Give sound site plants hours of mixed work, and fail if the supervisor stops one.

    \b
    Example:
      orc bench shifts --hours 0.2 --plants 4
    """
    from orc_description import load_machine
    from orc_tuning.bench.mixed_work import shift
    from orc_tuning.bench.results import Outcome, Table
    from orc_tuning.bench.runner import warm_workers

    one_shift = partial(shift, load_machine(urdf), duration=3600 * hours / plants)
    seeds, total, stops = range(first_seed, first_seed + plants), Counter[str](), {}
    with warm_workers(jobs) as pool:
        for seed, (seconds, reason) in zip(seeds, pool.map(one_shift, seeds), strict=True):
            output.note(f"plant {seed}: {seconds.total()} s, {reason or 'no stop'}")
            total += seconds
            if reason:
                stops[seed] = reason
    rows = [(job, seconds / 3600) for job, seconds in (*total.most_common(), ("all", total.total()))]
    table = Table("Mixed work", ("Job", "Simulated hours"), rows)
    show(Outcome([table]), {"seconds": dict(total), "stops": stops})
    if stops:
        raise RunError(f"the supervisor stopped {len(stops)} of {plants} plants")
