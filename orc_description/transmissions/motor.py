"""A hydraulic motor with its gearbox. It counts as a piston without ends, whose position is an angle."""

import math
from typing import TYPE_CHECKING, Any, Self

from pydantic import field_validator

from orc_description.settings import setting
from orc_description.transmissions.gear import GearedPiston
from orc_description.urdf.parameters import DriveParameters, signed_ratio

if TYPE_CHECKING:
    from orc_description.urdf.mounting import Mounting


class MotorParameters(DriveParameters):
    """`coulomb` and `viscous` are then in N m and N m s, at the joint."""

    displacement: float = setting(unit="m^3", low=1e-7, high=0.1, meaning="Oil for each turn of the motor.")
    gear_ratio: float = setting(
        1.0,
        low=-1e4,
        high=1e4,
        meaning="Turns of the motor for each of the joint; negative if oil into a lowers the angle.",
    )
    rotor_inertia: float = setting(0.0, unit="kg m^2", low=0, high=1e3, meaning="At the motor's shaft.")
    _check_ratio = field_validator("gear_ratio")(signed_ratio)

    def chambers(self, reduction: float) -> dict[str, Any]:
        area = self.displacement * abs(self.gear_ratio * reduction) / math.tau  # m^3/rad
        # The stroke is only a scale here, for the seals' deflection and the gear's stiffness.
        return {"area_a": area, "area_b": area, "stroke": math.tau, "endless": True}


class Motor(GearedPiston):
    """x = q, or -q."""

    Parameters = MotorParameters

    @classmethod
    def read(cls, parameters: Any, mounting: "Mounting") -> Self:
        mounting.require(not mounting.slides, "a motor needs a revolute or continuous joint")
        gear_ratio = parameters.gear_ratio * mounting.reduction
        sign = math.copysign(1.0, gear_ratio)
        return cls(mounting.kind, sign, parameters.rotor_inertia * gear_ratio**2, sign * math.pi)
