"""The figures by which a run is judged, in SI units. docs/simulation.md defines them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orc_bags.run import Run
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.rotations import angle_between
from orc_description.signals import Array

__all__ = ["ToolErrors", "metrics", "tool_errors"]

BLOCK = 4096  # rows at a time: an hour needs no more memory than a minute
SPEED_STRIDE = 10  # rows; the desired speed is smooth, and is interpolated between these
SETTLING_TIME = 0.5  # s after the reference has stopped, from which the machine counts as at rest
RESTING_RATE = 1e-9  # rad/s
SAG_FREQUENCY = 0.5  # Hz; slower bending follows the pose and the load, and is no vibration


class ToolErrors(NamedTuple):
    """One value for each row of a run."""

    position: Array  # m
    orientation: Array  # rad
    desired_speed: Array  # m/s
    radial: Array  # m, signed: outward from the z axis of base_link
    vertical: Array  # m, upward
    lateral: Array  # m, to the left of outward


def tool_errors(machine: Machine, run: Run) -> ToolErrors:
    """From the true angles if the run has them, else from the measured ones."""
    if run.reference_position is None:
        raise InputError(f"{run.name}: has no reference, so no tracking error")
    position, orientation, radial, vertical, lateral = (np.empty(len(run.time)) for _ in range(5))
    for rows in _blocks(len(run.time)):
        desired, reached = (
            machine.tool_pose(run.reference_position[rows]),
            machine.tool_pose(_angles(run)[rows]),
        )
        x, y, vertical[rows] = miss = (reached[:, :3, 3] - desired[:, :3, 3]).T
        heading = np.arctan2(desired[:, 1, 3], desired[:, 0, 3])
        cosine, sine = np.cos(heading), np.sin(heading)
        radial[rows], lateral[rows] = cosine * x + sine * y, cosine * y - sine * x
        position[rows], orientation[rows] = np.linalg.norm(miss, axis=0), angle_between(reached, desired)
    speed = _desired_speed(machine, run.time, run.reference_position, run.reference_velocity)
    return ToolErrors(position, orientation, speed, radial, vertical, lateral)


def tool_vibration(run: Run) -> Array:
    """How far, in m, the true tool is from where its slow sag puts it. A single NaN if that is unknown."""
    if run.tool_deflection is None or len(run.time) < 2:
        return np.full(1, np.nan)
    squares = np.zeros(len(run.time))
    if run.tool_deflection.any():
        from scipy.signal import butter, sosfiltfilt

        rate = 1 / np.median(np.diff(run.time[:BLOCK]))
        high_pass = butter(2, min(SAG_FREQUENCY, rate / 4), "highpass", fs=rate, output="sos")
        padding = min(round(2 * rate / SAG_FREQUENCY), len(run.time) - 1)
        for column in run.tool_deflection.T:
            squares += sosfiltfilt(high_pass, column, padtype="even", padlen=padding) ** 2
    return np.sqrt(squares)


def metrics(machine: Machine, run: Run, errors: ToolErrors | None = None) -> dict[str, Any]:
    """Those of each joint are dicts by its name. What a run does not define is NaN, as rho without motion."""
    tracked = run.reference_position is not None
    if errors is None:
        errors = tool_errors(machine, run) if tracked else ToolErrors(*np.full((6, 1), np.nan))
    largest, top_speed = float(errors.position.max()), float(errors.desired_speed.max())
    joints, vibration = _joint_figures(run), tool_vibration(run)
    return {
        "rho": largest / top_speed if top_speed > 1e-6 else math.nan,
        "position_error_max": largest,
        "position_error_rms": _rms(errors.position),
        "radial_error_rms": _rms(errors.radial),
        "vertical_error_rms": _rms(errors.vertical),
        "lateral_error_rms": _rms(errors.lateral),
        "orientation_error_max": float(errors.orientation.max()),
        "orientation_error_rms": _rms(errors.orientation),
        "tool_speed_max": top_speed,
        "tool_vibration_max": float(vibration.max()),
        "tool_vibration_rms": _rms(vibration),
        "joint_error_rms_total": _rms(joints["joint_error_rms"]),
        "steady_error_max": float(joints["steady_error"].max()),
        "valve_travel_max": float(joints["valve_travel"].max()),
        "valve_travel_at_rest_max": float(joints["valve_travel_at_rest"].max()),
        "duration": float(run.time[-1] - run.time[0]),
        **{key: dict(zip(run.joint_names, values.tolist(), strict=True)) for key, values in joints.items()},
    }


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, first + BLOCK) for first in range(0, count, BLOCK))


def _angles(run: Run) -> Array:
    return run.position if run.true_position is None else run.true_position


def _rms(values: Array) -> float:
    return math.sqrt(values @ values / len(values))


def _desired_speed(machine: Machine, time: Array, position: Array, velocity: Array | None) -> Array:
    if len(time) < 2:
        return np.zeros(len(time))
    stride = SPEED_STRIDE if np.median(np.diff(time[:BLOCK])) < 0.002 else 1
    knots = np.union1d(np.arange(0, len(time), stride), [len(time) - 1])
    position = position[knots]
    velocity = np.gradient(position, time[knots], axis=0) if velocity is None else velocity[knots]
    speed = np.empty(len(knots))
    for rows in _blocks(len(knots)):
        linear = machine.jacobian(position[rows])[:, :3] @ velocity[rows, :, None]
        speed[rows] = np.linalg.norm(linear, axis=(1, 2))
    return np.interp(time, time[knots], speed)


def _settled(run: Run) -> NDArray[np.bool_]:
    """The rows before which the reference has stood still for the settling time."""
    if run.reference_position is None:
        return np.zeros(len(run.time), bool)
    moving, step = np.zeros(len(run.time), bool), np.diff(run.time)
    for column in run.reference_position.T:
        moving[1:] |= np.abs(np.diff(column)) > RESTING_RATE * step
    return run.time - np.maximum.accumulate(np.where(moving, run.time, run.time[0])) >= SETTLING_TIME


def _joint_figures(run: Run) -> dict[str, Array]:
    count, settled = len(run.time), _settled(run)
    squares, largest, steady, voltage_squares, travel, resting_travel = np.zeros((6, len(run.joint_names)))
    for rows in _blocks(count):
        reference = np.nan if run.reference_position is None else run.reference_position[rows]
        error, voltage = np.abs(_angles(run)[rows] - reference), run.voltage[rows]
        change = np.abs(np.diff(voltage, axis=0, prepend=run.voltage[None, max(rows.start - 1, 0)]))
        squares += np.einsum("ij,ij->j", error, error)
        voltage_squares += np.einsum("ij,ij->j", voltage, voltage)
        largest = np.maximum(largest, error.max(axis=0))
        steady = np.maximum(steady, error[settled[rows]].max(axis=0, initial=0.0))
        travel += change.sum(axis=0)
        resting_travel += change[settled[rows]].sum(axis=0)
    duration, resting = run.time[-1] - run.time[0], np.diff(run.time)[settled[1:]].sum()
    return {
        "joint_error_rms": np.sqrt(squares / count),
        "joint_error_max": largest,
        "steady_error": steady if resting else steady * np.nan,
        "voltage_rms": np.sqrt(voltage_squares / count),
        "valve_travel": travel / (duration or np.nan),
        "valve_travel_at_rest": resting_travel / (resting or np.nan),
    }
