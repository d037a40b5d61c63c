"""Where the voltages go: the simulated plant, the EtherCAT master and the virtual bus."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orc_hardware.system import SystemInterface

if TYPE_CHECKING:
    from orc_hardware.plant import Plant, PlantModel, RopeLoad, draw_plant
    from orc_hardware.simulated import SimulatedSystem

__all__ = ["Plant", "PlantModel", "RopeLoad", "SimulatedSystem", "SystemInterface", "draw_plant"]


def __getattr__(name: str) -> Any:
    """The plant loads the compiler, which the back ends of a real machine do without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'simulated' if name == 'SimulatedSystem' else 'plant'}"), name)
