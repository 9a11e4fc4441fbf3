"""The worst placing of samples in a window: the dynamic programme of docs/age-weighted.md.

The window is cut into cells, and each cell is charged the most that any sample times within their
cells allow. So the result bounds all sequences of samples, not only those on a grid.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mf_observer_ros.model.interface import Array

_CELLS_PER_GAP = 96
_MOST_CELLS = 1200


def worst_weighted_age(
    sigma: Array, aged: Array, corrected: Array, gap: float, power: float
) -> Array:
    """Bound the integral of `aged * age + corrected * w` over sequences with gaps up to `gap`.

    `age` is the time since the last sample. `w` is the same in the open gap; in a closed one it is
    (1 - s) age + s (time to the next sample), with s = (age / that gap's length) ** power.

    Args:
        sigma: Evenly spaced points across the window.
        aged: The weights of `age` at those points, one row for each result.
        corrected: The weights of `w`, in the same shape.
    """
    horizon = sigma[-1]
    per_gap = min(_CELLS_PER_GAP, int(_MOST_CELLS * gap / horizon))
    crude: Array = gap * _cumulative(sigma, aged + corrected)[:, -1]
    if per_gap < 8:
        return crude
    width = gap / per_gap
    cells = int(np.ceil(horizon / width))
    edges = horizon - width * np.arange(cells + per_gap - 1, -1, -1)
    # [i, row, k]: the weight in the cell that lies k cells before cell i.
    first, second = (
        sliding_window_view(
            np.diff([np.interp(edges, sigma, row) for row in _cumulative(sigma, weights)]).T,
            per_gap,
            axis=0,
        )[..., ::-1]
        for weights in (aged, corrected)
    )
    ages, spreads = _charges(per_gap, power)
    closed = first.reshape(-1, per_gap) @ ages + second.reshape(-1, per_gap) @ spreads
    closed = closed.reshape(first.shape)
    # best[:, per_gap + i]: the most that cells up to i can cost, given a sample in cell i.
    best = np.zeros((len(aged), per_gap + cells))
    for i in range(cells):
        best[:, per_gap + i] = (best[:, i : per_gap + i][:, ::-1] + closed[i]).max(axis=1)
    still_open = best[:, -per_gap - 1 : -1][:, ::-1] + (first[-1] + second[-1]) @ ages
    worst = width * np.maximum(still_open.max(axis=1), best[:, -1])
    return np.asarray(np.minimum(worst, crude))


def _cumulative(sigma: Array, weights: Array) -> Array:
    areas = (weights[:, 1:] + weights[:, :-1]) * (sigma[1] / 2)
    return np.pad(np.cumsum(areas, axis=1), ((0, 0), (1, 0)))


@lru_cache(maxsize=64)
def _charges(per_gap: int, power: float) -> tuple[Array, Array]:
    """[k, length - 1]: the most `age` and `w`, in cells, k cells before a gap's last one."""
    back, length = np.arange(per_gap)[:, None], np.arange(1.0, per_gap + 1)
    inside, place = back < length, np.maximum(length - back, 1.0)
    age = np.minimum(place + 1, per_gap)
    shares = ((place - 1) / (length + 1), np.minimum((place + 1) / np.maximum(length - 1, 1), 1))
    spread = np.maximum(*((1 - s**power) * age + s**power * (back + 1) for s in shares))
    spread[0] = power + 1
    return age * inside, spread * inside
