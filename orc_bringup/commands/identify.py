"""`orc identify`: fit the machine's data to a recording."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orc_bringup.commands import options, output, recording
from orc_description.errors import InputError, RunError
from orc_description.outputs import claim_file

if TYPE_CHECKING:
    from orc_bags import ReadOptions
    from orc_tuning.identification import Identification

# Each table's title, and for each column its header, quantity, factor and decimals.
_TABLES: dict[str, list[tuple[str, str, float, int]]] = {
    "Deadzone and backlash, V": [
        ("deadzone +", "deadzone_positive", 1, 3),
        ("deadzone -", "deadzone_negative", 1, 3),
        ("backlash", "backlash", 1, 3),
    ],
    "Flow coefficients, 1e-9 m^3/(s V sqrt(Pa))": [
        ("supply to a", "flow_supply_a", 1e9, 2),
        ("a to return", "flow_a_return", 1e9, 2),
        ("supply to b", "flow_supply_b", 1e9, 2),
        ("b to return", "flow_b_return", 1e9, 2),
    ],
    "Spools": [
        ("flow exponent", "flow_exponent", 1, 3),
        ("leakage in neutral, %", "neutral_leakage", 100, 2),
        ("frequency, Hz", "spool_frequency", 1, 1),
    ],
    "Counterbalance valves, bar": [
        ("setting on a", "holding_setting_a", 1e-5, 0),
        ("setting on b", "holding_setting_b", 1e-5, 0),
    ],
    "Seals": [
        ("Coulomb, kN", "coulomb", 1e-3, 2),
        ("of the load, %", "load_friction", 100, 1),
        ("viscous, kN s/m", "viscous", 1e-3, 1),
        ("leakage, ml/(s MPa)", "leakage", 1e12, 2),
    ],
}
_OF_MACHINE = [
    ("bulk modulus, MPa", "bulk_modulus", 1e-6, 0),
    ("delay, ms", "command_delay", 1e3, 1),
    ("tool mass, kg", "tool_mass", 1, 1),
]


@click.command("identify")
@click.argument("bag", type=options.PATH)
@recording.urdf
@options.overlay
@recording.reading_options
@recording.window_options
@click.option(
    "--joint",
    "joints",
    multiple=True,
    help="Fit this joint alone; the others need not be logged. May be repeated.",
)
@click.option("--out", type=options.PATH, help="The overlay to write. Default: a new name in this folder.")
@click.option("--plot", type=options.PATH, help="Also plot the fit on the held-back part to this HTML file.")
@options.force
@options.as_json
def command(
    bag: Path,
    urdf: Path | None,
    overlay: Path | None,
    reading: "ReadOptions",
    start: float | None,
    end: float | None,
    joints: tuple[str, ...],
    out: Path | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Fit valves, friction, oil, delay and tool mass to a recording, and find its resonances.

    BAG is a rosbag2, or a CSV, TwinCAT Scope, MAT, TDMS or MDF log, with
    angles, pressures and valve voltages. Every command and launch file
    takes the overlay that this writes. What the recording does not determine is named, and stays as it was.
    If the model does not explain a joint, the overlay leaves it out and the exit status is 1.

    \b
    Example:
      orc sim excitation --seed 4 --out run
      orc identify run/bag --out crane.yaml --plot fit.html
      orc sim five_points --seed 4 --overlay crane.yaml
    """
    from orc_description import save_overlay
    from orc_tuning.identification import identify
    from orc_tuning.identification.page import write_fit_page
    from orc_tuning.motion import between

    machine, run = recording.open_recording(bag, reading, urdf, overlay, joints=joints)
    path, page = claim_file(out, "overlay", ".yaml", force), plot and claim_file(plot, "fit", ".html", force)
    if page and page.resolve() == path.resolve():
        raise InputError(f"--out and --plot both name {path}")
    with output.progress("fitting", 1.0) as done:
        fit = identify(machine, between(run, start, end), done, joints)
    for note in fit.notes:
        output.note(f"note: {bag}: {note}")
    if fit.uncertainties:
        save_overlay(path, fit.overlay, _comment(bag, fit))
    if page:
        write_fit_page(page, fit)

    if as_json:
        output.print_json(fit.as_dict() | {"overlay": path if fit.uncertainties else None, "plot": page})
    elif fit.uncertainties:
        _print_fit(fit)
        output.say(f"overlay: {path}" + (f"\nplot:    {page}" if page else ""))
    if fit.left_out:
        written = f"{path} holds only the other joints" if fit.uncertainties else "no overlay was written"
        raise RunError(f"the model does not explain {', '.join(fit.left_out)} in {bag}, so {written}")
    if not fit.uncertainties:
        raise RunError(f"{bag} determines nothing, so no overlay was written; record the task `excitation`")


def _comment(bag: Path, fit: "Identification") -> str:
    lines = [f"Fitted by `orc identify` to {output.printable(bag)!a}.", *fit.notes]
    return "\n".join([*lines, *(f"Not determined: {name}" for name in fit.undetermined)])


def _print_fit(fit: "Identification") -> None:
    def cell(name: str, factor: float, decimals: int) -> str | None:
        if name not in fit.uncertainties:
            return None
        deviation = max(factor * fit.uncertainties[name], 10**-decimals)
        return f"{factor * fit.values[name]:.{decimals}f} +- {deviation:.{decimals}f}"

    for title, columns in _TABLES.items():
        if not any(name.endswith(column[1]) for name in fit.unknowns for column in columns):
            continue
        rows = [
            (joint, *(cell(f"{joint}/{column[1]}", *column[2:]) for column in columns))
            for joint in fit.held_back["flow"]
        ]
        output.print_table(["joint", *(column[0] for column in columns)], rows, title)
        output.say()
    output.print_table([column[0] for column in _OF_MACHINE], [[cell(*column[1:]) for column in _OF_MACHINE]])
    output.say()
    _print_resonances(fit)

    def rms(kind: str, joint: str, factor: float, decimals: int) -> list[str]:
        figures = (
            fit.held_back[kind][joint].rms().values() if joint in fit.held_back[kind] else [math.nan] * 3
        )
        return [f"{factor * figure:.{decimals}f}".replace("nan", "-") for figure in figures]

    errors = [
        (joint, *rms("flow", joint, 6e4, 3), *rms("force", joint, 1, 0)) for joint in fit.held_back["flow"]
    ]
    headers = ("joint", "flow, l/min", "error before", "after", "force, N", "error before", "after")
    output.print_table(headers, errors, "RMS on the held-back quarter of the recording")
    output.say("\n+- is one standard deviation.")
    if undetermined := [n for n in fit.undetermined if n.rpartition("/")[0] in ("", *fit.held_back["flow"])]:
        output.say(f"Not determined, and left as they were: {', '.join(undetermined)}")
        output.say("Moves in both directions, slow and fast, determine more; see the task `excitation`.")


def _print_resonances(fit: "Identification") -> None:
    rows = []
    for name, each in fit.resonances.items():
        span = f"{each.low:.1f} to {each.high:.1f} {'m' if name.endswith('hoses') else 'Hz'}"
        frequency = each.frequency and f"{each.frequency:.1f}"
        rows.append((name, each.state, frequency, None if each.state == "absent" else span))
    output.print_table(("part", "resonance", "at, Hz", "`orc tune` tests"), rows, "Resonances")
    if fit.sensors_at_valve is not None:
        output.say(
            f"The pressure transmitters are at the {'valves' if fit.sensors_at_valve else 'cylinders'}."
        )
    if plays := [f"{joint} {math.degrees(play):.2f}" for joint, play in fit.gear_play.items() if play]:
        output.say(f"Gear play in degrees: {', '.join(plays)}")
    output.say()
