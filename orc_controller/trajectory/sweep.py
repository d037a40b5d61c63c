"""A small sine of rising frequency, laid over a move. It shows the machine's resonances."""

import math

import numpy as np
from pydantic import model_validator

from orc_controller.flow import oil_stiffness, stall_forces, volts_per_speed
from orc_controller.trajectory.demand import USABLE_OPENING, Demand, dense_times
from orc_controller.trajectory.points import MAX_POINTS
from orc_controller.trajectory.spline import Trajectory
from orc_description.errors import InputError
from orc_description.settings import Settings, match_names, setting
from orc_description.signals import Array

TOOL_SWING = 0.02  # of the tool's distance from the base; at a share of 1, the most that a joint shakes it
FADE = 0.1  # of the move, at each end
FEWEST_CYCLES = 3.0  # of the lowest frequency, that the move must have time for
POINTS_PER_CYCLE, SAMPLES_PER_CYCLE = 6, 8
_STEP = 1e-5  # s, for the derivatives


class Sweep(Settings):
    """The frequency rises by the same factor in each second of the move."""

    joints: list[str] = setting(meaning="The joints that shake.")
    low: float = setting(2.0, unit="Hz", low=0.05, high=100, meaning="The frequency at the move's start.")
    high: float = setting(
        30.0, unit="Hz", low=0.1, high=200, meaning="At its end, or an eighth of the sample rate if lower."
    )
    share: float = setting(
        0.2, low=0.001, high=0.5, meaning="Of the limits on speed, acceleration, force and valve flow."
    )

    @model_validator(mode="after")
    def _check(self) -> "Sweep":
        if not self.joints:
            raise ValueError("expected at least one joint")
        if not self.low < self.high:
            raise ValueError(f"expected low < high, got {self.low:g} and {self.high:g} Hz")
        return self


def swept(demand: Demand, move: Trajectory, sweep: Sweep) -> Trajectory:
    """`move` with the sweep on top, if together they keep to every limit."""
    names, duration = move.joint_names, move.duration
    shaken = np.isin(names, list(match_names(dict.fromkeys(sweep.joints), names, "joint")))
    low, high = sweep.low, min(sweep.high, 1 / (SAMPLES_PER_CYCLE * demand.machine.sensors.sample_time))
    if not low < high:
        raise InputError(f"the sweep starts at {low:g} Hz, but the sample time allows only {high:.3g} Hz")
    if duration < FEWEST_CYCLES / low:
        raise InputError(f"a sweep from {low:g} Hz needs a duration of {FEWEST_CYCLES / low:.3g} s or more")
    growth = math.log(high / low) / duration
    count = math.ceil(POINTS_PER_CYCLE * (high - low) / growth)
    if count > MAX_POINTS:
        raise InputError(f"the sweep is past the limit of {MAX_POINTS} points; shorten it")
    per_radian = _demand_per_radian(demand, move.sample_many(np.linspace(0, duration, 9))[0])

    def shake(time: Array) -> Array:
        omega = 2 * math.pi * low * np.exp(growth * time)
        # A smooth maximum of the demands, since the amplitude is differentiated twice.
        worst = np.linalg.norm(omega[:, None, None] ** np.arange(4)[:, None] * per_radian, 4, axis=1)
        edge = (np.minimum(time, duration - time) / (FADE * duration)).clip(0, 1)
        wave = edge**3 * (10 - 15 * edge + 6 * edge**2) * np.sin((omega - 2 * math.pi * low) / growth)
        return sweep.share * shaken * wave[:, None] / worst

    times = np.log(np.linspace(1, high / low, count + 1)) / growth
    inner = move.times[1:-1]  # a line's own points, where they are not on top of the sweep's
    times = np.union1d(times, inner[np.abs(inner[:, None] - times).min(axis=1) > 1e-3]).round(9)
    before, now, after = (shake(times + step) for step in (-_STEP, 0.0, _STEP))
    added = np.stack([now, (after - before) / (2 * _STEP), (after - 2 * now + before) / _STEP**2], axis=1)
    added[[0, -1]] = 0.0
    result = Trajectory(names, times, move.states_at(times) + added)
    if text := (violation.text if (violation := demand.violation(result)) else _squeeze(demand, result)):
        raise InputError(f"with the sweep, {text}; lower its share, or slow the move or shift it")
    return result


def _demand_per_radian(demand: Demand, poses: Array) -> Array:
    """Row k times omega^k is the share of a limit that an amplitude of 1 rad takes, in the worst pose."""
    from orc_controller.dynamics import piston_forces  # loads Numba

    machine, count = demand.machine, poses.shape[1]
    forces = piston_forces(machine, poses[:, None], np.zeros(count), np.eye(count + 1, count, -1))
    inertias = np.abs(np.diagonal(forces[:, 1:] - forces[:, :1], axis1=1, axis2=2))  # N s^2/rad
    levers, pistons = np.abs(machine.piston_rates(poses)), machine.piston_positions(poses)
    reaches = np.linalg.norm(machine.jacobian(poses)[:, :3], axis=1)
    distance = max(float(np.linalg.norm(machine.tool_pose(poses)[:, :3, 3], axis=1).max()), 1e-3)
    rows = np.empty((4, count))
    for j, joint in enumerate(machine.joints):
        volts = np.max([volts_per_speed(joint, machine.oil, forces[:, 0, j], way) for way in (0, 1)], axis=0)
        opening = volts / (USABLE_OPENING * joint.valve.voltage_limit)  # for each m/s
        rows[:, j] = (
            reaches[:, j].max() / (TOOL_SWING * distance),
            max(1 / demand.velocity_limits[j], (opening * levers[:, j]).max()),
            max(
                1 / demand.acceleration_limits[j],
                inertias[:, j].max() / min(stall_forces(joint, machine.oil)),
            ),
            (opening * inertias[:, j] / oil_stiffness(joint, machine.oil, pistons[:, j])).max(),
        )
    return rows


def _squeeze(demand: Demand, motion: Trajectory) -> str | None:
    """Above a joint's resonance, most of the valve's flow only compresses the oil. Demand leaves that out."""
    from orc_controller.dynamics import piston_forces

    machine, times = demand.machine, np.unique(dense_times(motion).round(6))
    position, velocity, acceleration = motion.sample_many(times)
    force = piston_forces(machine, position, velocity, acceleration)
    pistons, speeds = machine.piston_positions(position), machine.piston_rates(position) * velocity
    for j, joint in enumerate(machine.joints):
        valve, stiffness = joint.valve, oil_stiffness(joint, machine.oil, pistons[:, j])
        speed = speeds[:, j] + np.gradient(force[:, j], times) / stiffness
        volts = np.abs(speed) * volts_per_speed(joint, machine.oil, force[:, j], speed > 0)
        closed = max(valve.deadzone_positive, valve.deadzone_negative) + valve.backlash
        if (share := volts.max() / (valve.voltage_limit - closed)) > USABLE_OPENING:
            return (
                f"{joint.name} would need {share:.0%} of its valve's opening, above the valve flow limit "
                f"of {USABLE_OPENING:.0%}"
            )
    return None
