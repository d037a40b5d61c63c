"""`orc plan`: check a task against the machine's limits."""

import csv
import io
from pathlib import Path

import click
import numpy as np

from orc_bringup.commands import options
from orc_bringup.commands.output import note, print_json, print_table, say
from orc_controller.safety import load_limits
from orc_controller.trajectory import Trajectory, load_task, plan_task, within_limits
from orc_controller.trajectory.summary import MoveSummary, summarise
from orc_description import load_machine
from orc_description.outputs import claim_file, write_atomically


@click.command("plan")
@click.argument("task")
@options.urdf
@options.overlay
@click.option("--limits", type=options.PATH, help="Keep to this limits file's ranges and speeds too.")
@click.option("--out", type=options.PATH, help="Also write the trajectory's points to this CSV file.")
@options.force
@options.as_json
def command(
    task: str,
    urdf: Path | None,
    overlay: Path | None,
    limits: Path | None,
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Check a task against the machine's limits. Nothing moves.

    TASK is a task file or the name of a shipped task. A refusal names the set-point, the joint and
    the limit, and a duration that would work if there is one.

    \b
    Examples:
      orc plan five_points
      orc plan my_task.yaml --urdf my_crane.urdf.xacro --json
    """
    machine, bounds = load_machine(urdf, overlay), load_limits(limits)
    loaded = load_task(task, machine)
    trajectory = plan_task(machine, loaded, limits=bounds)
    moves = summarise(within_limits(machine, bounds), trajectory)
    peak = max(move.peak_tool_speed for move in moves)
    if out is not None:
        path = claim_file(out, "trajectory", ".csv", force)
        write_atomically(path, _as_csv(trajectory))
        note(f"Wrote {path}")
    if as_json:
        figures = {"duration": trajectory.duration, "peak_tool_speed": peak, "setpoints": moves}
        print_json({"task": loaded.name, "machine": machine.name, **figures})
        return
    headers = ("set-point", "tool at, m", "start, s", "move, s", "peak, m/s", "nearest limit")
    print_table(headers, map(_row, moves))
    say(
        f"{loaded.name} is within the limits of {machine.name}: {trajectory.duration:g} s, "
        f"up to {peak:.2f} m/s."
    )


def _row(move: MoveSummary) -> tuple[object, ...]:
    share, joint, limit = move.nearest_limit
    where = " ".join(f"{round(value, 2) + 0.0:5.2f}" for value in move.tool_position)
    nearest = f"{joint} {limit.replace('_', ' ')} {share:.0%}"
    return move.setpoint, where, move.start, move.duration, f"{move.peak_tool_speed:.2f}", nearest


def _as_csv(trajectory: Trajectory) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # The quantity comes first, so that no joint name can start a spreadsheet formula.
    quantities = ("position", "velocity", "acceleration")
    writer.writerow(
        ["time", *(f"{quantity}/{name}" for quantity in quantities for name in trajectory.joint_names)]
    )
    writer.writerows(
        np.column_stack([trajectory.times, trajectory.states.reshape(len(trajectory.times), -1)]).tolist()
    )
    return text.getvalue()
