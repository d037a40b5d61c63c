"""Tip control: the tool follows a stream of twists, as from a joystick."""

import numpy as np
from numpy.typing import ArrayLike

from orc_controller.safety import SafetyLimits
from orc_controller.safety.bounds import JointBounds, joint_bounds
from orc_controller.safety.walls import Clearances
from orc_controller.tool import steering_kernels as kernels
from orc_controller.tool.chain import make_chain
from orc_controller.tool.fences import FENCE, MOST_FENCES, make_geometry
from orc_controller.tool.steering_kernels import FRAMES, KNOTS, STEERING
from orc_controller.trajectory.demand import USABLE_PUMP_FLOW, Demand
from orc_controller.trajectory.wall_check import RUN_ON_RESERVE
from orc_description.compiled import Record
from orc_description.errors import InputError, unknown_choice
from orc_description.hanging import swing_rates
from orc_description.machine import Machine
from orc_description.signals import Array

FASTEST_TWIST = 10.0  # m/s and rad/s; more is a mistake of units
SPEED_SHARE = 0.7  # of what a plan may take, since a hand asks for sudden reversals
SHORTEST_RAMP, RAMP_SWINGS = 0.8, 2 * np.pi  # s; times a joint's swing time, which makes one period
LONGEST_RAMP = 10.0  # s
LOADED_SWING = 0.92  # of the mean rate of a hanging load's swing
LIMIT_GAP = 0.03  # rad or m, and at most a twentieth of the range
SHORTEST_APPROACH, ZONE_RESERVE = 0.6, 2.5  # s; over the time in which the supervisor slows a joint
SINGULAR_SHARE = 0.08  # of the median volume over the workspace
RESTING_SPEED = 2e-4  # rad/s


class Steering:
    """The motion alone. TrajectoryFollower decides when it runs."""

    def __init__(self, machine: Machine, limits: SafetyLimits | None = None, quiet: bool = True) -> None:
        limits = limits or SafetyLimits()
        bounds, demand, clearances = (
            joint_bounds(machine, limits),
            Demand(machine, limits),
            Clearances(machine, limits.walls),
        )
        machine, self._count = demand.machine, len(machine.joints)
        self._steerings, chains = np.zeros(1, STEERING), make_chain(machine)
        self._steering = steering = self._steerings[0]
        ramp = _ramp_time(demand, bounds, swing_rates(machine) if quiet else [])
        self._recent = np.zeros((max(round(ramp / machine.sensors.sample_time), 1), len(FRAMES), 6))
        spheres, walls = make_geometry(clearances)
        fences = np.zeros(MOST_FENCES, FENCE)
        self._arguments = (
            chains,
            self._steerings,
            spheres[: len(spheres) * bool(len(walls))],
            walls,
            fences,
            self._recent,
        )
        for index, each in enumerate(bounds):
            _describe_joint(steering["joints"][index], demand, index, each)
            steering["run_on"][index] = RUN_ON_RESERVE * each.run_on
        steering["margin"], steering["least_volume"] = clearances.margin, _least_volume(machine, chains[0])
        self._command = steering["command"]
        self.begin(machine.pose_at(0.5))
        self.advance(1.0, machine.sensors.sample_time)  # compiles

    @property
    def at_rest(self) -> bool:
        """Whether the commands have run out or been braked, and the reference has come to stand."""
        ended = self._steering["idle"] >= len(self._recent) or self._steering["pace"] == 0
        return bool(ended) and np.abs(self.state[1]).max() < RESTING_SPEED

    def begin(self, position: Array, overloaded: bool = False) -> None:
        """From rest. If `overloaded`, the tool will not go out or up."""
        steering = self._steering
        self._recent[:] = steering["mean"] = steering["command"] = 0.0
        steering["leader"][: self._count] = position
        steering["joints"]["stages"][: self._count] = position[:, None]
        steering["share"], steering["idle"], steering["overloaded"] = 1.0, 0, overloaded
        self.state = np.outer([1.0, 0.0, 0.0], position)

    def command(self, twist: ArrayLike, frame: str = "base") -> None:
        self._command[:] = 0.0
        self._command[FRAMES.index(frame)] = twist

    def advance(self, pace: float, dt: float) -> None:
        """By one cycle, with the motion slowed to the share `pace`. `state` is then a new array."""
        self._steering["pace"], self.state = pace, np.empty((3, self._count))
        kernels.steer(*self._arguments, self.state, dt)


def checked_twist(twist: ArrayLike, frame: str) -> list[float]:
    """Three linear speeds, and perhaps three angular ones."""
    if frame not in FRAMES:
        raise InputError(unknown_choice("frame", frame, FRAMES))
    values = np.asarray(twist, float).ravel().tolist()
    if len(values) not in (3, 6) or not all(abs(value) <= FASTEST_TWIST for value in values):
        raise InputError(
            f"expected 3 or 6 finite speeds within {FASTEST_TWIST:g} m/s or rad/s, got {values!s:.100}"
        )
    return values + [0.0] * (6 - len(values))


def _ramp_time(demand: Demand, bounds: list[JointBounds], swings: list[float]) -> float:
    """Over which a change of the command comes in: whole periods of a hanging load, else one of the oil's."""
    reversal = float((2 * SPEED_SHARE * demand.velocity_limits / demand.acceleration_limits).max())
    ramp = min(max(SHORTEST_RAMP, reversal), LONGEST_RAMP)
    if not swings:
        return max(ramp, RAMP_SWINGS * max(joint.swing_time for joint in bounds))
    period = 2 * np.pi / (LOADED_SWING * float(np.mean(swings)))
    return period * float(np.ceil(ramp / period))


def _describe_joint(record: Record, demand: Demand, index: int, bounds: JointBounds) -> None:
    """Its valve's speed is taken at the heavier loads that the other joints' poses give."""
    machine, joint = demand.machine, demand.machine.joints[index]
    poses = machine.pose_at(np.random.default_rng(0).uniform(size=(KNOTS, 24, len(machine.joints))))
    poses[..., index] = np.linspace(*joint.span, KNOTS)[:, None]
    levers = joint.lever(poses[:, 0, index])
    rows = poses.reshape(-1, len(machine.joints))
    for way, sign in enumerate((-1.0, 1.0)):
        velocity = np.zeros_like(rows)
        velocity[:, index] = sign * joint.velocity_limit
        shares = demand.shares(rows, velocity, 0 * velocity)["valve flow"][:, index].reshape(KNOTS, -1)
        record["top_speed"][way] = SPEED_SHARE * joint.velocity_limit / np.quantile(shares, 0.8, 1).clip(1, 5)
        if machine.oil.pump_flow:
            areas = np.where(sign * levers > 0, joint.cylinder.area_a, joint.cylinder.area_b)
            record["flow"][way] = areas * np.abs(levers) / (0.9 * USABLE_PUMP_FLOW * machine.oil.pump_flow)
    record["first"], record["last"] = joint.span
    record["gap"] = min(LIMIT_GAP, (joint.upper - joint.lower) / 20)
    braking = SPEED_SHARE * joint.velocity_limit / demand.acceleration_limits[index]
    record["approach_time"] = max(
        SHORTEST_APPROACH, braking, ZONE_RESERVE * bounds.slow_distance / bounds.max_speed
    )


def _least_volume(machine: Machine, chain: Record) -> float:
    """Zero for a chain that is singular everywhere, whose tool then moves as nearly as it can."""
    jacobians = machine.jacobian(
        machine.pose_at(np.random.default_rng(0).uniform(size=(200, len(machine.joints))))
    )
    if chain["rows"] == 4:
        jacobians[:, 3] = np.einsum("ni,nij->nj", jacobians[:, 3:, chain["boom"]], jacobians[:, 3:])
    weighted = jacobians[:, : chain["rows"]] * np.sqrt(chain["links"]["mobility"][: len(machine.joints)])
    if np.linalg.matrix_rank(weighted, 1e-6).max() < chain["rows"]:
        return 0.0
    return SINGULAR_SHARE * float(np.median(np.linalg.svd(weighted, compute_uv=False).prod(1)))
