"""What lies between the pump, a valve's spool and its chambers. Each element has a twin in the plant.

A notch passes coefficient * opening * root. For a plain notch, the root is that of its pressure drop, and
the other elements change it. The formulas take numbers or arrays, and the law compiles them as they are.
"""

from orc_description.circuits.circuit import FORMULAS, Circuit, CircuitParameters, inlet_root, outlet_root
from orc_description.circuits.holding_valve import holding_opening
from orc_description.circuits.steady import stall_forces, volts_per_speed

__all__ = [
    "FORMULAS",
    "Circuit",
    "CircuitParameters",
    "holding_opening",
    "inlet_root",
    "outlet_root",
    "stall_forces",
    "volts_per_speed",
]
