"""A vented counterbalance valve. Oil enters its chamber freely, and leaves as far as pressure opens it."""

from typing import Any

from orc_description.circuits.notch import Value, clipped
from orc_description.settings import Settings, setting


def _opens_at(chamber: str) -> Any:
    meaning = f"At which a counterbalance valve on chamber {chamber} begins to open; 0 for none."
    return setting(0.0, unit="Pa", low=0, high=1e8, meaning=meaning)


class HoldingValveParameters(Settings):
    holding_setting_a: float = _opens_at("a")
    holding_setting_b: float = _opens_at("b")
    pilot_ratio: float = setting(
        3.0, low=0, high=30, meaning="How much more the other line's pressure opens it than its own."
    )
    holding_span: float = setting(
        2e7, unit="Pa", low=1e5, high=1e8, meaning="Beyond the setting, at which it is fully open."
    )
    holding_flow: float = setting(
        0.0, unit="m^3/(s sqrt(Pa))", low=0, high=1e-3, meaning="Its flow coefficient when fully open."
    )
    holding_lag: float = setting(0.01, unit="s", low=1e-3, high=2, meaning="Of its opening.")


def holding_opening(circuit: Any, opens_at: float, own: Value, other: Value, tank: Value) -> Value:
    """From 0 to 1."""
    return clipped((own + circuit.pilot_ratio * (other - tank) - opens_at) / circuit.holding_span, 0.0, 1.0)


def held_share(circuit: Any, opening: Value, notch: Value) -> Value:
    """What it leaves of the flow of a notch behind it, whose coefficient times opening is `notch`."""
    passage = circuit.holding_flow * opening
    return passage / (passage * passage + notch * notch + 1e-300) ** 0.5
