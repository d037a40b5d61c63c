"""The 1 ms loop, and the process that it has to itself. Nothing here needs ROS."""

from orc_bringup.loop.cycle import Cycle
from orc_bringup.loop.pilot import Pilot

__all__ = ["Cycle", "Pilot"]
