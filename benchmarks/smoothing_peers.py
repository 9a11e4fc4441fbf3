"""Zero-phase derivatives as people take them, each tuned on the truth of the run.

The Rauch-Tung-Striebel smoother runs at the true stamps. The two filters need even ones, so the
samples are first put on an even grid by a cubic spline. Each is tuned in its order and its
bandwidth, and apart for the velocity and the acceleration.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import make_interp_spline
from scipy.signal import butter, correlate, sosfiltfilt

from mf_observer_ros.evaluation.smoothing.chain import Chain

Derivatives = Callable[[int, float], np.ndarray]
"""From an order and a bandwidth in radians a gap, to the velocity and acceleration, per gap."""

_BANDWIDTHS = np.geomspace(0.004, 8, 16)


def _rts(times: np.ndarray, y: np.ndarray, asked: np.ndarray) -> Derivatives:
    scale = np.ptp(y)

    def derivatives(order: int, bandwidth: float) -> np.ndarray:
        chain = Chain(order, times, (y - y.mean()) / scale)
        r = np.full(len(y), 1e-8)
        q = r * bandwidth ** (2 * order) * np.gradient(times)
        chain.forward(r, q)
        return scale * chain.backward(q, asked, 3, 0)[0][1:]

    return derivatives


def _on_grid(times: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    grid = np.linspace(times[0], times[-1], len(times))
    return grid, make_interp_spline(times, y, 3)(grid)


def _savitzky_golay(times: np.ndarray, y: np.ndarray, asked: np.ndarray) -> Derivatives:
    grid, even = _on_grid(times, y)

    def derivatives(order: int, bandwidth: float) -> np.ndarray:
        # SciPy's filter loses its digits over long windows, since it does not scale their time.
        half = min(max(round((order + 1) / bandwidth), (order + 1) // 2), len(y) // 5)
        window, rows = np.linspace(-1, 1, 2 * half + 1), []
        fit = np.linalg.pinv(polynomial.polyvander(window, order))
        for count in (1, 2):
            taps = polynomial.polyder(fit, count, 1 / (grid[half] - grid[0]))
            first = polynomial.polyval(window[:half], taps @ even[: len(window)])
            last = polynomial.polyval(window[-half:], taps @ even[-len(window) :])
            rows.append(np.r_[first, correlate(even, taps[0], "valid"), last])
        return make_interp_spline(grid, np.transpose(rows), 3)(asked).T

    return derivatives


def _butterworth(times: np.ndarray, y: np.ndarray, asked: np.ndarray) -> Derivatives:
    grid, even = _on_grid(times, y)

    def derivatives(order: int, bandwidth: float) -> np.ndarray:
        sections = butter(order, min(bandwidth / math.pi, 0.99), output="sos")
        spline = make_interp_spline(grid, sosfiltfilt(sections, even, padlen=len(y) // 4), 5)
        return np.array([spline(asked, 1), spline(asked, 2)])

    return derivatives


PEERS = {
    "RTS": (_rts, (3, 4, 5, 6)),
    "Savitzky-Golay": (_savitzky_golay, (2, 3, 4, 5, 6)),
    "Butterworth": (_butterworth, (2, 4, 6)),
}


def least_errors(
    times: np.ndarray, y: np.ndarray, asked: np.ndarray, truths: np.ndarray
) -> list[float]:
    """The best peer's RMS error at the times `asked`, for each row of `truths`.

    Those rows are the velocity and perhaps the acceleration.
    """
    gap, least = np.diff(times).mean(), [math.inf] * len(truths)
    units = gap ** np.arange(1, 1 + len(truths))[:, None]
    for build, orders in PEERS.values():
        derivatives = build((times - times[0]) / gap, y, (asked - times[0]) / gap)

        @cache
        def errors(order: int, bandwidth: float, derivatives=derivatives) -> np.ndarray:
            misses = derivatives(order, bandwidth)[: len(truths)] / units - truths
            return np.sqrt(np.mean(misses**2, axis=1))

        for order in orders:
            for row in range(len(truths)):
                tried = _BANDWIDTHS
                for factor in (1.28, 1.13, 1.06, 1.0):
                    best = min(tried, key=lambda x, order=order, row=row: errors(order, x)[row])
                    tried = best / factor, best, best * factor
                least[row] = min(least[row], errors(order, best)[row])
    return least
