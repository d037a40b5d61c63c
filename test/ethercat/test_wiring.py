"""Coils, supply-centred valves, length sensors, inclinometers and extra channels, on the virtual bus."""

import json
import math
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from support.ethercat import SHIPPED_BUS, STEPPED, cycle, edited_copy, put

from orc_bags import read_run
from orc_bags.folder import BagFolder
from orc_bringup.cli import main
from orc_description import load_machine
from orc_description.errors import InputError, RunError
from orc_description.lifecycle import ReturnType
from orc_hardware.ethercat import EthercatSystem, load_bus
from orc_hardware.ethercat.plausibility import doubts
from orc_hardware.plant import PlantModel
from orc_hardware.virtual_bus import Fault, VirtualBus
from orc_runtime.cycle import Cycle
from orc_runtime.recorder.bag_writer import BagWriter
from orc_tuning.bench.mobile_experiments import WIRING
from orc_tuning.bench.trial import measure

EXCAVATOR_BUS = SHIPPED_BUS.with_name("excavator.yaml")
EXCAVATOR = load_machine("excavator")
START = EXCAVATOR.pose_at([0.6, 0.3, 0.55, 0.4])
FLAG_FRAMES = 4  # 25 ms
ODD_TERMINAL = {
    "vendor_id": 7,
    "product_id": 1,
    "assign_activate": 0x700,
    "sdo": [{"index": 0x2000, "sub_index": 1, "type": "float", "value": 0.25}],
    "tpdo": [
        {
            "index": 0x1A00,
            "channels": [
                {"index": 0x6000, "sub_index": n, "type": "float", "state_interface": f"in.{n}"}
                for n in (1, 2, 3, 4)
            ],
        }
    ],
    "rpdo": [
        {
            "index": 0x1600,
            "channels": [{"index": 0x7000, "sub_index": 1, "type": "real32", "command_interface": "out"}],
        }
    ],
}


def bits_terminal(count):
    entries = [
        {"index": 0x6000, "sub_index": n + 1, "type": "bool", "state_interface": f"in.{n + 1}"}
        for n in range(count)
    ]
    return {"vendor_id": 7, "product_id": 10 + count, "tpdo": [{"index": 0x1A00, "channels": entries}]}


def other_wiring(data):
    """Inclinometers on boom and bucket, a draw wire on the stick, and a valve that follows its supply."""
    data["slaves"] += [{"name": name, "description": f"{name}.yaml"} for name in ("odd", "two", "four")]
    data["slaves"][11] |= {
        "sdo": [{"index": 0xF800, "sub_index": 3, "type": "uint16", "value": 1}],
        "scaling": {"analog_input.3": {"factor": 20 / 32767}},
    }
    degrees = {"slave": "odd", "scale": math.radians(1)}
    joints = data["joints"]
    joints["boom"]["encoder"] = degrees | {"channel": "in.1", "measures": "inclination", "offset": 0.1}
    joints["bucket"]["encoder"] |= {"measures": "inclination", "scale": None, "direction": -1, "offset": 2.0}
    joints["stick"]["encoder"] |= {
        "measures": "wire",
        "wire_from": [3.5, 0, 1.0],
        "wire_to": [-0.7, 0, 0.3],
    }
    joints["swing"]["valve"] = {
        "slave": "odd",
        "channel": "out",
        "supply": "battery",
        "scale": 0.025,
        "offset": 0.5,
    }
    data["carrier_inclinometer"] = degrees | {"channel": "in.2"}
    data["extra_channels"] |= {
        "battery": {
            "slave": "pressures_3",
            "channel": "analog_input.3",
            "scale": 2,
            "unit": "V",
            "low": 20,
            "high": 30,
        },
        "air": {"slave": "pressures_3", "channel": "analog_input.4"},
    }
    data["emergency_stop"] = {"slave": "four", "channel": "in.4"}


def variant(folder, *changes):
    for name, description in (("odd", ODD_TERMINAL), ("two", bits_terminal(2)), ("four", bits_terminal(4))):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(description))
    return edited_copy(EXCAVATOR_BUS, folder / "bus.yaml", lambda data: [change(data) for change in changes])


@pytest.fixture(scope="module")
def buses(tmp_path_factory):
    paths = {"coils": EXCAVATOR_BUS, "other": variant(tmp_path_factory.mktemp("other"), other_wiring)}
    layouts = {name: load_bus(path, EXCAVATOR) for name, path in paths.items()}
    model = PlantModel(EXCAVATOR)
    with (
        VirtualBus(EXCAVATOR, layouts["coils"], model, START, pause=STEPPED.pause) as coils,
        VirtualBus(EXCAVATOR, layouts["other"], model, START, pause=STEPPED.pause) as other,
    ):
        yield {"coils": (layouts["coils"], coils), "other": (layouts["other"], other)}


@contextmanager
def running(buses, name, *faults, layout=None):
    own, virtual = buses[name]
    virtual.restart()
    for fault in faults:
        virtual.inject(fault)
    system = EthercatSystem(EXCAVATOR, layout or own, virtual.interface, STEPPED)
    try:
        system.on_configure()
        system.on_activate()
        yield system, virtual
    finally:
        system.on_cleanup()


@pytest.mark.parametrize("name", ["coils", "other"])
def test_volts_and_positions_arrive_either_way(buses, name):
    with running(buses, name) as (system, virtual):
        for volts in ([4, -5, 6, -7], [-10, 0.3, -3, 10], [0, 0, 0, 0]):
            assert cycle(system, 60, np.array(volts)) is ReturnType.OK
            assert virtual.truth().voltage == pytest.approx(volts, abs=0.02)
        cycle(system, 200)
        assert np.abs(virtual.truth().position - START).min() > 0.005
        assert system.measurement.position == pytest.approx(virtual.truth().position, abs=1e-3)
        assert system.measurement.return_pressure == EXCAVATOR.oil.return_pressure
        assert not system.status.emergency_stop


def test_every_enable_follows_and_no_coil_has_current_without_them(buses):
    with running(buses, "coils") as (system, virtual):
        cycle(system, 5, 3.0)
        assert virtual.truth().enable
        cycle(system, 1, 3.0, enable=False)
        assert (virtual.truth().enable, virtual.truth().voltage.any()) == (False, False)
        currents = [each.output[at : at + 2] for each in system._master.soem.slaves[3:7] for at in (2, 6)]
        assert set(currents) == {bytes(2)}


def test_a_broken_coil_is_named_and_its_error_is_acknowledged_after_the_repair(buses):
    with running(buses, "coils", Fault("broken_coil", "stick")) as (system, virtual):
        assert cycle(system, 10, enable=False) is ReturnType.OK
        assert cycle(system, FLAG_FRAMES + 1, 3.0) is ReturnType.ERROR
        assert "the valve stick/voltage reports error on coil.1 of stick_coils" in system.status.fault
        virtual.clear_faults()
        system.recover()
        cycle(system, 20, enable=False)
        assert cycle(system, 20, 3.0) is ReturnType.OK
        assert virtual.truth().voltage[2] == pytest.approx(3.0, abs=0.02)


def test_settings_left_in_a_coils_terminal_are_put_right(buses):
    left = [
        Fault("left_setting", f"boom_coils/0x8000:{sub}", value) for sub, value in (("10", 60), ("0d", 20000))
    ]
    with running(buses, "coils", *left) as (system, virtual):
        cycle(system, 10, 5.0)
        assert (len(system.changed_settings), virtual.truth().voltage[1]) == (2, pytest.approx(5.0, abs=0.02))


def test_a_terminal_for_twice_the_current_is_refused(buses, tmp_path):
    (tmp_path / "slaves").mkdir()
    name = "slaves/beckhoff_el2535.yaml"
    edited_copy(SHIPPED_BUS.parent / name, tmp_path / name, put("revision", 0x00150002))
    with (
        pytest.raises(RunError, match="describes the variant -0002, found -0000"),
        running(buses, "coils", layout=load_bus(variant(tmp_path), EXCAVATOR)),
    ):
        pass


def test_a_valve_stays_centred_as_its_supply_changes_and_a_limit_stops_it(buses):
    with running(buses, "other") as (system, virtual):
        virtual.inject(Fault("changed_channel", "battery", 21.0))
        cycle(system, 3, 2.0)
        assert virtual.truth().voltage[0] == pytest.approx(2.0, abs=0.01)
        virtual.inject(Fault("changed_channel", "battery", 15.0, cycles=FLAG_FRAMES - 1))
        assert cycle(system, 10, 2.0) is ReturnType.OK
        virtual.inject(Fault("changed_channel", "battery", 15.0))
        cycle(system, FLAG_FRAMES + 1, 2.0)
        assert (system.status.fault, virtual.truth().enable) == (
            "battery is 15 V, below its limit of 20",
            False,
        )


def test_a_cut_wire_stops_the_machine_only_on_a_channel_with_limits(buses):
    with running(buses, "other", Fault("broken_wire", "air")) as (system, virtual):
        assert cycle(system, 10, 1.0) is ReturnType.OK
        assert math.isnan(system.extra_channels()["air"])
        virtual.inject(Fault("broken_wire", "oil_temperature"))
        cycle(system, FLAG_FRAMES, 1.0)
        assert "oil_temperature reports broken_wire" in system.status.fault


def test_the_carriers_tilt_is_taken_out_of_the_inclinometers(buses, tmp_path):
    with running(buses, "other", Fault("tilted_carrier", value=0.08)) as (system, _):
        cycle(system, 30)
        assert system.measurement.position == pytest.approx(START, abs=2e-3)
    level = load_bus(variant(tmp_path, other_wiring, put("carrier_inclinometer", ...)), EXCAVATOR)
    assert any("boom/position takes the carrier's tilt" in each for each in doubts(level, EXCAVATOR))
    with running(buses, "other", Fault("tilted_carrier", value=0.08), layout=level) as (system, _):
        cycle(system, 30)
        assert system.measurement.position - START == pytest.approx([0, 0.08, 0, 0], abs=2e-3)


def test_both_clock_pulses_are_started(buses):
    with running(buses, "other") as (system, _):
        assert system._master.soem.slaves[12]._fprd(0x980, 2, 500_000) == b"\x00\x07"


@pytest.mark.parametrize("name", ["coils", "other"])
def test_zeroing_corrects_what_each_sensor_measures(buses, tmp_path, name):
    layout, virtual = buses[name]
    faults = [
        Fault("encoder_offset", joint, by) for joint, by in (("boom", 1.5), ("stick", -0.2), ("bucket", 0.1))
    ]
    virtual.restart()
    for fault in faults:
        virtual.inject(fault)
    words = ["--interface", virtual.interface, "--urdf", "excavator", "--bus", str(layout.path)]
    known = [f"--at={joint}={math.degrees(q)}" for joint, q in zip(EXCAVATOR.joint_names, START, strict=True)]
    result = CliRunner().invoke(main, ["bus", "zero", *words, *known, "--out", str(tmp_path / "zeroed.yaml")])
    assert result.exit_code == 0, result.stderr
    words[-1] = str(tmp_path / "zeroed.yaml")
    sensors = json.loads(CliRunner().invoke(main, ["bus", "monitor", *words, "--json"]).stdout)["sensors"]
    shown = [sensors[f"{joint}/position"]["value"] for joint in EXCAVATOR.joint_names]
    assert shown == pytest.approx(virtual.truth().position, abs=3e-3)
    assert sensors["oil_temperature"]["value"] == pytest.approx(17.5, abs=0.1)


def test_extra_channels_are_recorded(buses, tmp_path):
    with running(buses, "coils", Fault("changed_channel", "oil_temperature", 61.0)) as (system, _):
        events = []
        loop = Cycle(system, on_event=events.append)
        bag = BagWriter(BagFolder(tmp_path / "bag"), EXCAVATOR)
        for _ in range(25):
            bag._writer.sample(loop.stamp, system.measurement)
            loop.step()
    for event in events:
        bag.event(event)
    bag.close()
    times, values = read_run(tmp_path / "bag").channels["oil_temperature"]
    assert (times.tolist(), values.tolist()) == ([0.0, 0.1, 0.2], pytest.approx([61.0] * 3, abs=0.01))


def test_the_excavator_tracks_over_the_bus_as_on_the_plain_plant():
    plain, wired = (measure(replace(trial, seed=100, moves=3)) for trial in WIRING.groups.values())
    assert (plain["fault"], wired["fault"]) == (None, None)
    assert wired["rho"] < 1.2 * plain["rho"]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("joints.boom.valve.negative_coil", ..., "drives one coil, which opens one way"),
        ("joints.boom.valve.negative_coil.channel", "coil.1", "already used by joints.boom.valve"),
        ("joints.boom.valve.scale", 50, "this output gives 0 to 1"),
        ("joints.boom.valve.offset", -0.1, "a coil's least current"),
        ("joints.boom.valve.supply", "battery", "both `negative_coil` and `supply`"),
        ("joints.swing.valve.supply", "batery", "did you mean 'battery'"),
        ("joints.swing.valve.supply", "air", "to have a `low` above 0 and a `high`"),
        ("valve_enable", None, "expected the first of them as `valve_enable`"),
        ("valve_enable", [{}], "the others under `more_enables`"),
        ("more_enables.0.channel", "d_output.1", "already used by valve_enable"),
        ("joints.swing.encoder.measures", "piston", "no length tells where swing stands"),
        ("joints.swing.encoder.measures", "inclination", "does not turn about an axis that stays level"),
        ("joints.stick.encoder.wire_to", [0.3, 0, 0.7], "hardly changes, or turns back"),
        ("joints.stick.encoder.wire_to", [1, 2], r"expected \[x, y, z\]"),
        ("joints.stick.encoder.scale", None, "a sensor of a length needs it"),
        ("joints.stick.encoder.scale", 0.05, "expected `scale` in metres"),
        ("joints.stick.encoder.counts", ..., "counts: is missing"),
        ("extra_channels.oil_temperature.high", 200, "could never pass a limit"),
        ("extra_channels.oil_temperature.low", 90, "expected at most high"),
        ("extra_channels.supply", {"slave": "odd", "channel": "in.3"}, "other than supply and return"),
        ("supply_pressure", ..., "supply_pressure: is missing"),
        ("slaves.0.vendor_id", 2, "either a `description`, or a `vendor_id`"),
        ("slaves.11.scaling", {"input.3": {"factor": 1}}, "scaling: unknown channel"),
        ("slaves.11.sdo.0.value", 1.5, "expected a whole number for uint16"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wire_that_cannot_work_is_refused(tmp_path, key, value, message):
    path = variant(tmp_path, other_wiring, put(key, value))
    with pytest.raises(InputError, match=message):
        load_bus(path, EXCAVATOR)


def test_a_bit_that_the_master_cannot_reach_is_refused_before_the_start(tmp_path):
    def one_more(data):
        data["slaves"].insert(13, {"name": "spare", "description": "four.yaml"})

    with pytest.raises(InputError, match=r"in\.4 of four .* cannot reach"):
        load_bus(variant(tmp_path, other_wiring, one_more), EXCAVATOR)
