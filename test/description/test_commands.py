import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from orc_bringup.cli import main
from orc_bringup.commands import output
from orc_controller.estimates import save_estimates
from orc_controller.gains import load_gains, save_gains
from orc_description.resources import data_path


@pytest.fixture
def orc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_plan_gives_the_figures_and_keeps_existing_files(orc, tmp_path):
    plan = json.loads(orc("plan", "five_points", "--json", "--out", "p.csv").stdout)
    assert (plan["duration"], round(plan["peak_tool_speed"], 2)) == (26, 0.61)
    assert plan["setpoints"][1]["tool_position"] == pytest.approx([4.6, 0.5, 1.6])
    last = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))[-1]
    assert float(last["position/lift"]) == plan["setpoints"][-1]["joints"]["lift"]
    again = orc("plan", "hold", "--out", "p.csv")
    assert again.exit_code == 2 and "--force" in again.stderr


@pytest.mark.parametrize(
    ("limit", "refusal"),
    [("upper: 0.2", "upper limit of 0.2 rad"), ("max_speed: 0.3", "speed limit of 0.2 rad/s")],
)
def test_plan_keeps_to_a_limits_file(orc, tmp_path, limit, refusal):
    (tmp_path / "site.yaml").write_text(f"joints:\n  base:\n    {limit}")
    result = orc("plan", "base_joint", "--limits", "site.yaml")
    assert result.exit_code == 2 and refusal in result.stderr


def test_names_stay_text(orc, tmp_path):
    (tmp_path / "t.yaml").write_text('name: "[/red]:x:\\e[2J"\nsetpoints: [{joints: {base: 0}}]')
    assert "[/red]:x:?[2J is within the limits" in orc("plan", "t.yaml").stdout


def test_json_has_null_for_what_is_no_number(capsys):
    output.print_json({"a": np.array([1.0, np.nan]), "b": np.float32("inf"), "c": (np.int64(2),)})
    assert json.loads(capsys.readouterr().out) == {"a": [1.0, None], "b": None, "c": [2]}


def test_check_tells_the_kind_from_the_content(orc, machine, tmp_path):
    save_gains(tmp_path / "saved", load_gains(machine, "pd"), "pd")
    save_estimates(tmp_path / "learnt", machine, {"bias": np.zeros(3)})
    files = {"saved": "gains", "learnt": "estimates", "hold": "task", "long_reach": "urdf"}
    shipped = {"limits": "limits", "bus/reference_crane": "bus", "bus/slaves/beckhoff_el1008": "slave"}
    files |= {data_path(f"config/{name}.yaml"): kind for name, kind in shipped.items()}
    for kind, text in {
        "gains": "joints.lift.position_gain: 5",
        "limits": "joints: {lift: {upper: 1}}",
        "overlay": "Joints: {lift: {Backlash: 0.1}}",
        "map": "units: {pressure: bar}",
        "urdf": machine.urdf,
    }.items():
        (tmp_path / f"file{len(files)}").write_text(text, "utf-16")
        files[f"file{len(files)}"] = kind
    for file, kind in files.items():
        result = orc("check", file, "--json")
        assert result.exit_code == 0, result.stderr
        assert json.loads(result.stdout)["kind"] == kind


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setpionts: []", "did you mean 'setpoints'"),
        (
            "setpoints: [{position: [9, 0, 1], rpy_deg: [0, 0, 0]}]",
            "set-point 1: the pose at [9, 0, 1] m is out of reach",
        ),
        ("tool_mas: 3", "did you mean 'tool_mass'"),
        ("joints: {lift: {upper: 2}}", "lift"),
        ("version: 1", "--kind"),
        ("", "is empty"),
        ("law: ocr", "did you mean 'orc'"),
    ],
)
def test_check_refuses_with_status_2(orc, tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    result = orc("check", "mine.yaml")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: mine") and message in result.stderr


def test_check_warns_of_what_is_legal_but_suspect(orc, tmp_path):
    (tmp_path / "heavy.yaml").write_text("tool_mass: 900")
    assert "lift is too weak" in orc("check", "--overlay", "heavy.yaml").stderr
    assert orc("check").stderr == ""


def test_check_prints_the_margins_and_warns_of_thin_ones(orc, tmp_path):
    content = json.loads(orc("check", "--json").stdout)["content"]
    assert min(loop["gain_margin"] for loop in content["loops"].values()) > 1.5
    assert f"about {round(1e3 * content['expected_tool_error'])} mm" in orc("check").stdout
    (tmp_path / "high.yaml").write_text("scale: 3")
    (tmp_path / "stiff.yaml").write_text("preset: rigid")
    assert "lift has a gain margin of only 0." in orc("check", "high.yaml").stderr
    assert "rings on a machine that bends" in orc("check", "stiff.yaml").stderr


@pytest.mark.parametrize(("options", "plant"), [((), "ideal"), (("--plant", "site"), "site")])
def test_gains_of_the_first_release_are_simulated_on_its_plant(orc, tmp_path, options, plant):
    (tmp_path / "old.yaml").write_text("version: 1\njoints: {lift: {position_gain: 20}}")
    (tmp_path / "nod.yaml").write_text("hold: 0.1\nsetpoints: [{position: [4, 0, 1], rpy_deg: [0, 45, 0]}]")
    result = orc("sim", "nod.yaml", "--gains", "old.yaml", "--no-files", "--json", *options)
    assert json.loads(result.stdout)["plant"] == plant
    assert ("--plant site" in result.stderr) == (plant == "ideal")
