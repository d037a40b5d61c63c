"""What the machine is: URDF reader, transmissions, kinematics and inverse kinematics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orc_description.errors import InputError, OrcError, RunError

if TYPE_CHECKING:
    from orc_description.loading import load_machine, machine_from_urdf
    from orc_description.machine import Machine
    from orc_description.overlay import Overlay, add_tool_mass, apply_overlay, load_overlay, save_overlay

__all__ = [
    "InputError",
    "Machine",
    "OrcError",
    "Overlay",
    "RunError",
    "add_tool_mass",
    "apply_overlay",
    "load_machine",
    "load_overlay",
    "machine_from_urdf",
    "save_overlay",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `orc --help` waits for neither NumPy nor the URDF reader."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in ("machine", "overlay", "loading"))
    return next(getattr(module, name) for module in modules if hasattr(module, name))
