"""Rows of values to the messages of one topic: the reverse of `TopicDecoder`."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import nan
from typing import Any

import numpy as np

from mf_observer_ros.errors import LogError, suggest
from mf_observer_ros.logs.fields import JOINT_ARRAYS, Steps, field_of, parse_path, read_number
from mf_observer_ros.samples import SECOND, TRAJECTORY_TYPE, Signal

JOINT_STATE = "sensor_msgs/msg/JointState"

Columns = Sequence[tuple[int, Signal]]
"""Signals with their positions in a row."""


class JointBuilder:
    """Makes JointStates whose arrays are either empty or as long as `name`."""

    def __init__(self, store: Any, topic: str, columns: Columns) -> None:
        self._message = _blank(store, JOINT_STATE)
        self._joints: dict[str, list[tuple[str, int]]] = {}
        for index, signal in columns:
            field = field_of(signal)
            if field not in JOINT_ARRAYS:
                raise LogError(
                    f"topic '{topic}' has no array '{field}'; {suggest(field, JOINT_ARRAYS)}"
                )
            self._joints.setdefault(signal.joint, []).append((field, index))
        for fields in self._joints.values():
            fields.sort()

    def messages(self, stamp: int, values: Sequence[float]) -> Iterator[Any]:
        """One JointState for each set of arrays that a joint has values for. It is reused."""
        groups: dict[tuple[str, ...], dict[str, list[float]]] = {}
        for joint, fields in self._joints.items():
            present = {field: values[i] for field, i in fields if values[i] == values[i]}
            if present:
                groups.setdefault(tuple(present), {})[joint] = list(present.values())
        for arrays, joints in groups.items():
            self._message.name = list(joints)
            filled = dict(zip(arrays, zip(*joints.values())))
            for field in JOINT_ARRAYS:
                setattr(self._message, field, np.array(filled.get(field, ()), float))
            yield _stamped(self._message, stamp)


class TrajectoryBuilder:
    """Makes JointTrajectories of one point, with the joints that have a position."""

    def __init__(self, store: Any, columns: Columns) -> None:
        self._message = _blank(store, TRAJECTORY_TYPE)
        self._message.points = [_blank(store, f"{TRAJECTORY_TYPE}Point")]
        self._arrays: dict[str, dict[str, int]] = {}
        for index, signal in columns:
            self._arrays.setdefault(signal.field, {})[signal.joint] = index

    def messages(self, stamp: int, values: Sequence[float]) -> Iterator[Any]:
        """A row's JointTrajectory, or none if it has no position. The message is reused."""
        joints = [x for x, i in self._arrays["positions"].items() if values[i] == values[i]]
        if joints:
            self._message.joint_names = joints
            for array, places in self._arrays.items():
                numbers = np.array([values[places[joint]] for joint in joints])
                setattr(self._message.points[0], array, numbers)
            yield _stamped(self._message, stamp)


class FieldBuilder:
    """Makes messages with the wanted fields set and all others zero."""

    def __init__(
        self, store: Any, topic: str, message_type: str, columns: Columns, others: Columns
    ) -> None:
        """Prepare a message. `others` share its topic but not its offset, so they stay NaN."""
        self._topic = topic
        self._message = _blank(store, message_type)
        self._fields = [(i, s.name, parse_path(field_of(s), topic)) for i, s in columns]
        unset = [(i, s.name, parse_path(field_of(s), topic)) for i, s in others]
        for _, _, steps in self._fields + unset:
            _make_room(store, self._message, steps)
            if read_number(self._message, steps, topic) is None:
                raise LogError(f"topic '{topic}': an index is past the end of a fixed array")
        for _, name, steps in unset:
            self._set(name, steps, nan)

    def messages(self, stamp: int, values: Sequence[float]) -> Iterator[Any]:
        """A row's message, or none if all of its values are NaN. The message is reused."""
        if any(values[index] == values[index] for index, _, _ in self._fields):
            for index, name, steps in self._fields:
                self._set(name, steps, values[index])
            yield _stamped(self._message, stamp)

    def _set(self, name: str, steps: Steps, value: float) -> None:
        owner = self._message
        for step in steps[:-1]:
            owner = _child(owner, step)
        kind = type(_child(owner, steps[-1]))
        try:
            stored = kind(value)
            if not issubclass(kind, (float, np.floating)) and stored != value:
                raise ValueError
        except (ValueError, OverflowError):
            raise LogError(
                f"topic '{self._topic}': '{name}' is {value}, which its {kind.__name__} field "
                "cannot hold; choose a floating-point field, or write a CSV"
            ) from None
        if isinstance(steps[-1], int):
            owner[steps[-1]] = stored
        else:
            setattr(owner, steps[-1], stored)


def _child(owner: Any, step: str | int) -> Any:
    return owner[step] if isinstance(step, int) else getattr(owner, step)


def _stamped(message: Any, stamp: int) -> Any:
    if hasattr(message, "header"):
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
    return message


def _blank(store: Any, message_type: str) -> Any:
    fields = store.fielddefs[message_type][1]
    return store.types[message_type](*(_zero(store, *description) for _, description in fields))


def _zero(store: Any, node: Any, detail: Any) -> Any:
    if node.name == "NAME":
        return _blank(store, detail)
    if node.name == "BASE":
        base = detail[0]
        return {"string": "", "bool": False}.get(base, 0.0 if base.startswith("float") else 0)
    element, length = detail
    return _zeros(store, element, length if node.name == "ARRAY" else 0)


def _zeros(store: Any, element: Any, length: int) -> Any:
    node, detail = element
    if node.name == "BASE" and detail[0] != "string":
        return np.zeros(length, {"byte": "uint8", "char": "uint8"}.get(detail[0], detail[0]))
    return [_zero(store, node, detail) for _ in range(length)]


def _make_room(store: Any, owner: Any, steps: Steps) -> None:
    """Lengthen the sequences along a path. `read_number` reports a path that is wrong."""
    for step, following in pairwise(steps):
        if isinstance(step, str):
            fields = dict(store.fielddefs.get(getattr(owner, "__msgtype__", ""), ((), ()))[1])
            if step not in fields:
                return
            node, detail = fields[step]
            grows = node.name == "SEQUENCE" and isinstance(following, int)
            if grows and len(getattr(owner, step)) <= int(following) < 100_000:
                old, new = getattr(owner, step), _zeros(store, detail[0], int(following) + 1)
                new[: len(old)] = old
                setattr(owner, step, new)
        elif not hasattr(owner, "__len__") or step >= len(owner):
            return
        owner = _child(owner, step)
