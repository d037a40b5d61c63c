from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import BPoly

from orc_controller.trajectory import JointPoints, Trajectory
from orc_description import InputError

NAMES = ["a", "b"]


def message(*points, names=NAMES):
    def point(time, positions, velocities=(), accelerations=(), effort=()):
        stamp = SimpleNamespace(sec=int(time // 1), nanosec=round(time % 1 * 1e9))
        fields = {"positions": positions, "velocities": velocities, "accelerations": accelerations}
        return SimpleNamespace(time_from_start=stamp, effort=effort, **fields)

    return SimpleNamespace(joint_names=names, points=[point(*values) for values in points])


def read(*points, names=NAMES):
    return Trajectory.from_points(JointPoints.from_message(message(*points, names=names)), NAMES)


@pytest.mark.parametrize("fields", [1, 2, 3], ids=["linear", "cubic", "quintic"])
def test_interpolation_follows_what_the_points_carry(fields):
    times, states = [0.5, 1.25, 1.26, 4.0], np.random.default_rng(0).normal(size=(4, fields, 2))
    states[-1, 1:2] = 0
    trajectory = read(*((time, *state) for time, state in zip(times, states, strict=True)))
    expected, at = BPoly.from_derivatives(times, states), np.linspace(0.5, 3.999, 3500)
    for order, values in enumerate(trajectory.sample_many(at)):
        assert np.abs(values - expected(at, order)).max() < 1e-7 * np.abs(values).max() + 1e-9


def test_each_interval_takes_the_order_that_both_ends_allow():
    trajectory = read((0, [0, 0]), (1, [1, 1], [0, 0]), (2, [2, 2], [0, 0], [0, 0]))
    assert trajectory.sample_many([0.25, 1.25])[0][:, 0] == pytest.approx([0.25, 1.15625])
    again = Trajectory.from_points(trajectory.to_points(), NAMES)
    assert again.sample(0.25).position[0] == 0.25


def test_rests_outside_its_points():
    trajectory = read((1, [1, 2], [3, 3]), (2, [3, 4], [0, 0]))
    for time, position in ((-np.inf, [1, 2]), (0.5, [1, 2]), (2, [3, 4]), (1e300, [3, 4])):
        assert trajectory.state(time).tolist() == [position, [0, 0], [0, 0]]


def test_joints_are_matched_by_name():
    assert read((1, [2, 1]), names=["b", "a"]).sample(1).position.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("points", "names", "reason"),
    [
        ([], NAMES, "has no points"),
        ([(1, [])], [], "has no joint names"),
        ([(1, [0, 0])], ["a", "c"], "unknown joint 'c'"),
        ([(1, [0, 0])], ["a", "a"], "'a' is named twice"),
        ([(1, [0])], ["a"], "leaves out b"),
        ([(1, [0, 0]), (2, [0])], NAMES, "point 1 has 1 positions for 2"),
        ([(1, [], [0, 0])], NAMES, "point 0 has 0 positions"),
        ([(1, [0, 0], [0])], NAMES, "point 0 has 1 velocities"),
        ([(1, [0, 0], [], [], [1, 1])], NAMES, "point 0 has efforts"),
        ([(1, [0, np.nan])], NAMES, "point 0: positions of b is nan"),
        ([(1, [0, 0], [0, 0], [np.inf, 0])], NAMES, "accelerations of a is inf"),
        ([(1, [0, 0]), (1, [0, 0])], NAMES, "point 0 .* to point 1 .* does not increase"),
        ([(-1, [0, 0])], NAMES, "time_from_start is -1"),
        ([(1e9, [0, 0])], NAMES, "expected 0 to 86400"),
        ([(1, [0, 0], [0, 2e-3])], NAMES, "last point's velocity of b"),
    ],
)
def test_malformed_trajectory_is_refused(points, names, reason):
    with pytest.raises(InputError, match=reason):
        read(*points, names=names)
