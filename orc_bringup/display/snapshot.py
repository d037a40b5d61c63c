"""What a display shows at one moment, whether it comes from a live system or a bag."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from orc_controller.safety import Walls
from orc_description.machine import Machine
from orc_description.signals import Array

PLANNED_COLOUR = (37, 99, 235)
ACTUAL_COLOUR = (225, 29, 72)
MAX_PATH_POINTS = 2000
MAX_SETPOINTS = 100
SAME_PLACE = 1e-3  # m
NO_WALLS = Walls()
AT_REST = 1e-9  # rad/s


class Health(Enum):
    """How a status is coloured."""

    GOOD = (22, 163, 74)
    IDLE = (100, 116, 139)
    BAD = (220, 38, 38)


HEALTH_OF_STATE = {"armed": Health.GOOD, "jogging": Health.GOOD, "stopped": Health.BAD}


@dataclass(frozen=True, eq=False)
class Plan:
    """The tool's intended path (N, 3) and the poses (K, 4, 4) at which it rests, in base_link."""

    path: Array = field(default_factory=lambda: np.empty((0, 3)))
    setpoints: Array = field(default_factory=lambda: np.empty((0, 4, 4)))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Values that are not known are NaN, apart from `position`, which can always be drawn."""

    position: Array  # rad
    joint_error: Array  # rad, reference minus measured
    pressure_a: Array  # Pa
    pressure_b: Array  # Pa
    supply_pressure: float  # Pa
    voltage: Array  # V
    status: str
    health: Health
    plan: Plan  # the same object for as long as it holds
    actual_path: Array  # (N, 3); likewise
    walls: Walls = NO_WALLS  # likewise
    stamp: int | None = None  # ns, of a live system's sample

    def tool_error(self, machine: Machine) -> float:
        """The tool's distance from its reference in metres."""
        return float(tool_distance(machine, self.position, self.position + self.joint_error))


def tool_distance(machine: Machine, position: Array, other: Array) -> Array:
    """How far apart the tool is at two joint positions, or rows of them; NaN where one is not known."""
    with np.errstate(invalid="ignore"):
        return np.linalg.norm((machine.tool_pose(other) - machine.tool_pose(position))[..., :3, 3], axis=-1)


def parked_position(machine: Machine) -> Array:
    """What is drawn before anything is measured: the middle of each joint's range."""
    return machine.pose_at(0.5)


def reach_of(machine: Machine) -> float:
    """A length in metres by which to size what is drawn: the tool's distance from the base when parked."""
    return float(np.linalg.norm(machine.tool_pose(parked_position(machine))[:3, 3]))


def thinned_rows(count: int, most: int = MAX_PATH_POINTS) -> np.ndarray:
    """Evenly spaced rows, few enough to draw, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def plan_of(machine: Machine, positions: Array, velocities: Array | None) -> Plan:
    """The plan behind joint positions (N, n). Its set-points are its end and wherever it stands still."""
    known = np.isfinite(positions).all(axis=1)
    if not known.any():
        return Plan()
    resting = np.zeros(len(positions), bool) if velocities is None else abs(velocities).max(axis=1) < AT_REST
    positions, resting = positions[known], resting[known]
    resting[-1] = True
    arrivals = np.flatnonzero(resting & ~np.r_[False, resting[:-1]])[:MAX_SETPOINTS]
    setpoints: list[Array] = []
    for pose in machine.tool_pose(positions[arrivals]):
        if all(np.linalg.norm(pose[:3, 3] - other[:3, 3]) > SAME_PLACE for other in setpoints):
            setpoints.append(pose)
    path = machine.tool_pose(positions[np.union1d(thinned_rows(len(positions)), arrivals)])[:, :3, 3]
    return Plan(path, np.array(setpoints))
