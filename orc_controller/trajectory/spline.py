"""The piecewise polynomial through timed joint states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orc_controller.tool.contact import Contact
from orc_controller.trajectory import kernels
from orc_controller.trajectory.points import JointPoints, validated
from orc_description.signals import Array, Reference


def _hermite(derivatives: int) -> Array:
    """From (p0, v0, a0, p1 - p0, v1, a1) on the unit interval to the coefficients of 1, s, ..., s^5."""
    used = [row for row in range(6) if row % 3 <= derivatives]
    conditions = np.array([*_powers(0.0), *_powers(1.0)])
    conditions[3, 0] = 0  # the step from p0, so that a joint at rest stays exactly where it is
    matrix = np.zeros((6, 6))
    matrix[: len(used), used] = np.linalg.inv(conditions[used, : len(used)]).round(9)
    return matrix


def _powers(t: float) -> list[list[float]]:
    """1, t, ..., t^5 and their first two derivatives."""
    return [[math.perm(n, order) * t ** max(n - order, 0) for n in range(6)] for order in range(3)]


HERMITE = [_hermite(derivatives) for derivatives in range(3)]


@dataclass(frozen=True, eq=False)
class Move:
    """The part of a planned trajectory that leads to one set-point."""

    start: float  # s
    end: float  # s
    target: Array  # rad
    contact: Contact | None = None  # from `start` until the next move's, or until the trajectory ends


class Trajectory:
    """Joint motion: linear, cubic or quintic between two points, by the derivatives that both carry.

    It rests before its first point and from its last. Times are taken to whole nanoseconds, as
    messages carry them, so a trajectory gives the very same numbers after crossing a topic.
    """

    def __init__(
        self,
        joint_names: Sequence[str],
        times: ArrayLike,
        states: ArrayLike,
        derivatives: NDArray[np.int_] | None = None,
        moves: Sequence[Move] = (),
        continues: bool = False,
    ) -> None:
        self.joint_names = list(joint_names)
        self.times = np.round(np.asarray(times, float) * 1e9) / 1e9
        self.states = np.array(states, float, order="C")  # (points, position to acceleration, joints)
        self.derivatives = np.full(len(self.times), 2) if derivatives is None else derivatives
        self.moves = tuple(moves)  # of a planned trajectory: one for each set-point
        self.continues = continues  # it shares its time and its beginning with the one that it replaces
        self.duration = float(self.times[-1])

        # One polynomial for each interval, with a constant one before and after.
        span = np.diff(self.times)[:, None, None]
        ends = (
            np.concatenate([self.states[:-1], self.states[1:]], 1) * span ** np.array([0, 1, 2] * 2)[:, None]
        )
        ends[:, 3] -= ends[:, 0]
        self.coefficients = np.zeros((len(self.times) + 1, 6, len(self.joint_names)))
        hermite = np.array(HERMITE)[np.minimum(self.derivatives[:-1], self.derivatives[1:])]
        self.coefficients[1:-1] = hermite @ ends / span ** np.arange(6)[:, None]
        self.coefficients[0, 0], self.coefficients[-1, 0] = self.states[0, 0], self.states[-1, 0]

    @classmethod
    def from_points(
        cls, points: JointPoints, joint_names: Sequence[str], continues: bool = False
    ) -> "Trajectory":
        """In the order of `joint_names`. Refuses a wrong form, but knows nothing of a machine's limits."""
        return cls(joint_names, *validated(points, joint_names), continues=continues)

    def pack(self, memory: Array) -> None:
        """Lay the numbers out in a row of floats, which another process can follow without copying them."""
        arrays = self.times, self.derivatives, self.states, self.coefficients
        for place, array in zip(_places(memory, len(self.times), len(self.joint_names)), arrays, strict=True):
            place[...] = array

    @classmethod
    def unpacked(cls, memory: Array, joint_names: list[str], points: int, continues: bool) -> "Trajectory":
        self = cls.__new__(cls)
        self.times, self.derivatives, self.states, self.coefficients = _places(
            memory, points, len(joint_names)
        )
        self.joint_names, self.moves, self.continues = joint_names, (), continues
        self.duration = self.times.item(-1)
        return self

    def to_points(self) -> JointPoints:
        positions, velocities, accelerations = self.states.swapaxes(0, 1)
        most, least = self.derivatives.max(), self.derivatives.min()
        return JointPoints(
            self.joint_names,
            self.times,
            positions,
            velocities if most > 0 else None,
            accelerations if most > 1 else None,
            self.derivatives if least < most else None,
        )

    def state(self, time: float) -> Array:
        """A new (3, joints) array of position, velocity and acceleration."""
        return kernels.state_at(self.times, self.coefficients, float(time))

    def contact_changes(self) -> list[tuple[float, Contact | None]]:
        """Each time from which the tool is to press otherwise. Any contact ends with the trajectory."""
        changes: list[tuple[float, Contact | None]] = [(0.0, None)]
        for time, contact in (*((move.start, move.contact) for move in self.moves), (self.duration, None)):
            if contact != changes[-1][1]:
                changes.append((time, contact))
        return changes[1:]

    def sample(self, time: float) -> Reference:
        state = self.state(float(time))
        return Reference(state[0], state[1], state[2])

    def sample_many(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Position, velocity and acceleration, with one row for each time."""
        states = kernels.states_at(self.times, self.coefficients, np.array(times, float).ravel())
        return states[0], states[1], states[2]

    def states_at(self, times: ArrayLike) -> Array:
        """`sample_many` in the layout of `states`."""
        return np.stack(self.sample_many(times), 1)


def _places(memory: Array, points: int, joints: int) -> tuple[Array, NDArray[np.int_], Array, Array]:
    return (
        np.ndarray(points, float, memory),
        np.ndarray(points, int, memory, 8 * points),
        np.ndarray((points, 3, joints), float, memory, 16 * points),
        np.ndarray((points + 1, 6, joints), float, memory, (16 + 24 * joints) * points),
    )


def at_rest(position: ArrayLike) -> Array:
    """The state of standing at `position`."""
    return np.outer([1.0, 0.0, 0.0], np.asarray(position, float))
