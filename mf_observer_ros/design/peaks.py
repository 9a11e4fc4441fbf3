"""Minimising the peaks of a kernel's weights, the paper's η, over its free coefficients."""

import numpy as np

from mf_observer_ros.design.windows import spectral_norms
from mf_observer_ros.model.interface import Array

_ROUNDS = 40
_TOLERANCE = 2e-4


class Norms:
    """The spectral norms of `fixed + c @ free` over windows and points, some of them chosen.

    Attributes:
        factor: What their peak counts for in the cost.
    """

    def __init__(self, fixed: Array, free: Array, factor: float = 1.0) -> None:
        self._fixed, self._free, self.factor = fixed, free, factor
        self._chosen = np.zeros(fixed.shape[:2], dtype=bool)
        self._chosen[0, ::20] = True

    def everywhere(self, c: Array) -> Array:
        return spectral_norms(self._fixed + c @ self._free)

    def chosen(self, c: Array) -> tuple[Array, Array]:
        """The chosen norms, and their gradients in `c`."""
        free = self._free[self._chosen]
        left, values, right = np.linalg.svd(self._fixed[self._chosen] + c @ free)
        slopes = np.einsum("pi,pkj,pj->pik", left[..., 0], free, right[:, 0])
        return values[:, 0], slopes.reshape(len(values), -1)

    def choose_peaks(self, c: Array) -> float:
        """Add the local maxima along the window to the chosen points; return the greatest."""
        norms = self.everywhere(c)
        worst = np.pad(norms.max(axis=0), 1)
        peaks = np.flatnonzero((worst[1:-1] > worst[:-2]) & (worst[1:-1] >= worst[2:]))
        self._chosen[norms.argmax(axis=0)[peaks], peaks] = True
        return float(worst.max())


def least_peaks(
    norms: list[Norms], matrix: Array, target: Array, weight: float, unit: float
) -> Array:
    """Minimise `weight` × the peaks' sum + |matrix c - target|², each relative to c = 0.

    Each peak is a variable that bounds a norm at every point of every window. SLSQP gets a few of
    those constraints, and each round adds the most violated ones. `unit` is a typical c.
    """
    from scipy.optimize import minimize

    order, terms = target.shape[1], matrix.shape[1]
    start = np.array([norm.everywhere(np.zeros((order, terms))).max() for norm in norms])
    shares = start * [norm.factor for norm in norms]
    shares *= weight / shares.sum()
    gram, moment = matrix.T @ matrix, target.T @ matrix
    squares = np.sum(target**2) or 1.0
    level = (1.0 if matrix.any() else 0.0) / squares

    def split(x: Array) -> tuple[Array, Array]:
        return unit * x[: order * terms].reshape(order, terms), x[order * terms :]

    def cost(x: Array) -> tuple[float, Array]:
        c, etas = split(x)
        value = level * np.sum(c * (c @ gram - 2 * moment)) + shares @ etas
        slope = np.append(2 * level * unit * (c @ gram - moment), shares)
        return value / (1 + weight), slope / (1 + weight)

    def slack(x: Array) -> Array:
        c, etas = split(x)
        return np.concatenate([e - n.chosen(c)[0] / s for e, n, s in zip(etas, norms, start)])

    def slack_slope(x: Array) -> Array:
        slopes = [norm.chosen(split(x)[0])[1] for norm in norms]
        blocks = [
            [-unit / size * slope, np.tile(eta, (len(slope), 1))]
            for slope, size, eta in zip(slopes, start, np.eye(len(norms)))
        ]
        return np.block(blocks)

    x = best = np.append(np.zeros(order * terms), np.ones(len(norms)))
    constraint = {"type": "ineq", "fun": slack, "jac": slack_slope}
    for _ in range(_ROUNDS):
        options = {"maxiter": 100, "ftol": 1e-7}
        x = minimize(cost, x, jac=True, method="SLSQP", constraints=constraint, options=options).x
        c, assumed = split(x.copy())
        x[order * terms :] = [norm.choose_peaks(c) / size for norm, size in zip(norms, start)]
        best = min(best, x, key=lambda point: cost(point)[0])
        if np.all(x[order * terms :] <= assumed * (1 + _TOLERANCE)):
            break
    return split(best)[0]
