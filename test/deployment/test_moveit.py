"""What `orc moveit` writes, against Pinocchio's reading of it."""

import numpy as np
import pinocchio
import pytest
import yaml
from click.testing import CliRunner

from orc_bringup.cli import main
from orc_controller.safety import SafetyLimits
from orc_controller.trajectory import JointPoints, check_trajectory, load_task, plan_task
from orc_description import load_machine

FOLDED = {
    "crane": [0, 0.0, -2.6, 0, 0, 0],
    "excavator": [0.6, 0.2, 2.68, 1.0],
    "timber_crane": [3.14, -0.6, -1.5, 2],
}


@pytest.mark.parametrize("name", FOLDED)
def test_shipped_tasks_are_free_of_collisions_and_moves_at_the_limits_are_accepted(name, tmp_path):
    machine, arguments = load_machine(name), ["moveit", "--urdf", name, "--out", str(tmp_path)]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    assert CliRunner().invoke(main, arguments).exit_code == 2  # nothing is overwritten
    urdf = str(tmp_path / "machine.urdf")
    model = pinocchio.buildModelFromUrdf(urdf)
    shapes = pinocchio.buildGeomFromUrdf(model, urdf, pinocchio.COLLISION)
    shapes.addAllCollisionPairs()
    pinocchio.removeCollisionPairs(model, shapes, str(tmp_path / "machine.srdf"))
    data, found = model.createData(), shapes.createData()

    def collides(pose):
        q, values = pinocchio.neutral(model), [*pose, *machine.passive_positions(np.array(pose))]
        for joint, value in zip([*machine.joint_names, *machine.passive_joint_names], values, strict=True):
            joint = model.joints[model.getJointId(joint)]
            q[joint.idx_q : joint.idx_q + joint.nq] = (
                [np.cos(value), np.sin(value)] if joint.nq == 2 else value
            )
        return pinocchio.computeCollisions(model, data, shapes, found, q, True)

    task = plan_task(machine, load_task("default", machine))
    assert not any(map(collides, task.sample_many(np.linspace(0, task.duration, 30))[0]))
    assert collides(FOLDED[name])

    limits = yaml.safe_load((tmp_path / "joint_limits.yaml").read_text())["joint_limits"]
    speed, change = np.array([[each["max_velocity"], each["max_acceleration"]] for each in limits.values()]).T
    start = machine.pose_at(0.4)
    way = machine.pose_at(0.6) - start
    rate, growth = (speed / way).min(), (change / way).min()
    ramp = min(rate / growth, growth**-0.5)
    times = np.linspace(0, ramp + 1 / (growth * ramp), 40)
    rates = growth * np.minimum(np.minimum(times, times[-1] - times), ramp)
    progress = np.append(0, np.cumsum(np.diff(times) * (rates[1:] + rates[:-1]) / 2))
    points = JointPoints(machine.joint_names, times, start + np.outer(progress, way), np.outer(rates, way))
    assert check_trajectory(machine, points, limits=SafetyLimits()).trajectory.duration == pytest.approx(
        times[-1]
    )
