"""What is fitted, and what is believed of it before the data: names are `joint/quantity`, or bare."""

import math
from typing import NamedTuple

from orc_description.machine import Machine
from orc_description.overlay import overlay_of
from orc_description.parts import Joint

NOTCHES = ("flow_supply_a", "flow_a_return", "flow_supply_b", "flow_b_return")
GAPS = ("deadzone_positive", "deadzone_negative", "backlash")
SEAL_SHAPE = ("log_presliding", "log_stribeck_speed", "stribeck_peak", "stribeck_exponent")
OIL_SHAPE = ("softening_steep", "softening_broad", "softening_linear")
# These go into the overlay. The others are fitted only so that these come out right.
OF_JOINTS = (*GAPS, *NOTCHES, "coulomb", "viscous", "leakage")
OF_MACHINE = ("bulk_modulus", "command_delay", "tool_mass")


class Unknown(NamedTuple):
    expected: float
    spread: float  # a standard deviation, with long tails: good data overrule it
    floor: float = 0.0  # the uncertainty that the model's own simplifications leave, in spreads
    low: float = -math.inf
    high: float = math.inf


def unknowns(machine: Machine) -> dict[str, Unknown]:
    modulus, overlay = machine.oil.bulk_modulus, overlay_of(machine)
    carried = (overlay.tool_mass if overlay else None) or 0.0
    table = {
        "bulk_modulus": Unknown(modulus, 0.25 * modulus, 0.02, 1.0e7, 5.0e9),
        "command_delay": Unknown(machine.command_delay, 2 * machine.sensors.sample_time, 0.1, 0.0, 0.1),
        "tool_mass": Unknown(carried, machine.joints[-1].body.mass, 0.0, min(carried, 0.0), 1e5),
        **{name: Unknown(0.0, 0.3) for name in OIL_SHAPE},
    }
    for joint in machine.joints:
        table |= {f"{joint.name}/{name}": unknown for name, unknown in _of_joint(machine, joint).items()}
    return table


def _of_joint(machine: Machine, joint: Joint) -> dict[str, Unknown]:
    valve, cylinder, limit = joint.valve, joint.cylinder, joint.valve.voltage_limit
    top_force = cylinder.area_a * machine.oil.supply_pressure
    top_speed = joint.velocity_limit * cylinder.stroke / (joint.upper - joint.lower)
    small_leak = 1e-3 * valve.flow_supply_a * limit / math.sqrt(machine.oil.supply_pressure)
    gaps, flows = ({name: getattr(valve, name) for name in names} for names in (GAPS, NOTCHES))
    return {
        **{
            name: Unknown(gap, 0.25 * gap + 0.003 * limit, 0.01, 0.0, 0.45 * limit)
            for name, gap in gaps.items()
        },
        **{
            name: Unknown(flow, 0.12 * flow, 0.02, 0.02 * flow, min(50 * flow, 1e-4))
            for name, flow in flows.items()
        },
        "leakage": Unknown(cylinder.leakage, cylinder.leakage + small_leak, 0.05, 0.0, 1e-8),
        "volume_share": Unknown(1.0, 0.05, 0.0, 0.1),  # of the URDF's dead volume
        "coulomb": Unknown(cylinder.coulomb, 0.3 * cylinder.coulomb + 0.002 * top_force, 0.08, 0.0, 1e7),
        "viscous": Unknown(
            cylinder.viscous, 0.3 * cylinder.viscous + 0.001 * top_force / top_speed, 0.25, 0.0, 1e9
        ),
        "log_presliding": Unknown(math.log(2e-4), 1.0, 0.1, math.log(2e-6), math.log(5e-3)),  # strokes
        "log_stribeck_speed": Unknown(math.log(0.02), 1.0, 0.1, math.log(1e-3), math.log(0.5)),  # strokes/s
        "stribeck_peak": Unknown(0.3, 0.15, 0.1, 0.0, 2.0),
        "stribeck_exponent": Unknown(1.7, 0.5, 0.0, 0.5, 3.0),
        "mass_share": Unknown(1.0, 0.1, 0.0, 0.2),  # of the URDF's link
        "force_offset": Unknown(0.0, 0.002 * top_force),  # from the transmitters' zeros
    }
