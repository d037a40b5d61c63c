"""`orc demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from orc_bringup.commands import options, output
from orc_bringup.commands.figures import print_metrics, print_ringing
from orc_description.errors import RunError
from orc_description.outputs import claim_folder

if TYPE_CHECKING:
    from orc_bringup.processes import SystemOptions

BAG, REPORT, LOG = "bag", "report.html", "log"
TIMEOUT = 30.0  # s; the simulation waits for a node that a busy computer holds up


@click.command()
@click.option(
    "--task", default="default", help="A shipped task or a task file. Default: one that suits the machine."
)
@click.option(
    "--hardware",
    type=click.Choice(["plant", "virtual-ethercat"]),
    default="plant",
    show_default=True,
    help="Reach the simulated crane directly, or through the EtherCAT master and emulated terminals.",
)
@click.option(
    "--loop",
    type=click.Choice(["split", "composed"]),
    default="split",
    show_default=True,
    help="Close the loop over topics, or in one thread.",
)
@options.urdf
@options.overlay
@options.gains
@options.law
@options.plant
@options.seed
@options.out
@options.force
@options.as_json
def command(out: Path | None, force: bool, as_json: bool, **given: Any) -> None:
    """Run the simulated crane through the ROS nodes, record it and write a report.

    The nodes are separate processes in a DDS domain of their own, on this computer only. The crane differs
    from the controller's model as --plant and --seed draw it.

    \b
    Examples:
      orc demo --out my-first-run
      orc demo --urdf timber_crane
    """
    from orc_bringup.launcher import interruptible
    from orc_bringup.processes import SystemOptions
    from orc_controller.gains import load_gains
    from orc_controller.safety import SafetyLimits
    from orc_controller.trajectory import load_task, plan_task
    from orc_description import load_machine
    from orc_description.settings import parse_settings

    if given["hardware"] == "virtual-ethercat":
        from orc_hardware.virtual_bus import acquire_privileges

        acquire_privileges()
    machine = load_machine(given["urdf"], given["overlay"])
    load_gains(machine, given["law"], given["gains"])
    task = load_task(given["task"], machine)
    duration = plan_task(machine, task, limits=SafetyLimits()).duration
    folder = _claim(out, force)
    chosen = {name: str(value) for name, value in given.items() if value is not None}
    fixed = {"record": str(folder / BAG), "black_box": str(folder), "timeout": TIMEOUT, "arm_on_start": False}
    system = parse_settings(
        SystemOptions, chosen | fixed | {"real_time_factor": 0, "run_until": 0}, "orc demo"
    )
    try:
        with interruptible():
            _run(system, folder, task.name, duration, machine.sensors.sample_time)
    except KeyboardInterrupt:
        raise RunError(f"interrupted; what was recorded is in {folder / BAG}") from None
    _conclude(machine, system, folder, task.name, as_json)


def _claim(out: Path | None, force: bool) -> Path:
    from orc_bags.data_files import is_ours

    folder = claim_folder(out, "orc-demo", (BAG, REPORT, LOG), force)
    for old in (*(each for each in folder.glob(f"{BAG}/*") if is_ours(each.name)), folder / REPORT):
        if old.is_file():
            old.unlink()
    return folder


def _run(system: "SystemOptions", folder: Path, name: str, duration: float, sample_time: float) -> None:
    from orc_bringup.cores import children_of, share_one_core
    from orc_bringup.private_system import private_system

    with private_system(system, folder / LOG) as (launcher, client):
        pids = ", ".join(f"{process} (pid {pid})" for process, pid in launcher.pids.items())
        output.note(f"starting {pids}; the first start compiles for a minute or two")
        with output.progress("starting", None):
            client.arm()
            goal = client.call("run_task")
            status = client.wait_for_goal(goal, "accepted")
        if status.state != "accepted":
            raise RunError(f"{name} was {status.state}: {status.reason}")

        if system.loop == "split":
            cycle, nodes = int(client.machine["cycle_pid"]), launcher.pids
            share_one_core([nodes["hardware"], nodes["controller"], cycle, *children_of(cycle)])
        # The plant's clock has stood at 0 so far, and now runs for exactly the cycles of `orc sim`.
        end = (round(duration / sample_time) + 1) * sample_time
        client.set_parameters("hardware", {"run_until": end})
        with output.progress(name, duration) as done:

            def finished() -> bool:
                done(float(client.controller["progress"]))
                if client.machine["state"] != "armed":
                    return True
                if system.hardware == "plant":
                    return float(client.controller["time"]) > end - sample_time / 2
                return client.goals[-1].state != "accepted"

            client.wait_until(finished, f"the end of {name}", 100 * duration + 60)
        client.call("disarm")


def _conclude(machine: Any, system: "SystemOptions", folder: Path, name: str, as_json: bool) -> None:
    from orc_bags import read_run
    from orc_runtime.ringing import ringing_of
    from orc_tuning.metrics import metrics
    from orc_tuning.report import write_report

    run = read_run(folder / BAG)
    run.name = name
    figures = metrics(machine, run)
    write_report(folder / REPORT, machine, [run])
    facts = {
        "task": name,
        **{key: getattr(system, key) for key in ("law", "plant", "seed", "hardware", "loop")},
        "samples": len(run.time),
        "errors_from": "encoders" if run.true_position is None else "true state",
        "ringing": ringing_of(run),
        "fault": run.fault,
        "bag": folder / BAG,
        "report": folder / REPORT,
    }
    for note in run.notes:
        output.warn(note)
    if as_json:
        output.print_json(figures | facts)
    else:
        print_metrics(figures, machine)
        print_ringing(ringing_of(run))
        output.say(f"bag:    {folder / BAG}\nreport: {folder / REPORT}")
    if run.fault:
        raise RunError(f"the machine was stopped: {run.fault}")
