"""The simulated machine. It shares the description with the controller, and no dynamics code."""

from orc_hardware.plant.model import PlantModel, RopeLoad, draw_plant, plant_for
from orc_hardware.plant.plant import Plant, PlantFaults
from orc_hardware.plant.rigid_bodies import RigidBodies

__all__ = ["Plant", "PlantFaults", "PlantModel", "RigidBodies", "RopeLoad", "draw_plant", "plant_for"]
