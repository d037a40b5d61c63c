import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation, Slerp
from support.chains import random_urdf

from orc_controller import piston_forces
from orc_controller.trajectory import Task, load_task, plan_task
from orc_controller.trajectory.demand import USABLE_OPENING, Demand
from orc_description import InputError, add_tool_mass, apply_overlay, load_machine, machine_from_urdf

HOME = {"position": [4, 0, 1], "rpy_deg": [0, 45, 0]}
AWAY = {"position": [4.6, 0.5, 1.6], "rpy_deg": [15, 30, 10]}
STRAIGHT = {"joints": {"base": 0, "lift": 0.7, "tilt": -1.0, "wrist_1": 0, "wrist_2": 0, "wrist_3": 0}}


def planned(machine, *setpoints, start=None):
    return plan_task(machine, Task(setpoints=setpoints), start)


@pytest.mark.parametrize(
    ("name", "duration", "peak"),
    [
        ("five_points", 26, 0.61),
        ("payload", 9.25, 0.6),
        ("payload_0.7", 8.357, 0.7),
        ("payload_0.8", 7.6875, 0.8),
        ("base_joint", 17, 0.98),
        ("hold", 125, 0.46),
        ("long_reach_points", 31, 0.62),
    ],
)
def test_shipped_task_has_its_duration_and_peak_speed(machine, name, duration, peak):
    machine = load_machine("long_reach") if name == "long_reach_points" else machine
    trajectory = plan_task(machine, load_task(name))
    position, velocity, _ = trajectory.sample_many(np.arange(0, 31, 0.01))
    speed = np.linalg.norm(machine.jacobian(position)[:, :3] @ velocity[..., None], axis=1)
    assert (trajectory.duration, speed.max()) == pytest.approx((duration, peak), abs=0.005)


def test_tool_keeps_to_the_line_and_the_axis_on_quintic_timing(machine):
    task = load_task("five_points")
    trajectory, s = plan_task(machine, task), np.linspace(0, 1, 101)
    progress = 10 * s**3 - 15 * s**4 + 6 * s**5
    for index, (start, end) in enumerate(zip(task.setpoints, task.setpoints[1:], strict=False)):
        poses = machine.tool_pose(trajectory.sample_many(1 + 5 * index + 4 * s)[0])
        line = start.position + np.outer(progress, np.subtract(end.position, start.position))
        turn = Slerp([0, 1], Rotation.from_euler("xyz", [start.rpy_deg, end.rpy_deg], degrees=True))
        assert np.abs(poses[:, :3, 3] - line).max() < 1e-6
        assert np.abs(poses[:, :3, :3] - turn(progress).as_matrix()).max() < 1e-6


def test_velocity_and_acceleration_are_the_derivatives(machine):
    samples = plan_task(machine, load_task("five_points")).sample_many(np.arange(0, 26, 0.001))
    for values, derivative, tolerance in ((0, 1, 1e-6), (1, 2, 1e-3)):
        assert np.abs(np.gradient(samples[values], 0.001, axis=0) - samples[derivative]).max() < tolerance


def test_joint_setpoints_move_only_their_joints_and_holds_are_kept(machine):
    trajectory = planned(
        machine, HOME | {"hold": 0}, {"joints_deg": {"Base": 20}, "duration": 4, "hold": 2.5}
    )
    position = trajectory.sample_many(np.linspace(0, 6.5, 50))[0]
    assert trajectory.duration == 6.5 and position[-1, 0] == pytest.approx(np.radians(20))
    assert (position[:, 1:] == position[0, 1:]).all()


def test_open_duration_is_the_shortest_within_the_limits(machine):
    move = planned(machine, HOME, {"joints": {"base": 1.0}}).moves[1]
    assert move.end - move.start == pytest.approx(1.875 * 1.0 / 0.5, abs=0.011)


@pytest.mark.parametrize(
    ("variant", "goal", "refusal"),
    [
        ({}, AWAY | {"duration": 1}, "tilt would reach .* rad/s, above its speed limit of 0.6"),
        ({}, {"joints": {"base": 0.01}, "duration": 0.1}, "base .* acceleration limit"),
        ({"joints": {"tilt": {"flow_supply_a": 5e-9}}}, AWAY | {"duration": 4}, "tilt .* valve flow limit"),
        (
            {"joints": {"base": {"coulomb": 7e4}}},
            {"joints": {"base": 0.3}, "duration": 1.2},
            "base .* force limit",
        ),
    ],
)
def test_too_quick_a_move_is_told_a_duration_that_works(machine, variant, goal, refusal):
    machine = apply_overlay(machine, variant)
    with pytest.raises(InputError, match=f"^task: set-point 2: {refusal}") as raised:
        planned(machine, HOME, goal)
    duration = float(re.search(r"a duration of ([\d.]+) s would work", str(raised.value))[1])
    assert planned(machine, HOME, goal | {"duration": duration}).duration == pytest.approx(duration + 2)
    if duration > 0.5:
        with pytest.raises(InputError):
            planned(machine, HOME, goal | {"duration": duration - 0.02})


@pytest.mark.parametrize("rate", [0.3, -0.3])
def test_valve_opening_balances_the_load(machine, rate):
    """Solve the orifice equations numerically for the opening at which the pressures give the force."""
    machine = add_tool_mass(machine, 150)
    q, qd = np.array([[0, 0.6, -1, 0, 0.5, 0]]), np.array([[0, rate, 0, 0, 0, 0]])
    cylinder, valve, speed = (
        machine.joints[1].cylinder,
        machine.joints[1].valve,
        machine.piston_rates(q)[0, 1] * rate,
    )
    load = (
        piston_forces(machine, q, qd, 0 * q)[0, 1]
        + np.sign(rate) * cylinder.coulomb
        + cylinder.viscous * speed
    )

    def surplus(opening):
        drop_a, drop_b = (
            (area * speed / valve.flow_supply_a / opening) ** 2 for area in (cylinder.area_a, cylinder.area_b)
        )
        a, b = (19e6 - drop_a, 1e6 + drop_b) if rate > 0 else (1e6 + drop_a, 19e6 - drop_b)
        return cylinder.area_a * a - cylinder.area_b * b - load

    share = Demand(machine).shares(q, qd, 0 * q)["valve flow"][0, 1]
    assert share * USABLE_OPENING * (10 - 0.03) == pytest.approx(brentq(surplus, 0.01, 100))


@pytest.mark.parametrize(
    ("setpoints", "refusal"),
    [
        ([HOME | {"position": [9, 0, 1]}], "1: the pose .* out of reach"),
        ([HOME, HOME | {"position": [9, 0, 1]}], "2: the pose .* out of reach"),
        ([HOME, {"joints": {"lift": 1.4}}], "2: lift would reach 1.4000 rad .* upper limit of 1.3 rad"),
        ([HOME, {"joints": {"lfit": 1}}], "2: unknown joint 'lfit' .did you mean 'lift'"),
        ([HOME, HOME | {"rpy_deg": [0, -10, 0]}], "2: the line takes wrist_2 within 2 degrees of a straight"),
        ([STRAIGHT, HOME], "2: the wrist is straight .* joint space"),
        ([HOME, {"position": [-1, 3.5, 1], "rpy_deg": [0, 80, 110]}], "2: on the line, .* limit"),
        ([HOME, AWAY | {"duration": 0}], "2: the duration is 0 s"),
    ],
)
def test_refusal_names_the_setpoint_and_the_cause(machine, setpoints, refusal):
    with pytest.raises(InputError, match=f"^task: set-point {refusal}"):
        planned(machine, *setpoints)


def test_load_that_no_duration_helps_is_said_so(machine):
    with pytest.raises(InputError, match=r"set-point 2: .*force limit .*however slow"):
        planned(
            add_tool_mass(machine, 700),
            {"joints": STRAIGHT["joints"] | {"lift": 1.0, "tilt": -2.2}},
            STRAIGHT,
        )
    with pytest.raises(InputError, match=r"set-point 1: .*force limit"):
        planned(add_tool_mass(machine, 2000), HOME)


def test_joint_space_leads_out_of_a_straight_wrist(machine):
    trajectory = planned(machine, STRAIGHT, HOME | {"path": "joint"}, AWAY)
    assert machine.tool_pose(trajectory.moves[-1].target)[:3, 3] == pytest.approx(AWAY["position"])


def test_line_that_skirts_the_singularity_stays_on_the_line(machine):
    start = {"joints": STRAIGHT["joints"] | {"wrist_1": 0.2, "wrist_2": 0.3, "wrist_3": -0.2}}
    pose = machine.tool_pose([0, 0.7, -1, 2.8, 0.3, -2.8])
    goal = {
        "position": pose[:3, 3],
        "rpy_deg": Rotation.from_matrix(pose[:3, :3]).as_euler("xyz", degrees=True),
    }
    trajectory = planned(machine, start, goal)
    position, velocity, _ = trajectory.sample_many(np.arange(0, trajectory.duration, 0.002))
    tool = machine.tool_pose(position)[:, :3, 3]
    assert np.linalg.norm(np.cross(tool - tool[0], tool[-1] - tool[0]), axis=1).max() < 1e-6
    assert (np.abs(velocity) <= machine.velocity_limits * 1.001).all()


def test_task_from_elsewhere_starts_with_an_approach(machine):
    start, plain = np.array([0.5, 0.9, -1.5, 0, 0, 0]), planned(machine, HOME, AWAY)
    trajectory = planned(machine, HOME, AWAY, start=start)
    assert (trajectory.sample(0).position == start).all()
    assert trajectory.sample(trajectory.moves[0].end + 2).position == pytest.approx(plain.sample(2).position)
    assert planned(machine, HOME, AWAY, start=plain.sample(0).position + 3e-5).duration == plain.duration


def test_machine_without_a_wrist_says_what_it_cannot_reach():
    excavator = machine_from_urdf(random_urdf(0, 4))
    assert planned(excavator, {"joints": {"j0": 0}}, {"joints": {"j3": 0.5}}).moves[1].target[3] == 0.5
    with pytest.raises(InputError, match=r"set-point 2: .*4 joints cannot take every orientation"):
        planned(excavator, {"joints": {"j0": 0}}, HOME)


def test_rounded_right_angles_in_a_urdf_still_give_lines(machine):
    joints = list(machine.joints)
    joints[2] = replace(joints[2], axis=np.array([3.7e-6, -1, 0]))
    assert planned(replace(machine, joints=tuple(joints)), HOME, AWAY | {"duration": 4}).duration == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("setpoints: []", "setpoints: expected at least 1"),
        (
            "setpoints: [{joints: {base: 0}}, {joints: {base: 0}, pitch_deg: 3}]",
            "set-point 2: .*need a position",
        ),
        (
            "setpoints: [{position: [4,0, 0,5, 1,0]}]",
            "set-point 1: position: expected 3 numbers, got 6.*comma",
        ),
        ("setpoints: [{joints: {base: 0}, durration: 1}]", "set-point 1: unknown key .* 'duration'"),
        (
            "setpoints: [{joints: {base: 0}, duration: -1}]",
            r"set-point 1: duration: expected .* \[s\], got -1",
        ),
        ("setpoints: [{joints: {base: .nan}}]", "set-point 1: joints.base: expected a finite number"),
        ("setpoints: [{duration: 1}]", "set-point 1: expected exactly one of"),
        ("setpoints: [[4, 0, 1]]", "set-point 1: expected lines"),
    ],
)
def test_bad_task_file_is_named(tmp_path, text, message):
    (tmp_path / "t.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"t\.yaml: {message}"):
        load_task(tmp_path / "t.yaml")


def test_mistyped_task_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'five_points'"):
        load_task("five-points")
