"""What an experiment hands back: tables, targets and plots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from orc_description.outputs import write_atomically
from orc_tuning.bench.tool_jobs import Job
from orc_tuning.bench.trial import Trial

Case = TypeVar("Case", Trial, Job)
Figures = dict[str, Any]  # the metrics of one trial


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Target:
    """Met when `value` is at most `limit`."""

    name: str
    value: float
    limit: float

    @property
    def met(self) -> bool:
        return bool(self.value <= self.limit)


@dataclass
class Outcome:
    tables: list[Table] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    plots: dict[str, Callable[..., Any]] = field(
        default_factory=dict
    )  # by file stem; each draws a `kind` of plant


@dataclass(frozen=True)
class Experiment(Generic[Case]):
    """Named groups of trials, each repeated on every plant, and how to sum them up."""

    groups: dict[str, Case]  # the seed of each is replaced
    conclude: Callable[[dict[str, list[Figures]]], Outcome]


def values(group: Iterable[Figures], name: str) -> np.ndarray:
    """One row a plant; a figure of each joint gives one column a joint."""
    return np.array(
        [list(each[name].values()) if isinstance(each[name], dict) else each[name] for each in group]
    )


def median(group: Iterable[Figures], name: str) -> Any:
    return np.median(values(group, name), axis=0)


def worst(group: Iterable[Figures], name: str) -> float:
    return float(values(group, name).max())


def failures(*groups: Iterable[Figures]) -> int:
    return sum(bool(each["fault"]) for group in groups for each in group)


def to_markdown(tables: Iterable[Table]) -> str:
    def cell(value: Any) -> str:
        if value is None or (isinstance(value, float) and np.isnan(value)):
            return ""
        return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value).replace("|", "/")

    def lines(table: Table) -> Iterable[str]:
        yield f"### {table.title}\n"
        is_number = [
            any(isinstance(row[n], int | float) for row in table.rows) for n in range(len(table.headers))
        ]
        for row in (table.headers, ["--:" if each else "---" for each in is_number], *table.rows):
            yield f"| {' | '.join(map(cell, row))} |"

    return "\n".join("\n".join(lines(table)) + "\n" for table in tables)


def target_table(targets: Iterable[Target]) -> Table:
    rows = [(each.name, float(each.value), each.limit, "yes" if each.met else "NO") for each in targets]
    return Table("Targets", ("Target", "Reached", "At most", "Met"), rows)


def to_data(outcome: Outcome) -> dict[str, Any]:
    return {
        "tables": {
            table.title: [dict(zip(table.headers, row, strict=True)) for row in table.rows]
            for table in outcome.tables
        },
        "targets": [asdict(target) | {"met": target.met} for target in outcome.targets],
    }


def write_outcome(folder: Path, outcome: Outcome, kind: str = "site") -> None:
    """results.md, and the plots that it shows."""
    for stem, draw in outcome.plots.items():
        (folder / "plots").mkdir(exist_ok=True)
        draw(kind=kind).savefig(folder / "plots" / f"{stem}.png", dpi=100)
    text = f"# Benchmark results\n\nSimulated on the {kind} plant, except where another source is named.\n\n"
    text += to_markdown([target_table(outcome.targets)] * bool(outcome.targets) + outcome.tables)
    write_atomically(
        folder / "results.md", text + "".join(f"\n![{stem}](plots/{stem}.png)\n" for stem in outcome.plots)
    )
