"""The virtual walls as linear bounds on the joint speeds, along which a steered tool slides."""

import math

import numpy as np

from orc_controller.law.records import record
from orc_controller.law.spatial import ZERO, Vector, add, dot, scale, times, transposed_times, vector
from orc_controller.safety.walls import Clearances
from orc_controller.tool.chain import keep_vector, length, minus, point_in_base, point_velocity
from orc_description.compiled import Record, Records, kernel
from orc_description.machine import MAX_JOINTS

# In the supervisor's margins: where the arm comes to rest, and what it never passes.
RESTING_MARGINS, LEAST_MARGINS = 2.0, 1.5
APPROACH_TIME = 0.8  # s; the speed toward a wall is at most the distance over this
CREEP = 1e-3  # m/s; an arm that starts too near must not be held fast by rounding
MOST_FENCES = 256
ROUNDS = 30

SPHERE = record("drop radius", links=np.dtype((np.int64, 2)), corners=(2, 3), shares=2)
WALL = record("level", is_box=np.bool_, normal=3, centre=3, halves=3, axes=(3, 3))
# row . rates <= bound is kept by sliding, and row . rates <= last_bound by slowing too.
FENCE = record("bound last_bound push", row=MAX_JOINTS, by_velocity=3)


def make_geometry(clearances: Clearances) -> tuple[Records, Records]:
    outline, planes = clearances.outline, len(clearances.levels)
    spheres, walls = np.zeros(len(outline.radii), SPHERE), np.zeros(len(clearances.names), WALL)
    spheres["drop"], spheres["radius"] = outline.drops, outline.radii
    spheres["links"], spheres["corners"] = (
        outline.links[outline.between],
        outline.corners[outline.between, :3],
    )
    spheres["shares"] = np.column_stack([1 - outline.shares, outline.shares])
    walls["normal"][:planes], walls["level"][:planes] = clearances.normals, clearances.levels
    boxes = walls[planes:]
    boxes["is_box"], boxes["centre"] = True, clearances.box_centres
    boxes["halves"], boxes["axes"] = clearances.box_halves, clearances.box_axes
    return spheres, walls


@kernel
def distance_to(wall: Record, point: Vector) -> tuple[float, Vector]:
    """And the direction in which it grows."""
    if not wall.is_box:
        return dot(point, vector(wall.normal)) - wall.level, vector(wall.normal)
    x, y, z = transposed_times(wall.axes, minus(point, vector(wall.centre)))
    over_x, over_y, over_z = minus((abs(x), abs(y), abs(z)), vector(wall.halves))
    depth = min(max(over_x, over_y, over_z), 0.0)
    floor = depth - 1e-9 * (depth < 0.0)  # inside, only the nearest face counts
    away = (
        math.copysign(max(over_x - floor, 0.0), x),
        math.copysign(max(over_y - floor, 0.0), y),
        math.copysign(max(over_z - floor, 0.0), z),
    )
    return length(away) + depth, scale(1.0 / (length(away) + 1e-300), times(wall.axes, away))


@kernel
def _weigh(chain: Record, fence: Record, speed: float, rates: Records) -> bool:
    """Fill in how the tool's velocity bears on a fence. Returns whether this motion can reach it."""
    by_velocity, demand = ZERO, 0.0
    for j in range(chain.count):
        by_velocity = add(by_velocity, scale(fence.row[j], vector(chain.inverse[j])))
        demand += fence.row[j] * rates[j]
    keep_vector(fence.by_velocity, by_velocity)
    fence.push = 0.0
    return abs(demand) + 2.0 * speed * length(by_velocity) > fence.bound


@kernel
def raise_fences(
    chain: Record, steering: Record, spheres: Records, walls: Records, fences: Records, speed: float
) -> int:
    """Two for each sphere near a wall: on its own speed, and on where the supervisor expects it to stop."""
    count, margin = 0, steering.margin
    for sphere in spheres:
        outer = point_in_base(chain.links[sphere.links[0]].frame, vector(sphere.corners[0]))
        inner = point_in_base(chain.links[sphere.links[1]].frame, vector(sphere.corners[1]))
        centre = add(
            add(scale(sphere.shares[0], outer), scale(sphere.shares[1], inner)), (0.0, 0.0, -sphere.drop)
        )
        for wall in walls:
            distance, away = distance_to(wall, centre)
            distance -= sphere.radius
            if count + 2 > len(fences):
                return -1
            moving, stopping = fences[count], fences[count + 1]
            for j in range(chain.count):
                link = chain.links[j]
                velocity = scale(sphere.shares[0] * (j <= sphere.links[0]), point_velocity(link, outer))
                velocity = add(
                    velocity, scale(sphere.shares[1] * (j <= sphere.links[1]), point_velocity(link, inner))
                )
                moving.row[j] = -dot(away, velocity)
                stopping.row[j] = moving.row[j] * steering.run_on[j]
            spare = max(distance - LEAST_MARGINS * margin, 0.0)
            moving.bound = max(distance - RESTING_MARGINS * margin, 0.0) / APPROACH_TIME
            moving.last_bound = 2.0 * spare / APPROACH_TIME + CREEP
            stopping.bound, stopping.last_bound = 0.8 * spare, spare + CREEP * APPROACH_TIME
            near, fast = (
                _weigh(chain, moving, speed, steering.rates),
                _weigh(chain, stopping, speed, steering.rates),
            )
            count += 2 * (near or fast)
    return count


@kernel
def slide_along(fences: Records, count: int, velocity: Vector) -> Vector:
    """The nearest velocity within the fences, by Hildreth's method."""
    for _ in range(ROUNDS):
        for fence in fences[:count]:
            normal = vector(fence.by_velocity)
            push = max(fence.push + (dot(normal, velocity) - fence.bound) / (dot(normal, normal) + 1e-9), 0.0)
            velocity, fence.push = add(velocity, scale(fence.push - push, normal)), push
    return velocity
