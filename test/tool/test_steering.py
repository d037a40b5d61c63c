"""Tip control's reference alone, against the description's kinematics and the supervisor's geometry."""

from functools import cache

import numpy as np
import pytest
from support.chains import random_urdf
from support.plants import DATA

from orc_controller.safety import Box, Plane, SafetyLimits, Walls
from orc_controller.safety.walls import Clearances
from orc_controller.tool.steering import Steering
from orc_controller.trajectory.demand import Demand
from orc_description import load_machine, machine_from_urdf
from orc_description.rotations import angle_between
from orc_tuning.bench.tool_jobs import WORKING_POSES

MACHINES = pytest.mark.parametrize("name", ["crane", "excavator", "timber_crane"])
loaded = cache(load_machine)


def steered(machine, start, *pushes, limits=None, overloaded=False, quiet=True):
    """States at 100 Hz. Each push is a twist, its seconds and perhaps its frame."""
    steering, states, dt = Steering(machine, limits, quiet), [], machine.sensors.sample_time
    steering.begin(np.array(start, float), overloaded)
    for twist, seconds, *frame in pushes:
        steering.command([*twist, 0, 0, 0][:6], *frame)
        for _ in range(round(seconds / dt)):
            steering.advance(1.0, dt)
            states.append(steering.state)
    return np.array(states)[:: round(0.01 / dt)].swapaxes(0, 1)


def tool_velocities(machine, q, rates):
    return (machine.jacobian(q) @ rates[..., None])[..., 0]


def degrees_off(velocities, direction):
    moving = velocities[np.linalg.norm(velocities, axis=1) > 0.02]
    cosines = moving @ direction / np.linalg.norm(moving, axis=1) / np.linalg.norm(direction)
    return np.degrees(np.arccos(cosines.min().clip(-1, 1)))


@MACHINES
def test_the_tool_takes_the_commanded_velocity_and_keeps_its_orientation(name):
    machine, twist = loaded(name), np.array([-0.1, 0.2, 0.15])
    q, rates, changes = steered(machine, WORKING_POSES[name], (twist, 4))
    assert tool_velocities(machine, q, rates)[-1, :3] == pytest.approx(twist, abs=2e-3)
    assert np.diff(q, axis=0) / 0.01 == pytest.approx((rates[1:] + rates[:-1]) / 2, abs=2e-3)
    assert np.diff(rates, axis=0) / 0.01 == pytest.approx((changes[1:] + changes[:-1]) / 2, abs=5e-3)
    if name == "crane":
        assert angle_between(machine.tool_pose(q), machine.tool_pose(q[0])).max() < 1e-3
    if name == "excavator":
        assert np.ptp(machine.tool_pitch(q)) < 1e-6


def test_the_tools_and_the_booms_frames(machine):
    start = np.array(WORKING_POSES["crane"])
    q, rates, _ = steered(machine, start, ([0.2, 0, 0, 0.1], 3, "tool"))
    ahead = machine.tool_pose(q[-1])[:3, 0]
    assert tool_velocities(machine, q, rates)[-1] == pytest.approx(np.r_[0.2 * ahead, 0.1 * ahead], abs=2e-3)
    q = steered(machine, start, ([0, 0.5, 0], 5, "boom"))[0]
    assert q[-1, 0] > 0.4 and q[-1, 1:] == pytest.approx(start[1:], abs=1e-6)


@MACHINES
@pytest.mark.parametrize("seed", range(3))
def test_at_any_limit_the_tool_slows_and_keeps_its_direction(name, seed):
    machine, direction = loaded(name), np.random.default_rng(seed).normal(size=3)
    q, rates, changes = steered(machine, WORKING_POSES[name], (5 * direction / np.linalg.norm(direction), 30))
    velocities = tool_velocities(machine, q, rates)[:, :3]
    assert degrees_off(velocities, direction) < 1.5 and np.linalg.norm(velocities[-1]) < 0.02
    assert (machine.lower_limits < q).all() and (q < machine.upper_limits).all()
    shares = Demand(machine).shares(q, rates, changes)
    assert all(
        shares[limit].max() <= 1 for limit in ("speed", "acceleration", "pump flow") if limit in shares
    )


def test_it_stops_short_of_a_straight_wrist_and_can_leave_again(machine):
    q = steered(machine, WORKING_POSES["crane"], ([0, 0, 0, 0, -0.3], 8), ([0, 0, 0, 0, 0.3], 3))[0]
    assert 0.02 < q[:, 4].min() < 0.2 and q[-1, 4] > 0.3


@MACHINES
def test_the_arm_slides_along_every_kind_of_wall_and_passes_none(name):
    machine, start, random = loaded(name), np.array(WORKING_POSES[name]), np.random.default_rng(1)
    tool = machine.tool_pose(start)[:3, 3]
    top = Clearances(machine, Walls(ceiling=0.0)).at(start).min()
    walls = Walls(
        ceiling=0.5 - top,
        floor=tool[2] - 2.2,
        planes=[Plane(point=[0, -1.5, 0], normal=[0.1, 1, 0.2])],
        boxes=[Box(centre=(tool + np.array([0, 1.6, 0])).tolist(), size=[0.1, 0.8, 3], yaw_deg=30)],
    )
    pushes = [(random.normal(size=3), random.uniform(0.5, 4)) for _ in range(12)]
    q, rates, _ = steered(machine, start, *pushes, limits=SafetyLimits(walls=walls))
    clearances = Clearances(machine, walls)
    nearest = clearances.at(q).min(axis=(1, 2)) / clearances.margin
    assert nearest.min() > 1.4
    assert np.linalg.norm(tool_velocities(machine, q, rates)[nearest < 3, :3], axis=1).max() > 0.2


def test_an_arm_that_starts_past_a_wall_may_only_come_back(machine):
    start, limits = WORKING_POSES["crane"], SafetyLimits(walls=Walls(floor=0.5))
    heights = machine.tool_pose(
        steered(machine, start, ([0.05, 0, -0.3], 3), ([0, 0, 0.3], 3), limits=limits)[0]
    )
    assert heights[:, 2, 3].min() > heights[0, 2, 3] - 0.005 and heights[-1, 2, 3] > heights[0, 2, 3] + 0.4


@pytest.mark.parametrize(
    ("twist", "kept"), [([0.2, 0, 0], 0), ([0, 0, 0.2], 0.5), ([-0.2, 0, 0], 1), ([0, 0.2, -0.2], 1)]
)
def test_an_overloaded_tool_goes_neither_out_nor_up(machine, twist, kept):
    q, rates, _ = steered(machine, WORKING_POSES["crane"], (twist, 2.5, "boom"), overloaded=True)
    points = machine.tool_pose(q)[:, :3, 3]
    reach = np.hypot(points[:, 0], points[:, 1])
    assert max(np.diff(reach).max(), np.diff(reach + points[:, 2]).max()) < 1e-5
    speed = np.linalg.norm(tool_velocities(machine, q, rates)[-1, :3]) / np.linalg.norm(twist)
    assert speed**2 == pytest.approx(kept, abs=0.02)


def test_a_sudden_stick_leaves_a_pendulum_still():
    machine = loaded("timber_crane")

    def swing_left(quiet):
        q = steered(machine, WORKING_POSES["timber_crane"], ([0.4, 0, 0], 3), ([0, 0, 0], 5), quiet=quiet)[0]
        change = np.diff(machine.tool_pose(q)[:, 0, 3], 2) / 0.01
        return abs(change @ np.exp(3.07j * 0.01 * np.arange(len(change)))) * 3.07 / 9.81

    assert swing_left(True) < min(0.01, 0.5 * swing_left(False))


@pytest.mark.parametrize("count", [1, 2, 5, 8])
def test_any_chain_moves_the_way_that_it_is_asked_or_as_nearly_as_it_can(count):
    machine = machine_from_urdf(random_urdf(count, count))
    twist = 0.2 * machine.jacobian(start := machine.pose_at(0.5))[:3, -1]
    q, rates, _ = steered(machine, start, (twist, 1.0))
    velocity = tool_velocities(machine, q, rates)[-1, :3]
    assert velocity @ twist > 0.99 * np.linalg.norm(velocity) * np.linalg.norm(twist) > 0


def test_the_urdfs_acceleration_limit_is_kept():
    machine = load_machine(DATA / "acceleration.xacro")
    changes = steered(machine, [0.0], ([0, 3, 0], 6, "boom"), ([0, -3, 0], 25, "boom"))[2]
    assert 0.04 < np.abs(changes).max() < 0.11
