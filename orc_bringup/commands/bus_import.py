"""`orc bus import`: describe a slave from its maker's ESI file."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from orc_bringup.commands import options
from orc_bringup.commands.output import print_json, print_table, say
from orc_description.errors import InputError, RunError, unknown_choice

if TYPE_CHECKING:
    from orc_hardware.ethercat.esi import EsiDevice


def _numbers(_: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[int]:
    try:
        return [int(text.strip().lower().replace("#x", "0x"), 0) for text in given]
    except ValueError:
        raise InputError(
            f"{option.opts[0]} is {', '.join(given)}; expected a number such as 0x1a02"
        ) from None


@click.command("import")
@click.argument("esi", type=options.PATH)
@click.option("--device", "name", help="Its type, such as EL3152. Needed if the file holds several.")
@click.option(
    "--revision",
    multiple=True,
    callback=_numbers,
    help="As `orc bus scan` shows it. Needed if there are several.",
)
@click.option(
    "--interface", help="Instead, describe each slave on this bus that the file holds, in its revision."
)
@click.option(
    "--pdo", "pdos", multiple=True, callback=_numbers, help="A PDO to use instead of the factory's."
)
@click.option("--list", "only_list", is_flag=True, help="List the file's devices, and write nothing.")
@click.option("--out", type=options.PATH, default="slaves", show_default=True, help="A folder, or one file.")
@options.force
@options.as_json
def command(
    esi: Path,
    name: str | None,
    revision: list[int],
    interface: str | None,
    pdos: list[int],
    only_list: bool,
    out: Path,
    force: bool,
    as_json: bool,
) -> None:
    """Write a slave's description from its maker's ESI file, with its channels and fault flags named.

    \b
    Examples:
      orc bus import "Beckhoff EL31xx.xml" --device EL3152 --revision 0x00120000
      orc bus import "Beckhoff EL31xx.xml" --interface eth1
    """
    from orc_description.outputs import claim_file, write_atomically
    from orc_hardware.ethercat.esi import read_esi
    from orc_hardware.ethercat.importing import import_device

    devices = _named(esi, read_esi(esi), name)
    if only_list:
        _list(devices, as_json)
        return
    chosen = _on_the_bus(esi, devices, interface) if interface else _in_revisions(esi, devices, revision)
    made = [import_device(device, pdos) for device in dict.fromkeys(chosen)]
    if len(made) > 1 and out.suffix and not out.is_dir():
        raise InputError(f"--out is {out}; expected a folder, for {len(made)} descriptions")
    paths = [claim_file(out, Path(each.file_name).stem, ".yaml", force) for each in made]
    for path, each in zip(paths, made, strict=True):
        write_atomically(path, each.text)
        if not as_json:
            say("; ".join([f"Wrote {path}", *each.notes]) + ".")
    if as_json:
        print_json(
            {"descriptions": [{"file": p, "notes": m.notes} for p, m in zip(paths, made, strict=True)]}
        )


def _list(devices: "list[EsiDevice]", as_json: bool) -> None:
    rows = [[each.name, f"0x{each.product_id:08x}", f"0x{each.revision:08x}", each.title] for each in devices]
    headings = ["device", "product", "revision", "title"]
    if as_json:
        print_json({"devices": [dict(zip(headings, row, strict=True)) for row in rows]})
    else:
        print_table(headings, rows)


def _named(esi: Path, devices: "list[EsiDevice]", name: str | None) -> "list[EsiDevice]":
    if not devices:
        raise InputError(f"{esi}: holds no device with a product code")
    named = [each for each in devices if name is None or each.name.casefold() == name.strip().casefold()]
    if not named:
        raise InputError(
            f"{esi}: " + unknown_choice("device", name, dict.fromkeys(each.name for each in devices))
        )
    return named


def _in_revisions(esi: Path, devices: "list[EsiDevice]", revisions: list[int]) -> "list[EsiDevice]":
    from orc_hardware.ethercat.esi import best_match

    if len(names := list(dict.fromkeys(each.name for each in devices))) > 1:
        shown = ", ".join(names[:20]) + (", ... (see --list)" if names[20:] else "")
        raise InputError(f"{esi}: holds several devices; pass --interface, or --device with one of {shown}")
    held = ", ".join(f"0x{each.revision:08x}" for each in devices)
    if not revisions and len(devices) > 1:
        raise InputError(f"{esi}: holds {names[0]} in the revisions {held}; pass --interface, or --revision")
    chosen = []
    for revision in revisions or [devices[0].revision]:
        matches = (best_match(devices, each.vendor_id, each.product_id, revision) for each in devices)
        if not (match := next(filter(None, matches), None)):
            raise InputError(
                f"{esi}: nothing fits the revision 0x{revision:08x} of {names[0]}; it holds {held}"
            )
        chosen.append(match)
    return chosen


def _on_the_bus(esi: Path, devices: "list[EsiDevice]", interface: str) -> "list[EsiDevice]":
    from orc_hardware.ethercat.esi import best_match
    from orc_hardware.ethercat.master import scan_bus

    found = scan_bus(interface)
    matches = [best_match(devices, each.vendor_id, each.product_id, each.revision) for each in found]
    if not any(matches):
        raise RunError(
            f"{esi} describes none of the {len(found)} slaves on {interface}; `orc bus scan` lists them"
        )
    return [match for match in matches if match]
