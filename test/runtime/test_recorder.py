"""The recorder, without ROS: its files, its death, and a disk that is really full."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import SeekingReader
from mcap.records import Channel
from mcap.stream_reader import StreamReader
from rosbags.rosbag2 import Reader
from support.ros_system import eventually

from orc_bags import read_run
from orc_controller.safety import SafetyLimits
from orc_runtime import children
from orc_runtime.children import RecorderKeeper, Setup
from orc_runtime.mailbox import Mailbox, socket_pair
from orc_runtime.recorder import recording
from orc_runtime.recorder.checkpoint import Checkpoint
from orc_runtime.recorder.process import Recorder
from orc_runtime.remote import Remote
from orc_runtime.rings import Rings
from orc_runtime.settings import HardwareSettings
from orc_runtime.states import Event

GAINS = Event(0, "gains", {"values": {"scale": 0.7}, "law": "orc", "new": True})
MILLISECOND = 10**6


class Rig:
    """Plays the cycle and the node. Samples are noise, which no compression can shrink."""

    def __init__(self, machine, folder, **settings):
        self.rings, self.bag, self.boxes = Rings(machine), folder / "bag", folder / "boxes"
        node_ends, cycle_ends = socket_pair(), socket_pair()
        self.node, self.cycle = Remote(Mailbox(node_ends[0])), Mailbox(cycle_ends[0])
        self._ends, self._checkpoint = (node_ends[1], cycle_ends[1]), Checkpoint()
        settings = HardwareSettings(**{"record": str(self.bag), "black_box": str(self.boxes)} | settings)
        unused = self.rings.descriptor
        self._fields = machine, settings, SafetyLimits(), "", True, self.rings.descriptor, unused, unused
        self.angles, self._random = [], np.random.default_rng(0)

    def recorder(self):
        """On this thread. It takes over from the one before, which is dropped as a kill would."""
        ends = tuple(map(os.dup, self._ends))
        return Recorder(Setup(*self._fields, ends, checkpoint=self._checkpoint.descriptor))

    def keeper(self):
        return RecorderKeeper(Setup(*self._fields, self._ends))

    def run(self, cycles):
        for _ in range(cycles):
            stamp, (angles, a, b, voltage) = len(self.angles) * MILLISECOND, self._random.random((4, 6))
            self.rings.samples.append(stamp, "armed 1", angles, a, b, 2e7, 1e5, angles, angles[:3], ())
            self.rings.steps.append(stamp, 0.001, angles, a, b, voltage)
            self.rings.outputs.append(stamp, voltage, voltage, 0, True)
            self.angles.append(angles)

    def fault(self):
        self.cycle.post(Event((len(self.angles) - 1) * MILLISECOND, "fault", {"reason": "overspeed"}))

    def told(self, key):
        return [event.details[key] for event in self.node.events() if key in event.details]


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 60 MB, mounted where only its holder and this test see it."""
    script = 'mount -t tmpfs -o size=60m small "$0" && echo && read line'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline(), "this test needs a mount namespace"
        yield Path(f"/proc/{holder.pid}/root{tmp_path}")


def fill(disk):
    with (disk / "filler").open("ab", buffering=0) as filler, suppress(OSError):
        while filler.write(bytes(4096)):
            pass


def count_by_rosbags(bag):
    with Reader(bag) as reader:
        return sum(connection.topic == "/joint_states" for connection, _, _ in reader.messages())


def count_by_mcap(bag):
    """Through each file's index, whose channels must be those of its data."""
    count = 0
    for path in bag.glob("*.mcap"):
        with path.open("rb") as stream:
            channels = [each for each in StreamReader(stream).records if isinstance(each, Channel)]
            stream.seek(0)
            reader = SeekingReader(stream)
            assert channels == 2 * list(reader.get_summary().channels.values())
            count += sum(1 for _ in reader.iter_messages("/joint_states"))
    return count


def test_the_gains_of_a_controller_that_is_configured_before_the_bag_opens_are_kept(machine, tmp_path):
    rig = Rig(machine, tmp_path)
    recorder = rig.recorder()
    rig.cycle.post(GAINS)
    recorder.work()
    recorder.open()
    rig.run(10)
    rig.cycle.close()
    recorder.run()
    assert read_run(rig.bag).gains == {"scale": 0.7}
    assert not list(rig.boxes.iterdir())


def test_a_long_recording_is_split_into_files_that_also_open_alone(machine, tmp_path):
    rig = Rig(machine, tmp_path, record_split=1)
    recorder = rig.recorder()
    rig.cycle.post(GAINS)
    recorder.open()
    rig.run(8000)
    recorder.work(last=True)
    run, second = read_run(rig.bag), read_run(rig.bag / "run_1.mcap")
    assert np.array_equal(run.position, rig.angles) and not run.mid_run and run.notes == []
    assert count_by_rosbags(rig.bag) == 8000
    assert second.mid_run and second.gains == {"scale": 0.7} and second.urdf == machine.urdf
    assert 1000 < len(second.time) < 4000


def test_a_capped_recording_keeps_its_newest_part(machine, tmp_path):
    rig = Rig(machine, tmp_path, record_limit=5)
    recorder = rig.recorder()
    recorder.open()
    for _ in range(25):
        rig.run(1000)
        recorder.work()
        assert sum(each.stat().st_size for each in rig.bag.iterdir()) < 5e6
    recorder.work(last=True)
    run = read_run(rig.bag)
    assert 4000 < len(run.time) < 20_000 and run.mid_run
    assert np.array_equal(run.position, rig.angles[-len(run.time) :])


def test_a_successor_loses_and_repeats_nothing_wherever_the_recorder_died(machine, tmp_path, monkeypatch):
    rig, random = Rig(machine, tmp_path, record_split=1), np.random.default_rng(1)
    recorder = rig.recorder()
    recorder.open()
    for note in range(20):
        monkeypatch.setattr(recording, "SYNC_INTERVAL", random.choice([0.0, 100.0]))
        rig.cycle.post(Event(len(rig.angles) * MILLISECOND, "note", {"text": str(note)}))
        rig.run(random.integers(1, 700))
        recorder.work()
        if random.integers(2):
            recorder._recording._folder.abandon()
            recorder = rig.recorder()
    recorder.work(last=True)
    run = read_run(rig.bag)
    assert np.array_equal(run.position, rig.angles) and run.notes == [str(note) for note in range(20)]
    assert count_by_rosbags(rig.bag) == count_by_mcap(rig.bag) == len(rig.angles)


@pytest.mark.parametrize(
    ("number", "words"), [(signal.SIGKILL, "by signal 9"), (signal.SIGSTOP, "stood still")]
)
def test_a_lost_recorder_is_reported_and_the_next_fault_has_its_black_box(
    machine, tmp_path, monkeypatch, number, words
):
    rig = Rig(machine, tmp_path)
    keeper = rig.keeper()
    try:
        rig.cycle.post(GAINS)
        rig.node.call(Recorder.open)
        rig.run(3000)
        rig.node.call(Recorder.open)  # answered in a later round than the one that took the gains
        assert keeper.look() is None
        os.kill(first := keeper.pid, number)
        rig.run(500)
        rig.fault()
        with monkeypatch.context() as patch:
            patch.setattr(children, "RECORDER_SILENCE", 0.2)
            assert words in eventually(keeper.look, "a report")
        eventually(lambda: keeper.look() or keeper.pid != first, "a new recorder")
        (box,) = eventually(lambda: rig.told("black_box"), "the black box")
    finally:
        rig.cycle.close()
        keeper.end()
    for run in map(read_run, (box, rig.bag)):
        assert np.array_equal(run.position, rig.angles)
        assert run.fault == "overspeed" and run.gains == {"scale": 0.7}
    assert list(rig.boxes.iterdir()) == [Path(box)]


def test_a_full_disk_leaves_whole_black_boxes(machine, small_disk):
    rig = Rig(machine, small_disk, record="")
    recorder = rig.recorder()
    recorder._reserve_room()
    for _ in range(2):
        fill(small_disk)
        rig.run(11_000)
        rig.fault()
        recorder.work(last=True)
        events = rig.node.events()
        assert "cannot reserve room for black boxes (No space" in events[1].details["recording_error"]
        assert np.array_equal(read_run(events[0].details["black_box"]).position, rig.angles[-10_001:])
    rig.fault()
    fill(small_disk)
    recorder.work(last=True)
    assert "the black box was not saved: No space" in rig.told("recording_error")[0]


def test_a_recording_survives_a_full_disk_and_goes_on_when_there_is_room(machine, small_disk, monkeypatch):
    monkeypatch.setattr(recording, "SYNC_INTERVAL", 0.0)
    monkeypatch.setattr(recording, "RETRY_INTERVAL", 0.0)
    rig = Rig(machine, small_disk)
    recorder = rig.recorder()
    recorder.open()
    for _ in range(4):
        rig.run(1000)
        recorder.work()
        fill(small_disk)
    (warning,) = rig.told("recording_error")
    assert "No space left on device; it goes on when there is room" in warning
    assert np.array_equal(read_run(rig.bag).position[:999], rig.angles[:999])

    (small_disk / "filler").unlink()
    recorder.work(last=True)
    assert "has resumed" in rig.told("recording_error")[0]
    assert np.array_equal(read_run(rig.bag).position, rig.angles)
    assert count_by_rosbags(rig.bag) == 4000
