"""The units in which logs state their signals."""

import math

from orc_description.errors import InputError, unknown_choice
from orc_description.files import UNDECODED

# Factors to SI, by quantity.
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "angle": {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "pressure": {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "psi": 6894.757293168361},
    "voltage": {"V": 1.0, "mV": 1e-3},
}
# In any code page, a lone odd byte as an angle's unit is the degree sign, and before an s it is micro.
_SPELLINGS = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "millisecond", "milliseconds"),
    "us": ("\N{GREEK SMALL LETTER MU}s", f"{UNDECODED}s", "usec", "microsecond", "microseconds"),
    "rad": ("radian", "radians"),
    "deg": ("\N{DEGREE SIGN}", "\N{MASCULINE ORDINAL INDICATOR}", UNDECODED, "degree", "degrees"),
    "bar": ("barg", "bars"),
    "Pa": ("pascal", "pascals"),
    "psi": ("psig",),
    "V": ("volt", "volts"),
}
_UNIT_OF_SPELLING = {
    spelling.casefold(): unit
    for units in UNITS.values()
    for unit in units
    for spelling in (unit, *_SPELLINGS.get(unit, ()))
}


def find_unit(text: str) -> str | None:
    """The unit that `text` spells, in any letter case and with or without brackets."""
    return _UNIT_OF_SPELLING.get(text.strip(" []()").casefold())


def factor(quantity: str, unit: str) -> float:
    found = find_unit(unit)
    if found not in UNITS[quantity]:
        raise InputError(unknown_choice(f"{quantity} unit", unit, UNITS[quantity]))
    return UNITS[quantity][found]
