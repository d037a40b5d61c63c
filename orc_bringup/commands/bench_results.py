"""How every benchmark shows and keeps its tables, and `orc bench publish`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from orc_bringup.commands import options, output
from orc_description.outputs import claim_folder

if TYPE_CHECKING:
    from orc_tuning.bench.results import Outcome

# Takes the tables, and what --json prints if that is something else.
Show = Callable[["Outcome", Any], None]


def results_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add --out, --force and --json, and pass the one argument `show`."""

    @functools.wraps(function)
    def with_show(out: Path | None, force: bool, as_json: bool, **others: Any) -> None:
        folder = out and claim_folder(out, "orc-bench", ("results.md",), force)
        function(show=functools.partial(show_outcome, folder=folder, as_json=as_json), **others)

    out = click.option("--out", type=options.PATH, help="Also write the tables to results.md in this folder.")
    return out(options.force(options.as_json(with_show)))


def show_outcome(
    outcome: "Outcome", data: Any, folder: Path | None, as_json: bool, plant: str = "site"
) -> None:
    from orc_tuning.bench.results import target_table, to_data, write_outcome

    if folder:
        write_outcome(folder, outcome, plant)
    if as_json:
        output.print_json(to_data(outcome) if data is None else data)
        return
    for table in (*outcome.tables, *[target_table(outcome.targets)] * bool(outcome.targets)):
        output.print_table(table.headers, table.rows, table.title)


@click.command()
@click.argument("results", nargs=-1, required=True, type=options.PATH)
@click.option("--manual", type=options.PATH, default="docs", show_default=True, help="The manual's folder.")
def publish(results: tuple[Path, ...], manual: Path) -> None:
    """Replace the manual's tables and plots with those in the RESULTS folders.

    \b
    Example:
      orc bench --only payload --out results
      orc bench publish results
    """
    from orc_tuning.bench import manual as pages

    for name in pages.publish(results, manual):
        output.say(f"renewed: {name}")
