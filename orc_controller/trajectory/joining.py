"""Takes in a client's trajectory, in two halves: a heavy check, and a cheap join when it starts."""

from dataclasses import dataclass

import numpy as np

from orc_controller.safety import SafetyLimits
from orc_controller.trajectory.demand import ACCEPTED_LAG, Demand
from orc_controller.trajectory.points import JointPoints
from orc_controller.trajectory.spline import Trajectory, at_rest
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array, Reference

START_TOLERANCE = 0.01  # rad, between the reference and a trajectory that is already due
LATEST_START = 60.0  # s; a stamp further ahead is taken to be from another clock
_SHORTEST_LEAD_IN = 0.1  # s; a first point that is due sooner, and is near, is blended onto instead
_FRACTIONS = np.linspace(0, 1 - 1e-6, 33)


@dataclass(frozen=True, eq=False)
class CheckedTrajectory:
    """A trajectory that is within the machine's limits from its first point on. It can be pickled."""

    trajectory: Trajectory


def check_trajectory(
    machine: Machine,
    points: JointPoints | Trajectory,
    reference: Reference | None = None,
    delay: float = 0.0,
    continues: bool = False,
    limits: SafetyLimits | None = None,
) -> CheckedTrajectory:
    """Apply every rule that does not depend on the moment of the start. Too slow for the control cycle.

    With a recent `reference` and the `delay` until the stamp, the way to the first point is checked
    for force and valve flow too, which the follower has no time for. `limits` are the supervisor's.
    """
    if isinstance(points, Trajectory):
        continues = continues or points.continues
        points = points.to_points()
    trajectory = Trajectory.from_points(points, machine.joint_names, continues)
    demand = Demand(machine, limits, ACCEPTED_LAG)
    if violation := demand.violation(trajectory):
        point = int(trajectory.times.searchsorted(violation.time - 2e-9))
        at_point = trajectory.times[point] - violation.time < 2e-9
        place = f"at point {point}" if at_point else f"between points {point - 1} and {point}"
        raise InputError(f"{place} ({violation.time:.3f} s), {violation.text}")
    if reference is not None and not continues:
        state = np.array([reference.position, reference.velocity, reference.acceleration])
        _, way = lead_in(trajectory, state, delay)
        if way and (violation := demand.violation(way)):
            raise InputError(f"on the way to point 0, {violation.text}")
    return CheckedTrajectory(trajectory)


def lead_in(trajectory: Trajectory, state: Array, delay: float) -> tuple[float, Trajectory | None]:
    """The trajectory's present time, and the way from `state` to its first point if that is still ahead."""
    time, first = -delay, float(trajectory.times[0])
    if time > trajectory.duration:
        raise InputError(
            f"the trajectory ended {time - trajectory.duration:.3f} s ago; stamp it with the clock of "
            "joint_states, or with zero for now"
        )
    if not delay <= LATEST_START:
        raise InputError(
            f"the trajectory is stamped {delay:.0f} s ahead, beyond the limit of {LATEST_START:g} s; "
            "stamp it with the clock of joint_states, or with zero for now"
        )
    gap = np.abs(trajectory.state(time)[0] - state[0])
    if first - time < _SHORTEST_LEAD_IN and gap.max() <= START_TOLERANCE:
        return max(time, first) if trajectory.states[0, 1].any() else time, None
    if first - time < 1e-6:
        raise InputError(
            f"the trajectory is due now, but has {trajectory.joint_names[gap.argmax()]} {gap.max():.4f} rad "
            f"from the present reference, above the tolerance of {START_TOLERANCE:g} rad; give its first "
            "point the time to get there"
        )
    ends = [state, trajectory.states[0]]
    return time, Trajectory(trajectory.joint_names, [time, first], ends, trajectory.derivatives[[0, 0]])


def check_lead_in(demand: Demand, way: Trajectory) -> None:
    times = way.times[0] + _FRACTIONS * (way.duration - way.times[0])
    if violation := demand.sampled_violation(times, *way.sample_many(times), hydraulics=False):
        raise InputError(f"on the way to point 0, {violation.text}")


def blend(demand: Demand, names: list[str], offset: Array) -> Trajectory:
    """Takes the reference's offset from a new trajectory to zero, at half the acceleration limit."""
    position, velocity, _ = (np.abs(offset) / demand.acceleration_limits).max(1)
    duration = max(0.3, 8 * velocity + np.sqrt(12 * position))  # from the peaks of the two quintics
    return Trajectory(names, [0, duration], [offset, at_rest(0 * offset[0])])


def check_blend(
    demand: Demand, fading: Trajectory, path: Trajectory, way: Trajectory | None, time: float, rate: float
) -> None:
    """Check the blend on top of the new trajectory, from the reference's present position on."""
    times = _FRACTIONS * fading.duration
    along = time + rate * times
    states = path.states_at(along)
    if way is not None:
        states[along < way.duration] = way.states_at(along[along < way.duration])
    states = states * rate ** np.arange(3)[:, None] + fading.states_at(times)
    if violation := demand.sampled_violation(
        times, states[:, 0], states[:, 1], states[:, 2], hydraulics=False
    ):
        raise InputError(f"in joining the trajectory from the present motion, {violation.text}")
