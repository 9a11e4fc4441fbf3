"""How far the signals are from straight lines between the rows of the grid, for the error bound."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from mf_observer_ros.estimation.fixed.sampled_data import GridRow
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.interface import Array, Dynamics, Vector

# Second differences span a few steps, so that noise and resets hardly pass for curvature.
_STRIDE = 4
LEAST_ROWS = 2 * _STRIDE
"""The rows that it takes after a start to measure the roughness."""


class Roughness(NamedTuple):
    """The largest irregularities over some time. The first four are of ŷ and then of each ψ.

    Attributes:
        bend: The step squared times the second derivative.
        change: The difference between two rows.
        size: The magnitude.
        ripple: What the inputs do to it between rows, where the grid sees only their means.
        input_gaps: Each input's longest gap in nanoseconds, with the open one.
        input_waits: For how long each had not begun.
    """

    bend: Array
    change: Array
    size: Array
    ripple: Array
    input_gaps: Array
    input_waits: Array

    def joined(self, other: "Roughness | None") -> "Roughness":
        """The roughness over the times of both."""
        return Roughness(*map(np.maximum, self, other)) if other else self


def roughness_of(
    row: GridRow, dynamics: Dynamics, inputs: Tracks, since: int, stamp: int, step: int
) -> Roughness:
    """The roughness of the window that ends in a row, and of the inputs between two stamps."""
    history = np.ascontiguousarray(row.channels[0].window.history().T)
    stride = min(_STRIDE, history.shape[1] // 4)
    slopes = history[:, stride:] - history[:, :-stride]
    bends = (slopes[:, stride:] - slopes[:, :-stride]) / stride**2
    steps = history[:, 1:] - history[:, :-1]
    bend, change, size = (np.abs(x).max(axis=1) for x in (bends, steps, history))
    gaps, waits, ripples = np.zeros((3, inputs.width))
    for track in inputs:
        first, end = (track.count_until(edge) for edge in (since, stamp))
        used = slice(max(first - 1, 0), end)
        edges = np.array([edge - stamp for edge in track.stamps[used]] + [0], float)
        gaps[track.signals] = np.diff(edges).max(initial=0)
        waits[track.signals] = max(edges[0] + (stamp - since), 0)
        if len(edges) > 3:
            ripples[track.signals] = _ripples(edges[:-1], track.values[used], step)
    return Roughness(bend, change, size, _effect(ripples, row, dynamics), gaps, waits)


def _ripples(stamps: Array, values: list[Vector], step: int) -> Array:
    """How far a sample lies from the line between neighbours that the grid would mix it with."""
    gaps = np.diff(stamps)
    table = np.fromiter(chain.from_iterable(values), float).reshape(len(values), -1)
    changes, spans = np.diff(table, axis=0), gaps[1:] + gaps[:-1]
    off = (changes[1:] * gaps[:-1, None] - changes[:-1] * gaps[1:, None]) / spans[:, None]
    mixed = np.minimum(gaps[1:], gaps[:-1]) < 2 * step
    return np.asarray(np.abs(off[mixed]).max(axis=0, initial=0.0))


def _effect(ripples: Array, row: GridRow, dynamics: Dynamics) -> Array:
    """The change in a row's signals, if each input in turn is off by its ripple to either side."""

    def signals(change: Array) -> Array:
        y, u = [row.channels[0].y], (row.u + change).tolist()
        return np.array(dynamics.injection(row, y, u)[0][0])

    usual = signals(0 * ripples)
    effect = np.zeros_like(usual)
    for change in np.diag(ripples)[ripples > 0]:
        effect += np.nan_to_num(np.fmax(*(np.abs(signals(x) - usual) for x in (change, -change))))
    return effect
