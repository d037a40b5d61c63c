"""Encoders and pressure transmitters, with the faults that can be put into them."""

import math

import numpy as np

from orc_description.compiled import Record, Records, kernel
from orc_description.machine import MAX_JOINTS
from orc_hardware.plant.records import NOISE_SAMPLES

HUM_FREQUENCY = 50.0  # Hz


@kernel
def drift_sensors(plant: Record, actuators: Records) -> None:
    """Add a period's slip and drift to the offsets."""
    for j in range(len(actuators)):
        faults, turned = actuators[j].faults, plant.position[j] - actuators[j].shaft
        lost = faults.encoder_slip * (-turned if faults.reversed_encoder else turned)
        faults.encoder_offset += faults.encoder_drift * plant.period - lost
        faults.pressure_offset_a += faults.pressure_drift_a * plant.period
        faults.pressure_offset_b += faults.pressure_drift_b * plant.period
    for line in range(2):
        plant.faults.line_offset[line] += plant.faults.line_drift[line] * plant.period


@kernel
def encoded(actuator: Record, angle: float, count: float, noise: tuple[float, float]) -> float:
    """`noise` is a pair of normal numbers, whose direction is uniform."""
    faults, actuator.shaft = actuator.faults, angle
    if not faults.frozen_encoder:
        actuator.counts = np.rint(
            ((-angle if faults.reversed_encoder else angle) + faults.encoder_offset) / count
        )
    if not faults.encoder_flicker:
        return actuator.counts * count
    chance = math.atan2(noise[0], noise[1]) / math.tau % 1.0
    return (actuator.counts + math.floor(chance * (faults.encoder_flicker + 1))) * count


@kernel
def transmitted(
    transmitter: Record, pressure: float, stuck: bool, gain_error: float, hum: tuple[float, float]
) -> float:
    if not stuck:
        transmitter.sensed = max(pressure, 0.0)
    reading = transmitter.gain * (1.0 + gain_error) * transmitter.sensed + transmitter.offset
    return reading + transmitter.hum_sine * hum[0] + transmitter.hum_cosine * hum[1]


@kernel
def sense_line(
    plant: Record, line: int, transmitter: Record, pressure: float, hum: tuple[float, float]
) -> float:
    faults, noise = plant.faults, plant.noise[plant.sample % NOISE_SAMPLES, MAX_JOINTS, line]
    reading = transmitted(transmitter, pressure, faults.stuck_line[line], faults.line_gain_error[line], hum)
    return reading + faults.line_offset[line] + plant.pressure_noise * noise


@kernel
def sense(plant: Record, actuators: Records) -> tuple[float, float]:
    """Fill in the joints' readings, and return those of supply and return."""
    row, level = plant.sample % NOISE_SAMPLES, plant.pressure_noise
    phase = 2.0 * math.pi * HUM_FREQUENCY * plant.sample * plant.period
    hum = math.sin(phase), math.cos(phase)
    for j in range(len(actuators)):
        actuator = actuators[j]
        faults, noise = actuator.faults, (plant.noise[row, j, 0], plant.noise[row, j, 1])
        plant.measured_position[j] = encoded(actuator, plant.position[j], actuator.encoder_count, noise)
        a, b = actuator.a.pressure, actuator.b.pressure
        if plant.sensors_at_valve:
            a, b = actuator.a.hose.pressure, actuator.b.hose.pressure
        if faults.swapped_pressure_lines:
            a, b = b, a
        a = transmitted(actuator.a.transmitter, a, faults.stuck_pressure_a, faults.pressure_gain_error_a, hum)
        b = transmitted(actuator.b.transmitter, b, faults.stuck_pressure_b, faults.pressure_gain_error_b, hum)
        if not faults.frozen_pressure_a:
            plant.measured_pressure_a[j] = a + faults.pressure_offset_a + level * noise[0]
        if not faults.frozen_pressure_b:
            plant.measured_pressure_b[j] = b + faults.pressure_offset_b + level * noise[1]
    return (
        sense_line(plant, 0, plant.supply_transmitter, plant.rippling_supply, hum),
        sense_line(plant, 1, plant.return_transmitter, plant.return_pressure, hum),
    )
