import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from support.ethercat import SHIPPED_BUS, START

from orc_bringup.cli import main
from orc_description.errors import RunError
from orc_hardware.virtual_bus import Fault, acquire_privileges

ORC = [sys.executable, "-m", "orc_bringup"]
UNPRIVILEGED = ["setpriv", "--bounding-set=-sys_admin,-net_admin,-net_raw", "--"]


@pytest.fixture
def orc_bus(virtual):
    return lambda *words: CliRunner().invoke(
        main, ["bus", *map(str, words)], env={"ORC_INTERFACE": virtual.interface}
    )


def test_scan_lists_the_slaves_with_their_shipped_descriptions(orc_bus, bus):
    slaves = json.loads(orc_bus("scan", "--json").stdout)["slaves"]
    assert [slave["description"] for slave in slaves] == [entry.description for entry in bus.settings.slaves]
    assert "All 12 slaves" in orc_bus("scan", "--bus", SHIPPED_BUS).stdout


def test_scan_fails_on_a_bus_that_differs(orc_bus, virtual):
    virtual.inject(Fault("wrong_device", "valves_2"))
    result = orc_bus("scan", "--bus", SHIPPED_BUS)
    assert result.exit_code == 1
    assert "position 4: expected valves_2" in result.stderr


def test_monitor_shows_values_and_counts_and_drives_nothing(orc_bus, virtual):
    sensors = json.loads(orc_bus("monitor", "--json", "--duration", 0.05).stdout)["sensors"]
    assert sensors["tilt/position"]["value"] == pytest.approx(START[2], abs=1e-4)
    assert sensors["tilt/position"]["counts"] == pytest.approx(212078, abs=4)
    assert sensors["supply"]["counts"] == pytest.approx(19 / 25 * 32767, rel=0.01)
    assert virtual.truth().last_driven_cycle == -1


def test_monitor_shows_an_injected_fault_beside_the_other_sensors(orc_bus):
    assert "starts in cycle 0" in orc_bus("fault", "broken_wire:lift/pressure_a", "emergency_stop").stdout
    result = orc_bus("monitor")
    assert result.exit_code == 1
    assert "PRESSED" in result.stdout
    assert "-68.75" in result.stdout  # tilt, in degrees
    assert "lift/pressure_a reports broken_wire" in result.stderr
    assert orc_bus("fault", "--clear").exit_code == orc_bus("monitor").exit_code == 0


def test_bad_input_exits_with_2(orc_bus):
    assert orc_bus("fault", "gremlins").exit_code == 2
    assert orc_bus("fault", "--interface", "eth1").exit_code == 2
    assert orc_bus("monitor", "--bus", "absent.yaml").exit_code == 2
    assert orc_bus("virtual", "--fault", "swapped_hoses:elbow").exit_code == 2


def test_without_privileges_a_command_runs_beside_the_bus_in_a_user_namespace():
    inner = [*ORC, "bus", "scan", "--json", "--interface", "{interface}", "--bus", SHIPPED_BUS]
    command = [*UNPRIVILEGED, *ORC, "bus", "virtual", "--fault", "missing_device:pressures_4", "--", *inner]
    result = subprocess.run(command, capture_output=True, text=True, timeout=180, check=False)
    if "allow user namespaces" in result.stderr:
        pytest.skip("user namespaces are off")
    assert result.returncode == 1, result.stderr
    assert len(json.loads(result.stdout)["slaves"]) == 11


def test_where_no_namespace_can_be_had_the_message_says_what_is_needed(monkeypatch):
    monkeypatch.setattr("orc_hardware.virtual_bus.network.has_capability", lambda _: False)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(RunError, match=r"run as root.*allow user namespaces"):
        acquire_privileges()


def test_a_master_without_capabilities_says_which_it_needs(orc_bus, monkeypatch):
    monkeypatch.setattr("orc_hardware.ethercat.link.has_capability", lambda _: False)
    assert "CAP_NET_RAW and CAP_NET_ADMIN" in orc_bus("scan").stderr
