"""Options that the commands for a bus share."""

import click

from orc_bringup.commands.options import PATH

bus_file = click.option("--bus", "bus_path", type=PATH, help="The bus file. Default: the reference crane's.")
interface = click.option(
    "--interface",
    envvar="ORC_INTERFACE",
    show_envvar=True,
    required=True,
    help="The network interface of the bus, such as eth1, or what `orc bus virtual` printed.",
)
