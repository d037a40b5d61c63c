"""`orc check`: check a URDF or a settings file."""

import math
from pathlib import Path
from typing import Any

import click

from orc_bringup.checking import KINDS, check_machine, kind_of
from orc_bringup.commands import options
from orc_bringup.commands.output import print_json, print_table, say, warn
from orc_controller.trajectory import shipped_tasks
from orc_description import Machine, load_machine
from orc_description.loading import shipped_machines

_COLUMNS = {
    "transmission": "transmission",
    "lower": "from",
    "upper": "to",
    "velocity": "speed",
    "stroke": "stroke, m",
    "mass": "link, kg",
}
_ERROR = "expected_error"
_LOOP_COLUMNS = {
    "bandwidth": "bandwidth, Hz",
    "gain_margin": "gain margin",
    "phase_margin": "phase margin, deg",
    "peak_sensitivity": "peak sensitivity",
}


@click.command("check")
@click.argument("file", type=options.PATH, required=False)
@click.option("--kind", type=click.Choice(["urdf", *KINDS]), help="Default: told from the content.")
@options.urdf
@options.overlay
@click.option("--law", help="The law that a gains file is for. Default: the one that it names, or orc.")
@options.as_json
def command(
    file: Path | None,
    kind: str | None,
    urdf: Path | None,
    overlay: Path | None,
    law: str | None,
    as_json: bool,
) -> None:
    """Check a URDF or a settings file. Nothing moves.

    FILE is a URDF, xacro or hydraulics file, a task, gains, safety limits, an overlay, a bus file, a slave's
    description, a joystick file, a recording's map file or saved estimates.
    Settings are checked against the machine
    of --urdf. Without FILE, that machine itself is checked. For a machine or gains, it prints each
    joint's bandwidth and margins, and the accuracy to expect.

    \b
    Examples:
      orc check my_crane.urdf.xacro
      orc check limits.yaml --urdf my_crane.urdf.xacro
    """
    kind = kind or _kind_by_name(file) or kind_of(file or Path())
    if kind == "urdf" or file is None:
        kind, file = "urdf", file or urdf
        checked = check_machine(machine := load_machine(file, overlay), file)
    else:
        checked = KINDS[kind][0](file, machine := load_machine(urdf, overlay), law)
    if as_json:
        print_json({"kind": kind, **vars(checked)})
        return
    if kind == "urdf":
        rows = (
            (name, *(joint[key] for key in _COLUMNS)) for name, joint in checked.content["joints"].items()
        )
        print_table(("joint", *_COLUMNS.values()), rows, "Each joint, in rad or m, and s")
    if "loops" in checked.content:
        _print_loops(checked.content, machine)
    for warning in checked.warnings:
        warn(warning)
    say(f"{file or 'The shipped URDF'} is valid: {checked.summary}.")


def _print_loops(content: dict[str, Any], machine: Machine) -> None:
    rows = []
    for joint in machine.joints:
        loop, (unit, scale) = content["loops"][joint.name], joint.shown_in
        figures = (float(f"{loop[key]:.2g}") for key in _LOOP_COLUMNS)
        rows.append((joint.name, *figures, f"{float(f'{scale * loop[_ERROR]:.2g}'):g} {unit[:3]}"))
    say()
    headers = ("joint", *_LOOP_COLUMNS.values(), "error")
    print_table(headers, rows, "Each loop, by a linear analysis over the assumed ranges of a site")
    if math.isfinite(error := content["expected_tool_error"]):
        say(f"Expect a largest tool error of about {float(f'{1e3 * error:.1g}'):g} mm in moderate moves.")


def _kind_by_name(file: Path | None) -> str | None:
    """Shipped machines and tasks go by their names, unless a file here has the same."""
    if file is None or (str(file) in shipped_machines() and not file.is_file()):
        return "urdf"
    return "task" if str(file) in shipped_tasks() and not file.is_file() else None
