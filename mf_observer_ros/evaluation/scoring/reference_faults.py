"""A log's own reference, such as a gyro's, held against its positions.

A late reference favours whichever method lags as much, and one of another sign or unit whichever
estimates least.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.model.interface import Array

_ROUNDS, _LEAST_ROWS = 8, 20
# The longest delay in seconds, and the shortest as a share of the positions' gap.
_LONGEST, _SHORTEST = 0.25, 0.05
# A delay counts if it explains this share of the mismatch, and so many independent rows' worth.
_EXPLAINED, _ROWS_WORTH = 0.1, 25.0
# A scale counts if it is off by this factor, and leaves under that share of the variance. A
# larger size is no sign of a fault, since the derivative smooths fast motion away.
_OFF = 1.5


class ReferenceFault(NamedTuple):
    """The seconds by which a reference follows the motion, and the factor by which it differs."""

    delay: float = 0.0
    scale: float = 1.0


def advanced(times: Array, reference: Array, delay: float) -> Array:
    """A reference at its own rows, as it would be without `delay`; NaN where that is not known."""
    known = ~np.isnan(reference)
    values = np.interp(times + delay, times[known], reference[known], np.nan, np.nan)
    return np.where(known, values, np.nan)


def fault_of(
    times: Array, reference: Array, derivative: Array, gap: float, window: float
) -> ReferenceFault:
    """How a reference differs from a zero-phase `derivative`, as far as that is clear.

    Args:
        gap: The usual gap between the positions, and `window` that of the derivative, in seconds.
    """
    rows = ~np.isnan(reference + derivative)
    if rows.sum() < _LEAST_ROWS:
        return ReferenceFault()
    slope = np.full(len(times), np.nan)
    slope[rows] = np.gradient(derivative[rows], times[rows])
    delay, misses = 0.0, []
    # Gauss-Newton from zero, with a scale and an offset.
    for _ in range(_ROUNDS):
        moved = advanced(times, reference, delay)
        used = rows & ~np.isnan(moved)
        if used.sum() < _LEAST_ROWS:
            return ReferenceFault()
        terms = np.column_stack([derivative, np.ones(len(times)), slope])[used]
        scale, offset, lead = np.linalg.lstsq(terms, moved[used], rcond=None)[0]
        misses.append(np.mean((moved[used] - scale * derivative[used] - offset) ** 2))
        if not abs(delay * scale - lead) < _LONGEST * abs(scale):
            return ReferenceFault()
        delay -= lead / scale
    independent = min(rows.sum(), np.ptp(times[rows]) / max(window / 4, gap))
    gain = misses[0] - misses[-1]
    is_clear = gain > _EXPLAINED * misses[0] and gain * independent > _ROWS_WORTH * misses[-1]
    is_scaled = misses[-1] < _EXPLAINED * moved[used].var() and -_OFF < scale < 1 / _OFF
    return ReferenceFault(
        float(delay) if is_clear and abs(delay) > _SHORTEST * gap else 0.0,
        float(scale) if is_scaled else 1.0,
    )
