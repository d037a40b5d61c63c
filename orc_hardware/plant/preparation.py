"""Fills a plant's records from its model, at rest."""

import math
from dataclasses import asdict

import numpy as np

from orc_description.compiled import Record, Records
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.parts import GearedPiston
from orc_description.signals import Array
from orc_hardware.plant.hydraulics import LAMINAR_DROP, SUPPLY_LAG
from orc_hardware.plant.model import PlantModel
from orc_hardware.plant.records import ACTUATOR
from orc_hardware.plant.rigid_bodies import RigidBodies

CONTACT_DEPTH = 2.0e-3  # strokes, by which the full supply pressure presses into an end stop or a flank
CONTACT_DAMPING = 0.3  # of critical, in the pose in which the joint is lightest
FEWEST_SUBSTEPS, FEWEST_WITH_PLAY, MOST_SUBSTEPS = 2, 8, 500


def prepare(model: PlantModel, bodies: RigidBodies, start: Array) -> Records:
    """Write the plant's record in `bodies`, and return those of the actuators."""
    machine, plant = model.machine, bodies.plants[0]
    actuators = _actuators(model)
    lightest = _lightest_masses(machine, bodies)
    actuators["contact_damping"] = 2 * CONTACT_DAMPING * np.sqrt(actuators["contact_stiffness"] * lightest)
    bodies.links["piston_inertia"][actuators["half_play"] > 0] = 0.0

    for name in ("softening", "softening_pressure", "supply_sag", "pressure_noise"):
        plant[name] = getattr(model, name)
    for name, value in asdict(machine.oil).items():
        plant[name] = value
    plant["pump_pressure"] = machine.oil.supply_pressure
    plant["relief_pressure"] = model.relief * machine.oil.supply_pressure
    plant["period"] = machine.sensors.sample_time
    plant["encoder_count"] = 2 * np.pi / 2**machine.sensors.encoder_bits
    plant["substeps"] = model.substeps or _stable_substeps(plant, actuators, lightest)

    plant["position"][: len(start)] = start
    _hold(plant, actuators, bodies.piston_forces(start, 0.0, np.zeros_like(start)))
    if model.rope:
        rope, place = plant["rope"], tuple(bodies.tool_pose[:3, 3] + model.rope.offset)
        for name in ("mass", "length", "stiffness", "damping", "floor_friction"):
            rope[name] = getattr(model.rope, name)
        rope["floor"], rope["upper"]["position"], rope["lower"]["position"] = place[2], place, place
    return actuators


def _actuators(model: PlantModel) -> Records:
    joints = model.machine.joints
    actuators = np.zeros(len(joints), ACTUATOR)
    for actuator, joint, play in zip(
        actuators, joints, np.broadcast_to(model.gear_play, len(joints)), strict=True
    ):
        cylinder, gear = joint.cylinder, joint.transmission
        for name, value in asdict(joint.valve).items():
            actuator["valve"][name] = value
        for name in ("stroke", "dead_volume", "leakage"):
            actuator[name] = getattr(cylinder, name)
        actuator["a"]["area"], actuator["b"]["area"] = cylinder.area_a, cylinder.area_b
        actuator["seal"]["coulomb"], actuator["seal"]["viscous"] = cylinder.coulomb, cylinder.viscous
        if isinstance(gear, GearedPiston):
            actuator["half_play"], actuator["piston_mass"] = gear.ratio * play / 2, gear.piston_mass
    seals, strokes = actuators["seal"], actuators["stroke"]
    seals["stribeck_peak"], seals["bristle_damping"] = model.stribeck_peak, model.bristle_damping
    seals["stribeck_speed"], seals["presliding"] = strokes * model.stribeck_speed, strokes * model.presliding
    top_force = actuators["a"]["area"] * model.machine.oil.supply_pressure
    actuators["contact_stiffness"] = top_force / (CONTACT_DEPTH * strokes)
    return actuators


def _lightest_masses(machine: Machine, bodies: RigidBodies) -> Array:
    """The least mass in kg that each piston feels with the other joints free, over poses across the range."""
    shares = np.random.default_rng(0).choice([0.0, 0.25, 0.5, 0.75, 1.0], (24, len(machine.joints)))
    shares[0] = 0.5
    mobility = np.zeros(len(machine.joints))
    for pose in machine.lower_limits + shares * (machine.upper_limits - machine.lower_limits):
        bodies.evaluate(pose)
        mobility = np.maximum(mobility, np.diag(np.linalg.inv(bodies.mass_matrix)) * bodies.levers**2)
    return 1 / mobility


def _stable_substeps(plant: Record, actuators: Records, lightest: Array) -> int:
    """Enough that no step exceeds the time constant of the fastest motion, with every contact closed."""
    seals, valves = actuators["seal"], actuators["valve"]
    oil = plant["bulk_modulus"] / actuators["dead_volume"]
    bristles = seals["coulomb"] / seals["presliding"]
    stiffness = actuators["contact_stiffness"] + bristles + oil * 2 * actuators["a"]["area"] ** 2
    damping = actuators["contact_damping"] + bristles * seals["bristle_damping"] + 2 * seals["viscous"]
    notches = np.max([valves[name] for name in valves.dtype.names if name.startswith("flow_")], axis=0)
    conductance = notches * valves["voltage_limit"] / math.sqrt(LAMINAR_DROP)
    fastest = max(
        np.sqrt(stiffness / lightest).max(),
        (damping / lightest).max(),
        (oil * (conductance + 2 * actuators["leakage"])).max(),
        plant["supply_sag"] * conductance.sum() / SUPPLY_LAG,
    )
    if not plant["period"] * fastest <= MOST_SUBSTEPS:
        raise InputError(
            f"this machine is too stiff to simulate: its fastest motion takes {1e6 / fastest:.2g} us; "
            "check the dead volumes, the friction and the links' inertias"
        )
    return max(
        math.ceil(plant["period"] * fastest),
        FEWEST_WITH_PLAY if actuators["half_play"].any() else FEWEST_SUBSTEPS,
    )


def _hold(plant: Record, actuators: Records, load: Array) -> None:
    """Pressures that carry the load, about the middle between supply and return as a valve leaves them."""
    a, b, tank = actuators["a"], actuators["b"], plant["return_pressure"]
    pressure_b = (a["area"] * (plant["supply_pressure"] + tank) - load) / (a["area"] + b["area"])
    pressure_b = np.maximum(pressure_b, np.maximum(tank, (a["area"] * tank - load) / b["area"]))
    a["pressure"] = np.minimum((load + b["area"] * pressure_b) / a["area"], plant["relief_pressure"])
    b["pressure"] = np.minimum(pressure_b, plant["relief_pressure"])
    actuators["force"] = a["area"] * a["pressure"] - b["area"] * b["pressure"]
    on_flank = (
        np.sign(load) * (np.abs(load) > 1e-6) * actuators["half_play"] + load / actuators["contact_stiffness"]
    )
    actuators["lead"] = np.where(actuators["half_play"] > 0, on_flank, 0.0)
