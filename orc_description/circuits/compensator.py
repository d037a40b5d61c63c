"""A pressure compensator, which holds the drop across the inlet notch, so that its flow ignores the load."""

from orc_description.circuits.notch import Value, clipped, notch_root
from orc_description.settings import Settings, setting


class CompensatorParameters(Settings):
    compensator_drop: float = setting(
        0.0, unit="Pa", low=0, high=1e7, meaning="That a compensator holds across the inlet; 0 for none."
    )


def compensated_root(held_drop: float, drop: Value) -> Value:
    """Where the supply falls short it is a plain notch, but it lets no oil back."""
    return notch_root(clipped(drop, 0.0, held_drop))
