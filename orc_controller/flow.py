"""What a cylinder and its valve give in steady flow, by the URDF."""

import numpy as np

from orc_description.circuits import stall_forces, volts_per_speed
from orc_description.parts import Joint, Oil
from orc_description.signals import Array

__all__ = ["oil_stiffness", "stall_forces", "volts_per_speed"]


def oil_stiffness(joint: Joint, oil: Oil, piston: Array) -> Array:
    """Of both chambers with the valve shut, N/m."""
    cylinder = joint.cylinder
    volume_a, volume_b = cylinder.volumes(np.clip(piston, 0.0, cylinder.stroke))
    return oil.bulk_modulus * (cylinder.area_a**2 / volume_a + cylinder.area_b**2 / volume_b)
