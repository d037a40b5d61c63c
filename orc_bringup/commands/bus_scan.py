"""`orc bus scan`."""

from dataclasses import asdict
from pathlib import Path

import click

from orc_bringup.commands import bus_options, options
from orc_bringup.commands.output import print_json, print_table, say
from orc_description.errors import InputError, RunError


@click.command("scan")
@bus_options.interface
@click.option("--bus", "bus_path", type=options.PATH, help="A bus file to compare the slaves with.")
@options.urdf
@click.option(
    "--out", type=options.PATH, help="Draft a bus file here, with these slaves and the URDF's joints."
)
@click.option(
    "--esi", multiple=True, type=options.PATH, help="An ESI file from which --out describes slaves."
)
@options.force
@options.as_json
def command(
    interface: str,
    bus_path: Path | None,
    urdf: Path | None,
    out: Path | None,
    esi: tuple[Path, ...],
    force: bool,
    as_json: bool,
) -> None:
    """List the slaves, and compare them with a bus file or draft one.

    Resets every slave to INIT, which switches its outputs off. Exit status 1 if there is no slave, or if
    the bus differs from the file.

    \b
    Examples:
      orc bus scan --interface eth1 --urdf my.orc.yaml --out my_bus.yaml
      orc bus scan --interface eth1 --urdf my.orc.yaml --bus my_bus.yaml
    """
    from orc_description import load_machine
    from orc_description.outputs import claim_file, write_atomically
    from orc_hardware.ethercat.drafting import OPEN, describe, draft_bus
    from orc_hardware.ethercat.esi import read_esi
    from orc_hardware.ethercat.identity import mismatches
    from orc_hardware.ethercat.layout import load_bus
    from orc_hardware.ethercat.master import scan_bus

    if esi and not out:
        raise InputError("--esi is given; expected --out too, for the bus file to draft")
    machine, devices = load_machine(urdf), [device for path in esi for device in read_esi(path)]
    bus = load_bus(bus_path, machine) if bus_path else None
    draft = claim_file(out, "bus", ".yaml", force) if out else None
    found = scan_bus(interface)
    described = describe(found, (draft or bus_path or Path("bus")).parent, devices)
    rows = [{**asdict(each), "description": d and d.name} for each, d in zip(found, described, strict=True)]
    wrong = mismatches(bus.slaves, found) if bus else []
    if draft and found:
        new = {draft.parent / each.name: each.text for each in described if each and each.text}
        for path in [claim_file(path, "", "", force) for path in new]:
            write_atomically(path, new[path])
        write_atomically(draft, draft_bus(machine, found, described))
    if as_json:
        print_json({"slaves": rows, "mismatches": wrong, "bus_file": draft if found else None})
    elif found:
        print_table(
            ["#", "name", "vendor", "product", "revision", "alias", "serial", "description in slaves/"],
            [
                [
                    each.position,
                    each.name,
                    hex(each.vendor_id),
                    f"0x{each.product_id:08x}",
                    f"0x{each.revision:08x}",
                    each.alias or None,
                    each.serial or None,
                    known and Path(known.name).name,
                ]
                for each, known in zip(found, described, strict=True)
            ],
        )
        if bus and not wrong:
            say(f"All {len(found)} slaves are those of {bus.path}.")
        if draft:
            say(f"Wrote {draft}. Replace each {OPEN} in it, and then run `orc check` on it.")
    if not found:
        raise RunError(
            f"no slave answers on {interface}; check the cable, the power and that the interface is up"
        )
    if wrong:
        raise RunError(f"the bus differs from {bus_path}:\n  " + "\n  ".join(wrong))
