"""Follows a stream of short trajectories, as MoveIt Servo sends, by moves that each end at rest."""

from dataclasses import replace

import numpy as np

from orc_controller.safety import SafetyLimits
from orc_controller.safety.bounds import joint_bounds
from orc_controller.trajectory.joining import CheckedTrajectory, check_trajectory
from orc_controller.trajectory.points import JointPoints, validated
from orc_controller.trajectory.spline import Trajectory, at_rest
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Reference

LONGEST_PIECE = 0.5  # s; a longer trajectory is no part of a stream
SHORTEST_HORIZON, HORIZON_SWINGS = 0.8, 2 * np.pi  # s; times the longest swing time, which makes one period
LAG = 0.6  # horizons by which a quintic that is planned anew all the time trails its end
FARTHEST = 0.2  # rad or m from the reference
STRETCHES = (1.0, 1.5, 2.5, 4.0)  # of the horizon, where a move would break a limit


class StreamFollowing:
    def __init__(self, machine: Machine, limits: SafetyLimits) -> None:
        self._machine, self._limits = machine, limits
        swing_time = max(joint.swing_time for joint in joint_bounds(machine, limits))
        self._horizon = max(SHORTEST_HORIZON, HORIZON_SWINGS * swing_time)

    def move_toward(self, piece: JointPoints, reference: Reference) -> CheckedTrajectory:
        """To where the piece's end would come to rest. If no other piece follows, that is the braking."""
        machine, names = self._machine, self._machine.joint_names
        times, states, _ = validated(piece, names, ends_at_rest=False)
        position, velocity = states[-1, :2]
        gaps = np.abs(position - times[-1] * velocity - reference.position)
        if gaps.max() > FARTHEST:
            raise InputError(
                f"the stream has {names[gaps.argmax()]} {gaps.max():.3f} from the present reference, above "
                f"the limit of {FARTHEST:g}; send it more slowly, or begin it where the machine stands"
            )
        velocity = np.clip(velocity, -machine.velocity_limits, machine.velocity_limits)
        end = position + velocity * (LAG * self._horizon - times[-1])
        points = Trajectory(names, [self._horizon], [at_rest(end)]).to_points()
        for stretch in STRETCHES:
            try:
                slowed = replace(points, times=stretch * points.times)
                return check_trajectory(machine, slowed, reference, limits=self._limits)
            except InputError as error:
                refusal = error
        raise refusal
