"""The tutorial and the guides, typed as they are written."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.reader import follow

from orc_bags import read_machine_and_run
from orc_tuning.metrics import metrics

pytestmark = pytest.mark.timeout(600)


def figures(bag):
    return metrics(*read_machine_and_run(bag))


@pytest.mark.skipif(
    not Path(sys.prefix, ".all").exists(), reason="`make demo` would install into this Python"
)
def test_the_tutorial(tmp_path):
    folder = follow("tutorial.md", tmp_path)
    assert figures(folder.parent / "orc-demo/bag")["position_error_max"] < 0.010
    assert figures(folder / "ours/bag")["rho"] < figures(folder / "paper/bag")["rho"]
    assert (folder / "comparison.html").exists()


def test_describing_a_machine(tmp_path):
    assert figures(follow("your-machine.md", tmp_path) / "first/bag")["position_error_max"] < 0.05


def test_commissioning(tmp_path):
    folder = follow("real-machine.md", tmp_path)
    assert figures(folder / "first-run")["position_error_max"] < 0.05
    assert (folder / "estimates.json").exists()


def test_tuning(tmp_path):
    assert figures(follow("tuning.md", tmp_path) / "after/bag")["rho"] < 0.05


def test_working_with_the_tool(tmp_path):
    assert (follow("tool-work.md", tmp_path) / "pressing/report.html").exists()


def test_using_ros(tmp_path):
    follow("using-ros.md", tmp_path)  # the page states what each step must give


@pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 and its launch are not among the ROS wheels")
def test_using_a_system_ros(tmp_path):
    try:
        follow("using-ros.md", tmp_path, system_ros=True)
    finally:
        subprocess.run(["ros2", "daemon", "stop"], check=False)
