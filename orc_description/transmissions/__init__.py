"""How pistons move with joints. Each kind is one module here, and has a twin in the plant."""

from orc_description.transmissions.base import Member, Transmission, check_transmission
from orc_description.transmissions.cylinder import CylinderLinkage
from orc_description.transmissions.direct import Direct
from orc_description.transmissions.four_bar import FourBar
from orc_description.transmissions.gear import GearedPiston
from orc_description.transmissions.motor import Motor

__all__ = [
    "PLUGINS",
    "CylinderLinkage",
    "Direct",
    "FourBar",
    "GearedPiston",
    "Member",
    "Motor",
    "Transmission",
    "check_transmission",
]

# By the <plugin> of a <transmission>: its kind and its class.
PLUGINS: dict[str, tuple[str, type[Transmission]]] = {
    "orc_control/RackAndPinion": ("rack_and_pinion", GearedPiston),
    "orc_control/Helical": ("helical", GearedPiston),
    "orc_control/Direct": ("direct", Direct),
    "orc_control/Motor": ("motor", Motor),
    "orc_control/CylinderLinkage": ("cylinder_linkage", CylinderLinkage),
    "orc_control/FourBar": ("four_bar", FourBar),
}
