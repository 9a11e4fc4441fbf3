"""A channel's coefficients across the window, and a kernel's weights under them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mf_observer_ros.errors import ModelError
from mf_observer_ros.model.interface import Array, Coefficients, Form

_POINTS = 401


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows that end at some times. Arrays are indexed by window, then by `sigma`.

    Attributes:
        ends: Those times.
        weights: Integrates over `sigma`, by Simpson's rule.
        across: The coefficients at each point of each window.
        end: The coefficients at each window's end.
    """

    form: Form
    ends: Array
    sigma: Array
    weights: Array
    across: Coefficients
    end: Coefficients

    def adjoints(self, values: Array) -> tuple[Array, Array, Array]:
        """The weights of y, f and d, from [K | M]: the paper's -L*phi, B*phi and E*phi."""
        k, m = values[..., 0], values[..., 1:]
        of_f = m @ self.across.p_inverse
        of_y = k - (m @ self.across.a[..., None])[..., 0]
        return of_y, of_f, (of_f @ self.across.e[..., None])[..., 0]

    @property
    def predictor_row(self) -> Array:
        """r = C A P for each window: what the output predictor takes from z."""
        row = np.zeros_like(self.end.a)
        row[:, 0] = -self.end.a[:, 0]
        row[:, 1:2] = 1.0
        return row


def windows_of(form: Form, horizon: float) -> Windows:
    """The windows that a kernel is fitted to."""
    return _sampled(form, horizon, False)


def examined_windows(form: Form, horizon: float) -> Windows:
    """The windows over which a certificate takes its suprema."""
    return _sampled(form, horizon, bool(form.unusual_times.size))


@lru_cache(maxsize=32)
def _sampled(form: Form, horizon: float, with_unusual: bool) -> Windows:
    sigma = np.linspace(0.0, horizon, _POINTS)
    weights = np.where(np.arange(_POINTS) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1.0
    ends = np.union1d(form.times, form.unusual_times) if with_unusual else form.times
    times = ends[:, None] - horizon + sigma
    across = form.coefficients(times if form.periodic else np.maximum(times, 0.0))
    if not all(np.isfinite(part).all() for part in across):
        raise ModelError("the companion form is not finite at all times; check the model's factors")
    end = Coefficients(*(part[:, -1] for part in across))
    return Windows(form, ends, sigma, weights * sigma[1] / 3, across, end)


def spectral_norms(matrices: Array) -> Array:
    """The largest singular value of each matrix in a stack."""
    return np.asarray(np.sqrt(np.linalg.eigvalsh(matrices.swapaxes(-1, -2) @ matrices)[..., -1]))
