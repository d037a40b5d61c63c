"""A quick seeded subset of the accuracy targets of docs/benchmarks.md, with the shipped gains."""

from dataclasses import replace

import numpy as np
import pytest
from support.other_plant import OtherPlant

from orc_controller.safety import Supervisor
from orc_controller.trajectory import Setpoint, Task, plan_task
from orc_hardware.plant import RopeLoad
from orc_tuning.bench.paper_experiments import unstable
from orc_tuning.bench.results import median, values, worst
from orc_tuning.bench.trial import Trial, measure
from orc_tuning.metrics import metrics
from orc_tuning.simulation import simulate


def on_plants(trial, count):
    return [measure(replace(trial, seed=seed)) for seed in range(count)]


@pytest.fixture(scope="module")
def unseen():
    return on_plants(Trial(0), 6)


def test_unseen_paths_meet_the_targets(unseen):
    assert unstable(unseen) == 0
    assert median(unseen, "rho") <= 0.005
    assert worst(unseen, "rho") <= 0.008
    assert np.degrees(median(unseen, "orientation_error_max")) <= 0.25
    assert worst(unseen, "valve_travel_max") <= 25.0


def test_the_error_is_70_percent_below_vdcs(unseen):
    vdc = on_plants(Trial(0, law="vdc"), 3)
    assert unstable(vdc) == 0
    assert np.all(values(unseen[:3], "position_error_max") <= 0.3 * values(vdc, "position_error_max"))


def test_the_published_law_reaches_the_papers_rho():
    runs = on_plants(Trial(0, "five_points", law="published"), 10)
    assert unstable(runs) == 0
    assert median(runs, "rho") <= 0.015


@pytest.mark.parametrize(
    ("task", "limit"), [("payload", 3.24e-3), ("payload_0.7", 3.6e-3), ("payload_0.8", 5.12e-3)]
)
def test_a_swinging_load_is_rejected(task, limit):
    runs = on_plants(Trial(0, task, plant={"rope": RopeLoad()}), 3)
    assert median(runs, "position_error_rms") <= limit
    assert worst(runs, "position_error_max") <= 0.02


def test_it_comes_to_rest_without_a_limit_cycle():
    figures = measure(Trial(0, "hold"))
    assert np.degrees(figures["error_at_rest"]) <= 0.02
    assert figures["travel_at_rest"] <= 10.0


@pytest.mark.parametrize(
    "trial",
    [
        Trial(0, moves=2, gain_factor=0.5),
        Trial(0, moves=2, gain_factor=1.5),
        Trial(0, "roaming", moves=2, gain_factor=1.5),
        Trial(0, "stretched", moves=2, gain_factor=1.2),
        Trial(0, moves=2, hard=True),
        Trial(0, moves=2, gains={"scale": 0.1}),
        Trial(0, moves=2, law="adsc"),
        Trial(0, moves=2, law="pd"),
    ],
    ids=["50 %", "150 %", "150 % anywhere", "stretched", "harder plant", "first start", "adsc", "pd"],
)
def test_it_is_stable(trial):
    assert unstable(on_plants(trial, 2)) == 0


def test_it_recovers_from_a_saturating_move():
    runs = on_plants(Trial(0, "saturating"), 2)
    assert values(runs, "saturated_time").min() > 0.5
    assert unstable(runs) == 0
    assert np.degrees(worst(runs, "error_at_rest")) < 0.1


def test_a_plant_written_otherwise_is_followed_as_well():
    trial = Trial(3, moves=1)
    plant = OtherPlant(trial.model(), trial.trajectory().sample(0.0).position)
    run = simulate(trial.machine, trial.trajectory(), plant, trial.controller(), estimates=False)
    assert run.fault is None
    assert metrics(trial.machine, run)["rho"] <= 0.008


def test_voltage_that_the_supervisor_cuts_is_not_taken_for_a_weak_valve():
    trial = Trial(11)
    poses = ({"lift": 1.25, "tilt": -0.3}, {"tilt": -0.06}, {"lift": 1.0}, {"tilt": -0.5})
    path = plan_task(trial.machine, Task(setpoints=[Setpoint(joints=pose, duration=4.0) for pose in poses]))
    run = simulate(
        trial.machine, path, trial.model(), trial.controller(), supervisor=Supervisor(trial.machine)
    )
    assert run.fault is None
    assert np.count_nonzero(run.command != run.voltage) > 100
    assert run.estimates["tilt/flow_positive"][1].min() > 0.7


def test_the_second_machine_needs_only_its_urdf():
    runs = on_plants(Trial(0, "long_reach_points", urdf="long_reach"), 2)
    assert unstable(runs) == 0
    assert worst(runs, "rho") <= 0.015
