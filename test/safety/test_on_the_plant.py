"""The supervisor around real dynamics: no false stops, braking before limits, and the way back."""

from dataclasses import replace

import numpy as np
import pytest

from orc_controller import Controller
from orc_controller.safety import State, Supervisor
from orc_controller.trajectory import Planner, load_task, plan_task
from orc_description import load_machine
from orc_description.signals import HardwareStatus
from orc_hardware.plant import Plant, RopeLoad, draw_plant
from orc_tuning.simulation import simulate

POSE = np.array([0.0, 0.6, -0.9, 0.0, 0.0, 0.0])


@pytest.mark.parametrize(
    ("urdf", "task", "law", "hard"),
    [
        (None, "five_points", "orc", True),
        (None, "five_points", "vdc", False),
        (None, "payload_0.8", "orc", False),
        (None, "base_joint", "published", False),
        ("long_reach", "long_reach_points", "orc", False),
    ],
)
def test_a_healthy_run_is_neither_stopped_nor_altered(urdf, task, law, hard):
    machine = load_machine(urdf)
    model = replace(draw_plant(machine, 7, hard=hard), rope=RopeLoad() if "payload" in task else None)
    trajectory = plan_task(machine, load_task(task))
    run = simulate(machine, trajectory, model, Controller(machine, law), supervisor=Supervisor(machine))
    assert run.fault is None
    assert run.command is None or np.array_equal(run.command, run.voltage)


def drive(supervisor, plant, command, cycles, open_loop=False):
    """Hold one command, as a runaway controller would whose reference runs along."""
    for _ in range(cycles):
        reference = None if open_loop else plant.measurement.position
        plant.step(*supervisor.check(plant.measurement, HardwareStatus(), command, reference=reference))


def armed_at(machine, position, **model):
    supervisor, plant = Supervisor(machine), Plant(replace(draw_plant(machine, 3), **model), position)
    drive(supervisor, plant, np.zeros(6), 1)
    supervisor.arm()
    return supervisor, plant


def test_a_crane_at_rest_with_noiseless_sensors_is_not_frozen(machine):
    supervisor, plant = armed_at(machine, POSE, pressure_noise=0.0)
    drive(supervisor, plant, np.zeros(6), 5000)
    assert supervisor.state is State.ARMED


@pytest.mark.parametrize("index", [0, 1, 2, 4])
@pytest.mark.parametrize("outward", [1, -1])
def test_a_joint_driven_at_its_limit_comes_to_rest_short_of_the_end_stop(machine, index, outward):
    joint, start, command = Supervisor(machine).joints[index], POSE.copy(), np.zeros(6)
    limit = joint.upper if outward > 0 else joint.lower
    start[index] = limit - outward * 0.8
    supervisor, plant = armed_at(machine, start)
    top_speed = machine.joints[index].velocity_limit
    full, path, speeds = joint.open_voltage + top_speed * joint.volts_per_speed[outward > 0], [], []
    for step in range(400):
        command[index] = outward * full * min(step / 140, 1)
        drive(supervisor, plant, command, 10)
        path.append(plant.position.copy())
        speeds.append(abs(plant.velocity[index]))
    past = outward * (np.array(path)[:, index] - limit)
    assert past.max() > -0.05
    assert max(np.array(speeds)[past > 0], default=0) < 0.6 * max(speeds)
    pistons = machine.piston_positions(path)[:, index]
    assert 0 < pistons.min() < pistons.max() < machine.joints[index].cylinder.stroke


@pytest.mark.parametrize("index", [0, 1, 2, 4])
@pytest.mark.parametrize("outward", [1, -1])
def test_a_planned_move_may_end_on_a_limit(machine, index, outward):
    start, name = POSE.copy(), machine.joint_names[index]
    limit = (machine.upper_limits if outward > 0 else machine.lower_limits)[index]
    start[index] = limit - outward * 0.3
    trajectory = Planner(machine).to_joints({name: limit}, start, duration=2.5)
    run = simulate(
        machine, trajectory, draw_plant(machine, 3), Controller(machine), supervisor=Supervisor(machine)
    )
    assert run.fault is None
    assert run.position[-1, index] == pytest.approx(limit, abs=0.015)


@pytest.mark.parametrize("outward", [1, -1])
def test_a_joint_that_stands_beyond_its_limit_can_be_jogged_back_and_no_farther_out(machine, outward):
    start = POSE.copy()
    start[4] = outward * 1.58
    supervisor, plant = armed_at(machine, start)
    drive(supervisor, plant, np.eye(6)[4] * outward, 500, open_loop=True)
    assert plant.position[4] == pytest.approx(start[4], abs=1e-3)
    drive(supervisor, plant, np.eye(6)[4] * -outward, 500, open_loop=True)
    assert supervisor.state is State.ARMED
    assert abs(plant.position[4]) < 1.55
