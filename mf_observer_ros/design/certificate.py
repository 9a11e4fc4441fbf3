"""The age-weighted certificate and its error bounds. docs/guarantees.md has the proof.

Let v = (|d/dt of the prediction error|, |error of x_1|, ..., |error of x_n|). With gaps up to g,

    v(t) <= G(g) sup v over the last T + g seconds  +  b.

The observer is certified for g if the spectral radius of G(g) is under 1.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ages import worst_weighted_age
from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.windows import windows_of
from mf_observer_ros.model.interface import Array, Form
from mf_observer_ros.settings.schema import DesignSettings, ObserverSettings

_LONGEST_GAP = 1e6
_TABULATED = (0.85, 0.7, 0.55, 0.4, 0.25)


class Declared(NamedTuple):
    """The user's bounds on |noise|, |d|, and each state's error at a start."""

    noise: float
    disturbance: float
    initial_error: float

    @staticmethod
    def of(design: DesignSettings) -> "Declared | None":
        """None if nothing is declared; else what is left out counts as 0."""
        given = (design.noise_bound, design.disturbance_bound, design.initial_error)
        return None if given == (None,) * 3 else Declared(*(value or 0.0 for value in given))


class Certificate:
    """One channel's guarantee.

    Attributes:
        max_gap: The longest certified gap in seconds; 0 if there is no certificate.
        integral_gap: What the simpler integral bound certifies.
        converges: Whether the error goes to zero without noise and disturbance.
        notes: Why there is no certificate, or how state-dependent terms were covered.
        noise_gains: The part of b from a unit of noise. The first is the growth rate lambda_1.
    """

    def __init__(self, form: Form, kernel: Kernel, power: float | None, by_slopes: bool) -> None:
        """`power` shapes the history's correction, if any; `by_slopes` covers g by its slopes."""
        self.form, self.horizon, self._power = form, kernel.horizon, power
        self.max_gap = self.integral_gap = 0.0
        bounds = form.nonlinearity
        cover = bounds.state_slopes if by_slopes else bounds.state_spread
        self.converges = form.exact and (by_slopes or not cover.any())
        self.notes = _notes(form, by_slopes)
        if not (math.isfinite(bounds.lipschitz) and np.isfinite(cover).all()):
            return
        self._weigh(kernel, by_slopes)
        self._table: dict[float, Array] = {}
        self.integral_gap = _largest(lambda gap: self._radius(gap * self.noise_gains) < 1, 1.0, 40)
        if not self.integral_gap:
            self.notes = (
                "No certificate: the state-dependent terms are too steep for this horizon.",
            )
            return
        self.max_gap = self.integral_gap
        if self.max_gap < _LONGEST_GAP:
            self.max_gap = _largest(lambda gap: self.loop_gain(gap) < 1, self.max_gap, 9)

    def refine(self, gap: float) -> Array:
        """Solve for the first column of G at this very gap, and keep it for `gains`."""
        if gap not in self._table:
            worst = worst_weighted_age(
                self._sigma, self._aged, self._corrected, gap, self._power or 1.0
            )
            self._table[gap] = np.minimum(worst + gap * self._direct, gap * self.noise_gains)
        return self._table[gap]

    def tabulate(self) -> None:
        """Refine at several gaps now, so that `gains` is both quick and tight later."""
        for share in _TABULATED if 0 < self.max_gap < _LONGEST_GAP else ():
            self.refine(share * self.max_gap)

    def gains(self, gap: float) -> Array:
        """An upper bound on G(gap), from the refined gaps that are at least as long."""
        known = [column for length, column in self._table.items() if length >= gap]
        return np.column_stack([np.min([gap * self.noise_gains, *known], axis=0), self.coupling])

    def drive(self, declared: Declared, starting: bool) -> Array:
        """The vector b, with the initial error's part while the window holds the start."""
        steady = declared.noise * self.noise_gains + declared.disturbance * self._disturbance_gains
        start = starting * declared.initial_error * self._start_gains
        return np.asarray(steady + self._constant + start)

    def bound(self, gap: float, declared: Declared, elapsed: float = math.inf) -> Array:
        """The bound on v at `elapsed` seconds after a start; infinite if `gap` is not certified."""
        if not gap <= self.max_gap:
            return np.full(self.form.order + 1, np.inf)
        self.refine(gap)
        gains = self.gains(gap)
        loop = np.linalg.inv(np.eye(len(gains)) - gains)
        steady = loop @ self.drive(declared, False)
        if elapsed == math.inf:
            return np.asarray(steady)
        rounds = math.floor((elapsed - self.horizon) / (self.horizon + gap)) + 1
        start = loop @ self._start_gains * declared.initial_error
        return np.asarray(steady + np.linalg.matrix_power(gains, max(rounds, 0)) @ start)

    def loop_gain(self, gap: float) -> float:
        """The spectral radius of G(gap)."""
        return self._radius(self.refine(gap))

    def _radius(self, column: Array) -> float:
        return float(np.abs(np.linalg.eigvals(np.column_stack([column, self.coupling]))).max())

    def _weigh(self, kernel: Kernel, by_slopes: bool) -> None:
        """Find how much each point of the window weighs in each entry of v, at the worst time."""
        windows, bounds = windows_of(self.form, kernel.horizon), self.form.nonlinearity
        values = kernel.values(windows.sigma)
        rows = np.concatenate([windows.predictor_row[:, None], windows.end.p], axis=1)[:, None]
        of_y, of_f, of_d = windows.adjoints(values)
        of_y, of_d, own = ((rows @ x[..., None])[..., 0] for x in (of_y, of_d, values[..., 0]))
        of_f, c = rows @ of_f, windows.end.c
        slopes = bounds.state_slopes if by_slopes else np.zeros_like(bounds.state_slopes)

        def through_f(weights: Array, linear: Array | float) -> Array:
            """The most that |linear + weights . slope| can be, over all slopes of f + g in y."""
            if bounds.declared:
                varying = (bounds.low != 0) | (bounds.high != 0)
                spread = bounds.lipschitz * np.linalg.norm(weights[..., varying], axis=-1)
            else:
                linear = linear + weights @ ((bounds.high + bounds.low) / 2)
                spread = np.abs(weights) @ ((bounds.high - bounds.low) / 2)
            return np.asarray(np.abs(linear) + spread + np.abs(weights) @ slopes[:, 0])

        def integral(weights: Array) -> Array:
            return np.asarray(np.tensordot(windows.weights, np.abs(weights), (0, 1)).max(axis=0))

        # A correction changes the stored y, but not the psi that was evaluated at it.
        corrected = own if self._power else np.zeros_like(own)
        self._sigma = windows.sigma
        self._aged = through_f(of_f, of_y - corrected).max(axis=0).T
        self._corrected = np.abs(corrected).max(axis=0).T
        first = np.eye(self.form.order + 1)[0]
        self._direct = first * through_f(c, 0.0).max()
        self.noise_gains: Array = (self._aged + self._corrected) @ windows.weights + self._direct
        self._disturbance_gains = integral(of_d) + first * np.abs((c * windows.end.e).sum(1)).max()
        of_g = integral(of_f) + np.outer(first, np.abs(c).max(axis=0))
        self.coupling: Array = of_g @ slopes[:, 1:]
        self._constant: Array = 0.0 * first if by_slopes else of_g @ bounds.state_spread
        unknown = [name != "disturbance" for name in self.form.states]
        self._start_gains: Array = np.abs(of_f[..., unknown]).sum(axis=-1).max(axis=(0, 1))


def certify(form: Form, kernel: Kernel, observer: ObserverSettings) -> Certificate:
    """The sharpest certificate for one channel."""
    power = observer.correction_power if observer.correct_history else None
    return _certify(form, kernel, power)


@lru_cache(maxsize=128)
def _certify(form: Form, kernel: Kernel, power: float | None) -> Certificate:
    by_slopes = Certificate(form, kernel, power, True)
    if not form.nonlinearity.state_spread.any():
        return by_slopes
    # Slopes prove convergence, so prefer them unless they cost over half of the gap.
    by_values = Certificate(form, kernel, power, False)
    return by_slopes if by_slopes.max_gap >= by_values.max_gap / 2 else by_values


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
