"""Writes a rosbag2 folder: MCAP files, which stay readable if they are cut short, and metadata.yaml."""

import itertools
import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mcap.exceptions import McapError
from mcap.writer import Writer

from orc_bags.data_files import METADATA_FILE, DataFile, channel_metadata, describe, is_ours, metadata
from orc_bags.sealing import seal
from orc_description.errors import InputError, OrcError, RunError
from orc_description.outputs import write_atomically

CHUNK_BYTES = 256 * 1024  # 0.2 s of a six-joint run at 1 kHz; the open chunk dies with the process
SYNC_INTERVAL = 1.0  # s; a power cut also takes what the kernel had not yet stored
DATA_FILE = DataFile(0).name


class BagFolder:
    """Takes serialised messages. rosbags' own writer keeps a megabyte in memory and cannot sync."""

    def __init__(self, path: Path, force: bool = False, earlier: Sequence[DataFile] | None = None) -> None:
        """With the `earlier` files of a bag that `repair` has ended, it goes on in a new one."""
        self.path, self._finished = path, list(earlier or ())
        self._next_sync = 0.0
        self._first: int
        self._last: int
        try:
            if earlier is None:
                self._prepare(force)
            self._begin_file()
        except OSError as error:
            raise InputError(f"{path}: cannot record here: {error.strerror}") from None

    @property
    def size(self) -> int:
        """Bytes of the present file, without its open chunk."""
        return self._stream.tell()

    def add_topic(self, topic: str, message_type: str) -> int:
        """The channel holds for the present file."""
        if message_type not in self._schemas:
            definition = describe(message_type)[0].encode()
            self._schemas[message_type] = self._mcap.register_schema(message_type, "ros2msg", definition)
        channel = self._mcap.register_channel(
            topic, "cdr", self._schemas[message_type], channel_metadata(topic)
        )
        self._topics[channel] = (topic, message_type)
        return channel

    def write(self, channel: int, stamp: int, data: bytes) -> None:
        try:
            self._mcap.add_message(channel, stamp, data, stamp)
        except OSError as error:
            raise self._failure(error) from None
        self._counts[channel] += 1
        if stamp > self._last:
            self._last = stamp
        if stamp < self._first:
            self._first = stamp

    def sync_if_due(self) -> None:
        if time.monotonic() >= self._next_sync:
            with self._explained():
                self._sync()

    def commit(self) -> list[DataFile]:
        """Store every message so far. Returns the files as they are now, for `repair`."""
        with self._explained():
            self._mcap.flush()
            self._sync()
        return [*self._finished, self._present()]

    def split(self, keep: float) -> None:
        """Go on in a new file, and remove the oldest until those before it have at most `keep` bytes."""
        self._finished.append(self._end_file())
        with self._explained():
            while sum(each.size for each in self._finished) > keep and len(self._finished) > 1:
                (self.path / self._finished.pop(0).name).unlink(missing_ok=True)
            self._write_metadata()
            self._begin_file()

    def close(self) -> None:
        if self._stream.closed:
            return
        last = self._end_file()
        with self._explained():
            if last.counts or not self._finished:
                self._finished.append(last)
            else:
                (self.path / last.name).unlink()
            self._write_metadata()

    def abandon(self) -> None:
        """Let go of the file after a failure."""
        with suppress(OSError):
            self._stream.close()

    def _prepare(self, force: bool) -> None:
        """Leave an empty folder. Even when forced, only the files of an earlier recording are removed."""
        path = self.path
        path.mkdir(parents=True, exist_ok=True)
        entries = list(path.iterdir())
        if entries and not force:
            raise InputError(f"{path} is not empty; record into a new folder")
        if strangers := [entry.name for entry in entries if not is_ours(entry.name)]:
            raise InputError(f"{path} holds {strangers[0]}, which no recording wrote; choose a new folder")
        for entry in entries:
            entry.unlink()

    def _open(self) -> tuple[int, int]:
        """The number and descriptor of the next file. One that holds anything is passed over."""
        for number in itertools.count(self._finished[-1].number + 1 if self._finished else 0):
            descriptor = os.open(self.path / DataFile(number).name, os.O_WRONLY | os.O_CREAT, 0o666)
            if not os.fstat(descriptor).st_size:
                break
            os.close(descriptor)
        return number, descriptor

    def _begin_file(self) -> None:
        self._number, descriptor = self._open()
        self._stream = os.fdopen(descriptor, "wb")
        self._mcap = Writer(self._stream, chunk_size=CHUNK_BYTES)
        self._mcap.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._topics: dict[int, tuple[str, str]] = {}
        self._counts: Counter[int] = Counter()
        self._first, self._last = 2**63, 0

    def _end_file(self) -> DataFile:
        with self._explained(), self._stream:
            self._mcap.finish()
            self._stream.truncate()
            self._sync()
            return self._present()

    def _present(self) -> DataFile:
        counts = Counter({self._topics[channel]: count for channel, count in self._counts.items()})
        return DataFile(self._number, self.size, counts, min(self._first, self._last), self._last)

    def _write_metadata(self) -> None:
        write_atomically(self.path / METADATA_FILE, metadata(self._finished))

    def _sync(self) -> None:
        self._next_sync = time.monotonic() + SYNC_INTERVAL
        self._stream.flush()
        os.fsync(self._stream.fileno())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> RunError:
        return RunError(f"{self.path}: recording failed: {error.strerror}")


class PreallocatedFolder(BagFolder):
    """Writes over the folder's two files in place, and so needs no free room on the disk."""

    def _prepare(self, force: bool) -> None:
        pass

    def _open(self) -> tuple[int, int]:
        return 0, os.open(self.path / DATA_FILE, os.O_WRONLY)

    def _write_metadata(self) -> None:
        with (self.path / METADATA_FILE).open("r+b") as stream:
            stream.write(metadata(self._finished).encode())
            stream.truncate()
            os.fsync(stream.fileno())


def repair(path: Path, files: Sequence[DataFile]) -> list[DataFile]:
    """End a bag that was broken off, at the `commit` that gave `files`. Returns those that remain."""
    with suppress(OSError, McapError):  # it then stays cut short, which our reader accepts
        seal(path, files[-1])
    remaining = [each for each in files if each.counts and (path / each.name).exists()]
    if remaining:
        with suppress(OrcError):
            write_atomically(path / METADATA_FILE, metadata(remaining))
    return remaining
