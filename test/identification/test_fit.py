"""What `identify` finds, and what it admits to not finding."""

from dataclasses import fields, replace

import numpy as np
import pytest
from support.other_plant import OtherPlant
from support.plants import POSE, changed

from orc_controller import Controller
from orc_controller.trajectory import Task, load_task, plan_task
from orc_description import apply_overlay
from orc_description.errors import InputError
from orc_hardware.plant import Plant, draw_plant
from orc_tuning.identification import identify
from orc_tuning.identification.excerpt import take_excerpt
from orc_tuning.identification.scoring import score, true_values
from orc_tuning.simulation import simulate


@pytest.fixture(scope="module")
def fit(machine, recorded):
    return identify(machine, recorded)


def rows_of(run, rows, **changes):
    arrays = {
        f.name: getattr(run, f.name) for f in fields(run) if isinstance(getattr(run, f.name), np.ndarray)
    }
    return replace(run, **{name: values[rows] for name, values in arrays.items()} | changes)


def assert_valves_found(fit, truth, volts=0.01, share=0.02):
    scores = score([(fit, truth)])
    for group, tolerance in (("deadzone", volts), ("backlash", volts), ("flow", share)):
        assert scores[group]["determined"] == scores[group]["values"]
        assert scores[group]["largest_error"] < tolerance


def test_a_five_points_run_gives_valves_friction_oil_delay_and_load(machine, fit, true_plant):
    truth = true_values(machine, true_plant)
    assert_valves_found(fit, truth, volts=0.003, share=0.02)
    scores = score([(fit, truth)])
    for group, tolerance in {
        "coulomb": 0.15,
        "bulk_modulus": 0.03,
        "command_delay": 2e-4,
        "tool_mass": 4,
    }.items():
        assert scores[group]["largest_error"] < tolerance
    misses = np.array(
        [abs(fit.values[name] - truth[name]) / sigma for name, sigma in fit.uncertainties.items()]
    )
    assert np.mean(misses < 2) > 0.9 and misses.max() < 5


def test_the_held_back_part_is_predicted_better_than_by_the_urdf(fit):
    for kind, gain in (("flow", 5), ("force", 1)):
        for series in fit.held_back[kind].values():
            assert len(series.time) > 20
            assert series.rms()["error_after"] < series.rms()["error_before"] / gain


@pytest.mark.slow
def test_spoiling_the_held_back_part_shows_as_its_error(machine, recorded, fit):
    run = rows_of(recorded, slice(0, 12000))
    spoilt = (run.time // 1 % 4 == 3)[:, None]
    series = identify(machine, replace(run, voltage=run.voltage * (1 + 0.2 * spoilt))).held_back["flow"][
        "tilt"
    ]
    assert series.rms()["error_after"] == pytest.approx(0.2 * series.rms()["measured"], rel=0.3)


def test_the_overlay_holds_what_was_determined_and_nothing_else(machine, fit):
    overlaid = apply_overlay(machine, fit.overlay)
    assert overlaid.urdf.count("orc_overlay") == 2 and fit.overlay.fingerprint == machine.fingerprint
    assert overlaid.joints[1].valve == fit.machine.joints[1].valve
    assert overlaid.joints[1].valve.flow_a_return == fit.values["lift/flow_a_return"]
    assert "base/viscous" in fit.undetermined
    assert fit.overlay.joints["base"].viscous is None


def test_drawn_plants_spread_as_the_uncertainty_says(machine, fit):
    drawn = [true_values(machine, fit.draw_plant(seed)) for seed in range(40)]
    for name in ("base/backlash", "tilt/flow_supply_a", "lift/coulomb", "bulk_modulus", "command_delay"):
        values = np.array([each[name] for each in drawn])
        assert values.mean() == pytest.approx(fit.values[name], abs=0.6 * fit.uncertainties[name])
        assert values.std() == pytest.approx(fit.uncertainties[name], rel=0.4)
    assert np.std([each["base/viscous"] for each in drawn]) > 4000
    assert drawn[3] == true_values(machine, fit.draw_plant(3))


def test_the_fitted_plant_moves_as_the_true_one(machine, fit, recorded, true_plant):
    def miss(model):
        plant = Plant(model, recorded.position[0])
        for voltage in recorded.voltage[:4000]:
            plant.step(voltage)
        return np.abs(plant.position - recorded.position[4000]).max()

    assert miss(fit.plant()) < 0.004 < 0.02 < miss(replace(true_plant, machine=machine))


@pytest.mark.slow
def test_a_plant_written_otherwise_under_a_poor_controller(machine):
    model = draw_plant(machine, 22)
    path = plan_task(machine, Task(setpoints=load_task("five_points").setpoints[:4], hold=0.1))
    plant = OtherPlant(model, path.sample(0).position)
    run = simulate(machine, path, plant, Controller(machine, "pd"), estimates=False)
    assert_valves_found(identify(machine, run), true_values(machine, model))


@pytest.mark.slow
def test_valves_far_from_the_urdf_and_a_long_delay(machine):
    far = {"deadzone_positive": 0.9, "deadzone_negative": 0.02, "backlash": 0.1, "flow_supply_a": 5e-8}
    model = draw_plant(changed(machine, valve=far), 23)
    model = replace(model, machine=replace(model.machine, command_delay=0.008), pressure_noise=4e4)
    trajectory = plan_task(machine, load_task("excitation"))
    run = simulate(machine, trajectory, model, Controller(model.machine, "pd"), estimates=False, lost_error=2)
    fit = identify(machine, run)
    assert_valves_found(fit, true_values(machine, model))
    assert fit.values["command_delay"] == pytest.approx(0.008, abs=1e-3)


@pytest.mark.slow
def test_gaps_lost_samples_jitter_and_spikes_do_little_harm(machine, recorded, true_plant):
    random = np.random.default_rng(0)
    kept = (random.random(len(recorded.time)) > 0.02) & (recorded.time % 3.3 > 0.25)
    run = rows_of(recorded, kept)
    run.time = run.time + 1234.5 + random.uniform(-1e-4, 1e-4, len(run.time))
    run.pressure_a[::1500] += 3e6
    run.position[7000], run.voltage[9000] = np.nan, np.inf
    # The coefficients hold at full opening, which the fitted curve reaches from the wrists' 0.2 V.
    assert_valves_found(identify(machine, run), true_values(machine, true_plant), share=0.03)


def test_a_slow_log_leaves_the_delay_undetermined(machine, recorded, true_plant):
    fit = identify(machine, rows_of(recorded, slice(None, None, 10)))
    assert "command_delay" in fit.undetermined and "100 samples a second" in fit.notes[0]
    name = "tilt/flow_supply_a"
    assert fit.values[name] == pytest.approx(true_values(machine, true_plant)[name], rel=0.03)


def test_a_slow_log_shows_a_long_delay_and_the_drawn_plants_keep_it(machine, recorded, true_plant):
    rows = np.arange(0, 16000, 10)
    fit = identify(machine, rows_of(recorded, rows, voltage=recorded.voltage[rows + 41]))
    delay = true_plant.machine.command_delay + 0.041
    assert fit.overlay.command_delay == pytest.approx(delay, abs=0.003)
    assert all(abs(fit.draw_plant(seed).machine.command_delay - delay) < 0.01 for seed in range(3))


def test_spans_that_the_model_does_not_explain_are_named(machine, recorded, fit):
    assert fit.misfits == []
    run = rows_of(recorded, np.arange(21000))
    run.voltage[7000:9000, 2] *= 1.3  # a valve that sticks
    run.pressure_a[17000:19000, 0] += 3e6  # something in the way
    spoilt = identify(machine, run)
    found = {(each.joint, each.balance): (each.start, each.end) for each in spoilt.misfits}
    assert found["tilt", "flow"] == (7, 9) and found["base", "force"] == pytest.approx((17, 19), abs=1)
    assert {joint for joint, _ in found} == {"base", "tilt"} and not spoilt.left_out
    assert any("does not explain the flow of tilt from 7 to 9 s" in note for note in spoilt.notes)


def test_a_rigid_machine_shows_no_resonance_and_no_play(fit):
    assert not any(each.state == "found" for each in fit.resonances.values())
    assert fit.resonances["carrier/pitch"].state == "absent" and fit.draw_plant(0).carrier is None
    assert not fit.sensors_at_valve and set(fit.gear_play.values()) == {0.0}


def test_a_joint_or_direction_that_never_moved_is_undetermined(machine, true_plant):
    start = dict(zip(machine.joint_names, POSE, strict=True))
    task = Task(setpoints=[{"joints": start}, {"joints": {"tilt": -0.7}, "duration": 4}])
    run = simulate(machine, plan_task(machine, task), true_plant, Controller(machine, "pd"))
    run.voltage[:, 2] = run.voltage[:, 2].clip(min=0)
    fit, truth = identify(machine, run), true_values(machine, true_plant)
    assert "wrist_3 did not move" in fit.notes and "wrist_3" not in fit.overlay.joints
    assert {"tilt/flow_supply_b", "tilt/deadzone_negative", "wrist_3/backlash"} <= set(fit.undetermined)
    assert fit.values["tilt/flow_supply_b"] == machine.joints[2].valve.flow_supply_b
    assert fit.values["tilt/flow_supply_a"] == pytest.approx(truth["tilt/flow_supply_a"], rel=0.02)
    assert fit.as_dict()["uncertainty"]["joints"]["wrist_3"]["backlash"] is None
    assert fit.draw_plant(1).machine.joints[5].valve != fit.draw_plant(2).machine.joints[5].valve


def test_a_miswired_joint_is_named_and_left_out(machine, recorded, true_plant):
    run = rows_of(recorded, slice(0, 11000))
    fit = identify(machine, replace(run, voltage=run.voltage * [1, -1, 1, 1, 1, 1]))
    assert [note.split(",")[0] for note in fit.notes] == [
        "lift moves against its command",
        "lift does not follow the model",
    ]
    assert "--scale lift/voltage=-1" in fit.notes[0]
    assert "lift" not in fit.overlay.joints
    name = "tilt/flow_supply_a"
    assert fit.values[name] == pytest.approx(true_values(machine, true_plant)[name], rel=0.01)


@pytest.mark.slow
def test_fitting_again_over_an_overlay_does_not_add_the_tool_mass_twice(machine, recorded, fit):
    again = identify(
        apply_overlay(machine, {"tool_mass": 40, "joints": {"base": {"viscous": 2e4}}}), recorded
    )
    assert again.overlay.tool_mass == pytest.approx(fit.overlay.tool_mass, abs=1)
    assert again.overlay.joints["base"].viscous == 2e4


def test_of_a_long_recording_the_motion_is_taken(machine, recorded):
    rows = np.r_[np.arange(400_000) % 500, np.arange(26_000), np.arange(200_000) % 500]
    excerpt = take_excerpt(machine, rows_of(recorded, rows, time=np.arange(len(rows)) * 1e-3))
    assert len(excerpt.time) <= 120_012
    assert np.sum((excerpt.window_time > 401) & (excerpt.window_time < 425)) >= 595


def test_recordings_that_cannot_be_fitted_are_refused(machine, recorded):
    refusals = {
        "too short": rows_of(recorded, slice(0, 300)),
        "10 samples a second": rows_of(recorded, slice(None, None, 100)),
        "in which a valve is driven": replace(recorded, voltage=0 * recorded.voltage),
        "has the joints": replace(recorded, joint_names=recorded.joint_names[::-1]),
    }
    for message, run in refusals.items():
        with pytest.raises(InputError, match=message):
            identify(machine, run)
