"""An encoder's count, from its samples: the least change, once a value has been seen to repeat."""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.model.interface import Array, Indices, Mask


class Resolution(NamedTuple):
    """For each joint. The count's `size` is 0 until it has both changed and repeated."""

    least: Array
    repeats: Mask
    size: Array

    def only(self, joints: Indices) -> "Resolution":
        """The same for some of the joints."""
        return Resolution(self.least[joints], self.repeats[joints], self.size[joints])


def first_resolution(joints: int) -> Resolution:
    """Nothing is known."""
    return Resolution(np.full(joints, np.inf), np.zeros(joints, dtype=bool), np.zeros(joints))


def refined(known: Resolution, change: Array) -> Resolution:
    """Take the change between two successive samples."""
    size = np.abs(change)
    if not np.count_nonzero(size < known.least):
        return known
    least = np.minimum(known.least, np.where(size, size, np.inf))
    repeats = known.repeats | (size == 0)
    return Resolution(least, repeats, np.where(repeats & (least < np.inf), least, 0.0))
