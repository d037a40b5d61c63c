"""`orc bus`: scan, watch and commission an EtherCAT bus."""

import importlib

import click

# In the order of commissioning. Listed here so that `orc bus --help` imports none of them.
COMMANDS = {
    "scan": "List the slaves, and compare them with a bus file.",
    "monitor": "Show the sensors live. The valves stay off.",
    "zero": "Set the encoders' offsets from known joint angles.",
    "directions": "Check the hoses, pressure lines and encoder of each joint.",
    "virtual": "Start emulated terminals with the simulated crane behind them.",
    "fault": "Inject faults into a virtual bus, and show its crane.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"orc_bringup.commands.bus_{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group("bus", cls=_Commands)
def command() -> None:
    """Scan, watch and commission an EtherCAT bus.

    \b
    Examples:
      orc bus scan --interface eth1
      orc bus virtual -- orc bus monitor
    """
