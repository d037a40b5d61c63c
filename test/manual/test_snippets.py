import re
from pathlib import Path

import pytest

from orc_controller.trajectory import load_task, plan_task, shipped_tasks
from orc_description import InputError, apply_overlay

DOCS = Path(__file__).parents[2] / "docs"


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[1]


def test_python_examples_run():
    names = {}
    for page in ("machine.md", "tasks.md"):
        exec(example(page, "python"), names)
    assert names["reference"].position[0] == 0.3


def test_overlay_example_fits_the_crane(machine, tmp_path):
    (tmp_path / "fitted.yaml").write_text(example("machine.md", "yaml"))
    assert apply_overlay(machine, tmp_path / "fitted.yaml").joints[1].valve.flow_supply_a == 8e-8


def test_task_example_plans_and_is_refused_as_shown(machine, tmp_path):
    path, text = tmp_path / "my_task.yaml", example("tasks.md", "yaml")
    path.write_text(text)
    assert len(plan_task(machine, load_task(path)).moves) == 4
    path.write_text(text.replace("duration: 4.0", "duration: 1.0"))
    with pytest.raises(InputError) as raised:
        plan_task(machine, load_task(path))
    assert f"error: {raised.value}\n" == example("tasks.md", "text")


def test_every_shipped_task_is_listed():
    page = (DOCS / "tasks.md").read_text("utf-8")
    assert [name for name in shipped_tasks() if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    ("machine_name", "heading", "ours", "baseline"),
    [
        ("Loader crane", "Random paths", "orc", "published"),
        (
            "20 t excavator",
            "Mobile machines",
            "excavator",
            "excavator, conventional, valves known within 4 %",
        ),
        (
            "Timber crane",
            "Mobile machines",
            "timber_crane",
            "timber_crane, conventional, valves known within 4 %",
        ),
    ],
)
def test_the_readme_repeats_the_benchmarks_figures(machine_name, heading, ours, baseline):
    def cells(text, name):
        return re.search(rf"^\| {name} \|(.*)", text, re.MULTILINE)[1].split("|")

    tables = (DOCS / "benchmarks.md").read_text("utf-8").partition(f"# {heading}\n")[2]
    stated = [
        float(cell.split(",")[0]) for cell in cells((DOCS.parent / "README.md").read_text(), machine_name)[:3]
    ]
    measured = [cells(tables, ours)[2], cells(tables, ours)[0], cells(tables, baseline)[0]]
    assert stated == pytest.approx([float(cell) for cell in measured], rel=0.05)
