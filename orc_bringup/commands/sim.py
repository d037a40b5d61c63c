"""`orc sim`: a task on a simulated plant, without ROS."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from orc_bringup.commands import options, output
from orc_bringup.commands.figures import print_metrics, print_ringing
from orc_description.errors import RunError
from orc_description.outputs import claim_folder

BAG, REPORT = "bag", "report.html"


@click.command("sim")
@click.argument("task", default="default")
@options.law
@options.plant
@options.seed
@options.urdf
@options.overlay
@options.gains
@click.option("--limits", type=options.PATH, help="The supervisor's limits. Default: derived from the URDF.")
@click.option("--hard", is_flag=True, help="Give the plant more play in its gears, and 3.5 ms more delay.")
@click.option("--rope", is_flag=True, help="Tie the payload tasks' two weights to the tool in any task.")
@click.option(
    "--floor", is_flag=True, help="Lay a floor 0.1 m under the tool's start, as for the task press."
)
@click.option("--no-files", is_flag=True, help="Only print the figures; write no bag and no report.")
@options.out
@options.force
@options.as_json
def command(out: Path | None, force: bool, as_json: bool, no_files: bool, **given: Any) -> None:
    """Run a task on the simulated crane without ROS, record it and write a report.

    TASK is a task file or the name of a shipped task. The default suits the machine, and is five_points for
    the reference crane. The crane differs from the URDF as --plant and --seed draw it.
    An overlay changes what the controller knows, and not the crane.
    Errors are those at the joints' encoders; the true tool's vibration is printed beside them.

    \b
    Examples:
      orc sim five_points --law vdc --seed 3 --out vdc-run
      orc sim dig_cycle --urdf excavator
      orc sim --plant ideal --gains rigid
      orc sim payload --no-files --json
    """
    from orc_controller import Controller
    from orc_controller.gains import load_gains
    from orc_controller.gains.files import is_of_release_0_1
    from orc_controller.safety import Supervisor, load_limits
    from orc_controller.trajectory import load_task, plan_task
    from orc_description import load_machine
    from orc_hardware.plant import Floor, RopeLoad, plant_for
    from orc_runtime.ringing import ringing_of
    from orc_tuning.metrics import metrics
    from orc_tuning.simulation import simulate

    if no_files and out:
        raise click.UsageError("--out and --no-files exclude each other")
    machine = load_machine(given["urdf"], given["overlay"])
    task = load_task(given["task"], machine)
    gains = load_gains(machine, given["law"], given["gains"])
    unchosen = click.get_current_context().get_parameter_source("plant") is ParameterSource.DEFAULT
    if unchosen and given["law"] == "orc" and is_of_release_0_1(given["gains"]):
        given["plant"] = "ideal"
        output.warn(
            f"{given['gains']}: these gains are of release 0.1, and suit only a rigid machine, so the "
            "plant is the ideal one. Try --plant site before you use them on a machine that bends or has "
            "hoses"
        )
    supervisor = Supervisor(machine, load_limits(given["limits"]))
    trajectory = plan_task(machine, task, limits=supervisor.limits)
    model = plant_for(machine, given["seed"], task.name, hard=given["hard"], plant=given["plant"])
    model = replace(model, rope=RopeLoad()) if given["rope"] else model
    model = replace(model, floor=Floor()) if given["floor"] else model
    folder = None if no_files else claim_folder(out, "orc-sim", (BAG, REPORT), force)

    with output.progress(task.name, trajectory.duration) as done:
        controller = Controller(machine, given["law"], gains)
        run = simulate(
            machine, trajectory, model, controller, supervisor=supervisor, name=task.name, progress=done
        )
    figures = metrics(machine, run)
    files = {"bag": folder and folder / BAG, "report": folder and folder / REPORT}
    if folder:
        from orc_bags import write_run
        from orc_tuning.report import write_report

        write_run(folder / BAG, run, force=force)
        write_report(folder / REPORT, machine, [run])

    if as_json:
        facts = {"task": task.name, **{key: given[key] for key in ("law", "plant", "seed")}}
        facts |= {"samples": len(run.time), "ringing": ringing_of(run)}
        output.print_json(figures | facts | {"errors_from": "true state", "fault": run.fault} | files)
    else:
        print_metrics(figures, machine)
        print_ringing(ringing_of(run))
        if folder:
            output.say(f"bag:    {files['bag']}\nreport: {files['report']}")
    if run.fault:
        raise RunError(f"the machine was stopped after {run.time[-1]:.3f} s: {run.fault}")
