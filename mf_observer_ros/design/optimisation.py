"""Choosing the kernel's free coefficients, for the aims in the paper's Remark 3.

The weights L*phi, B*phi and E*phi are affine in those coefficients, so each aim is convex.
"""

from functools import lru_cache

import numpy as np

from mf_observer_ros.design.kernel import Kernel, minimal_kernel
from mf_observer_ros.design.windows import Windows, spectral_norms, windows_of
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.model.interface import Array, Form
from mf_observer_ros.settings.schema import ObserverSettings

_NOISE_ALLOWANCE = 2.0
_ROUNDS = 40
_TOLERANCE = 2e-4


def choose_kernel(form: Form, observer: ObserverSettings) -> Kernel:
    """The kernel that the settings ask for, on a horizon rounded to whole steps."""
    horizon = round(observer.horizon / observer.step) * observer.step
    if observer.kernel == "minimal":
        return minimal_kernel(form.order, horizon)
    weights = {
        "margin": (0.0, 0.0, 1.0),
        "noise": (1.0, 0.0, 0.0),
        "disturbance": (1.0, None, 0.0),
        "mixed": (1.0, observer.kernel_weight, observer.kernel_margin_weight),
    }[observer.kernel]
    return _optimal(form, horizon, observer.kernel_terms, *weights)


@lru_cache(maxsize=256)
def _optimal(
    form: Form, horizon: float, terms: int, noise: float, disturbance: float | None, margin: float
) -> Kernel:
    """Minimise a weighted sum of the three costs, each relative to the minimal kernel's.

    A `disturbance` of None asks for the greatest weight that keeps the noise gain within
    `_NOISE_ALLOWANCE`. Alone, that aim has no minimum: the kernel tends to a differentiator.
    """
    minimal, windows = minimal_kernel(form.order, horizon), windows_of(form, horizon)
    fixed = windows.adjoints(minimal.values(windows.sigma))
    free = windows.adjoints(minimal.free_values(terms, windows.sigma))
    root = np.sqrt(windows.weights / len(form.times))[:, None]
    factors = []
    for part in (0, 2):
        # The rows are independent problems; the second one, a joint's velocity, sets the scale.
        size = np.linalg.norm((root * fixed[part])[..., :2][..., -1]) or 1.0
        columns = root / size * np.concatenate([free[part], -fixed[part]], axis=-1)
        factors.append(np.linalg.qr(columns.reshape(-1, terms + form.order), mode="r"))

    def system(weight: float) -> list[Array]:
        rows = np.vstack([np.sqrt(noise) * factors[0], np.sqrt(weight) * factors[1]])
        return np.hsplit(rows, [terms])

    def solve(weight: float) -> Array:
        matrix, target = system(weight)
        return np.asarray(np.linalg.lstsq(matrix, target, rcond=None)[0])

    def excess_noise(log_weight: float) -> float:
        matrix, target = system(0.0)
        gain = np.linalg.norm(matrix @ solve(np.exp(log_weight)) - target) / np.linalg.norm(target)
        return float(gain) - _NOISE_ALLOWANCE

    if disturbance is None:
        from scipy.optimize import brentq

        disturbance = np.exp(brentq(excess_noise, -20, 20) if excess_noise(20) > 0 else 20)
    if margin:
        matrix, target = system(disturbance)
        return minimal.with_free(_with_margin(windows, fixed, free, matrix, target, margin))
    return minimal.with_free(solve(disturbance).T)


def _with_margin(
    windows: Windows,
    fixed: tuple[Array, ...],
    free: tuple[Array, ...],
    matrix: Array,
    target: Array,
    weight: float,
) -> Array:
    """Minimise weight * (eta_a + L eta_f) plus the squares, with both etas as variables.

    Each eta bounds a norm at every point of every window. SLSQP gets a few of those constraints,
    and each round adds the most violated ones.
    """
    from scipy.optimize import minimize

    lipschitz = windows.form.nonlinearity.lipschitz
    if not np.isfinite(lipschitz):
        raise SettingsError(
            "a kernel for the margin needs a Lipschitz constant, and this model has no global one; "
            "set design.ranges or design.lipschitz"
        )
    order, terms = windows.form.order, matrix.shape[1]
    norms = [_Norms(fixed[0][..., None], free[0][..., None]), _Norms(fixed[1], free[1])]
    norms = norms[: 2 if lipschitz else 1]
    start = np.array([norm.everywhere(np.zeros((order, terms))).max() for norm in norms])
    shares = start * [1.0, lipschitz][: len(norms)]
    shares *= weight / shares.sum()
    unit = start[0] * windows.sigma[-1]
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
        return np.vstack(
            [
                np.hstack([-unit / size * slope, np.tile(eta, (len(slope), 1))])
                for slope, size, eta in zip(slopes, start, np.eye(len(norms)))
            ]
        )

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


class _Norms:
    """The spectral norms of `fixed + c @ free` over windows and points, some of them chosen."""

    def __init__(self, fixed: Array, free: Array) -> None:
        self._fixed, self._free = fixed, free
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
