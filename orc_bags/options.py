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
        {},
        meaning="Of time, angle, length, pressure and voltage, where a log has none or a bag is not in SI.",
    )
    decimal: Literal[".", ","] | None = setting(
        None, meaning="The decimal mark of a CSV log. Needed only if the log leaves it open."
    )
    encoding: str | None = setting(
        None, meaning="A CSV log's code page, such as cp1252, if it is not Unicode."
    )

    @field_validator("units")
    @classmethod
    def _known_units(cls, stated: dict[str, str]) -> dict[str, str]:
        stated = match_names(stated, units.UNITS, "quantity")
        for quantity, unit in stated.items():
            units.factor(quantity, unit)
        return stated

    def factor(self, quantity: str) -> float:
        return units.factor(quantity, self.units[quantity]) if quantity in self.units else 1.0
