"""The arm's kinematics for the control cycle: where the tool is, and which joint speeds move it."""

import math

import numpy as np

from orc_controller.law.records import record
from orc_controller.law.spatial import ZERO, Spatial, Vector, add, cross, dot, scale, times, vector
from orc_controller.safety.overload import boom_of
from orc_description.compiled import Record, Records, kernel
from orc_description.machine import MAX_FREE_JOINTS, MAX_JOINTS, Machine
from orc_description.signals import Array

LONGEST = MAX_JOINTS + MAX_FREE_JOINTS
FRAME = record(rotation=(3, 3), origin=3)
LINK = record(
    "slide lower upper mobility",  # a spare joint moves in proportion to its mobility
    mount=FRAME,  # in the link before it, with the joint at zero
    axis=3,
    frame=FRAME,  # the rest is in the base link, for the last `locate`
    base_axis=3,
)
CHAIN = record(
    "volume",  # of the tool's velocities for unit joint speeds; zero in a singularity
    count=np.int64,
    # What is steered: the tool's velocity (3), with its pitch (4), or with its whole turning (6).
    rows=np.int64,
    boom=np.int64,  # the joint about whose axis the pitch counts
    links=np.dtype((LINK, LONGEST)),
    tool_mount=FRAME,
    tool=FRAME,
    jacobian=(6, LONGEST),
    factor=(6, 6),
    inverse=(LONGEST, 6),
    wanted=6,
)
_DAMPING = 1e-10  # for a chain that cannot move its tool in every direction


def make_chain(machine: Machine, hanging: bool = False) -> Records:
    """With `hanging`, it goes on through the free joints, and its tool is the load's centre."""
    chains = np.zeros(1, CHAIN)
    chain, tool = chains[0], machine.transform_tool_to_last_link
    mounts = [(joint.origin, joint.axis, joint.slide) for joint in machine.joints]
    for joint in machine.hanging if hanging else ():
        mounts.append((tool @ joint.origin, joint.axis, 0.0))
        tool = np.eye(4)
    for link, (origin, axis, slide) in zip(chain["links"], mounts, strict=False):
        link["mount"], link["axis"], link["slide"] = (origin[:3, :3], origin[:3, 3]), axis, slide
    chain["tool_mount"] = tool[:3, :3], machine.hanging[-1].body.com if hanging else tool[:3, 3]
    driven, boom = chain["links"][: len(machine.joints)], boom_of(machine)
    driven["lower"], driven["upper"] = machine.lower_limits, machine.upper_limits
    driven["mobility"] = 1 / machine.numerical_arm.costs
    chain["count"], chain["rows"], chain["boom"] = len(mounts), _steered_rows(machine, boom), boom or 0
    return chains


def _steered_rows(machine: Machine, boom: int | None) -> int:
    """A hanging load has its own orientation, so every joint is then free to place it."""
    jacobian = machine.jacobian(machine.pose_at(np.linspace(0.37, 0.68, len(machine.joints))))
    placing = np.linalg.matrix_rank(jacobian[:3], 1e-4)
    if machine.hanging or boom is None:
        return 3
    if np.linalg.matrix_rank(jacobian, 1e-4) == placing + 3:
        return 6
    pitching = np.vstack([jacobian[:3], jacobian[3:, boom] @ jacobian[3:]])
    return 4 if np.linalg.matrix_rank(pitching, 1e-4) > placing else 3


@kernel
def keep_vector(stored: Array, value: Vector) -> None:
    stored[0], stored[1], stored[2] = value


@kernel
def minus(a: Vector, b: Vector) -> Vector:
    return add(a, scale(-1.0, b))


@kernel
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@kernel
def column(matrix: Array, index: int) -> Vector:
    return matrix[0, index], matrix[1, index], matrix[2, index]


@kernel
def point_in_base(frame: Record, point: Vector) -> Vector:
    return add(vector(frame.origin), times(frame.rotation, point))


@kernel
def _mount(frame: Record, parent: Record, mount: Record, on_ground: bool) -> None:
    for index in range(3):
        axis = column(mount.rotation, index)
        keep_vector(frame.rotation[:, index], axis if on_ground else times(parent.rotation, axis))
    origin = vector(mount.origin)
    keep_vector(frame.origin, origin if on_ground else point_in_base(parent, origin))


@kernel
def point_velocity(link: Record, point: Vector) -> Vector:
    """Of a point beyond this link's joint, for a unit speed of that joint."""
    axis = vector(link.base_axis)
    return scale(link.slide, axis) if link.slide else cross(axis, minus(point, vector(link.frame.origin)))


@kernel
def locate(chain: Record, q: Array) -> None:
    """Place every link and the tool, and fill the Jacobian's rows that are steered."""
    links = chain.links
    for j in range(chain.count):
        link = links[j]
        _mount(link.frame, links[max(j - 1, 0)].frame, link.mount, j == 0)
        axis = times(link.frame.rotation, vector(link.axis))
        keep_vector(link.base_axis, axis)
        if link.slide:
            keep_vector(link.frame.origin, add(vector(link.frame.origin), scale(link.slide * q[j], axis)))
            continue
        cos, sin = math.cos(q[j]), math.sin(q[j])
        for index in range(3):
            old = column(link.frame.rotation, index)
            turned = add(scale(cos, old), scale(sin, cross(axis, old)))
            keep_vector(link.frame.rotation[:, index], add(turned, scale((1.0 - cos) * dot(axis, old), axis)))
    _mount(chain.tool, links[chain.count - 1].frame, chain.tool_mount, False)
    for j in range(chain.count):
        spin = ZERO if links[j].slide else vector(links[j].base_axis)
        fill_rows(chain, chain.jacobian[:, j], (point_velocity(links[j], vector(chain.tool.origin)), spin))


@kernel
def fill_rows(chain: Record, rows: Array, twist: Spatial) -> None:
    keep_vector(rows, twist[0])
    keep_vector(rows[3:], twist[1])
    if chain.rows == 4:
        rows[3] = dot(twist[1], vector(chain.links[chain.boom].base_axis))


@kernel
def invert(chain: Record, weights: Array) -> None:
    """W J^T (J W J^T)^-1 by Cholesky's method, where W is each joint's mobility times its weight."""
    jacobian, factor, rows, chain.volume = chain.jacobian, chain.factor, chain.rows, 1.0
    for i in range(rows):
        for k in range(i + 1):
            entry = _DAMPING if i == k else 0.0
            for j in range(chain.count):
                entry += jacobian[i, j] * jacobian[k, j] * weights[j] * chain.links[j].mobility
            for m in range(k):
                entry -= factor[i, m] * factor[k, m]
            factor[i, k] = math.sqrt(max(entry, _DAMPING)) if i == k else entry / factor[k, k]
        chain.volume *= factor[i, i]
    for j in range(chain.count):
        row = chain.inverse[j]
        for i in range(rows):
            row[i] = jacobian[i, j] * weights[j] * chain.links[j].mobility
            for k in range(i):
                row[i] -= factor[i, k] * row[k]
            row[i] /= factor[i, i]
        for i in range(rows - 1, -1, -1):
            for k in range(i + 1, rows):
                row[i] -= factor[k, i] * row[k]
            row[i] /= factor[i, i]


@kernel
def solve(chain: Record, rates: Array) -> None:
    """The joint speeds for `chain.wanted`, after `invert`."""
    for j in range(chain.count):
        rates[j] = 0.0
        for i in range(chain.rows):
            rates[j] += chain.inverse[j, i] * chain.wanted[i]


@kernel
def smooth(stages: Array, position: float, time: float, dt: float) -> tuple[float, float, float]:
    """Three lags of `time` in a row, with their output's speed and acceleration. They never overshoot."""
    share = dt / (time + dt)
    stages[0] += share * (position - stages[0])
    stages[1] += share * (stages[0] - stages[1])
    stages[2] += share * (stages[1] - stages[2])
    return stages[2], (stages[1] - stages[2]) / time, (stages[0] - 2.0 * stages[1] + stages[2]) / time**2
