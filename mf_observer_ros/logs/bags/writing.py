"""Rows of values to a rosbag2 that `ros2 bag`, PlotJuggler and Foxglove open."""

import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.bags.building import (
    JOINT_STATE,
    Columns,
    FieldBuilder,
    JointBuilder,
    TrajectoryBuilder,
)
from mf_observer_ros.logs.bags.message_types import full_type_name, standard_types
from mf_observer_ros.logs.bags.storage import bag_module
from mf_observer_ros.logs.bags.topics import absolute_topic
from mf_observer_ros.logs.fields import field_of
from mf_observer_ros.samples import SECOND, TRAJECTORY_TYPE, Signal

_METADATA_VERSION = 8
"""The last version of the metadata that Humble can parse."""

_URI_MARKS = re.compile(r"[?#%]")
"""`rosbags` hands its path to SQLite as a URI without escaping these."""

Builder = JointBuilder | TrajectoryBuilder | FieldBuilder


class BagWriter:
    """Writes each row as messages whose time of receipt equals their stamp."""

    def __init__(self, writer: Any, columns: Sequence[Signal]) -> None:
        self._writer = writer
        self._store = standard_types("ROS2_HUMBLE")
        self._outlets: list[tuple[Any, int, Builder]] = []
        for topic, group in _by_topic(columns).items():
            kind = self._message_type(topic, group)
            connection = writer.add_connection(topic, kind, typestore=self._store)
            for offset in dict.fromkeys(signal.offset for _, signal in group):
                alike = [column for column in group if column[1].offset == offset]
                others = [column for column in group if column[1].offset != offset]
                builder: Builder
                if not group[0][1].joint:
                    builder = FieldBuilder(self._store, topic, kind, alike, others)
                elif kind == JOINT_STATE:
                    builder = JointBuilder(self._store, topic, alike)
                else:
                    builder = TrajectoryBuilder(self._store, alike)
                self._outlets.append((connection, offset, builder))

    def write(self, stamp: int, values: Sequence[float]) -> None:
        """Add the messages of one row, at `stamp` nanoseconds."""
        for connection, offset, builder in self._outlets:
            time = int(stamp) - offset
            for message in builder.messages(time, values):
                if not 0 <= time < 2**31 * SECOND:
                    raise LogError(
                        f"a bag cannot hold the stamp {time / SECOND:.9g} s on "
                        f"'{connection.topic}', only times from 0 to the year 2038; "
                        "shift the times, or write a CSV"
                    )
                self._writer.write(connection, time, self._serialized(connection, message))

    def _serialized(self, connection: Any, message: Any) -> Any:
        try:
            return self._store.serialize_cdr(message, connection.msgtype)
        except Exception as error:  # Generated encoders fail in many ways on a value out of range.
            raise LogError(
                f"a value does not fit its field on '{connection.topic}' ({error}); "
                "choose a float64 field, or write a CSV"
            ) from None

    def _message_type(self, topic: str, group: Columns) -> str:
        signals = [signal for _, signal in group]
        kinds = {full_type_name(signal.message_type) for signal in signals if signal.message_type}
        if kinds == {TRAJECTORY_TYPE} and any(x.field == "positions" for x in signals):
            return TRAJECTORY_TYPE
        kinds.update(JOINT_STATE for signal in signals if signal.joint)
        if len(kinds) > 1 or len({bool(signal.joint) for signal in signals}) > 1:
            raise LogError(
                f"the signals on '{topic}' need different message types; joints are written as "
                "JointState, so give the other signals a topic of their own, or write a CSV"
            )
        if not kinds and any(field_of(signal) != "data" for signal in signals):
            raise LogError(
                f"the message type of '{topic}' is not known; set it, such as to "
                "sensor_msgs/msg/Imu, or write a CSV"
            )
        kind = kinds.pop() if kinds else "std_msgs/msg/Float64"
        if kind not in self._store.types:
            raise LogError(f"'{kind}' on '{topic}' is not a standard message type; write a CSV")
        return kind


def _by_topic(columns: Sequence[Signal]) -> dict[str, list[tuple[int, Signal]]]:
    groups: dict[str, list[tuple[int, Signal]]] = {}
    for index, signal in enumerate(columns):
        if not signal.topic:
            raise LogError(f"'{signal.name}' has no topic to write to; set one, or write a CSV")
        group = groups.setdefault(absolute_topic(signal.topic), [])
        for _, other in group:
            if (other.joint, field_of(other)) == (signal.joint, field_of(signal)):
                raise LogError(
                    f"'{other.name}' and '{signal.name}' are the same field of '{signal.topic}'; "
                    "give one of them another topic, or write a CSV"
                )
        group.append((index, signal))
    return groups


@contextmanager
def bag_writer(path: Path, columns: Sequence[Signal]) -> Iterator[BagWriter]:
    """Write a bare `.mcap` or `.db3` file, or a folder if `path` has no suffix."""
    rosbag2 = bag_module("rosbags.rosbag2")
    plugin = rosbag2.StoragePlugin["MCAP" if path.suffix.lower() == ".mcap" else "SQLITE3"]
    beside = None if _URI_MARKS.search(str(path.parent)) else path.parent
    with tempfile.TemporaryDirectory(dir=beside) as staging:
        folder = Path(staging, _URI_MARKS.sub("_", path.stem))
        try:
            with rosbag2.Writer(folder, version=_METADATA_VERSION, storage_plugin=plugin) as writer:
                yield BagWriter(writer, columns)
        except sqlite3.Error as error:
            raise OSError(str(error)) from None
        made = folder / f"{folder.name}{path.suffix.lower()}" if path.suffix else folder
        shutil.move(made, path)
