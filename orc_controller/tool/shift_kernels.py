"""Moves the tool away from its reference: to press with a force, and to damp a hanging load."""

import math

import numpy as np

from orc_controller.law.records import record
from orc_controller.law.spatial import ZERO, Vector, add, clip, cross, dot, scale, vector
from orc_controller.tool.chain import (
    FRAME,
    LONGEST,
    column,
    fill_rows,
    invert,
    keep_vector,
    length,
    locate,
    minus,
    smooth,
    solve,
)
from orc_description.compiled import Record, Records, entry_kernel, kernel
from orc_description.machine import MAX_JOINTS
from orc_description.signals import Array

SMOOTHING_TIME = 0.025  # s, of each of three lags
CLOSING_RATE = 5.0  # 1/s, at which the joints' offsets follow the shift
RETURNING_RATE = 3.0  # 1/s, at which a shift that is no longer wanted fades
LIMIT_GAP, LIMIT_TIME = 0.03, 0.5  # rad before a joint limit, and s in which the rest of the way is taken
SPEED_SHARE = 0.4  # of a joint's limit
NEGLIGIBLE = 1e-6  # m and rad

SWAY_DAMPING = 0.18  # of critical, that the tool's motion adds
SWAY_LEAK = 0.8  # 1/s; it brings the tool back, and makes up for the smoothing's lag
SWAY_TRUST, BIAS_RATE = 2.5, 0.4  # 1/s, at which the observer follows the sensor, and its offset
STILL_SWAY = 0.006  # rad; a smaller swing is left alone, since the valves could not answer it

SWAY = record("rate length largest_shift", angles=LONGEST, offset=2, velocity=2, bias=2, shift=3)
SHIFT = record(
    "force speed max_travel bandwidth share",
    started=np.bool_,
    direction=3,  # of the contact; zero for none
    pressing=3,  # m, the contact's part of the shift
    sway=SWAY,
    reference=FRAME,
    offset=MAX_JOINTS,
    stages=(MAX_JOINTS, 3),
    position=MAX_JOINTS,
    rates=MAX_JOINTS,
    weights=MAX_JOINTS,
    top_speed=MAX_JOINTS,
    twist=6,
)


@kernel
def force_on_tool(chain: Record, touch: Records) -> Vector:
    """The force at the tool that best explains the joints' torques, each weighted by how well it is known."""
    x = y = z = moment = ZERO
    for j in range(len(touch)):
        arm, weight = column(chain.jacobian, j), 1.0 / (touch[j].doubt ** 2 + 1e-12)
        x, y, z = (
            add(x, scale(weight * arm[0], arm)),
            add(y, scale(weight * arm[1], arm)),
            add(z, scale(weight * arm[2], arm)),
        )
        moment = add(moment, scale(-weight * touch[j].torque, arm))
    ridge = 1e-4 * (x[0] + y[1] + z[2]) + 1e-30  # a direction that no joint feels gets no force
    x, y, z = add(x, (ridge, 0.0, 0.0)), add(y, (0.0, ridge, 0.0)), add(z, (0.0, 0.0, ridge))
    solved = dot(moment, cross(y, z)), dot(moment, cross(z, x)), dot(moment, cross(x, y))
    return scale(1.0 / dot(x, cross(y, z)), solved)


@entry_kernel
def feel_tool(chains: Records, touch: Records, position: Array, rates: Array, found: Array) -> None:
    """Leave the force on the tool, and its velocity for these joint speeds, in the two rows of `found`."""
    chain, velocity = chains[0], ZERO
    locate(chain, position)
    for j in range(chain.count):
        velocity = add(velocity, scale(rates[j], column(chain.jacobian, j)))
    keep_vector(found[0], force_on_tool(chain, touch))
    keep_vector(found[1], velocity)


@kernel
def _pressing_velocity(chain: Record, shift: Record, touch: Records) -> Vector:
    """An admittance along the direction. Its gain follows the oil's stiffness there."""
    direction, pressing = vector(shift.direction), vector(shift.pressing)
    travel = dot(direction, pressing)
    stray = minus(pressing, scale(travel, direction))
    velocity = scale(-min(RETURNING_RATE, shift.speed / (length(stray) + 1e-12)), stray)
    if length(direction) == 0.0:
        return velocity
    compliance = 0.0
    for j in range(len(touch)):
        compliance += dot(direction, column(chain.jacobian, j)) ** 2 / (touch[j].stiffness or math.inf)
    lacking = shift.force + dot(direction, force_on_tool(chain, touch))
    speed = clip(shift.bandwidth * compliance * lacking, -2.0 * shift.speed, shift.speed)
    speed -= dot(direction, vector(shift.twist))  # the reference has no say along the direction
    speed = clip(speed, (-shift.max_travel - travel) / LIMIT_TIME, (shift.max_travel - travel) / LIMIT_TIME)
    return add(velocity, scale(speed, direction))


@kernel
def _swaying_velocity(load: Record, sway: Record, pivot: Vector, started: bool, dt: float) -> Vector:
    """The tool moves toward the load. An observer takes the sensors' offsets and noise out of its swing."""
    sensed, size = minus(vector(load.tool.origin), pivot), 0.0
    for i in range(2):
        if not started:
            sway.bias[i] = clip(sensed[i], -0.01 * sway.length, 0.01 * sway.length)
        surprise = sensed[i] - sway.offset[i] - sway.bias[i]
        sway.velocity[i] -= dt * sway.rate**2 * sway.offset[i]
        sway.offset[i] += dt * (sway.velocity[i] + 2.0 * SWAY_TRUST * surprise)
        sway.bias[i] += dt * BIAS_RATE * surprise
        size = math.hypot(size, math.hypot(sway.offset[i], sway.velocity[i] / sway.rate))
    gain = min(2.0 * SWAY_DAMPING, sway.largest_shift / (size + 1e-12)) * sway.rate
    gain *= clip(size / (STILL_SWAY * sway.length) - 1.0, 0.0, 1.0)
    return minus((gain * sway.offset[0], gain * sway.offset[1], 0.0), scale(SWAY_LEAK, vector(sway.shift)))


@kernel
def _allowed_share(chain: Record, shift: Record, velocity: Vector) -> float:
    """Of the shift's velocity, by the joints' speeds and ranges."""
    share = 1.0
    for j in range(chain.count):
        link, rate = chain.links[j], dot(vector(chain.inverse[j]), velocity)
        room = (link.upper - shift.position[j] if rate > 0.0 else shift.position[j] - link.lower) - LIMIT_GAP
        share = min(
            share, clip(room / LIMIT_TIME, 0.0, SPEED_SHARE * shift.top_speed[j]) / (abs(rate) + 1e-12)
        )
    return share


@kernel
def _follow_shift(chain: Record, shift: Record, velocity: Vector, rates: Array) -> None:
    """The offsets' rates that put the tool on the shifted reference, turned as the reference has it."""
    target = add(add(vector(shift.reference.origin), vector(shift.pressing)), vector(shift.sway.shift))
    turn = ZERO
    for i in range(3):
        turn = add(turn, cross(column(chain.tool.rotation, i), column(shift.reference.rotation, i)))
    miss = scale(CLOSING_RATE, minus(target, vector(chain.tool.origin)))
    fill_rows(chain, chain.wanted, (add(velocity, miss), scale(0.5 * CLOSING_RATE, turn)))
    for i in range(chain.rows):
        chain.wanted[i] += shift.twist[i]
        for j in range(chain.count):
            chain.wanted[i] -= chain.jacobian[i, j] * (rates[j] - CLOSING_RATE * shift.offset[j])
    solve(chain, shift.rates)


@entry_kernel
def shift_reference(
    chains: Records, loads: Records, shifts: Records, touch: Records, state: Array, dt: float
) -> bool:
    """Add the shift to the reference in `state`. Returns whether any is left."""
    chain, shift = chains[0], shifts[0]
    locate(chain, state[0])
    keep_vector(shift.reference.origin, vector(chain.tool.origin))
    for i in range(3):
        keep_vector(shift.reference.rotation[i], vector(chain.tool.rotation[i]))
    for i in range(6):
        shift.twist[i] = 0.0
        for j in range(chain.count):
            shift.twist[i] += chain.jacobian[i, j] * state[1, j]
    for j in range(chain.count):
        shift.position[j], shift.weights[j] = state[0, j] + shift.offset[j], 1.0
    locate(chain, shift.position)
    invert(chain, shift.weights)

    pressing, swaying = _pressing_velocity(chain, shift, touch), scale(-SWAY_LEAK, vector(shift.sway.shift))
    if len(loads):
        locate(loads[0], shift.sway.angles)
        pivot = vector(loads[0].links[chain.count].frame.origin)
        swaying, shift.started = _swaying_velocity(loads[0], shift.sway, pivot, shift.started, dt), True
    share = _allowed_share(chain, shift, add(pressing, swaying))
    _follow_shift(chain, shift, scale(share, add(pressing, swaying)), state[1])
    keep_vector(shift.pressing, add(vector(shift.pressing), scale(share * dt, pressing)))
    keep_vector(shift.sway.shift, add(vector(shift.sway.shift), scale(share * dt, swaying)))

    left = length(vector(shift.pressing)) + length(vector(shift.sway.shift))
    for j in range(chain.count):
        link, limit = chain.links[j], shift.top_speed[j]
        offset = shift.offset[j] + dt * clip(shift.rates[j] - CLOSING_RATE * shift.offset[j], -limit, limit)
        shift.offset[j] = clip(offset, min(link.lower - state[0, j], 0.0), max(link.upper - state[0, j], 0.0))
        left += abs(shift.offset[j]) + abs(shift.stages[j, 2])
    if left < NEGLIGIBLE:  # so that the law sees a reference that stands still
        return False
    for j in range(chain.count):
        added = smooth(shift.stages[j], shift.offset[j], SMOOTHING_TIME, dt)
        for order in range(3):
            state[order, j] += added[order]
    return True
