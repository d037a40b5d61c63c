"""Machines unlike the reference crane, from a cold start on the site plant, under the supervisor."""

from dataclasses import replace

import numpy as np
import pytest
from support.other_mobile_plant import OtherMobilePlant
from support.plants import DATA, held
from support.urdf_oracle import MOBILE

from orc_controller import Controller
from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.trajectory import Goal, Planner, Setpoint, Task, Trajectory, load_task, plan_task
from orc_controller.trajectory.spline import at_rest
from orc_description import InputError, load_machine
from orc_hardware.plant import Plant, draw_site_plant
from orc_tuning.bench.results import failures, median, worst
from orc_tuning.bench.tool_jobs import WORKING_POSES
from orc_tuning.bench.trial import Trial, measure
from orc_tuning.metrics import metrics
from orc_tuning.simulation import simulate
from orc_tuning.workbench import Workbench


def supervised(machine, task, seed=0, law="orc"):
    path = plan_task(machine, task, limits=SafetyLimits())
    plant, controller = draw_site_plant(machine, seed), Controller(machine, law)
    return simulate(machine, path, plant, controller, supervisor=Supervisor(machine), estimates=False)


def there_and_back(*places):
    return Task(setpoints=[Setpoint(joints={"j": place}) for place in places], hold=0.5)


@pytest.mark.parametrize(("name", "rho"), [("excavator", 0.05), ("timber_crane", 0.07)])
def test_mobile_machines_track_unseen_paths_better_than_the_conventional_controller(name, rho):
    trial = Trial(0, "straight", moves=3, urdf=name, supervised=True)
    ours = [measure(replace(trial, seed=seed)) for seed in range(3)]
    theirs = [measure(replace(trial, seed=seed, law="conventional", supervised=False)) for seed in range(3)]
    assert failures(ours, theirs) == 0 and worst(ours, "valve_travel_max") <= 15
    assert median(ours, "rho") <= min(rho, 0.7 * median(theirs, "rho"))


@pytest.mark.parametrize("name", MOBILE)
def test_their_own_tasks_run_on_the_separately_written_plant(name):
    machine = load_machine(name)
    path = plan_task(machine, load_task("default", machine), limits=SafetyLimits())
    plant = OtherMobilePlant(machine, 1, path.sample(0.0).position)
    run = simulate(machine, path, plant, Controller(machine), supervisor=Supervisor(machine), estimates=False)
    assert run.fault is None and metrics(machine, run)["position_error_max"] < 0.1


def test_grading_is_within_5_mm():
    figures = measure(Trial(1, "grading", urdf="excavator", supervised=True))
    assert not figures["fault"] and figures["vertical_error_rms"] < 0.005


def test_a_long_rest_teaches_nothing_wrong():
    trial = Trial(8, "straight", 1, urdf="excavator", supervised=True, hold=40.0)
    run = trial.run(estimates=True)
    assert run.fault is None
    for joint in trial.model().machine.joints:
        for side in ("deadzone_positive", "deadzone_negative"):
            told, true = 2.0, getattr(joint.valve, side)
            assert (
                abs(run.estimates[f"{joint.name}/{side}"][1][-1] - true) < max(abs(told - true), 0.1) + 0.05
            )


def test_lowering_on_a_counterbalance_valve_does_not_oscillate():
    machine = load_machine("timber_crane")
    start = {"slew": 0, "boom": 1.2, "arm": -0.8, "telescope": 3.0}
    run = supervised(machine, Task(setpoints=[Setpoint(joints=start), Setpoint(joints={"boom": 0.2})]))
    error = (run.true_position - run.reference_position)[:, 1]
    assert run.fault is None and np.ptp(error[len(error) // 3 : 2 * len(error) // 3]) < 0.005


@pytest.mark.parametrize("name", MOBILE)
@pytest.mark.parametrize("joint", [0, 1, *(pytest.param(j, marks=pytest.mark.slow) for j in (2, 3))])
@pytest.mark.parametrize(
    ("fault", "size", "seconds", "run_on"),
    [("swapped_hoses", 1, 0.4, 0.4), ("frozen_encoder", 1, 0.3, 0.7), ("encoder_slip", 0.5, 1.0, 3.2)],
)
def test_a_fault_at_half_speed_is_stopped(name, joint, fault, size, seconds, run_on):
    machine = load_machine(name)
    way = np.eye(4)[joint] * min(0.3 * np.ptp(machine.joints[joint].span), 0.8)
    start, duration = machine.pose_at(0.5) + way, 7.5 * way.max() / machine.velocity_limits[joint]
    path = Trajectory(machine.joint_names, [0, duration], [at_rest(start), at_rest(start - 2 * way)])
    plant, onset = Plant(draw_site_plant(machine, 100), start), int(45 * duration)

    def fail(row, *_):
        getattr(plant.faults, fault)[joint] = size * (row >= onset)

    watched = {"supervisor": Supervisor(machine), "observer": fail, "lost_error": np.inf}
    run = simulate(machine, path, plant, Controller(machine), estimates=False, **watched)
    assert run.fault and 0 < run.time[-1] - run.time[onset] < seconds
    ends = machine.tool_pose([run.true_position[onset], held(plant, 0.0, 200, enable=False)[-1]])[:, :3, 3]
    assert np.linalg.norm(ends[1] - ends[0]) < run_on


@pytest.mark.parametrize(
    ("name", "places"),
    [("telescope", (0.1, 0.3)), ("continuous", (2.8, -2.8)), ("transmission_offset", (0, 1))],
)
def test_one_joint_of_each_kind_follows(name, places):
    run = supervised(load_machine(DATA / f"{name}.xacro"), there_and_back(*places))
    assert run.fault is None and np.abs(run.true_position - run.reference_position).max() < 0.01


def test_a_slow_joint_is_not_stopped_for_overspeed():
    machine = load_machine(DATA / "mimic_rod.xacro")
    machine = replace(machine, joints=(replace(machine.joints[0], velocity_limit=0.1),))
    assert supervised(machine, there_and_back(0, 0.15, 0)).fault is None


@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (3, 11))])
def test_a_mini_excavator_digs(seed):
    machine = load_machine(DATA / "mini_excavator.xacro")
    assert supervised(machine, load_task(DATA / "dig.yaml"), seed).fault is None


@pytest.mark.parametrize(
    ("name", "joint", "way"),
    [("excavator", 0, -0.5), ("excavator", 1, -0.3), ("timber_crane", 1, -0.3), ("timber_crane", 1, 0.2)],
)
def test_a_move_without_a_duration_leaves_the_pump_time_to_rise_from_idle(name, joint, way):
    machine, start = load_machine(name), np.array(WORKING_POSES[name])
    bench = Workbench(machine, start, draw_site_plant(machine, 2), quiet=False)
    bench.wait(0.5)
    assert bench.move(Goal(joints={machine.joint_names[joint]: start[joint] + way})) == "reached"
    run = bench.run()
    assert np.abs(run.position - run.reference_position)[:, joint].max() < 0.04


def test_a_swing_that_the_pump_cannot_follow_is_refused():
    with pytest.raises(InputError, match=r"pump could not build up .* a duration of 2\.\d+ s would work"):
        Planner(load_machine("excavator")).to_joints({"swing": 0.5}, WORKING_POSES["excavator"], 2.0)
