"""Cartesian moves without a closed form, continuous joints, and the limits of the URDF and the pump."""

from dataclasses import replace

import numpy as np
import pytest
from support.chains import random_angles, random_urdf
from support.plants import DATA, changed

from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.trajectory import Planner, Setpoint, Task, load_task, plan_task
from orc_controller.trajectory.planner import Goal
from orc_description import InputError, load_machine, machine_from_urdf
from orc_description.rotations import angle_between


def sampled(trajectory, count=2000):
    return trajectory.sample_many(np.linspace(0, trajectory.duration, count))


def planned(machine, task):
    return plan_task(load_machine(DATA / f"{machine}.xacro"), load_task(DATA / f"{task}.yaml"))


def off_the_line(points):
    along = (points[-1] - points[0]) / np.linalg.norm(points[-1] - points[0])
    return np.linalg.norm(np.cross(points - points[0], along), axis=1).max()


def with_tiltrotator():
    """Six joints whose last three axes do not meet."""
    machine = load_machine("excavator")
    wrist = load_machine().joints[3]
    origin = np.eye(4)
    origin[:3, 3] = 0.3, 0, -0.2
    tilt = replace(wrist, name="tilt", origin=origin, axis=np.array([1.0, 0, 0]), lower=-0.8, upper=0.8)
    rotator = replace(wrist, name="rotator", origin=origin, axis=np.array([0, 0, 1.0]))
    return replace(machine, joints=(*machine.joints, tilt, rotator))


@pytest.mark.parametrize("count", [3, 4, 6, 8])
def test_any_chain_reaches_its_own_poses_within_its_limits(count):
    machine = machine_from_urdf(random_urdf(count, count))
    for q in 0.8 * random_angles(machine, 3):
        pose = machine.tool_pose(q)
        for goal, rows in ((pose, np.s_[:3]), (pose[:3, 3], np.s_[:3, 3])):
            found = machine.inverse_kinematics(goal)
            assert machine.tool_pose(found)[rows] == pytest.approx(pose[rows], abs=1e-4)
            assert (machine.lower_limits <= found).all() and (found <= machine.upper_limits).all()


def test_the_pitch_is_the_sum_of_an_excavators_angles_and_may_pass_half_a_turn():
    machine = load_machine("excavator")
    for q in random_angles(machine, 10):
        assert machine.tool_pitch(q) == pytest.approx(q[1:].sum())
        found = machine.inverse_kinematics(machine.tool_pose(q)[:3, 3], q + 0.02, q[1:].sum())
        assert found == pytest.approx(q, abs=1e-5)


def test_grading_keeps_its_line_and_its_pitch():
    machine = load_machine("excavator")
    start = machine.inverse_kinematics([8.0, 0, 0], pitch=1.4)
    q, speed, _ = sampled(path := Planner(machine).plan([Goal(pose=np.array([5.0, 1, 0]), pitch=1.4)], start))
    assert off_the_line(machine.tool_pose(q)[:, :3, 3]) < 2e-5
    assert q[:, 1:].sum(1) == pytest.approx(1.4, abs=2e-5)
    assert np.gradient(q, path.duration / 1999, axis=0) == pytest.approx(speed, abs=1e-3)


def test_a_tiltrotator_follows_a_line_to_a_full_pose():
    machine = with_tiltrotator()
    assert not machine.has_closed_form
    start, goal = np.array([0, -0.6, 1.4, 0.3, 0.1, 0.2]), np.array([0.3, -0.7, 1.8, 0.1, -0.3, 0.8])
    poses = machine.tool_pose(sampled(Planner(machine).plan([Goal(pose=machine.tool_pose(goal))], start))[0])
    assert off_the_line(poses[:, :3, 3]) < 2e-5 and angle_between(poses[-1], machine.tool_pose(goal)) < 1e-5


def test_a_spare_joint_keeps_away_from_the_limits_and_saves_oil():
    machine, start = load_machine("timber_crane"), np.array([0, 0.6, -1.3, 1.0])
    areas = [joint.cylinder.area_a for joint in machine.joints]

    def oil(q):
        return np.abs(machine.piston_positions(q) - machine.piston_positions(start)) @ areas

    for others in ([0, 0.25, -0.7, 0.05], [0, 0.9, -1.9, 4.35]):
        found = machine.inverse_kinematics(machine.tool_pose(others)[:3, 3], start)
        assert 0.4 < found[3] < 4.0 and oil(found) < oil(np.array(others))


def test_refusals_say_why():
    machine = load_machine("excavator")
    with pytest.raises(InputError, match=r"\[15, 0, 0\] m is out of reach"):
        machine.inverse_kinematics([15.0, 0, 0])
    tilted = machine.tool_pose([0, -0.5, 1.5, 0.5]) @ [
        [1, 0, 0, 0],
        [0, 0, -1, 0],
        [0, 1, 0, 0],
        [0, 0, 0, 1],
    ]
    with pytest.raises(InputError, match="4 joints cannot take every orientation"):
        machine.inverse_kinematics(tilted)
    with pytest.raises(InputError, match="no joint that pitches"):
        load_machine(DATA / "continuous.xacro").inverse_kinematics([2.0, 0, 0], pitch=0.0)
    start = machine.inverse_kinematics([7.0, 0, 0], pitch=1.4)
    with pytest.raises(InputError, match="a move in joint space is not bound to the line"):
        Planner(machine).plan([Goal(pose=np.array([-7.0, 0.1, 0]), pitch=1.4)], start)


def test_a_position_alone_is_a_set_point(machine):
    assert planned("continuous", "position_only").sample(0.0).position == pytest.approx([0.0], abs=1e-6)
    task = Task(setpoints=[Setpoint(position=[4.0, 0, 1]), Setpoint(position=[4.4, 0.5, 1.5])])
    points = machine.tool_pose(sampled(plan_task(machine, task))[0])[:, :3, 3]
    assert off_the_line(points) < 2e-5 and points[-1] == pytest.approx([4.4, 0.5, 1.5])


@pytest.mark.parametrize(("task", "degrees"), [("wrap", 20), ("three_turns", 1080)])
def test_a_continuous_joint_takes_the_short_way_or_counts_turns(task, degrees):
    angles = np.degrees(sampled(planned("continuous", task))[0])
    assert angles[-1, 0] - angles[0, 0] == pytest.approx(degrees) == np.ptp(angles)


def test_the_urdfs_acceleration_limit_is_obeyed():
    assert 0.09 < np.abs(sampled(planned("acceleration", "swing"))[2]).max() <= 0.1 + 1e-9


def test_soft_limits_bind_the_planner_and_the_supervisor():
    with pytest.raises(InputError, match=r"upper limit of 0\.5"):
        planned("soft_limits", "swing")
    (bounds,) = Supervisor(load_machine(DATA / "soft_limits.xacro")).joints
    assert (bounds.lower, bounds.upper) == (-0.5, 0.5)


def test_the_pump_slows_a_move_on_the_same_path():
    machine = load_machine("excavator")
    start, goal = np.array([0, 0.3, 1.0, 0.0]), {"swing": 2.5, "boom": -0.6, "stick": 2.3, "bucket": 2.0}

    def flow(path):
        q, speed, _ = sampled(path)
        pistons = machine.piston_rates(q) * speed
        areas = np.array([(joint.cylinder.area_a, joint.cylinder.area_b) for joint in machine.joints]).T
        return 6e4 * np.where(pistons > 0, areas[0] * pistons, -areas[1] * pistons).sum(1).max()

    constant = changed(machine, oil={"load_sensing_margin": 0.0})  # so that no reserve is kept for its rise
    limited = Planner(constant).to_joints(goal, start)
    free = Planner(changed(constant, oil={"pump_flow": 0.0})).to_joints(goal, start)
    assert flow(free) > 439 and 0.8 * 439 < flow(limited) < 0.86 * 439
    assert sampled(limited)[0] == pytest.approx(sampled(free)[0])
    with pytest.raises(InputError, match="pump flow limit of 373 l/min"):
        Planner(machine).plan([Goal(joints=goal, duration=free.duration)], start)


@pytest.mark.parametrize(
    ("name", "task"),
    [("excavator", "dig_cycle"), *((name, f"{name}_excitation") for name in ("excavator", "timber_crane"))],
)
def test_the_shipped_tasks_fit_their_machines(name, task):
    assert plan_task(load_machine(name), load_task(task), limits=SafetyLimits()).duration > 10
