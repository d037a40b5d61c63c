from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation
from support.chains import random_angles, random_urdf

from orc_description import InputError, load_machine, machine_from_urdf, rotations
from orc_description.parts import CylinderLinkage


@pytest.fixture(scope="module", params=["crane", "long_reach", 1, 3, 4, 6, 8])
def any_machine(request):
    if isinstance(request.param, str):
        return load_machine(request.param)
    return machine_from_urdf(random_urdf(request.param, request.param))


def posed(machine, q):
    """Pinocchio's reading of the same URDF, with our passive positions."""
    model = pin.buildModelFromXML(machine.urdf)
    data, full = model.createData(), np.zeros(model.nq)
    names = machine.joint_names + machine.passive_joint_names
    columns = [model.joints[model.getJointId(name)].idx_q for name in names]
    full[columns] = [*q, *machine.passive_positions(q)]
    pin.computeJointJacobians(model, data, full)
    pin.updateFramePlacements(model, data)
    return model, data, columns[: len(q)]


def test_crane_matches_the_reference_states(machine):
    states = np.loadtxt(Path(__file__).parents[1] / "data/reference_states.csv", delimiter=",", skiprows=1)
    poses = machine.tool_pose(states[:, :6])
    assert machine.joint_names == ["base", "lift", "tilt", "wrist_1", "wrist_2", "wrist_3"]
    assert np.abs(machine.piston_positions(states[:, :6]) - states[:, 18:24]).max() < 1e-9
    assert np.abs(poses[:, :3, 3] - states[:, 30:33]).max() < 1e-9
    assert np.abs(poses[:, :3, :3] - Rotation.from_quat(states[:, 33:]).as_matrix()).max() < 1e-9


def test_pose_and_jacobian_match_pinocchio(any_machine):
    angles = random_angles(any_machine, 4)
    for q, pose, jacobian in zip(
        angles, any_machine.tool_pose(angles), any_machine.jacobian(angles), strict=True
    ):
        model, data, columns = posed(any_machine, q)
        tool = model.getFrameId("tool")
        expected = pin.getFrameJacobian(model, data, tool, pin.LOCAL_WORLD_ALIGNED).reshape(6, -1)[:, columns]
        assert np.abs(pose - data.oMf[tool].homogeneous).max() < 1e-10
        assert np.abs(jacobian - expected).max() < 1e-10
        assert np.abs(any_machine.tool_pose(list(q)) - pose).max() < 1e-12


def test_rates_match_finite_differences(any_machine):
    q, step = random_angles(any_machine, 20), 1e-6
    rates = (any_machine.piston_positions(q + step) - any_machine.piston_positions(q - step)) / (2 * step)
    assert np.abs(any_machine.piston_rates(q) - rates).max() < 1e-8
    assert rates.min() > 0
    for column, nudge in enumerate(step * np.eye(q.shape[1])):
        velocity = (any_machine.tool_pose(q + nudge) - any_machine.tool_pose(q - nudge))[:, :3, 3] / (
            2 * step
        )
        assert np.abs(any_machine.jacobian(q)[:, :3, column] - velocity).max() < 1e-7


def test_each_rod_end_meets_its_pin_over_the_whole_range(any_machine):
    linked = [(i, j) for i, j in enumerate(any_machine.joints) if isinstance(j.transmission, CylinderLinkage)]
    assert linked
    for q in np.linspace(any_machine.lower_limits, any_machine.upper_limits, 25):
        model, data, _ = posed(any_machine, q)
        for index, joint in linked:
            linkage = joint.transmission
            barrel, rod = (
                data.oMi[model.getJointId(name)] for name in (linkage.barrel_joint, linkage.rod_joint)
            )
            frame = next(
                name for name in (f"{joint.name}_rod_pin", f"{joint.name}_pin") if model.existFrame(name)
            )
            assert np.linalg.norm(rod.translation - data.oMf[model.getFrameId(frame)].translation) < 1e-9
            length = np.linalg.norm(rod.translation - barrel.translation)
            assert any_machine.piston_positions(q)[index] == pytest.approx(length - linkage.retracted_length)


def test_bodies_match_pinocchio_with_their_fixed_links(any_machine):
    model, data, _ = posed(any_machine, random_angles(any_machine, 1)[0])

    def compare(body, name, frame=None):
        index = model.getJointId(name)
        ours = pin.Inertia(body.mass, body.com, body.inertia).se3Action(frame or data.oMi[index])
        assert np.abs(ours.matrix() - model.inertias[index].se3Action(data.oMi[index]).matrix()).max() < 1e-8

    for joint in any_machine.joints:
        compare(joint.body, joint.name)
        if isinstance(linkage := joint.transmission, CylinderLinkage):
            start, end = (
                data.oMi[model.getJointId(n)].translation for n in (linkage.barrel_joint, linkage.rod_joint)
            )
            x = (end - start) / np.linalg.norm(end - start)
            y = data.oMi[model.getJointId(joint.name)].rotation @ joint.axis
            rotation = np.column_stack([x, y, np.cross(x, y)])
            compare(linkage.barrel, linkage.barrel_joint, pin.SE3(rotation, start))
            compare(linkage.rod, linkage.rod_joint, pin.SE3(rotation, end))


def test_wrong_number_of_angles_is_refused(machine):
    with pytest.raises(InputError, match="an angle for each of base, lift"):
        machine.tool_pose([0, 0, 0])


@pytest.mark.parametrize("vector", [[0, 0, 0], [0.3, -1, 2], [0, np.pi, 0], [1e-9, 0, 0]])
def test_rotations_match_scipy(vector):
    turn = Rotation.from_rotvec(vector)
    pose = rotations.pose_from_quaternion([1, 2, 3], turn.as_quat())
    assert np.allclose(pose[:3, :3], turn.as_matrix())
    assert np.allclose(rotations.pose_from_rpy([1, 2, 3], turn.as_euler("xyz")), pose)
    assert np.allclose(rotations.rotation_about(*rotations.axis_and_angle(pose)), turn.as_matrix())
    assert rotations.angle_between(pose, np.eye(4)) == pytest.approx(turn.magnitude(), abs=1e-7)
    assert abs(rotations.quaternion_of(pose) @ turn.as_quat()) == pytest.approx(1)


@pytest.mark.parametrize("quaternion", [[0, 0, 0, 0], [0, 0, 1, 1], [np.nan, 0, 0, 1], [1e200, 0, 0, 1]])
def test_quaternion_that_is_no_rotation_is_refused(quaternion):
    with pytest.raises(InputError, match="no unit quaternion"):
        rotations.pose_from_quaternion([0, 0, 0], quaternion)
