"""`orc init`: a first hydraulics file for a URDF."""

import shlex
from pathlib import Path

import click

from orc_bringup.commands import options
from orc_bringup.commands.output import print_json, say
from orc_description.errors import InputError
from orc_description.outputs import claim_file, write_atomically


@click.command("init")
@click.argument("urdf", type=options.PATH)
@click.option("--base", help="The link at which the arm starts. Default: base_link, else the root.")
@click.option(
    "--tool", help="The link at which it ends. Default: a guess from the names and the longest chain."
)
@click.option(
    "--package-path", type=options.PATH, multiple=True, help="A folder in which xacro looks for packages."
)
@options.out
@options.force
@options.as_json
def command(
    urdf: Path,
    base: str | None,
    tool: str | None,
    package_path: tuple[Path, ...],
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write a file that adds hydraulics to a URDF, which stays as it is.

    The file is in a data sheet's terms: bore, rod, stroke, l/min and bar. What the URDF cannot tell is
    estimated, and marked so. Every command takes the file as --urdf.

    \b
    Example:
      orc init digger.urdf --out digger.orc.yaml
      orc sim --urdf digger.orc.yaml
    """
    from orc_description import load_machine
    from orc_description.hydraulics_file import SUFFIXES, count_estimates
    from orc_description.hydraulics_file.drafting import draft

    if out and out.suffix and not out.is_dir() and out.suffix.lower() not in SUFFIXES:
        raise InputError(f"--out: {out} is no name for a hydraulics file; expected one that ends in .yaml")
    path = claim_file(out, urdf.name.partition(".")[0] or "machine", ".orc.yaml", force)
    write_atomically(path, draft(urdf, path.parent, base, tool, package_path))
    try:
        machine = load_machine(path)
    except InputError as error:
        raise InputError(f"{path} is written, but needs mending. {error}") from None
    facts = {"file": path, "joints": machine.joint_names, "base_link": machine.base_link}
    facts |= {"tool_link": machine.tool_link, "estimates": count_estimates(path)}
    if as_json:
        print_json(facts)
        return
    name = shlex.quote(str(path))
    say(
        f"Wrote {path}. Its arm goes from {machine.base_link} to {machine.tool_link}, through "
        f"{', '.join(machine.joint_names)}.\n{facts['estimates']} lines are marked as estimates; "
        f"correct them from your data sheets. Then:\n  orc check {name}\n  orc sim --urdf {name}"
    )
