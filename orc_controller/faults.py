"""Puts the kernels' verdict on a bad sample into words."""

import math

from orc_controller.law.checks import LARGEST_JUMP, LONGEST_PERIOD, Verdict
from orc_description.machine import Machine
from orc_description.signals import Measurement, Reference


def describe_fault(
    verdict: int, machine: Machine, joint: int, measurement: Measurement, reference: Reference, dt: float
) -> str:
    name = machine.joint_names[joint]
    if verdict == Verdict.LENGTH:
        return f"each measured and desired array must hold one value for: {', '.join(machine.joint_names)}"
    if verdict == Verdict.PERIOD:
        return f"the period is {dt:g} s; expected more than 0 and at most {LONGEST_PERIOD:g} s"
    if verdict == Verdict.JUMP:
        return f"the measured position of {name} jumped by more than {LARGEST_JUMP:g} rad in one sample"
    if verdict == Verdict.RESULT:
        return f"the voltage computed for {name} is not finite; check the gains and the URDF"
    signal, value, unit = {
        Verdict.POSITION: (f"measured position of {name}", measurement.position[joint], "rad"),
        Verdict.PRESSURE_A: (f"pressure_a of {name}", measurement.pressure_a[joint], "Pa"),
        Verdict.PRESSURE_B: (f"pressure_b of {name}", measurement.pressure_b[joint], "Pa"),
        Verdict.SUPPLY_PRESSURE: ("supply pressure", measurement.supply_pressure, "Pa"),
        Verdict.RETURN_PRESSURE: ("return pressure", measurement.return_pressure, "Pa"),
        Verdict.REFERENCE_POSITION: (f"reference position of {name}", reference.position[joint], "rad"),
        Verdict.REFERENCE_VELOCITY: (f"reference velocity of {name}", reference.velocity[joint], "rad/s"),
        Verdict.REFERENCE_ACCELERATION: (
            f"reference acceleration of {name}",
            reference.acceleration[joint],
            "rad/s^2",
        ),
    }[Verdict(verdict)]
    if not math.isfinite(value):
        return f"the {signal} is not finite ({value})"
    return f"the {signal} is {value:g} {unit}, far outside what this machine can have"
