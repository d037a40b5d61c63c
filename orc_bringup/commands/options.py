"""Options that several commands share, so that they are spelled and explained alike."""

from pathlib import Path

import click

from orc_tuning.workers import available_cores

PATH = click.Path(path_type=Path)

urdf = click.option(
    "--urdf",
    type=PATH,
    help="The machine: its URDF, xacro or hydraulics file, or a shipped one's name. "
    "Default: the reference crane.",
)
overlay = click.option("--overlay", type=PATH, help="Fitted machine data from `orc identify`.")
gains = click.option(
    "--gains", type=PATH, help="A gains file, or the preset `rigid`. Default: gains derived from the URDF."
)
law = click.option(
    "--law", default="orc", show_default=True, help="orc, published, vdc, pd, adsc or conventional."
)
seed = click.option(
    "--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True, help="Which plant to draw."
)
plant = click.option(
    "--plant",
    type=click.Choice(["site", "ideal"]),
    default="site",
    show_default=True,
    help="site bends, rocks, and has hoses and worn valves; ideal is rigid.",
)
jobs = click.option(
    "--jobs", type=click.IntRange(1, 1024), default=available_cores, help="Default: one a core."
)
out = click.option("--out", type=PATH, help="Where to write. Default: a new name in this folder.")
force = click.option("--force", is_flag=True, help="Replace files that exist at --out.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
