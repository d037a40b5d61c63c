"""Fits a machine's valves, friction, oil and load to a recording of angles, pressures and voltages."""

from orc_tuning.identification.fit import identify
from orc_tuning.identification.result import Identification

__all__ = ["Identification", "identify"]
