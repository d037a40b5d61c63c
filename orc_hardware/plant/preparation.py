"""Fills a plant's records from its model, at rest."""

import math
from dataclasses import asdict

import numpy as np

from orc_description.compiled import Record, Records
from orc_description.errors import InputError
from orc_description.parts import GearedPiston, Oil
from orc_description.signals import Array
from orc_hardware.plant.circuits import LAMINAR_DROP, SUPPLY_LAG
from orc_hardware.plant.model import Hoses, PlantModel
from orc_hardware.plant.records import ACTUATOR, CIRCUIT
from orc_hardware.plant.rigid_bodies import RigidBodies
from orc_hardware.plant.structure import Structure

CONTACT_DEPTH = 2.0e-3  # strokes, by which the full supply pressure presses into an end stop or a flank
CONTACT_DAMPING = 0.3  # of critical, in the pose in which the joint is lightest
FEWEST_SUBSTEPS, FEWEST_WITH_PLAY, MOST_SUBSTEPS = 2, 8, 500  # in a millisecond, or in a shorter period
IDLE_PRESSURE = 1.0e6  # Pa over the return's, that a compensated valve leaves in the chamber without load


def prepare(model: PlantModel, structure: Structure, bodies: RigidBodies, start: Array) -> Records:
    """Write the plant's record in `bodies`, and return those of the actuators."""
    machine, plant = model.machine, bodies.plants[0]
    actuators = _actuators(model)
    links, driven = bodies.links, structure.driven
    actuators["link"], links["stiffness"], links["damping"] = driven, structure.stiffness, structure.damping
    links["passive"] = True
    links["passive"][driven] = False
    masses = _lightest_masses(structure, bodies)
    lightest = masses[driven]
    actuators["contact_damping"] = 2 * CONTACT_DAMPING * np.sqrt(actuators["contact_stiffness"] * lightest)
    links["piston_inertia"][driven[actuators["half_play"] > 0]] = 0.0
    fastest = max(np.sqrt(structure.stiffness / masses).max(), (structure.damping / masses).max())
    if model.hoses:
        fastest = max(fastest, _lay_hoses(model.hoses, plant, actuators, machine.oil.bulk_modulus))
    _mount_transmitters(model, plant, actuators)

    for name in ("softening", "softening_pressure", "supply_sag", "pressure_noise", "ripple"):
        plant[name] = getattr(model, name)
    _connect_pump(plant, machine.oil)
    plant["has_springs"] = structure.stiffness.any()
    plant["relief_pressure"] = model.relief * machine.oil.supply_pressure
    plant["period"] = machine.sensors.sample_time
    actuators["encoder_count"] = machine.encoder_counts
    plant["substeps"] = model.substeps or _stable_substeps(plant, actuators, lightest, 2 * fastest)

    plant["position"][: len(start)] = start
    pose = structure.sagging_pose(start)
    links["deflection"] = np.where(links["passive"], pose, 0.0)
    links["torque"] = -structure.stiffness * links["deflection"]
    _hold(plant, actuators, bodies.piston_forces(pose, 0.0, np.zeros_like(pose))[driven])
    if model.rope:
        rope, place = plant["rope"], tuple(bodies.tool_pose[:3, 3] + model.rope.offset)
        for name in ("mass", "length", "stiffness", "damping", "floor_friction"):
            rope[name] = getattr(model.rope, name)
        rope["floor"], rope["upper"]["position"], rope["lower"]["position"] = place[2], place, place
    if floor := model.floor:
        plant["floor"] = (
            bodies.tool_pose[2, 3] - floor.depth,
            floor.stiffness,
            floor.damping,
            floor.friction,
            (0, 0, 0),
        )
    return actuators


def _connect_pump(plant: Record, oil: Oil) -> None:
    pump = plant["pump"]
    plant["bulk_modulus"], plant["return_pressure"] = oil.bulk_modulus, oil.return_pressure
    pump["flow"], pump["margin"], pump["lag"] = oil.pump_flow, oil.load_sensing_margin, oil.pump_lag
    plant["pump_pressure"] = pump["rated_pressure"] = oil.supply_pressure
    idle = oil.load_sensing_margin or oil.supply_pressure
    pump["steered"] = plant["supply_pressure"] = plant["rippling_supply"] = idle
    if oil.load_sensing_margin:  # it makes up for any sag
        plant["supply_sag"] = 0.0


def _actuators(model: PlantModel) -> Records:
    joints = model.machine.joints
    actuators = np.zeros(len(joints), ACTUATOR)
    for actuator, joint, play in zip(
        actuators, joints, np.broadcast_to(model.gear_play, len(joints)), strict=True
    ):
        cylinder, gear = joint.cylinder, joint.transmission
        for name, value in asdict(joint.valve).items():
            actuator["valve"][name] = value
        for name in CIRCUIT.names or ():
            actuator["circuit"][name] = getattr(joint.circuit, name)
        for side in "ab":
            actuator[side]["holding"]["setting"] = getattr(joint.circuit, f"holding_setting_{side}")
        for name in ("stroke", "dead_volume", "leakage", "endless"):
            actuator[name] = getattr(cylinder, name)
        actuator["a"]["area"], actuator["b"]["area"] = cylinder.area_a, cylinder.area_b
        seal = actuator["seal"]
        seal["unloaded_coulomb"], seal["load_friction"] = cylinder.coulomb, cylinder.load_friction
        seal["viscous"] = cylinder.viscous
        if isinstance(gear, GearedPiston):
            actuator["half_play"], actuator["piston_mass"] = abs(gear.ratio) * play / 2, gear.piston_mass
    seals, strokes = actuators["seal"], actuators["stroke"]
    seals["stribeck_peak"], seals["bristle_damping"] = model.stribeck_peak, model.bristle_damping
    seals["stribeck_speed"], seals["presliding"] = strokes * model.stribeck_speed, strokes * model.presliding
    top_force = actuators["a"]["area"] * model.machine.oil.supply_pressure
    actuators["contact_stiffness"] = top_force / (CONTACT_DEPTH * strokes)
    seals["coulomb"] = seals["unloaded_coulomb"] + seals["load_friction"] * top_force  # the most, for now
    return actuators


def _lay_hoses(hoses: Hoses, plant: Record, actuators: Records, bulk_modulus: float) -> float:
    """Returns the highest resonance in rad/s. The chambers' dead volumes hold the hoses' other halves."""
    length, section = np.broadcast_to(hoses.length, len(actuators)), math.pi / 4 * hoses.bore**2
    volume, inertance = section * length / 2, hoses.density * length / section
    for side in "ab":
        hose = actuators[side]["hose"]
        hose["volume"], hose["inertance"] = volume, inertance
        hose["resistance"] = 8 * math.pi * hoses.viscosity * length / section**2
        chamber = (
            actuators["dead_volume"]
            + ~actuators["endless"] * actuators[side]["area"] * actuators["stroke"] / 2
        )
        capacitance = 1 / (1 / volume + 1 / chamber) / bulk_modulus
        hose["damping"] = 2 * hoses.damping * np.sqrt(capacitance / inertance)
    plant["has_hoses"], plant["sensors_at_valve"] = True, hoses.sensors_at_valve
    return np.sqrt(bulk_modulus * (1 / volume + 1 / actuators["dead_volume"]) / inertance).max()


def _mount_transmitters(model: PlantModel, plant: Record, actuators: Records) -> None:
    random, error = np.random.default_rng([model.seed, 3]), model.sensor_error
    chambers = (*actuators["a"]["transmitter"], *actuators["b"]["transmitter"])
    for transmitter in (*chambers, plant["supply_transmitter"], plant["return_transmitter"]):
        transmitter["gain"] = 1 + random.uniform(-error, error)
        transmitter["offset"] = model.machine.sensors.pressure_range * random.uniform(-error, error)
        hum = model.hum * np.exp(2j * np.pi * random.uniform())
        transmitter["hum_sine"], transmitter["hum_cosine"] = hum.real, hum.imag


def _lightest_masses(structure: Structure, bodies: RigidBodies) -> Array:
    """The least that each piston or spring has to move with the other joints free, over the workspace."""
    lower, upper = (structure.chain.pose_at(end)[structure.driven] for end in (0.0, 1.0))
    shares = np.random.default_rng(0).choice([0.0, 0.25, 0.5, 0.75, 1.0], (24, len(lower)))
    shares[0] = 0.5
    mobility = np.zeros(len(structure.stiffness))
    for position in lower + shares * (upper - lower):
        bodies.evaluate(structure.pose(position))
        mobility = np.maximum(mobility, np.diag(np.linalg.inv(bodies.mass_matrix)) * bodies.levers**2)
    return 1 / mobility


def _stable_substeps(plant: Record, actuators: Records, lightest: Array, fastest: float) -> int:
    """Enough that no step exceeds the time constant of the fastest motion, with every contact closed.

    `fastest` is the rate in 1/s that springs and hoses need.
    """
    seals, valves = actuators["seal"], actuators["valve"]
    oil = plant["bulk_modulus"] / actuators["dead_volume"]
    bristles = seals["coulomb"] / seals["presliding"]
    stiffness = actuators["contact_stiffness"] + bristles + oil * 2 * actuators["a"]["area"] ** 2
    damping = actuators["contact_damping"] + bristles * seals["bristle_damping"] + 2 * seals["viscous"]
    notches = np.max(
        [valves[f"flow_{name}"] for name in ("supply_a", "a_return", "supply_b", "b_return")], axis=0
    )
    conductance = notches * valves["voltage_limit"] / math.sqrt(LAMINAR_DROP)
    fastest = max(
        fastest,
        np.sqrt(stiffness / lightest).max(),
        (damping / lightest).max(),
        (oil * (conductance + 2 * actuators["leakage"])).max(),
        plant["supply_sag"] * conductance.sum() / SUPPLY_LAG,
    )
    milliseconds = max(round(1e3 * plant["period"]), 1)
    if not plant["period"] * fastest <= MOST_SUBSTEPS * milliseconds:
        raise InputError(
            f"this machine is too stiff to simulate: its fastest motion takes {1e6 / fastest:.2g} us; "
            "check the dead volumes, the friction and the links' inertias"
        )
    # Only a quick valve can make a gear rattle within a millisecond.
    rattles = ((actuators["half_play"] > 0) & (actuators["circuit"]["compensator_drop"] == 0)).any()
    return max(
        math.ceil(plant["period"] * fastest),
        (FEWEST_WITH_PLAY if rattles else FEWEST_SUBSTEPS) * milliseconds,
    )


def _hold(plant: Record, actuators: Records, load: Array) -> None:
    """Pressures that carry the load, midway between supply and return as a servo valve leaves them."""
    a, b, tank = actuators["a"], actuators["b"], plant["return_pressure"]
    pressure_b = (a["area"] * (plant["supply_pressure"] + tank) - load) / (a["area"] + b["area"])
    if plant["pump"]["margin"] or actuators["circuit"]["compensator_drop"].any():
        pressure_b, tank = 0.0, tank + IDLE_PRESSURE
    pressure_b = np.maximum(pressure_b, np.maximum(tank, (a["area"] * tank - load) / b["area"]))
    a["pressure"] = np.minimum((load + b["area"] * pressure_b) / a["area"], plant["relief_pressure"])
    b["pressure"] = np.minimum(pressure_b, plant["relief_pressure"])
    a["hose"]["pressure"], b["hose"]["pressure"] = a["pressure"], b["pressure"]
    actuators["force"] = a["area"] * a["pressure"] - b["area"] * b["pressure"]
    on_flank = (
        np.sign(load) * (np.abs(load) > 1e-6) * actuators["half_play"] + load / actuators["contact_stiffness"]
    )
    actuators["lead"] = np.where(actuators["half_play"] > 0, on_flank, 0.0)
