import json
from dataclasses import replace

import numpy as np
import pytest
from support.samples import answers, at_rest

from orc_controller import LAWS, Controller
from orc_controller.estimates import load_estimates, save_estimates
from orc_description import load_machine
from orc_description.errors import InputError
from orc_description.resources import data_path


def moving(machine):
    measurement, reference = at_rest(machine)
    return measurement, replace(reference, velocity=np.full(6, 0.002))


@pytest.fixture
def saved(machine, tmp_path):
    save_estimates(tmp_path / "learnt.json", machine, Controller(machine).snapshot())
    return tmp_path / "learnt.json"


@pytest.mark.parametrize("law", LAWS)
def test_a_warm_start_continues_from_what_was_learnt(machine, tmp_path, law):
    teacher, pupil = Controller(machine, law), Controller(machine, law)
    cold = answers(teacher, *moving(machine), 200)
    save_estimates(tmp_path / "learnt.json", machine, teacher.snapshot())
    teacher.reset(keep_estimates=True)
    pupil.restore(load_estimates(tmp_path / "learnt.json", machine))
    warm = answers(teacher, *moving(machine), 200)
    for _ in range(2):
        np.testing.assert_array_equal(answers(pupil, *moving(machine), 200), warm)
        pupil.reset()
    assert np.array_equal(cold, warm) == (law in ("pd", "conventional"))


def test_estimates_of_another_machine_are_refused(saved):
    with pytest.raises(InputError, match=r"learnt.json: .*another machine"):
        load_estimates(saved, load_machine(data_path("urdf/long_reach.urdf.xacro")))


@pytest.mark.parametrize("arguments", [{"law": "adsc"}, {"gains": {"body_nodes": 50}}])
def test_estimates_of_another_structure_are_refused(machine, saved, arguments):
    with pytest.raises(InputError, match="not of the law"):
        Controller(machine, **arguments).restore(load_estimates(saved, machine))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version"),
        ({"estimates": 3}, "arrays of numbers"),
        ({"estimates": {"flow": [float("nan")]}}, "estimates.flow: expected finite"),
        ({"estimates": {"pseudo_inertia": (-np.eye(4)).tolist()}}, "positive-definite"),
    ],
)
def test_a_damaged_file_is_refused(machine, saved, change, message):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_estimates(saved, machine)


def test_a_file_cut_short_is_refused(machine, saved):
    saved.write_text(saved.read_text()[:1000])
    with pytest.raises(InputError, match="not a whole file"):
        load_estimates(saved, machine)
