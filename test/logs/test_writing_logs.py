import csv
import random
from math import nan

import numpy as np
import pytest
import yaml

from mf_observer_ros.errors import LogError, ObserverError
from mf_observer_ros.logs.writing import open_writer
from mf_observer_ros.samples import Signal, Wiring

EPOCH = 1_700_000_000_123_456_789
NAMES = ["out.csv", "out.db3", "out.mcap", "out"]
WIRING = Wiring(
    tuple(Signal(f"{joint}/position", "joint_states", joint, "position") for joint in "ab"),
    (
        Signal("a/effort", "joint_states", "a", "effort"),
        Signal("b/effort", "/joint_states", "b", "effort"),
        Signal("command", "~/command"),
        Signal("x", "imu", field="angular_velocity.x", message_type="sensor_msgs/msg/Imu"),
        Signal("z", "imu", field="orientation_covariance[4]"),
        Signal("third", "array", field="data[2]", message_type="std_msgs/Float64MultiArray"),
    ),
)
FLOAT = [Signal("y", "y")]


def write(path, columns, rows, inputs=()):
    if path.suffix != ".csv":
        pytest.importorskip("rosbags")
    with open_writer(path, columns, inputs=inputs) as writer:
        for stamp, values in rows:
            writer.write(stamp, values)
    return path


def stored(path):
    """The messages of a bag, as `rosbags` reads them."""
    from rosbags.highlevel import AnyReader

    with AnyReader([path]) as reader:
        return [
            (connection.topic, time, reader.deserialize(data, connection.msgtype))
            for connection, time, data in reader.messages()
        ]


@pytest.mark.parametrize("name", NAMES)
def test_every_format_reads_back_the_same_values_and_stamps(tmp_path, read, name):
    rng = random.Random(0)
    rows = [
        (EPOCH + i * 1_000_003, [rng.choice((nan, rng.gauss(0, 1e3))) for _ in range(8)])
        for i in range(200)
    ]
    folder = tmp_path / "run #1 at 50%25?"
    result = read(write(folder / name, WIRING.outputs + WIRING.inputs, rows), WIRING)
    values = [
        (stamp, index, value)
        for stamp, outputs, inputs in result.rows
        for index, value in enumerate((outputs or [None] * 2) + (inputs or []))
        if value is not None
    ]
    assert sorted(values) == [(t, i, v) for t, row in rows for i, v in enumerate(row) if v == v]
    assert not result.warnings
    assert [list(tmp_path.iterdir()), list(folder.iterdir())] == [[folder], [folder / name]]


@pytest.mark.parametrize("name", NAMES)
def test_an_offset_is_taken_off_so_that_reading_adds_it_back(tmp_path, read, name):
    wiring = Wiring(
        (Signal("y", "js", "a", "position", offset=7),), (Signal("u", "js", "a", "effort"),)
    )
    path = write(tmp_path / name, wiring.outputs + wiring.inputs, [(100, [1.0, 2.0])])
    assert sorted(read(path, wiring).rows, key=str) == [(100, None, [2.0]), (100, [1.0], None)]


def test_csv_text_is_exact(tmp_path):
    rows = [(-1, [0.1 + 0.2, True]), (0, [nan, np.False_]), (EPOCH, [np.float64(1e-20), 1])]
    assert write(tmp_path / "out.csv", [Signal("y"), Signal("valid")], rows).read_text() == (
        "time,y,valid\n-0.000000001,0.30000000000000004,1\n0.000000000,,0\n"
        "1700000000.123456789,9.9999999999999995e-21,1\n"
    )


def test_names_stay_text_in_a_spreadsheet_and_read_back(tmp_path, read):
    names = ["=1+1", "+a", "-a", "@a", "\ta", "'=b", 'c,"d";=e', "f\ng", "nan", "Größe"]
    columns = tuple(map(Signal, names))
    path = write(tmp_path / "out.csv", columns, [(0, range(len(names)))])
    headers = next(csv.reader(path.read_text("utf-8").splitlines()))
    assert not any(header.startswith(tuple("=+-@\t")) for header in headers)
    assert read(path, Wiring(columns, ())).rows == [(0, list(range(len(names))), None)]


def test_arrays_always_match_the_names(tmp_path):
    columns = WIRING.outputs + WIRING.inputs[:2]
    rows = [(1, [1.0, 2.0, 3.0, 4.0]), (2, [1.0, nan, 3.0, 4.0]), (3, [nan] * 4)]
    messages = stored(write(tmp_path / "out", columns, rows))
    assert [(t, m.name, list(m.position), list(m.effort)) for _, t, m in messages] == [
        (1, ["a", "b"], [1, 2], [3, 4]),
        (2, ["a"], [1], [3]),
        (2, ["b"], [], [4]),
    ]


def test_flags_and_other_types_are_standard_messages(tmp_path):
    columns = [
        Signal("valid", "~/valid", message_type="std_msgs/msg/Bool"),
        Signal("w", "odom", field="twist.twist.angular.z", message_type="nav_msgs/msg/Odometry"),
    ]
    valid, odometry = stored(write(tmp_path / "out.mcap", columns, [(EPOCH, [1, 0.5])]))
    assert (valid[0], valid[1], valid[2].data) == ("/mf_observer/valid", EPOCH, True)
    assert (odometry[2].twist.twist.angular.z, odometry[2].pose.pose.position.x) == (0.5, 0)
    assert odometry[2].header.stamp.nanosec == 123_456_789


def test_a_folder_has_the_metadata_that_humble_parses(tmp_path):
    path = write(tmp_path / "out", FLOAT, [(1, [1.0])])
    (metadata,) = yaml.safe_load((path / "metadata.yaml").read_text()).values()
    assert metadata["storage_identifier"] == "sqlite3"
    assert metadata["relative_file_paths"] == ["out.db3"]
    assert metadata["topics_with_message_count"][0]["topic_metadata"]["offered_qos_profiles"] == ""


@pytest.mark.parametrize(
    ("name", "columns", "stamp", "words"),
    [
        ("out.txt", FLOAT, 0, r"\.csv, \.mcap or \.db3"),
        ("out.csv", [Signal("time")], 0, "two columns 'time'"),
        ("out.mcap", FLOAT, -1, "cannot hold the stamp -1e-09 s"),
        ("out", FLOAT, 2**62, "cannot hold the stamp"),
        ("out", [Signal("y")], 0, "no topic"),
        ("out", [*FLOAT, Signal("u", "/y")], 0, "the same field"),
        ("out", [*FLOAT, Signal("u", "y", "a")], 0, "different message types"),
        ("out", [Signal("y", "y", field="rate.x")], 0, "type of '/y' is not known"),
        ("out", [Signal("y", "y", message_type="lab/msg/Drive")], 0, "not a standard"),
        ("out", [Signal("y", "y", field="dat", message_type="std_msgs/Float64")], 0, "mean 'data'"),
        ("out", [Signal("y", "y", message_type="std_msgs/Int32")], 0, "'y' is 0.5"),
    ],
)
def test_what_cannot_be_written_leaves_nothing(tmp_path, name, columns, stamp, words):
    with pytest.raises(LogError, match=words):
        write(tmp_path / name, columns, [(stamp, [0.5] * len(columns))])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_an_input_is_never_overwritten(tmp_path, name):
    path = write(tmp_path / name, FLOAT, [(1, [1.0])])
    with pytest.raises(ObserverError, match="would overwrite the input"):
        write(path, FLOAT, [], inputs=[path])
