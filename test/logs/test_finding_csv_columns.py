from collections import Counter
from dataclasses import replace

import pytest

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.samples import Signal, Wiring

ANGLE = Signal("y", "joint_states", "pivot", "position")
COMMAND = Signal("u", "/command", field="data")
PLOTJUGGLER = """\
__time,/command/data,/joint_states/header/stamp,/joint_states/pivot/position,/other/data
1700000000.0105,,{},0.5,
1700000000.0120,2.0,,,
1700000000.0130,,,,7
1700000000.0207,,{},0.75,
"""
EPOCH = 1_700_000_000 * 10**9


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def test_other_headers_are_mapped_by_name(path, read):
    path.write_text("t_us,time,Angle (rad)\n5,9,1\n")
    columns = {"time": "t_us", "y": "angle (rad)"}
    assert read(path, Wiring((ANGLE,), ()), columns=columns).rows == [(5000, [1.0], None)]
    with pytest.raises(LogError, match=r"'tim' is not a signal.*mean 'time'"):
        read(path, Wiring((ANGLE,), ()), columns={"tim": "t_us"})


def test_a_joint_column_serves_only_where_the_signals_own_is_missing(path, read):
    path.write_text("time,Pivot / Position\n0,1\n")
    assert read(path, Wiring((ANGLE,), ())).rows == [(0, [1.0], None)]
    path.write_text("time,pivot/position,y\n0,1,2\n")
    assert read(path, Wiring((ANGLE,), ())).rows == [(0, [2.0], None)]


def test_names_that_differ_only_in_case_stay_apart(path, read):
    wiring = Wiring((Signal("u"),), (Signal("U"),))
    path.write_text("time,U,u\n0,1,2\n")
    assert read(path, wiring).rows == [(0, [2.0], [1.0])]
    path.write_text("time,u\n0,1\n")
    with pytest.raises(LogError, match="no column 'U'"):
        read(path, wiring)


def test_optional_signals_may_be_absent_unless_mapped(path, read):
    wiring = Wiring((ANGLE,), (Signal("a"), Signal("b")))
    path.write_text("time,y,b\n0,1,2\n")
    result = read(path, wiring, optional=["a", "b"])
    assert (result.log.absent, result.rows) == ({"a"}, [(0, [1.0], [None, 2.0])])
    with pytest.raises(LogError, match="no column 'c'"):
        read(path, wiring, optional=["a"], columns={"a": "c"})


def test_an_offset_moves_only_its_own_signal(path, read):
    path.write_text("time,y,u\n1,1,2\n2,,\n")
    rows = read(path, Wiring((ANGLE,), (replace(COMMAND, offset=-5),))).rows
    assert rows == [(10**9 - 5, None, [2.0]), (10**9, [1.0], None), (2 * 10**9, None, None)]


@pytest.mark.parametrize(
    ("stamps", "receive_time", "expected"),
    [
        (("1700000000.010000001", "1700000000.020000001"), False, (10_000_001, 20_000_001)),
        (("1700000000.010000001", "1700000000.020000001"), True, (10_500_000, 20_700_000)),
        (("1700000000.01", "1700000000.02"), False, (10_500_000, 20_700_000)),
        (("0.000000000", "0.000000000"), False, (10_500_000, 20_700_000)),
    ],
)
def test_plotjuggler_gives_header_stamps_where_they_are_exact(
    path, read, stamps, receive_time, expected
):
    path.write_text(PLOTJUGGLER.format(*stamps))
    rows = read(path, Wiring((replace(ANGLE, receive_time=receive_time),), (COMMAND,))).rows
    assert [row for row in rows if row[1] or row[2]] == [
        (EPOCH + expected[0], [0.5], None),
        (EPOCH + 12_000_000, None, [2.0]),
        (EPOCH + expected[1], [0.75], None),
    ]


@pytest.mark.parametrize(
    ("inputs", "receive_time", "named"),
    [
        ((), False, "/joint_states/header/stamp"),
        ((COMMAND,), False, "/joint_states/header/stamp and __time in seconds"),
        ((), True, "__time in seconds"),
    ],
)
def test_the_line_of_columns_names_the_stamps_in_use(path, read, inputs, receive_time, named):
    path.write_text(PLOTJUGGLER.format("1700000000.001000", "1700000000.002000"))
    log = read(path, Wiring((replace(ANGLE, receive_time=receive_time),), inputs)).log
    assert log.taken.startswith(f"time from {named}; ")


def test_plotjuggler_stamps_may_come_in_two_columns_and_arrays_by_index(path, read):
    path.write_text(
        "__time,/r/js/header/stamp/nanosec,/r/js/header/stamp/sec,/r/js/position[0]\n"
        "1700000000.5,42.000000,1700000000.000000,1\n"
    )
    rows = read(path, Wiring((ANGLE,), ()), columns={"y": "/r/js/position[0]"}).rows
    assert rows == [(EPOCH + 42, [1.0], None)]


def test_a_joint_on_two_topics_is_not_guessed(path, read):
    path.write_text("__time,/a/joint_states/pivot/position,/b/joint_states/pivot/position\n0,1,2\n")
    with pytest.raises(LogError, match=r"several columns.*/a/joint.*/b/joint"):
        read(path, Wiring((ANGLE,), ()))


def test_a_single_joint_takes_bare_headers_but_no_reference_from_the_driver(tmp_path):
    path = tmp_path / "raw.csv"
    path.write_text("time,position,velocity,torque,j/velocity\n0,1,2,3,4\n")
    reference = Signal("j/reference_velocity", "truth", "j", "velocity")
    wiring = Wiring(
        (Signal("j/position", "js", "j", "position"),),
        (Signal("j/effort", "js", "j", "effort"), reference),
    )
    log = open_log(path, wiring, drops=Counter(), warn=print, optional=[reference.name])
    (sample,) = log
    assert (sample.outputs, sample.inputs[0], log.absent) == ([1.0], 3.0, {reference.name})
