import os
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mf_observer_ros.logs.bags.message_types import deserializer
from mf_observer_ros.logs.bags.storage import Channel
from mf_observer_ros.ros.wire import JointStateReader, JointStateWriter, TrajectoryWriter
from support.ros import stamp_of, stamped

WORDS = st.text("abcé_/", max_size=9)
NAMES = st.lists(WORDS, max_size=8)
STAMPS = st.integers(-(10**18), 2 * 10**18)
ARRAYS = st.lists(st.floats(-1e30, 1e30), max_size=8)


@given(STAMPS, NAMES, st.tuples(*[st.booleans()] * 3))
def test_rclpy_reads_what_we_write(stamp, names, present):
    arrays = [
        [k + i / 8 for i in range(len(names))] * is_present for k, is_present in enumerate(present)
    ]
    data = JointStateWriter(names, *present).write(stamp, [x for array in arrays for x in array])
    message = deserialize_message(data, JointState)
    assert (stamp_of(message), message.name) == (stamp, names)
    assert [list(message.position), list(message.velocity), list(message.effort)] == arrays


@given(STAMPS, NAMES)
def test_rclpy_reads_our_trajectory_of_one_point(stamp, names):
    q, v, a = ([k + i / 8 for i in range(len(names))] for k in range(3))
    data = TrajectoryWriter(names, True, True, True).write(stamp, q + v + a)
    point = JointTrajectoryPoint(positions=q, velocities=v, accelerations=a)
    expected = stamped(JointTrajectory(joint_names=names, points=[point]), stamp)
    assert deserialize_message(data, JointTrajectory) == expected


@given(STAMPS, WORDS, NAMES, ARRAYS, ARRAYS, ARRAYS)
def test_we_read_what_rclpy_writes_and_notice_another_layout(
    stamp, frame, names, first, second, third
):
    def serialised(names, position, velocity, effort):
        message = JointState(name=names, position=position, velocity=velocity, effort=effort)
        message.header.frame_id = frame
        return serialize_message(stamped(message, stamp))

    reader, fields = JointStateReader(), (names, first, second, third)
    data = serialised(*fields)
    assert reader.read(data) is None
    reader.learn(data, frame, (0, *fields))
    assert reader.read(data) == (stamp, *map(tuple, fields))
    for other in ((names[::-1], first, second, third), (names, third, first, second)):
        assert reader.read(serialised(*other)) in (None, (stamp, *map(tuple, other)))


@pytest.mark.parametrize("names", [["a"], ["abcd"], ["a", "shoulder"]])
@pytest.mark.parametrize("effort", [False, True])
def test_a_bag_reader_takes_rclpys_bytes_with_empty_arrays(names, effort):
    pytest.importorskip("rosbags")
    values = [0.5] * len(names)
    data = serialize_message(JointState(name=names, position=values, effort=values * effort))
    message = deserializer(Channel("/joint_states", "sensor_msgs/msg/JointState", "cdr", ""))(data)
    assert (list(message.position), list(message.effort)) == (values, values * effort)


def test_a_bag_reader_takes_the_idl_files_that_ros_installs():
    pytest.importorskip("rosbags")
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    parts = []
    for name in (
        "sensor_msgs/msg/JointState",
        "std_msgs/msg/Header",
        "builtin_interfaces/msg/Time",
    ):
        paths = (Path(prefix, "share", f"{name}.idl") for prefix in prefixes)
        parts.append(f"{'=' * 80}\nIDL: {name}\n{next(filter(Path.exists, paths)).read_text()}")
    # Under a name of its own, so that the standard definition cannot stand in.
    definition = "".join(parts).replace("sensor_msgs", "my_msgs")
    assert "#include" in definition
    read = deserializer(Channel("/own", "my_msgs/msg/JointState", "cdr", definition))
    assert list(read(serialize_message(JointState(name=["a"], position=[0.5]))).position) == [0.5]
