"""`orc bus virtual`."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from orc_bringup.commands import bus_options, options
from orc_bringup.commands.output import note, say
from orc_description.errors import InputError, RunError


@click.command("virtual", context_settings={"allow_interspersed_args": False})
@click.argument("program", nargs=-1, type=click.UNPROCESSED, metavar="[-- COMMAND...]")
@bus_options.bus_file
@options.urdf
@options.overlay
@options.plant
@options.seed
@click.option("--task", help="Start at this task's first pose. Default: five_points; mid-range with --urdf.")
@click.option(
    "--fault", "faults", multiple=True, help="Such as swapped_hoses:lift; see `orc bus fault --list`."
)
def command(
    program: tuple[str, ...],
    bus_path: Path | None,
    urdf: Path | None,
    overlay: Path | None,
    plant: str,
    seed: int,
    task: str | None,
    faults: tuple[str, ...],
) -> None:
    """Start emulated terminals on a private network, with the simulated crane behind them.

    Prints the interface to give a master, and runs until Ctrl-C. With a COMMAND, runs that instead, with
    the interface in ORC_INTERFACE and in place of {interface}, and ends with its exit status.

    \b
    Examples:
      orc bus virtual -- orc bus monitor
      orc bus virtual --fault swapped_hoses:lift -- bash
      orc bus virtual -- ros2 launch orc_control robot.launch.py interface:={interface}
    """
    from orc_controller.trajectory import load_task, plan_task
    from orc_description import load_machine
    from orc_hardware.ethercat import load_bus
    from orc_hardware.plant import plant_for
    from orc_hardware.virtual_bus import VirtualBus, acquire_privileges, parse_fault

    acquire_privileges()
    machine = load_machine(urdf, overlay)
    bus, parsed = load_bus(bus_path, machine, virtual=True), [parse_fault(text) for text in faults]
    if task is None and urdf is not None:
        start = machine.pose_at(0.5)
    else:
        start = plan_task(machine, load_task(task or "default", machine)).sample(0.0).position
    with VirtualBus(machine, bus, plant_for(machine, seed, plant=plant), start, parsed) as virtual:
        if program:
            sys.exit(_run(program, virtual.interface))
        note("The virtual bus is running; Ctrl-C ends it. Its interface is:")
        say(virtual.interface)
        with suppress(KeyboardInterrupt):
            while virtual.running:
                time.sleep(0.5)
            raise RunError("the virtual bus has ended")


def _run(program: tuple[str, ...], interface: str) -> int:
    arguments = [argument.replace("{interface}", interface) for argument in program]
    try:
        child = subprocess.Popen(arguments, env={**os.environ, "ORC_INTERFACE": interface})
    except OSError as error:
        raise InputError(f"{program[0]}: cannot be run: {error.strerror}") from None
    # The terminals stay until the command has shut its master down. Ctrl-C reaches it by itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: child.send_signal(received))
    status = child.wait()
    return status if status >= 0 else 128 - status
