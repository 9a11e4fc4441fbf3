import sqlite3
import struct
import sys
import tracemalloc
from collections import Counter
from contextlib import closing
from math import nan

import pytest
import yaml

from mf_observer_ros.errors import LogError, ObserverError, SettingsError
from mf_observer_ros.logs.bags.bag import Bag
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.samples import SECOND, Drop, Signal, Wiring
from support.paths import DATA, needs_data

pytest.importorskip("rosbags")

ROWS = [(SECOND + i, [i / 4], None) for i in range(5)]
FLOAT = {"/u": "std_msgs/msg/Float64"}


def angle(topic="joint_states", joint="a", *inputs):
    return Wiring((Signal("y", topic, joint, "position"),), inputs)


def float64(value):
    return b"\0\1\0\0" + struct.pack("<d", value)


@pytest.fixture
def swing(joint_state):
    def swing(topic="/joint_states", ros=2):
        return [(topic, t + 50, joint_state(t, "xa", [9, *y], ros=ros)) for t, y, _ in ROWS]

    return swing


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("sqlite3", mode) for mode in ("", "file", "message")),
        *(("mcap", mode) for mode in ("", "file", "message", "storage")),
        *(("ros1", mode) for mode in ("", "bz2", "lz4")),
    ],
)
def test_each_format_is_read_as_a_folder_and_bare(
    tmp_path, record, swing, read, storage, compression
):
    messages = [("/junk", 1, b"not a message"), *swing(ros=1 if storage == "ros1" else 2)]
    path = record(tmp_path / "bag", messages, storage, compression)
    for source in [path, *(path.iterdir() if path.is_dir() else ())]:
        result = read(source, angle())
        assert (result.rows, result.log.total, result.log.is_bag) == (ROWS, 5, True)
        assert not result.drops and not result.warnings


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_clock_reset_keeps_the_recorded_order(tmp_path, record, swing, read, storage):
    assert read(record(tmp_path / "bag", swing() * 2, storage), angle()).rows == ROWS * 2


def test_topics_written_one_after_another_are_merged(tmp_path, record, joint_state, read):
    messages = [("/joint_states", t * SECOND, joint_state(t * SECOND, "a", [t])) for t in (1, 3)]
    messages += [("/u", t * SECOND, float64(t)) for t in (2, 4)]
    path = record(tmp_path / "bag", messages, types=FLOAT)
    rows = read(path, angle("/joint_states", "a", Signal("u", "u"))).rows
    assert rows == [(t * SECOND, *(([t], None) if t % 2 else (None, [t]))) for t in (1, 2, 3, 4)]


def test_a_relative_topic_matches_one_namespace_only(tmp_path, record, swing, read):
    assert read(record(tmp_path / "one", swing("/left/joint_states")), angle()).rows == ROWS
    both = swing("/left/joint_states") + swing("/right/joint_states")
    with pytest.raises(LogError, match="/left/joint_states, /right/joint_states"):
        read(record(tmp_path / "two", both), angle())
    assert read(record(tmp_path / "root", both + swing()), angle()).rows == ROWS


def test_what_is_missing_is_refused_on_opening_with_what_is_there(tmp_path, record, swing):
    path = record(tmp_path / "bag", swing("/arm/joint_states"))
    for wiring, error, words in [
        (angle("/joint_states"), LogError, r"/arm/joint_states \(5\)"),
        (angle(joint="elbow"), LogError, r"no joint 'elbow'.*valid: a, x"),
        (angle(""), SettingsError, r"measurement\.topic"),
    ]:
        with pytest.raises(error, match=words):
            open_log(path, wiring, drops=Counter(), warn=pytest.fail)


def test_optional_signals_are_absent_only_if_they_never_come(tmp_path, record, joint_state, read):
    messages = [("/js", 1, joint_state(1, "a", [1])), ("/js", 2, joint_state(2, "b", [2], [nan]))]
    extra = (
        Signal("late", "js", "b", "position"),
        Signal("no value", "js", "b", "velocity"),
        Signal("no joint", "js", "c", "position"),
        Signal("no such topic", "other"),
        Signal("no topic"),
    )
    names = {signal.name for signal in extra}
    result = read(record(tmp_path / "bag", messages), angle("js", "a", *extra), optional=names)
    assert result.log.absent == names - {"late"}
    assert result.rows == [(1, [1.0], None), (2, None, [2.0, None, None, None, None])]
    assert not result.drops


def test_a_message_that_cannot_be_decoded_is_counted(tmp_path, record, swing, read):
    broken = [(topic, time, data[:30]) for topic, time, data in swing()]
    result = read(record(tmp_path / "some", broken[:2] + swing()), angle())
    assert (result.rows, result.drops) == (ROWS, {Drop.MALFORMED: 2})
    with pytest.raises(LogError, match="could be decoded"):
        read(record(tmp_path / "all", broken), angle())


@pytest.mark.parametrize(
    "definition",
    ["float64 torque", "module lab { module msg { struct Drive { double torque; }; }; };", ""],
)
def test_a_custom_type_needs_its_definition_in_the_bag(tmp_path, record, read, definition):
    path = record(tmp_path / "bag", [("/u", 5, float64(2.5))], types=FLOAT) / "bag.db3"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE topics SET type = 'lab/msg/Drive'")
        database.execute(
            "UPDATE message_definitions "
            "SET topic_type = 'lab/msg/Drive', encoded_message_definition = ?",
            (definition,),
        )
    wiring = Wiring((Signal("y", "u", field="torque"),), ())
    if definition:
        assert read(path, wiring).rows == [(5, [2.5], None)]
    else:
        with pytest.raises(LogError, match=r"lab/msg/Drive.*no usable definition"):
            read(path, wiring)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap", "ros1"])
def test_memory_does_not_hold_the_bag(tmp_path, record, joint_state, storage):
    data = joint_state(1, "a", [1], frame="f" * 20_000, ros=1 if storage == "ros1" else 2)
    path = record(tmp_path / "bag", [("/joint_states", t, data) for t in range(1000)], storage)
    log = open_log(path, angle(), drops=Counter(), warn=pytest.fail)
    tracemalloc.start()
    count = sum(1 for _ in log)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1000
    assert peak < 8e6


def test_without_rosbags_the_extra_is_named(tmp_path, monkeypatch, read):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(ObserverError, match=r"\[bags\]"):
        read(tmp_path, angle())


@needs_data
def test_every_rosbag2_format_gives_the_count_in_its_metadata():
    folders = sorted((DATA / "bags" / "formats").iterdir())
    assert folders
    for folder in folders:
        (listed,) = yaml.safe_load((folder / "metadata.yaml").read_text()).values()
        bag = Bag(folder, pytest.fail)
        assert sum(1 for _ in bag.messages(bag.counts)) == listed["message_count"], folder.name


@needs_data
@pytest.mark.parametrize(
    ("name", "joint", "count"),
    [("ur3e", "shoulder_pan_joint", 3436), ("widowx_ros1.bag", "elbow", 10598)],
)
def test_real_recordings_match_the_reader_of_rosbags(read, stores, name, joint, count):
    from rosbags.highlevel import AnyReader

    expected = []
    with AnyReader([DATA / "bags" / name], default_typestore=stores[2]) as reader:
        wanted = [c for c in reader.connections if c.topic.endswith("/joint_states")]
        for connection, _, data in reader.messages(wanted):
            message = reader.deserialize(data, connection.msgtype)
            stamp = message.header.stamp.sec * SECOND + message.header.stamp.nanosec
            expected.append((stamp, [message.position[message.name.index(joint)]], None))
    result = read(DATA / "bags" / name, angle(joint=joint))
    assert (len(result.rows), result.warnings) == (count, [])
    assert result.rows == expected
