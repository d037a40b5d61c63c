"""The units in which logs state their signals."""

import math

from orc_description.errors import InputError, unknown_choice
from orc_description.files import UNDECODED

PSI, ATMOSPHERE = 6894.757293168361, 101325.0  # Pa
# Factors to SI, by quantity.
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "angle": {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "pressure": {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "psi": PSI, "bara": 1e5, "psia": PSI},
    "voltage": {"V": 1.0, "dV": 0.1, "mV": 1e-3, "%": 0.01, "fraction": 1.0, "4-20mA": 1 / 8},
}
ZEROS = {"bara": ATMOSPHERE / 1e5, "psia": ATMOSPHERE / PSI, "4-20mA": 12.0}  # what reads as zero in SI
OF_THE_LIMIT = ("%", "fraction", "4-20mA")  # their factor gives a share of the valve's voltage limit
CURRENT = "mA"  # a unit that does not tell what a value means
# In any code page, a lone odd byte as an angle's unit is the degree sign, and before an s it is micro.
_SPELLINGS = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "millisecond", "milliseconds"),
    "us": ("\N{GREEK SMALL LETTER MU}s", f"{UNDECODED}s", "usec", "microsecond", "microseconds"),
    "rad": ("radian", "radians"),
    "deg": ("\N{DEGREE SIGN}", "\N{MASCULINE ORDINAL INDICATOR}", UNDECODED, "degree", "degrees"),
    "bar": ("barg", "bar(g)", "bars"),
    "Pa": ("pascal", "pascals"),
    "psi": ("psig",),
    "bara": ("bar(a)", "bar a", "bar abs", "barabs"),
    "V": ("volt", "volts"),
    "%": ("percent", "pct"),
    "4-20mA": ("4-20 mA", "4..20mA"),
}
_UNIT_OF_SPELLING = {
    spelling.casefold(): unit
    for units in (*UNITS.values(), [CURRENT])
    for unit in units
    for spelling in (unit, *_SPELLINGS.get(unit, ()))
}


def find_unit(text: str) -> str | None:
    """The unit that `text` spells, in any letter case and with or without brackets."""
    text = text.casefold()
    return _UNIT_OF_SPELLING.get(text.strip(" []")) or _UNIT_OF_SPELLING.get(text.strip(" []()"))


def factor(quantity: str, unit: str) -> float:
    found = find_unit(unit)
    if found not in UNITS[quantity]:
        raise InputError(unknown_choice(f"{quantity} unit", unit, UNITS[quantity]))
    return UNITS[quantity][found]
