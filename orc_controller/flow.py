"""What a cylinder and its valve give in steady flow, by the URDF."""

import numpy as np
from numpy.typing import ArrayLike

from orc_description.parts import Joint, Oil
from orc_description.signals import Array


def stall_forces(joint: Joint, oil: Oil) -> tuple[float, float]:
    """The most that it can push and pull, N."""
    a, b = joint.cylinder.area_a, joint.cylinder.area_b
    push = a * oil.supply_pressure - b * oil.return_pressure
    pull = b * oil.supply_pressure - a * oil.return_pressure
    return max(push, 1e-9), max(pull, 1e-9)


def volts_per_speed(joint: Joint, oil: Oil, load: Array, extending: ArrayLike) -> Array:
    """The opening for a piston speed of 1 m/s against `load`.

    Each notch drops (area * speed / (coefficient * opening))^2 of pressure, and the two drops use up what
    the load leaves of the stall force:
    opening^2 = speed^2 (A_in^3 / c_in^2 + A_out^3 / c_out^2) / (stall force - load).
    """
    a, b, valve = joint.cylinder.area_a, joint.cylinder.area_b, joint.valve
    push, pull = stall_forces(joint, oil)
    resistance = np.where(
        extending,
        a**3 / valve.flow_supply_a**2 + b**3 / valve.flow_b_return**2,
        b**3 / valve.flow_supply_b**2 + a**3 / valve.flow_a_return**2,
    )
    return np.sqrt(resistance / np.maximum(np.where(extending, push - load, pull + load), 1e-9))


def oil_stiffness(joint: Joint, oil: Oil, piston: Array) -> Array:
    """Of both chambers with the valve shut, N/m."""
    cylinder = joint.cylinder
    piston = np.clip(piston, 0.0, cylinder.stroke)
    volume_a = cylinder.dead_volume + cylinder.area_a * piston
    volume_b = cylinder.dead_volume + cylinder.area_b * (cylinder.stroke - piston)
    return oil.bulk_modulus * (cylinder.area_a**2 / volume_a + cylinder.area_b**2 / volume_b)
