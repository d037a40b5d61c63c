"""`orc jog`: move single joints at a limited voltage, with a dead-man."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from orc_bringup.commands.commissioning import guarded_signals, hardware_options, joint_values, make_session
from orc_description.errors import InputError

if TYPE_CHECKING:
    from orc_description.machine import Machine
    from orc_runtime.commissioning.jog import Pendant
    from orc_runtime.commissioning.session import Session

STICK_AXES = (0, 1, 4, 3)  # of a gamepad under joy_node; 2 and 5 are its triggers
MAX_AXIS = 63
REFRESH_TIME = 0.1  # s

Device = tuple["Pendant", AbstractContextManager[None], Callable[[], str]]


@click.command("jog")
@click.option("--joy", "topic", metavar="TOPIC", help="Use this sensor_msgs/Joy topic, not the keyboard.")
@click.option(
    "--button", type=click.IntRange(0, 63), default=4, show_default=True, help="The joystick's dead-man."
)
@click.option(
    "--axis",
    "axes",
    multiple=True,
    metavar="JOINT=AXIS",
    help="The joystick axis of a joint; may be repeated. Default: 0, 1, 4, 3 for the first four joints.",
)
@click.option("--volts", type=float, help="Lower the jog voltage to this. Only --limits can raise it.")
@hardware_options
def command(
    topic: str | None, button: int, axes: tuple[str, ...], volts: float | None, **hardware: Any
) -> None:
    """Move one joint at a time in open loop, at a limited voltage, while a dead-man is held.

    Keyboard: a digit selects a joint; HOLD + or - (or an arrow up or down) to move it; q ends. A tap moves
    nothing, and the joint stops 0.15 s after the key's last repeat, or at once on any other key.

    Joystick: press the dead-man with the sticks centred, then push one. Ctrl-C ends.

    \b
    Examples:
      orc jog --hardware plant
      orc jog --interface eth1 --bus zeroed.yaml --joy joy --axis lift=1
    """
    from orc_bringup.commands.output import note
    from orc_runtime.commissioning.jog import Jog

    if volts is not None and not volts > 0:
        raise InputError(f"--volts is {volts:g}; expected more than 0")
    if axes and topic is None:
        raise InputError("--axis needs --joy")
    session = make_session(**hardware, paced=True)
    machine = session.machine
    pendant, listening, advice = (
        _keyboard(machine) if topic is None else _joystick(machine, topic, button, axes)
    )
    jog = Jog(session, pendant, volts or math.inf)
    with guarded_signals(), suppress(KeyboardInterrupt), listening, session, _display(session, advice):
        jog.run()
    note("The valves are shut.")


def _keyboard(machine: "Machine") -> Device:
    from orc_bringup.commands.output import note
    from orc_runtime.commissioning.keyboard import KeyboardPendant, listening

    if not sys.stdin.isatty():
        raise InputError("jogging by keyboard needs a terminal; run it in one, or use --joy")
    names, pendant = machine.joint_names, KeyboardPendant(len(machine.joints))
    note("Select: " + ", ".join(f"{number} {name}" for number, name in enumerate(names, 1)) + ".")
    note("Hold + or - to move; q ends. Until `orc bus directions` has passed, expect either direction.")
    return pendant, listening(pendant, sys.stdin.fileno()), lambda: f"selected {names[pendant.selected]}"


def _joystick(machine: "Machine", topic: str, button: int, axes: tuple[str, ...]) -> Device:
    from orc_bringup.commands.output import note
    from orc_bringup.joy import subscribed
    from orc_runtime.commissioning.joystick import JoystickPendant

    names = machine.joint_names
    given = joint_values(machine, "--axis", axes, "lift=1") or dict(zip(names, STICK_AXES, strict=False))
    if not all(axis in range(MAX_AXIS + 1) for axis in given.values()) or len({*given.values()}) < len(given):
        raise InputError(f"--axis: expected another whole number from 0 to {MAX_AXIS} for each joint")
    pendant = JoystickPendant({names.index(name): int(axis) for name, axis in given.items()}, button)
    note("Axes: " + ", ".join(f"{axis:g} {name}" for name, axis in given.items()) + ". Ctrl-C ends.")
    return pendant, subscribed(pendant, topic), lambda: pendant.advice(time.monotonic())


@contextmanager
def _display(session: "Session", advice: Callable[[], str]) -> Iterator[None]:
    """A status line, from a thread of its own: a terminal that blocks must not hold up the cycle."""
    from orc_bringup.commands.output import error_console, printable

    done, system, live = threading.Event(), session.system, sys.stderr.isatty()

    def show() -> None:
        shown = ""
        while not done.wait(REFRESH_TIME):
            line = f"{session.supervisor.state.value}, {advice()}"
            if live:
                angles = " ".join(
                    f"{joint.shown_in[1] * angle:.1f}{' mm' * bool(joint.slide)}"
                    for joint, angle in zip(system.machine.joints, system.measurement.position, strict=True)
                )
                line = f"{line} | {system.voltage.sum():+.2f} V | {angles} deg"
            if line != shown:
                text = printable(shown := line)
                with suppress(OSError):
                    sys.stderr.write(f"\r{text[: error_console.width - 1]}\x1b[K" if live else f"{text}\n")
                    sys.stderr.flush()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1.0)
        with suppress(OSError):
            sys.stderr.write("\n" * live)
