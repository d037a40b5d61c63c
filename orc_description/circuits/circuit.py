"""One valve's circuit, put together from the elements."""

from dataclasses import dataclass
from typing import Any

from pydantic import model_validator

from orc_description.circuits.compensator import CompensatorParameters, compensated_root
from orc_description.circuits.holding_valve import HoldingValveParameters, held_share, holding_opening
from orc_description.circuits.notch import Value, clipped, notch_root
from orc_description.settings import setting


class CircuitParameters(HoldingValveParameters, CompensatorParameters):
    anti_cavitation: bool = setting(
        False, meaning="Whether check valves let oil from the return line into each chamber."
    )

    @model_validator(mode="after")
    def _check_holding_flow(self) -> "CircuitParameters":
        if (self.holding_setting_a or self.holding_setting_b) and not self.holding_flow:
            raise ValueError("holding_flow: is missing; a counterbalance valve needs it")
        return self


@dataclass(frozen=True)
class Circuit:
    """The fields of CircuitParameters. By default, a servo valve's four plain notches."""

    compensator_drop: float = 0.0
    holding_setting_a: float = 0.0
    holding_setting_b: float = 0.0
    pilot_ratio: float = 3.0
    holding_span: float = 2e7
    holding_flow: float = 0.0
    holding_lag: float = 0.01
    anti_cavitation: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether each notch's flow follows its own pressure drop alone."""
        return not (self.compensator_drop or self.holding_setting_a or self.holding_setting_b)


def inlet_root(circuit: Any, supply: Value, pressure: Value) -> Value:
    """Of the notch that feeds a chamber at `pressure`. `circuit` has the fields of a Circuit."""
    if circuit.compensator_drop > 0.0:
        return compensated_root(circuit.compensator_drop, supply - pressure)
    return notch_root(supply - pressure)


def outlet_root(circuit: Any, opens_at: float, held_open: Value, notch: Value, drop: Value) -> Value:
    """Of the notch that drains a chamber, whose coefficient times opening is `notch`.

    `opens_at` is the chamber's holding setting, and `held_open` its `holding_opening` after any lag.
    """
    if opens_at > 0.0:
        return notch_root(drop) * held_share(circuit, held_open, notch)
    return notch_root(drop)


FORMULAS = (notch_root, clipped, compensated_root, holding_opening, held_share, inlet_root, outlet_root)
