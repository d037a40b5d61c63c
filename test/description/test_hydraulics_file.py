"""`orc init`, and the file that it writes beside a URDF without hydraulics."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner
from support.chains import random_angles

from orc_bringup.cli import main
from orc_description import InputError, load_machine, machine_from_urdf

GUIDE = (Path(__file__).parents[2] / "docs/your-machine.md").read_text("utf-8")
EXAMPLE = re.search(r"```yaml[^\n]*\n(.*?)```", GUIDE, re.DOTALL)[1]
LINKAGE = re.compile("_(barrel|rod|rocker|coupler)")


@pytest.fixture
def orc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def bare(name, *replacements):
    """A shipped machine as its owner would have drawn it for a viewer."""
    robot = ElementTree.fromstring(load_machine(name).urdf)
    robot[:] = [e for e in robot if e.tag != "ros2_control" and not LINKAGE.search(e.get("name", ""))]
    text = ElementTree.tostring(robot, encoding="unicode").replace(f'"{name}"', '"theirs"')
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.fixture
def written(tmp_path):
    (tmp_path / "digger.urdf").write_text(bare("excavator"))

    def write(text=EXAMPLE, encoding="utf-8", newline="\n"):
        (tmp_path / "digger.orc.yaml").write_text(text, encoding, newline=newline)
        return tmp_path / "digger.orc.yaml"

    return write


@pytest.mark.parametrize("name", ["excavator", "timber_crane"])
def test_a_bare_urdf_reaches_a_cartesian_move_and_stays_as_it_is(orc, tmp_path, name):
    (tmp_path / "theirs.urdf").write_text(text := bare(name, '"base_link"', '"chassis"', '"tool"', '"tip"'))
    facts = json.loads(orc("init", "theirs.urdf", "--out", "m.orc.yaml", "--json").stdout)
    assert (facts["base_link"], facts["tool_link"]) == ("chassis", "tip") and facts["estimates"] > 15
    assert facts["joints"] == load_machine(name).joint_names
    assert len(load_machine("m.orc.yaml").hanging) == len(load_machine(name).hanging)
    assert "still marked as estimates" in orc("check", "m.orc.yaml").output
    result = orc("sim", "--urdf", "m.orc.yaml", "--no-files", "--json")
    assert result.exit_code == 0 and json.loads(result.stdout)["position_error_max"] < 0.1
    assert (tmp_path / "theirs.urdf").read_text() == text
    again = orc("init", "theirs.urdf", "--out", "m.orc.yaml")
    assert again.exit_code == 2 and "--force" in again.stderr


def test_a_grapple_is_not_taken_for_part_of_the_arm(orc, tmp_path):
    def jaw(name, mimic=""):
        ends = f'<parent link="grapple"/><child link="{name}"/><limit upper="0.5" velocity="0.1" effort="9"/>'
        return f'<link name="{name}"/><joint name="{name}_rail" type="prismatic">{ends}{mimic}</joint>'

    jaws = jaw("left") + jaw("right", '<mimic joint="left_rail"/>') + "</robot>"
    names = '"sway_along"', '"q6_tip_joint"', '"sway_across"', '"q7_tilt_joint"'
    (tmp_path / "t.urdf").write_text(bare("timber_crane", *names, "</robot>", jaws))
    assert orc("init", "t.urdf", "--out", "t.orc.yaml").exit_code == 0
    machine = load_machine("t.orc.yaml")
    assert len(machine.joints) == 4 and [each.name for each in machine.hanging] == [
        "q6_tip_joint",
        "q7_tilt_joint",
    ]


def test_placeholders_are_replaced_by_marked_estimates(orc, tmp_path):
    (tmp_path / "t.urdf").write_text(bare("excavator", '"2310"', '"0.03"', 'velocity="0.45"', 'velocity="0"'))
    assert orc("init", "t.urdf", "--out", "t.orc.yaml").exit_code == 0
    assert re.search(r"boom_link: \{mass_kg: .*# estimate", (tmp_path / "t.orc.yaml").read_text())
    machine = load_machine("t.orc.yaml")
    assert 500 < machine.joints[1].body.mass < 5000 and machine.joints[2].velocity_limit > 0.1


def test_a_placeholder_mass_is_warned_of(orc, tmp_path):
    robot = ElementTree.fromstring(load_machine("excavator").urdf)
    robot.find("link[@name='boom_link']/inertial/mass").set("value", "0.03")
    (tmp_path / "t.urdf").write_bytes(ElementTree.tostring(robot))
    assert "boom_link is 5.6 m long and weighs 0.03 kg" in " ".join(orc("check", "t.urdf").output.split())


def test_the_guides_data_sheet_terms_give_the_shipped_excavator(written):
    ours, shipped = load_machine(written()), load_machine("excavator")
    q = random_angles(shipped, 10)
    assert ours.piston_positions(q) == pytest.approx(shipped.piston_positions(q), abs=1e-6)
    assert vars(ours.oil) == pytest.approx(vars(shipped.oil))
    for joint, expected in zip(ours.joints, shipped.joints, strict=True):
        for part, keys in (("cylinder", "area_a area_b"), ("valve", "flow_supply_a flow_supply_b backlash")):
            for key in keys.split():
                found, wanted = (getattr(getattr(each, part), key) for each in (joint, expected))
                assert found == pytest.approx(wanted, rel=1e-3), (joint.name, key)
    assert machine_from_urdf(ours.urdf).fingerprint == ours.fingerprint  # as a bag holds it


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n")])
def test_the_file_as_people_save_it_gives_the_same_machine(written, encoding, newline):
    clean = load_machine(written()).fingerprint
    text = EXAMPLE.replace("pressure_bar: 340", "Pressure_Bar: 3.4e2").replace("  stick:", "  Stick:")
    assert load_machine(written(text, encoding, newline)).fingerprint == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "version"),
        ("  stick:", "  stik:", "did you mean 'stick'"),
        ("bore_mm: 135", "bore_mm: 0.135", "bore_mm"),
        ("rod_mm: 95", "rod_mm: 195", "rod_mm below bore_mm"),
        ("stroke_mm: 1550", "stroke_mm: 900", "outside its stroke"),
        ("retracted_mm: 1780", "", "needs barrel_pin, retracted_mm"),
        ("urdf: digger.urdf", "urdf: gone.urdf", "gone.urdf"),
        ("motor: {displacement_cc: 130, gear_ratio: 150}", "", "either a cylinder or a motor"),
    ],
)
def test_a_mistake_is_named(written, old, new, message):
    assert old in EXAMPLE
    with pytest.raises(InputError, match=message):
        load_machine(written(EXAMPLE.replace(old, new)))


def test_several_mistakes_are_named_at_once(orc, written):
    text = EXAMPLE.replace("bore_mm: 135", "bore_mm: big").replace("delay_ms: 40", "delay_ms: -1")
    result = orc("check", written(text))
    assert result.exit_code == 2 and "bore_mm" in result.stderr and "delay_ms" in result.stderr


def test_a_tool_offset_moves_the_tool(written):
    machine = load_machine(written(EXAMPLE + "tool_link: bucket_link\ntool_offset: [1.0, 0, 0.5]\n"))
    assert machine.transform_tool_to_last_link[:3, 3] == pytest.approx(np.array([1.0, 0, 0.5]))
