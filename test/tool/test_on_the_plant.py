"""Work with the tool on site plants, through the cycle and under the supervisor."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from orc_controller import Contact, Controller
from orc_controller.safety import Cause, SafetyLimits, Supervisor
from orc_controller.trajectory import Goal, Planner, check_trajectory, load_task, plan_task
from orc_description import InputError, RunError, load_machine
from orc_description.overlay import add_tool_mass
from orc_hardware.plant import Floor, draw_site_plant, plant_for
from orc_tuning.bench import tool_jobs
from orc_tuning.bench.tool_jobs import WORKING_POSES, Job
from orc_tuning.replay import replay_samples
from orc_tuning.simulation import simulate
from orc_tuning.workbench import Workbench

loaded = cache(load_machine)
slow = partial(pytest.param, marks=pytest.mark.slow)


def bench_for(name="excavator", limits=None, mass=0.0, **plant):
    model = draw_site_plant(loaded(name), 1)
    model = replace(model, machine=add_tool_mass(model.machine, mass), **plant)
    return Workbench(loaded(name), WORKING_POSES[name], model, limits)


def tool_speed(bench):
    return np.linalg.norm(bench.machine.jacobian(bench.plant.position)[:3] @ bench.plant.velocity)


@pytest.mark.parametrize("name", ["excavator", "timber_crane", slow("crane")])
def test_the_true_tool_keeps_its_direction(name):
    assert Job(tool_jobs.steer_straight, name).measure()["since_start"] < 3


@pytest.mark.parametrize(("name", "runs"), [slow("crane", 1), ("excavator", 2), ("timber_crane", 2)])
@pytest.mark.parametrize("alone", [False, True])
def test_wild_sticks_pass_no_wall_with_or_without_tip_controls_help(name, runs, alone):
    figures = Job(tool_jobs.steer_at_random, name, {"runs": runs, "supervisor_alone": alone}).measure()
    assert min(figures["nearest"]) > 0
    assert {stop.partition(":")[0] for stop in figures["stops"]} == ({"virtual wall"} if alone else set())


@pytest.mark.parametrize("name", ["excavator", "timber_crane"])
def test_when_the_twists_cease_it_brakes_and_stays_armed(name):
    bench = bench_for(name)
    bench.steer([0, 0.5, 0], 3.0)
    released = bench.tool_position
    bench.wait(1.8)
    assert np.abs(bench.pilot.interface.reference.velocity).max() < 2e-3
    assert np.linalg.norm(bench.tool_position - released) < 0.55
    bench.settle()
    assert [goal["state"] for goal in bench.goals] == ["accepted", "reached"]


@pytest.mark.parametrize("interruption", ["cancel", "arming"])
def test_a_held_stick_must_pass_through_neutral_after_a_cancel_or_an_arming(interruption):
    bench, twist = bench_for(), [0.0, 0.3, 0.0]
    bench.steer(twist, 1.0)
    if interruption == "cancel":
        bench.pilot.cancel()
    else:
        bench.cycle.disarm()
        bench.cycle.step()
        bench.cycle.arm()
        bench.wait(0.01)
    for _ in range(150):
        with pytest.raises(RunError, match="send a zero twist"):
            bench.pilot.steer(twist, "base")
        bench.wait(0.02)
    assert tool_speed(bench) < 0.05 and bench.goals[-1]["state"] == "aborted"
    bench.steer([0, 0, 0], 0.02)
    start = bench.tool_position
    bench.steer(twist, 2.5)
    assert bench.tool_position[1] - start[1] > 0.4


def test_the_stick_takes_over_from_a_goal_and_no_goal_from_the_stick():
    bench = bench_for()
    path = check_trajectory(
        bench.machine, Planner(bench.machine).to_joints({"swing": 1.0}, WORKING_POSES["excavator"], 12)
    )
    bench.pilot.follow(path, "swing")
    bench.wait(3.0)
    bench.steer([0, 0, 0.2], 3.0)
    assert [(goal["goal"], goal["reason"]) for goal in bench.goals[1:]] == [
        ("swing", "the tool is being steered"),
        ("tool_twist", ""),
    ]
    with pytest.raises(InputError, match="being steered"):
        bench.pilot.follow(path, "again")
    bench.pilot.set_speed_scale(0.5)
    bench.steer([0, 0, 0.2], 2.0)
    assert tool_speed(bench) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("twist", [[np.nan, 0, 0], [0, 300, 0], [1, 2], [0, 0, 0, np.inf, 0, 0]])
def test_a_bad_twist_moves_nothing(twist):
    bench = bench_for()
    with pytest.raises(InputError, match="3 or 6 finite speeds"):
        bench.steer(twist, 0.1)
    bench.wait(0.1)
    assert bench.goals == []


def test_a_shaped_move_leaves_a_fifth_of_the_swing_of_the_quickest():
    shaped, plain = (
        Job(tool_jobs.carry_sideways, "timber_crane", options).measure()
        for options in ({"quiet": True}, {"quiet": False, "duration": 5.5})
    )
    assert shaped["seconds"] <= 14 and shaped["swing"] < min(1.5, 0.2 * plain["swing"])


def test_sway_sensors_damp_a_load_that_was_set_swinging():
    def swing_left(sensed):
        machine = loaded("timber_crane")
        machine = replace(machine, hanging=tuple(replace(joint, sensed=sensed) for joint in machine.hanging))
        bench, swings = Workbench(machine, WORKING_POSES["timber_crane"]), []
        bench.plant._bodies.links["deflection_rate"][-2:] = 0.3
        bench.wait(10.0)
        bench.observer = lambda: swings.append(bench.plant.sway)
        bench.wait(2.0)
        assert replay_samples(machine, bench.run()).exact
        return max(swings)

    assert swing_left(True) < min(np.radians(1.2), 0.4 * swing_left(False))


@pytest.mark.parametrize("stiffness", [slow(2e4), 2e5, slow(2e6)])
def test_the_crane_presses_and_slides_on_soft_and_hard_floors(stiffness):
    figures = Job(tool_jobs.press_and_slide, "crane", {"stiffness": stiffness, "force": 2500.0}, 3).measure()
    assert (
        figures["error"] < 250
        and figures["felt"] < 250
        and figures["peak"] < 3500
        and figures["least"] > 1500
    )


def test_a_boom_on_a_counterbalance_valve_does_not_bounce_on_the_floor():
    figures = Job(tool_jobs.press_and_slide, "timber_crane", {"stiffness": 2e5, "force": 4e3}, 106).measure()
    assert figures["least"] > 3000 and figures["peak"] < 5500


def test_the_task_press_learns_nothing_of_the_floor_tracks_across_it_and_replays(machine):
    path, controller, log = (
        plan_task(machine, load_task("press"), limits=SafetyLimits()),
        Controller(machine),
        [],
    )

    def watch(row, controller, plant):
        if row in (1000, 19_000):
            learnt = controller.snapshot()
            log.append((plant.floor_force[2], np.r_[learnt["seals"].ravel(), learnt["friction"].ravel()]))

    model = plant_for(machine, 1, "press", plant="site")
    run = simulate(
        machine, path, model, controller, supervisor=Supervisor(machine), observer=watch, estimates=False
    )
    assert run.fault is None and [force for force, _ in log] == pytest.approx([0, 2500], abs=300)
    assert log[1][1] == pytest.approx(log[0][1], rel=0.02)
    true, planned = (
        machine.tool_pose(q[::100])[:, :3, 3] for q in (run.true_position, path.sample_many(run.time)[0])
    )
    assert np.abs(true - planned)[80:200, :2].max() < 0.07 and true[-1] == pytest.approx(
        planned[-1], abs=0.04
    )
    assert controller.contact is None and replay_samples(machine, run).exact


def test_a_contact_that_meets_nothing_waits_and_a_cancel_brings_the_tool_back():
    bench = bench_for()
    start = bench.tool_position
    bench.set_contact(Contact(direction=np.array([-2.0, 0, 0]), force=9e3, max_travel=0.3))
    bench.wait(12.0)
    assert bench.tool_position - start == pytest.approx([-0.3, 0, 0], abs=0.03)
    bench.pilot.cancel()
    bench.wait(8.0)
    assert bench.tool_position == pytest.approx(start, abs=0.03) and bench.controller.tracked is None


def test_the_force_on_the_tool_is_felt_in_any_direction_and_can_be_zeroed():
    bench, force = bench_for("crane"), np.array([900.0, -350.0, 1200.0])
    bench.steer([-0.1, 0.1, 0.1], 2.0)
    assert np.abs(bench.controller.tool_force).max() < 200
    for share in np.linspace(0, 1, 20):
        bench.plant.tool_force[:] = share * force
        bench.steer([-0.1, 0.1, 0.1], 0.1)
    bench.steer([-0.1, 0.1, 0.1], 2.0)
    assert bench.controller.tool_force == pytest.approx(force, abs=300)
    bench.pilot.zero_force()
    bench.wait(0.001)
    assert np.abs(bench.controller.tool_force).max() < 1


def test_other_laws_say_that_they_feel_nothing(machine):
    with pytest.raises(InputError, match="needs the law `orc`"):
        Controller(machine, "pd").set_contact(Contact(direction=(0, 0, -1), force=100.0))


def test_a_move_that_hits_something_is_ended_and_may_back_off():
    bench, forces = bench_for("crane", SafetyLimits(max_tool_force=1000.0), floor=Floor(depth=0.25)), []
    bench.observer = lambda: forces.append(bench.plant.floor_force[2])
    start = bench.tool_position
    assert "force above the limit of 1000 N" in bench.move_to(start - np.array([0, 0, 0.6]), 4.5)
    assert 1000 < max(forces) < 4000
    assert bench.move_to(start, 3.0) == "reached" and forces[-1] == 0
    with pytest.raises(InputError, match="not below max_tool_force"):
        bench.set_contact(Contact(direction=(0, 0, -1), force=1000.0))


@pytest.mark.parametrize("name", [slow("crane"), "excavator", "timber_crane"])
def test_one_lift_weighs_within_two_percent_of_the_capacity(name):
    figures = Job(tool_jobs.weigh_a_load, name, seed=2).measure()
    assert figures["error"] < 0.02 and figures["deviation"] < 0.015 and figures["deviations_off"] < 3


def test_the_scale_says_what_it_lacks():
    bench = bench_for()
    with pytest.raises(RunError, match="no tare"):
        bench.scale.weigh()
    bench.steer([0, 0.3, -0.2], 2.0)
    with pytest.raises(RunError, match="there was no lift"):
        bench.scale.tare()


def test_an_overload_ends_an_outward_move_and_lets_the_tool_come_in():
    bench = bench_for(limits=SafetyLimits(max_load_moment=3.2e5), mass=2500.0)
    start = bench.tool_position
    reason = bench.move_to(start + np.array([1.2, 0, 0]), 12.0)
    assert (
        reason.startswith("overload: the load moment is 3") and 0.1 < bench.tool_position[0] - start[0] < 1.1
    )
    assert bench.move(Goal(joints={"boom": -0.7}, duration=6.0)).startswith("overload")
    stuck = bench.tool_position
    bench.steer([0.3, 0, 0], 2.0)
    bench.settle()
    assert bench.tool_position[0] < stuck[0] + 0.03
    assert bench.move_to(start - np.array([0.5, 0, 0]), 8.0) == "reached"


def test_the_supervisor_stops_an_overload_that_the_controller_lets_grow():
    bench = bench_for(mass=2500.0)
    bench.cycle.supervisor = supervisor = Supervisor(bench.machine, SafetyLimits(max_load_moment=3.2e5))
    supervisor.check(bench.plant.measurement, bench.cycle.system.status, np.zeros(4))
    supervisor.arm()
    with pytest.raises(RunError, match="overload"):
        bench.steer([0.2, 0, 0], 9.0)
    assert supervisor.cause is Cause.OVERLOAD
