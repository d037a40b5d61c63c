"""Plausible inputs for a controller, without a plant."""

import numpy as np

from orc_controller import Measurement, Reference, piston_forces

POSE = np.array([0.2, 0.6, -1.0, 0.3, 0.7, -0.4])
DT = 0.001


def at_rest(machine, pose=POSE, extra_force=0.0):
    """A sample whose pressures hold the load, and the reference that stays there."""
    still = np.zeros(len(pose))
    force = piston_forces(machine, pose, still, still) + extra_force
    area_a, area_b = np.array([(joint.cylinder.area_a, joint.cylinder.area_b) for joint in machine.joints]).T
    pressure_b = np.full(len(pose), 8e6)
    measurement = Measurement(pose.copy(), (force + area_b * pressure_b) / area_a, pressure_b, 19e6, 1e6)
    return measurement, Reference(pose.copy(), still.copy(), still.copy())


def answers(controller, measurement, reference, steps):
    return np.array([controller.step(measurement, reference, DT) for _ in range(steps)])
