"""How to read a recording that somebody else's software wrote."""

from typing import Literal

from pydantic import field_validator

from orc_bags import units
from orc_description.settings import Settings, match_names, setting


class ReadOptions(Settings):
    version: int = setting(1, low=1, high=1, meaning="Version of this file's format.")
    namespace: str | None = setting(None, meaning="The machine to read, if the bag holds several.")
    map: dict[str, str] = setting(
        {}, meaning="Our name for each topic, joint, channel or column named otherwise."
    )
    units: dict[str, str] = setting(
        {}, meaning="By quantity or signal, where a log states none or a bag is not in SI."
    )
    decimal: Literal[".", ","] | None = setting(
        None, meaning="The decimal mark of a CSV log. Needed only if the log leaves it open."
    )
    encoding: str | None = setting(
        None, meaning="A CSV log's code page, such as cp1252, if it is not Unicode."
    )
    scale: dict[str, float] = setting({}, meaning="By quantity or signal: value = scale * logged + offset.")
    offset: dict[str, float] = setting({}, meaning="See scale. The value is in the signal's unit.")
    constant: dict[str, str | float] = setting(
        {}, meaning="By signal, a value with its unit, such as 185 bar, in place of what was logged."
    )

    @field_validator("units")
    @classmethod
    def _known_units(cls, stated: dict[str, str]) -> dict[str, str]:
        """A signal's own is checked once the machine is known."""
        stated = match_names(stated, units.UNITS, "quantity", keep_unknown=True)
        for quantity in stated.keys() & units.UNITS.keys():
            units.factor(quantity, stated[quantity])
        return stated

    def factor(self, quantity: str) -> float:
        """Of the unit that is stated for a whole quantity."""
        return units.factor(quantity, self.units[quantity]) if quantity in self.units else 1.0
