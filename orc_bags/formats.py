"""Lists the channels of MATLAB, TDMS and MDF files, through the libraries of the extra `logs`."""

import gc
import logging
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from orc_bags.channels import Channel
from orc_description.errors import InputError, OrcError
from orc_description.signals import Array

MAX_BYTES = 2**31
MAX_DEPTH, MAX_COLUMNS = 16, 200  # of MATLAB's structures and matrices

Opener = Callable[[Path], AbstractContextManager[list[Channel]]]


@contextmanager
def _matlab(path: Path) -> Iterator[list[Channel]]:
    from pymatreader import read_mat

    variables = {name: value for name, value in read_mat(path).items() if not name.startswith("__")}
    yield list(_fields("", variables, 0))


def _fields(name: str, value: Any, depth: int) -> Iterator[Channel]:
    """Vectors, the columns of matrices, and structures with a name and data, as Simulink and dSPACE save."""
    if depth > MAX_DEPTH:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(value, Mapping):
        keys = {key.lower(): value[key] for key in value}
        data = keys.get("values", keys.get("data"))
        label, unit = keys.get("label", keys.get("name")), keys.get("unit", keys.get("units"))
        if isinstance(data, list):  # an array of structures comes as a structure of lists
            for n, each in enumerate(data):
                own = {key: item[n] for key, item in value.items() if isinstance(item, list) and item[n:]}
                yield from _fields(f"{name}{n + 1}", own, depth + 1) if np.ndim(each) else ()
        elif isinstance(data, np.ndarray) and "time" not in keys:
            named = (
                f"{name.rpartition('.')[0]}.{label}".lstrip(".") if label and isinstance(label, str) else name
            )
            yield from _vectors(named, data, unit if isinstance(unit, str) else None)
        else:
            for key, item in value.items():
                yield from _fields(f"{name}.{key}".lstrip("."), item, depth + 1)
    elif isinstance(value, np.ndarray):
        yield from _vectors(name, value, None)


def _vectors(name: str, values: Array, unit: str | None) -> Iterator[Channel]:
    values = np.squeeze(values)
    if values.ndim == 1 and len(values) > 1 and values.dtype.kind in "fiub":
        yield Channel(name, unit or None, lambda: (None, values))
    elif values.ndim == 2 and min(values.shape) <= MAX_COLUMNS:
        for n, column in enumerate(values.T if len(values) > values.shape[1] else values):
            yield from _vectors(f"{name}({n + 1})", column, unit)


@contextmanager
def _tdms(path: Path) -> Iterator[list[Channel]]:
    from nptdms import TdmsFile

    def load(channel: Any) -> tuple[Array | None, Array]:
        properties, values = channel.properties, channel[:]
        # LabVIEW gives a plain array a step of 1 and no start.
        if properties.get("wf_increment", 1) == 1:
            return None, values
        start = properties.get("wf_start_time", first)
        late = 0.0 if first is None else (start - first) / np.timedelta64(1, "s")
        return late + properties.get("wf_start_offset", 0.0) + properties["wf_increment"] * np.arange(
            len(values)
        ), values

    with TdmsFile.open(path) as file:
        channels = {f"{group.name}/{each.name}": each for group in file.groups() for each in group.channels()}
        starts = [
            each.properties["wf_start_time"]
            for each in channels.values()
            if "wf_start_time" in each.properties
        ]
        first = max(starts, default=None)
        yield [
            Channel(name, each.properties.get("unit_string") or None, partial(load, each))
            for name, each in channels.items()
        ]


@contextmanager
def _mdf(path: Path) -> Iterator[list[Channel]]:
    from asammdf import MDF

    def load(group: int, index: int) -> tuple[Array, Array]:
        signal = file.get(group=group, index=index)
        return signal.timestamps, signal.samples

    file: Any
    with MDF(path) as file:
        yield [
            Channel(each.name, file.get_channel_unit(group=g, index=n) or None, partial(load, g, n))
            for g, group in enumerate(file.groups)
            for n, each in enumerate(group.channels)
            if n != file.masters_db.get(g)
        ]


_FORMATS: dict[str, tuple[tuple[bytes, ...], Opener]] = {
    "MATLAB": ((b"MATLAB ",), _matlab),
    "TDMS": ((b"TDSm",), _tdms),
    "MDF": ((b"MDF     ", b"UnFinMF "), _mdf),
}


def format_of(start: bytes) -> str | None:
    """By a file's first bytes."""
    return next((name for name, (marks, _) in _FORMATS.items() if start.startswith(marks)), None)


@contextmanager
def open_channels(path: Path, kind: str) -> Iterator[list[Channel]]:
    """They can be loaded within the block."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES // 2**20} MiB for such a file")
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)  # the libraries log whole tracebacks of what they then raise
    try:
        with warnings.catch_warnings(action="ignore"), _FORMATS[kind][1](path) as channels:
            yield channels
        return
    except (OrcError, ModuleNotFoundError, MemoryError):
        raise
    except Exception as error:  # a damaged file makes them raise anything
        cause = str(error)[:200]
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    finally:
        logging.disable(before)
    gc.collect()  # a half-built reader fails again when it is deleted, with a traceback
    sys.unraisablehook = hook
    raise InputError(f"is a damaged or unknown kind of {kind} file: {cause}")
