"""The error of a linear, time-invariant filter from one sample to the next, as matrices.

The error obeys the very steps of `estimation/fixed/sampled_data.py` on a plant at rest, so its
state ξ is the history of ŷ. A correction leaves ψ = -a ŷ as it was, so then the uncorrected history
follows.
"""

import numpy as np

from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.model.interface import Array


def lifted_gaps(
    a: Array, kernel: Kernel, power: float | None, steps: int, gaps: int, lateness: float = 1.0
) -> Array:
    """The maps of ξ over gaps of 1 to `gaps` steps, shape (gaps, 3, size, size).

    A sample θ steps after its row gives a map that is affine in θ and θ². So it lies in the convex
    hull of the three maps at the corners of a triangle around that parabola.

    Args:
        a: The companion form's column.
        power: Shapes the history's correction, if any.
        steps: How many steps the window has.
        lateness: The greatest θ.
    """
    step, points, order = kernel.horizon / steps, steps + 1, kernel.order
    taps = np.zeros((points, 3, order + 1))
    taps[:, :order] = kernel.taps(steps)[:, :3]
    of_stored, of_raw, a = taps[..., 0].T, -(taps[..., 1:] @ a).T, np.append(a, 0.0)
    layers = 2 if power and a.any() else 1
    # Each row of these is ŷ at one point, as a function of ξ.
    stored = np.eye(points + gaps, layers * points)
    raw = np.eye(points + gaps, layers * points, (layers - 1) * points)
    maps = np.empty((gaps, 3, layers * points, layers * points))
    corners = (0, 0), (lateness / 2, 0), (lateness, lateness**2)
    for gap in range(1, gaps + 1):
        before, after = slice(gap - 1, gap + steps), slice(gap, gap + points)
        z = of_stored @ stored[before] + of_raw @ raw[before]
        y, last = stored[before][-1], raw[before][-2]
        rate, curvature = z[1] - a[0] * z[0], z[2] - a[1] * y - a[0] * (y - last) / step
        predicted = y + step * rate + step**2 / 2 * curvature
        stored[gap + steps] = raw[gap + steps] = predicted
        ages = np.maximum(np.arange(gap - steps, gap + 1), 0) / gap
        reset = np.eye(points)[-1]
        shapes = np.concatenate([ages**power if power else reset, reset][:layers])
        unreset = np.concatenate([stored[after], raw[after]][:layers])
        for corner, (late, square) in enumerate(corners):
            beyond = late * step * (rate + step * curvature) + square * step**2 / 2 * curvature
            maps[gap - 1, corner] = unreset - np.outer(shapes, predicted + beyond)
    return maps
