"""The error bounds that the settings alone give: the age-weighted one, and the paper's two."""

import math
from dataclasses import replace
from typing import NamedTuple

from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.gains import Gains, outside_theorem, paper_gains
from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.weights import SLOPE
from mf_observer_ros.model.interface import Form
from mf_observer_ros.settings.schema import ObserverSettings


class DesignBounds(NamedTuple):
    """A fixed filter's error bounds, for exactly known inputs and without the grid's truncation.

    The theorems bound the Euclidean norm of the state's error, with an estimated disturbance as a
    state, and are for the same kernel without the history's correction. A bound is infinite if the
    gap is too long or the time too early for it, and NaN if it does not cover the model.

    Attributes:
        states: The age-weighted bound on each state's error.
        theorem_1: For a sensor that is read continuously, with f taken as a known input.
        theorem_2: For samples at most the gap apart.
        theorem_2_output: Theorem 2's bound on the output predictor's error.
    """

    states: dict[str, float]
    theorem_1: float
    theorem_2: float
    theorem_2_output: float


def design_bounds(
    form: Form,
    kernel: Kernel,
    observer: ObserverSettings,
    declared: Declared,
    gap: float,
    elapsed: float = math.inf,
) -> DesignBounds:
    """One channel's error bounds, `elapsed` seconds after a start.

    `gap` is the longest in seconds, and infinite if each sample would be a new start.
    """
    certificate, horizon = certify(form, kernel, observer), kernel.horizon
    bounds = zip(form.states, certificate.bound(gap, declared, elapsed)[1:].tolist())
    states = {name: value for name, value in bounds if name != "disturbance"}
    if outside_theorem(form):
        return DesignBounds(states, math.nan, math.nan, math.nan)
    gains, first_error = paper_gains(form, kernel), math.inf
    if elapsed < math.inf:
        uncorrected = certify(form, kernel, replace(observer, correct_history=False))
        first_error = declared.noise + gap * float(uncorrected.bound(gap, declared, 0.0)[SLOPE])
    return DesignBounds(
        states,
        theorem_1(gains, horizon, declared) if elapsed >= horizon else math.inf,
        *theorem_2(gains, horizon, declared, gap, first_error, elapsed),
    )


def theorem_1(gains: Gains, horizon: float, declared: Declared) -> float:
    """Theorem 1's bound on the state's error, with P as in Remark 2.

    Over a window, a signal under b has an L2 norm under b √T.
    """
    of_z = gains.disturbance_l2 * declared.disturbance + gains.noise_l2 * declared.noise
    return gains.p_norm * math.sqrt(horizon) * of_z


def theorem_2(
    gains: Gains, horizon: float, declared: Declared, gap: float, first_error: float, elapsed: float
) -> tuple[float, float]:
    """Theorem 2's bounds on the state's and the output's error, with T* in both exponents.

    `first_error` bounds the output's error over the first T* = T + gap seconds.
    """
    ratio, memory, delta = gap * gains.rate, horizon + gap, declared.disturbance
    if not ratio < 1 or elapsed < memory:
        return math.inf, math.inf

    def decayed(seconds: float) -> float:
        share = ratio ** (seconds / memory)
        return first_error * share if share else 0.0

    w = declared.noise + gap * (gains.k2 + gains.k3 * horizon * gains.eta_d) * delta
    output = decayed(elapsed - memory) + w / (1 - ratio)
    if elapsed < memory + horizon:
        return math.inf, output
    alpha = memory / math.log(ratio) * (ratio ** (horizon / memory) - 1) if ratio else 0.0
    over_window = alpha * decayed(elapsed - memory - horizon) + horizon * w / (1 - ratio)
    of_z = (gains.eta_a + gains.eta_phi * gains.lipschitz) * over_window
    return gains.p_norm * (of_z + gains.eta_d * horizon * delta), output
