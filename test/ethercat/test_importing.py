"""`orc bus import` and `orc bus scan --out`."""

import json
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from support.ethercat import SHIPPED_BUS, bus_file, cycle, put

from orc_bringup.cli import main
from orc_description.errors import InputError
from orc_hardware.ethercat import beckhoff, load_bus, load_slave_description
from orc_hardware.ethercat.channels import Slave, find_channel, find_control, find_toggle, flag_names
from orc_hardware.virtual_bus import Fault

ESI = Path(__file__).parents[1] / "data" / "terminals.xml"


def orc_bus(*words):
    return CliRunner().invoke(main, ["bus", *map(str, words)])


def imported(folder, *words):
    result = orc_bus("import", ESI, "--out", folder, "--json", *words)
    assert result.exit_code == 0, result.stderr
    (made,) = json.loads(result.stdout)["descriptions"]
    return Slave(0, "slave", Path(made["file"]), load_slave_description(made["file"])), made["notes"]


@pytest.mark.parametrize(
    ("revision", "bit", "flags", "has_toggle"),
    [("0x00100000", 8, ["error"], False), ("#x00110000", 8, ["error"], False)]
    + [(revision, 16, ["overrange", "error", "invalid"], True) for revision in ("0x00120000", "0x00170000")],
)
def test_an_input_gets_its_range_and_flags_in_the_revision_at_hand(
    tmp_path, revision, bit, flags, has_toggle
):
    slave, _ = imported(tmp_path, "--device", "el3151", "--revision", revision)
    channel = find_channel(slave, "analog_input.1", output=False)
    assert (channel.bit, channel.offset, channel.offset + 32767 * channel.factor) == (
        bit,
        4,
        pytest.approx(20),
    )
    assert flag_names(channel) == [f"analog_input.1.{cause}" for cause in flags]
    assert find_channel(slave, "analog_input.1.error", output=False).bit == 6
    assert bool(find_toggle(channel)) == has_toggle == (beckhoff.kind_of(slave.description) is not None)
    assert slave.description.assign_activate == 0


def test_a_coil_is_commanded_in_amperes_of_its_variant(tmp_path):
    slave, notes = imported(tmp_path, "--device", "EL2535-0002")
    coil = find_channel(slave, "coil.1", output=True)
    assert (coil.factor, notes) == (32767 / 2, ["its channels are in amperes, up to 2"])
    assert [find_control(coil, role).bit for role in ("enable", "reset")] == [5, 6]
    assert flag_names(coil) == ["coil.1.error"]


def test_a_device_of_no_known_family_keeps_its_names_settings_and_clock(tmp_path):
    slave, notes = imported(tmp_path, "--device", "Tilt")
    description = slave.description
    assert (find_channel(slave, "slope_y", False).floating, description.bits(False)) == (True, 384)
    assert (description.stated_settings, description.assign_activate) == ({(0x2000, 1): 1000}, 0x300)
    assert notes == ["the maker's start command for 0x2001:00 is left out"]


def test_a_makers_text_stays_a_comment(tmp_path):
    slave, _ = imported(tmp_path, "--device", "EL4134")
    assert find_channel(slave, "analog_output.1", output=True).factor == pytest.approx(3276.7)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "holds several devices; pass --interface, or --device with one of EL3151, EL2535-0002"),
        (("--device", "EL3152"), "did you mean 'EL3151'"),
        (("--device", "EL3151"), "in the revisions 0x00100000, 0x00120000; pass --interface, or --revision"),
        (("--device", "EL2535-0002", "--revision", "0x00150000"), "nothing fits the revision 0x00150000"),
        (("--device", "EL3151", "--revision", "new"), "expected a number"),
        (("--device", "EL3151", "--revision", "0x120000", "--pdo", "0x1a07"), "0x1a02 (AI Standard"),
        (("--device", "EL3151", "--revision", "0x120000", "--pdo", "0x1a00", "--pdo", "0x1a02"), "exclude"),
        (("--device", "Tilt", "--pdo", "0x1a00"), "fixed process data"),
        (("--device", "Rack"), "depend on the modules"),
    ],
)
def test_a_doubtful_choice_is_refused_and_nothing_is_written(tmp_path, words, message):
    result = orc_bus("import", ESI, "--out", tmp_path / "slaves", *words)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EtherCATInfo", "robot", "is no ESI file"),
        ("<BitLen>320", "<BitLen>many", "BitLen is 'many'"),
        ("<BitLen>320", "<BitLen>4000000000", "expected at most 65535"),
        ("<Index>6656", "<Index>#x12345", "index: expected a whole number from 1 to 65535"),
        ("<Data>e803", "<Data>e8g", "not hexadecimal"),
        ("<!-- Written", '<!DOCTYPE a [<!ENTITY b "c">]><!-- ', "declares XML entities"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, old, new, message):
    (path := tmp_path / "vendor.xml").write_text(ESI.read_text().replace(old, new))
    result = orc_bus("import", path, "--device", "Tilt", "--out", tmp_path)
    assert (result.exit_code, "vendor.xml" in result.stderr) == (2, True)
    assert message in " ".join(result.stderr.split())


def test_import_takes_the_revisions_from_the_bus_and_replaces_no_file(virtual, tmp_path):
    words = "import", ESI, "--interface", virtual.interface, "--out", tmp_path
    assert orc_bus(*words).exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["beckhoff_el4134_rev_00100000.yaml"]
    assert "pass --force" in orc_bus(*words).stderr


def test_a_draft_is_refused_until_it_is_wired_and_then_runs(virtual, master, machine, tmp_path):
    virtual.inject(Fault("wrong_device", "digital_in"))
    assert orc_bus("scan", "--interface", virtual.interface, "--out", tmp_path / "draft.yaml").exit_code == 0
    with pytest.raises(InputError, match=r"draft\.yaml: joints\.base\.encoder\.counts: .*TODO"):
        load_bus(tmp_path / "draft.yaml", machine)
    slaves = yaml.safe_load((tmp_path / "draft.yaml").read_text())["slaves"]
    assert slaves[1] == {"name": "other_1", "vendor_id": 2, "product_id": 0x03F13052}
    for slave, known in zip(slaves, yaml.safe_load(SHIPPED_BUS.read_text())["slaves"], strict=True):
        slave["name"] = known["name"]

    def wire(data):
        data.update(slaves=slaves, emergency_stop=None)

    system = master(load_bus(bus_file(tmp_path, wire), machine))
    system.on_configure()
    system.on_activate()
    cycle(system, 5, 2.0)
    assert (system.status.fault, virtual.truth().voltage.tolist()) == (
        None,
        pytest.approx([2.0] * 6, abs=1e-3),
    )


def test_scan_describes_slaves_from_the_makers_file(virtual, tmp_path):
    result = orc_bus("scan", "--interface", virtual.interface, "--out", tmp_path, "--esi", ESI, "--json")
    name = json.loads(result.stdout)["slaves"][3]["description"]
    assert load_slave_description(tmp_path / name).revision == 0x00100000
    assert "# analog_output.1\n" in (tmp_path / "bus.yaml").read_text()


def test_an_unused_terminal_with_outputs_needs_only_its_identity(virtual, master, machine, tmp_path):
    def leave_out(data):
        put("slaves.2", {"name": "spare", "vendor_id": 2, "product_id": 0x07D83052})(data)
        data.update(valve_enable=None, heartbeat=None)

    system = master(load_bus(bus_file(tmp_path, leave_out), machine))
    system.on_configure()
    system.on_activate()
    cycle(system, 30, 2.0)
    assert (system.status.fault, virtual.truth().enable) == (None, False)


def test_the_first_ep3174_has_its_input_types_elsewhere(bus):
    box = bus.slaves[8].description
    places = [beckhoff.in_revision(box, revision, (0xF800, 1)) for revision in (0x00100002, 0x00110002)]
    assert places == [(0x8040, 2), (0xF800, 1)]
