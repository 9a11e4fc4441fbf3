"""How far the signals are from straight lines between the rows of the grid, for the error bound."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from mf_observer_ros.estimation.intake.tracks import Tracks
from mf_observer_ros.model.interface import Array

# Second differences span a few steps, so that noise and resets hardly pass for curvature.
_STRIDE = 4
LEAST_ROWS = 2 * _STRIDE
"""After a start, it takes so many to tell."""


class Roughness(NamedTuple):
    """The largest of each over some time. The first three are of ŷ and then of each ψ.

    Attributes:
        bend: The step squared times the second derivative.
        change: The difference between two rows.
        size: The magnitude.
        input_gaps: Each input's longest gap in nanoseconds, with the open one.
        input_waits: For how long each had not begun.
    """

    bend: Array
    change: Array
    size: Array
    input_gaps: Array
    input_waits: Array

    def joined(self, other: "Roughness | None") -> "Roughness":
        """Over both times."""
        return Roughness(*map(np.maximum, self, other)) if other else self


def roughness_of(history: Array, inputs: Tracks, since: int, stamp: int) -> Roughness:
    """Of one channel's history, shape (points, signals), and of the inputs between two stamps."""
    stride = min(_STRIDE, len(history) // 4)
    slopes = history[stride:] - history[:-stride]
    bends = (slopes[stride:] - slopes[:-stride]) / stride**2
    gaps, waits = np.zeros((2, inputs.width))
    for track in inputs:
        first, end = (bisect_right(track.stamps, own) for own in (since, stamp))
        edges = [*track.stamps[max(first - 1, 0) : end], stamp]
        gaps[track.channels] = np.diff(edges).max(initial=0)
        waits[track.channels] = max(edges[0] - since, 0)
    sizes = (np.abs(own).max(axis=0) for own in (bends, np.diff(history, axis=0), history))
    bend, change, size = sizes
    return Roughness(bend, change, size, gaps, waits)
