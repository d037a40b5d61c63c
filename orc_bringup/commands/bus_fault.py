"""`orc bus fault`."""

import click

from orc_bringup.commands import bus_options, options
from orc_bringup.commands.output import print_json, print_table, say


def _list_kinds(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from orc_hardware.virtual_bus import FAULT_KINDS

        rows = [
            [name, kind.target, kind.meaning + (f" VALUE: {kind.value}." if kind.value else "")]
            for name, kind in FAULT_KINDS.items()
        ]
        print_table(["kind", "target", "what happens"], rows)
        context.exit()


@click.command("fault")
@click.argument("faults", nargs=-1, metavar="[KIND[:TARGET][=VALUE][@CYCLE][+CYCLES]]...")
@bus_options.interface
@click.option("--clear", is_flag=True, help="Repair all faults first.")
@click.option(
    "--list", is_flag=True, is_eager=True, expose_value=False, callback=_list_kinds, help="List the kinds."
)
@options.as_json
def command(faults: tuple[str, ...], interface: str, clear: bool, as_json: bool) -> None:
    """Inject faults into a running virtual bus, and show the true state of its crane.

    A fault starts at the bus's cycle CYCLE, or now, and lasts CYCLES, or until --clear.

    \b
    Examples:
      orc bus fault --interface orc_virtual@1234 broken_wire:lift/pressure_a
      orc bus fault --interface orc_virtual@1234 --clear lost_frames@5000+2
    """
    from orc_hardware.virtual_bus import VirtualBusClient, parse_fault

    parsed, bus = [parse_fault(text) for text in faults], VirtualBusClient(interface)
    if clear:
        bus.clear_faults()
    starts = [bus.inject(fault) for fault in parsed]
    truth = bus.truth()
    if as_json:
        print_json({"starts": starts, **vars(truth)})
        return
    for text, start in zip(faults, starts, strict=True):
        say(f"{text} starts in cycle {start}")
    watchdog = ", watchdog expired" if truth.watchdog_expired else ""
    say(f"cycle {truth.cycle}: valves {'enabled' if truth.enable else 'disabled'}{watchdog}")
    print_table(
        ["joint", "voltage [V]", "angle [rad]", "speed [rad/s]"],
        zip(truth.joints, truth.voltage, truth.position.round(5), truth.velocity.round(5), strict=True),
    )
