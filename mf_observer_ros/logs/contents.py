"""What a log holds, for a command that was given no settings."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mf_observer_ros.errors import LogError, shorten
from mf_observer_ros.logs.bags.bag import Bag
from mf_observer_ros.logs.bags.message_types import deserializer, full_type_name
from mf_observer_ros.logs.reading import is_bag, reading
from mf_observer_ros.logs.tables import joints as of_joints
from mf_observer_ros.logs.tables.columns import header_scorer
from mf_observer_ros.logs.tables.headers import is_command, is_named
from mf_observer_ros.logs.tables.shapes import command_rows, read_table
from mf_observer_ros.logs.tables.table import Table

_NOT_SENSORS = re.compile(r"mf_observer/|true_(joint_)?states?$")
_LOOKED_AT = 3000


class Contents(NamedTuple):
    """The joints that have positions in a log, and the URDF that it holds.

    Attributes:
        joints: Their names. A table's one plain `position` column gives an empty name.
        topic: Where they are, if the log says; `others` are the topics that were passed over.
        urdf: The text of a bag's robot description, from `urdf_topic`.
        unnamed: The joints' columns, if their headers are only numbers or symbols such as `q0`.
        sliding: The joints whose headers show that they are lengths.
        passed_over: The headers of other columns that may be joints.
        unmeasured: The joints that messages name, but give no position.
    """

    joints: tuple[str, ...]
    topic: str = ""
    others: tuple[str, ...] = ()
    urdf: str = ""
    urdf_topic: str = ""
    unnamed: tuple[str, ...] = ()
    sliding: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()
    unmeasured: tuple[str, ...] = ()


def contents_of(path: Path, columns: Mapping[str, str], known: Collection[str] = ()) -> Contents:
    """Look into a bag or a table. Damage is left for the real reading to tell of.

    Args:
        known: The joints of a URDF, which a header may name without a word for the position.
    """
    with reading(path):
        if is_bag(path):
            return _of_bag(Bag(path, lambda _: None))
        table = read_table(
            path, header_scorer([*columns.values(), *known]), Counter(), lambda _: None
        )
        return _of_table(table, columns, known)


def _positions(
    table: Table, pattern: str, given: Mapping[str, int], known: Collection[str]
) -> list[tuple[str, int]]:
    """Joints and their columns, in order. Beside those that are `given`, only sure ones count."""
    if not pattern:
        found = of_joints.evident_positions(table, known)
        found = [(name, i) for name, i in found if not given or _is_sure(table, i)]
    elif not (found := list(of_joints.matching(table, pattern).items())):
        raise LogError(f"{table.path} has no column {shorten(pattern)} {table.listed_headers()}")
    for joint in dict(found):
        first, *more = (index for name, index in found if name == joint)
        if more and (stem := of_joints.pattern_of(table, first)) != table.argument(first):
            raise of_joints.several(table, f"{joint}/position", [first, *more], stem)
    found = [*given.items(), *(pair for pair in found if pair[1] not in given.values())]
    return sorted(found, key=lambda pair: pair[1]) if given else found


def _is_sure(table: Table, index: int) -> bool:
    """Whether a column is headed `JOINT/position`, or names its joint in another way and moves."""
    header = table.headers[index]
    return is_named(header) and ("/position" in header or of_joints.varies(table, index))


def _of_table(table: Table, columns: Mapping[str, str], known: Collection[str]) -> Contents:
    given = {
        name.removesuffix("/position"): next(iter(of_joints.named(table, header)), -1)
        for name, header in columns.items()
        if name.endswith("/position") and not of_joints.array_patterns({name: header})
    }
    pattern = of_joints.array_patterns(columns).get("position", "")
    if not (positions := _positions(table, pattern, given, known)):
        raise of_joints.no_positions(table)
    if not (pattern or given) and command_rows(table):
        raise LogError(
            f"{table.path}: every row is marked as a command; if they are measurements, name the "
            f"positions with --column {table.listed_headers()}"
        )
    found = [name for name, _ in positions]
    # PlotJuggler puts the topic before the joint.
    if topics := Counter(name.rpartition("/")[0] for name in found if name.startswith("/")):
        topic, *others = _ranked(topics)
        joints = [name.rpartition("/")[2] for name in found if name.rpartition("/")[0] == topic]
        return Contents(tuple(dict.fromkeys(joints)), topic, tuple(others))
    is_unnamed = not (given or any(is_named(table.headers[index]) for _, index in positions))
    unnamed = tuple(table.argument(index) for _, index in positions if is_unnamed)
    taken = [index for _, index in positions]
    is_cart = not given and of_joints.is_cart_and_pole(table, taken)
    passed_over = [] if pattern else of_joints.passed_over(table, taken)
    return Contents(
        tuple(dict.fromkeys(filter(None, found))) or ("",),
        unnamed=unnamed,
        sliding=tuple(name for name in found if is_cart and name != "angle"),
        passed_over=tuple(table.headers[index] for index in passed_over),
        unmeasured=() if pattern else tuple(name for name in table.names if name not in found),
    )


def _of_bag(bag: Bag) -> Contents:
    types = {topic: full_type_name(name) for topic, name in bag.types.items() if bag.counts[topic]}
    states = {t: bag.counts[t] for t, name in types.items() if name == "sensor_msgs/msg/JointState"}
    if all(map(is_command, states)):
        raise LogError(
            f"{bag.path} has no JointState messages{' but commands' * bool(states)}; give a "
            "settings file that says where the measurement is, among "
            f"{', '.join(sorted(types)[:60]) or 'no topics'}"
        )
    topic, *others = _ranked(states)
    joints, names = dict[str, None](), dict[str, None]()
    for channel, _, data in islice(bag.messages([topic]), _LOOKED_AT):
        if message := deserializer(channel)(data):
            joints |= dict.fromkeys(message.name[: len(message.position)])
            names |= dict.fromkeys(message.name)
    if not joints:
        raise LogError(f"{bag.path} has no joint's position on {topic}; give a settings file")
    unmeasured = tuple(name for name in names if name not in joints)
    found = Contents(tuple(joints), topic, tuple(others), unmeasured=unmeasured)
    # A description belongs to the joints in its own namespace, or below it.
    texts = [t for t, name in types.items() if name == "std_msgs/msg/String"]
    for urdf_topic in sorted(texts, key=len, reverse=True):
        namespace, _, name = f"/{urdf_topic.lstrip('/')}".rpartition("/")
        if name == "robot_description" and f"/{topic.lstrip('/')}".startswith(f"{namespace}/"):
            for channel, _, data in bag.messages([urdf_topic]):
                if (message := deserializer(channel)(data)) and message.data:
                    return found._replace(urdf=message.data, urdf_topic=urdf_topic)
    return found


def _ranked(counts: Mapping[str, int]) -> list[str]:
    """Topics, the one most likely to be a robot's sensors first."""

    def rank(topic: str) -> tuple[bool | int | str, ...]:
        unlikely = is_command(topic), bool(_NOT_SENSORS.search(topic))
        unusual = topic.strip("/") != "joint_states", not topic.endswith("joint_states")
        return *unlikely, *unusual, -counts[topic], topic

    return sorted(counts, key=rank)
