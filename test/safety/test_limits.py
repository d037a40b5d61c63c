import pytest

from orc_controller.safety import SafetyLimits, Supervisor, load_limits
from orc_description.errors import InputError
from orc_description.resources import data_path


def test_the_shipped_file_holds_the_defaults():
    assert load_limits(data_path("config/limits.yaml")) == load_limits() == SafetyLimits()


def test_the_shipped_files_examples_are_valid(machine, tmp_path):
    lines = data_path("config/limits.yaml").read_text().splitlines()[2:]
    path = tmp_path / "limits.yaml"
    path.write_text("\r\n".join(line.removeprefix("# ") for line in lines), encoding="utf-16")
    supervisor = Supervisor(machine, load_limits(path))
    assert supervisor.limits.min_supply_pressure == 9.5e6
    assert supervisor.joints[0].upper == 1.0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_comand_age: 3", "max_command_age"),
        ("max_command_age: -1", "max_command_age"),
        ("max_pressure: .nan", "max_pressure"),
        ("max_pressure: 240", "max_pressure"),  # in bar
        ("max_pressure: 26e6", "transmitters' range"),
        ("min_supply_pressure: 20e6", "supply pressure"),
        ("version: 2", "version"),
        ("joints: {lfit: {upper: 1}}", "did you mean 'lift'"),
        ("joints: {lift: {upper: 45}}", "within the URDF's"),  # in degrees
        ("joints: {lift: {lower: 1, upper: 0.5}}", "below upper"),
    ],
)
def test_a_bad_limit_is_refused_by_name(machine, tmp_path, text, message):
    path = tmp_path / "limits.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        Supervisor(machine, load_limits(path))


def test_the_default_overtravel_ends_before_the_end_stops(machine):
    joints = Supervisor(machine).joints
    strokes = [joint.cylinder.stroke for joint in machine.joints]
    assert (machine.piston_positions([joint.lower - joint.overtravel for joint in joints]) > 0).all()
    assert (machine.piston_positions([joint.upper + joint.overtravel for joint in joints]) < strokes).all()
