"""How much oil an actuator's two chambers take for each pascal more."""

import math
from collections.abc import Mapping

import numpy as np

from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.excerpt import Excerpt
from orc_tuning.identification.unknowns import OIL_SHAPE

# In supply pressures: outside these, a chamber may be cavitating or its relief valve open.
LOWEST_PRESSURE, HIGHEST_PRESSURE = 0.015, 1.1
REFILLING = 0.005  # of the transmitters' range over the return line, below which a check valve may be open


def working_pressure(machine: Machine) -> float:
    """Where the bulk modulus is quoted."""
    return (machine.oil.supply_pressure + machine.oil.return_pressure) / 2


class Chambers:
    """Arrays are (chamber, sample). `volumes` has a first axis more, over which `compliance` sums."""

    def __init__(self, machine: Machine, excerpt: Excerpt, index: int) -> None:
        joint = machine.joints[index]
        cylinder = joint.cylinder
        self.names = [f"{joint.name}/volume_share", "bulk_modulus", *OIL_SHAPE]
        self.areas = np.array([[cylinder.area_a], [-cylinder.area_b]])
        self.piston = machine.piston_positions(excerpt.position)[:, index]
        self.pressures = np.stack([excerpt.pressure_a[:, index], excerpt.pressure_b[:, index]])
        self.rises = excerpt.rate(self.pressures.T).T
        lowest, highest = np.sort(self.pressures, axis=0) / machine.oil.supply_pressure
        self.abnormal = (lowest < LOWEST_PRESSURE) | (highest > HIGHEST_PRESSURE)
        if joint.circuit.anti_cavitation:
            self.abnormal |= (
                self.pressures.min(axis=0)
                < excerpt.return_pressure + REFILLING * machine.sensors.pressure_range
            )
        swept = np.stack(cylinder.volumes(self.piston)) - cylinder.dead_volume
        shapes = _compliance_shapes(self.pressures / working_pressure(machine))
        self.volumes = np.concatenate([cylinder.dead_volume * shapes, swept * shapes])

    def compliance(self, values: Mapping[str, float], volumes: Array) -> Array:
        """In m^3/Pa, from any linear transform of `self.volumes` along time."""
        share, modulus, *softening = (values[name] for name in self.names)
        shape = np.array([1.0, *softening]) / modulus
        return (np.concatenate([share * shape, shape]) @ volumes.reshape(len(volumes), -1)).reshape(2, -1)


def _compliance_shapes(pressure: Array) -> Array:
    """1/beta(p) is a sum of these, for p in working pressures. All but the first are zero at 1."""
    pressure = pressure.clip(min=0)
    steep, broad = np.exp(-5 * pressure) - math.exp(-5), 0.3 / (pressure + 0.3) - 0.3 / 1.3
    return np.stack([np.ones_like(pressure), steep, broad, 0.2 * (1 - pressure)])
