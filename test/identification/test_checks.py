"""What is implausible is named before the fit, and the named option mends it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from orc_description.errors import InputError
from orc_tuning.identification import identify
from orc_tuning.identification.alignment import Alignment, aligned
from orc_tuning.identification.checks import check_run
from orc_tuning.identification.excerpt import take_excerpt
from orc_tuning.identification.forces import BodyForces
from orc_tuning.identification.scoring import true_values
from orc_tuning.motion import between

ALL = range(6)
PRESSURES = ("pressure_a", "pressure_b", "supply_pressure", "return_pressure")
LIFT = np.eye(6)[1]


def scaled(run, factor, *names):
    return replace(run, **{name: getattr(run, name) * factor for name in names})


@pytest.mark.parametrize(
    ("factor", "names", "option"),
    [
        (0.1, ["voltage"], "voltage"),
        (1000, ["voltage"], "voltage"),
        (1e-5, PRESSURES, "pressure"),
        (14.504, PRESSURES, "pressure"),
        (57.29578, ["position"], "lift/position"),
        (1 - 2 * LIFT, ["position"], "lift/position"),
    ],
)
def test_a_wrong_unit_is_refused_with_the_scale_that_undoes_it(machine, recorded, factor, names, option):
    assert check_run(machine, recorded, ALL) == []
    with pytest.raises(InputError, match="is not plausible for crane") as refusal:
        check_run(machine, scaled(recorded, factor, *names), ALL)
    advised = float(re.search(rf"--scale {option}=(\S+)", str(refusal.value))[1])
    assert advised * np.min(factor) == pytest.approx(1, rel=1e-3)


def test_a_command_with_a_centre_is_refused(machine, recorded):
    with pytest.raises(
        InputError, match=r"lift/voltage keeps one sign.* it rests at (4\.9|5).*--offset lift/voltage"
    ):
        check_run(machine, replace(recorded, voltage=recorded.voltage + 5 * LIFT), ALL)


def test_dead_doubled_and_swapped_pressures_are_named(machine, recorded):
    a, b = recorded.pressure_a.copy(), recorded.pressure_b.copy()
    a[:, 0], b[:, 3], (a[:, 1], b[:, 1]) = 5e6, b[:, 4], (b[:, 1].copy(), a[:, 1].copy())
    run = replace(recorded, pressure_a=a, pressure_b=b)
    assert [note.partition(";")[0] for note in check_run(machine, run, ALL)] == [
        "base/pressure_a never changes",
        "wrist_1/pressure_b and wrist_2/pressure_b are the same signal",
    ]
    excerpt = take_excerpt(machine, run)
    assert Alignment(machine, excerpt, BodyForces(machine, excerpt), [1, 2]).swapped() == ["lift"]


def misses(fit, truth):
    return np.array([abs(fit.values[name] - truth[name]) / each for name, each in fit.uncertainties.items()])


def test_one_joint_is_fitted_alone_despite_its_transmitters_zeros(machine, recorded, true_plant):
    run = replace(
        recorded, pressure_a=recorded.pressure_a + 4e5, return_pressure=recorded.return_pressure - 3e5
    )
    fit = identify(machine, run, joints=["Lift"])
    assert list(fit.overlay.joints) == ["lift"] and "lift/coulomb" in fit.uncertainties
    assert misses(fit, true_values(machine, true_plant)).max() < 3

    alone = identify(machine, replace(run, unlogged=["tilt/position"]), joints=["lift"])
    assert "lift/coulomb" in alone.undetermined and "--constant tilt/position=0rad" in alone.notes[0]
    assert alone.values["lift/flow_supply_a"] == pytest.approx(fit.values["lift/flow_supply_a"], rel=1e-3)


def test_pressures_on_another_clock_are_aligned_by_what_they_show(machine, recorded, true_plant):
    run = replace(aligned(between(recorded, 0, 20), -0.3), slowest_interval=None)
    fit = identify(machine, run, joints=["base", "tilt"])
    shift = re.search(r"pressures are stamped (\S+) s from its positions", " ".join(fit.notes))
    assert float(shift[1]) == pytest.approx(0.3, abs=0.01)
    assert np.mean(misses(fit, true_values(machine, true_plant)) < 3) > 0.9
