import pickle

import numpy as np
import pytest

from orc_description import (
    InputError,
    Overlay,
    add_tool_mass,
    apply_overlay,
    load_machine,
    load_overlay,
    machine_from_urdf,
    save_overlay,
)
from orc_description.overlay import overlay_of

FITTED = {
    "bulk_modulus": 9.123456789e8,
    "command_delay": 0,
    "tool_mass": 12.5,
    "joints": {"Lift": {"flow_supply_a": 2e-8, "coulomb": 0}, "base": {"deadzone_negative": 0.1 + 0.2}},
}


def numbers(machine):
    last = machine.joints[-1].body
    parts = [(joint.valve, joint.cylinder) for joint in machine.joints]
    return parts, machine.oil, machine.command_delay, last.mass, last.com.tolist(), last.inertia.tolist()


def test_overlay_changes_what_it_names_and_nothing_else(machine):
    fitted = apply_overlay(machine, FITTED)
    lift = fitted.joints[1]
    assert (lift.valve.flow_supply_a, lift.cylinder.coulomb, fitted.command_delay) == (2e-8, 0, 0)
    assert lift.valve.flow_a_return == machine.joints[1].valve.flow_a_return
    assert (fitted.joints[-1].body.mass, fitted.fingerprint) == (37.5, machine.fingerprint)
    assert overlay_of(machine) is None and overlay_of(fitted).tool_mass == 12.5


def test_urdf_alone_rebuilds_the_very_same_machine(machine):
    fitted = apply_overlay(machine, FITTED)
    assert numbers(machine_from_urdf(fitted.urdf)) == numbers(fitted)


def test_later_overlay_replaces_values_instead_of_adding_to_them(machine):
    once = apply_overlay(machine, FITTED)
    assert numbers(apply_overlay(once, FITTED)) == numbers(once)
    later = machine_from_urdf(once.urdf, overlay={"tool_mass": 2, "joints": {"lift": {"viscous": 7}}})
    assert later.joints[-1].body.mass == 27
    assert (later.joints[1].cylinder.viscous, later.joints[1].valve.flow_supply_a) == (7, 2e-8)
    assert numbers(machine_from_urdf(later.urdf)) == numbers(later)


@pytest.mark.parametrize("fingerprint", [None, "0123456789012345", "1234567890123e45"])
def test_file_reads_back(tmp_path, fingerprint):
    overlay = Overlay(fingerprint=fingerprint, **FITTED)
    save_overlay(tmp_path / "o.yaml", overlay, "fitted to\nrun: 1")
    assert load_overlay(tmp_path / "o.yaml") == overlay == pickle.loads(pickle.dumps(overlay))


def test_tool_mass_is_a_point_at_the_tool(machine):
    body = add_tool_mass(machine, 25).joints[-1].body
    assert body.com == pytest.approx([0.225, 0, 0])
    assert np.diag(body.inertia) == pytest.approx([0.5, 0.45 + 50 * 0.075**2, 0.45 + 50 * 0.075**2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fingerprint: abc", "fitted to another machine"),
        ("fingerprint: 123", "put it in quotes"),
        ("version: 2\nnew: 1", "newer than this release"),
        ("joints: {lfit: {backlash: 0}}", "did you mean 'lift'"),
        ("joints: {lift: {backlsh: 0}}", "did you mean 'backlash'"),
        ("joints: {lift: {deadzone_negative: -0.1}}", r"deadzone_negative: .* from 0 to 50 \[V\]"),
        ("joints: {lift: {stroke: 0.2}}", "outside its stroke"),
        ("joints: {lift: {voltage_limit: 0.02}}", "valve closed"),
        ("tool_mass: -20", "tool_mass: -20 kg takes more"),
    ],
)
def test_bad_overlay_is_named(machine, tmp_path, text, message):
    (tmp_path / "o.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"o\.yaml: .*{message}"):
        apply_overlay(machine, tmp_path / "o.yaml")


def test_load_machine_takes_an_overlay_file(tmp_path):
    (tmp_path / "o.yaml").write_text("bulk_modulus: 1e9")
    assert load_machine(overlay=tmp_path / "o.yaml").oil.bulk_modulus == 1e9
