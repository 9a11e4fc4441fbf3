"""Reading a log in one call, and bags made by `rosbags` alone for the reader to be tested on."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.samples import SECOND


def _shown(values):
    return values and [None if value != value else value for value in values]


@pytest.fixture
def read():
    """Read a whole log. In `rows`, None stands for NaN, so that rows can be compared."""

    def read(path, wiring, **options):
        drops, warnings = Counter(), []
        log = open_log(path, wiring, drops=drops, warn=warnings.append, **options)
        rows = [(stamp, _shown(outputs), _shown(inputs)) for stamp, outputs, inputs, _ in log]
        return SimpleNamespace(log=log, rows=rows, drops=drops, warnings=warnings)

    return read


@pytest.fixture(scope="session")
def stores():
    typesys = pytest.importorskip("rosbags.typesys")
    return {
        1: typesys.get_typestore(typesys.Stores.ROS1_NOETIC),
        2: typesys.get_typestore(typesys.Stores.ROS2_HUMBLE),
    }


@pytest.fixture(scope="session")
def joint_state(stores):
    """Serialize a JointState."""

    def joint_state(stamp, names, position=(), velocity=(), effort=(), ros=2, frame=""):
        store, kind = stores[ros], "sensor_msgs/msg/JointState"
        time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, SECOND))
        header = store.types["std_msgs/msg/Header"](*([0] if ros == 1 else []), time, frame)
        arrays = (np.array(array, float) for array in (position, velocity, effort))
        serialize = store.serialize_ros1 if ros == 1 else store.serialize_cdr
        return bytes(serialize(store.types[kind](header, list(names), *arrays), kind))

    return joint_state


@pytest.fixture(scope="session")
def record(stores):
    """Write (topic, time of receipt, bytes) as a bag. Topics are JointState unless in `types`."""
    from rosbags import rosbag1, rosbag2

    def record(path, messages, storage="sqlite3", compression="", types=None):
        if storage == "ros1":
            writer, store = rosbag1.Writer(path), stores[1]
            writer.chunk_threshold = 20_000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression.upper()])
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            writer, store = rosbag2.Writer(path, version=8, storage_plugin=plugin), stores[2]
            if compression:
                mode = rosbag2.CompressionMode[compression.upper()]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            connections = {}
            for topic, received, data in messages:
                if topic not in connections:
                    kind = (types or {}).get(topic, "sensor_msgs/msg/JointState")
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                writer.write(connections[topic], received, data)
        return path

    return record
