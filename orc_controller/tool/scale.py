"""Weighs the load on the tool from one lift, by a Bayesian regression of the pistons' forces."""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from orc_controller.dynamics import piston_forces
from orc_description.bodies import scaled_body
from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.overlay import add_tool_mass
from orc_description.signals import Array

SAMPLE_TIME = 0.02  # s between the samples that it is to be given
MEMORY = 120.0  # s
SMOOTHING_TIME = 0.9  # s
RISING = 0.02  # m/s
SHORTEST_LIFT, LOWEST_LIFT = 1.0, 0.1  # s and m
TAKING_UP = 0.4  # of a lift's height, in which the load may still be on the ground
SLIDING = 0.008  # strokes a second, below which a seal's force is unknown
STRIBECK_SPEED = 0.02  # strokes a second
# One standard deviation of what is not known before the tare.
MASS_DOUBT, FRICTION_DOUBT, SENSOR_DOUBT = 0.15, 0.4, 0.003
LOAD_FRICTION, LOAD_FRICTION_DOUBT = 0.02, 0.015  # of the piston's force, in a typical seal
MISFIT = 0.12  # of the Coulomb friction, which the model misses for a second at a time
LASTING_DOUBT = 0.003  # of the weight: the transmitters' gain, and the reach of an arm that bends


class LoadSample(NamedTuple):
    """What `Controller.load_sample` gives, with one value for each joint."""

    position: Array
    velocity: Array
    acceleration: Array
    surplus: Array  # N, by which the piston's force exceeds what the URDF's bodies need


@dataclass(frozen=True)
class Weight:
    mass: float  # kg, over what the tool carried at the tare
    deviation: float  # kg, one standard deviation

    def __str__(self) -> str:
        return f"{self.mass:.1f} kg +- {self.deviation:.1f} kg"


class Scale:
    """Lift the empty tool and call `tare`; then lift a load and call `weigh`. Not for the control cycle."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._samples: deque[LoadSample] = deque(maxlen=round(MEMORY / SAMPLE_TIME))
        self._empty: Array | None = None

    def add(self, sample: LoadSample) -> None:
        self._samples.append(sample)

    def forget_motion(self) -> None:
        """After a stop. The tare stays."""
        self._samples.clear()

    def tare(self) -> None:
        """Take the last lift, and all motion since, as empty. Lowering too makes the weights surer."""
        samples = np.array(self._samples)
        first = self._last_lift(samples)[0]
        self._empty = _as_measured(samples)[first:]
        self._samples.clear()

    def weigh(self) -> Weight:
        """From the upper part of the last lift."""
        if self._empty is None:
            raise RunError("the scale has no tare; lift the empty tool, and then tare it")
        samples = np.array(self._samples)
        _, airborne, end = self._last_lift(samples)
        loaded = _as_measured(samples)[airborne:end]
        terms, priors, surplus, noise = self._regression(np.concatenate([self._empty, loaded]), len(loaded))
        mean, spread = priors
        scaled, misses = terms * spread / noise[:, None], (surplus - terms @ mean) / noise
        covariance = np.linalg.inv(scaled.T @ scaled + np.eye(len(mean)))
        fitted = covariance @ scaled.T @ misses
        if covariance[0, 0] > 0.01:
            raise RunError("no joint that carries the load moved fast enough in the lift; lift more briskly")
        # A load that swings, drags or spills fits worse than expected, and is then known less well.
        misfit = np.sqrt(np.mean((misses - scaled @ fitted) ** 2) / SAMPLE_TIME)
        mass, deviation = spread[0] * fitted[0], spread[0] * np.sqrt(covariance[0, 0]) * max(misfit, 1.0)
        return Weight(float(mass), float(np.hypot(deviation, LASTING_DOUBT * mass)))

    def _last_lift(self, samples: Array) -> tuple[int, int, int]:
        """The samples at which it begins, has surely taken up the load, and ends."""
        heights = self._machine.tool_pose(samples[:, 0])[:, 2, 3] if len(samples) else np.zeros(0)
        speeds = (
            (self._machine.jacobian(samples[:, 0])[:, 2] * samples[:, 1]).sum(1) if len(samples) else heights
        )
        edges = np.flatnonzero(np.diff(np.concatenate([[False], speeds > RISING, [False]]))).reshape(-1, 2)
        for first, end in edges[::-1].tolist():
            risen = heights[first:end] - heights[first]
            if (end - first) * SAMPLE_TIME >= SHORTEST_LIFT and risen[-1] >= LOWEST_LIFT:
                return first, first + int(np.argmax(risen > TAKING_UP * risen[-1])), end
        raise RunError(
            f"there was no lift since the tare or the arming, within {MEMORY:g} s; raise the tool by "
            f"at least {LOWEST_LIFT:g} m, for at least {SHORTEST_LIFT:g} s"
        )

    def _regression(self, samples: Array, loaded: int) -> tuple[Array, Array, Array, Array]:
        """One row for each sample of each sliding piston. The first term is the load's mass."""
        machine, (*motion, surplus) = self._machine, samples.swapaxes(0, 1)
        nominal, count = piston_forces(machine, *motion), len(machine.joints)
        load = piston_forces(add_tool_mass(machine, 1.0), *motion) - nominal
        shared = [load * (np.arange(len(samples)) >= len(samples) - loaded)[:, None], load]
        shared += [piston_forces(_heavier(machine, index), *motion) - nominal for index in range(count)]
        weight = sum(body.mass for body in machine.bodies)
        priors = [(0.0, weight), (0.0, 0.2 * weight), *[(0.0, MASS_DOUBT)] * count]
        speeds, force = machine.piston_rates(motion[0]) * motion[1], nominal + surplus
        terms, noise, sliding = list(shared), np.empty_like(surplus), np.empty(surplus.shape, bool)
        for index, cylinder in enumerate(joint.cylinder for joint in machine.joints):
            speed, top_force = speeds[:, index], cylinder.area_a * machine.oil.supply_pressure
            way, coulomb = np.sign(speed), max(cylinder.coulomb, 0.01 * top_force)
            own = (
                (1.0, 0.0, SENSOR_DOUBT * cylinder.area_a * machine.sensors.pressure_range),
                (way, cylinder.coulomb, FRICTION_DOUBT * coulomb),
                (
                    way * np.exp(-((speed / (STRIBECK_SPEED * cylinder.stroke)) ** 2)),
                    0.0,
                    FRICTION_DOUBT * coulomb,
                ),
                (way * np.abs(force[:, index]), cylinder.load_friction or LOAD_FRICTION, LOAD_FRICTION_DOUBT),
                (speed, cylinder.viscous, cylinder.viscous + coulomb),  # the hoses' loss adds to it
            )
            for values, mean, spread in own:
                terms.append(np.zeros_like(surplus))
                terms[-1][:, index] = values
                priors.append((mean, spread))
            noise[:, index] = MISFIT * coulomb / np.sqrt(SAMPLE_TIME)
            sliding[:, index] = np.abs(speed) > SLIDING * cylinder.stroke
        return np.stack(terms, -1)[sliding], np.array(priors).T, surplus[sliding], noise[sliding]


def _as_measured(samples: Array) -> Array:
    """Smoothed, with speeds and accelerations from the encoders: a heavy load bounces on the oil."""
    window = np.hanning(round(SMOOTHING_TIME / SAMPLE_TIME))
    smooth = convolve1d(samples, window / window.sum(), axis=0, mode="nearest")
    smooth[:, 1] = np.gradient(smooth[:, 0], SAMPLE_TIME, axis=0)
    smooth[:, 2] = np.gradient(smooth[:, 1], SAMPLE_TIME, axis=0)
    return smooth


def _heavier(machine: Machine, index: int) -> Machine:
    joints = list(machine.joints)
    joints[index] = replace(joints[index], body=scaled_body(joints[index].body, 2.0))
    return replace(machine, joints=tuple(joints))
