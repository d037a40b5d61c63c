"""Finds our signals and their units among the names in a log."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from orc_bags import topics, units
from orc_bags.options import ReadOptions
from orc_description.errors import InputError, unknown_choice

TIME = "time"
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)]|\(([^()]*)\))")
_LAST_WORD = re.compile(r"(.+?)(?:\s+in\s+|\s*/\s*|[\s_,]+|(?=%))([^\s_/,]+)")


@dataclass(frozen=True)
class Signal:
    name: str  # as messages and --map spell it
    quantity: str
    topic: str = ""
    channel: tuple[str, str] = ("", "")  # field and name
    joint: str = ""

    @property
    def required(self) -> bool:
        return self.topic in topics.REQUIRED


@dataclass
class Column:
    index: int
    heading: str
    signal: Signal
    unit: str | None


class Headings:
    """`fitted` are the joints that must be there; by default, all."""

    def __init__(
        self,
        joint_names: Sequence[str],
        options: ReadOptions,
        sliding: Sequence[str] = (),
        fitted: Sequence[str] = (),
    ) -> None:
        self.signals, self._fitted = [Signal(TIME, "time")], fitted or joint_names
        spellings = {TIME: ["t", "tout", "timestamp", "time stamp", "date time"]}
        for line in ("supply", "return"):
            self.signals.append(Signal(line, "pressure", topics.PRESSURES, ("effort", line)))
            spellings[line] = [f"{line} pressure", f"p {line}", f"pressure {line}", f"{line} pressure value"]
        for joint in joint_names:
            travel = "length" if joint in sliding else "angle"
            for ending, quantity, topic, channel, others in (
                (
                    "position",
                    travel,
                    topics.JOINT_STATES,
                    ("position", joint),
                    ("", "angle", "piston", "stroke"),
                ),
                ("pressure_a", "pressure", topics.PRESSURES, ("effort", f"{joint}/pressure_a"), ("pa",)),
                ("pressure_b", "pressure", topics.PRESSURES, ("effort", f"{joint}/pressure_b"), ("pb",)),
                ("voltage", "voltage", topics.VALVE_COMMANDS, ("effort", joint), ("command", "valve")),
                ("reference", travel, topics.JOINT_REFERENCE, ("position", joint), ("setpoint",)),
            ):
                self.signals.append(Signal(f"{joint}/{ending}", quantity, topic, channel, joint))
                joints = [joint, *(old for old, new in options.map.items() if new == joint)]
                spellings[f"{joint}/{ending}"] = [f"{name} {e}" for name in joints for e in (ending, *others)]
        self._ours = {_key(text): s for s in self.signals for text in (s.name, *spellings[s.name])}
        self._mapped = {
            _key(old): self._ours[_key(new)] for old, new in options.map.items() if _key(new) in self._ours
        }
        self._known, self._targets = self._ours | self._mapped, list(options.map.values())
        self.constants = {self.signal(name, "--constant"): value for name, value in options.constant.items()}

    def check_map(self) -> None:
        """A bag may also rename what is not read."""
        for new in self._targets:
            if _key(new) not in self._ours and new.strip("/") not in topics.SIGNAL_TOPICS:
                raise InputError("--map: " + unknown_choice("signal", new, [s.name for s in self.signals]))

    def signal(self, name: str, option: str, others: Iterable[str] = ()) -> Signal:
        """By any of our names for it, or by a mapped one."""
        if _key(name) not in self._known:
            choices = [*others, *(each.name for each in self.signals)]
            raise InputError(f"{option}: " + unknown_choice("signal", name, choices))
        return self._known[_key(name)]

    def columns(self, row: Sequence[str], nested: bool = False) -> list[Column]:
        """The columns that `row` names. A `nested` name may begin with groups, as in MAIN.lift.position.

        Of several for one signal, a mapped one wins, and then the one with the fewest groups.
        """
        found = []
        for index, cell in enumerate(row):
            heading = cell.strip().lstrip("#% ")[:200]
            starts = [0, *(match.end() for match in re.finditer(r"[./]", heading) if nested)]
            for rank, start in enumerate(starts):
                if reading := self._read(heading[start:]):
                    rank = -1 if _key(reading[0]) in self._mapped else rank
                    found.append((rank, Column(index, heading, self._known[_key(reading[0])], reading[1])))
                    break
        best = {column.signal: rank for rank, column in sorted(found, key=lambda each: -each[0])}
        return [column for rank, column in found if rank == best[column.signal] or column.signal.name == TIME]

    def missing(self, found: Iterable[Signal]) -> list[Signal]:
        held = {*found, *self.constants}
        needed = (each for each in self.signals if each.required and each.joint in ("", *self._fitted))
        return [each for each in needed if each not in held]

    def advice(self, missing: Sequence[Signal]) -> list[str]:
        """The ways to do without them."""
        advice, values = [], {"supply": "185bar", "return": "2bar"}
        if lines := [f"--constant {each.name}={values[each.name]}" for each in missing if not each.joint]:
            advice.append(f"give a steady pressure, as in {' '.join(lines)}")
        whole = [f"--joint {name}" for name in self._fitted if all(each.joint != name for each in missing)]
        if 0 < len(whole) < len(self._fitted):
            advice.append(f"fit the joints that it has, with `orc identify {' '.join(whole)}`")
        return advice

    def require(self, found: Iterable[Signal], others: Sequence[str], where: str = "") -> None:
        """`others` are the names that were not recognised."""
        if missing := self.missing(found):
            advice = [f"name one with --map 'THEIRS={missing[0].name}'"] * bool(others) + self.advice(missing)
            shown = ", ".join(repr(name[:60]) for name in others[:40]) + (", ..." if others[40:] else "")
            raise InputError(
                f"has no column for {', '.join(each.name for each in missing)}"
                + (f"; not recognised{where}: {shown}" if others else "")
                + (f". You can {'; or '.join(advice)}" if advice else "")
            )

    def _read(self, heading: str) -> tuple[str, str | None] | None:
        """The known name in a heading, and its unit."""
        readings: list[tuple[str, str | None]] = []
        if match := _BRACKETED.fullmatch(heading):
            unit = (match[2] or match[3] or "").strip()
            if _key(heading) in self._mapped:  # with its brackets
                readings.append((heading, unit if units.find_unit(unit) else None))
            readings.append((match[1], unit))
        else:
            match = _LAST_WORD.fullmatch(heading)
            with_unit = [(match[1], match[2])] if match and units.find_unit(match[2]) else []
            readings = (
                [*with_unit, (heading, None)] if heading.endswith("%") else [(heading, None), *with_unit]
            )
        return next((each for each in readings if _key(each[0]) in self._known), None)


def _key(name: str) -> str:
    """Lift.PressureA, lift pressure a and lift/pressure_a are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())
