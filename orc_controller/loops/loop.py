"""How a feedback fares on one joint's plants, against disturbances and noise. L is the loop's gain."""

import math
from typing import NamedTuple

import numpy as np

from orc_controller.characteristics import Characteristics, characterise
from orc_controller.loops.feedback import Feedback, backward_difference
from orc_controller.loops.plants import FREQUENCIES, STUCK, Plants, Response, linear_plants
from orc_description import site
from orc_description.compiled import entry_kernel
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.signals import Array

# Above this frequency in rad/s, or this many radians of lag, a loop may not rely on its phase.
TRUSTED_FREQUENCY, TRUSTED_LAG = 200.0, 5.0
WEDGE = 4.0  # the cotangent of 14 degrees
SLOPE = 0.05  # rad, of the ground; it loads even a slewing joint
PRESSURE_NOISE = 4e-4  # of the transmitters' range
HUM_FREQUENCY = math.tau * 50.0


class Disturbances(NamedTuple):
    friction: float  # of the Coulomb friction; it comes on at a reversal, and is learnt in a few seconds
    load: float  # times the unknown load, or the pull of a slope; it comes on quickly, and stays
    flow: float  # of the top speed; it lasts about a second


SEVERE = Disturbances(0.2, 1.0, 0.04)  # what the gains are designed against


class Verdict(NamedTuple):
    """Over all plants."""

    critical_gain: float  # the largest |L| where its phase is, or may be, 180 degrees; below 1 is stable
    wedge_gain: float  # the same, but growing already as L nears that phase, so that it has no steps
    peak_sensitivity: float  # the largest 1 / |1 + L|
    soft_sensitivity: float  # a smooth stand-in for that peak
    error: float  # m; a bound on the piston's largest error, as the geometric mean over the moving plants


class Loop:
    def __init__(
        self, machine: Machine, joint: Joint, typical: Characteristics, plants: Plants, upset: Disturbances
    ) -> None:
        self.joint, self.typical, self.plants = joint, typical, plants
        self.is_mobile = machine.is_mobile_joint(joint)
        self.period = period = machine.sensors.sample_time
        s, cylinder = 1j * FREQUENCIES, joint.cylinder
        arm = max(typical.reach, site.relative_size(machine))
        on_slope = SLOPE * machine.gravity * typical.inertia * typical.lever / arm
        load = upset.friction * max(cylinder.coulomb, 0.02 * typical.top_force) / ((s + 0.5) * (1 + 0.05 * s))
        load = np.hypot(
            np.abs(load),
            np.abs(upset.load * max(typical.load_force, on_slope) / ((s + 0.1) * (1 + 0.15 * s))),
        )
        flow = upset.flow * typical.top_speed / ((s + 1) * (1 + 0.2 * s))
        flow = np.hypot(np.abs(flow), typical.play / np.abs(1 + 0.1 * s))
        width = np.gradient(FREQUENCIES) / np.pi
        crossed = plants.travel_under_load * plants.force - plants.travel * plants.force_under_load
        self._responses = (
            plants.travel,
            plants.force,
            plants.travel_under_load * load * np.sqrt(width),
            crossed * load * np.sqrt(width),
            np.abs(plants.travel * flow) ** 2 * width,
            np.minimum(TRUSTED_FREQUENCY, TRUSTED_LAG / plants.lag),
        )
        self._difference = backward_difference(FREQUENCIES, period)

        shares = np.linspace(0.01, 1.0, 60)
        self._noise_difference = backward_difference(
            np.append(shares**2 * np.pi / period, HUM_FREQUENCY), period
        )
        white, hum = np.append(shares / shares.sum(), 0.0), np.append(0.0 * shares, 1.0)
        as_travel = (
            machine.sensors.pressure_range * math.hypot(cylinder.area_a, cylinder.area_b) / typical.stiffness
        )
        count = typical.lever * typical.count
        self._noise_powers = (
            white * count**2 / 12,
            (white * PRESSURE_NOISE**2 + hum * site.HUM**2 / 2) * as_travel**2,
        )

    def gain(self, feedback: Feedback) -> tuple[Response, Response]:
        """The parts of L that come through the encoder and through the pressures."""
        on_travel, on_force = feedback.responses(self._difference, self.period)
        return on_travel * self.plants.travel, on_force * self.plants.force

    def verdict(self, feedback: Feedback) -> Verdict:
        feedbacks = feedback.responses(self._difference, self.period)
        return Verdict(*_judge(*self._responses, *feedbacks, FREQUENCIES, STUCK))

    def noise(self, feedback: Feedback) -> tuple[float, float]:
        """The voltage's standard deviation, and its travel in V/s, from counts, pressure noise and hum."""
        on_travel, on_force = feedback.responses(self._noise_difference, self.period)
        power = np.abs(on_travel) ** 2 * self._noise_powers[0] + np.abs(on_force) ** 2 * self._noise_powers[1]
        power /= self.typical.speed_per_volt**2
        return math.sqrt(power.sum()), math.sqrt(2 / math.pi * power @ np.abs(self._noise_difference) ** 2)


def loops_of(machine: Machine, upset: Disturbances = SEVERE) -> tuple[Loop, ...]:
    parts = zip(machine.joints, characterise(machine), linear_plants(machine), strict=True)
    return tuple(Loop(machine, *each, upset) for each in parts)


@entry_kernel
def _judge(
    travel: Response,
    force: Response,
    loaded: Response,
    loaded_by_force_feedback: Response,
    flow_error_power: Array,
    blind: Array,
    on_travel: Response,
    on_force: Response,
    frequencies: Array,
    stuck: int,
) -> tuple[float, float, float, float, float]:
    critical, wedge, peak, soft, errors = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(travel)):
        before, energy, rate_energy = 0j, 0.0, 0.0
        for k in range(len(frequencies)):
            loop = on_travel[k] * travel[i, k] + on_force[k] * force[i, k]
            sensitivity = worst = 1.0 / ((1.0 + loop.real) ** 2 + loop.imag**2)  # both squared
            if frequencies[k] > blind[i]:
                size = np.sqrt(loop.real**2 + loop.imag**2)
                critical, worst = max(critical, size), 1.0 / max(1.0 - size, 1e-3) ** 2
            elif loop.imag * before.imag < 0.0:
                crossing = (loop.real * before.imag - before.real * loop.imag) / (before.imag - loop.imag)
                critical = max(critical, -crossing)
            wedge = max(wedge, -loop.real - WEDGE * abs(loop.imag))
            before, peak, soft = loop, max(peak, worst), soft + worst**12
            moved = loaded[i, k] + on_force[k] * loaded_by_force_feedback[i, k]
            power = (moved.real**2 + moved.imag**2 + flow_error_power[i, k]) * sensitivity
            energy, rate_energy = energy + power, rate_energy + power * frequencies[k] ** 2
        if i < len(travel) - stuck:  # a signal's peak squared is at most its norm times its rate's
            errors += 0.25 * np.log(energy * rate_energy)
    return (
        critical,
        max(critical, wedge),
        np.sqrt(peak),
        soft ** (1.0 / 24.0),
        np.exp(errors / (len(travel) - stuck)),
    )
