"""`orc up`."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from orc_bringup.launcher import Launcher, interruptible
from orc_bringup.processes import SystemOptions, processes
from orc_description.settings import declarations, parse_settings

WATCH_INTERVAL = 0.05  # s


def _system_options(function: Callable[..., None]) -> Callable[..., None]:
    for each in reversed(declarations(SystemOptions)):
        flag = each.name.replace("_", "-")
        unit = f" [{each.unit}]" if each.unit else ""
        function = click.option(
            f"--{flag}/--no-{flag}" if each.type is bool else f"--{flag}",
            type=each.type,
            default=each.default,
            show_default=each.default != "",
            metavar="|".join(each.choices) or None,
            envvar="ORC_INTERFACE" if each.name == "interface" else None,
            help=each.meaning + unit,
        )(function)
    return function


@click.command()
@_system_options
def command(**given: Any) -> None:
    """Start the nodes without `ros2 launch`, and run until Ctrl-C.

    If one of them dies, the valves are shut and the others are ended.

    \b
    Examples:
      orc up
      orc up --hardware ethercat --interface enp2s0 --bus my-bus.yaml --record first-run
    """
    import rclpy  # noqa: F401 - says here, and once, if ROS is missing

    options = parse_settings(SystemOptions, given, "orc up")
    if options.hardware == "virtual-ethercat":
        from orc_hardware.virtual_bus import acquire_privileges

        acquire_privileges()
    with suppress(KeyboardInterrupt), interruptible(), ExitStack() as stack:
        if options.hardware == "controller_manager" and not options.urdf:
            from orc_bringup.display.description import announced_urdf

            if text := announced_urdf(options.namespace):
                path = Path(stack.enter_context(TemporaryDirectory(prefix="orc-")), "robot_description.urdf")
                path.write_text(text, encoding="utf-8")
                options = options.model_copy(update={"urdf": str(path)})
        system = stack.enter_context(Launcher(processes(options)))
        while True:
            system.check()
            time.sleep(WATCH_INTERVAL)
