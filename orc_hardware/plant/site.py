"""The site plant: a machine as it stands in a yard. docs/simulation.md lists the ranges, all assumed."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from orc_description.errors import InputError, unknown_choice
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.site import (
    ADDED_DELAY,
    CARRIER_DEPTH,
    GEAR_PLAY,
    HOSE_LENGTH,
    HUM,
    hose_bore,
    relative_size,
    structure_ranges,
    valve_ranges,
)
from orc_description.springs import jib_of
from orc_hardware.plant.model import (
    FLOOR_TASKS,
    HARD_DELAY,
    HARD_PLAY,
    ROPE_TASKS,
    Floor,
    Hoses,
    PlantModel,
    RopeLoad,
    draw_plant,
    gear_play,
    without_overlay,
)
from orc_hardware.plant.structure import Bending, Carrier

PLANTS = ("site", "ideal")
SITE_EFFECTS = (
    *("bending", "carrier", "hoses", "sensors", "flow_curve"),
    *("spool", "delay", "gear_play", "seals", "noise"),
)

SENSORS_AT_VALVE = 0.75  # of all machines
SENSOR_ERROR = 0.003  # of the range
NEUTRAL_LEAKAGE = 0.002  # of full flow
LOAD_FRICTION = 0.03
RIPPLE, MOBILE_RIPPLE = 0.2 / 19.0, 2.0e5  # of the supply pressure; Pa
STATED_SHARE = (0.85, 1.15)  # of a frequency or a length that the URDF states


def draw_site_plant(machine: Machine, seed: int, effects: Collection[str] = SITE_EFFECTS) -> PlantModel:
    """`draw_plant` with some of SITE_EFFECTS on top. An effect is drawn alike whichever others are on."""
    for effect in effects:
        if effect not in SITE_EFFECTS:
            raise InputError(unknown_choice("effect", effect, SITE_EFFECTS))
    model, random, size = draw_plant(machine, seed), np.random.default_rng([seed, 2]), relative_size(machine)
    facts, (bending, carrier) = machine.site, structure_ranges(machine)

    def drawn(
        stated: float | None, usual: tuple[float, float], count: int, scale: float = 1.0
    ) -> list[float]:
        return ((stated or scale) * random.uniform(*(STATED_SHARE if stated else usual), count)).tolist()

    lengths = drawn(facts.hose_length, HOSE_LENGTH, len(machine.joints), size)
    (up, side), (roll, pitch) = (
        drawn(facts.bending_frequency, bending, 2),
        drawn(facts.carrier_frequency, carrier, 2),
    )
    at_valve = random.uniform() < SENSORS_AT_VALVE
    hoses = Hoses(
        tuple(lengths),
        hose_bore(machine),
        at_valve if facts.sensors_at_valve is None else facts.sensors_at_valve,
    )
    plays = GEAR_PLAY if facts.gear_play is None else dict.fromkeys(GEAR_PLAY, facts.gear_play)
    ripple = MOBILE_RIPPLE if machine.oil.load_sensing_margin else RIPPLE * machine.oil.supply_pressure
    delay = machine.command_delay + random.uniform(*ADDED_DELAY)
    true = replace(
        model.machine,
        joints=tuple(_worn_joint(joint, random, effects) for joint in model.machine.joints),
        command_delay=delay if "delay" in effects else model.machine.command_delay,
    )
    return replace(
        model,
        machine=true,
        bending=Bending(jib_of(machine), up, side) if "bending" in effects else None,
        carrier=Carrier(roll, pitch, size * CARRIER_DEPTH) if "carrier" in effects else None,
        hoses=hoses if "hoses" in effects else None,
        sensor_error=SENSOR_ERROR if "sensors" in effects else 0.0,
        gear_play=gear_play(machine, plays) if "gear_play" in effects else 0.0,
        ripple=ripple if "noise" in effects else 0.0,
        hum=HUM * machine.sensors.pressure_range if "noise" in effects else 0.0,
    )


def plant_for(
    machine: Machine, seed: int, task: str = "", *, hard: bool = False, plant: str = "ideal"
) -> PlantModel:
    """The plant of a simulated run of the task with this name. `plant` is one of PLANTS.

    It is drawn from the bare URDF: an overlay says what is known of a machine, and does not change it.
    """
    if plant not in PLANTS:
        raise InputError(unknown_choice("plant", plant, PLANTS))
    machine = without_overlay(machine)
    model = draw_site_plant(machine, seed) if plant == "site" else draw_plant(machine, seed)
    if hard:
        late = replace(model.machine, command_delay=round(machine.command_delay + HARD_DELAY, 9))
        model = replace(model, machine=late, gear_play=gear_play(machine, HARD_PLAY))
    return replace(
        model, rope=RopeLoad() if task in ROPE_TASKS else None, floor=Floor() if task in FLOOR_TASKS else None
    )


def _worn_joint(joint: Joint, random: np.random.Generator, effects: Collection[str]) -> Joint:
    valve, cylinder = joint.valve, joint.cylinder
    exponent, slowness = (random.uniform(*span) for span in valve_ranges(joint))
    if "flow_curve" in effects:
        valve = replace(valve, flow_exponent=valve.flow_exponent + exponent)
    if "spool" in effects:
        leakage = max(valve.neutral_leakage, 0.0 if joint.circuit.compensator_drop else NEUTRAL_LEAKAGE)
        valve = replace(valve, spool_frequency=slowness * valve.spool_frequency, neutral_leakage=leakage)
    if "seals" in effects:
        cylinder = replace(cylinder, load_friction=max(cylinder.load_friction, LOAD_FRICTION))
    return replace(joint, valve=valve, cylinder=cylinder)
