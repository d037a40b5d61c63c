"""One run, as other people's recorders keep it."""

import csv
import gc
import gzip
import math
import os
import re
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
import scipy.io
from asammdf import MDF, Signal
from nptdms import ChannelObject, TdmsWriter
from support.plants import DATA
from support.recordings import (
    EPOCH,
    JOINTS,
    assert_same_signals,
    calm_run,
    csv_rows,
    messages_of,
    write_foreign_bag,
)

from orc_bags import ReadOptions, read_machine_and_run
from orc_description import load_machine
from orc_description.errors import InputError
from orc_tuning.motion import between

LOGS = DATA / "logs"
MACHINE = load_machine()
_WHOLE = between(calm_run(MACHINE, 4), 3.0, 3.2)
RUN = replace(_WHOLE, time=np.arange(len(_WHOLE.time)) / 1000)
HEAD, *BODY = csv_rows(RUN)
COLUMNS = {
    tuple(re.fullmatch(r"(.*) \[(.*)]", heading).groups()): np.array(cells, float)
    for heading, cells in zip(HEAD, zip(*BODY, strict=True), strict=True)
}
SIGNALS = {(name.replace("/", "_"), unit): values for (name, unit), values in list(COLUMNS.items())[1:]}


def read(path, joints=(), **options):
    return read_machine_and_run(path, options=ReadOptions(**options), joints=joints)[1]


def csv_log(folder, change=lambda name, unit, values: (name, unit, values)):
    columns = [change(*key, values.copy()) for key, values in COLUMNS.items()]
    header = ",".join(f"{name} {unit and f'[{unit}]'}".replace("[%]", "%") for name, unit, _ in columns)
    np.savetxt(folder / "log.csv", np.array([each[2] for each in columns]).T, delimiter=",", header=header)
    return folder / "log.csv"


def of(ending, unit, convert):
    return lambda name, own, values: (name, unit, convert(values)) if ending in name else (name, own, values)


def scope(path, separator, decimal=".", shared_time=True):
    groups = [list(SIGNALS)] if shared_time else [[key] for key in SIGNALS]

    def row(key, cell):
        return separator.join(separator.join([key, *map(cell, group)]) for group in groups)

    lines = [f"Name{separator}Crane", f"File{separator}C:\\a.csv", f"Starttime of export{separator}1", "", ""]
    lines += [row("Name", lambda key: f"MAIN.{key[0]}"), row("Data-Type", lambda key: "REAL64")]
    lines += [
        row("Unit", lambda key: key[1] + " (Voltage)" * (key[1] == "V")),
        row("Unit Offset", lambda key: "0"),
        "",
    ]
    for k in range(len(RUN.time)):
        cells = [f"{cell:.12g}" for group in groups for cell in (k, *(SIGNALS[key][k] for key in group))]
        lines.append(separator.join(cell.replace(".", decimal) for cell in cells))
    path.write_bytes("\r\n".join([*lines, "EOF"]).encode())


def gzipped_scope(path):
    scope(path, "\t", ",", shared_time=False)
    path.write_bytes(gzip.compress(path.read_bytes()))


def resaved_scope(path, delimiter):
    scope(path, "\t", ",")
    rows = list(
        csv.reader(path.read_text().replace("Name\tMAIN", "NAME \tMAIN").splitlines(), delimiter="\t")
    )
    with path.open("w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)


def mat(path):
    scipy.io.savemat(path, {"t_s": RUN.time} | {f"{name}_{unit}": v for (name, unit), v in SIGNALS.items()})


def simulink_mat(path):
    rows = [(values[:, None], name, unit) for (name, unit), values in SIGNALS.items()]
    signals = np.array(rows, [("values", "O"), ("label", "O"), ("unit", "O")])
    scipy.io.savemat(path, {"log": {"time_s": RUN.time, "signals": signals}, "note": "day 2"})


def hdf5_mat(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in ({"time_s": RUN.time} | {f"{n}_{u}": v for (n, u), v in SIGNALS.items()}).items():
            file.create_dataset(name, data=values[None]).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def tdms(path, waveforms=True):
    timing = {"wf_increment": 1e-3, "wf_start_offset": 0.0, "wf_start_time": np.datetime64("2026-03-01")}
    signals = SIGNALS if waveforms else SIGNALS | {("Time", "s"): RUN.time}
    with TdmsWriter(str(path)) as writer:
        writer.write_segment(
            [
                ChannelObject("Crane", n, v, {"unit_string": u} | timing if waveforms else {"unit_string": u})
                for (n, u), v in signals.items()
            ]
        )


def mdf(path, version="4.10"):
    with MDF(version=version) as file:
        for (name, unit), values in SIGNALS.items():
            file.append([Signal(values, 50 + RUN.time, name=name, unit=unit)])
        file.save(path.with_suffix(".mdf")).rename(path)


FORMS = {
    "scope, tabs": lambda path: scope(path, "\t", ","),
    "scope, commas": lambda path: scope(path, ","),
    "scope, spaces": lambda path: scope(path, " "),
    "scope, colons": lambda path: scope(path, ":", shared_time=False),
    "scope, gzipped": gzipped_scope,
    "scope, quoted by a spreadsheet": lambda path: resaved_scope(path, ";"),
    "scope, with quoted decimal commas": lambda path: resaved_scope(path, ","),
    "mat": mat,
    "mat of Simulink": simulink_mat,
    "mat 7.3": hdf5_mat,
    "tdms": tdms,
    "tdms with a time channel": lambda path: tdms(path, waveforms=False),
    "mdf 4": mdf,
    "mdf 3": lambda path: mdf(path, "3.30"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_format_gives_the_same_run(tmp_path, form):
    FORMS[form](tmp_path / "log.mat")
    assert_same_signals(read(tmp_path / "log.mat"), RUN, rtol=1e-9)


@pytest.mark.parametrize("form", ["scope, gzipped", "mat", "mat 7.3", "tdms", "mdf 4"])
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_damaged_file_is_refused_or_read_in_part(tmp_path, form):
    FORMS[form](path := tmp_path / "log.mat")
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match=r"log\.mat: "):
        read(path)
    gc.collect()  # nothing is left that prints a traceback later


@pytest.mark.parametrize(
    ("change", "refusal", "options"),
    [
        (of("voltage", "%", lambda v: 10 * v), None, {}),
        (of("voltage", "", lambda v: v), None, {}),
        (of("pressure_a", "bara", lambda v: v + 1.01325), None, {}),
        (of("tilt/position", "deg", lambda v: v % 360), None, {}),
        (
            lambda name, unit, v: (
                (name.replace("voltage", "command"), "", v / 10) if unit == "V" else (name, unit, v)
            ),
            r"'base/command' states no unit.*--unit voltage=V\|dV\|mV\|%\|fraction",
            {"units": {"voltage": "fraction"}},
        ),
        (
            of("voltage", "mA", lambda v: 12 + 0.8 * v),
            "--unit voltage=4-20mA",
            {"units": {"voltage": "4-20mA"}},
        ),
        (
            of("pressure_b", "mA", lambda v: 4 + v * 16 / 250),
            "--scale pressure=NUMBER",
            {
                key: {f"{j}/pressure_b": value for j in JOINTS}
                for key, value in (("scale", 15.625), ("offset", -62.5), ("units", "bar"))
            },
        ),
        (
            of("lift/position", "deg", lambda v: 90 - v),
            None,
            {"scale": {"Lift.Angle": -1}, "offset": {"lift": 90}},
        ),
        (of("time", "", lambda v: v * 4), "--unit time", {"scale": {"time": 0.25}, "units": {"time": "ms"}}),
    ],
)
def test_a_signal_is_converted_or_the_error_says_how(tmp_path, change, refusal, options):
    path = csv_log(tmp_path, change)
    if refusal:
        with pytest.raises(InputError, match=refusal):
            read(path)
    assert_same_signals(read(path, **options), RUN, rtol=1e-9)


def test_a_pistons_travel_becomes_its_joints_angle(tmp_path):
    travel = 1e3 * MACHINE.piston_positions(RUN.position)[:, 1]
    run = read(csv_log(tmp_path, of("lift/position", "mm", lambda _: travel + 500)), offset={"length": -500})
    assert run.position == pytest.approx(RUN.position, abs=1e-6)
    assert "lift/position is taken as its piston's travel from the retracted end" in run.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": {"lift/presure_a": 2}}, "--scale: unknown signal .*did you mean 'lift/pressure_a'"),
        ({"scale": {"pressure": 0}}, "has a --scale of 0"),
        ({"units": {"supply": "mm"}}, "unknown pressure unit 'mm'"),
        ({"constant": {"supply": 185}}, "expected a number and a unit, as in supply=10bar"),
        ({"constant": {"supply": "18,5 MPa"}}, "--constant supply has an unknown pressure unit"),
        ({"constant": {"time": "1 s"}}, "--constant time"),
    ],
)
def test_a_mistaken_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(csv_log(tmp_path), **options)


def advised(message):
    """The options that an error spells out, as `read` takes them."""
    words = {
        flag: re.findall(rf"--{flag} ([^\s`;,]+)", message) for flag in ("map", "unit", "constant", "joint")
    }
    pairs = {
        flag: dict(
            w.split("=") for w in found if w.count("=") == 1 and w.islower() | ("=V" in w) | ("mA" in w)
        )
        for flag, found in words.items()
    }
    return {
        "map": pairs["map"],
        "units": pairs["unit"],
        "constant": pairs["constant"],
        "joints": words["joint"],
    }


@pytest.mark.parametrize("name", sorted(path.name for path in LOGS.iterdir()))
def test_a_log_from_the_field_is_read_as_it_is_or_by_its_errors_advice(name):
    try:
        run = read(LOGS / name)
    except InputError as error:
        run = read(LOGS / name, **advised(str(error).partition(", or else")[0]))
    lift = math.degrees(run.position[0, 1]), run.pressure_a[0, 1] / 1e5, run.pressure_b[0, 1] / 1e5
    assert lift == pytest.approx((56.0, 115.3, 84.73), abs=0.01)
    assert run.supply_pressure[0] == pytest.approx(190e5, rel=0.03)
    assert 0.001 < np.abs(run.voltage[:5, 1]).max() < 0.03
    assert ("tilt/position" in run.unlogged) == (name == "one_joint.csv")
    assert run.slowest_interval == (0.02 if name == "scope_two_rates.csv" else None)


def test_impossible_samples_are_dropped_with_a_note(tmp_path):
    def spoil(name, unit, values):
        for ending, row, value in (
            ("lift/position", 50, -3e200),
            ("tilt/position", 90, 0),
            ("supply", 120, 0),
        ):
            values[row] = value if name == ending else values[row]
        return name, unit, values

    run = read(csv_log(tmp_path, spoil))
    assert sum("has 1 impossible values" in note for note in run.notes) == 3
    rows = np.rint(1000 * run.time).astype(int)
    assert run.position == pytest.approx(RUN.position[rows], abs=1e-4) and run.supply_pressure.min() > 1e7


@pytest.mark.parametrize(
    ("topic", "late"),
    [("/joint_states", 0), ("/joint_states", 400_000), ("/pressures", 0), ("/valve_commands", 0)],
)
def test_a_second_publishers_zeros_are_named_and_left_out(tmp_path, topic, late):
    messages = []
    for message in messages_of(RUN):
        messages.append(message)
        if message[0] == topic:
            messages.append([topic, message[1] + late, dict.fromkeys(message[2], 0.0), message[3]])
    run = read(write_foreign_bag(tmp_path / "bag", messages[:-4]))
    assert_same_signals(run, RUN, slice(len(run.time)))
    assert any("a second publisher" in note and topic[1:] in note for note in run.notes)


def test_two_publishers_that_disagree_are_refused(tmp_path):
    other = messages_of(replace(RUN, position=RUN.position + 0.1))
    messages = [each for pair in zip(messages_of(RUN), other, strict=True) for each in pair]
    with pytest.raises(InputError, match="joint_states has different values for the same stamp 201 times"):
        read(write_foreign_bag(tmp_path / "bag", messages))


def test_a_topic_on_another_clock_is_aligned_by_the_times_of_recording(tmp_path):
    messages = [[m[0], m[1] + 300_000_000 * (m[0] == "/pressures"), *m[2:]] for m in messages_of(RUN)]
    assert messages[0][1] == EPOCH
    run = read(write_foreign_bag(tmp_path / "bag", messages))
    assert_same_signals(run, RUN)
    assert any("pressures is stamped +0.300 s" in note for note in run.notes)


def test_an_accented_name_in_an_ascii_locale_gives_no_traceback(tmp_path):
    (path := tmp_path / "Mätning.csv").write_text("Tid,Höjd\n0,1\n1,2\n", "utf-8")
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for log, status in ((path, 2), (csv_log(tmp_path).rename(tmp_path / "Kör.csv"), 0)):
        command = [sys.executable, "-m", "orc_bringup", "report", log, "--out", tmp_path / "å.html"]
        result = subprocess.run(command, env=os.environ | locale, capture_output=True)
        assert (result.returncode, b"Traceback" in result.stderr) == (status, False), result.stderr
