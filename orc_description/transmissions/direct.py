"""A cylinder that pushes a prismatic joint along, by itself or through chains."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import field_validator

from orc_description.settings import setting
from orc_description.transmissions.gear import GearedPiston
from orc_description.urdf.parameters import CylinderParameters, signed_ratio

if TYPE_CHECKING:
    from orc_description.urdf.mounting import Mounting


class DirectParameters(CylinderParameters):
    ratio: float = setting(
        1.0, low=-20, high=20, meaning="Piston travel over the joint's; 0.5 where a chain doubles the stroke."
    )
    margin: float = setting(
        0.0, unit="m", low=-100, high=100, meaning="The piston's position with the joint at zero."
    )
    _check_ratio = field_validator("ratio")(signed_ratio)


class Direct(GearedPiston):
    """x = margin + ratio * q."""

    Parameters = DirectParameters

    @classmethod
    def read(cls, parameters: Any, mounting: "Mounting") -> Self:
        ratio = parameters.ratio * mounting.reduction
        centre = (parameters.stroke / 2 - parameters.margin) / ratio
        return cls(mounting.kind, ratio, 0.0, centre + mounting.offset)
