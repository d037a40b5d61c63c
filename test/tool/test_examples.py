"""Each file of examples/ runs as it is, and shows what it says."""

import re
import runpy
from pathlib import Path

import pytest

from orc_bags import read_machine_and_run
from orc_tuning.replay import replay_samples

EXAMPLES = Path(__file__).parents[2] / "examples"
CHECKS = {
    "tip_control": lambda numbers: 0 > numbers[2] > -0.3 and numbers[-1] > 0.5,
    "virtual_walls": lambda numbers: numbers[-2] > 0.6 and 1.2 < numbers[-1] < 2.2,
    "quiet_load": lambda numbers: numbers[3] < 0.5 * numbers[1],
    "contact": lambda numbers: numbers == pytest.approx([2500] * 6, abs=300),
    "weighing": lambda numbers: abs(numbers[0] - 100) < 2 * numbers[1] < 12,
}


def test_no_example_is_left_out():
    in_the_guides = {"ros_goal", "digger"}  # test/manual runs these
    assert {path.stem for path in EXAMPLES.glob("*.*")} == {*CHECKS, *in_the_guides}


@pytest.mark.parametrize("name", CHECKS)
def test_example(name, capsys, monkeypatch, tmp_path):
    path = EXAMPLES / f"{name}.py"
    monkeypatch.setattr("sys.argv", [str(path), str(tmp_path / "bag")])
    runpy.run_path(path)
    printed = capsys.readouterr().out
    assert CHECKS[path.stem]([float(each) for each in re.findall(r"-?\d+\.?\d*", printed)]), printed
    if path.stem == "tip_control":
        assert replay_samples(*read_machine_and_run(tmp_path / "bag")).exact
