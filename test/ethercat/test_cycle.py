import re
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.ethercat import START, bus_file, cycle

from orc_description.errors import RunError
from orc_description.lifecycle import ReturnType
from orc_hardware.ethercat import load_bus
from orc_hardware.ethercat.link import Patience
from orc_hardware.virtual_bus import Fault

WATCHDOG_CYCLES = 20


def assert_latched_until_recovery(system, virtual):
    fault = system.status.fault
    virtual.clear_faults()
    driven = virtual.truth().last_driven_cycle
    assert cycle(system, 30, 2.0) is ReturnType.ERROR
    assert (system.status.fault, virtual.truth().last_driven_cycle) == (fault, driven)
    system.recover()
    assert virtual.truth().last_driven_cycle == driven
    assert cycle(system, 2, 2.0) is ReturnType.OK
    truth = virtual.truth()
    assert truth.enable
    assert truth.voltage == pytest.approx([2.0] * 6, abs=1e-3)
    assert system.measurement.position == pytest.approx(
        virtual.history(truth.cycle - 2).position[0], abs=1e-4
    )
    assert system.measurement.supply_pressure == pytest.approx(19e6, rel=0.1)


def test_each_valve_gets_its_own_voltage_within_the_limit(active, virtual):
    cycle(active, voltage=[1.0, -2.0, 0.003, 10.001, -10.5, 1e9])
    assert virtual.truth().voltage == pytest.approx([1.0, -2.0, 0.003, 10, -10, 10], abs=0.5 / 3276.7)


def test_zeros_come_before_the_enable_and_whenever_inactive(active, virtual):
    first = virtual.truth().cycle
    cycle(active, 3, 2.0)
    active.on_deactivate()
    cycle(active, 5, 2.0)
    history = virtual.history()
    assert first > 0
    assert history.cycle[history.enable].tolist() == [first, first + 1, first + 2]
    assert not history.voltage[~history.enable].any()


def test_reading_alone_never_repeats_a_command(active, virtual):
    cycle(active, voltage=2.0)
    active.read(0.0, 0.001)
    assert not virtual.truth().enable


def test_a_cycle_is_one_frame_and_no_sdo(active, virtual):
    before = virtual.truth()
    cycle(active, 200, 0.5)
    after = virtual.truth()
    assert after.mailbox_requests == before.mailbox_requests > 0
    assert after.frames - before.frames == after.cycle - before.cycle == 200


def test_a_single_lost_frame_only_clears_fresh(active, virtual):
    cycle(active, 50, 2.0)
    sample, start = active.measurement.position.copy(), virtual.inject(Fault("lost_frames"))
    assert cycle(active, 1, 2.0) is ReturnType.OK
    assert (active.status.fresh, active.lost_frames) == (False, 1)
    assert (active.measurement.position == sample).all()
    assert cycle(active, 1, 2.0) is ReturnType.OK
    assert active.status.fresh
    assert virtual.history(start).enable.all()


def test_lost_frames_in_a_row_latch(active, virtual):
    virtual.inject(Fault("lost_frames", cycles=3))
    assert [cycle(active, 1, 2.0).name for _ in range(3)] == ["OK", "OK", "ERROR"]
    assert active.status.fault == "3 frames in a row were lost"
    assert_latched_until_recovery(active, virtual)


def test_the_short_wait_of_a_real_bus_ends_and_takes_no_late_frame_for_a_new_one(master, virtual):
    system = master(patience=Patience(frame=0.0003, pause=60.0))
    system.on_configure()
    system.on_activate()
    virtual.inject(Fault("lost_frames", at=virtual.truth().cycle + 2))
    fresh = []
    for _ in range(5):
        system.write(0.0, 0.001)
        virtual.truth()  # answered after the frame, which is therefore back whatever the load
        assert system.read(0.0, 0.001) is ReturnType.OK
        fresh.append(system.status.fresh)
    assert fresh == [True, True, False, True, True]


@pytest.mark.parametrize(
    ("fault", "message", "cycles"),
    [
        (
            Fault("pulled_cable", "pressures_2"),
            "pressures_2 (position 9) does not answer, nor do pressures_3",
            1,
        ),
        (Fault("pulled_cable", "valves_1"), "valves_1 (position 3) does not answer", WATCHDOG_CYCLES),
        (
            Fault("power_cycle", "valves_2"),
            "valves_2 (position 4) has restarted, as after a power cycle, and is in INIT with AL code 0x0000",
            1,
        ),
        (Fault("power_cycle", "pressures_1", cycles=5), "pressures_1 (position 8) does not answer", 1),
        (
            Fault("broken_wire", "lift/position"),
            "lift/position reports data_error on encoder.2 of encoders_1",
            1,
        ),
        (Fault("raised_flag", "lift/position.power_failure"), "lift/position reports power_failure", 1),
        (Fault("raised_flag", "base/position.data_mismatch"), "base/position reports data_mismatch", 1),
    ],
    ids=lambda value: f"{value.kind}-{value.target}" if isinstance(value, Fault) else "",
)
def test_a_fault_is_named_zeroes_the_valves_and_stays_until_recovery(active, virtual, fault, message, cycles):
    cycle(active, 20, 2.0)
    start = virtual.inject(fault)
    assert cycle(active, 1, 2.0) is ReturnType.ERROR
    assert message in active.status.fault
    cycle(active, 30, 2.0)
    assert start <= virtual.truth().last_driven_cycle + 1 <= start + cycles
    assert_latched_until_recovery(active, virtual)


@pytest.mark.parametrize(
    ("slave", "sensors"),
    [("encoders_2", "tilt/position, wrist_1/position"), ("pressures_4", "supply, return")],
)
def test_a_terminal_that_freezes_in_op_is_named_and_cannot_be_reset(active, virtual, slave, sensors):
    cycle(active, 20, 2.0)
    start = virtual.inject(Fault("frozen_device", slave))
    assert [cycle(active, 1, 2.0).name for _ in range(10)] == ["OK"] * 9 + ["ERROR"]
    assert re.fullmatch(rf"{slave} \(position \d+\) has stopped updating {sensors}", active.status.fault)
    cycle(active, 5, 2.0)
    truth = virtual.truth()
    assert (truth.states[slave], truth.last_driven_cycle) == ("OP", start + 9)
    with pytest.raises(RunError, match="has stopped updating"):
        active.recover()
    assert_latched_until_recovery(active, virtual)


def test_a_steady_value_or_a_short_pause_is_no_frozen_terminal(active, virtual):
    virtual.inject(Fault("frozen_sensor", "lift/position"))
    virtual.inject(Fault("frozen_device", "pressures_1", cycles=9))
    assert cycle(active, 50) is ReturnType.OK


def test_without_any_cable_the_watchdog_stops_the_valves_and_recovery_says_why_it_fails(active, virtual):
    cycle(active, 20, 2.0)
    start = virtual.inject(Fault("pulled_cable"))
    assert cycle(active, 25, 2.0) is ReturnType.ERROR
    assert "no slave answers" in active.status.fault
    assert virtual.truth().last_driven_cycle < start + WATCHDOG_CYCLES
    virtual.clear_faults()
    virtual.inject(Fault("missing_device", "encoders_3"))
    with pytest.raises(RunError, match="expected 12 slaves, found 11"):
        active.recover()
    assert_latched_until_recovery(active, virtual)


def test_a_slave_whose_watchdog_expired_is_named_with_its_al_code(active, virtual):
    cycle(active, 20, 2.0)
    virtual.run_on(100)
    truth = virtual.truth()
    assert truth.last_driven_cycle == truth.last_frame_cycle + WATCHDOG_CYCLES - 1
    assert cycle(active, 1, 2.0) is ReturnType.ERROR
    assert "valves_1 (position 3) is in SAFEOP + ERROR with AL code 0x001B" in active.status.fault
    assert_latched_until_recovery(active, virtual)


def test_after_a_pause_no_old_command_is_sent_even_if_no_slave_complains(active, virtual, monkeypatch):
    cycle(active, 5, 2.0)
    driven = virtual.truth().last_driven_cycle
    monkeypatch.setattr("orc_hardware.ethercat.system.monotonic", lambda: time.monotonic() + 1000)
    assert cycle(active, 1, 2.0) is ReturnType.ERROR
    assert "paused" in active.status.fault
    assert virtual.truth().last_driven_cycle == driven
    assert_latched_until_recovery(active, virtual)


def test_the_emergency_stop_is_reported_and_zeroes_the_valves(active, virtual):
    virtual.inject(Fault("emergency_stop", cycles=2))
    cycle(active, 2, 2.0)
    assert active.status.emergency_stop
    assert not virtual.truth().voltage.any()
    cycle(active)
    assert not active.status.emergency_stop


def test_the_heartbeat_toggles_only_while_the_cycle_runs_without_a_fault(active, virtual):
    def toggles(action):
        before = virtual.truth().heartbeat_toggles
        action()
        return virtual.truth().heartbeat_toggles - before

    assert toggles(lambda: cycle(active, 100, enable=False)) == 10
    assert toggles(lambda: [active.read(0.0, 0.001) for _ in range(100)]) <= 1
    virtual.inject(Fault("broken_wire", "return"))
    assert toggles(lambda: cycle(active, 100)) <= 2
    assert toggles(lambda: cycle(active, 100)) == 0


def test_an_encoder_is_followed_through_its_wrap(master, machine, virtual, tmp_path):
    turn = 2 * np.pi - START[1] - 0.002  # the reading wraps 0.002 rad above the start
    virtual.inject(Fault("encoder_offset", "lift", turn))
    path = bus_file(tmp_path, lambda data: data["joints"]["lift"]["encoder"].update(offset=-float(turn)))
    system = master(load_bus(path, machine))
    system.on_configure()
    system.on_activate()
    first, angles = virtual.truth().cycle, []
    for _ in range(200):
        cycle(system, 1, [0, 1.0, 0, 0, 0, 0])
        angles.append(system.measurement.position[1])
    assert angles[-1] > START[1] + 0.004
    assert angles == pytest.approx(virtual.history(first - 1).position[:-1, 1], abs=1e-4)


def test_directions_in_the_bus_file_undo_reversed_wiring(master, machine, virtual, tmp_path):
    def reverse(data):
        data["joints"]["tilt"]["encoder"]["direction"] = -1
        data["joints"]["base"]["valve"].update(direction=-1, scale=0.5, offset=0.25)

    virtual.inject(Fault("reversed_encoder", "tilt"))
    system = master(load_bus(bus_file(tmp_path, reverse), machine))
    system.on_configure()
    system.on_activate()
    cycle(system, 1, 2.0)
    assert system.measurement.position == pytest.approx(START, abs=1e-4)
    assert virtual.truth().voltage[:2] == pytest.approx([-0.75, 2.0], abs=1e-3)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault("broken_wire", "tilt/pressure_b"), "tilt/pressure_b reports broken_wire on analog_input.2 of"),
        (Fault("out_of_range_sensor", "return", -1e4), "or its signal is just below the terminal's range"),
        (Fault("out_of_range_sensor", "supply"), "supply reports overrange on"),
    ],
    ids=["cut", "under", "over"],
)
def test_a_range_flag_must_last_and_then_names_its_cause(active, virtual, fault, message):
    cycle(active, 20, 1.0)
    virtual.inject(replace(fault, cycles=25))
    for _ in range(30):
        assert cycle(active, 1, 1.0) is ReturnType.OK
        assert min(*active.measurement.pressure_b, active.measurement.return_pressure) > 5e5
    virtual.inject(fault)
    assert cycle(active, 26, 1.0) is ReturnType.ERROR
    assert message in active.status.fault
    assert_latched_until_recovery(active, virtual)


def test_a_frame_that_has_just_gone_gets_its_period_to_return(active, monkeypatch):
    """A card may take 0.4 ms, which is more than frame_timeout."""
    soem, waits = active._master.soem, []

    def receive(timeout):
        waits.append(timeout)
        return soem.receive_processdata(500_000)

    monkeypatch.setattr("orc_hardware.ethercat.system.monotonic", lambda now=active._sent_at: now)
    monkeypatch.setattr(active, "_timeout", 300)
    with monkeypatch.context() as patch:
        stand_in = SimpleNamespace(receive_processdata=receive, send_processdata=soem.send_processdata)
        patch.setattr(active._master, "soem", stand_in)
        active.read(0.0, 0.001)
        active.write(0.0, 0.001)
        active.write(0.0, 0.001)
    assert waits == [1000, 1000]
