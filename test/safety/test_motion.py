import itertools

import numpy as np
import pytest
from support.supervised import Bench

from orc_controller.safety import Cause

JOINTS = pytest.mark.parametrize("index", range(6))
SIDES = pytest.mark.parametrize("outward", [1, -1])


def near_limit(machine, index, outward, room, armed=True, **limits):
    joint = machine.joints[index]
    position = np.array([(joint.lower + joint.upper) / 2 for joint in machine.joints])
    position[index] = (joint.upper if outward > 0 else joint.lower) - outward * room
    return Bench(machine, armed, position, **limits)


@JOINTS
@pytest.mark.parametrize("armed", [True, False])
def test_sweep_of_following_errors(machine, index, armed):
    joint = machine.joints[index]
    for sign, share in itertools.product((1, -1), (0.5, 0.99, 1.01, 5, np.nan)):
        bench = Bench(machine, armed)
        reference = bench.sample.position.copy()
        reference[index] += sign * share * 0.1 * joint.velocity_limit
        bench.cycle(reference=reference)
        stops = armed and not share < 1
        assert bench.supervisor.cause is (Cause.FOLLOWING_ERROR if stops else None)
        assert bench.shut == (stops or not armed)
        assert not stops or joint.name in bench.supervisor.reason


def test_voltages_are_cut_to_the_valves_limits(machine):
    bench = Bench(machine)
    bench.command[:] = [11, -11, 1e300, -1e300, 10, 0]
    assert bench.cycle().tolist() == [10, -10, 10, -10, 10, 0]


def test_open_loop_commands_are_cut_to_the_jog_voltage(machine):
    bench = Bench(machine, joints={"tilt": {"jog_voltage": 0.25}})
    bench.command[:] = [10, -10, -10, 0.1, 0, 10]
    voltage = bench.cycle(reference=None)
    assert voltage[2:5].tolist() == [-0.25, 0.1, 0]
    assert 0.3 < -voltage[1] < voltage[0] < 1.5
    assert bench.enable


def test_an_open_loop_command_of_zero_centres_the_spools(machine):
    bench = Bench(machine)
    bench.cycle(reference=None)
    assert bench.shut
    bench.cycle()
    assert bench.enable


@JOINTS
@SIDES
def test_a_joint_is_slowed_toward_its_limit_and_never_away_from_it(machine, index, outward):
    zone = Bench(machine).supervisor.joints[index].slow_distance
    toward = []
    for room in zone * np.array([1.01, 0.99, 0.5, 0.1, 0.001, 0, -0.01]):
        bench = near_limit(machine, index, outward, room)
        bench.command[index] = 10 * outward
        toward.append(bench.cycle()[index] * outward)
        bench.command[index] = -10 * outward
        assert bench.cycle()[index] == -10 * outward
    assert toward[0] == 10
    assert (np.diff(toward[:6]) < 0).all()
    assert toward[4] < 1
    assert toward[5:] == [0, 0]


@JOINTS
@SIDES
@pytest.mark.parametrize("armed", [True, False])
def test_sweep_past_the_joint_limits(machine, index, outward, armed):
    overtravel = 0.015 * machine.joints[index].velocity_limit
    for share in (0.99, 1.01):
        bench = near_limit(machine, index, outward, 0.001, armed)
        bench.creep_to(index, bench.sample.position[index] + outward * (0.001 + share * overtravel))
        assert bench.supervisor.cause is (Cause.JOINT_LIMIT if armed and share > 1 else None)


@SIDES
def test_after_a_limit_stop_the_joint_may_only_come_back(machine, outward):
    bench = near_limit(machine, 1, outward, 0.0)
    limit = bench.sample.position[1]
    bench.creep_to(1, limit + outward * 0.1)
    assert "joint limit: lift" in bench.supervisor.reason
    bench.supervisor.reset()
    bench.creep_to(1, limit + outward * 0.05)  # where it came to rest
    bench.supervisor.arm()
    for command, passed in ((outward, 0), (-outward, -outward)):
        bench.command[1] = command
        assert bench.cycle()[1] == passed

    bench.creep_to(1, limit + outward * 0.02)
    assert bench.supervisor.reason is None
    bench.creep_to(1, limit + outward * 0.03)
    assert bench.supervisor.cause is Cause.JOINT_LIMIT


def test_narrowed_limits_hold_like_the_urdfs(machine):
    bench = Bench(machine, joints={"base": {"lower": -0.5, "upper": 0.01}})
    bench.creep_to(0, 0.1)
    assert bench.supervisor.reason.startswith("joint limit: base is at 0.017")
