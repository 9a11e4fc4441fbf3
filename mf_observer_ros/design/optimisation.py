"""Choosing the kernel's free coefficients, for the aims in the paper's Remark 3.

The weights L*phi, B*phi and E*phi are affine in those coefficients, so each aim is convex.
"""

from functools import lru_cache

import numpy as np

from mf_observer_ros.design.kernel import Kernel, minimal_kernel
from mf_observer_ros.design.peaks import Norms, least_peaks
from mf_observer_ros.design.windows import windows_of
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.model.interface import Array, Form
from mf_observer_ros.settings.schema import ObserverSettings

_NOISE_ALLOWANCE = 2.0
# η_d is least for many kernels, since M(T) = I gives it a floor. The noise gain chooses among them.
_PEAK_WEIGHT = 1000.0


def choose_kernel(form: Form, observer: ObserverSettings) -> Kernel:
    """The kernel that the settings ask for, on a horizon rounded to whole steps."""
    horizon = round(observer.horizon / observer.step) * observer.step
    if observer.kernel == "minimal":
        return minimal_kernel(form.order, horizon)
    weights = {
        "margin": (0.0, 0.0, 1.0),
        "noise": (1.0, 0.0, 0.0),
        "disturbance": (1.0, None, 0.0),
        "disturbance_peak": (1.0, 0.0, 0.0, _PEAK_WEIGHT),
        "mixed": (1.0, observer.kernel_weight, observer.kernel_margin_weight),
    }[observer.kernel]
    return _optimal(form, horizon, observer.kernel_terms, *weights)


@lru_cache(maxsize=256)
def _optimal(
    form: Form,
    horizon: float,
    terms: int,
    noise: float,
    disturbance: float | None,
    margin: float,
    peak: float = 0.0,
) -> Kernel:
    """Minimise a weighted sum of costs, each relative to the minimal kernel's.

    They are two squared L2 gains, and either the `margin`'s η_a + L η_φ or the `peak` η_d.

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
    if not (margin or peak):
        return minimal.with_free(solve(disturbance).T)
    of_y, of_d = (Norms(fixed[part][..., None], free[part][..., None]) for part in (0, 2))
    norms = [of_d] if peak else [of_y]
    if margin and (lipschitz := _lipschitz(form)):
        norms.append(Norms(fixed[1], free[1], lipschitz))
    unit = of_y.everywhere(np.zeros((form.order, terms))).max() * horizon
    matrix, target = system(disturbance)
    return minimal.with_free(least_peaks(norms, matrix, target, margin or peak, unit))


def _lipschitz(form: Form) -> float:
    if not np.isfinite(form.nonlinearity.lipschitz):
        raise SettingsError(
            "a kernel for the margin needs a Lipschitz constant, and this model has no global one; "
            "set design.ranges or design.lipschitz"
        )
    return form.nonlinearity.lipschitz
