"""Encoders and pressure transmitters, with the faults that can be put into them."""

import numpy as np

from orc_description.compiled import Record, Records, kernel
from orc_description.machine import MAX_JOINTS
from orc_hardware.plant.records import NOISE_SAMPLES


@kernel
def sense(plant: Record, actuators: Records) -> tuple[float, float]:
    """Fill in the joints' readings, and return those of supply and return."""
    row, level = plant.sample % NOISE_SAMPLES, plant.pressure_noise
    for j in range(len(actuators)):
        actuator = actuators[j]
        faults = actuator.faults
        if not faults.frozen_encoder:
            angle = (
                -plant.position[j] if faults.reversed_encoder else plant.position[j]
            ) + faults.encoder_offset
            plant.measured_position[j] = np.rint(angle / plant.encoder_count) * plant.encoder_count
        a, b = max(actuator.a.pressure, 0.0), max(actuator.b.pressure, 0.0)
        if faults.swapped_pressure_lines:
            a, b = b, a
        if not faults.frozen_pressure_a:
            plant.measured_pressure_a[j] = a + faults.pressure_offset_a + level * plant.noise[row, j, 0]
        if not faults.frozen_pressure_b:
            plant.measured_pressure_b[j] = b + faults.pressure_offset_b + level * plant.noise[row, j, 1]
    supply = plant.supply_pressure + level * plant.noise[row, MAX_JOINTS, 0]
    return supply, plant.return_pressure + level * plant.noise[row, MAX_JOINTS, 1]
