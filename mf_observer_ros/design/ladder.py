"""The precomputed modulating functions that a self-tuning joint chooses among.

They are functions of a sample's place in the window, not of its time, so one set serves every rate.
Row k of a kernel K is the polynomial of degree k that is orthogonal to lower ones, times a weight
that falls to zero, with zero slope, at the window's old end.

The ladder's rungs double in length. Each has a filter of order 2, 3 and 4, which is exact for a
constant velocity, acceleration or jerk.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mf_observer_ros.model.interface import Array, Indices

ORDERS = (2, 3, 4)
STATES = max(ORDERS)
RUNGS = 8
SPANS = np.outer(2 ** np.arange(RUNGS), ORDERS)
"""How many samples each filter reads; shape (rungs, orders)."""

WINDOW = int(SPANS.max())

MATCHES = np.column_stack([np.arange(RUNGS - 1), np.arange(1, RUNGS)])
"""The pairs of neighbouring rungs that are compared, shorter first."""

LOOK_AHEADS = np.maximum(3 * SPANS[:-1, 0] // 8, 1)
"""How many samples ahead each pair is compared."""


@dataclass(frozen=True, eq=False)
class Ladder:
    """Constant taps, and what they do to samples that are one unit of time apart.

    Attributes:
        taps: Every row of every K, newest sample first, then a row of zeros; shape (rows, WINDOW).
        rows: Which of those make up each filter's K; shape (rungs, orders, STATES).
        padding: The identity for the states above a filter's order, which makes them zero;
            shape (orders, STATES, STATES).
        unitary: The weight of each sample in each state; shape (rungs, orders, STATES, WINDOW).
        misfit_gains: For white noise of unit variance, that of the newest sample less each filter's
            position; shape (rungs, orders).
        forecast_gains: Likewise for a forecast's error; shape (matches, 2, orders).
    """

    taps: Array
    rows: Indices
    padding: Array
    unitary: Array
    misfit_gains: Array
    forecast_gains: Array


@cache
def design_ladder() -> Ladder:
    """The same for every joint. Filters of one span share their rows."""
    orders = np.broadcast_to(ORDERS, SPANS.shape)
    kernels = {span: _kernel(span, orders[span == SPANS].max()) for span in np.unique(SPANS)}
    taps = np.vstack([*kernels.values(), np.zeros(WINDOW)])
    first_rows = dict(zip(kernels, np.cumsum([0, *map(len, kernels.values())])))
    rows = np.full((*SPANS.shape, STATES), len(taps) - 1)
    for (rung, place), span in np.ndenumerate(SPANS):
        rows[rung, place, : ORDERS[place]] = first_rows[span] + np.arange(ORDERS[place])
    padding = np.array([np.diag(np.arange(STATES) >= order) for order in ORDERS], dtype=float)

    ends = (taps @ taylor_terms(-np.arange(WINDOW, dtype=float)).T)[rows] + padding
    unitary = np.linalg.solve(ends, taps[rows])
    misfits = np.eye(1, WINDOW) - unitary[:, :, 0]
    forecasts = np.einsum("sm,mpost->mpot", taylor_terms(1.0 * LOOK_AHEADS), unitary[MATCHES])
    return Ladder(taps, rows, padding, unitary, (misfits**2).sum(-1), 1 + (forecasts**2).sum(-1))


def taylor_terms(times: Array) -> Array:
    """1, t, t²/2 and t³/6, shape (STATES, times)."""
    terms = np.empty((STATES, len(times)))
    terms[0], terms[1] = 1.0, times
    terms[2] = times * times * 0.5
    terms[3] = terms[2] * times * (1 / 3)
    return terms


def _kernel(span: int, order: int) -> Array:
    places = np.arange(span) / span
    root = 1 - places[:, None]
    orthogonal = np.linalg.qr(root * np.vander(places, order, increasing=True))[0]
    return np.pad((root * orthogonal).T, ((0, 0), (0, WINDOW - span)))
