"""Writes results without losing a user's files."""

import itertools
import os
import tempfile
from pathlib import Path

from orc_description.errors import InputError


def claim_folder(requested: Path | None, stem: str, writes: tuple[str, ...], force: bool = False) -> Path:
    """Make the folder for the entries `writes`: `requested`, or the first free one of stem, stem-2, ..."""
    folder = requested or _free_name(stem, "")
    taken = [name for name in writes if os.path.lexists(folder / name)]
    if taken and not force:
        raise InputError(f"{folder / taken[0]} exists; choose another --out, or pass --force to replace it")
    _make_folder(folder)
    return folder


def claim_file(requested: Path | None, stem: str, suffix: str, force: bool = False) -> Path:
    """The file to write: `requested`, a file in it if it is a folder, or a free name in this folder."""
    path = requested or _free_name(stem, suffix)
    if path.is_dir() or not path.suffix:
        path = path / f"{stem}{suffix}"
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another --out, or pass --force to replace it")
    _make_folder(path.parent)
    return path


def write_atomically(path: Path, content: str | bytes) -> None:
    """After a crash or a power cut, `path` holds either its old content or all of the new."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as scratch:
            draft = Path(scratch) / path.name
            with draft.open("wb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _free_name(stem: str, suffix: str) -> Path:
    names = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: is not writable; choose another --out")
