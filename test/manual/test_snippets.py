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
