"""What a URDF leaves out of a machine on site, as ranges. All are assumed; docs/simulation.md lists them.

The site plant is drawn from them, and the default gains hold over them. Lengths and bores are those of the
reference crane, and scale with the machine.
"""

from collections.abc import Mapping

import numpy as np

from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.springs import arm_length, link_spans

BENDING_FREQUENCY = (4.0, 10.0)  # Hz
BENDING_DAMPING = 0.02  # of critical
CARRIER_FREQUENCY = (3.0, 10.0)  # Hz
MOBILE_FREQUENCY = (2.5, 8.0)  # Hz, of both, on the long booms and the tyres that go with mobile hydraulics
CARRIER_DAMPING = 0.05
CARRIER_DEPTH = 0.8  # m
HOSE_LENGTH = (2.0, 6.0)  # m
HOSE_BORE = 0.0127  # m
HOSE_DAMPING = 0.1
OIL_DENSITY = 870.0  # kg/m^3
OIL_VISCOSITY = 0.04  # Pa s
OIL_SHARE = (0.8, 1.4)  # of the URDF's bulk modulus
SPOOL_SHARE = (0.5, 1.0)  # of the URDF's frequency
ADDED_EXPONENT = (0.0, 0.3)  # of the flow curve
# A mobile valve's data sheet gives its curve and its lag.
MOBILE_ADDED_EXPONENT, MOBILE_SPOOL_SHARE = (-0.1, 0.1), (0.8, 1.1)
ADDED_DELAY = (0.0, 0.003)  # s
GEAR_PLAY = {
    "rack_and_pinion": np.radians(0.1),
    "helical": np.radians(0.2),
    "motor": np.radians(0.1),
}  # from flank to flank
HUM = 0.04 / 25.0  # of the transmitters' range
LOAD_SHARE = 0.13
_CRANE_LENGTH = 6.13  # m, along its links
_CRANE_DROP = 3.5e6  # Pa, at which its valves are rated
_CRANE_FLOW = 8.9e-7  # m^3/(s sqrt(Pa)), of its largest valve when fully open


def relative_size(machine: Machine) -> float:
    """Its length over the reference crane's."""
    length = arm_length(machine) + np.linalg.norm(machine.joints[0].origin[:3, 3])
    return max(float(length) / _CRANE_LENGTH, 0.05)


def structure_ranges(machine: Machine) -> tuple[tuple[float, float], tuple[float, float]]:
    """The frequencies of bending and of the carrier, in Hz."""
    return (
        (MOBILE_FREQUENCY, MOBILE_FREQUENCY) if machine.is_mobile else (BENDING_FREQUENCY, CARRIER_FREQUENCY)
    )


def valve_ranges(joint: Joint) -> tuple[tuple[float, float], tuple[float, float]]:
    """Of what is added to the flow curve's exponent, and of the share of the spool's frequency."""
    if joint.circuit.compensator_drop:
        return MOBILE_ADDED_EXPONENT, MOBILE_SPOOL_SHARE
    return ADDED_EXPONENT, SPOOL_SHARE


def gear_play(joint: Joint, by_kind: Mapping[str, float] = GEAR_PLAY) -> float:
    """In rad; linkages and prismatic joints have none."""
    return 0.0 if joint.slide else float(by_kind.get(joint.transmission.kind, 0.0))


def hose_bore(machine: Machine) -> float:
    """In m, for its largest valve."""
    flow = max(
        joint.valve.flow_supply_a
        * joint.valve.voltage_limit
        * np.sqrt(joint.circuit.compensator_drop / _CRANE_DROP or 1.0)
        for joint in machine.joints
    )
    return HOSE_BORE * (flow / _CRANE_FLOW) ** (1 / 3)


def unknown_load(machine: Machine) -> float:
    """The most kg that is drawn for the tool, to one digit: a share of what the arm weighs there."""
    if machine.unknown_load is not None:
        return machine.unknown_load
    spans = np.linalg.norm(link_spans(machine), axis=1)
    places = np.cumsum(spans) - spans + [np.linalg.norm(joint.body.com) for joint in machine.joints]
    shares = np.minimum(places / max(spans.sum(), 1e-6), 1.0)
    return float(f"{LOAD_SHARE * shares @ [body.mass for body in machine.bodies]:.1g}")
