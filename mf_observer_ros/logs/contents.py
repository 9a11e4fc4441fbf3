"""What a log holds, for a command that was given no settings."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.bags.bag import Bag, is_bag
from mf_observer_ros.logs.bags.message_types import deserializer, full_type_name
from mf_observer_ros.logs.csv_columns import joint_patterns, listed_headers
from mf_observer_ros.logs.csv_headers import joint_of, plain, split_unit, time_rank
from mf_observer_ros.logs.csv_reading import csv_text
from mf_observer_ros.logs.csv_table import read_table
from mf_observer_ros.logs.reading import reading

_NOT_SENSORS = re.compile(r"mf_observer/|true_(joint_)?states?$|command|target|desired")
_LOOKED_AT = 3000


class Contents(NamedTuple):
    """The joints that have positions.

    Attributes:
        joints: Their names. That of a CSV's one plain `position` column is empty.
        topic: Where they are, if the log says; `others` are the topics that were passed over.
        urdf: The text of a bag's robot description, from `urdf_topic`.
    """

    joints: tuple[str, ...]
    topic: str = ""
    others: tuple[str, ...] = ()
    urdf: str = ""
    urdf_topic: str = ""


def contents_of(path: Path, columns: Mapping[str, str]) -> Contents:
    """Look into a bag or a CSV. Damage is left for the real reading to tell of."""
    with reading(path):
        return _of_bag(Bag(path, lambda _: None)) if is_bag(path) else _of_csv(path, columns)


def _of_csv(path: Path, columns: Mapping[str, str]) -> Contents:
    named = {header: joint_of(name) for name, header in columns.items() if "*" not in name}
    pattern = joint_patterns(columns).get("position")

    def joint(header: str) -> str | None:
        if pattern is None:
            return named.get(header, joint_of(header))
        before, _, after = map(re.escape, pattern.partition("*"))
        found = (re.fullmatch(f"{before}(.+){after}", x) for x in (split_unit(header)[0], header))
        return next((own[1] for own in found if own), None)

    def score(headers: list[str]) -> int:
        return sum(joint(x) is not None or time_rank(plain(x)) is not None for x in set(headers))

    table = read_table(path, csv_text(path), score, Counter(), lambda _: None)
    found = [name for name in map(joint, table.headers) if name is not None]
    if not found:
        raise LogError(
            f"{path} has no column of a joint's position, such as knee/position or knee_position; "
            f"name them with --column 'position=*_HEADER', or give a settings file; "
            f"{listed_headers(table)}"
        )
    # PlotJuggler puts the topic before the joint.
    if topics := Counter(name.rpartition("/")[0] for name in found if name.startswith("/")):
        topic, *others = _ranked(topics)
        joints = [name.rpartition("/")[2] for name in found if name.rpartition("/")[0] == topic]
        return Contents(tuple(dict.fromkeys(joints)), topic, tuple(others))
    return Contents(tuple(dict.fromkeys(filter(None, found))) or ("",))


def _of_bag(bag: Bag) -> Contents:
    types = {topic: full_type_name(name) for topic, name in bag.types.items() if bag.counts[topic]}
    states = {t: bag.counts[t] for t, name in types.items() if name == "sensor_msgs/msg/JointState"}
    if not states:
        raise LogError(
            f"{bag.path} has no JointState messages; give a settings file that says where the "
            f"measurement is, among {', '.join(sorted(types)[:60]) or 'no topics'}"
        )
    topic, *others = _ranked(states)
    joints: dict[str, None] = {}
    for channel, _, data in islice(bag.messages([topic]), _LOOKED_AT):
        if message := deserializer(channel)(data):
            joints |= dict.fromkeys(message.name[: len(message.position)])
    if not joints:
        raise LogError(f"{bag.path} has no joint's position on {topic}; give a settings file")
    # A description belongs to the joints in its own namespace, or below it.
    texts = [t for t, name in types.items() if name == "std_msgs/msg/String"]
    for own in sorted(texts, key=len, reverse=True):
        namespace, _, name = f"/{own.lstrip('/')}".rpartition("/")
        if name == "robot_description" and f"/{topic.lstrip('/')}".startswith(f"{namespace}/"):
            for channel, _, data in bag.messages([own]):
                if (message := deserializer(channel)(data)) and message.data:
                    return Contents(tuple(joints), topic, tuple(others), message.data, own)
    return Contents(tuple(joints), topic, tuple(others))


def _ranked(counts: Mapping[str, int]) -> list[str]:
    """Topics, the one most likely to be a robot's sensors first."""

    def doubt(topic: str) -> tuple[bool, bool, bool, int]:
        usual = topic.strip("/") == "joint_states", topic.endswith("joint_states")
        return bool(_NOT_SENSORS.search(topic)), not usual[0], not usual[1], -counts[topic]

    return sorted(sorted(counts), key=doubt)
