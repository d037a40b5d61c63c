"""Holds a recording against the URDF and against itself, before anything is fitted to it."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from orc_bags.messages import Integers
from orc_bags.run import Run
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.signals import Array

STEP, MOST_STEPS = 0.2, 5000  # s between the samples that are looked at
BEYOND_LIMITS = 0.15  # of a joint's range
MOVING = 0.05  # of a joint's speed limit
FEWEST = 5  # steps of motion, from which a joint's response counts
FAR_OFF = 4.0  # times the voltage that the URDF's valve would need
BAR = 1e5  # Pa
_PRESSURE_FACTORS = (1e6, 1e5, 1e3, 6894.76, 100, 10, 0.1, 0.0689476, 1e-3, 1e-5, 1e-6)  # of mistaken units


def check_run(machine: Machine, run: Run, fitted: Sequence[int]) -> list[str]:
    """Returns notes on single signals. What would spoil the whole fit is refused, with the option for it."""
    steps = np.linspace(run.time[0], run.time[-1] - STEP, min(int(np.ptp(run.time) / STEP), MOST_STEPS))
    rows = np.searchsorted(run.time, [steps, steps + STEP]).clip(max=len(run.time) - 1)
    if not (problems := [*_positions(machine, run, rows[0]), *_pressures(machine, run, rows[0], fitted)]):
        responses = [_Response(machine, run, rows, index) for index in fitted]
        responses = [each for each in responses if len(each.speed) >= FEWEST]
        problems = list(_commands(run, responses))
    if problems:
        raise InputError(f"{run.name}: is not plausible for {machine.name}:\n  " + "\n  ".join(problems))
    return [*(note for each in responses for note in each.notes()), *_lines(machine, run, rows[0], fitted)]


class _Response:
    """A joint's speeds and commands in the steps in which it moves."""

    def __init__(self, machine: Machine, run: Run, rows: Integers, index: int) -> None:
        self.joint = joint = machine.joints[index]
        ends, commands = run.position[rows, index], run.voltage[rows.sum(axis=0) // 2, index]
        rate = (ends[1] - ends[0]) / np.maximum(np.diff(run.time[rows], axis=0)[0], STEP / 2)
        moving = np.isfinite(rate + commands) & (np.abs(rate) > MOVING * joint.velocity_limit)
        self.speed, self.command = rate[moving] * joint.lever(ends[0, moving]), commands[moving]
        self.at_rest = commands[np.isfinite(commands) & ~moving]
        valve, drop = joint.valve, joint.circuit.compensator_drop or machine.oil.supply_pressure / 2
        share = np.abs(self.speed) * joint.cylinder.area_a / (valve.flow_supply_a * math.sqrt(drop))
        share = (share / valve.voltage_limit) ** (1 / valve.flow_exponent)
        self._needed = valve.deadzone_positive + valve.voltage_limit * share

    @property
    def gain(self) -> float:
        """The logged commands over those that the URDF's valve would need."""
        return float(np.abs(self.command).sum() / self._needed.sum())

    @property
    def is_one_sided(self) -> bool:
        both_ways = min(np.sum(self.speed > 0), np.sum(self.speed < 0)) >= FEWEST
        return both_ways and (self.command.min() >= 0 or self.command.max() <= 0)

    def notes(self) -> Iterator[str]:
        name = self.joint.name
        if np.mean(self.command * self.speed < 0) > 0.8:
            yield (
                f"{name} moves against its command, which must be positive to extend the piston; pass "
                f"--scale {name}/voltage=-1, or the same for {name}/position if that counts the wrong way"
            )
        if not 1 / FAR_OFF < self.gain < FAR_OFF:
            yield (
                f"{name} takes {self.gain:.2g} times the command that the URDF's valve would need; check the "
                f"unit of {name}/voltage, and the valve's flow and deadzone in the URDF"
            )


def _positions(machine: Machine, run: Run, rows: Integers) -> Iterator[str]:
    for joint, values in zip(machine.joints, run.position[rows].T, strict=True):
        ends = _ends(values)
        if not (joint.is_continuous or _is_within(joint, ends)):
            (unit, shown), name = joint.shown_in, f"{joint.name}/position"
            factor = next((f for f in (-1.0, 1 / shown) if _is_within(joint, f * ends)), None)
            meaning = "if it counts the other way" if factor == -1 else f"if it is in {unit}"
            yield (
                f"{name} goes from {shown * ends[0]:.4g} to {shown * ends[1]:.4g} {unit}, and the joint from "
                f"{shown * joint.lower:.4g} to {shown * joint.upper:.4g}; "
                + (f"pass --scale {name}={factor:.6g} {meaning}, or " if factor else "")
                + f"move its zero with --offset {name}=NUMBER"
            )


def _pressures(machine: Machine, run: Run, rows: Integers, fitted: Sequence[int]) -> Iterator[str]:
    full, usual = machine.sensors.pressure_range, machine.oil.supply_pressure
    wrong = {}
    for name, values in _pressure_signals(run, rows, fitted).items():
        low, high = _ends(values)
        least = {"supply": 0.03 * usual, "return": -math.inf}.get(name, 1e-3 * usual)
        if not (
            low > -0.1 * full and least < abs(high) + abs(low) * (name != "supply") and high < 1.5 * full
        ):
            wrong[name] = low, high
    if "supply" in wrong and wrong["supply"][1] > 0 and len(wrong) > 1:
        factor = min(_PRESSURE_FACTORS, key=lambda f: abs(math.log(f * wrong["supply"][1] / usual)))
        yield (
            f"the supply reaches {wrong['supply'][1] / BAR:.4g} bar, and the URDF's is "
            f"{usual / BAR:g}; if all "
            f"pressures are in another unit than was stated, pass --scale pressure={factor:g}"
        )
        return
    for name, (low, high) in wrong.items():
        yield (
            f"{name} goes from {low / BAR:.4g} to {high / BAR:.4g} bar, with a supply of "
            f"{usual / BAR:g} in the "
            f"URDF; convert it with --scale {name}=NUMBER and --offset {name}=NUMBER"
            + (f", or replace it with --constant supply={usual / BAR:g}bar" if name == "supply" else "")
        )


def _commands(run: Run, responses: Sequence[_Response]) -> Iterator[str]:
    if one_sided := [each for each in responses if each.is_one_sided and each.command.any()]:
        for each in one_sided:
            name, centre = (
                f"{each.joint.name}/voltage",
                np.median(each.at_rest if len(each.at_rest) else each.command),
            )
            shut = abs(centre) < 0.01 * each.joint.valve.voltage_limit
            yield f"{name} keeps one sign while the joint moves both ways; " + (
                "log the difference of both coils' commands"
                if shut
                else f"it rests at {centre:.3g} V, so take its centre off with --offset {name}=NUMBER"
            )
    elif responses:
        gain, top = (
            np.median([each.gain for each in responses]),
            max(np.abs(each.command).max() for each in responses),
        )
        limit = max(each.joint.valve.voltage_limit for each in responses)
        if (gain < 1 / FAR_OFF and 0 < top <= 1 < limit / FAR_OFF) or (gain > FAR_OFF and top > limit):
            factor = min((limit, limit / 100, 1e-3), key=lambda f: abs(math.log(f * gain)))
            meaning = {limit: "a fraction of the valve's limit", 1e-3: "millivolts"}.get(factor, "per cent")
            yield (
                f"the commands are {gain:.2g} times what the URDF's valves would need; if they are "
                f"{meaning}, "
                f"pass --scale voltage={factor:g}"
            )


def _lines(machine: Machine, run: Run, rows: Integers, fitted: Sequence[int]) -> Iterator[str]:
    signals = _pressure_signals(run, rows, fitted)
    steady = [name for name, values in signals.items() if not np.ptp(values)]
    for name in steady:
        if name not in ("supply", "return"):
            yield f"{name} never changes; check its transmitter"
        elif name == "supply" and machine.oil.load_sensing_margin:
            yield (
                "the supply never changes, which a load-sensing pump's does; the flows to the "
                "cylinders may be off"
            )
    for one, other in combinations([name for name in signals if name not in steady], 2):
        if np.array_equal(signals[one], signals[other]):
            yield f"{one} and {other} are the same signal; check their names"
    if np.nanmedian(signals["return"] - signals["supply"]) > 0:
        yield "the return pressure is above the supply's; if they are swapped, use --map"


def _pressure_signals(run: Run, rows: Integers, fitted: Sequence[int]) -> dict[str, Array]:
    sides = {"pressure_a": run.pressure_a, "pressure_b": run.pressure_b}
    chambers = {
        f"{run.joint_names[j]}/{side}": values[rows, j] for j in fitted for side, values in sides.items()
    }
    return chambers | {"supply": run.supply_pressure[rows], "return": run.return_pressure[rows]}


def _ends(values: Array) -> Array:
    """The lowest and the highest, but for a few."""
    finite = values[np.isfinite(values)]
    return np.quantile(finite if len(finite) else np.zeros(1), [0.02, 0.98])


def _is_within(joint: Joint, ends: Array) -> bool:
    return bool(np.abs(ends - joint.middle).max() < (0.5 + BEYOND_LIMITS) * (joint.upper - joint.lower))
