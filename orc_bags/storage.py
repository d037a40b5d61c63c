"""Finds the files of a bag and reads them in order, whatever their storage and compression."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from io import BufferedReader
from pathlib import Path

import zstandard

from orc_bags import mcap_file, sqlite_file
from orc_bags.messages import MAX_RECORD_BYTES, Batch
from orc_description.errors import InputError
from orc_description.files import read_yaml

SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
MAX_EXPANSION = 1000  # of a compressed file; recordings shrink 3 to 30 times
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ROS_1_MAGIC = b"#ROSBAG"


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == "metadata.yaml" or path.name.lower().endswith(SUFFIXES):
        return True
    return first_bytes(path).startswith((mcap_file.MAGIC, sqlite_file.MAGIC, _ROS_1_MAGIC))


class Storage:
    """A bag's folder, its metadata.yaml, or one of its data files."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.topics: dict[str, str] = {}  # the type of every topic seen
        self.notes: list[str] = []
        self.cut = False

    def batches(self, wanted: Callable[[str], bool]) -> Iterator[Batch]:
        files = self._files() if self.path.is_dir() else [self.path]
        count = 0  # messages so far
        for path in files:
            before = count
            try:
                with ExitStack() as stack:
                    file = _open(path, stack)
                    for batch in file.batches(wanted):
                        count = max(count, before + int(batch.order[-1]) + 1)
                        yield _decompressed(replace(batch, order=before + batch.order))
            except (OSError, zstandard.ZstdError) as error:
                raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
            self.topics |= file.topics
            self.cut |= file.cut
            if file.cut:
                self.notes.append(f"{path.name} is cut short; what precedes the cut is used")
            if file.damaged:
                self.notes.append(f"{path.name} has {file.damaged} damaged blocks, which are left out")

    def _files(self) -> list[Path]:
        """The folder is trusted over metadata.yaml, which is missing or stale after a crash."""
        found = [path for path in sorted(self.path.iterdir()) if path.name.lower().endswith(SUFFIXES)]
        if not found:
            inner = sorted(path.parent for path in self.path.glob("*/metadata.yaml"))
            hint = f"; did you mean {inner[0]}?" if inner else ""
            raise InputError(f"{self.path}: holds no .mcap or .db3 file{hint}")
        # A crash during compression leaves a file beside its unfinished archive.
        files = {
            path.name: path
            for path in found
            if not (path.suffix == ".zstd" and path.with_suffix("") in found)
        }
        listed = self._listed()
        self.notes += [
            f"{name} is listed in metadata.yaml but missing" for name in listed if name not in files
        ]
        series = {_series(name)[0] for name in listed or files}
        if len(series) > 1 and not listed:
            names = ", ".join(sorted(series))
            raise InputError(f"{self.path}: holds files of several bags ({names}); name one file")
        ours = [name for name in files if _series(name)[0] in series] or list(files)
        return [files[name] for name in sorted(ours, key=_series)]

    def _listed(self) -> list[str]:
        try:
            information = read_yaml(self.path / "metadata.yaml")["rosbag2_bagfile_information"]
            return [Path(name).name for name in information["relative_file_paths"]]
        except (InputError, KeyError, TypeError):
            self.notes.append("metadata.yaml is missing or unreadable; the data files were read without it")
            return []


def _series(name: str) -> tuple[str, int]:
    """The bag's name and the split's number: run_10.mcap follows run_9.mcap."""
    stem = re.sub(r"(?i)\.(mcap|db3)(\.zstd)?$", "", name)
    numbered = re.fullmatch(r"(.*)_(\d+)", stem)
    return (numbered[1], int(numbered[2])) if numbered else (stem, 0)


def first_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file or folder")
        with path.open("rb") as stream:
            return stream.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _open(path: Path, stack: ExitStack) -> mcap_file.McapFile | sqlite_file.SqliteFile:
    start = first_bytes(path)
    if start.startswith(_ROS_1_MAGIC):
        raise InputError(f"{path}: is a ROS 1 bag; convert it with rosbags-convert")
    if start == sqlite_file.MAGIC:
        return sqlite_file.SqliteFile(str(path), path)
    stream = stack.enter_context(path.open("rb"))
    if not start.startswith(_ZSTD_MAGIC):
        if not mcap_file.MAGIC.startswith(start[:8]) and any(start):
            raise InputError(f"{path}: is neither an MCAP nor an sqlite3 file")
        return mcap_file.McapFile(str(path), stream)
    unpacked = BufferedReader(zstandard.ZstdDecompressor().stream_reader(stream, read_across_frames=True))
    if not unpacked.peek(16).startswith(sqlite_file.MAGIC):
        return mcap_file.McapFile(str(path), unpacked)
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "unpacked.db3"
    room = min(MAX_EXPANSION * path.stat().st_size + 2**24, shutil.disk_usage(copy.parent).free)
    with copy.open("wb") as target:
        while block := unpacked.read(2**20):
            if target.tell() + len(block) > room:
                raise InputError(f"{path}: unpacks to over {room // 2**20} MB; unpack it with zstd first")
            target.write(block)
    return sqlite_file.SqliteFile(str(path), copy)


def _decompressed(batch: Batch) -> Batch:
    """Undo `--compression-mode message`. A CDR message starts with a zero, never with zstd's magic."""
    if not batch.message(0).startswith(_ZSTD_MAGIC):
        return batch
    decompressor = zstandard.ZstdDecompressor()
    messages, room = [], MAX_RECORD_BYTES
    for index in range(len(batch)):
        try:
            reader, message = decompressor.stream_reader(batch.message(index)), b""
            while len(message) < room and (block := reader.read(65536)):
                message += block
        except zstandard.ZstdError:
            message = b""  # counted as malformed when it is decoded
        messages.append(message)
        room -= len(message)
    return Batch.of(batch.topic, batch.message_type, batch.order, batch.log_time, messages)
