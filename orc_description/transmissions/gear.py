"""A piston that moves in proportion to its joint: a rack and pinion, or a helical actuator."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import field_validator

from orc_description.settings import setting
from orc_description.signals import Array
from orc_description.transmissions.base import Transmission
from orc_description.urdf.parameters import CylinderParameters, DriveParameters, signed_ratio

if TYPE_CHECKING:
    from orc_description.parts import Joint
    from orc_description.urdf.mounting import Mounting


class GearParameters(CylinderParameters):
    ratio: float = setting(
        unit="m/rad",
        low=-5,
        high=5,
        meaning="Piston travel for each radian; negative if it retracts as the angle rises.",
    )
    piston_mass: float = setting(
        unit="kg", low=0, high=1e4, meaning="Adds inertia only; its weight belongs to the link that holds it."
    )
    centre: float | None = setting(
        None,
        unit="rad",
        low=-100,
        high=100,
        meaning="The angle at half the stroke. Default: zero if the stroke then covers the joint's range, "
        "else the middle of that range.",
    )
    _check_ratio = field_validator("ratio")(signed_ratio)


@dataclass(frozen=True, eq=False)
class GearedPiston(Transmission):
    """x = stroke / 2 + ratio * (q - centre)."""

    Parameters: ClassVar[type[DriveParameters]] = GearParameters
    kind: str
    ratio: float
    piston_mass: float
    centre: float = 0.0

    @classmethod
    def read(cls, parameters: Any, mounting: "Mounting") -> Self:
        ratio, centre = parameters.ratio * mounting.reduction, parameters.centre
        if centre is None:
            lower, upper = mounting.range
            fits = max(abs(lower), abs(upper)) * abs(ratio) <= parameters.stroke / 2 + 1e-9
            centre = 0.0 if fits or mounting.is_geared_down or np.isinf(lower) else (lower + upper) / 2
        return cls(mounting.kind, ratio, parameters.piston_mass, centre + mounting.offset)

    def position(self, joint: "Joint", q: Array) -> Array:
        return joint.cylinder.stroke / 2 + self.ratio * (q - self.centre)

    def lever(self, joint: "Joint", q: Array) -> Array:
        return np.full(np.shape(q), self.ratio)
