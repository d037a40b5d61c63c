"""Takes in a client's trajectory, in two halves: a heavy check, and a cheap join when it starts."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from orc_controller.safety import SafetyLimits
from orc_controller.trajectory import kernels
from orc_controller.trajectory.demand import ACCEPTED_LAG, Demand
from orc_controller.trajectory.kernels import LATEST_START, START_TOLERANCE, Problem, Spline, Verdict
from orc_controller.trajectory.points import JointPoints
from orc_controller.trajectory.spline import HERMITE, Trajectory
from orc_description.errors import InputError
from orc_description.inverse_kinematics import describe_excess
from orc_description.machine import Machine
from orc_description.signals import Array, Reference

ENDED = "the trajectory ended"
SLOWING = (1.02, 1.05, 1.1)  # by which a trajectory that is a little too quick is stretched
_ON_THE_WAY = "on the way to point 0"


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
        times, _ = lead_in(demand, trajectory, state, delay)[1]
        ends, derivatives = [state, trajectory.states[0]], trajectory.derivatives[[0, 0]]
        way = Trajectory(trajectory.joint_names, times, ends, derivatives) if len(times) else None
        if way and (violation := demand.violation(way)):
            raise InputError(f"{_ON_THE_WAY}, {violation.text}")
    return CheckedTrajectory(trajectory)


def check_or_slow(
    machine: Machine, points: JointPoints, reference: Reference | None, delay: float, limits: SafetyLimits
) -> CheckedTrajectory:
    """As `check_trajectory`, but one that starts at rest may be slowed by up to a tenth.

    Planners such as MoveIt's keep the limits at their points, and the spline between those overshoots.
    """
    try:
        return check_trajectory(machine, points, reference, delay, limits=limits)
    except InputError:
        if reference is not None and not reference.velocity.any():
            for factor in SLOWING:
                with suppress(InputError):
                    return check_trajectory(machine, _slowed(points, factor), reference, delay, limits=limits)
        raise


def _slowed(points: JointPoints, factor: float) -> JointPoints:
    velocities, accelerations = (
        None if values is None else values / factor**order
        for order, values in enumerate((points.velocities, points.accelerations), 1)
    )
    return replace(points, times=factor * points.times, velocities=velocities, accelerations=accelerations)


def lead_in(demand: Demand, trajectory: Trajectory, state: Array, delay: float) -> tuple[float, Spline]:
    """The trajectory's present time, and the way from `state` to its first point if that is still ahead."""
    first, hermite = trajectory.states[0], HERMITE[trajectory.derivatives.item(0)]
    verdict, time, way = kernels.lead_in(
        trajectory.times, trajectory.coefficients, first, hermite, state, float(delay), demand.bounds
    )
    if verdict[0]:
        raise InputError(_describe(demand, verdict, _ON_THE_WAY))
    return time, way


def blend(
    demand: Demand,
    trajectory: Trajectory,
    way: Spline,
    motion: tuple[float, float, float],
    present: Array,
    negligible: float,
) -> Spline:
    """What takes the reference's offset from a new trajectory to zero, checked on top of that trajectory."""
    path, derivatives = (trajectory.times, trajectory.coefficients), trajectory.derivatives.item(0)
    verdict, fading = kernels.blend(
        path, way, motion, present, derivatives, negligible, HERMITE[2], demand.bounds
    )
    if verdict[0]:
        raise InputError(_describe(demand, verdict, "in joining the trajectory from the present motion"))
    return fading


def _describe(demand: Demand, verdict: Verdict, where: str) -> str:
    problem, index, value = verdict
    joint, advice = (
        demand.machine.joints[index],
        "stamp it with the clock of joint_states, or with zero for now",
    )
    match problem:
        case Problem.ENDED:
            return f"{ENDED} {value:.3f} s ago; {advice}"
        case Problem.TOO_FAR_AHEAD:
            ahead = f"{value:.0f} s ahead, beyond the limit of {LATEST_START:g} s"
            return f"the trajectory is stamped {ahead}; {advice}"
        case Problem.TOO_FAR_AWAY:
            return (
                f"the trajectory is due now, but has {joint.name} {value:.4f} rad from the present "
                f"reference, above the tolerance of {START_TOLERANCE:g} rad; give its first point the time "
                "to get there"
            )
        case Problem.RANGE:
            return f"{where}, {describe_excess(joint, value)}"
    return f"{where}, {demand.describe(Problem(problem).name.lower(), index, value)}"
