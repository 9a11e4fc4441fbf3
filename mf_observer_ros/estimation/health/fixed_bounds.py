"""The live error bound of equations, with what the grid and the age of the inputs add to it."""

import math
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.certificate import Certificate
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.weights import SLIP, SLOPE
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.fixed.grid import GridFollower
from mf_observer_ros.estimation.fixed.roughness import LEAST_ROWS, Roughness
from mf_observer_ros.estimation.health.bounds import RunningBound
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.health.gaps import RecentGaps
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.model.interface import Array, Vector
from mf_observer_ros.samples import SECOND

_ROUNDING = 1e-12
# An input that comes every so many steps is as fine as the grid, whose roughness covers it.
_FINE_STEPS = 2
# A stretch with an unknown input is over when the contraction has left this share of its effect.
_FORGOTTEN = 1e-6


class _Stray(NamedTuple):
    """Bounds on the errors of the stored ŷ and ψ, and on that of each equation."""

    y: float
    psi: Array
    f: Array


class FixedBounds:
    """Of one run, from a certificate that has been tabulated."""

    def __init__(self, estimator: Estimator, certificate: Certificate, declared: Declared) -> None:
        self._estimator, self._certificate, self._declared = estimator, certificate, declared
        self._begin(None)

    def carry(
        self, run: Run, gaps: RecentGaps, since: float, stamp: int
    ) -> tuple[Vector, Findings]:
        """Each state's bound at `stamp`, from the last look at `since`; empty if there is none."""
        follower = self._estimator.grid
        timing = self._estimator.timing
        certificate = self._certificate
        assert follower is not None
        start = follower.started(0)
        if start is None or stamp < start:
            return [], {}
        # The gap that a start ends is no part of the history.
        gap = gaps.longest(0, stamp, max(since - timing.horizon, start + timing.step))
        if gap == math.inf:
            return [], {}
        if start != self._start:
            self._begin(start)
        if gaps.missed_some or start + timing.step - run.origin < certificate.form.since * SECOND:
            self._running.lose()
        roughness, time = follower.take_roughness(), (stamp - start) / SECOND
        (stray, unknown), elapsed = self._stray(roughness), time - self._running.time
        self._forget(unknown, gap, elapsed)
        weights, declared = certificate.weights, self._declared
        drive = certificate.drive(declared._replace(noise=declared.noise + stray.y))
        drive += weights.of_psi @ stray.psi + weights.of_f @ stray.f
        peak = self._running.advance(time, gap, drive)
        if self._doubt > _FORGOTTEN:
            return [], {Problem.UNKNOWN_INPUT: listed(self._unknown)}
        first = start + LEAST_ROWS * timing.step
        if self._running.is_lost or stamp < first or elapsed < -certificate.horizon:
            return [], {}
        # Before the last look, only the bound on all of the recent past holds.
        bounds = certificate.between_rows(peak if elapsed < 0 else self._running.value, declared)
        bounds += certificate.step * (self._rate_errors(follower, roughness) + stray.f)
        noise = declared.noise + stray.y + peak[SLIP] + 2 * certificate.step * peak[SLOPE]
        return bounds.tolist(), _contradiction(gaps, first, noise, peak[SLOPE])

    def _rate_errors(self, follower: GridFollower, roughness: Roughness) -> Array:
        """Between rows the estimate runs on at a constant rate, under an input that may be held."""
        weights = self._certificate.weights
        stamps = follower.stamp, follower.stamp + self._estimator.timing.step
        now, later = (follower.states(own, False) for own in stamps)
        moves = np.pad(np.abs(np.subtract(later, now)), (0, len(weights.p) - len(now)))
        changes = weights.p @ roughness.change[1 : 1 + len(moves)]
        return np.asarray(weights.jacobian @ moves + 2 * _FINE_STEPS * changes)

    def _begin(self, start: int | None) -> None:
        self._start = start
        self._doubt, self._unknown = 0.0, list[str]()
        self._running = RunningBound(self._certificate, self._declared.initial_error)

    def _stray(self, roughness: Roughness) -> tuple[_Stray, list[str]]:
        """What the grid and the inputs add, and the inputs of which that is not known."""
        model, form = self._estimator.model, self._certificate.form
        y, *psi = (roughness.bend + _ROUNDING * roughness.size)[: 1 + form.order]
        _, first_change, *_ = roughness.change
        f = self._certificate.weights.p @ roughness.ripple[1 : 1 + form.order]
        unknown, fine = [], _FINE_STEPS * self._estimator.timing.step
        for index, drift in enumerate(form.nonlinearity.input_drifts):
            gap, is_bounded = roughness.input_gaps[index], np.isfinite(drift).all()
            if is_bounded:
                f += drift * gap / SECOND
            is_known = is_bounded or model.held_inputs[index] or gap <= fine
            if not is_known or roughness.input_waits[index] > fine:
                unknown.append(model.wiring.inputs[index].name)
        return _Stray(y + self._certificate.step * first_change, np.array(psi), f), unknown

    def _forget(self, unknown: list[str], gap: float, duration: float) -> None:
        """Follow the share that is left of what unknown inputs have done."""
        certificate = self._certificate
        if unknown or (self._doubt > _FORGOTTEN and gap > certificate.weighted_gap):
            self._doubt, self._unknown = 1.0, unknown or self._unknown
        elif self._doubt > _FORGOTTEN:
            radius = np.abs(np.linalg.eigvals(certificate.gains(gap))).max()
            rounds = max(duration, 0) / certificate.memory(gap)
            # However small the gain, the gap must first leave the window.
            self._doubt *= max(radius, _FORGOTTEN**0.5) ** rounds


def _contradiction(gaps: RecentGaps, start: int, noise: float, slope: float) -> Findings:
    """The last innovation that was more than the bounds allow."""
    found = {}
    for measured, gap, _, innovations in gaps.arrivals:
        limit = 2 * noise + gap / SECOND * slope
        if innovations and abs(innovations[0]) > limit and measured > start:
            found[Problem.CONTRADICTED] = f"y: {abs(innovations[0]):.3g} against {limit:.3g}"
    return found
