"""The feedback of each joint with the least error that keeps its margins on every linear plant."""

import math
from functools import lru_cache

import numpy as np

from orc_controller.loops.feedback import Feedback
from orc_controller.loops.loop import Loop, loops_of
from orc_description.machine import Machine
from orc_description.signals import Array

SENSITIVITY = 2.2  # of the soft peak
CRITICAL_GAIN = 0.6
NOISE_TRAVEL = 0.6  # voltage limits a second that the sensors' noise may cause
# Bounds for what no linear plant shows. Near `damping`, the position gain takes all damping away, and seals
# stick and slip. Near the natural frequency, it hunts in the gears' play.
POSITION_PER_DAMPING = 0.45
POSITION_PER_FREQUENCY, MOBILE_POSITION_PER_FREQUENCY = 0.9, 0.55
POSITION_TIMES_LAG = 0.11
FORCE_BANDWIDTH = 120.0  # rad/s; a wider filter passes the mains' hum to the backlash inverse
MOST_STIFFENING = 0.6
MOST_LEAD = 0.6  # of the lag, behind a mobile valve; any other is quick enough without
SPARE_LOAD_SHARE = 0.77
SPARE_DAMPING = (1.25, 1.2, 1.15, 1.1, 1.05)
SPARE_SENSITIVITY = 2.5
NARROWEST_FILTER = 0.35  # over the lag; a narrower one leaves a rattling gear undamped
PENALTY = 20.0


@lru_cache(maxsize=32)
def design_feedback(machine: Machine) -> tuple[tuple[Feedback, float], ...]:
    """For each joint, with the standard deviation in V of the noise that it passes to the valve."""
    feedbacks = [(_designed(loop), loop) for loop in loops_of(machine)]
    return tuple((feedback, loop.noise(feedback)[0]) for feedback, loop in feedbacks)


def _best_feedback(loop: Loop) -> Feedback:
    from scipy.optimize import minimize

    omega, rate = loop.typical.natural_frequency, 1 / loop.typical.lag
    fastest = min(
        (MOBILE_POSITION_PER_FREQUENCY if loop.is_mobile else POSITION_PER_FREQUENCY) * omega,
        max(POSITION_TIMES_LAG * rate, min(0.4 * rate, 3.0)),
    )
    lowest = Feedback(0.01, 0.01, 0.01, 0.05, 0.1, np.clip(NARROWEST_FILTER * rate, 2.0, 60.0), 2.0, 2.0)
    highest = Feedback(fastest, MOST_STIFFENING, 100.0, 1.0, 20.0, FORCE_BANDWIDTH, 200.0, 1000.0)
    damping = min(omega, 0.15 * rate)
    start = Feedback(0.4 * damping, 0.1, damping, 0.6, 0.05 * damping, 0.5 * rate, 1.5 * damping, 3 * rate)
    for _ in range(12):
        start = Feedback(*np.clip(start, lowest, highest))
        if loop.verdict(start).wedge_gain < CRITICAL_GAIN:
            break
        start = start._replace(
            position_gain=0.6 * start[0], stiffening=0.5 * start[1], damping=0.7 * start[2]
        )
    if loop.is_mobile:
        lag = loop.typical.lag
        ends = lowest._replace(force_lead=0.01 * lag), highest._replace(force_lead=MOST_LEAD * lag)
        bounds, point = np.log(ends).T, np.log(start._replace(force_lead=0.1 * lag))
    else:
        bounds, point = np.log([lowest[:-1], highest[:-1]]).T, np.log(start[:-1])
    tried: list[tuple[float, Feedback]] = []

    def cost(point: Array) -> float:
        feedback = Feedback(*np.exp(point).tolist())
        tried.append((_cost(loop, feedback), feedback))
        return tried[-1][0]

    minimize(
        cost,
        point,
        method="SLSQP",
        bounds=bounds,
        options={"maxiter": 50, "ftol": 3e-5, "eps": 1e-5},
    )
    return min(tried)[1]  # the last point need not be the best, or even stable


def _designed(loop: Loop) -> Feedback:
    """The best feedback, with reserves against what no linear plant shows, as far as the margins allow."""
    best = _best_feedback(loop)
    # Friction that falls with the speed feeds every mode. And a quick load estimate soon takes the damping
    # from a heavier load than was reckoned with.
    damped = _first_sound(
        loop, [best._replace(damping=factor * best.damping) for factor in SPARE_DAMPING], best
    )
    return _first_sound(
        loop, [damped._replace(load_bandwidth=SPARE_LOAD_SHARE * best.load_bandwidth)], damped
    )


def _first_sound(loop: Loop, candidates: list[Feedback], otherwise: Feedback) -> Feedback:
    for feedback in candidates:
        verdict = loop.verdict(feedback)
        if verdict.wedge_gain <= CRITICAL_GAIN and verdict.peak_sensitivity <= SPARE_SENSITIVITY:
            return feedback
    return otherwise


def _cost(loop: Loop, feedback: Feedback) -> float:
    verdict = loop.verdict(feedback)
    if not verdict.critical_gain < 1.0:
        return 50.0 + math.log(verdict.critical_gain)
    shares = (
        verdict.soft_sensitivity / SENSITIVITY,
        verdict.wedge_gain / CRITICAL_GAIN,
        feedback.position_gain / (POSITION_PER_DAMPING * feedback.damping),
        math.sqrt(loop.noise(feedback)[1] / (NOISE_TRAVEL * loop.joint.valve.voltage_limit)),
    )
    return math.log(verdict.error) + PENALTY * sum(math.log(share) ** 2 for share in shares if share > 1.0)
