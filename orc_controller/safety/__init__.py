"""The supervisor that every valve command passes. It is no certified safety function."""

from orc_controller.safety.causes import Cause
from orc_controller.safety.limits import JointLimits, SafetyLimits, load_limits
from orc_controller.safety.supervisor import State, Supervisor

__all__ = ["Cause", "JointLimits", "SafetyLimits", "State", "Supervisor", "load_limits"]
