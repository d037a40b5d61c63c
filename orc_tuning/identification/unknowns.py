"""What is fitted, and what is believed of it before the data: names are `joint/quantity`, or bare."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from orc_description.machine import Machine
from orc_description.overlay import overlay_of
from orc_description.parts import Joint
from orc_description.site import (
    HOSE_DAMPING,
    HOSE_LENGTH,
    OIL_DENSITY,
    OIL_VISCOSITY,
    hose_bore,
    relative_size,
)
from orc_tuning.identification.excerpt import Excerpt

NOTCHES = ("flow_supply_a", "flow_a_return", "flow_supply_b", "flow_b_return")
GAPS = ("deadzone_positive", "deadzone_negative", "backlash")
CURVE = ("flow_exponent", "neutral_leakage")
HOLDING = ("holding_setting_a", "holding_setting_b")  # where there is such a valve
SEAL_SHAPE = ("log_presliding", "log_stribeck_speed", "stribeck_peak", "stribeck_exponent")
OIL_SHAPE = ("softening_steep", "softening_broad", "softening_linear")
# These go into the overlay. The others are fitted only so that these come out right.
OF_JOINTS = (
    *GAPS,
    *NOTCHES,
    *CURVE,
    *HOLDING,
    "spool_frequency",
    "coulomb",
    "load_friction",
    "viscous",
    "leakage",
)
OF_MACHINE = ("bulk_modulus", "command_delay", "tool_mass")
STATED_ERROR = 0.03  # of the supply pressure, for a line whose pressure is only a constant
ZERO_ERROR = 0.006  # of a transmitter's range


class Unknown(NamedTuple):
    expected: float
    spread: float  # a standard deviation, with long tails: good data overrule it
    floor: float = 0.0  # the uncertainty that the model's own simplifications leave, in spreads
    low: float = -math.inf
    high: float = math.inf


def nested(machine: Machine, flat: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values that an overlay holds, in its shape."""
    joints = {
        joint: {name: flat[f"{joint}/{name}"] for name in OF_JOINTS if f"{joint}/{name}" in flat}
        for joint in machine.joint_names
    }
    found = {joint: values for joint, values in joints.items() if values}
    return {"joints": found} | {name: flat[name] for name in OF_MACHINE if name in flat}


def partners(machine: Machine, name: str) -> list[str]:
    """The quantities that can make up for an error in this one, so that only their sum may be known."""
    joint, _, quantity = name.rpartition("/")
    if quantity == "command_delay":
        return [f"{each}/spool_frequency" for each in machine.joint_names]
    own = {"coulomb": ["load_friction"], "load_friction": ["coulomb"]} | dict.fromkeys(NOTCHES, CURVE[:1])
    return [f"{joint}/{each}" for each in own.get(quantity, [])]


def unknowns(machine: Machine, excerpt: Excerpt) -> dict[str, Unknown]:
    period = excerpt.period
    modulus, overlay = machine.oil.bulk_modulus, overlay_of(machine)
    delay, bore, hose = (
        machine.command_delay,
        hose_bore(machine),
        relative_size(machine) * sum(HOSE_LENGTH) / 2,
    )
    late = 0.002 + 0.25 * delay + machine.sensors.sample_time
    # The voltages between a slow log's rows are not known.
    unseen = 0.15 + 0.25 * (period - machine.sensors.sample_time) / late
    laminar = 32 * OIL_VISCOSITY / (OIL_DENSITY * bore**2)
    carried = (overlay.tool_mass if overlay else None) or 0.0
    zero = Unknown(0.0, ZERO_ERROR * machine.sensors.pressure_range)  # what a transmitter reads too much
    stated = Unknown(0.0, STATED_ERROR * machine.oil.supply_pressure)
    table = {
        "bulk_modulus": Unknown(modulus, 0.25 * modulus, 0.02, 1.0e7, 5.0e9),
        "command_delay": Unknown(delay, late, unseen, 0.0, 0.5),
        "tool_mass": Unknown(carried, machine.bodies[-1].mass, 0.0, min(carried, 0.0), 1e5),
        **{name: Unknown(0.0, 0.3) for name in OIL_SHAPE},
        "supply_zero": zero if np.ptp(excerpt.supply_pressure) else stated,
        "return_zero": zero if np.ptp(excerpt.return_pressure) else stated,
        "hose_bore": Unknown(bore, 0.2 * bore, 0.0, 0.3 * bore, 3 * bore),
        "hose_loss": Unknown(laminar, 30.0, 0.0, 0.0, 500.0),  # 1/s, resistance over inertance
        "hose_damping": Unknown(HOSE_DAMPING, 0.05, 0.0, 0.0, 1.0),
    }
    for joint in machine.joints:
        table |= {
            f"{joint.name}/{name}": unknown for name, unknown in _of_joint(machine, joint, period).items()
        }
        table |= {f"{joint.name}/zero_{side}": zero for side in "ab"}
        table[f"{joint.name}/hose_length"] = Unknown(hose, 0.4 * hose, 0.1, 0.12 * hose, 5 * hose)
    return table


def _of_joint(machine: Machine, joint: Joint, period: float) -> dict[str, Unknown]:
    valve, cylinder, limit = joint.valve, joint.cylinder, joint.valve.voltage_limit
    spool = valve.spool_frequency
    hidden = min(
        2 * spool * (period - machine.sensors.sample_time), 1.0
    )  # of the spool's motion, by a slow log
    top_force = cylinder.area_a * machine.oil.supply_pressure
    top_speed = joint.velocity_limit * cylinder.stroke / (joint.span[1] - joint.span[0])
    small_leak = 1e-3 * valve.flow_supply_a * limit / math.sqrt(machine.oil.supply_pressure)
    gaps, flows = ({name: getattr(valve, name) for name in names} for names in (GAPS, NOTCHES))
    return {
        **{
            name: Unknown(gap, 0.25 * gap + 0.003 * limit, 0.03 + 0.05 * hidden, 0.0, 0.45 * limit)
            for name, gap in gaps.items()
        },
        **{
            name: Unknown(flow, 0.12 * flow, 0.07, 0.02 * flow, min(50 * flow, 1e-4))
            for name, flow in flows.items()
        },
        **{
            name: Unknown(opens_at, 0.1 * opens_at, 0.05, 0.3 * opens_at, min(2 * opens_at, 1e8))
            for name in HOLDING
            if (opens_at := getattr(joint.circuit, name))
        },
        "flow_exponent": Unknown(valve.flow_exponent, 0.15, 0.04, 0.5, 3.0),
        "neutral_leakage": Unknown(
            valve.neutral_leakage, 0.002 + 0.3 * valve.neutral_leakage, 0.02, 0.0, 0.05
        ),
        "spool_frequency": Unknown(spool, 0.35 * spool, 0.05 + hidden, 0.5, min(4 * spool, 2000.0)),
        "load_friction": Unknown(cylinder.load_friction, 0.03, 0.05, 0.0, 0.3),
        "leakage": Unknown(cylinder.leakage, cylinder.leakage + small_leak, 0.05, 0.0, 1e-8),
        "volume_share": Unknown(1.0, 0.2, 0.0, 0.1),  # of the URDF's dead volume; hoses add to it
        "coulomb": Unknown(cylinder.coulomb, 0.3 * cylinder.coulomb + 0.002 * top_force, 0.08, 0.0, 1e7),
        "viscous": Unknown(
            cylinder.viscous, 0.3 * cylinder.viscous + 0.001 * top_force / top_speed, 0.25, 0.0, 1e9
        ),
        "log_presliding": Unknown(math.log(2e-4), 1.0, 0.1, math.log(2e-6), math.log(5e-3)),  # strokes
        "log_stribeck_speed": Unknown(math.log(0.02), 1.0, 0.1, math.log(1e-3), math.log(0.5)),  # strokes/s
        "stribeck_peak": Unknown(0.3, 0.15, 0.1, 0.0, 2.0),
        "stribeck_exponent": Unknown(1.7, 0.5, 0.0, 0.5, 3.0),
        "mass_share": Unknown(1.0, 0.1, 0.0, 0.2),  # of the URDF's link
        "force_offset": Unknown(0.0, 0.01 * top_force),  # from the transmitters' zeros
    }
