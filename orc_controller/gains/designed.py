"""The default gains of the law `orc`: the feedback that the loop analysis designs, and what goes with it."""

from typing import Any

import numpy as np

from orc_controller.characteristics import Characteristics, characterise
from orc_controller.loops.design import design_feedback
from orc_controller.loops.feedback import Feedback
from orc_description.machine import Machine
from orc_description.parts import Joint

PRESLIDING = 2e-4  # of the stroke, until it is learnt
DERIVATIVE_BANDWIDTH, DERIVATIVE_TIMES_LAG = 150.0, 2.0  # rad/s and rad, at most
LEAST_THRESHOLD, MOBILE_THRESHOLD = 0.0015, 0.0045  # of the voltage limit
THRESHOLD_OVER_BACKLASH = 0.15
THRESHOLD_OVER_NOISE = 6.0  # standard deviations; below it the backlash inverse chatters
FRICTION_HELP, GEARED_FRICTION_HELP = 0.7, 0.5
MOBILE_HELP_SHARE = 0.45  # of either
PLAY_GAIN = 4.0
COUNTS_IN_PLAY = 6.0  # for each unit of that gain; it magnifies a coarse encoder's steps
# Natural frequency times lag. A joint above this crosses its play faster than its valve can answer.
SLOW_ENOUGH_FOR_PLAY = (0.1, 0.25)

# The best of a sweep over two decades each, on the reference crane's site plant with this lambda in 1/s.
RATES_POSITION_GAIN = 4.5
RATES = {
    **{"inertia": 3.0, "body_network": 0.3, "body_bias": 0.3, "friction": 0.003, "flow": 1.0},
    **{"compressibility": 10.0, "valve": 0.3, "actuator_network": 5.0, "actuator_bias": 1.25},
}

SHARED_GAINS: dict[str, Any] = {
    "body_damping": 0.0,
    "parts": {
        **{"pressure_damping": True, "observer": False, "load_estimation": False},
        **dict.fromkeys(("inertia_adaptation", "friction_adaptation", "flow_adaptation"), False),
        **dict.fromkeys(("compressibility_adaptation", "valve_adaptation"), False),
        **dict.fromkeys(("body_networks", "actuator_networks"), False),
    },
}


def designed_rates(joints: dict[str, dict[str, Any]]) -> dict[str, float]:
    """The rates of the paper's adaptation, for when it is switched on. They follow the slowest loop."""
    share = min(min(gains["position_gain"] for gains in joints.values()) / RATES_POSITION_GAIN, 1.0)
    return {name: share * rate for name, rate in RATES.items()}


def designed_joint_gains(machine: Machine) -> dict[str, dict[str, Any]]:
    """By joint, the gains that `pressure_damping` uses."""
    parts = zip(machine.joints, characterise(machine), design_feedback(machine), strict=True)
    return {joint.name: _joint_gains(machine, joint, typical, *design) for joint, typical, design in parts}


def _joint_gains(
    machine: Machine, joint: Joint, typical: Characteristics, feedback: Feedback, noise: float
) -> dict[str, Any]:
    count, mobile = typical.count, machine.is_mobile_joint(joint)
    heavy = np.interp(typical.natural_frequency * typical.lag, SLOW_ENOUGH_FOR_PLAY, (1.0, 0.0))
    return feedback.as_gains(machine.oil.bulk_modulus, typical.stiffness) | {
        "derivative_bandwidth": min(DERIVATIVE_BANDWIDTH, DERIVATIVE_TIMES_LAG / typical.lag),
        "presliding": PRESLIDING * joint.cylinder.stroke,
        "reversal_threshold": max(
            (MOBILE_THRESHOLD if mobile else LEAST_THRESHOLD) * joint.valve.voltage_limit,
            THRESHOLD_OVER_BACKLASH * joint.valve.backlash,
            THRESHOLD_OVER_NOISE * noise * (not mobile),  # there, only the deadzone is crossed in a jump
        ),
        "rest_band": max(1.5e-4, count),
        "play_gain": heavy * min(PLAY_GAIN, typical.play / (typical.lever * COUNTS_IN_PLAY * count)),
        "friction_help": (MOBILE_HELP_SHARE if mobile else 1.0)
        * (GEARED_FRICTION_HELP * (1.0 - 0.7 * heavy) if typical.play else FRICTION_HELP),
    }
