import os
import pickle
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.chains import random_urdf
from support.plants import DATA

from orc_description import InputError, load_machine, machine_from_urdf
from orc_description.resources import data_path

XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


def edited(machine, path, **attributes):
    """The URDF with one element changed: `text` is its content, `tag` its name, and no change removes it."""
    robot = ElementTree.fromstring(machine.urdf)
    element = robot.find(path)
    if not attributes:
        robot.find(f"{path}/..").remove(element)
    element.text, element.tag = attributes.pop("text", element.text), attributes.pop("tag", element.tag)
    element.attrib.update(attributes)
    return ElementTree.tostring(robot, encoding="unicode")


def parameter(joint, name):
    return f"ros2_control/transmission[@name='{joint}_transmission']/param[@name='{name}']"


def test_hydraulics_are_read(machine):
    base, lift = machine.joints[:2]
    assert (base.transmission.kind, base.transmission.ratio, base.valve.backlash) == (
        "rack_and_pinion",
        0.07,
        0.2,
    )
    assert lift.valve.flow_b_return == pytest.approx(100 / 60000 / 10 / 3.5e6**0.5)
    assert (lift.cylinder.area_b, lift.transmission.retracted_length) == (3.4361e-3, 0.83)
    assert (machine.oil.bulk_modulus, machine.sensors.encoder_bits, machine.command_delay) == (
        8e8,
        18,
        0.0015,
    )
    assert pickle.loads(pickle.dumps(machine)).joints[1].valve == lift.valve


def test_the_macros_take_a_worn_valve_and_seal(tmp_path):
    text = (DATA / "small.xacro").read_text()
    text = text.replace("<xacro:valve ", '<xacro:valve flow_exponent="1.4" neutral_leakage="0.005" ')
    (tmp_path / "worn.xacro").write_text(
        text.replace("<xacro:cylinder ", '<xacro:cylinder load_friction="0.04" ')
    )
    for path, expected in ((DATA / "small.xacro", (1, 0, 0)), (tmp_path / "worn.xacro", (1.4, 0.005, 0.04))):
        (joint,) = load_machine(path).joints
        assert (
            joint.valve.flow_exponent,
            joint.valve.neutral_leakage,
            joint.cylinder.load_friction,
        ) == expected


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="needs check_urdf from liburdfdom-tools")
@pytest.mark.parametrize("name", ["crane", "long_reach", "excavator", "timber_crane"])
def test_check_urdf_accepts_the_expanded_urdf(name, tmp_path):
    (tmp_path / "r.urdf").write_text(load_machine(name, {"tool_mass": 5}).urdf)
    result = subprocess.run(["check_urdf", tmp_path / "r.urdf"], capture_output=True, text=True, check=True)
    assert "root Link: base_link" in result.stdout and not result.stderr


def test_block_keeps_the_rules_of_ros2_control(machine):
    block = ElementTree.fromstring(machine.urdf).find("ros2_control")
    assert block.get("name") and block.get("type") == "system" and block.findtext("hardware/plugin")
    assert {child.tag for child in block} == {"hardware", "joint", "sensor", "gpio", "transmission"}
    assert [joint.get("name") for joint in block.findall("joint")] == machine.joint_names
    for transmission in block.findall("transmission"):
        assert transmission.findtext("plugin")
        assert transmission.find("joint").get("role") and transmission.find("actuator").get("role")


LIFT = "joint[@name='lift']"
MISTAKES = [
    (f"{LIFT}/limit", {"upper": "2.2"}, r"'lift': its cylinder passes dead centre at 2\.074 rad"),
    (f"{LIFT}/limit", {"lower": "-0.3"}, r"'lift': at its lower limit .* outside its stroke"),
    (f"{LIFT}/limit", {"lower": "1.4"}, "lower < upper"),
    (f"{LIFT}/limit", {"upper": "75"}, "in rad"),
    (f"{LIFT}/limit", {"velocity": "0"}, "velocity: expected"),
    (f"{LIFT}/limit", {"upper": "1,3"}, "'lift'.*decimal points"),
    (f"{LIFT}/limit", {}, "<limit> is missing"),
    (f"{LIFT}/axis", {"xyz": "0 0 0"}, "not all zero"),
    (f"{LIFT}/axis", {"xyz": "0 0 1"}, "must be parallel"),
    (f"{LIFT}/origin", {"xyz": "0 nan 1"}, "'lift': <origin>: expected finite"),
    (f"{LIFT}/origin", {"xyz": "0 1"}, "'lift': <origin>: expected three numbers"),
    (f"{LIFT}/origin", {"xzy": "0 0 1"}, "'lift'.*xzy"),
    (f"{LIFT}/origin", {"tag": "orgin"}, "did you mean 'origin'"),
    (f"{LIFT}/parent", {"link": "pilar"}, "did you mean 'pillar'"),
    (f"{LIFT}/parent", {"link": "jib"}, "form a loop"),
    (f"{LIFT}/child", {"link": "jib"}, "child of two joints"),
    (LIFT, {"type": "continuous"}, "'lift': a pinned cylinder needs a revolute joint with limits"),
    (LIFT, {"name": "tilt"}, "two joints are named 'tilt'"),
    (LIFT, {}, "one link without a parent"),
    ("joint[@name='lift_rod_pin_mount']/origin", {"xyz": "0.37 0.05 -0.04"}, "pins are 0.05 m apart"),
    ("joint[@name='lift_rod_pin_mount']/origin", {"xyz": "0 0 0"}, "no leverage"),
    ("joint[@name='lift_rod_pin_mount']", {"type": "continuous"}, "must be a link fixed to boom"),
    ("joint[@name='lift_rod_joint']/origin", {"xyz": "0.83 0 0.1"}, "rod's pin when retracted"),
    ("link[@name='boom']/inertial", {}, "'boom': has no mass"),
    ("link[@name='boom']/inertial/mass", {"value": "-1"}, "'boom': <mass>"),
    ("link[@name='boom']/inertial/mass", {"value": "heavy"}, "'boom'.*heavy"),
    ("link[@name='boom']/inertial/inertia", {"izz": "40"}, "'boom': no solid body"),
    ("ros2_control", {}, "one <ros2_control> block"),
    ("ros2_control/sensor", {"tag": "sensors"}, "did you mean 'sensor'"),
    ("ros2_control/transmission", {}, "'base': has no <transmission>"),
    ("ros2_control/transmission/plugin", {"text": "orc_control/Helix"}, "did you mean 'orc_control/Helical'"),
    ("ros2_control/joint/state_interface[@name='pressure_b']", {}, 'no <state_interface name="pressure_b">'),
    ("ros2_control/joint/command_interface/param", {"text": "-5"}, "limit: expected a finite number"),
    ("ros2_control/hardware/param[@name='supply_pressure']", {"text": "190"}, r"supply_pressure: .* \[Pa\]"),
    ("ros2_control/hardware/param[@name='return_pressure']", {"text": "9e9"}, "return_pressure"),
    ("ros2_control/hardware/param[@name='command_delay']", {"name": "comand_delay"}, "mean 'command_delay'"),
    (parameter("base", "ratio"), {"text": "0.1"}, "'base': .* outside its stroke"),
    (parameter("base", "ratio"), {"text": "0,07"}, "ratio: .*decimal point"),
    (parameter("base", "backlash"), {"text": "9.9"}, "leave its valve closed"),
    (parameter("tilt", "area_a"), {}, "'tilt': area_a: is missing"),
    (parameter("tilt", "area_a"), {"name": "area_b"}, "'area_b' is given twice"),
    (parameter("tilt", "rod_joint"), {"text": "tilt_rod_jont"}, "did you mean 'tilt_rod_joint'"),
]


@pytest.mark.parametrize(("path", "change", "message"), MISTAKES)
def test_mistake_is_named(machine, path, change, message, capfd):
    with pytest.raises(InputError, match=f"^my.urdf: .*{message}"):
        machine_from_urdf(edited(machine, path, **change), "my.urdf")
    assert capfd.readouterr() == ("", "")


def test_only_the_base_may_carry_other_moving_parts(machine):
    def with_wheel_on(link):
        wheel = f'<joint name="axle" type="continuous"><parent link="{link}"/><child link="wheel"/></joint>'
        return machine_from_urdf(machine.urdf.replace("</robot>", f'<link name="wheel"/>{wheel}</robot>'))

    assert with_wheel_on("base_link").fingerprint == machine.fingerprint
    with pytest.raises(InputError, match="'axle': moves on the arm"):
        with_wheel_on("tool")


def test_base_link_must_stand_upright(machine):
    def mounted(rpy):
        ends = f'<parent link="world"/><child link="base_link"/><origin xyz="1 2 3" rpy="{rpy}"/>'
        world = f'<link name="world"/><joint name="mount" type="fixed">{ends}</joint></robot>'
        return machine_from_urdf(machine.urdf.replace("</robot>", world))

    assert mounted("0 0 2").fingerprint == machine.fingerprint
    with pytest.raises(InputError, match="base_link is tilted"):
        mounted("0.2 0 0")


def test_nine_joints_are_too_many():
    with pytest.raises(InputError, match="expected 1 to 8 moving joints"):
        machine_from_urdf(random_urdf(0, 9))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.data())
def test_any_damage_loads_or_is_an_input_error(data):
    robot = ElementTree.fromstring(random_urdf(1, 1))
    parent, element = data.draw(
        st.sampled_from([(parent, child) for parent in robot.iter() for child in parent])
    )
    value = data.draw(
        st.sampled_from([None, "", "0", "-1", "nan", "1e400", "x", "1 2", "0 0 0", "tool", "j0"])
    )
    key = data.draw(st.sampled_from([None, *element.attrib]))
    if key is None and value is None:
        parent.remove(element)
    elif key is None:
        element.text = value
    elif value is None:
        del element.attrib[key]
    else:
        element.set(key, value)
    try:
        assert machine_from_urdf(ElementTree.tostring(robot, encoding="unicode"), "f").joint_names == ["j0"]
    except InputError as error:
        assert re.fullmatch(r"f: (\d+ problems:(\n- .+)+|.+)", str(error))


def test_fingerprint_follows_the_physics_only(machine):
    def fingerprint(path, **change):
        return machine_from_urdf(edited(machine, path, **change)).fingerprint

    assert machine.fingerprint == "5d6f4c9d26734c78"  # stored in users' overlays and estimates
    assert fingerprint("link/visual") == fingerprint(f"{LIFT}/limit", upper="1.0") == machine.fingerprint
    assert fingerprint(parameter("base", "ratio"), text=" 70E-3 ") == machine.fingerprint
    assert fingerprint(parameter("base", "ratio"), text="0.069") != machine.fingerprint
    assert fingerprint("link[@name='jib']/inertial/mass", value="104") != machine.fingerprint


def test_urdf_from_a_bag_is_never_evaluated(machine):
    assert machine_from_urdf(machine.urdf.replace('name="crane"', 'name="${1/0}"')).name == "${1/0}"
    with pytest.raises(InputError, match="expanded only in files"):
        machine_from_urdf(XACRO.format('<xacro:include filename="crane.urdf.xacro"/>'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid XML"),
        ("<robot><link></robot>", "not valid XML: mismatched tag: line 1"),
        ("<sdf/>", "expected <robot>"),
        ('<robot name="r"/>', "one link without a parent"),
        ('<!DOCTYPE r [<!ENTITY a "b">]><robot/>', "entities"),
        ("<robot>" + "<a>" * 5000 + "</a>" * 5000 + "</robot>", "nested deeper"),
        (XACRO.format("<xacro:nothing/>"), "xacro: unknown macro"),
        (XACRO.format('<xacro:include filename="gone.xacro"/>'), "gone.xacro: cannot be read"),
        (XACRO.format('<xacro:property name="a" value="${1/0}"/><link name="${a}"/>'), "division by zero"),
        (XACRO.format('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>'), "without end"),
    ],
    ids=range(10),
)
def test_broken_file_is_named(tmp_path, text, message):
    (tmp_path / "r.xacro").write_text(text)
    with pytest.raises(InputError, match=rf"r\.xacro: .*{message}"):
        load_machine(tmp_path / "r.xacro")


def own_copy():
    """The shipped crane as a user's file elsewhere, which finds the macros through the package."""
    text = data_path("urdf/crane.urdf.xacro").read_text().replace("Petrovic", "Petrovi\u010d")
    return re.sub(r'filename="', 'filename="$(find orc_control)/urdf/', text).replace(
        '"crane"', '"kr\u00e4n"'
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_file_in_another_encoding_gives_the_same_machine(machine, tmp_path, encoding):
    text = own_copy().replace('version="1.0"', f'version="1.0" encoding="{encoding.removesuffix("-sig")}"')
    (tmp_path / "r.xacro").write_text(text, encoding, newline="\r\n")
    loaded = load_machine(tmp_path / "r.xacro")
    assert (loaded.name, loaded.fingerprint) == ("kr\u00e4n", machine.fingerprint)


def test_locale_changes_nothing(machine, tmp_path):
    """In an ASCII locale, and with a German decimal comma wherever the C library or Python would ask."""
    (tmp_path / "r.xacro").write_text(own_copy(), "utf-8")
    script = (
        "import contextlib, locale, sys\n"
        "with contextlib.suppress(locale.Error): locale.setlocale(locale.LC_NUMERIC, 'de_DE.UTF-8')\n"
        "locale._override_localeconv.update(decimal_point=',', thousands_sep='.')\n"
        "import orc_description; print(orc_description.load_machine(sys.argv[1]).fingerprint)"
    )
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "r.xacro"], env=environment)
    assert printed.decode().strip() == machine.fingerprint
