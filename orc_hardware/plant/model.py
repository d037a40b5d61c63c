"""What a simulated plant truly is, and how one is drawn from a seed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from orc_description import site
from orc_description.bodies import scaled_body
from orc_description.machine import Machine
from orc_description.overlay import add_tool_mass
from orc_description.parts import Body, Joint
from orc_description.site import HOSE_BORE, HOSE_DAMPING, OIL_DENSITY, OIL_SHARE, OIL_VISCOSITY, unknown_load
from orc_description.urdf.chain import build_machine
from orc_description.urdf.text import parse_urdf
from orc_hardware.plant.structure import Bending, Carrier

PerJoint: TypeAlias = float | tuple[float, ...]  # one value for all joints, or one for each

FLOOR_TASKS = ("press",)
ROPE_TASKS = ("payload", "payload_0.7", "payload_0.8")
DELAY_SPREAD = 0.0005  # s, to either side of the URDF's
GAP_SPREAD, WIDEST_GAP_ERROR = 0.4, 0.03  # of the gap itself, but at most this share of the voltage limit
HOLDING_SPREAD = 0.1  # of a counterbalance valve's setting
PUMP_LAG_SHARE = (0.5, 1.5)
HARD_DELAY = 0.0035  # s, on top of the URDF's
HARD_PLAY = {
    "rack_and_pinion": np.radians(0.15),
    "helical": np.radians(0.3),
    "motor": np.radians(0.15),
}  # from flank to flank


@dataclass(frozen=True)
class RopeLoad:
    """Two equal weights that lie on a floor, tied in a row to the tool by two lengths of rope."""

    mass: float = 50.0  # kg, of each weight
    length: float = 1.0  # m, of each rope
    stiffness: float = 1.0e4  # N/m, of each rope
    damping: float = 70.0  # N s/m, of each rope: 5 % of critical under one weight
    offset: tuple[float, float, float] = (0.0, 0.15, -0.5)  # m, from where the tool starts to the weights
    floor_friction: float = 0.5


@dataclass(frozen=True)
class Floor:
    """Level ground under the tool. Only the tool's point touches it."""

    depth: float = 0.1  # m below where the tool starts
    stiffness: float = 2.0e5  # N/m
    damping: float = 1.0  # s/m, by which the force grows with the speed of sinking in
    friction: float = 0.3


@dataclass(frozen=True)
class Hoses:
    """From each of a valve's two ports to its chamber."""

    length: PerJoint  # m
    bore: float = HOSE_BORE  # m
    sensors_at_valve: bool = True  # else at the cylinder
    damping: float = HOSE_DAMPING  # of critical, on top of the laminar loss
    density: float = OIL_DENSITY  # kg/m^3
    viscosity: float = OIL_VISCOSITY  # Pa s


@dataclass(frozen=True)
class PlantModel:
    """The true machine, with what no URDF says. Variants are made with `dataclasses.replace`.

    The delay from command to valve is `machine.command_delay`.
    """

    machine: Machine
    seed: int = 0  # of the sensors' noise
    pressure_noise: float = 1.0e4  # Pa, standard deviation
    stribeck_peak: PerJoint = 0.3  # breakaway friction over Coulomb friction, less one
    stribeck_speed: PerJoint = 0.02  # strokes per second, at which the peak has fallen to 1/e
    presliding: PerJoint = 2.0e-4  # strokes; the seal's deflection under Coulomb friction
    bristle_damping: PerJoint = 1.0e-3  # s; the seal's damping over its stiffness
    softening: float = 0.5  # the share of the bulk modulus that is lost at zero pressure
    softening_pressure: float = 2.0e6  # Pa, at which half of that share is lost
    supply_sag: float = 1.0e9  # Pa per m^3/s
    relief: float = 1.3  # the chambers' relief pressure over the nominal supply pressure
    gear_play: PerJoint = 0.0  # rad, from flank to flank; cylinder linkages have none
    rope: RopeLoad | None = None
    substeps: int | None = None  # of a sample period; None takes as many as the stiffest part needs
    bending: Bending | None = None
    carrier: Carrier | None = None
    hoses: Hoses | None = None
    sensor_error: float = 0.0  # the most by which a transmitter's zero and gain are off, over its range
    ripple: float = 0.0  # Pa, the amplitude of the pump's on the supply
    hum: float = 0.0  # Pa, the amplitude of the mains' on every pressure reading
    floor: Floor | None = None

    def stiffness_share(self, pressure: float) -> float:
        """The oil's bulk modulus at a pressure in Pa, over the machine's."""
        return 1 - self.softening / (1 + (pressure / self.softening_pressure) ** 2)


def draw_plant(machine: Machine, seed: int, *, hard: bool = False) -> PlantModel:
    """The ideal plant: rigid, and with figures that differ from `machine` as a real one's would.

    `hard` adds gear play and delay.
    """
    random = np.random.default_rng(seed)
    oil = replace(machine.oil, bulk_modulus=machine.oil.bulk_modulus * random.uniform(*OIL_SHARE))
    added_delay = float(random.choice([-DELAY_SPREAD, DELAY_SPREAD]))
    true = replace(
        machine,
        oil=oil,
        command_delay=max(round(machine.command_delay + (HARD_DELAY if hard else added_delay), 9), 0.0),
        joints=tuple(_draw_joint(joint, random) for joint in machine.joints),
    )
    true = add_tool_mass(true, random.uniform(0.0, unknown_load(machine)))
    true = replace(true, oil=replace(oil, pump_lag=oil.pump_lag * random.uniform(*PUMP_LAG_SHARE)))
    return PlantModel(true, seed, gear_play=gear_play(machine, HARD_PLAY) if hard else 0.0)


def gear_play(machine: Machine, by_kind: Mapping[str, float]) -> tuple[float, ...]:
    return tuple(site.gear_play(joint, by_kind) for joint in machine.joints)


def without_overlay(machine: Machine) -> Machine:
    return build_machine(parse_urdf(machine.urdf, "the machine's URDF"), machine.urdf)


def _draw_joint(joint: Joint, random: np.random.Generator) -> Joint:
    def scaled(part: object, names: str, spread: float) -> dict[str, Any]:
        return {name: getattr(part, name) * random.uniform(1 - spread, 1 + spread) for name in names.split()}

    def heavier(body: Body) -> Body:
        return scaled_body(body, random.uniform(0.85, 1.15))

    flows = scaled(joint.valve, "flow_supply_a flow_a_return flow_supply_b flow_b_return", 0.15)
    gaps: dict[str, Any] = {}
    for name in ("deadzone_positive", "deadzone_negative", "backlash"):
        widest = WIDEST_GAP_ERROR * joint.valve.voltage_limit / max(getattr(joint.valve, name), 1e-9)
        gaps |= scaled(
            joint.valve, name, min(GAP_SPREAD, widest) if joint.circuit.compensator_drop else GAP_SPREAD
        )
    transmission, circuit = joint.transmission.with_bodies(heavier), joint.circuit
    if circuit.holding_flow:
        circuit = replace(circuit, **scaled(circuit, "holding_setting_a holding_setting_b", HOLDING_SPREAD))
    return replace(
        joint,
        body=heavier(joint.body),
        transmission=transmission,
        circuit=circuit,
        stages=tuple(replace(stage, body=heavier(stage.body)) for stage in joint.stages),
        cylinder=replace(joint.cylinder, **scaled(joint.cylinder, "coulomb viscous", 0.4)),
        valve=replace(joint.valve, **flows, **gaps),
    )
