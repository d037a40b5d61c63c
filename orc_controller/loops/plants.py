"""Each actuator as a family of linear plants, over the workspace, the loads and the site's ranges.

A flow w, written as a piston speed, passes the valve's lag, the hoses and the oil, and moves a piston that
carries the whole springy arm. The other pistons hold on to their oil, with the damping of a working loop.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orc_controller.characteristics import Characteristics, characterise
from orc_controller.dynamics import mass_matrices
from orc_controller.flow import oil_stiffness
from orc_description import site
from orc_description.machine import Machine
from orc_description.overlay import add_tool_mass
from orc_description.parts import Joint
from orc_description.signals import Array
from orc_description.springs import is_spring, jib_of, on_carrier, with_bending

Response = NDArray[np.complex128]  # one row a plant, one column a frequency

_BANDS = (0.03, 1.5, 25), (1.5, 250.0, 330), (250.0, 1500.0, 35)  # rad/s; close enough for 2 % of damping
FREQUENCIES = np.concatenate([np.geomspace(*span, endpoint=False) for span in _BANDS])
PLANTS = 40
STUCK = 4  # of them, the last ones, in which the seals hold the piston
POSE_RANGE = (0.03, 0.97)  # of each joint's range
HEAVY_LOAD = 3.0  # times the unknown load
LEAST_VISCOUS = 0.2  # of the URDF's friction; the seals' falling friction cancels the rest
DELAY_SHARE = (0.9, 1.1)  # of the URDF's, before the site's is added
HELD_LOSS = 0.2  # the loss factor of the other joints' oil, and of seals that hold
OWN_LOSS = 0.05  # the same of a joint's own oil, for its leaks, its pins and its hoses' walls
PRESLIDING = 2e-4  # of the stroke
RIGID = 500.0  # Hz, for a spring that is left out


@dataclass(frozen=True, eq=False)
class Plants:
    """Travel is the piston's in m. A force is written as the travel that would squeeze typical oil to it."""

    travel: Response  # for the commanded flow
    force: Response  # the same, as the transmitters read it
    travel_under_load: Response  # for a force on the piston in N, with the valve shut
    force_under_load: Response
    lag: Array  # s, of each plant's valve


def linear_plants(machine: Machine) -> tuple[Plants, ...]:
    """One family for each joint. The same machine always gives the same."""
    random, count = np.random.default_rng(0), len(machine.joints)
    shares = np.clip(random.uniform(-0.1, 1.1, (PLANTS, count)), *POSE_RANGE)
    poses = machine.pose_at(shares)
    oil = _ends(random, (0.85 * site.OIL_SHARE[0], site.OIL_SHARE[1]))  # air softens it further
    pistons = machine.piston_positions(poses).T
    stiffness = oil[:, None] * np.transpose(
        [oil_stiffness(joint, machine.oil, each) for joint, each in zip(machine.joints, pistons, strict=True)]
    )
    loads = _load_impedances(machine, poses, stiffness, random)
    return tuple(
        _actuator(machine, joint, typical, loads[..., j], stiffness[:, j, None], oil[:, None])
        for j, (joint, typical) in enumerate(zip(machine.joints, characterise(machine), strict=True))
    )


def _ends(random: np.random.Generator, span: tuple[float, float]) -> Array:
    """A value for each plant. Half of them lie at the ends of the span, where the trouble is."""
    return np.interp(random.permutation(np.linspace(-0.5, 1.5, PLANTS)), (0.0, 1.0), span)


def _load_impedances(machine: Machine, poses: Array, oil: Array, random: np.random.Generator) -> Response:
    """The force for each speed of a piston, from all that it carries: plant x frequency x joint."""
    depth, heavy = site.CARRIER_DEPTH * site.relative_size(machine), HEAVY_LOAD * site.unknown_load(machine)
    chains = [
        on_carrier(with_bending(add_tool_mass(machine, load), jib_of(machine)), depth)
        for load in (0.0, heavy)
    ]
    springs = np.array([is_spring(joint) for joint in chains[0].joints])
    angles = np.zeros((PLANTS + 1, len(springs)))
    angles[:, ~springs] = np.vstack([poses, machine.pose_at(0.5)])
    bare, loaded = (mass_matrices(chain, angles) for chain in chains)
    mass = np.where(np.arange(PLANTS)[:, None, None] % 3 == 0, loaded[:-1], bare[:-1])

    bending, carrier = site.structure_ranges(machine)
    spans = (carrier, carrier, bending, bending)
    omega = math.tau * np.transpose([_ends(random, span) for span in spans])
    omega[::4, :2] = omega[::5, 2:] = math.tau * RIGID
    ratio, inertia = np.repeat([site.CARRIER_DAMPING, site.BENDING_DAMPING], 2), np.diag(bare[-1])[springs]
    levers, s = machine.piston_rates(poses), 1j * FREQUENCIES[:, None]
    held = np.empty((PLANTS, len(FREQUENCIES), len(springs)), complex)
    held[..., springs] = (inertia * omega)[:, None] * (omega[:, None] + 2 * ratio * s)
    viscous = LEAST_VISCOUS * np.array([joint.cylinder.viscous for joint in machine.joints])
    held[..., ~springs] = levers[:, None] ** 2 * (oil[:, None] * (1 + 1j * HELD_LOSS) + viscous * s)
    give = np.linalg.inv(mass[:, None] * s[..., None] ** 2 + held[..., None] * np.eye(len(springs)))
    own = 1 / np.diagonal(give, axis1=2, axis2=3) - held
    return own[..., ~springs] / (levers[:, None] ** 2 * s) + viscous


def _actuator(
    machine: Machine, joint: Joint, typical: Characteristics, load: Response, stiffness: Array, oil: Array
) -> Plants:
    random, s, cylinder = np.random.default_rng(1), 1j * FREQUENCIES, joint.cylinder
    seals = max(cylinder.coulomb, 0.01 * typical.top_force) / (PRESLIDING * cylinder.stroke)
    load[-STUCK:] += seals * (1 + 1j * HELD_LOSS) / s

    length = site.relative_size(machine) * _ends(random, site.HOSE_LENGTH)[:, None]
    section, areas = math.pi / 4 * site.hose_bore(machine) ** 2, cylinder.area_a**2 + cylinder.area_b**2
    at_valve = oil * machine.oil.bulk_modulus * areas / (section * length / 2)  # N/m, of the oil there
    column = site.OIL_DENSITY * length / section * areas  # kg
    laminar = 8 * math.pi * site.OIL_VISCOSITY * length / section**2 * areas
    hose = 1 / (1 / (column * s + laminar) + 2 * site.HOSE_DAMPING / np.sqrt((at_valve + stiffness) * column))
    sensors_at_valve = np.arange(PLANTS)[:, None] % 7 != 0

    omega = math.tau * joint.valve.spool_frequency * _ends(random, site.valve_ranges(joint)[1])[:, None]
    spans = np.multiply(DELAY_SHARE, machine.command_delay) + site.ADDED_DELAY
    delay, period = _ends(random, tuple(spans))[:, None], machine.sensors.sample_time
    spool = 2 * joint.valve.spool_damping / omega
    valve = np.exp(-s * delay) / (1 + spool * s + (s / omega) ** 2) * (1 - np.exp(-s * period)) / (s * period)

    spring = stiffness * (1 + 1j * OWN_LOSS)
    chamber = 1 / (s / spring + 1 / load)
    valve_force = valve / (s / at_valve + 1 / (chamber + hose))
    chamber_force = valve_force * chamber / (chamber + hose)
    shut = 1 / (s / spring + 1 / (hose + at_valve / s))
    pushed = 1 / (load + shut)
    passed_back = np.where(sensors_at_valve, at_valve / (hose * s + at_valve), 1.0)
    return Plants(
        travel=chamber_force / (load * s),
        force=np.where(sensors_at_valve, valve_force, chamber_force) / stiffness,
        travel_under_load=pushed / s,
        force_under_load=-pushed * shut * passed_back / stiffness,
        lag=(delay + spool + period / 2)[:, 0],
    )
