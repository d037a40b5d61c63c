"""`orc moveit`: the configuration with which MoveIt plans for a machine."""

from pathlib import Path

import click

from orc_bringup.commands import options
from orc_bringup.commands.output import print_json, say, warn
from orc_description.outputs import claim_folder, write_atomically


@click.command("moveit")
@options.urdf
@options.overlay
@click.option("--limits", type=options.PATH, help="Keep to this limits file's ranges and speeds too.")
@click.option("--namespace", default="", help="That of the machine's nodes.")
@options.out
@options.force
@options.as_json
def command(
    urdf: Path | None,
    overlay: Path | None,
    limits: Path | None,
    namespace: str,
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write the SRDF, joint limits, kinematics and controller configuration for MoveIt.

    \b
    Example:
      orc moveit --urdf excavator --out excavator_moveit_config/config
    """
    from orc_bringup.moveit import moveit_files
    from orc_bringup.processes import SystemOptions
    from orc_controller.safety import Walls, load_limits
    from orc_description import load_machine
    from orc_description.settings import parse_settings

    machine, given = load_machine(urdf, overlay), load_limits(limits)
    namespace = parse_settings(SystemOptions, {"namespace": namespace}, "orc moveit").namespace
    files = moveit_files(machine, given.model_copy(update={"walls": Walls()}), namespace)
    folder = claim_folder(out, "orc-moveit", tuple(files), force)
    for name, text in files.items():
        write_atomically(folder / name, text)
    if "<collision" not in machine.urdf:
        warn("the URDF has no collision shapes, so MoveIt will see no collision")
    if given.walls:
        warn("MoveIt does not know the virtual walls; add them to its scene, or its plans may be refused")
    if as_json:
        print_json({"files": [folder / name for name in files]})
    else:
        say(f"Wrote {', '.join(files)} to {folder}")
