"""The constants of the paper's Theorems 1 and 2, by their definitions and with spectral norms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.windows import examined_windows, spectral_norms
from mf_observer_ros.model.interface import Array, Form


@dataclass(frozen=True)
class Gains:
    """The constants of Theorems 1 and 2, each a supremum over the form's times.

    Attributes:
        eta_a: The peak of |L*phi|; `eta_phi` and `eta_d` are those of |B*phi| and |E*phi|.
        rate: The paper's lambda. Theorem 2 holds for gaps under 1 / lambda.
        noise_l2: Theorem 1's gain from sensor noise; `disturbance_l2` is that from d.
    """

    k1: float
    k2: float
    k3: float
    p_norm: float
    lipschitz: float
    eta_a: float
    eta_phi: float
    eta_d: float
    rate: float
    noise_l2: float
    disturbance_l2: float


def kernel_norms(form: Form, kernel: Kernel) -> tuple[Array, Array, Array]:
    """|L*phi|, |B*phi| and |E*phi| at each point of each window."""
    windows = examined_windows(form, kernel.horizon)
    of_y, of_f, of_d = windows.adjoints(kernel.values(windows.sigma))
    return np.linalg.norm(of_y, axis=-1), spectral_norms(of_f), np.linalg.norm(of_d, axis=-1)


@lru_cache(maxsize=128)
def paper_gains(form: Form, kernel: Kernel) -> Gains:
    """The constants of Theorems 1 and 2 for one channel, with λ as in (15)."""
    windows = examined_windows(form, kernel.horizon)
    end, lipschitz = windows.end, form.nonlinearity.lipschitz
    of_y, of_f, of_d = kernel_norms(form, kernel)
    k1 = np.linalg.norm(end.c, axis=-1).max()
    k3 = np.linalg.norm(windows.predictor_row, axis=-1).max()
    eta_a, eta_phi = of_y.max(), of_f.max()
    rate = np.inf
    if np.isfinite(lipschitz):
        rate = k1 * lipschitz + k3 * kernel.horizon * (eta_a + eta_phi * lipschitz)
    values = (
        *(k1, np.abs(np.sum(end.c * end.e, axis=-1)).max(), k3, spectral_norms(end.p).max()),
        *(lipschitz, eta_a, eta_phi, of_d.max(), rate),
        *(np.sqrt(norms**2 @ windows.weights).max() for norms in (of_y, of_d)),
    )
    return Gains(*map(float, values))


def outside_theorem(form: Form) -> str:
    """Why Theorem 2 does not cover this model; empty if it does."""
    if not form.exact or form.nonlinearity.state_spread.any():
        return "the model has terms that depend on the estimated state"
    return "" if np.isfinite(form.nonlinearity.lipschitz) else "f has no Lipschitz constant"
