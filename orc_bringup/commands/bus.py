"""`orc bus`: scan, watch and commission an EtherCAT bus."""

import click

from orc_bringup.commands import (
    bus_directions,
    bus_fault,
    bus_import,
    bus_monitor,
    bus_pin,
    bus_scan,
    bus_virtual,
    bus_zero,
)

_MODULES = {
    "scan": bus_scan,
    "import": bus_import,
    "pin": bus_pin,
    "monitor": bus_monitor,
    "zero": bus_zero,
    "directions": bus_directions,
    "virtual": bus_virtual,
    "fault": bus_fault,
}


@click.group("bus", commands={name: module.command for name, module in _MODULES.items()})
def command() -> None:
    """Scan, watch and commission an EtherCAT bus.

    On a new machine, work in the order scan, pin, monitor, zero, directions.

    \b
    Examples:
      orc bus scan --interface eth1
      orc bus virtual -- orc bus monitor
    """
