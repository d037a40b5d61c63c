"""What the planner foresees of the slow zones, against the supervisor on the plant."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.plants import changed

from orc_controller import Controller
from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.trajectory import Goal, Planner, check_trajectory, load_task, plan_task, shipped_tasks
from orc_description import load_machine
from orc_description.errors import InputError
from orc_hardware.plant import draw_site_plant
from orc_tuning.simulation import simulate

POSE = np.array([0.0, 0.6, -0.9, 0.0, 0.0, 0.0])
WALL = SafetyLimits(joints={"tilt": {"upper": -0.6}})
TO_THE_WALL = {"lift": 0.35, "tilt": -0.6}


def supervised(machine, trajectory, limits, seed=3):
    supervisor = Supervisor(machine, limits)
    return simulate(
        machine, trajectory, draw_site_plant(machine, seed), Controller(machine), supervisor=supervisor
    )


def largest_error(run):
    return np.abs(run.true_position - run.reference_position).max()


def test_a_move_that_the_supervisor_would_stop_is_made_slower_or_refused(machine):
    blind = Planner(machine).plan([Goal(joints=TO_THE_WALL, hold=1.0)], POSE)
    assert supervised(machine, blind, WALL).fault.startswith("following error: tilt")
    with pytest.raises(InputError, match=r"tilt would fall behind .* limit of -0\.6 rad"):
        check_trajectory(machine, blind, limits=WALL)

    planner = Planner(machine, WALL)
    with pytest.raises(InputError, match=r"set-point 1: tilt would fall behind") as refusal:
        planner.to_joints(TO_THE_WALL, POSE, blind.moves[0].end)
    shortest = planner.to_joints(TO_THE_WALL, POSE)
    assert float(re.search(r"duration of (\S+) s", str(refusal.value))[1]) == pytest.approx(shortest.duration)
    run = supervised(machine, shortest, WALL)
    assert run.fault is None and largest_error(run) < 0.025


@pytest.mark.parametrize("seed", range(4))
def test_the_shortest_moves_onto_narrowed_limits_are_accepted_and_followed(machine, seed):
    random, width = np.random.default_rng(seed), np.array([0.5, 0.25, 0.3, 0.8, 0.6, 0.8])
    ranges = zip(machine.joint_names, (POSE - width).tolist(), (POSE + width).tolist(), strict=True)
    limits = SafetyLimits(joints={name: {"lower": lower, "upper": upper} for name, lower, upper in ranges})
    poses = POSE + width * np.clip(random.uniform(-1.5, 1.5, (3, 6)), -1, 1)
    goals = [Goal(joints=dict(zip(machine.joint_names, pose, strict=True))) for pose in poses]
    trajectory = Planner(machine, limits).plan(goals, POSE)
    check_trajectory(machine, trajectory, limits=limits)
    run = supervised(machine, trajectory, limits, seed)
    assert run.fault is None and largest_error(run) < 0.025


@pytest.mark.parametrize("tilt", [-0.6, -0.55])
def test_a_joint_on_or_beyond_its_limit_does_not_keep_the_others_from_moving(machine, tilt):
    start = np.where(np.arange(6) == 2, tilt, POSE)
    run = supervised(machine, Planner(machine, WALL).to_joints({"lift": 1.0}, start), WALL)
    assert run.fault is None and largest_error(run) < 0.025


@pytest.mark.parametrize("name", [n for n in shipped_tasks() if not re.search("grading|dig|log|_exc", n)])
def test_the_default_zones_leave_the_shipped_tasks_as_they_are(name):
    machine, task = load_machine("long_reach" if "long_reach" in name else None), load_task(name)
    assert plan_task(machine, task, limits=SafetyLimits()).duration == plan_task(machine, task).duration


def test_a_valve_with_a_bent_flow_curve_keeps_up_in_the_slow_zone(machine):
    start = np.array([0.0, 0.85, -1.1, 0.0, 0.0, 0.0])
    path = Planner(machine, SafetyLimits()).plan([Goal(joints={"lift": 0.4, "tilt": -0.18}, hold=1.0)], start)
    model = draw_site_plant(machine, 3)
    worn = replace(model, machine=changed(model.machine, valve={"flow_exponent": 1.3}))
    run = simulate(machine, path, worn, Controller(machine), supervisor=Supervisor(machine))
    assert run.fault is None and largest_error(run) < 0.04


def test_a_move_without_a_duration_does_not_shake_the_boom(machine):
    planner, goal = Planner(machine, SafetyLimits()), {"base": 0.17}
    calm, quick = planner.to_joints(goal, POSE), Planner(machine).to_joints(goal, POSE)
    assert planner.to_joints(goal, POSE, quick.duration).duration == quick.duration < calm.duration / 2
    calm_error, quick_error = (largest_error(supervised(machine, path, None)) for path in (calm, quick))
    assert calm_error < min(0.01, quick_error / 2)
