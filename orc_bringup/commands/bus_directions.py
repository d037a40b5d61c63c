"""`orc bus directions`: check each joint's hoses, pressure lines and encoder before the loop is closed."""

import sys
import termios
from typing import TYPE_CHECKING, Any

import click

from orc_bringup.commands import options
from orc_bringup.commands.commissioning import guarded_signals, hardware_options, make_session
from orc_description.errors import RunError

if TYPE_CHECKING:
    from orc_description.signals import Array
    from orc_runtime.commissioning.directions import Verdict
    from orc_runtime.commissioning.session import Session

REMEDIES = {
    "swapped_hoses": "swap the hoses at the valve, or negate the valve's `direction` in the bus file",
    "swapped_pressure_lines": "swap `pressure_a` and `pressure_b` in the bus file",
    "reversed_encoder": "negate the encoder's `direction` in the bus file, then zero it again",
}


@click.command("directions")
@click.option("--joint", "joints", multiple=True, help="A joint to check; may be repeated. Default: all.")
@hardware_options
@options.as_json
def command(joints: tuple[str, ...], as_json: bool, **hardware: Any) -> None:
    """Move each joint a little out and back, to find swapped hoses or pressure lines and reversed encoders.

    It asks before each motion, and afterwards which way the joint went first. It ends with status 0 only if
    every joint was found correct.

    \b
    Example:
      orc bus directions --interface eth1 --bus zeroed.yaml --joint lift
    """
    from orc_bringup.commands.output import note, print_json, say
    from orc_description.settings import match_names

    session = make_session(**hardware)
    names = session.machine.joint_names
    chosen = list(match_names(dict.fromkeys(joints), names, "joint")) or names
    report, results = note if as_json else say, {}
    with guarded_signals(), session:
        for name in chosen:
            verdict = _check(session, names.index(name))
            explanations = [wiring._asdict() for wiring in verdict.explanations]
            results[name] = {
                "correct": verdict.correct,
                "finding": verdict.text,
                "explanations": explanations,
            }
            report(f"{name}: {verdict.text}")
            for fault, remedy in REMEDIES.items():
                if len(explanations) == 1 and explanations[0][fault]:
                    report(f"  - {remedy}")
    if as_json:
        print_json({"joints": results})
    if doubtful := [name for name, result in results.items() if not result["correct"]]:
        raise RunError(f"do not close the loop; not found correct: {', '.join(doubtful)}")
    report("Every joint that was checked is correct.")


def _check(session: "Session", index: int) -> "Verdict":
    from orc_bringup.commands.output import note, printable
    from orc_runtime.commissioning.directions import Verdict, describe_directions, judge
    from orc_runtime.commissioning.probe import lack_of_room, probe_joint, probe_travel

    machine, joint = session.machine, session.supervisor.joints[index]
    if problem := lack_of_room(session, index):
        return Verdict((), f"not checked: {problem}")
    forward, backward = describe_directions(machine, index, session.system.measurement.position)
    unit, scale = machine.joints[index].shown_in
    travel = scale * probe_travel(machine)[index]
    note(f"\n{joint.name} will move about {travel:.1f} {unit}, EITHER WAY, and back.")
    note(f"Watch which way it goes first: {forward}, or {backward}.")
    _forget_typing()
    if not click.confirm(printable(f"Is everyone clear? Move {joint.name}"), default=False, err=True):
        return Verdict((), "not checked")
    if problem := lack_of_room(session, index):  # it may have been moved by hand meanwhile
        return Verdict((), f"not checked: {problem}")

    truth, went = _simulated_position(session), []
    response = probe_joint(session, index, at_turn=lambda: went.append(_simulated_position(session)))
    if truth is not None and went[0] is not None and abs(step := went[0][index] - truth[index]) > 1e-3:
        note(f"(In the simulation it went first: {forward if step * joint.direction > 0 else backward}.)")
    if not response.answered:
        return judge(machine, index, response, 0)
    _forget_typing()
    question = f"Which way did it go first? 1 = {forward}, 2 = {backward}, ? = did not see"
    answer = click.prompt(question, type=click.Choice(["1", "2", "?"]), show_choices=False, err=True)
    return judge(machine, index, response, {"1": 1, "2": -1, "?": 0}[answer])


def _forget_typing() -> None:
    """What was typed ahead must not answer a question that has not been read."""
    if sys.stdin.isatty():
        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _simulated_position(session: "Session") -> "Array | None":
    """In practice there is no crane to watch, so the simulation says what there was to see."""
    system: Any = session.system
    if session.real_time:
        return None
    if hasattr(system, "plant"):
        return system.plant.position.copy()
    from orc_hardware.virtual_bus import VirtualBusClient

    return VirtualBusClient(system.interface).truth().position
