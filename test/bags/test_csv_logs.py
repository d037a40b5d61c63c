import re

import numpy as np
import pytest
from support.plants import DATA
from support.recordings import JOINTS, assert_same_signals, csv_rows, random_run

from orc_bags import ReadOptions, read_machine_and_run, read_run
from orc_description.errors import InputError

RUN = random_run(20)
HEAD, *BODY = csv_rows(RUN)


def text_of(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def with_cell(row, column, cell):
    rows = [list(cells) for cells in (HEAD, *BODY)]
    rows[row][column] = cell
    return rows


def with_times(times, heading="Time"):
    return [[heading, *HEAD[1:]], *([time, *row[1:]] for time, row in zip(times, BODY, strict=True))]


PLAIN = text_of([HEAD, *BODY])
GERMAN = text_of([HEAD, *BODY], ";").replace(".", ",")
NAMES = [re.sub(r" \[.*", "", heading) for heading in HEAD]
UNITS = [re.search(r"\[(.*)]", heading)[1] for heading in HEAD]
SAME = {
    "plain": PLAIN.encode(),
    "bom and crlf": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "german excel": ("sep=;\n" + GERMAN.replace("[deg]", "[°]")).encode("cp1252"),
    "quoted decimal commas": text_of(
        [[f'"{c.replace(".", ",")}"' for c in r] for r in (HEAD, *BODY)]
    ).encode(),
    "title, empty rows and footer": f"Crane test, day 2\n\n{PLAIN}\n,,,\nEOF\n".encode(),
    "other spellings": PLAIN.upper().replace("/", ".").replace("[", "(").replace("]", ")").encode(),
    "unit suffixes": re.sub(r" \[(\w+)]", r"_\1", PLAIN).encode(),
    "row of units": text_of([NAMES, ["REAL64"] * 27, UNITS, *BODY]).encode(),
    "other order": text_of([["x", *row[::-1], ""] for row in (HEAD, *BODY)]).encode(),
    "exponents": text_of([HEAD, *([f"{float(c):+.12E}" for c in row] for row in BODY)]).encode(),
    "time beside each signal": text_of(
        [[x for c in r[1:] for x in (r[0], c)] for r in (HEAD, *BODY)]
    ).encode(),
    "grouped digits": text_of(with_times([f'"{1000 * k:,}.0"' for k in range(20)], "t [us]")).encode(),
    "iso times": text_of(with_times([f"2025-03-01T10:00:00.{k:03}+02:00" for k in range(20)])).encode(),
    "over midnight": text_of(
        with_times([f"01.02.2025 {'23:59:59.99' if k < 10 else '00:00:00.00'}{k % 10}" for k in range(20)])
    ).encode(),
    "last line cut": (PLAIN + "20,1.5,3").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_run(path, joint_names=JOINTS, options=ReadOptions(**options))

    return read


@pytest.mark.parametrize("form", SAME)
def test_a_log_gives_the_same_run_however_it_was_saved(read, form):
    assert_same_signals(read(SAME[form]), RUN, rtol=1e-10)


def test_columns_and_units_can_be_stated_apart_from_the_file(read):
    names = [name.replace("lift", "Ausleger").replace("supply", "MAIN.fPumpe") for name in NAMES]
    units = {"time": "ms", "angle": "degrees", "pressure": "bar"}
    run = read(text_of([names, *BODY]), map={"Ausleger": "lift", "MAIN.fPumpe": "supply"}, units=units)
    assert_same_signals(run, RUN, rtol=1e-10)


def test_an_empty_cell_is_filled_and_marked(read):
    run = read(text_of(with_cell(5, 2, "")))
    assert np.flatnonzero(run.filled).tolist() == [4]
    assert run.pressure_a[4, 0] == pytest.approx(RUN.pressure_a[[3, 5], 0].mean())


def test_a_number_that_reads_two_ways_needs_the_decimal_mark(read):
    log = text_of([HEAD, *([str(k), *["1,234"] * 26] for k in range(5))], ";")
    with pytest.raises(InputError, match=r"line 2: '1,234'.*--decimal"):
        read(log)
    assert read(log, decimal=",").supply_pressure[0] == pytest.approx(1.234e5)
    assert read(log, decimal=".").supply_pressure[0] == pytest.approx(1234e5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text_of([NAMES, *BODY]), "'time' states no unit"),
        (PLAIN.replace("supply [bar]", "supply [deg]"), "'supply .deg.' has an unknown pressure unit"),
        (PLAIN.replace("tilt/pressure_b", "tlt_b"), "no column for tilt/pressure_b.*'tlt_b"),
        (PLAIN.replace("return", "supply"), "no column for return"),
        (text_of(with_cell(7, 3, "#REF!")), "line 8, column 'base/pressure_b .bar.'.*#REF!"),
        (text_of(with_cell(7, 3, "1,5"), ";"), "line 8.*'1,5'"),
        (text_of(with_cell(7, 0, "pause")), "line 8: expected a time"),
        (PLAIN.replace(".", ","), "semicolons"),
        (text_of([HEAD, BODY[0], BODY[1][1:], *BODY[2:]]), "line 3 has 26 cells"),
        (text_of(with_times(["10:00:00"] * 20)), "more decimals"),
        (text_of([HEAD]), "fewer than two rows"),
        ("", "is empty"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_log_that_cannot_be_trusted_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"log.csv: .*{cause}"):
        read(content)


def test_a_unit_that_contradicts_the_heading_is_refused(read):
    with pytest.raises(InputError, match="is in bar, but --unit says MPa"):
        read(PLAIN, units={"pressure": "MPa"})


def test_a_first_row_without_a_time_is_left_out_with_a_note(read):
    run = read(text_of(with_cell(1, 0, "#REF!")))
    assert len(run.time) == 19 and run.notes == ["line 2 has no time and is left out"]


def one_joint_log(folder, unit, positions):
    head = f"time [s],j [{unit}],j pa [bar],j pb [bar],j valve [V],supply [bar],return [bar]\n"
    (folder / "log.csv").write_text(
        head + "".join(f"{t},{q},50,50,0,200,5\n" for t, q in enumerate(positions))
    )
    return folder / "log.csv"


def test_a_prismatic_joint_is_logged_as_a_length(tmp_path):
    urdf = DATA / "telescope.xacro"
    run = read_machine_and_run(one_joint_log(tmp_path, "mm", [100, 250]), urdf=urdf)[1]
    assert run.position.ravel() == pytest.approx([0.1, 0.25])
    with pytest.raises(InputError, match="length unit 'deg'"):
        read_machine_and_run(one_joint_log(tmp_path, "deg", [1, 2]), urdf=urdf)


def test_a_continuous_joints_wrapped_angle_is_unwrapped(tmp_path):
    log = one_joint_log(tmp_path, "deg", [170, 179, -172, -60, 90, 178, -170])
    run = read_machine_and_run(log, urdf=DATA / "continuous.xacro")[1]
    assert np.degrees(run.position.ravel()) == pytest.approx([170, 179, 188, 300, 450, 538, 550])
