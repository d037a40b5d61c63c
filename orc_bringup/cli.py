"""The `orc` command. Exit status: 0 done, 1 the run failed, 2 bad input."""

import importlib
import io
import sys
from typing import Any

import click

from orc_description.errors import InputError, OrcError

# Listed here so that `orc --help` imports none of them.
COMMANDS = {
    "demo": "Run the simulated crane through the ROS nodes and write a report.",
    "sim": "Simulate a task without ROS.",
    "init": "Add hydraulics to your URDF, in a file of their own.",
    "up": "Start the nodes without `ros2 launch`.",
    "moveit": "Write the configuration with which MoveIt plans for a machine.",
    "plan": "Check a task against the machine's limits.",
    "check": "Check a URDF or a settings file.",
    "bench": "Run the accuracy, speed and loop benchmarks.",
    "bus": "Scan, watch and commission an EtherCAT bus.",
    "jog": "Move single joints at a limited voltage.",
    "view": "Show a live system or a bag in a browser.",
    "report": "Write an interactive report of one or more runs.",
    "replay": "Run a recording through the controller again.",
    "identify": "Fit valves, friction and load to a recording.",
    "tune": "Search for gains on the model fitted to a recording.",
}
EXTRA_OF_MODULE = {
    "rclpy": "ros",
    "pysoem": "ethercat",
    "plotly": "tuning",
    "optuna": "tuning",
    **dict.fromkeys(("pymatreader", "nptdms", "asammdf"), "logs"),
    "viser": "view",
    "yourdfpy": "view",
    "pinocchio": "bench",
    "mujoco": "bench",
    "matplotlib": "bench",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"orc_bringup.commands.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except OrcError as error:
            message, status = str(error), 2 if isinstance(error, InputError) else 1
        except MemoryError:
            message, status = (
                "there is not enough memory; close other programs, or use a shorter recording",
                1,
            )
        except ModuleNotFoundError as error:
            extra = EXTRA_OF_MODULE.get((error.name or "").partition(".")[0])
            if extra is None:
                raise
            message, status = (
                f"{error.name} is not installed; install orc_control with the extra [{extra}]",
                1,
            )
        print(f"error: {message}", file=sys.stderr)
        sys.exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="orc_control")
def main() -> None:
    """Control heavy hydraulic manipulators.

    \b
    Example:
      orc demo --out my-first-run
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a user's names may not fit the locale
            stream.reconfigure(errors="backslashreplace")
