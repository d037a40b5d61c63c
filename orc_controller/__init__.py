"""What decides the voltages: the law, baselines, trajectories and the safety supervisor."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orc_description.signals import Measurement, Reference

if TYPE_CHECKING:
    from orc_controller.controller import Controller
    from orc_controller.dynamics import piston_forces
    from orc_controller.gains import LAWS, Gains
    from orc_controller.tool.contact import Contact
    from orc_controller.tool.scale import Scale, Weight

__all__ = [
    "LAWS",
    "Contact",
    "Controller",
    "Gains",
    "Measurement",
    "Reference",
    "Scale",
    "Weight",
    "piston_forces",
]

# Imported on first use, so that the supervisor can run without the law or Numba.
_HOMES = {"Controller": "controller", "piston_forces": "dynamics", "Gains": "gains", "LAWS": "gains"}
_HOMES |= {"Contact": "tool.contact", "Scale": "tool.scale", "Weight": "tool.scale"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
