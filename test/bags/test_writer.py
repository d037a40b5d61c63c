from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from support.recordings import JOINT_STATE, JOINTS, STORE, assert_same_signals, joint_state, random_run

from orc_bags import RunWriter, read_run, topics, write_run
from orc_bags.decoding import decode_values
from orc_bags.messages import Batch
from orc_bags.run import Event
from orc_bags.table import Table
from orc_bags.templates import FIELDS, JointStateTemplate, string_message
from orc_description.errors import InputError
from orc_description.signals import Measurement, Reference

NAMES = st.lists(st.text("abc/_ä", max_size=9), min_size=1, max_size=5, unique=True)
QUICK = settings(derandomize=True, deadline=None, max_examples=30)


def measurement(run, row):
    pressures = run.pressure_a[row], run.pressure_b[row], run.supply_pressure[row], run.return_pressure[row]
    return Measurement(run.position[row], *pressures)


@QUICK
@given(NAMES, st.sampled_from(FIELDS), st.integers(0, 2 * 10**18))
def test_templates_match_the_serialisers_of_rosbags_and_rclpy(names, field, stamp):
    values = {name: index - 0.5 for index, name in enumerate(names)}
    template = JointStateTemplate(names, field)
    template.values[field][:] = list(values.values())
    data = template.stamped(stamp)
    assert data == bytes(STORE.serialize_cdr(joint_state(stamp, values, field), JOINT_STATE))
    message = deserialize_message(data, JointState)
    assert dict(zip(message.name, getattr(message, field), strict=True)) == values
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == divmod(stamp, 10**9)
    assert deserialize_message(string_message(names[0]), String).data == names[0]


@QUICK
@given(NAMES, st.text("xy", max_size=9))
def test_messages_serialised_by_rclpy_are_decoded(names, frame):
    message = JointState(name=names, velocity=[0.5] * len(names), effort=list(map(float, range(len(names)))))
    message.header.frame_id, message.header.stamp.sec = frame, 7
    table, two = Table(), np.arange(2)
    decode_values(Batch.of("t", JOINT_STATE, two, two, [serialize_message(message)] * 2), FIELDS, table)
    assert table.stamps.tolist() == [7 * 10**9] * 2
    assert [table.values("effort", name)[1] for name in names] == list(range(len(names)))


def test_another_library_reads_our_bag(tmp_path):
    run = random_run(urdf="<robot/>")
    write_run(tmp_path / "bag", run)
    with AnyReader([tmp_path / "bag"]) as reader:
        assert reader.topics["/pressures"].msgcount == 200
        *_, (_, stamp, data) = reader.messages(reader.topics["/pressures"].connections)
        last = reader.deserialize(data, JOINT_STATE)
    assert stamp == 199_000_000
    assert last.effort[last.name.index("tilt/pressure_b")] == run.pressure_b[-1, 2]


def test_a_run_comes_back_bit_for_bit(tmp_path):
    other = random_run(seed=1)
    step_time = np.r_[np.full(50, 1e-3), np.full(150, 1.1e-3)]
    run = random_run(
        reference_position=other.position,
        reference_velocity=other.voltage,
        reference_acceleration=other.pressure_a,
        true_position=other.pressure_b,
        estimates={"lift/bias": (np.array([0.0, 0.1]), np.array([1.0, 2.0]))},
        timing={"work_max": (np.array([0.05]), np.array([1e-4]))},
        urdf="<robot name='ä'/>",
        law="vdc",
        gains={"scale": 0.1 + 0.2},
        fault="hose burst",
        events=[Event(3, "reset", {"keep_estimates": True})],
        notes=["by hand"],
        step_time=step_time,
    )
    run.command = run.voltage.copy()
    run.command[20:30] = 9.0
    write_run(tmp_path / "bag", run)
    read = read_run(tmp_path / "bag")
    assert_same_signals(read, run)
    for name in ("reference_position", "reference_velocity", "reference_acceleration", "true_position"):
        assert np.array_equal(getattr(read, name), getattr(run, name))
    assert np.array_equal(read.command, run.command)
    assert np.array_equal(read.step_time, step_time)
    assert np.array_equal(read.estimates["lift/bias"], run.estimates["lift/bias"])
    assert np.array_equal(read.timing["work_max"], run.timing["work_max"])
    assert (read.name, read.urdf, read.law, read.gains) == (run.name, run.urdf, run.law, run.gains)
    assert (read.fault, read.events[0], read.notes) == ("hose burst", run.events[0], ["by hand"])
    assert read.version and read.filled is None


def test_idle_cycles_have_closed_valves_and_no_tracking_error(tmp_path):
    run = random_run()
    with RunWriter(tmp_path / "bag", JOINTS, namespace="crane_a", passive_names=["rod"]) as writer:
        for row in range(200):
            writer.sample(row * 10**6, measurement(run, row), np.array([0.3]))
            if 50 <= row < 100:
                writer.step(row * 10**6, Reference(*np.ones((3, 6))), run.voltage[row], 1e-3)
    read = read_run(tmp_path / "bag")
    idle = np.r_[0:50, 100:200]
    assert not read.voltage[idle].any() and np.isnan(read.step_time[idle]).all()
    assert np.array_equal(read.reference_position[idle], run.position[idle])
    assert np.array_equal(read.voltage[50:100], run.voltage[50:100])
    assert read.notes == []


def test_a_recorder_that_dies_loses_under_half_a_second(tmp_path):
    run = random_run(2000)
    writer = RunWriter(tmp_path / "bag", JOINTS)
    for row in range(2000):
        writer.sample(row * 10**6, measurement(run, row))
        writer.step(row * 10**6, Reference(*np.ones((3, 6))), run.voltage[row])
    read = read_run(tmp_path / "bag")
    writer.close()
    assert len(read.time) > 1500
    assert_same_signals(read, run, slice(len(read.time)))
    assert any("cut short" in note for note in read.notes)


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(topics, "FORMAT_VERSION", 2)
        write_run(tmp_path / "bag", random_run(5))
    with pytest.raises(InputError, match=r"format 2.*update"):
        read_run(tmp_path / "bag")


def test_only_an_earlier_recording_is_replaced_and_only_when_forced(tmp_path):
    write_run(tmp_path, random_run(5))
    with pytest.raises(InputError, match="not empty"):
        write_run(tmp_path, random_run(5))
    write_run(tmp_path, replace(random_run(5), name="second"), force=True)
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match=r"thesis\.tex"):
        write_run(tmp_path, random_run(5), force=True)
    assert read_run(tmp_path).name == "second"
