"""The circuit's inverse in steady flow: what a piston can push, and the opening that a speed takes."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from orc_description.signals import Array

if TYPE_CHECKING:
    from orc_description.parts import Joint, Oil


def stall_forces(joint: "Joint", oil: "Oil") -> tuple[float, float]:
    """The most that it can push and pull, N."""
    a, b, circuit = joint.cylinder.area_a, joint.cylinder.area_b, joint.circuit
    pilot = circuit.pilot_ratio * (oil.supply_pressure - oil.return_pressure)
    push = a * oil.supply_pressure - b * max(oil.return_pressure, circuit.holding_setting_b - pilot)
    pull = b * oil.supply_pressure - a * max(oil.return_pressure, circuit.holding_setting_a - pilot)
    return max(push, 1e-9), max(pull, 1e-9)


def volts_per_speed(joint: "Joint", oil: "Oil", load: Array, extending: ArrayLike) -> Array:
    """The opening for a piston speed of 1 m/s against `load`.

    Each notch drops (area * speed / (coefficient * opening))^2 of pressure, and the two drops use up what
    the load leaves of the stall force:
    opening^2 = speed^2 (A_in^3 / c_in^2 + A_out^3 / c_out^2) / (stall force - load).
    Behind a compensator, the inlet takes at least the opening that passes the flow at the held drop.
    """
    a, b, valve = joint.cylinder.area_a, joint.cylinder.area_b, joint.valve
    push, pull = stall_forces(joint, oil)
    resistance = np.where(
        extending,
        a**3 / valve.flow_supply_a**2 + b**3 / valve.flow_b_return**2,
        b**3 / valve.flow_supply_b**2 + a**3 / valve.flow_a_return**2,
    )
    volts = np.sqrt(resistance / np.maximum(np.where(extending, push - load, pull + load), 1e-9))
    if not joint.circuit.compensator_drop:
        return volts
    metered = np.where(extending, a / valve.flow_supply_a, b / valve.flow_supply_b)
    return np.maximum(volts, metered / np.sqrt(joint.circuit.compensator_drop))
