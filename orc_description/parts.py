"""The parts of a machine, as read from its URDF. SI units throughout."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from orc_description.circuits import Circuit
from orc_description.signals import Array
from orc_description.transmissions import CylinderLinkage, GearedPiston, Member, Transmission
from orc_description.transmissions.plane import Plane

__all__ = [
    "Body",
    "Cylinder",
    "CylinderLinkage",
    "FreeJoint",
    "GearedPiston",
    "Joint",
    "Oil",
    "Sensors",
    "SiteFacts",
    "Stage",
    "Valve",
]


@dataclass(frozen=True, eq=False)
class Body:
    """A rigid body in its own frame, with everything that is fixed to it."""

    name: str
    mass: float
    com: Array
    inertia: Array  # 3x3, about the centre of mass


@dataclass(frozen=True)
class Cylinder:
    area_a: float  # m^2
    area_b: float  # m^2
    stroke: float  # m
    dead_volume: float  # m^3, of each chamber
    leakage: float  # m^3 / (s Pa)
    coulomb: float  # N
    viscous: float  # N s/m
    load_friction: float = 0.0  # Coulomb friction that is added for each newton of the piston's force
    endless: bool = False  # as a motor: it has no end stops, and each chamber holds the dead volume

    def volumes(self, piston: Any) -> tuple[Any, Any]:
        """Of the chambers a and b, m^3, for one position of the piston or an array of them."""
        if self.endless:
            return self.dead_volume + 0.0 * piston, self.dead_volume + 0.0 * piston
        return self.dead_volume + self.area_a * piston, self.dead_volume + self.area_b * (
            self.stroke - piston
        )


@dataclass(frozen=True)
class Valve:
    """Flow through a notch = coefficient * opening in volts * sqrt(pressure drop)."""

    flow_supply_a: float  # m^3 / (s V sqrt(Pa)); the paper's c_p1
    flow_a_return: float  # c_n1
    flow_supply_b: float  # c_p2
    flow_b_return: float  # c_n2
    deadzone_positive: float  # V, a magnitude
    deadzone_negative: float  # V, a magnitude
    backlash: float  # V, half-width, acting after the deadzone
    voltage_limit: float  # V
    spool_frequency: float  # Hz
    spool_damping: float
    flow_exponent: float = 1.0  # opening = voltage_limit * (spool / voltage_limit) ** flow_exponent
    neutral_leakage: float = 0.0  # of the full opening, by which every notch stands open
    stroke_time: float = 0.0  # s, the least in which the spool travels by the voltage limit

    @property
    def spool_lag(self) -> float:
        """In s, by which the spool follows a ramp."""
        return self.spool_damping / (math.pi * self.spool_frequency)


@dataclass(frozen=True)
class Oil:
    supply_pressure: float  # Pa; of a load-sensing pump, the highest
    return_pressure: float  # Pa
    bulk_modulus: float  # Pa
    pump_flow: float = 0.0  # m^3/s, the most that it gives; 0 for no limit
    load_sensing_margin: float = 0.0  # Pa, over the highest port that is fed; 0 for a constant supply
    pump_lag: float = 0.2  # s, the time constant of a load-sensing pump


@dataclass(frozen=True)
class Sensors:
    encoder_bits: int  # per turn of a joint
    pressure_range: float  # Pa
    sample_time: float  # s
    linear_resolution: float = 1e-4  # m, of a prismatic joint


@dataclass(frozen=True)
class SiteFacts:
    """What is known of a machine's structure. Only the simulated plant reads it; None is drawn."""

    bending_frequency: float | None = None  # Hz
    carrier_frequency: float | None = None  # Hz
    gear_play: float | None = None  # rad
    hose_length: float | None = None  # m
    sensors_at_valve: bool | None = None


@dataclass(frozen=True, eq=False)
class Stage:
    """A section of a telescope between the link before the joint and the innermost one."""

    name: str  # of the joint that moves it
    slide: float  # its travel over the driven joint's
    body: Body  # in the innermost section's frame, with the joint at zero


@dataclass(frozen=True, eq=False)
class FreeJoint:
    """A revolute joint below the tool that nothing drives."""

    name: str
    origin: Array  # 4x4, in the free joint's link before it, or in the tool's frame for the first
    axis: Array
    body: Body
    damping: float  # N m s/rad
    sensed: bool = False  # whether <ros2_control> gives it a position


@dataclass(frozen=True, eq=False)
class Joint:
    """A driven joint, the link that it moves and the hydraulics that move it.

    A positive voltage feeds chamber a and extends the piston. Positions are in rad, or in m if it slides.
    """

    name: str
    origin: Array  # 4x4: the joint frame in the previous joint's link, or in the base link for the first
    axis: Array  # unit vector in the joint frame
    lower: float  # infinite for a continuous joint
    upper: float
    velocity_limit: float
    body: Body
    transmission: Transmission
    cylinder: Cylinder
    valve: Valve
    circuit: Circuit = field(default=Circuit())
    slide: float = 0.0  # the link's travel over the joint's: 1, or more through stages; 0 if it turns
    stages: tuple[Stage, ...] = ()
    acceleration_limit: float = math.inf
    soft_lower: float = -math.inf
    soft_upper: float = math.inf

    @property
    def unit(self) -> str:
        return "m" if self.slide else "rad"

    @property
    def shown_in(self) -> tuple[str, float]:
        """The unit in which people read its position, and how many of that make one of `unit`."""
        return ("mm", 1e3) if self.slide else ("degrees", math.degrees(1.0))

    @property
    def is_continuous(self) -> bool:
        return math.isinf(self.upper - self.lower)

    @property
    def span(self) -> tuple[float, float]:
        """The limits, or one turn of a continuous joint: every pose lies within it."""
        if not self.is_continuous:
            return self.lower, self.upper
        start = self.lower if math.isfinite(self.lower) else min(self.upper - math.tau, -math.pi)
        return start, start + math.tau

    @property
    def middle(self) -> float:
        return sum(self.span) / 2

    @cached_property
    def direction(self) -> int:
        """1 if a positive voltage raises the joint's position, else -1."""
        return 1 if self.lever(np.array(self.middle)) > 0 else -1

    @cached_property
    def plane(self) -> Plane:
        return Plane(self.origin, self.axis)

    def piston_position(self, q: Array) -> Array:
        return self.transmission.position(self, q)

    def lever(self, q: Array) -> Array:
        return self.transmission.lever(self, q)

    @cached_property
    def members(self) -> tuple[Member, ...]:
        """Every body that it moves besides its link: the transmission's, then the stages."""
        stages = (Member(each.name, None, self.origin, self.axis, each.body, True) for each in self.stages)
        return (*self.transmission.members(self), *stages)

    def member_positions(self, q: Array) -> list[Array]:
        return [*self.transmission.member_positions(self, q), *(stage.slide * q for stage in self.stages)]
