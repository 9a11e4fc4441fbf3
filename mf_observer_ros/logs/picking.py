"""Copying a message's numbers to their places in a sample."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from mf_observer_ros.model.interface import Vector

Numbers: TypeAlias = "Sequence[float]"
Places: TypeAlias = "list[tuple[int, int]]"


def pick(array: Numbers, places: Places, values: Vector, unreadable: float) -> int:
    """Copy from `array` to `values`, and return how many of those numbers are not finite.

    Args:
        places: For each number, its index in `values` and that in `array`.
        unreadable: What stands for one that is not finite.
    """
    lost = 0
    for slot, index in places:
        number = float(array[index] * 1.0)
        if math.isfinite(number):
            values[slot] = number
        else:
            values[slot], lost = unreadable, lost + 1
    return lost
