"""Settings are declared once; validation, ROS parameters and the docs come from the declaration."""

from orc_description.settings.declared import Declaration, declarations
from orc_description.settings.models import (
    Model,
    Settings,
    load_settings,
    match_names,
    parse_all_settings,
    parse_settings,
    setting,
)

__all__ = [
    "Declaration",
    "Model",
    "Settings",
    "declarations",
    "load_settings",
    "match_names",
    "parse_all_settings",
    "parse_settings",
    "setting",
]
