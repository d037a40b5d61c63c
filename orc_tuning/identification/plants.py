"""Plants that could have made a recording: as fitted, and anywhere in the site ranges for the rest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orc_description.machine import Machine
from orc_description.overlay import Overlay, overlaid
from orc_description.parts import SiteFacts
from orc_description.signals import Array
from orc_description.site import ADDED_DELAY, valve_ranges
from orc_hardware.plant import Hoses, PlantModel, draw_site_plant
from orc_hardware.plant.model import without_overlay
from orc_tuning.identification.chambers import working_pressure
from orc_tuning.identification.forces import with_masses
from orc_tuning.identification.structure import SPRINGS
from orc_tuning.identification.unknowns import nested

if TYPE_CHECKING:
    from orc_tuning.identification.result import Identification

FARTHEST_DRAW = 2.5  # standard deviations


def drawn_values(fit: "Identification", seed: int) -> dict[str, float]:
    fitted, deviations = fit.solution.values, np.array(list(fit.solution.deviations.values()))
    correlation = fit.solution.covariance / np.outer(deviations, deviations)
    draw = np.random.default_rng(seed).multivariate_normal(np.zeros(len(fitted)), correlation, method="eigh")
    shifts = (deviations * draw.clip(-FARTHEST_DRAW, FARTHEST_DRAW)).tolist()
    return {
        name: min(max(value + shift, fit.unknowns[name].low), fit.unknowns[name].high)
        for (name, value), shift in zip(fitted.items(), shifts, strict=True)
    }


def plant_of(
    fit: "Identification", values: Mapping[str, float], seed: int, softness: float | None
) -> PlantModel:
    """`softness` from 0 to 1 places every resonance and lag within its range; None draws each on its own."""
    # What a URDF tells the simulated plant of its structure would spare the recording from showing it.
    random, site = (
        np.random.default_rng([seed, 4]),
        draw_site_plant(replace(without_overlay(fit.nominal), site=SiteFacts()), seed),
    )
    assert site.bending and site.carrier and site.hoses

    def within(stiffest: float, softest: float) -> float:
        return stiffest + (random.uniform() if softness is None else softness) * (softest - stiffest)

    assumed = {"command_delay": fit.nominal.command_delay + within(*ADDED_DELAY)}
    for joint, worn in zip(fit.nominal.joints, site.machine.joints, strict=True):
        added_exponent, spool_share = valve_ranges(joint)
        assumed |= {
            f"{joint.name}/spool_frequency": joint.valve.spool_frequency * within(*spool_share[::-1]),
            f"{joint.name}/flow_exponent": min(joint.valve.flow_exponent + within(*added_exponent), 3.0),
            f"{joint.name}/neutral_leakage": worn.valve.neutral_leakage,
            f"{joint.name}/load_friction": worn.cylinder.load_friction,
        }
    values = {**values, **{name: assumed[name] for name in fit.undetermined if name in assumed}}

    names, found = fit.nominal.joint_names, fit.resonances
    up, side, roll, pitch = (within(found[name].high, found[name].low) for name in SPRINGS)
    lengths = tuple(within(found[f"{name}/hoses"].low, found[f"{name}/hoses"].high) for name in names)
    at_valve = fit.sensors_at_valve
    if at_valve is None:
        at_valve = softness is not None or site.hoses.sensors_at_valve
    hoses = replace(site.hoses, length=lengths, sensors_at_valve=at_valve)
    plays = zip(names, np.broadcast_to(site.gear_play, len(names)).tolist(), strict=True)

    def has(*parts: str) -> bool:
        return any(found[part].state != "absent" for part in parts)

    def of_joints(name: str) -> Array:
        return np.array([values[f"{joint}/{name}"] for joint in names])

    model = replace(
        site,
        pressure_noise=max(fit.pressure_noise, site.pressure_noise),
        stribeck_peak=tuple(of_joints("stribeck_peak")),
        stribeck_speed=tuple(np.exp(of_joints("log_stribeck_speed"))),
        presliding=tuple(np.exp(of_joints("log_presliding"))),
        gear_play=tuple(fit.gear_play.get(name, play) for name, play in plays),
        bending=replace(site.bending, up_frequency=up, side_frequency=side) if has(*SPRINGS[:2]) else None,
        carrier=replace(site.carrier, roll_frequency=roll, pitch_frequency=pitch)
        if has(*SPRINGS[2:])
        else None,
        hoses=hoses if has(*(f"{name}/hoses" for name in names)) else None,
    )
    return replace(model, machine=_true_machine(fit.nominal, values, model))


def hose_friction(machine: Machine, hoses: Hoses | None) -> Array:
    """The hoses' laminar loss in N s/m, which transmitters at the valves take for viscous friction."""
    if hoses is None or not hoses.sensors_at_valve:
        return np.zeros(len(machine.joints))
    areas = np.array([joint.cylinder.area_a**2 + joint.cylinder.area_b**2 for joint in machine.joints])
    return 128 * hoses.viscosity * np.array(hoses.length) / (np.pi * hoses.bore**4) * areas


def _true_machine(nominal: Machine, values: dict[str, float], model: PlantModel) -> Machine:
    for name, loss in zip(nominal.joint_names, hose_friction(nominal, model.hoses).tolist(), strict=True):
        values[f"{name}/viscous"] = max(values[f"{name}/viscous"] - loss, 0.0)
    hydraulics = Overlay.model_validate(nested(nominal, values) | {"tool_mass": None})
    machine = overlaid(with_masses(nominal, values), hydraulics)
    # The fit quotes the modulus at working pressure, and a plant the one that it tends to above that.
    modulus = machine.oil.bulk_modulus / model.stiffness_share(working_pressure(machine))
    return replace(
        machine, oil=replace(machine.oil, bulk_modulus=modulus, pump_lag=model.machine.oil.pump_lag)
    )
