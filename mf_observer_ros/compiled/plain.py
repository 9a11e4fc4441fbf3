"""Plain data: numbers, and nested lists of them, which become C arrays."""

from copy import copy
from typing import Any, TypeVar

Part = TypeVar("Part")


def zeros(*shape: int) -> Any:
    """Nested lists of zeros. Assigning them to a C array of another shape raises an IndexError."""
    return [zeros(*shape[1:]) for _ in range(shape[0])] if shape[1:] else [0.0] * shape[0]


def are_equal(first: list[float], second: list[float], length: int) -> bool:
    """Whether two arrays of that length hold the same numbers."""
    return first[:length] == second[:length]


def copied(part: Part) -> Part:
    """A copy of an object and its plain data. Any other object that it holds is shared."""
    other = copy(part)
    vars(other).update({k: _nested(x) for k, x in vars(part).items() if isinstance(x, list)})
    return other


def _nested(values: list[Any]) -> list[Any]:
    return list(map(_nested, values)) if values and isinstance(values[0], list) else values[:]
