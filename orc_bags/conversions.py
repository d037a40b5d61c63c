"""From a logged number to SI: by its unit, a scale and an offset, and for a piston through the linkage."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from orc_bags import topics, units
from orc_bags.columns import TIME, Column, Headings, Signal
from orc_bags.options import ReadOptions
from orc_description.errors import InputError, unknown_choice
from orc_description.lengths import length_curve
from orc_description.parts import Joint
from orc_description.signals import Array

Converter = Callable[[Array], None]  # works in place
Value = TypeVar("Value")

_EXAMPLES = {"time": "s", "angle": "deg", "length": "mm", "pressure": "bar", "voltage": "V"}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


class Conversions:
    """Without `joints`, a command cannot be a share of its valve's limit, nor a position a piston's."""

    def __init__(
        self, headings: Headings, options: ReadOptions, joints: Mapping[str, Joint], notes: list[str]
    ) -> None:
        self.headings, self.options, self._joints, self._notes = headings, options, joints, notes
        self._units = self._by_signal(options.units, "--unit")
        self._scales = self._by_signal(options.scale, "--scale")
        self._offsets = self._by_signal(options.offset, "--offset")

    def of_columns(self, columns: Sequence[Column]) -> dict[int, Converter]:
        """By index, for a log, in which nothing is taken to be SI. One error asks for every missing unit."""
        converters, unclear = {}, dict[str, str]()
        for column in columns:
            is_volts = column.signal.quantity == "voltage" and "volt" in column.heading.lower()
            try:
                unit = self._unit(column.signal, column.unit, "V" if is_volts else None)
                converters[column.index] = self._converter(column.signal, unit)
            except InputError as error:
                unclear.setdefault(column.signal.quantity, f"column {column.heading!r} {error}")
        if unclear:
            raise InputError("\n  ".join(unclear.values()))
        return converters

    def of_message(self, signal: Signal, says_its_unit: bool = True) -> Converter:
        """For a bag, whose messages are in SI and volts unless the options say otherwise."""
        usual = next(unit for unit, factor in units.UNITS[signal.quantity].items() if factor == 1.0)
        try:
            return self._converter(signal, self._unit(signal, None, usual if says_its_unit else None))
        except InputError as error:
            raise InputError(f"{signal.name} {error}") from None

    def constant(self, signal: Signal) -> float:
        given = self.headings.constants[signal]
        match = _NUMBER_AND_UNIT.fullmatch(str(given).strip())
        unit = match and (match[2] or self._stated(self._units, signal, signal.quantity))
        if match and float(match[1]) == 0 and not unit:
            return 0.0
        if not (match and unit and signal.topic and abs(float(match[1])) < 1e12):
            example = f"{signal.name}=10{_EXAMPLES[signal.quantity]}"
            raise InputError(
                f"--constant {signal.name} is {given!r}; expected a number and a unit, as in {example}"
            )
        values = np.array([float(match[1])])
        try:
            self._to_si(signal, unit, 1.0, 0.0)(values)
        except InputError as error:
            raise InputError(f"--constant {signal.name} {error}") from None
        return float(values[0])

    def _by_signal(self, given: Mapping[str, Value], option: str) -> dict[Signal | str, Value]:
        """Or by quantity."""
        quantities = {name: name for name in units.UNITS} | {"command": "voltage"}
        return {
            quantities.get(key.strip().lower()) or self.headings.signal(key, option, units.UNITS): value
            for key, value in given.items()
        }

    @staticmethod
    def _stated(given: Mapping[Signal | str, Value], signal: Signal, quantity: str) -> Value | None:
        return given.get(signal, given.get(quantity))

    def _unit(self, signal: Signal, logged: str | None, usual: str | None) -> str:
        quantity, known = signal.quantity, units.UNITS[signal.quantity]
        stated, found = self._stated(self._units, signal, quantity), units.find_unit(logged or "")
        is_scaled = self._stated(self._scales, signal, quantity) is not None
        if stated and (signal in self._units or not logged or is_scaled):
            return stated
        if found in known:
            if stated and units.factor(quantity, stated) != known[found]:
                raise InputError(f"is in {logged}, but --unit says {stated}")
            return stated if stated and found not in units.ZEROS else found
        if found in units.UNITS["length"] and signal.topic == topics.JOINT_STATES:
            return found
        if stated and (found is None or units.find_unit(stated) == "4-20mA"):
            return stated
        if usual and not logged:
            return usual
        if not logged:
            raise InputError(
                f"states no unit; write it as in 'name [{_EXAMPLES[quantity]}]', or pass --unit "
                f"{quantity}={'|'.join(known)}"
            )
        current = "pass --unit voltage=4-20mA if 12 mA is the centre, or else " * (
            found == units.CURRENT and quantity == "voltage"
        )
        raise InputError(
            f"has an {unknown_choice(f'{quantity} unit', logged, known)}; {current}convert it with --scale "
            f"{quantity}=NUMBER, --offset {quantity}=NUMBER and --unit {quantity}={_EXAMPLES[quantity]}"
        )

    def _converter(self, signal: Signal, unit: str) -> Converter:
        quantity = self._quantity(signal, unit)
        scale, offset = (self._stated(given, signal, quantity) for given in (self._scales, self._offsets))
        if scale == 0 or (signal.name == TIME and (scale or 1) < 0):
            raise InputError(f"has a --scale of {scale:g}; expected another number, or a --constant")
        return self._to_si(signal, unit, scale or 1.0, offset or 0.0)

    @staticmethod
    def _quantity(signal: Signal, unit: str) -> str:
        is_length = signal.topic == topics.JOINT_STATES and units.find_unit(unit) in units.UNITS["length"]
        return "length" if is_length else signal.quantity

    def _to_si(self, signal: Signal, unit: str, scale: float, offset: float) -> Converter:
        quantity, joint = self._quantity(signal, unit), self._joints.get(signal.joint)
        if (found := units.find_unit(unit) or "") not in units.UNITS[quantity]:
            raise InputError(f"has an {unknown_choice(f'{quantity} unit', unit, units.UNITS[quantity])}")
        factor, curve = units.UNITS[quantity][found], None
        if found in units.OF_THE_LIMIT or quantity != signal.quantity:
            if joint is None:
                raise InputError(f"is in {unit}, which needs the machine; use read_machine_and_run")
            if quantity == "voltage":
                factor *= joint.valve.voltage_limit
            else:
                curve = _piston_curve(joint, unit)
                self._notes.append(f"{signal.name} is taken as its piston's travel from the retracted end")
        gain, bias = factor * scale, factor * (offset - units.ZEROS.get(found, 0.0))

        def convert(values: Array) -> None:
            finite = np.isfinite(values)  # the others keep their bits
            with np.errstate(over="ignore", invalid="ignore"):
                if gain != 1.0:
                    np.multiply(values, gain, out=values, where=finite)
                if bias:
                    np.add(values, bias, out=values, where=finite)
                if curve:
                    values[finite] = curve(values[finite])

        return convert


def _piston_curve(joint: Joint, unit: str) -> Callable[[Array], Array]:
    try:
        return length_curve(joint).position_at
    except InputError as error:
        raise InputError(f"is in {unit}, but {error}") from None
