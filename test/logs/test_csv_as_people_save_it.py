import random
from collections import Counter
from contextlib import suppress
from math import inf, isinf

import pytest

from mf_observer_ros.errors import LogError, ObserverError
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.samples import Drop, Signal, Wiring
from support.paths import DATA, needs_data

PLANT = Wiring((Signal("y"),), (Signal("u"),))
CLEAN = "time,y,u\n0,1.5,-2\n0.01,,1234.5\n0.02,,\n0.035,2.125,\n"
ROWS = [
    (0, [1.5], [-2.0]),
    (10_000_000, None, [1234.5]),
    (20_000_000, None, None),
    (35_000_000, [2.125], None),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Größe, in °\n" + CLEAN).encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "european thousands": EUROPEAN.replace("1234,5", "1.234,5"),
    "capitals and spaces": CLEAN.upper().replace(",", " , "),
    "titles": "sep=,\nRun 3: time and y\ntime,12:00\n\n" + CLEAN,
    "comments": "# " + CLEAN.replace("0.02", "# pause\n0.02"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "ragged rows": "time,y,u\n0,1.5,-2,,\n0.01,,1234.5\n0.02\n0.035,2.125\n",
    "repeated header": CLEAN.replace("0.02", "time,y,u\n0.02"),
    "unsorted": "time,y,u\n0.035,2.125,\n0.01,,1234.5\n0,1.5,-2\n0.02,,\n",
    "other columns": 'u,n,y,time\n-2,"a,\nb",1.5,0\n1234.5,,,.01\n,,,2e-2\n,c,2.125,3.5E-2\n',
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "unit in header": "Time [ms],y,u\n0,1.5,-2\n10,,1234.5\n20,,\n35,2.125,\n",
}


@pytest.fixture
def read_text(tmp_path, read):
    def read_text(text, wiring=PLANT, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(path, wiring, **options)

    return read_text


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read_text, form):
    result = read_text(FORMS[form])
    assert result.rows == ROWS
    assert (result.log.total, result.log.is_bag) == (4, False)
    assert not result.drops and not result.warnings


def test_columns_may_be_aligned_with_spaces(read_text):
    assert read_text("# time y u\n  0.5   1  2 \n").rows == [(500_000_000, [1.0], [2.0])]


@pytest.mark.parametrize(
    ("time", "stamp"),
    [
        ("1700000000.123456789", 1_700_000_000_123_456_789),
        ("1.700000000123456789e+09", 1_700_000_000_123_456_789),
        ("1700000000123456789", 1_700_000_000_123_456_789),
        ("2023-11-14T22:13:20.123456789Z", 1_700_000_000_123_456_789),
        ("2023-11-14 22:13:20.5", 1_700_000_000_500_000_000),
        ("2023-11-14T20:43:20-01:30", 1_700_000_000_000_000_000),
        ("2.000570297241210938e-03", 2_000_570),
        ("999999.999999999", 999_999_999_999_999),
        ("-0.000000001", -1),
    ],
)
def test_times_are_exact(read_text, time, stamp):
    assert read_text(f"time,y,u\n{time},1,2\n").rows == [(stamp, [1.0], [2.0])]


def test_rows_under_one_stamp_keep_their_order(read_text):
    rows = read_text("time,y,u\n" + "".join(f"{i % 2},{i},\n" for i in range(100))).rows
    assert [y for _, (y,), _ in rows] == [*range(0, 100, 2), *range(1, 100, 2)]


def test_cells_that_are_not_finite_are_counted_and_the_rest_passes(read_text):
    result = read_text("time,y,u\n0,nan,1\n1,2,-inf\n2,N/A,TRUE\n")
    assert result.rows == [(0, [inf], [1.0]), (10**9, [2.0], None), (2 * 10**9, [inf], [1.0])]
    assert result.drops == {Drop.NOT_FINITE: 3}


def test_a_last_row_that_is_cut_off_is_left_out(read_text):
    result = read_text(CLEAN + "0.04,2.")
    assert (result.rows, result.drops) == (ROWS, {Drop.MALFORMED: 1})
    assert "line 6" in result.warnings[0]


def test_a_stray_time_at_either_end_is_left_out(read_text):
    result = read_text(CLEAN + "1e300,1,1\n-1700000000,1,1\n")
    assert (result.rows, result.drops) == (ROWS, {Drop.FUTURE: 1, Drop.LATE: 1})
    assert ["line 7" in result.warnings[0], "line 6" in result.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no header row"),
        ("0,1,3\n", "no column 'y', 'u'.*no header row"),
        ("time,y,u\n", "no rows"),
        (bytes(range(8)) * 50, "neither text nor a bag"),
        ("time,y,torque\n0,1,2\n", r"no column 'u'.*--column u=HEADER.*time, y, torque"),
        ("c,a,b\n0,1,2\n", r"no column 'y', 'u', 'time'.*--rate.*c, a, b"),
        ("time,y,y,u\n0,1,2,3\n", "several columns for 'y'"),
        ("time,y,u\n0,1,2\n1,x,2\n", "line 3, column 'y': 'x' is not a number"),
        ("time,y,u\n0,1_0,2\n", "'1_0' is not a number"),
        ("time,y,u\n0,1,2\n#REF!,1,2\n", "line 3, column 'time': '#REF!'"),
        ("time,y,u\nnan,1,2\n", "no rows with a time"),
        ("time,y,u\n0,5,1,5,2\n", "line 2 has 5 cells.*decimal commas"),
        ("time y u\n0 1\n", "spaces cannot mark an empty cell"),
        ('time,y,u\n0.5,"1,234",2\n', "line 2.*'1,234'.*thousands"),
        ("time;y;u\n0,5;1.234;2\n", "line 2.*'1.234'.*thousands"),
        ("time;y;u\n0;1,5;2\n1;1.5;2\n", "line 3.*mixes decimal points and commas"),
        ("time,y,u\n01/02/2024 10:00,1,2\n", "line 2.*not an ISO date"),
        ("time,y,u\n2024-02-30T10:00,1,2\n", "not an ISO date"),
        ("time,y,u\n2024-02-01T10:00Z,1,2\n2024-02-01T10:01,1,2\n", "line 3.*time zone"),
        ("time,y,u\n1700000000123,1,2\n", r"time \[ms\]"),
        ("time,y,u\n0,1,2\n100000,1,2\n200000,1,2\n", r"time \[ns\]"),
        ("time,y,u\n" + "1.70000E+18,1,2\n" * 4, "lost its last digits"),
        ("time,y,u\n0,1,2\n1,1,2\n900000,1,2\n900001,1,2\n", "line 3 .* line 4.*7 days"),
    ],
)
def test_a_fault_is_named_with_its_place(read_text, text, words):
    with pytest.raises(LogError, match=words):
        read_text(text)


def test_a_missing_file_is_named(tmp_path, read):
    with pytest.raises(LogError, match=r"cannot read .*absent\.csv"):
        read(tmp_path / "absent.csv", PLANT)


def test_fuzz_gives_only_sorted_samples_or_clean_errors(tmp_path):
    rng = random.Random(0)
    pieces = [*",;\t\n\r\" .-+e#_0159\0'", "nan", "1e999", "9" * 30, "time", "2024-01-01", "\uff11"]
    seeds = [text for text in FORMS.values() if isinstance(text, str)]
    seeds += ["time,y,u\n1700000000.5,1,2\n1700000001.5,1,2\n", "time,y,u\n2024-01-01 10:00,1,2\n"]
    path = tmp_path / "log.csv"
    for _ in range(1500):
        text = rng.choice(seeds)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice((0, 0, 1, 5)) :]
        path.write_bytes(text.encode(rng.choice(("utf-8", "utf-16")))[: rng.choice((None, -1))])
        with suppress(ObserverError):
            samples = list(open_log(path, PLANT, drops=Counter(), warn=len))
            assert [s.stamp for s in samples] == sorted(s.stamp for s in samples), text
            assert not any(isinf(v) for s in samples for v in s.inputs or [])
            assert not any(-inf in (s.outputs or []) for s in samples)


@needs_data
def test_a_raw_recording_is_read_with_its_own_headers(read):
    path = DATA / "raw" / "pendulum_swingup.csv"
    rows = read(path, PLANT, columns={"y": "position", "u": "torque"}).rows
    assert len(rows) == len(path.read_text().splitlines()) - 1
    assert rows[1] == (2_000_570, [-1.457236591136279458e-03], [-5.318681318681335313e-01])
