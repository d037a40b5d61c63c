import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from orc_bringup.cli import main
from orc_controller.gains import derive_gains
from orc_controller.gains.derived import shipped_recipe
from orc_tuning.bench import endurance, recipe_search, runner
from orc_tuning.bench.results import to_markdown
from orc_tuning.bench.site_experiments import GUARD
from orc_tuning.bench.trial import FIRST_PLANT, Trial, measure


def orc(*arguments):
    return CliRunner().invoke(main, ["bench", *map(str, arguments)])


def test_it_writes_tables_and_plots_beside_the_papers_figures(tmp_path, monkeypatch):
    one_move = Trial(0, moves=1).trajectory()
    monkeypatch.setattr(Trial, "trajectory", lambda _: one_move)
    result = orc("--only", "five_points", "--plants", 1, "--jobs", 1, "--out", tmp_path, "--json")
    assert result.exit_code == 0, result.output
    rows = {row["Law"]: row for row in json.loads(result.stdout)["tables"]["five_points: tool errors"]}
    assert rows["orc"]["rho, s"] == pytest.approx(measure(Trial(FIRST_PLANT, "five_points"))["rho"])
    assert rows["paper's ORC"]["rho, s"] == 0.015
    assert "plots/five_points_estimates.png" in (tmp_path / "results.md").read_text()
    assert (tmp_path / "plots/five_points_estimates.png").read_bytes().startswith(b"\x89PNG")
    assert orc("--only", "five_points", "--out", tmp_path).exit_code == 2


def test_an_unknown_experiment_is_refused_before_anything_is_written(tmp_path):
    result = orc("--only", "paylod", "--out", tmp_path / "results")
    assert result.exit_code == 2
    assert "did you mean 'payload'" in result.stderr
    assert not (tmp_path / "results").exists()


def test_the_help_names_every_experiment():
    text = orc("--help").output
    assert [name for name in runner.NAMES if name not in text] == []


def test_a_lost_run_misses_its_target_in_every_experiment_that_counts_them():
    figures = measure(Trial(0, "saturating", forces=True))
    for name in ("gains", "margins", "harder", "saturation"):
        experiment = runner.EXPERIMENTS[name]
        for fault in (None, "unstable"):
            outcome = experiment.conclude(
                {label: [figures | {"fault": fault}] for label in experiment.groups}
            )
            assert outcome.targets[0].met == (fault is None)
            assert to_markdown(outcome.tables).startswith("###")


def test_mixed_work_keeps_the_estimates_bounded(monkeypatch):
    monkeypatch.setattr(endurance, "PROBES", 2)
    outcome = endurance.endure(duration=100.0)
    _, rho, _, exponent_error, deadzone_error, _ = outcome.tables[0].rows[-1]
    assert outcome.targets[0].value == outcome.targets[1].value == 0
    assert rho < 0.02 and exponent_error < 0.1 and deadzone_error < 0.1


@pytest.mark.slow
def test_the_recipe_search_improves_a_poor_recipe(machine, monkeypatch):
    monkeypatch.setattr(recipe_search, "_scenarios", lambda law, _: [Trial(1000, moves=1, law=law)])
    poor = {"joints": shipped_recipe("pd")["joints"] | {"proportional": [0.03] * 4}}
    *_, found = recipe_search.search_recipe("pd", poor, 3, lambda trials: list(map(measure, trials)))
    before, after = (derive_gains(machine, "pd", each).joints["lift"].proportional for each in (poor, found))
    assert after > 1.3 * before


@pytest.mark.slow
def test_every_reported_plant_has_a_path_for_the_guards_experiment():
    trial = next(iter(GUARD.groups.values()))
    assert all(replace(trial, seed=seed).trajectory().duration < 20 for seed in range(100, 120))


def test_results_replace_their_tables_and_plots_in_the_manual(tmp_path):
    for name, rows in (("first", "| a | 1 |\n"), ("second", "| b | 2 |\n")):
        (tmp_path / name / "plots").mkdir(parents=True)
        (tmp_path / name / "results.md").write_text(f"### Targets\n\n| x | y |\n| --- | --- |\n{rows}")
        (tmp_path / name / f"plots/{name}.png").write_bytes(b"new")
    (tmp_path / "docs/images").mkdir(parents=True)
    (tmp_path / "docs/images/first.png").write_bytes(b"old")
    page, other = tmp_path / "docs/page.md", "\nText.\n\n<!-- orc bench: other -->\n| kept |\n"
    page.write_text(f"<!-- orc bench: Targets -->\n| old |\n| --- |\n{other}")
    result = orc("publish", tmp_path / "first", tmp_path / "second", "--manual", tmp_path / "docs")
    assert result.exit_code == 0, result.output
    table = "| x | y |\n| --- | --- |\n| a | 1 |\n| b | 2 |\n"
    assert page.read_text() == f"<!-- orc bench: Targets -->\n{table}{other}"
    assert [path.read_bytes() for path in (tmp_path / "docs/images").iterdir()] == [b"new"]
