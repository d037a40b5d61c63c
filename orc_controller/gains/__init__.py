"""The gains of every law: their declarations, their defaults from the URDF, and their files."""

from orc_controller.gains.declared import (
    LAWS,
    AdscGains,
    ConventionalGains,
    Gains,
    OrcGains,
    PdGains,
    gain_declarations,
)
from orc_controller.gains.derived import derive_gains, search_space
from orc_controller.gains.files import GainsSource, is_preset, load_gains, save_gains

__all__ = [
    "LAWS",
    "AdscGains",
    "ConventionalGains",
    "Gains",
    "GainsSource",
    "OrcGains",
    "PdGains",
    "derive_gains",
    "gain_declarations",
    "is_preset",
    "load_gains",
    "save_gains",
    "search_space",
]
