"""Finds our signals and their units among the headings of a CSV log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from orc_bags import topics, units
from orc_bags.options import ReadOptions
from orc_description.errors import InputError, unknown_choice

TIME = "time"
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")
_LAST_WORD = re.compile(r"(.+?)(?:\s+in\s+|\s*/\s*|[\s_,]+)([^\s_/,]+)")


@dataclass(frozen=True)
class Signal:
    name: str  # as messages and --map spell it
    quantity: str
    topic: str = ""
    channel: tuple[str, str] = ("", "")  # field and name

    @property
    def required(self) -> bool:
        return self.topic != topics.JOINT_REFERENCE


@dataclass
class Column:
    index: int
    heading: str
    signal: Signal
    unit: str | None

    def factor(self, options: ReadOptions) -> float:
        quantity = self.signal.quantity
        if not self.unit:
            if quantity not in options.units and quantity != "voltage":
                example = {"time": "s", "angle": "deg", "length": "mm", "pressure": "bar"}[quantity]
                raise InputError(
                    f"column {self.heading!r} states no unit; write it as '{self.heading} [{example}]', "
                    f"or pass --unit {quantity}={'|'.join(units.UNITS[quantity])}"
                )
            return options.factor(quantity)
        try:
            factor = units.factor(quantity, self.unit)
        except InputError as error:
            raise InputError(f"column {self.heading!r}: {error}") from None
        if quantity in options.units and factor != options.factor(quantity):
            raise InputError(
                f"column {self.heading!r} is in {self.unit}, but --unit says {options.units[quantity]}"
            )
        return factor


class Headings:
    def __init__(self, joint_names: Sequence[str], options: ReadOptions, sliding: Sequence[str] = ()) -> None:
        self.signals = [Signal(TIME, "time")]
        spellings = {TIME: ["t", "timestamp", "time stamp", "date time"]}
        for line in ("supply", "return"):
            self.signals.append(Signal(line, "pressure", topics.PRESSURES, ("effort", line)))
            spellings[line] = [f"{line} pressure", f"p {line}", f"pressure {line}"]
        for joint in joint_names:
            travel = "length" if joint in sliding else "angle"
            for ending, quantity, topic, channel, others in (
                ("position", travel, topics.JOINT_STATES, ("position", joint), ("", "angle")),
                ("pressure_a", "pressure", topics.PRESSURES, ("effort", f"{joint}/pressure_a"), ("pa",)),
                ("pressure_b", "pressure", topics.PRESSURES, ("effort", f"{joint}/pressure_b"), ("pb",)),
                ("voltage", "voltage", topics.VALVE_COMMANDS, ("effort", joint), ("command", "valve")),
                ("reference", travel, topics.JOINT_REFERENCE, ("position", joint), ("setpoint",)),
            ):
                self.signals.append(Signal(f"{joint}/{ending}", quantity, topic, channel))
                joints = [joint, *(old for old, new in options.map.items() if new == joint)]
                spellings[f"{joint}/{ending}"] = [f"{name} {e}" for name in joints for e in (ending, *others)]
        known = {_key(text): s for s in self.signals for text in (s.name, *spellings[s.name])}
        for new in options.map.values():
            if _key(new) not in known and new.strip("/") not in topics.SIGNAL_TOPICS:
                raise InputError("--map: " + unknown_choice("signal", new, [s.name for s in self.signals]))
        self._known = known | {
            _key(old): known[_key(new)] for old, new in options.map.items() if _key(new) in known
        }

    def columns(self, row: Sequence[str]) -> list[Column]:
        """The columns that `row` names, if it is the row of headings."""
        found = []
        for index, cell in enumerate(row):
            heading = cell.strip().lstrip("#% ")[:200]
            readings: list[tuple[str, str | None]] = []
            if match := _BRACKETED.fullmatch(heading):
                readings.append((match[1], match[2].strip()))
                if _key(heading) in self._known:  # mapped with its brackets
                    readings.append((heading, match[2] if units.find_unit(match[2]) else None))
            else:
                match = _LAST_WORD.fullmatch(heading)
                unit = match[2] if match and units.find_unit(match[2]) else None
                readings.append((heading, None))
                if match and unit:
                    readings.append((match[1], unit))
            for name, unit in readings:
                if signal := self._known.get(_key(name)):
                    found.append(Column(index, heading, signal, unit))
                    break
        return found


def _key(name: str) -> str:
    """Lift.PressureA, lift pressure a and lift/pressure_a are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())
