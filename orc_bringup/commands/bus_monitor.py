"""`orc bus monitor`."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np
from rich import box
from rich.live import Live
from rich.table import Table

from orc_bringup.commands import bus_options, options
from orc_bringup.commands.output import console, print_json, printable, warn
from orc_description.errors import RunError

if TYPE_CHECKING:
    from orc_hardware.ethercat import EthercatSystem

SAMPLE_PERIOD, REDRAW_PERIOD = 0.01, 0.2  # s
PASCALS_PER_BAR = 1e5


@click.command("monitor")
@bus_options.interface
@bus_options.bus_file
@options.urdf
@click.option(
    "--duration",
    type=click.FloatRange(0, 1e6),
    help="Seconds to watch. Default: until Ctrl-C on a terminal, else one sample.",
)
@options.as_json
def command(
    interface: str, bus_path: Path | None, urdf: Path | None, duration: float | None, as_json: bool
) -> None:
    """Show the sensors live, with their extremes. The slaves stay in SAFEOP, so the valves stay off.

    Exit status 1 if the bus fails, or a sensor's terminal reports a fault at the end. --json is in SI units.

    \b
    Example:
      orc bus monitor --interface eth1 --bus my_bus.yaml
    """
    from orc_description import load_machine
    from orc_hardware.ethercat import EthercatSystem, load_bus
    from orc_hardware.ethercat.link import VIRTUAL_INTERFACE

    machine = load_machine(urdf)
    system = EthercatSystem(
        machine, load_bus(bus_path, machine, virtual=interface.startswith(f"{VIRTUAL_INTERFACE}@")), interface
    )
    live = console.is_terminal and not as_json
    end = time.monotonic() + (duration if duration is not None else math.inf if live else 0.0)
    system.on_configure()
    try:
        for change in system.changed_settings:
            warn(change)
        watch = _Watch(system)
        with (
            Live(console=console, auto_refresh=False, transient=True) as display,
            suppress(KeyboardInterrupt),
        ):
            redraw = 0.0
            while watch.sample() and ((now := time.monotonic()) < end or not watch.sensors):
                if live and now >= redraw:
                    display.update(watch.table(), refresh=True)
                    redraw = now + REDRAW_PERIOD
                time.sleep(SAMPLE_PERIOD)
        fault = watch.fault
        if system.lost_frames:
            warn(
                f"{system.lost_frames} frames were lost or late; docs/ethercat.md says how to set up "
                "the network card"
            )
    finally:
        system.on_cleanup()
    if as_json:
        print_json({"sensors": watch.sensors, "emergency_stop": system.status.emergency_stop, "fault": fault})
    else:
        console.print(watch.table(), soft_wrap=False)
    if fault:
        raise RunError(fault)


class _Watch:
    def __init__(self, system: "EthercatSystem") -> None:
        self._system, self._misses = system, 0
        self.sensors: dict[str, dict[str, Any]] = {}
        self.fault: str | None = None

    def sample(self) -> bool:
        """False when the bus has failed. A faulty sensor is only shown, so that it can be repaired live."""
        system = self._system
        system.read(0.0, SAMPLE_PERIOD)
        if not system.status.fresh:
            self._misses += 1
            self.fault = system.status.fault
            return self._misses < system.bus.settings.lost_frame_limit
        self._misses, self.fault = 0, system.sensor_faults() or None
        system.status.fault = None  # nothing moves here, and the next fault must get its own name
        for name, (value, counts) in system.readings().items():
            row = self.sensors.setdefault(name, {"min": value, "max": value})
            row.update(value=value, min=np.fmin(row["min"], value), max=np.fmax(row["max"], value))
            row.update(counts=round(counts) if math.isfinite(counts) and counts % 1 == 0 else counts)
        return True

    def table(self) -> Table:
        stop = "PRESSED" if self._system.status.emergency_stop else "released"
        caption = f"emergency stop: {stop if self._system.bus.emergency_stop else 'not wired'}"
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, caption_justify="left")
        table.caption = printable(f"{caption}\n{self.fault}" if self.fault else caption)
        for header in ("sensor", "value", "unit", "min", "max", "counts"):
            table.add_column(header, justify="left" if header in ("sensor", "unit") else "right")
        units = {
            f"{joint.name}/position": ("mm" if joint.slide else "deg", joint.shown_in[1], 3)
            for joint in self._system.machine.joints
        }
        units |= {extra.name: (printable(extra.unit), 1.0, 2) for extra in self._system.bus.extras}
        for name, row in self.sensors.items():
            usual = (
                ("deg", math.degrees(1), 3) if name.endswith("/position") else ("bar", 1 / PASCALS_PER_BAR, 1)
            )
            unit, scale, digits = units.get(name, usual)
            value, low, high = (f"{row[key] * scale:.{digits}f}" for key in ("value", "min", "max"))
            table.add_row(printable(name), value, unit, low, high, str(row["counts"]))
        return table
