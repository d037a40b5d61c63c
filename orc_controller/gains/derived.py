"""Gains from the URDF: designed for `orc`, and by a dimensionless recipe for `rigid` and other laws.

A recipe gives rates in units of 1 / lag. A joint's entries hold one value, or one for each anchor,
between which the joint's natural frequency chooses.
"""

from functools import cache
from typing import Any

import numpy as np

from orc_controller.characteristics import Characteristics, characterise
from orc_controller.gains.declared import (
    LAWS,
    AdscGains,
    ConventionalGains,
    ConventionalJointGains,
    Gains,
    OrcGains,
    OrcJointGains,
    Parts,
    PdGains,
)
from orc_controller.gains.designed import SHARED_GAINS, designed_joint_gains, designed_rates
from orc_description.errors import InputError, unknown_choice
from orc_description.files import read_yaml
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.resources import data_path
from orc_description.settings import declarations

Recipe = dict[str, Any]

ANCHORS = (0.04, 0.09, 0.27, 0.85)  # natural frequency times lag, from a slewing crane to a bare wrist
_SEARCH_SPAN = 3.0  # a search goes from the default over this to the default times this
_BASELINES: dict[str, type[Gains]] = {"pd": PdGains, "adsc": AdscGains, "conventional": ConventionalGains}
_SEARCHED = {
    OrcGains: ("position_gain", "force_gain", "velocity_gain", "filter_bandwidth"),
    PdGains: ("proportional", "derivative"),
    ConventionalGains: tuple(ConventionalJointGains.model_fields),
    AdscGains: ("position_gain", "speed_gain", "force_gain", "coupling_gain"),
}


def gains_model(law: str) -> type[Gains]:
    if law not in LAWS:
        raise InputError(unknown_choice("law", law, LAWS))
    return _BASELINES.get(law, OrcGains)


@cache
def shipped_recipe(law: str) -> Recipe:
    gains_model(law)
    return read_yaml(data_path("config/gain_recipes.yaml"))[law]


@cache
def site_recipe(law: str) -> Recipe | None:
    """A baseline's recipe as tuned on the site plant, for fair benchmarks. `orc` needs none."""
    return read_yaml(data_path("config/gain_recipes.yaml")).get("on_site", {}).get(law)


def anchors_of(recipe: Recipe) -> tuple[float, ...]:
    return tuple(recipe.get("anchors", ANCHORS))


def derive_gains(machine: Machine, law: str = "orc", recipe: Recipe | None = None) -> Gains:
    """The gains that `law` starts with on `machine`. A recipe for `orc` gives gains for a rigid machine."""
    if law == "orc" and recipe is None:
        return _designed_gains(machine)
    recipe = recipe or shipped_recipe(law)
    model = gains_model(law)
    joint_model = model.model_fields["joints"].annotation.__args__[1]  # type: ignore[union-attr]
    ranges = {entry.name: (entry.low, entry.high) for entry in declarations(joint_model)}
    figures, anchors = characterise(machine), anchors_of(recipe)
    joints = {}
    for joint, typical in zip(machine.joints, figures, strict=True):
        place = np.log(typical.natural_frequency * typical.lag)
        units = _units(machine, joint, typical, law)
        factors = {
            name: np.exp(np.interp(place, np.log(anchors), np.log(np.broadcast_to(factor, len(anchors)))))
            for name, factor in recipe["joints"].items()
        }
        joints[joint.name] = {
            name: _rounded(np.clip(factor * units[name], *ranges[name])) for name, factor in factors.items()
        }
    if model is not OrcGains:
        return model(joints=joints)
    return OrcGains.model_validate(
        {
            "joints": joints,
            "body_damping": _rounded(min(recipe["body_damping"] / max(each.lag for each in figures), 200.0)),
            "adaptation": recipe["adaptation"],
            "parts": default_parts(law),
        }
    )


def rigid_gains(machine: Machine) -> Gains:
    """The preset `rigid` of the law `orc`."""
    return derive_gains(machine, "orc", shipped_recipe("orc"))


def _designed_gains(machine: Machine) -> Gains:
    ranges = {entry.name: (entry.low, entry.high) for entry in declarations(OrcJointGains)}
    joints = {
        joint: {name: _rounded(np.clip(value, *ranges[name])) for name, value in values.items()}
        for joint, values in designed_joint_gains(machine).items()
    }
    rates = {name: _rounded(rate) for name, rate in designed_rates(joints).items()}
    return rigid_gains(machine).with_values(SHARED_GAINS | {"joints": joints, "adaptation": rates})


def search_space(machine: Machine, law: str = "orc") -> dict[str, tuple[float, float]]:
    """The gains worth searching, by dotted name, each with bounds for a search on a log scale."""
    gains = derive_gains(machine, law)
    names = _SEARCHED[type(gains)] + (("load_bandwidth", "play_gain") if law == "orc" else ())
    values = {"body_damping": gains.body_damping} if law in ("published", "vdc") else {}  # type: ignore[attr-defined]
    space = {name: (value / _SEARCH_SPAN, min(value * _SEARCH_SPAN, 200.0)) for name, value in values.items()}
    for joint, joint_gains in gains.joints.items():
        for entry in declarations(type(joint_gains)):
            if entry.name in names and (value := getattr(joint_gains, entry.name)):
                bounds = np.clip([value / _SEARCH_SPAN, value * _SEARCH_SPAN], entry.low, entry.high)
                space[f"joints.{joint}.{entry.name}"] = float(bounds[0]), float(bounds[1])
    return space


def _units(machine: Machine, joint: Joint, typical: Characteristics, law: str) -> dict[str, float]:
    """What a recipe's 1 means for each gain of this joint."""
    rate, bulk_modulus = 1.0 / typical.lag, machine.oil.bulk_modulus
    volts_per_rate = typical.lever / typical.speed_per_volt
    acceleration = typical.top_force / (typical.inertia * typical.lever)
    rates = ("position_gain", "speed_gain", "flow_adaptation", "filter_bandwidth", "derivative_bandwidth")
    rates += ("observer_bandwidth", "load_bandwidth", "surface_bandwidth")  # type: ignore[assignment]
    return dict.fromkeys(rates, rate) | {
        "force_gain": rate if law in _BASELINES else rate / bulk_modulus,
        "velocity_gain": typical.stiffness / bulk_modulus,
        "presliding": joint.cylinder.stroke,
        "catch_up_acceleration": min(acceleration, 50.0 * joint.velocity_limit),
        "reversal_threshold": joint.valve.voltage_limit,
        "armature": typical.stiffness * (typical.lever * typical.lag) ** 2,
        "load_lead": 1.0,
        "lead": typical.lag,
        "proportional": volts_per_rate * min(typical.natural_frequency, rate),
        "derivative": volts_per_rate,
        "inertia_share": 1.0,
        "coupling_gain": 1.0,
        "force_adaptation": 1.0,
        "funnel": joint.velocity_limit * typical.lag,
    }


def default_parts(law: str) -> dict[str, bool]:
    """Which parts a recipe for `law` runs; the declaration of each says where it comes from."""
    origins = {"orc": ("VDC", "Paper", "Added"), "published": ("VDC", "Paper"), "vdc": ("VDC",)}[law]
    parts = {entry.name: entry.meaning.startswith(origins) for entry in declarations(Parts)}
    return parts | {"pressure_damping": False}


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
