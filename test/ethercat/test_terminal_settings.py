"""Settings that someone left in a terminal, and what a valve gets when no master drives it."""

import numpy as np
import pytest
from click.testing import CliRunner
from support.ethercat import START, STEPPED, bus_file, cycle, with_description

from orc_bringup.cli import main
from orc_description.errors import RunError
from orc_hardware.ethercat import EthercatSystem, load_bus
from orc_hardware.plant import PlantModel
from orc_hardware.virtual_bus import Fault, VirtualBus, parse_fault

LEFT = [
    "valves_1/0x8000:02=3",  # absolute value
    "valves_1/0x8010:02=1",  # unsigned
    "valves_1/0x8020:01=1 valves_1/0x8020:12=131072",  # user scale
    "valves_2/0x8000:07=1 valves_2/0x8000:15=3000",  # user calibration
    "valves_2/0x8010:08=0",  # no vendor calibration
    "encoders_1/0x8010:06=0",  # binary
    "encoders_2/0x8000:0f=1",  # 13 bits
    "encoders_2/0x8010:12=16",  # data length
    "encoders_3/0x8000:11=18",  # the last bit is a power failure
    "pressures_4/0x8000:01=1 pressures_4/0x8000:12=32768",
    "pressures_1/0x8020:02=1",
    "pressures_2/0x8000:0a=1 pressures_2/0x8000:17=3000",
    "pressures_3/0xf800:02=1",  # 0-20 mA
    "pressures_4/0x8000:0b=0",
]


def leave(virtual, settings):
    for text in settings.split():
        virtual.inject(parse_fault(f"left_setting:{text}"))


def state(system, virtual):
    """What the valves get and the sensors read, in units of what noise and rounding explain."""
    cycle(system, 1, -0.1)
    sample = system.measurement
    pressures = np.r_[sample.pressure_a, sample.pressure_b, sample.supply_pressure]
    return np.r_[virtual.truth().voltage / 1e-3, sample.position / 1e-3, pressures / 2e5]


def started(master, *layout):
    system = master(*layout)
    system.on_configure()
    system.on_activate()
    return system


@pytest.fixture(scope="module")
def sound(machine, bus, _running_bus):
    _running_bus.restart()
    system = started(lambda: EthercatSystem(machine, bus, _running_bus.interface, STEPPED))
    try:
        return state(system, _running_bus)
    finally:
        system.on_cleanup()


def test_each_left_setting_falsifies_a_value_unless_the_start_puts_it_right(sound, master, virtual):
    leave(virtual, " ".join(LEFT))
    virtual.inject(Fault("power_cycle", "valves_1"))
    system = started(master)
    assert state(system, virtual) == pytest.approx(sound, abs=1)
    assert "valves_1 (position 3): 0x8000:02 (presentation) was 3, and is now 0" in system.changed_settings

    for settings in reversed(LEFT):  # while it runs, nothing puts them right; the valves then move it
        part = slice(0, 6) if settings.startswith("valves") else slice(6, None)
        before = state(system, virtual)[part]
        assert state(system, virtual)[part] == pytest.approx(before, abs=1)
        leave(virtual, settings)
        assert state(system, virtual)[part] != pytest.approx(before, abs=2), settings


def test_a_description_that_names_no_settings_gets_the_factorys(sound, master, machine, virtual, tmp_path):
    with_description(tmp_path, "el4134", lambda data: data.pop("sdo"))
    path = with_description(
        tmp_path, "el5002", lambda data: data.update(sdo=[s for s in data["sdo"] if s["sub_index"] != 6])
    )
    leave(virtual, "encoders_1/0x8010:06=0 valves_1/0x8000:05=2 valves_1/0x8010:13=9000")
    system = started(master, load_bus(path, machine))
    assert state(system, virtual) == pytest.approx(sound, abs=1)
    virtual.run_on(21)
    assert not virtual.truth().voltage.any()


def test_an_output_told_to_hold_its_last_value_does(active, virtual):
    cycle(active, 1, 2.0)
    leave(virtual, "valves_1/0x8000:05=2 valves_1/0x8010:13=3277")
    virtual.run_on(21)
    assert virtual.truth().voltage == pytest.approx([2, 1, 0, 0, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("valves_2/0x8010:02=3", r"valves_2 .* 0x8010:02 \(presentation\): expected 0, read 3"),
        ("valves_1/0x8000:13=99", r"valves_1 .*safe output of base/voltage\): expected 0, read 99"),
        ("encoders_1/0x8000:11=25", r"encoders_1 .* 0x8000:11: expected 19, read 25"),
    ],
)
def test_a_setting_that_does_not_read_back_stops_the_start(master, virtual, setting, message):
    virtual.inject(parse_fault(f"stuck_setting:{setting}"))
    with pytest.raises(RunError, match=message):
        master().on_configure()
    assert virtual.truth().frames == 0


@pytest.mark.parametrize("divider", [0, 65535])
def test_the_watchdog_takes_its_time_whatever_divider_was_left(master, virtual, divider):
    for slave in ("digital_out", "valves_1", "valves_2"):
        virtual.inject(Fault("watchdog_divider", slave, divider))
    cycle(started(master), 1, 2.0)
    virtual.run_on(30)
    truth = virtual.truth()
    assert truth.last_driven_cycle == truth.last_frame_cycle + 19


def test_a_valve_centred_on_5_volts_stays_shut_without_an_enable(master, machine, tmp_path):
    def centred(data):
        data["valve_enable"] = None
        data["joints"]["lift"]["valve"].update(scale=0.5, offset=5.0, safe_output="0x8010:13")

    bus = load_bus(path := bus_file(tmp_path, centred), machine)
    with VirtualBus(machine, bus, PlantModel(machine), START, pause=STEPPED.pause) as virtual:
        words = ["bus", "monitor", "--bus", str(path), "--interface", virtual.interface]
        result = CliRunner().invoke(main, words)
        assert (result.exit_code, "safe output of lift/voltage) was 0" in result.stderr) == (0, True)
        virtual.run_on(500)
        system = started(master, bus, virtual.interface)
        cycle(system, 5, 0.0)
        virtual.run_on(500)
        history = virtual.history()
        assert np.abs(history.voltage).max() < 1e-3
        assert history.position[-1, 1] == pytest.approx(START[1], abs=2e-3)

        virtual.inject(Fault("power_cycle", "valves_1", cycles=10))  # what only an enable covers
        virtual.run_on(5)
        assert virtual.truth().voltage[1] == pytest.approx(-10)
        system.on_cleanup()
