"""The precomputed modulating functions that a self-tuning joint chooses among.

They are functions of a sample's place in the window, not of its time, so one set serves every rate.
Counting m = 1, 2, … from the window's old end, row k of a kernel K is the binomial coefficient
C(m + k + 1, k + 2). So K spans the polynomials times the weight m (m + 1), and applying it takes
nothing but repeated sums.

The ladder's rungs double in length. Each has a filter of order 2, 3 and 4, which is exact for a
constant velocity, acceleration or jerk.
"""

from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np

from mf_observer_ros.compiled.sizes import RUNGS, STATES, WINDOW
from mf_observer_ros.model.interface import Array

ORDERS = (2, 3, 4)
SPANS = np.outer(2 ** np.arange(RUNGS), ORDERS)
"""How many samples each filter reads; shape (rungs, orders)."""

PAIRS = np.column_stack([np.arange(RUNGS - 1), np.arange(1, RUNGS)])
"""The pairs of neighbouring rungs that are compared, shorter first."""

LOOK_AHEADS = np.maximum(3 * SPANS[:-1, 0] // 8, 1)
"""How many samples ahead each pair is compared."""


@dataclass(frozen=True, eq=False)
class Responses:
    """What the filters do to samples that are one unit of time apart.

    Attributes:
        unitary: The weight of each sample in each state, newest first; shape (rungs, orders,
            STATES, WINDOW).
        misfit_gains: For white noise of unit variance, the variance of the newest sample less each
            filter's position; shape (rungs, orders).
        forecast_gains: For that noise, the variance of a forecast's error; shape (pairs, 2,
            orders).
    """

    unitary: Array
    misfit_gains: Array
    forecast_gains: Array


@cache
def design_ladder() -> Responses:
    """The responses of all the ladder's filters, which are the same for every joint."""
    unitary = np.zeros((*SPANS.shape, STATES, WINDOW))
    for (rung, place), span in np.ndenumerate(SPANS):
        order, places = ORDERS[place], range(span, 0, -1)
        taps = np.array([[comb(m + k + 1, k + 2) for m in places] for k in range(order)], float)
        ends = taps @ _taylor_terms(-np.arange(span, dtype=float))[:order].T  # M(T)
        unitary[rung, place, :order, :span] = np.linalg.solve(ends, taps)
    misfits = np.eye(1, WINDOW) - unitary[:, :, 0]
    forecasts = np.einsum("sm,mpost->mpot", _taylor_terms(1.0 * LOOK_AHEADS), unitary[PAIRS])
    return Responses(unitary, (misfits**2).sum(-1), 1 + (forecasts**2).sum(-1))


def _taylor_terms(times: Array) -> Array:
    return np.array([times**0, times, times**2 / 2, times**3 / 6])
