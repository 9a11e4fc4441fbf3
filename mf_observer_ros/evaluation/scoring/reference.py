"""A velocity to score against, where the log has none."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import savgol_filter

from mf_observer_ros.model.interface import Array

_ORDER = 4
_LEAST_POINTS = 7


def zero_phase_derivative(times: Array, positions: Array, window: float) -> Array:
    """A Savitzky-Golay derivative at each time, from the samples on both sides of it.

    The result is NaN near the ends and across long gaps, where one side is missing.

    Args:
        positions: NaN where there is no sample.
        window: In seconds; widened to seven samples if it holds fewer.
    """
    known = ~np.isnan(positions)
    sampled, values = times[known], positions[known]
    result = np.full(len(times), np.nan)
    if len(sampled) < _LEAST_POINTS:
        return result
    gaps = np.diff(sampled)
    # Bursts would make the median gap tiny.
    step = max(float(np.median(gaps)), window / 1000)
    points = max(int(window / step) // 2 * 2 + 1, _LEAST_POINTS)
    for run in np.split(np.arange(len(sampled)), np.flatnonzero(gaps > points * step) + 1):
        grid = np.arange(sampled[run[0]], sampled[run[-1]], step)
        if len(grid) < 2 * points or len(run) < _LEAST_POINTS:
            continue
        # A cubic is the more accurate, but it swings wildly between samples that nearly coincide.
        degree = 3 if np.diff(sampled[run]).min() > step / 5 else 1
        even = make_interp_spline(sampled[run], values[run], degree)(grid)
        slopes = savgol_filter(even, points, _ORDER, deriv=1, delta=step)
        inside = (times >= grid[points // 2]) & (times <= grid[-1 - points // 2])
        result[inside] = make_interp_spline(grid, slopes, 3)(times[inside])
    return result
