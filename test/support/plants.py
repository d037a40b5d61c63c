"""Variants of machines and plants, and open-loop runs of them."""

from dataclasses import replace

import numpy as np

from orc_description.parts import Body, CylinderLinkage, GearedPiston
from orc_description.rotations import pose_from_rpy
from orc_hardware.plant import Plant, PlantModel

POSE = np.array([0.2, 0.5, -1.1, 0.4, 0.6, -0.3])


def changed(machine, cylinder=None, valve=None, oil=None, **others):
    """The machine with these values on every joint."""
    joints = tuple(
        replace(j, cylinder=replace(j.cylinder, **cylinder or {}), valve=replace(j.valve, **valve or {}))
        for j in machine.joints
    )
    return replace(machine, joints=joints, oil=replace(machine.oil, **oil or {}), **others)


def lossless(machine, bulk_modulus):
    """With its valves shut, a set of masses on springs of oil."""
    machine = changed(machine, {"coulomb": 0, "viscous": 0, "leakage": 0}, oil={"bulk_modulus": bulk_modulus})
    return PlantModel(machine, softening=0.0)


def held(plant: Plant, voltage, steps, enable=True, watch=lambda plant: plant.position):
    """Hold a voltage, and return what `watch` shows after each step."""
    seen = []
    for _ in range(steps):
        plant.step(voltage, enable)
        seen.append(np.array(watch(plant)))
    return np.array(seen)


def random_machine(machine, count, seed):
    """`count` joints with skew axes and frames; gears and linkages take turns by chance."""
    random = np.random.default_rng(seed)

    def body(mass):
        spread = random.normal(0, 0.2, (3, 5))
        return Body(
            "body",
            mass,
            random.normal(0, 0.2, 3),
            mass / 5 * (np.sum(spread**2) * np.eye(3) - spread @ spread.T),
        )

    def joint(name):
        origin = pose_from_rpy(random.normal(0, 0.4, 3), random.uniform(-3, 3, 3))
        first, second, axis = pose_from_rpy([0, 0, 0], random.uniform(-3, 3, 3))[:3, :3].T
        drive, turn = GearedPiston("helical", 0.05, 10.0), origin[:3, :3]
        if random.random() < 0.5:
            pins = origin[:3, 3] + 0.9 * turn @ first, 0.3 * second
            drive = CylinderLinkage(
                *pins, 0.65, body(15), body(9), f"{name}_barrel", f"{name}_rod", turn @ axis, -turn @ first
            )
        parts = {"origin": origin, "axis": axis, "body": body(40), "transmission": drive}
        return replace(machine.joints[1], name=name, lower=-0.7, upper=0.7, **parts)

    return replace(machine, joints=tuple(joint(f"joint_{index}") for index in range(count)))
