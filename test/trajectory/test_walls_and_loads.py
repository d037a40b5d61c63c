"""Plans between virtual walls, and plans for a hanging load."""

import numpy as np
import pytest

from orc_controller.safety import Box, SafetyLimits, Walls
from orc_controller.trajectory import Planner, Running, Setpoint, Task, check_trajectory, plan_task
from orc_description import InputError, load_machine

START = np.array([0.0, 0.6, -1.1, 0.0, 0.7, 0.0])


def planner(machine, **walls):
    return Planner(machine, SafetyLimits(walls=Walls(**walls)))


def test_a_plan_that_takes_the_tool_or_a_boom_through_a_wall_is_refused(machine):
    post = Box(name="the post", centre=[1.5, 1.2, 0], size=[0.05, 0.05, 9])
    with pytest.raises(InputError, match=r"(boom|jib) would pass the post by .* however slow"):
        planner(machine, boxes=[post]).to_joints({"base": 1.4}, START)
    with pytest.raises(InputError, match="tool would pass the floor"):
        planner(machine, floor=-0.2).to_joints({"lift": 0.3}, START)
    through = Planner(machine).to_joints({"base": 1.4}, START)
    with pytest.raises(InputError, match="the post"):
        check_trajectory(machine, through, limits=SafetyLimits(walls=Walls(boxes=[post])))


def test_a_move_that_ends_near_a_wall_is_slowed_so_that_the_supervisor_could_stop_it(machine):
    edge = machine.tool_pose(START + np.eye(6)[0] * 0.5)[1, 3]
    near = planner(machine, planes=[{"point": [0, edge + 0.13, 0], "normal": [0, -1, 0]}], boom_radius=0.0)
    free = planner(machine).to_joints({"base": 0.5}, START).duration
    assert near.to_joints({"base": 0.5}, START).duration > free
    with pytest.raises(InputError, match=r"too fast to stop before plane 1; a duration of"):
        near.to_joints({"base": 0.5}, START, free)


def test_from_past_a_wall_only_the_way_back_is_planned(machine):
    assert planner(machine, floor=0.5).to_joints({"lift": 0.8}, START).duration > 0
    with pytest.raises(InputError, match="the floor"):
        planner(machine, floor=0.5).to_joints({"lift": 0.55}, START)


@pytest.fixture(scope="module")
def crane():
    return load_machine("timber_crane")


def tool_path(machine, path):
    times = np.arange(0, path.duration + 0.02, 0.005)
    return machine.tool_pose(path.sample_many(times)[0])[:, :3, 3]


def swing_left(points, rate):
    """In degrees, of an undamped pendulum with that rate."""
    change = np.diff(points[:, :2], 2, axis=0) / 0.005
    return np.degrees(np.linalg.norm(np.exp(0.005j * rate * np.arange(len(change))) @ change) * rate / 9.81)


@pytest.mark.parametrize("duration", [3.7, 4.0, 4.5])
def test_a_shaped_line_stays_straight_and_excites_no_swing_of_any_likely_length(crane, duration):
    start, goal = crane.inverse_kinematics([5.5, -0.6, 2.0]), np.array([5.9, 0.6, 2.1])
    shaped, plain = (tool_path(crane, Planner(crane, quiet=q).to_pose(goal, start, duration)) for q in (1, 0))
    along = (goal - shaped[0]) / np.linalg.norm(goal - shaped[0])
    assert np.linalg.norm(np.cross(shaped - shaped[0], along), axis=1).max() < 5e-5
    assert shaped[-1] == pytest.approx(goal)
    left, unshaped = (
        max(swing_left(each, rate) for rate in np.linspace(2.6, 3.4, 9)) for each in (shaped, plain)
    )
    assert left < min(1.5, 0.35 * unshaped)


def test_a_duration_too_short_for_shaping_is_refused_unless_the_task_is_not_quiet(crane):
    setpoints = [Setpoint(position=[5.5, 0, 2]), Setpoint(position=[5.5, 0.2, 2], duration=2.0)]
    with pytest.raises(InputError, match=r"load would swing.*`quiet`; a duration of 2\.\d+ s would work"):
        plan_task(crane, Task(setpoints=setpoints))
    assert plan_task(crane, Task(setpoints=setpoints, quiet=False)).duration == 4


def test_a_shaped_move_joins_a_running_one_smoothly(crane):
    planner, start = Planner(crane), crane.inverse_kinematics([5.5, 0, 2.0])
    first = planner.to_joints({"slew": 0.8}, start)
    second = planner.to_joints({"slew": -0.2}, Running(first, 4.0))
    check_trajectory(crane, second)
    assert second.state(4.3) == pytest.approx(first.state(4.3), abs=1e-6) and second.states[
        -1, 0, 0
    ] == pytest.approx(-0.2)
