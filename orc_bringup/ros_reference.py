"""Rewrites the tables of parameters and launch arguments in docs/ros.md from their declarations."""

import sys
from collections.abc import Iterator
from pathlib import Path

from orc_bringup.display.node import DisplaySettings
from orc_bringup.launch_arguments import ARGUMENTS, arguments_of
from orc_bringup.processes import SystemOptions
from orc_bringup.settings import ControllerSettings, HardwareSettings, JoystickSettings, TrajectorySettings
from orc_bringup.settings_reference import table_row
from orc_description.settings import Declaration, Settings, declarations

MARKER = "<!-- Generated from here on: python -m orc_bringup.ros_reference docs/ros.md -->\n"
NODES: dict[str, type[Settings]] = {
    "hardware": HardwareSettings,
    "controller": ControllerSettings,
    "trajectory": TrajectorySettings,
    "joystick": JoystickSettings,
    "display": DisplaySettings,
}


def render() -> str:
    parameters = {node: declarations(model) for node, model in NODES.items()}
    arguments = {name.partition(".")[0]: arguments_of(model) for name, model in ARGUMENTS.items()}
    arguments["orc up"] = declarations(SystemOptions)
    lines = [
        "\n### Parameters\n",
        *_table("Parameter", "Nodes", parameters),
        "\n### Launch arguments\n",
        "`orc up` takes its own as options, with dashes: `--real-time-factor 2`, `--no-trajectory`.\n",
        *_table("Argument", "Of", arguments),
    ]
    return MARKER + "\n".join(lines) + "\n"


def _table(first: str, last: str, groups: dict[str, list[Declaration]]) -> Iterator[str]:
    """A setting that several groups share has one row."""
    owners: dict[str, list[str]] = {}
    for group, items in groups.items():
        for item in items:
            owners.setdefault(table_row(item), []).append(group)
    yield f"| {first} | Default | Unit | Range | Meaning | {last} |\n|---|---|---|---|---|---|"
    for row in sorted(owners):
        yield f"{row} {', '.join(owners[row])} |"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(page.read_text().partition(MARKER)[0] + render())
