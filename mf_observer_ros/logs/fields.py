"""Paths to a number inside a message, for rclpy and rosbags messages alike."""

import numbers
import re
from typing import Any

import numpy as np

from mf_observer_ros.errors import LogError, shorten, suggest
from mf_observer_ros.samples import SECOND, Signal

JOINT_ARRAYS = ("position", "velocity", "effort")

Steps = tuple[str | int, ...]
"""A path as attribute names and indices."""

_PART = re.compile(r"([A-Za-z][A-Za-z0-9_]*)(?:\[([0-9]{1,9})\])?")


def field_of(signal: Signal) -> str:
    """The signal's field, or the usual one if it names none."""
    return signal.field or ("position" if signal.joint else "data")


def parse_path(path: str, topic: str) -> Steps:
    """Split a path such as `points[2].x`. Private attributes cannot be named."""
    steps: list[str | int] = []
    for part in path.split("."):
        match = _PART.fullmatch(part.strip())
        if not match:
            raise LogError(
                f"topic '{topic}': {shorten(path)} is not a field path; "
                "write it like angular_velocity.y or data[2]"
            )
        steps += [match[1], int(match[2])] if match[2] else [match[1]]
    return tuple(steps)


def header_stamp(message: Any) -> int | None:
    """The header's stamp in nanoseconds, or None for a message without one."""
    try:
        stamp = message.header.stamp
        return int(stamp.sec) * SECOND + int(stamp.nanosec)
    except AttributeError:
        return None


def is_array(value: object) -> bool:
    """Whether a field holds a sequence, which each library stores in its own type."""
    return hasattr(value, "__len__") and not isinstance(value, (str, bytes))


def field_names(message: Any) -> list[str]:
    """The fields of a message, without its constants."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    names = getattr(message, "__dataclass_fields__", None) or getattr(message, "__dict__", ())
    return [name for name in names if not name.startswith("_") and not name.isupper()]


def read_number(message: Any, steps: Steps, topic: str) -> float | None:
    """Follow a path to its number. None means that an array on the way is too short."""
    value = message
    for depth, step in enumerate(steps):
        if isinstance(step, int):
            if not is_array(value):
                raise LogError(
                    f"topic '{topic}': '{_spell(steps[:depth])}' is not an array; "
                    f"remove the index [{step}]"
                )
            if step >= len(value):
                return None
            value = value[step]
        else:
            # Numbers and arrays have numeric attributes too, such as `real` and `size`.
            leaf = isinstance(value, (int, float, np.generic)) or hasattr(value, "__len__")
            inner = None if leaf else getattr(value, step, None)
            if inner is None or callable(inner):
                raise _no_field(value, steps, depth, topic)
            value = inner
    if isinstance(value, (float, numbers.Real, np.bool_)):
        return float(value)
    if isinstance(value, bytes) and len(value) == 1:
        return float(value[0])
    raise LogError(f"topic '{topic}': '{_spell(steps)}' is not a number; {_advice(value, steps)}")


def _no_field(owner: Any, steps: Steps, depth: int, topic: str) -> LogError:
    names = field_names(owner)
    advice = suggest(str(steps[depth]), names) if names else _advice(owner, steps[:depth])
    return LogError(f"topic '{topic}' has no field '{_spell(steps[: depth + 1])}'; {advice}")


def _advice(value: Any, steps: Steps) -> str:
    path = _spell(steps)
    if is_array(value):
        return f"'{path}' is an array, so give an index, as in {path}[0], or set a joint"
    if isinstance(value, (numbers.Real, np.bool_)):
        return f"the path ends at '{path}'"
    if names := field_names(value):
        return "name one of " + ", ".join(f"{path}.{name}" for name in names)
    return "choose a numeric field"


def _spell(steps: Steps) -> str:
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
