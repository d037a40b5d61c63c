"""The supervisor that every valve command passes. It is no certified safety function."""

from orc_controller.safety.causes import Cause
from orc_controller.safety.limits import JointLimits, SafetyLimits, load_limits
from orc_controller.safety.supervisor import State, Supervisor
from orc_controller.safety.walls import Box, Plane, Walls

__all__ = [
    "Box",
    "Cause",
    "JointLimits",
    "Plane",
    "SafetyLimits",
    "State",
    "Supervisor",
    "Walls",
    "load_limits",
]
