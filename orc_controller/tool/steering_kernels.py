"""One cycle of tip control: from the commanded twist to a joint reference within every limit.

A leader pose moves by the averaged command, slid along the walls and slowed as a whole. The reference follows
the leader through three short lags, which make it smooth and cannot take it past the leader's limits.
"""

import math

import numpy as np

from orc_controller.law.records import record
from orc_controller.law.spatial import (
    Spatial,
    Vector,
    add,
    clip,
    combine,
    cross,
    scale,
    spatial,
    times,
    vector,
)
from orc_controller.tool.chain import fill_rows, invert, keep_vector, length, locate, minus, smooth, solve
from orc_controller.tool.fences import raise_fences, slide_along
from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.machine import MAX_JOINTS
from orc_description.signals import Array

FRAMES = ("base", "tool", "boom")
KNOTS = 17  # over a joint's range
SMOOTHING_TIME = 0.09  # s, of each lag
SLOWING_TIME = 0.5  # s in which the motion may be slowed to nothing, unless a limit is nearer
LAST_RESORT = 3.0  # times the usual speed toward a limit
SPARING_SHARE = 0.3  # of its range, within which a spare joint leaves the work to the others
SINGULAR_TIME = 1.0  # s
_NUDGE = 1e-4  # s

JOINT = record(
    "first last gap approach_time",  # its tables span first to last; it rests `gap` before a limit
    top_speed=(2, KNOTS),  # downward and upward
    flow=(2, KNOTS),  # for a unit speed, over what the pump may give
    stages=3,
)
STEERING = record(
    "margin least_volume share pace",
    overloaded=np.bool_,
    newest=np.int64,
    idle=np.int64,  # cycles for which the command has been zero
    joints=np.dtype((JOINT, MAX_JOINTS)),
    command=(len(FRAMES), 6),
    mean=(len(FRAMES), 6),
    leader=MAX_JOINTS,
    ahead=MAX_JOINTS,
    rates=MAX_JOINTS,
    weights=MAX_JOINTS,
    run_on=MAX_JOINTS,
)


@kernel
def _outward(chain: Record) -> tuple[Vector, float]:
    """The level direction from the first joint to the tool, and that distance."""
    x, y, _ = minus(vector(chain.tool.origin), vector(chain.links[0].frame.origin))
    reach = max(math.hypot(x, y), 1e-3)
    return (x / reach, y / reach, 0.0), reach


@kernel
def _in_base(chain: Record, twists: Array) -> Spatial:
    """The sum of the twists in each of FRAMES. In the boom's, the tool turns along as the boom slews."""
    (outward, reach), up = _outward(chain), (0.0, 0.0, 1.0)
    left, of_tool, of_boom = cross(up, outward), spatial(twists[1]), twists[2]
    linear = add(add(scale(of_boom[0], outward), scale(of_boom[1], left)), scale(of_boom[2], up))
    angular = add(
        add(scale(of_boom[3], outward), scale(of_boom[4], left)), scale(of_boom[5] + of_boom[1] / reach, up)
    )
    turned = times(chain.tool.rotation, of_tool[0]), times(chain.tool.rotation, of_tool[1])
    return combine(combine(spatial(twists[0]), 1.0, turned), 1.0, (linear, angular))


@kernel
def _room(chain: Record, steering: Record, j: int) -> float:
    """To the limit that the joint is moving toward."""
    link, position = chain.links[j], steering.leader[j]
    return link.upper - position if steering.rates[j] > 0.0 else position - link.lower


@kernel
def _find_rates(chain: Record, steering: Record, twist: Spatial) -> None:
    """Spare joints save oil, and give way to the others as they near a limit."""
    fill_rows(chain, chain.wanted, twist)
    steering.weights[:] = 1.0
    invert(chain, steering.weights)
    solve(chain, steering.rates)
    if chain.count > chain.rows:
        for j in range(chain.count):
            joint = steering.joints[j]
            room = (_room(chain, steering, j) - joint.gap) / (SPARING_SHARE * (joint.last - joint.first))
            steering.weights[j] = clip(room, 0.0, 1.0) ** 2 + 1e-5
        invert(chain, steering.weights)
        solve(chain, steering.rates)


@kernel
def _look_up(joint: Record, table: Array, position: float) -> float:
    place = clip((position - joint.first) / (joint.last - joint.first) * (KNOTS - 1), 0.0, KNOTS - 1.000001)
    return table[int(place)] + (place - int(place)) * (table[int(place) + 1] - table[int(place)])


@kernel
def _within_supply(chain: Record, steering: Record) -> float:
    """The share of the rates that the joints' speed limits, their valves and the pump allow."""
    demand, flow = 1.0, 0.0
    for j in range(chain.count):
        joint, speed, way = steering.joints[j], abs(steering.rates[j]), int(steering.rates[j] > 0.0)
        demand = max(demand, speed / _look_up(joint, joint.top_speed[way], steering.leader[j]))
        flow += speed * _look_up(joint, joint.flow[way], steering.leader[j])
    return 1.0 / max(demand, flow)


@kernel
def _volume_at(chain: Record, steering: Record, seconds: float) -> float:
    for j in range(chain.count):
        steering.ahead[j], steering.weights[j] = steering.leader[j] + seconds * steering.rates[j], 1.0
    locate(chain, steering.ahead)
    invert(chain, steering.weights)
    return chain.volume


@kernel
def _allowed_shares(chain: Record, steering: Record, fences: Records, count: int) -> tuple[float, float]:
    """Of the rates: what brings the arm gently to rest before a limit, and what must never be exceeded."""
    gentle = _within_supply(chain, steering)
    most = 1.15 * gentle
    for j in range(chain.count):
        joint, room = steering.joints[j], _room(chain, steering, j)
        way = abs(steering.rates[j]) * joint.approach_time
        if way > 1e-6:
            gentle = min(gentle, max(room - joint.gap, 0.0) / way)
            most = min(most, LAST_RESORT * max(room - 0.5 * joint.gap, 0.0) / way)
    for fence in fences[:count]:
        demand = 0.0
        for j in range(chain.count):
            demand += fence.row[j] * steering.rates[j]
        if demand > 0.0:
            gentle = min(gentle, (0.75 * fence.bound + 0.25 * fence.last_bound) / demand)
            most = min(most, fence.last_bound / demand)
    if steering.least_volume > 0.0:
        volume = _volume_at(chain, steering, 0.0)
        loss = (volume - _volume_at(chain, steering, _NUDGE)) / _NUDGE * SINGULAR_TIME
        if loss > 1e-6 * steering.least_volume:
            gentle = min(gentle, max(volume - steering.least_volume, 0.0) / loss)
            most = min(most, LAST_RESORT * max(volume - 0.5 * steering.least_volume, 0.0) / loss)
    return gentle, most


@kernel
def _average(steering: Record, recent: Array, share: float) -> None:
    """Over the length of `recent`. For a hanging load that is one period, which cancels its swing."""
    steering.newest, steering.idle = (steering.newest + 1) % len(recent), steering.idle + 1
    for frame in range(len(FRAMES)):
        for i in range(6):
            value, oldest = share * steering.command[frame, i], recent[steering.newest, frame]
            steering.mean[frame, i] += (value - oldest[i]) / len(recent)
            oldest[i] = value
            if value != 0.0:
                steering.idle = 0
    if steering.idle >= len(recent):
        steering.mean[:] = 0.0


@kernel
def _fence_overload(chain: Record, fences: Records, count: int) -> int:
    """The tool may not go out, and may rise only as far as it comes in."""
    for rise in (0.0, 1.0):
        fence = fences[count]
        keep_vector(fence.by_velocity, add(_outward(chain)[0], (0.0, 0.0, rise)))
        fence.row[:], fence.bound, fence.last_bound, fence.push = 0.0, 0.0, 0.0, 0.0
        count += 1
    return count


@entry_kernel
def steer(
    chains: Records,
    steerings: Records,
    spheres: Records,
    walls: Records,
    fences: Records,
    recent: Array,
    state: Array,
    dt: float,
) -> None:
    """Advance by `dt`, and leave the reference's position, velocity and acceleration in `state`."""
    chain, steering = chains[0], steerings[0]
    locate(chain, steering.leader)
    _find_rates(chain, steering, _in_base(chain, steering.command))
    _average(steering, recent, _within_supply(chain, steering))

    linear, angular = _in_base(chain, steering.mean)
    linear, angular = scale(steering.pace, linear), scale(steering.pace, angular)
    _find_rates(chain, steering, (linear, angular))
    count = raise_fences(chain, steering, spheres, walls, fences[:-2], length(linear))
    crowded, count = count < 0, count if count >= 0 else len(fences) - 2
    if steering.overloaded:
        count = _fence_overload(chain, fences, count)
    fill_rows(chain, chain.wanted, (slide_along(fences, count, linear), angular))
    solve(chain, steering.rates)

    gentle, most = _allowed_shares(chain, steering, fences, count)
    rise = 1.0 / len(recent)
    share = clip(0.0 if crowded else gentle, steering.share - dt / SLOWING_TIME, steering.share + rise)
    steering.share = clip(share, 0.0, most)
    for j in range(chain.count):
        steering.leader[j] += dt * steering.share * steering.rates[j]
        state[0, j], state[1, j], state[2, j] = smooth(
            steering.joints[j].stages, steering.leader[j], SMOOTHING_TIME, dt
        )
