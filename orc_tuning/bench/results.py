"""What an experiment hands back: tables, targets and plots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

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
        return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)

    def lines(table: Table) -> Iterable[str]:
        yield f"### {table.title}\n"
        for row in (table.headers, ["---"] * len(table.headers), *table.rows):
            yield f"| {' | '.join(map(cell, row))} |"

    return "\n".join("\n".join(lines(table)) + "\n" for table in tables)


def target_table(targets: Iterable[Target]) -> Table:
    rows = [(each.name, float(each.value), each.limit, "yes" if each.met else "NO") for each in targets]
    return Table("Targets", ("Target", "Reached", "At most", "Met"), rows)
