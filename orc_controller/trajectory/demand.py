"""What a motion demands of a machine, as shares of what the machine allows."""

from dataclasses import dataclass

import numpy as np

from orc_controller.dynamics import piston_forces
from orc_controller.flow import stall_forces, volts_per_speed
from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.trajectory.kernels import SLACK
from orc_controller.trajectory.site import narrowed, softly_limited
from orc_controller.trajectory.slow_zones import SlowZones
from orc_controller.trajectory.spline import Trajectory
from orc_controller.trajectory.wall_check import WallCheck
from orc_description.inverse_kinematics import describe_excess
from orc_description.machine import Machine
from orc_description.signals import Array

ACCELERATION_TIME = 0.3  # s in which a joint may reach its velocity limit
# The rest is for feedback, and for a machine that is heavier or has weaker valves than its URDF says.
USABLE_OPENING = 0.8
USABLE_FORCE = 0.9
USABLE_PUMP_FLOW = 0.85
# Of the largest following error, by which the supervisor's slow zones may hold a joint back.
PLANNED_LAG, ACCEPTED_LAG = 0.05, 0.5
FREE_SWING = 0.5  # of the same, by which a move without a duration could leave a joint swinging on its oil

LIMITS = ("speed", "acceleration", "force", "valve flow", "pump flow")


@dataclass(frozen=True)
class Violation:
    """The first limit that a motion breaks."""

    time: float  # s
    limit: str  # "range", "wall", "slow zone" or one of LIMITS
    text: str  # names the joint and the limit


class Demand:
    """Judges sampled motions. Positions, velocities and accelerations have one row for each time.

    With the supervisor's `limits`, `machine` is narrowed to them and its slow zones count too.
    """

    def __init__(
        self, machine: Machine, limits: SafetyLimits | None = None, lag: float = PLANNED_LAG
    ) -> None:
        self._zones, self._swing_times, self._free_swings = None, np.zeros(1), np.ones(1)
        self._walls = None
        if limits is not None:
            bounds = Supervisor(machine, limits).joints
            self._walls = WallCheck(machine, limits.walls, bounds) if limits.walls else None
            self._swing_times = np.array([joint.swing_time for joint in bounds])
            self._free_swings = FREE_SWING * np.array([joint.max_following_error for joint in bounds])
            machine, self._zones = narrowed(machine, bounds), SlowZones(machine, bounds, lag)
        self.machine = machine = softly_limited(machine)
        self._lower, self._upper = machine.lower_limits, machine.upper_limits
        self.velocity_limits = machine.velocity_limits
        self.acceleration_limits = np.minimum(
            self.velocity_limits / ACCELERATION_TIME, [joint.acceleration_limit for joint in machine.joints]
        )
        self.bounds = np.array([self._lower, self._upper, self.velocity_limits, self.acceleration_limits])

    def calm_duration(self, ways: Array) -> float:
        """Of a move over `ways` in rad. Its jerk steps by 60 way / T^3 at either end, and rings the oil."""
        return float((self._swing_times * np.cbrt(120 * ways / self._free_swings)).max())

    def pump_haste(self, move: Trajectory) -> float:
        """How fast the move's acceleration needs pressure, over how fast a load-sensing pump builds it up."""
        machine, oil = self.machine, self.machine.oil
        if not oil.load_sensing_margin:
            return 0.0
        times = np.linspace(0.0, move.duration, 200)
        position, velocity, acceleration = move.sample_many(times)
        still = np.zeros_like(position)
        forces = self._forces(position, velocity, acceleration) - self._forces(position, still, still)
        pressures = forces / [min(joint.cylinder.area_a, joint.cylinder.area_b) for joint in machine.joints]
        rises = (each - np.interp(times - oil.pump_lag, times, each) for each in pressures.T)
        return max(float(np.abs(rise).max()) for rise in rises) / oil.load_sensing_margin

    def violation(self, trajectory: Trajectory) -> Violation | None:
        """Check the whole trajectory, between its points too."""
        times = dense_times(trajectory)
        for first in range(0, len(times), 8192):
            block = times[max(first - 1, 0) : first + 8192]
            if found := self.sampled_violation(block, *trajectory.sample_many(block)):
                return found
        return None

    def sampled_violation(
        self, times: Array, position: Array, velocity: Array, acceleration: Array
    ) -> Violation | None:
        """A joint that starts outside its range may come back, but never go further out."""
        for excess in (self._lower - position, position - self._upper):
            if excess.max() > SLACK:
                growth = excess - np.minimum.accumulate(np.maximum(excess, 0))
                row, joint = np.unravel_index(growth.argmax(), growth.shape)
                if growth[row, joint] > SLACK:
                    text = describe_excess(self.machine.joints[joint], position[row, joint])
                    return Violation(float(times[row]), "range", text)
        if self._walls and (near := self._walls.first_breach(position, velocity)):
            return Violation(float(times[near[0]]), "wall", near[1])
        forces = self._forces(position, velocity, acceleration)
        for limit, share in self._shares(position, velocity, acceleration, forces).items():
            if not share.max() <= 1 + SLACK:
                row, joint = np.unravel_index(share.argmax(), share.shape)
                return Violation(
                    float(times[row]), limit, self.describe(limit, int(joint), share[row, joint])
                )
        if self._zones and (found := self._zones.first_excess(times, position, forces)):
            return Violation(found[0], "slow zone", found[1])
        return None

    def shares(
        self, position: Array, velocity: Array, acceleration: Array, hydraulics: bool = True
    ) -> dict[str, Array]:
        """For each of LIMITS, the demand over what is allowed. Only the hydraulics need the dynamics."""
        forces = self._forces(position, velocity, acceleration) if hydraulics else None
        return self._shares(position, velocity, acceleration, forces)

    def _forces(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        return piston_forces(self.machine, position, velocity, acceleration)

    def _shares(
        self, position: Array, velocity: Array, acceleration: Array, forces: Array | None
    ) -> dict[str, Array]:
        shares = {
            "speed": np.abs(velocity) / self.velocity_limits,
            "acceleration": np.abs(acceleration) / self.acceleration_limits,
        }
        if forces is not None:
            shares["force"], shares["valve flow"] = self._hydraulic_shares(position, velocity, forces)
            if self.machine.oil.pump_flow:
                shares["pump flow"] = self._pump_shares(position, velocity)
        return shares

    def _pump_shares(self, position: Array, velocity: Array) -> Array:
        """The whole machine's, in the column of the joint that takes the most."""
        speeds = self.machine.piston_rates(position) * velocity
        a, b = np.array([(joint.cylinder.area_a, joint.cylinder.area_b) for joint in self.machine.joints]).T
        flows = np.maximum(a * speeds, -b * speeds) / (USABLE_PUMP_FLOW * self.machine.oil.pump_flow)
        return np.where(flows == flows.max(-1, keepdims=True), flows.sum(-1, keepdims=True), flows)

    def _hydraulic_shares(self, position: Array, velocity: Array, forces: Array) -> tuple[Array, Array]:
        machine, oil = self.machine, self.machine.oil
        speeds = machine.piston_rates(position) * velocity
        force_share, flow_share = np.empty((2, *position.shape))
        for index, joint in enumerate(machine.joints):
            cylinder, valve, speed = joint.cylinder, joint.valve, speeds[:, index]
            push, pull = stall_forces(joint, oil)
            load = forces[:, index] + cylinder.coulomb * np.sign(speed) + cylinder.viscous * speed
            force_share[:, index] = np.maximum(load / push, -load / pull) / USABLE_FORCE

            extending = speed > 0
            closed = np.where(extending, valve.deadzone_positive, valve.deadzone_negative) + valve.backlash
            usable = USABLE_OPENING * (valve.voltage_limit - closed)
            usable *= (usable / valve.voltage_limit) ** (valve.flow_exponent - 1)
            flow_share[:, index] = np.abs(speed) * volts_per_speed(joint, oil, load, extending) / usable
        return force_share, flow_share

    def describe(self, limit: str, joint: int, share: float) -> str:
        name, way = self.machine.joints[joint].name, self.machine.joints[joint].unit
        if limit == "pump flow":
            usable = 6e4 * USABLE_PUMP_FLOW * self.machine.oil.pump_flow
            return (
                f"{name} and the other joints would take {share * usable:.0f} l/min, above the pump flow "
                f"limit of {usable:.0f} l/min ({USABLE_PUMP_FLOW:.0%} of the pump's)"
            )
        if limit == "force":
            return (
                f"{name} would need {share * USABLE_FORCE:.0%} of the force that the supply pressure gives, "
                f"above the force limit of {USABLE_FORCE:.0%}"
            )
        if limit == "valve flow":
            return (
                f"{name} would need {share * USABLE_OPENING:.0%} of its valve's opening, above the "
                f"valve flow limit of {USABLE_OPENING:.0%}"
            )
        bounds, unit = (
            (self.velocity_limits, f"{way}/s")
            if limit == "speed"
            else (self.acceleration_limits, f"{way}/s^2")
        )
        bound = bounds[joint]
        return f"{name} would reach {share * bound:.4g} {unit}, above its {limit} limit of {bound:.4g} {unit}"


def dense_times(trajectory: Trajectory) -> Array:
    """Times that show every interval, however short or long, from its start to just before its end."""
    times = trajectory.times
    spans = np.diff(times)
    counts = np.clip(np.ceil(spans / 0.005), 8, max(8, min(256, 500_000 // len(times)))).astype(int) + 1
    interval = np.repeat(np.arange(len(spans)), counts)
    step = np.arange(len(interval)) - np.repeat(np.cumsum(counts) - counts, counts)
    inside = times[interval] + (spans[interval] - 1e-9) * step / (counts[interval] - 1)
    return np.append(inside, times[-1])
