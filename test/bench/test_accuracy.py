"""A quick seeded subset of the accuracy targets of docs/benchmarks.md, with the shipped gains."""

from dataclasses import replace

import numpy as np
import pytest
from support.other_plant import OtherPlant
from support.other_site_plant import OtherSitePlant

from orc_controller.safety import Supervisor
from orc_controller.trajectory import Setpoint, Task, plan_task
from orc_hardware.plant import RopeLoad
from orc_tuning.bench.paper_experiments import RIGID, unstable
from orc_tuning.bench.results import median, values, worst
from orc_tuning.bench.robustness_experiments import SATURATION, guarded
from orc_tuning.bench.site_experiments import MARGINS, OTHER_HARDWARE, SLOW_VALVES
from orc_tuning.bench.trial import Trial, measure
from orc_tuning.metrics import metrics
from orc_tuning.simulation import simulate


def on_plants(trial, count):
    return [measure(replace(trial, seed=seed)) for seed in range(count)]


def rigid(task="random", **others):
    return Trial(0, task, kind="ideal", **{"gains": RIGID} | others)


def assert_calm(runs):
    assert unstable(runs) == 0 and guarded(runs) == 0


def test_unseen_paths_on_the_site_plant_meet_the_targets():
    runs = on_plants(Trial(0), 6)
    assert_calm(runs)
    assert median(runs, "rho") <= 0.015
    assert worst(runs, "rho") <= 0.025
    assert worst(runs, "valve_travel_max") <= 30.0


def test_the_default_is_precise_on_the_ideal_plant():
    runs = on_plants(Trial(0, moves=2, kind="ideal"), 8)
    assert_calm(runs)
    assert median(runs, "rho") <= 0.006


@pytest.mark.slow
def test_the_preset_rigid_is_more_precise_there_and_70_percent_better_than_vdc():
    runs, vdc = on_plants(rigid(), 4), on_plants(Trial(0, law="vdc", kind="ideal"), 3)
    assert_calm(runs + vdc)
    assert median(runs, "rho") <= 0.005
    assert worst(runs, "rho") <= 0.008
    assert np.degrees(median(runs, "orientation_error_max")) <= 0.25
    assert worst(runs, "valve_travel_max") <= 25.0
    assert np.all(values(runs[:3], "position_error_max") <= 0.3 * values(vdc, "position_error_max"))


@pytest.mark.slow
def test_the_published_law_reaches_the_papers_rho_on_the_ideal_plant():
    runs = on_plants(Trial(0, "five_points", law="published", kind="ideal"), 10)
    assert unstable(runs) == 0
    assert median(runs, "rho") <= 0.015


@pytest.mark.parametrize(("task", "limit"), [("payload", 3.24e-3), ("payload_0.8", 5.12e-3)])
def test_rigid_rejects_a_swinging_load(task, limit):
    runs = on_plants(rigid(task, plant={"rope": RopeLoad()}), 3)
    assert median(runs, "position_error_rms") <= limit
    assert worst(runs, "position_error_max") <= 0.02


@pytest.mark.parametrize(
    ("trial", "degrees"), [(rigid("hold"), 0.02), (Trial(1, "hold"), 0.25)], ids=["rigid", "site"]
)
def test_it_comes_to_rest(trial, degrees):
    figures = measure(trial)
    assert np.degrees(figures["error_at_rest"]) <= degrees  # on site, a wrist has 0.2 degrees of play
    assert figures["travel_at_rest"] <= 10.0 and not figures["guarded"]


@pytest.mark.parametrize("case", [name for name in MARGINS.groups if "100%" not in name])
def test_it_is_stable_from_30_to_130_percent_of_the_gains(case):
    assert_calm(on_plants(replace(MARGINS.groups[case], moves=2), 2))


@pytest.mark.parametrize("case", OTHER_HARDWARE.groups)
def test_it_is_stable_on_other_valves_and_sensors(case):
    assert_calm(on_plants(replace(OTHER_HARDWARE.groups[case], moves=2), 2))


@pytest.mark.slow
def test_slow_valves_meet_their_target():
    runs = [run for trial in SLOW_VALVES.groups.values() for run in on_plants(replace(trial, moves=2), 2)]
    assert_calm(runs)
    assert median(runs, "rho") <= 0.06


@pytest.mark.parametrize(
    "trial",
    [
        rigid(moves=2, gain_factor=0.5),
        rigid(moves=2, gain_factor=1.5),
        rigid(moves=2, hard=True),
        Trial(0, moves=2, gains={"scale": 0.1}),
        *(Trial(0, moves=2, law=law) for law in ("published", "vdc", "adsc", "pd")),
    ],
    ids=[
        "rigid, 50 %",
        "rigid, 150 %",
        "rigid, harder plant",
        "first start",
        "published",
        "vdc",
        "adsc",
        "pd",
    ],
)
def test_it_is_stable(trial):
    assert unstable(on_plants(trial, 2)) == 0


@pytest.mark.parametrize("trial", SATURATION.groups.values(), ids=SATURATION.groups)
def test_it_recovers_from_a_saturating_move(trial):
    runs = on_plants(trial, 2)
    assert values(runs, "saturated_time").min() > 0.4
    assert unstable(runs) == 0
    assert np.degrees(worst(runs, "error_at_rest")) < (0.1 if trial.kind == "ideal" else 0.25)


def test_a_site_plant_written_otherwise_is_followed_without_ringing():
    rhos = []
    for seed in range(3):
        trial = Trial(seed, moves=2)
        plant, controller = (
            OtherSitePlant(trial.machine, seed, trial.trajectory().sample(0.0).position),
            trial.controller(),
        )
        run = simulate(trial.machine, trial.trajectory(), plant, controller, estimates=False)
        assert run.fault is None and not controller.ringing
        rhos.append(metrics(trial.machine, run)["rho"])
    assert max(rhos) <= 0.04  # its seals stick and slip, and the target of 0.025 is missed


def test_an_ideal_plant_written_otherwise_is_followed_as_well():
    trial = replace(rigid(moves=1), seed=3)
    plant = OtherPlant(trial.model(), trial.trajectory().sample(0.0).position)
    run = simulate(trial.machine, trial.trajectory(), plant, trial.controller(), estimates=False)
    assert run.fault is None
    assert metrics(trial.machine, run)["rho"] <= 0.008


@pytest.mark.parametrize("gains", [{}, RIGID], ids=["default", "rigid"])
def test_voltage_that_the_supervisor_cuts_is_not_taken_for_a_weak_valve(gains):
    trial = Trial(11, gains=gains, kind="ideal")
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
    assert worst(runs, "rho") <= 0.025
