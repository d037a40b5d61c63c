"""Transmissions, telescopes and hanging loads, against Pinocchio's own reading of the URDF."""

import numpy as np
import pytest
from support.chains import random_angles
from support.plants import DATA
from support.urdf_oracle import MOBILE, UrdfOracle, with_heavy_linkages

from orc_controller import piston_forces
from orc_description import InputError, load_machine, machine_from_urdf
from orc_hardware.plant import RigidBodies

MACHINES = pytest.mark.parametrize("name", MOBILE)


def case(name, *replacements):
    text = load_machine(DATA / f"{name}.xacro").urdf
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return machine_from_urdf(text)


@MACHINES
def test_every_loop_is_closed_and_the_tool_is_where_pinocchio_has_it(name):
    machine = load_machine(name)
    oracle, pinned = UrdfOracle(machine), [joint for joint in machine.joints if joint.transmission.pins()]
    assert {joint.transmission.kind for joint in pinned} == {"cylinder_linkage", "four_bar"}
    for q in random_angles(machine, 10):
        assert machine.tool_pose(q) == pytest.approx(oracle.pose(q, "tool"), abs=1e-9)
        for joint in pinned:
            ends = [("rod", "rod_pin")] + [("coupler_end", "coupler_pin")] * (len(joint.members) > 2)
            for pair in ends:
                first, second = (oracle.pose(q, f"{joint.name}_{end}")[:3, 3] for end in pair)
                assert first == pytest.approx(second, abs=1e-9)
            rod = oracle.model.getJointId(f"{joint.name}_rod_joint") - 1
            assert oracle.tree(q)[rod] == pytest.approx(joint.piston_position(q[machine.joints.index(joint)]))


@MACHINES
def test_levers_and_the_jacobian_are_finite_differences(name):
    machine = load_machine(name)
    for q in random_angles(machine, 10):
        ahead, behind = q + 1e-6 * np.eye(4), q - 1e-6 * np.eye(4)
        levers = np.diag(machine.piston_positions(ahead) - machine.piston_positions(behind)) / 2e-6
        assert machine.piston_rates(q) == pytest.approx(levers, rel=1e-6)
        motion = (machine.tool_pose(ahead) - machine.tool_pose(behind))[:, :3, 3].T / 2e-6
        assert machine.jacobian(q)[:3] == pytest.approx(motion, abs=1e-6)


@MACHINES
def test_the_law_and_the_plant_have_pinocchios_piston_forces(name):
    machine = with_heavy_linkages(name)
    oracle, bodies, q = UrdfOracle(machine), RigidBodies(machine), random_angles(machine, 25)
    for state in zip(q, *np.random.default_rng(1).uniform(-0.5, 0.5, (2, *q.shape)), strict=True):
        expected = pytest.approx(oracle.piston_forces(*state), rel=1e-5, abs=0.1)
        assert piston_forces(machine, *state) == expected
        assert bodies.piston_forces(*state) == expected


def test_a_grapple_hangs_plumb_and_its_weight_counts():
    machine = load_machine("timber_crane")
    oracle, still = UrdfOracle(machine), np.zeros(4)
    assert machine.joint_names == ["slew", "boom", "arm", "telescope"]
    for q in random_angles(machine, 5):
        assert oracle.pose(q, "grapple")[:3, 2] == pytest.approx([0, 0, 1], abs=1e-9)
        # The oracle has one of the arm's two cylinders, so it lacks a kilogram.
        expected = oracle.piston_forces(q, still, still)
        assert piston_forces(machine, q, still, still) == pytest.approx(expected, rel=1e-3, abs=30)


def test_cylinders_in_parallel_add_up_and_a_motor_is_a_piston_without_ends():
    swing, boom, *_ = load_machine("excavator").joints
    assert (boom.cylinder.area_a, boom.cylinder.coulomb) == pytest.approx((2 * 11.3095e-3, 2 * 5500))
    assert swing.cylinder.area_a == swing.cylinder.area_b == pytest.approx(130e-6 * 150 / (2 * np.pi))
    assert swing.cylinder.volumes(0.0) == swing.cylinder.volumes(500.0)
    assert swing.transmission.piston_mass == pytest.approx(0.04 * 150**2)


def test_a_cylinder_may_shorten_as_its_angle_rises(machine):
    flipped = machine.urdf.replace('lower="-0.14" upper="1.3"', 'lower="-1.3" upper="0.14"')
    start = flipped.index('<joint name="lift"')
    flipped = machine_from_urdf(flipped[:start] + flipped[start:].replace('"0 -1 0"', '"0 1 0"', 1))
    q, sign = random_angles(machine, 5), np.array([1, -1, 1, 1, 1, 1])
    assert flipped.joints[1].direction == -1
    assert flipped.piston_positions(sign * q) == pytest.approx(machine.piston_positions(q))
    assert piston_forces(flipped, *[sign * q] * 3) == pytest.approx(piston_forces(machine, q, q, q), abs=0.01)


def test_pins_may_lie_a_little_out_of_plane(machine):
    start = machine.urdf.index('<joint name="lift_rod_pin_mount"')
    x, y, z = (old := machine.urdf[start:].split('xyz="')[1].split('"')[0]).split()
    skew = machine.urdf[:start] + machine.urdf[start:].replace(old, f"{x} {float(y) + 0.006} {z}", 1)
    q = random_angles(machine, 5)
    assert machine_from_urdf(skew).piston_positions(q) == pytest.approx(machine.piston_positions(q), abs=1e-4)


def test_a_rack_need_not_be_centred_on_zero():
    machine = case("mimic_rod", 'lower="-3" upper="3"', 'lower="0" upper="6"')
    assert machine.piston_positions([[0.0], [3.0], [6.0]]).ravel() == pytest.approx([0.01, 0.25, 0.49])


def test_a_mimic_part_beside_the_arm_is_carried_along():
    assert case("mimic_rod").joint_names == ["j"]


def test_a_transmissions_offset_and_reduction_are_obeyed():
    machine = case("transmission_offset")
    assert machine.piston_positions([[1.0], [1.5]]).ravel() == pytest.approx([0.25, 0.25 + 2 * 0.08 * 0.5])
    assert machine.lower_limits == pytest.approx([1 - 0.25 / 0.16]) and "only from" in machine.notes[0]


def test_a_four_bar_that_cannot_close_is_refused():
    text = load_machine("excavator").urdf.replace('upper="2.37"', 'upper="3.6"')
    with pytest.raises(InputError, match="'bucket'"):
        machine_from_urdf(text)


def test_a_file_with_only_an_expression_is_expanded():
    with pytest.raises(InputError, match="expected one <ros2_control> block") as raised:
        load_machine(DATA / "expression_only.xacro")
    assert "radians" not in str(raised.value)


def test_a_missing_package_is_named_and_can_be_pointed_to(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"my_digger_description.*ROS_PACKAGE_PATH"):
        load_machine(DATA / "find_package.xacro")
    folder = tmp_path / "src/my_digger_description"
    (folder / "urdf").mkdir(parents=True)
    (folder / "package.xml").write_text("<package><name>my_digger_description</name></package>")
    (folder / "urdf/arm.xacro").write_text((DATA / "small.xacro").read_text())
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path))
    assert load_machine(DATA / "find_package.xacro").joint_names == ["j"]


def test_any_names_will_do_for_the_root_and_the_tip():
    machine = case("mimic_rod", '"base_link"', '"chassis"', '"tool"', '"hook"')
    assert (machine.base_link, machine.tool_link) == ("chassis", "arm")


def test_all_problems_are_listed_at_once():
    text = load_machine("excavator").urdf
    for old, new in (('"2310"', '"-1"'), ('velocity="0.45"', 'velocity="0"'), (">0.00013<", ">big<")):
        text = text.replace(old, new) if old in text else text.replace(">130.0e-6<", new)
    with pytest.raises(InputError) as raised:
        machine_from_urdf(text)
    assert all(word in str(raised.value) for word in ("boom_link", "'stick'", "displacement"))
