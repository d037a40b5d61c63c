"""The simulated machine. It shares the description with the controller, and no dynamics code."""

from orc_hardware.plant.model import Floor, Hoses, PlantModel, RopeLoad, draw_plant
from orc_hardware.plant.plant import Plant, PlantFaults
from orc_hardware.plant.rigid_bodies import RigidBodies
from orc_hardware.plant.site import PLANTS, SITE_EFFECTS, draw_site_plant, plant_for
from orc_hardware.plant.structure import Bending, Carrier

__all__ = [
    "PLANTS",
    "SITE_EFFECTS",
    "Bending",
    "Carrier",
    "Floor",
    "Hoses",
    "Plant",
    "PlantFaults",
    "PlantModel",
    "RigidBodies",
    "RopeLoad",
    "draw_plant",
    "draw_site_plant",
    "plant_for",
]
