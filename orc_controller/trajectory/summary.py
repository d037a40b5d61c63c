"""The figures of a planned trajectory."""

from dataclasses import dataclass

import numpy as np

from orc_controller.trajectory.demand import Demand
from orc_controller.trajectory.spline import Move, Trajectory
from orc_description.machine import Machine
from orc_description.signals import Array


@dataclass(frozen=True)
class MoveSummary:
    setpoint: int  # from 1
    start: float  # s
    duration: float  # s
    tool_position: Array  # m, at the set-point
    joints: dict[str, float]  # rad, at the set-point
    peak_tool_speed: float  # m/s
    usage: dict[str, dict[str, float]]  # by limit and joint: the peak demand over what is allowed

    @property
    def nearest_limit(self) -> tuple[float, str, str]:
        """The largest usage, with its joint and its limit."""
        return max((share, joint, limit) for limit, row in self.usage.items() for joint, share in row.items())


def summarise(machine: Machine, trajectory: Trajectory) -> list[MoveSummary]:
    """One summary for each set-point."""
    demand = Demand(machine)

    def by_joint(values: Array) -> dict[str, float]:
        return dict(zip(machine.joint_names, values.tolist(), strict=True))

    def summary(number: int, move: Move) -> MoveSummary:
        position, velocity, acceleration = trajectory.sample_many(np.linspace(move.start, move.end, 201))
        tool_velocity = machine.jacobian(position)[:, :3] @ velocity[..., None]
        shares = demand.shares(position, velocity, acceleration)
        return MoveSummary(
            setpoint=number,
            start=move.start,
            duration=round(move.end - move.start, 9),
            tool_position=machine.tool_pose(move.target)[:3, 3],
            joints=by_joint(move.target),
            peak_tool_speed=float(np.linalg.norm(tool_velocity, axis=1).max()),
            usage={limit.replace(" ", "_"): by_joint(share.max(0)) for limit, share in shares.items()},
        )

    return [summary(number, move) for number, move in enumerate(trajectory.moves, 1)]
