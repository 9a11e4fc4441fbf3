"""A fixed filter's certificate, and its error bounds. docs/age-weighted.md has the proof.

For the vector v of `weights`, and gaps up to g,

    v(t) <= G(g) sup v over the last T + g seconds  +  b.

The age-weighted certificate holds for g if the spectral radius of G(g) is under 1. A linear,
time-invariant filter may reach further by `lyapunov`.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from mf_observer_ros.design.ages import worst_weighted_age
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.lyapunov import lyapunov_gap
from mf_observer_ros.design.weights import SLIP, SLOPE, STATES, weigh
from mf_observer_ros.model.interface import Array, Form
from mf_observer_ros.settings.schema import ObserverSettings

_LONGEST_GAP = 1e6
_TABULATED = (0.85, 0.7, 0.55, 0.4, 0.25)
# The grid's share of the loop gain at which a finer step is advised, and that step's share.
_COARSE, _FINE = 0.5, 0.2


class Certificate:
    """One channel's guarantee. Gaps are in seconds, and 0 if there is no certificate.

    Attributes:
        integral_gap: What the simpler integral bound gives in continuous time.
        has_weights: Whether the model's terms are bounded as G needs; if not, it has no `weights`.
        converges: Whether the error goes to zero without noise and disturbance.
        notes: Why there is no certificate, or how state-dependent terms were covered.
        finer_step: An `observer.step` that would do, if this one is too coarse; else 0.
    """

    def __init__(
        self, form: Form, kernel: Kernel, step: float, power: float | None, by_slopes: bool
    ) -> None:
        """Certify a kernel on a grid of `step` seconds.

        `power` shapes the history's correction, if any; `by_slopes` covers g by its slopes.
        """
        self.form, self.horizon, self.step = form, kernel.horizon, step
        self._kernel, self._power = kernel, power
        self.integral_gap = self.finer_step = 0.0
        bounds = form.nonlinearity
        cover = bounds.state_slopes if by_slopes else bounds.state_spread
        self.converges = form.exact and (by_slopes or not cover.any())
        self.notes = _notes(form, by_slopes)
        self.has_weights = math.isfinite(bounds.lipschitz) and bool(np.isfinite(cover).all())
        if not self.has_weights:
            return
        self.weights = weights = weigh(form, kernel, step, bool(power), by_slopes)
        self._table: dict[float, Array] = {}
        self.integral_gap = _largest(
            lambda gap: _radius(np.c_[gap * weights.noise, weights.coupling][:SLIP]) < 1, 1.0, 40
        )
        if not self.integral_gap:
            self.notes = (
                "No certificate: the state-dependent terms are too steep for this horizon.",
            )
            return
        share = 2 * step / self.integral_gap + weights.noise[SLIP]
        if share > _COARSE or not self._contracts(0.0):
            self.finer_step = _rounded_down(step * min(_FINE / share, 0.5))
            self.notes += (
                f"observer.step is too coarse for this model and horizon, which limits the "
                f"certificate and its error bound; {self.finer_step:g} s would do.",
            )

    @cached_property
    def weighted_gap(self) -> float:
        """The longest gap of the age-weighted certificate, which has an error bound."""
        return _largest(self._contracts, self.integral_gap, 9) if self._contracts(0.0) else 0.0

    @cached_property
    def max_gap(self) -> float:
        """The longest gap of either certificate."""
        form, bounds = self.form, self.form.nonlinearity
        terms = bounds.low, bounds.high, bounds.state_spread
        if len(form.times) > 1 or not form.exact or any(term.any() for term in terms):
            return self.weighted_gap
        a = form.coefficients(form.times).a[0]
        gap = lyapunov_gap(a, self._kernel, self._power, self.step)
        return max(gap, self.weighted_gap) if self._contracts(gap) else gap

    def refine(self, gap: float) -> Array:
        """Solve for γ at this very gap, which the grid can lengthen, and keep it for `gains`."""
        if gap not in self._table:
            weights, rows, power = self.weights, gap + self.step, self._power or 1.0
            worst = worst_weighted_age(weights.sigma, weights.aged, weights.corrected, rows, power)
            self._table[gap] = worst + rows * weights.direct
        return self._table[gap]

    def tabulate(self) -> None:
        """Refine at several gaps now, so that `gains` is both quick and tight later."""
        for share in _TABULATED if 0 < self.weighted_gap < _LONGEST_GAP else ():
            self.refine(share * self.weighted_gap)

    def gains(self, gap: float) -> Array:
        """An upper bound on G(gap), from the refined gaps that are at least as long."""
        noise = self.weights.noise
        known = [column for length, column in self._table.items() if length >= gap]
        aged = np.min([(gap + self.step) * noise, *known], axis=0)
        return np.column_stack([aged + self.step * noise, self.weights.coupling, noise])

    def loop_gain(self, gap: float) -> float:
        """The spectral radius of G(gap)."""
        self.refine(gap)
        return _radius(self.gains(gap))

    def loop(self, gap: float) -> Array:
        """(I - G(gap))⁻¹, which takes b to the lasting bound on v."""
        self.refine(gap)
        return np.asarray(np.linalg.inv(np.eye(len(self.weights.noise)) - self.gains(gap)))

    def drive(self, declared: Declared) -> Array:
        """The vector b, without the initial error's part."""
        weights = self.weights
        steady = declared.noise * weights.noise + declared.disturbance * weights.disturbance
        return np.asarray(steady + weights.of_f @ weights.spread)

    def between_rows(self, v: Array, declared: Declared) -> Array:
        """The bound on each state's error up to a step after a row, at which `v` holds."""
        weights = self.weights
        rates = weights.jacobian @ v[STATES] + weights.e * declared.disturbance + weights.spread
        return np.asarray(v[STATES] + self.step * rates)

    def bound(self, gap: float, declared: Declared, elapsed: float = math.inf) -> Array:
        """The bound on the slope's and each state's error, `elapsed` seconds after a start.

        It leaves out the inputs' age and the grid's truncation. It needs `weighted_gap`.
        """
        if not gap <= self.weighted_gap:
            return np.full(self.form.order + 1, np.inf)
        loop, gains = self.loop(gap), self.gains(gap)
        v = loop @ self.drive(declared)
        if elapsed < math.inf:
            rounds = math.floor((elapsed - self.horizon) / self.memory(gap)) + 1
            start = loop @ self.weights.start * declared.initial_error
            v += np.linalg.matrix_power(gains, max(rounds, 0)) @ start
        return np.append(v[SLOPE], self.between_rows(v, declared))

    def memory(self, gap: float) -> float:
        """How far back v reaches: the window, and the gap that its far end lies in."""
        return self.horizon + gap + 2 * self.step

    def _contracts(self, gap: float) -> bool:
        return bool(self.integral_gap) and self.loop_gain(gap) < 1


def certify(form: Form, kernel: Kernel, observer: ObserverSettings) -> Certificate:
    """The sharpest certificate for one channel."""
    power = observer.correction_power if observer.correct_history else None
    return _certify(form, kernel, observer.step, power)


@lru_cache(maxsize=128)
def _certify(form: Form, kernel: Kernel, step: float, power: float | None) -> Certificate:
    by_slopes = Certificate(form, kernel, step, power, True)
    if not form.nonlinearity.state_spread.any():
        return by_slopes
    # Slopes prove convergence, so prefer them unless they cost over half of the gap.
    by_values = Certificate(form, kernel, step, power, False)
    if not (by_slopes.weighted_gap or by_values.weighted_gap) and by_values.finer_step:
        return by_values
    return by_slopes if by_slopes.weighted_gap >= by_values.weighted_gap / 2 else by_values


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _rounded_down(step: float) -> float:
    """A step, rounded down to 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(step))
    return max(x for digit in (1, 2, 5) if (x := float(f"{digit}e{power}")) <= step * (1 + 1e-9))


def _largest(holds: Callable[[float], bool], guess: float, halvings: int) -> float:
    """The largest gap found for which a monotone condition holds; 0 if none."""
    low = guess
    while not holds(low):
        if (low := low / 2) < 1e-9:
            return 0.0
    while holds(2 * low):
        if (low := 2 * low) >= _LONGEST_GAP:
            return _LONGEST_GAP
    high = 2 * low
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _notes(form: Form, by_slopes: bool) -> tuple[str, ...]:
    bounds = form.nonlinearity
    if not math.isfinite(bounds.lipschitz):
        return (
            "No certificate: no Lipschitz constant of f in y was found. "
            "Set design.ranges for y and the inputs, or design.lipschitz.",
        )
    if not bounds.state_spread.any():
        return ()
    if not np.isfinite(bounds.state_slopes if by_slopes else bounds.state_spread).all():
        return (
            "No certificate: the state-dependent terms have neither a bounded slope nor a bounded "
            "value. Set design.ranges for the states and inputs in them.",
        )
    if by_slopes:
        return ("The state-dependent terms are covered by their slopes.",)
    return ("The state-dependent terms count as a bounded disturbance, so the bound has a floor.",)
