"""Identifications of simulated plants against the truth, which the fit never sees."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from orc_bags.run import Run
from orc_description.machine import Machine
from orc_hardware.plant import PlantModel
from orc_tuning.identification.chambers import working_pressure
from orc_tuning.identification.plants import hose_friction
from orc_tuning.identification.resonances import Resonance
from orc_tuning.identification.result import Identification
from orc_tuning.identification.unknowns import GAPS, HOLDING, NOTCHES, OF_JOINTS

# Each group's quantities, and the unit of its error; "1" is relative.
GROUPS = {
    "deadzone": (GAPS[:2], "V"),
    "backlash": (GAPS[2:], "V"),
    "flow": (NOTCHES, "1"),
    "flow_exponent": (("flow_exponent",), "1"),
    "neutral_leakage": (("neutral_leakage",), "1"),
    "spool_frequency": (("spool_frequency",), "1"),
    "coulomb": (("coulomb",), "1"),
    "load_friction": (("load_friction",), "1"),
    "viscous": (("viscous",), "1"),
    "leakage": (("leakage",), "1"),
    "bulk_modulus": (("bulk_modulus",), "1"),
    "command_delay": (("command_delay",), "s"),
    "tool_mass": (("tool_mass",), "kg"),
}


def sensors_only(run: Run) -> Run:
    """The run as a foreign recorder would have it: no truth, no reference and no estimates."""
    unknown: dict[str, Any] = dict.fromkeys(
        ("true_position", "reference_position", "reference_velocity", "reference_acceleration")
    )
    return replace(run, **unknown, estimates={})


def with_zero_errors(run: Run, largest: float, seed: int) -> Run:
    """Each transmitter reads too much or too little, by up to `largest` Pa."""
    random, names = (
        np.random.default_rng([seed, 9]),
        ("pressure_a", "pressure_b", "supply_pressure", "return_pressure"),
    )
    read = {name: getattr(run, name) for name in names}
    return replace(
        run, **{name: x + random.uniform(-largest, largest, x.shape[1:]) for name, x in read.items()}
    )


def true_values(machine: Machine, model: PlantModel) -> dict[str, float]:
    """Of a plant that `draw_plant` made from `machine`, by the names of an Identification."""
    true, tool = model.machine, machine.transform_tool_to_last_link[:3, 3]
    values = {
        f"{joint.name}/{name}": (asdict(joint.valve) | asdict(joint.cylinder) | asdict(joint.circuit))[name]
        for joint in true.joints
        for name in OF_JOINTS
        if name not in HOLDING or getattr(joint.circuit, name)
    }
    for name, loss in zip(true.joint_names, hose_friction(true, model.hoses), strict=True):
        values[f"{name}/viscous"] += loss
    # The last link is the URDF's, scaled, with the tool's mass; its centre of mass tells the two apart.
    bare, loaded = machine.joints[-1].body, true.joints[-1].body
    arm = tool - bare.com
    values["tool_mass"] = loaded.mass * (loaded.com - bare.com) @ arm / (arm @ arm) if arm.any() else math.nan
    values["bulk_modulus"] = true.oil.bulk_modulus * model.stiffness_share(working_pressure(true))
    return values | {"command_delay": true.command_delay}


def score(trials: Sequence[tuple[Identification, dict[str, float]]]) -> dict[str, dict[str, Any]]:
    """For each group: the errors of what was determined, and how often its uncertainty covered them."""
    scores = {}
    for group, (quantities, unit) in GROUPS.items():
        rows = [
            (abs(fit.values[name] - truth), truth, fit.uncertainties.get(name, math.nan))
            for fit, truths in trials
            for name, truth in truths.items()
            if name.rpartition("/")[2] in quantities
        ]
        misses, truths, deviations = np.array(rows).T
        errors = misses / np.where(truths != 0, truths, math.nan) if unit == "1" else misses
        known = np.isfinite(deviations)
        scores[group] = {
            "unit": unit,
            "values": len(rows),
            "determined": int(known.sum()),
            "median_error": float(np.median(errors[known])) if known.any() else math.nan,
            "largest_error": float(errors[known].max()) if known.any() else math.nan,
            **{
                f"within_{word}_sigma": float(np.mean(misses[known] <= count * deviations[known]))
                if known.any()
                else math.nan
                for word, count in (("two", 2), ("three", 3))
            },
        }
    return scores


def score_resonances(trials: Sequence[tuple[Identification, PlantModel]]) -> dict[str, dict[str, Any]]:
    """For jib, carrier and hoses: the errors of those found, and how often the tuner's range was right."""
    rows: dict[str, list[tuple[Resonance, float]]] = {}
    for fit, model in trials:
        truths: dict[str, float] = {}
        if jib := model.bending:
            truths |= {"jib/up": jib.up_frequency, "jib/side": jib.side_frequency}
        if carrier := model.carrier:
            truths |= {"carrier/roll": carrier.roll_frequency, "carrier/pitch": carrier.pitch_frequency}
        for name, truth in truths.items():
            rows.setdefault(name, []).append((fit.resonances[name], truth))
        if model.hoses:
            lengths = np.broadcast_to(model.hoses.length, len(fit.nominal.joints)).tolist()
            hoses = [fit.resonances[f"{joint}/hoses"] for joint in fit.nominal.joint_names]
            rows.setdefault("hoses", []).extend(zip(hoses, lengths, strict=True))
    scores = {}
    for name, pairs in rows.items():
        found = [(each, truth) for each, truth in pairs if each.state == "found"]
        errors = [abs(math.sqrt(each.low * each.high) / truth - 1) for each, truth in found] or [math.nan]
        scores[name] = {
            "values": len(pairs),
            "found": len(found),
            "median_error": float(np.median(errors)),
            "largest_error": max(errors),
            "within_range": float(np.mean([each.low <= truth <= each.high for each, truth in pairs])),
        }
    return scores
