"""The live error bound of equations, with what the grid and the age of the inputs add to it."""

import math
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.certificate import Certificate
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.weights import SLIP, SLOPE
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.fixed.arrivals import Arrival
from mf_observer_ros.estimation.fixed.grid import Grid
from mf_observer_ros.estimation.fixed.roughness import LEAST_ROWS, Roughness
from mf_observer_ros.estimation.fixed.running_bound import RunningBound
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
    """The error bounds of one run of equations, from a certificate that has been tabulated."""

    def __init__(self, grid: Grid, certificate: Certificate, declared: Declared) -> None:
        self._grid, self._certificate, self._declared = grid, certificate, declared
        self._drive = certificate.drive(declared)
        self._always = self._states(self._drive)
        self._begin(None)

    def add_to(self, report: Report, stamp: int, gap: float) -> None:
        """Put the bounds at `stamp` into a report.

        Args:
            gap: The longest gap in any window since the last call, in seconds.
        """
        grid, start = self._grid, self._grid.memory.starts.get(0)
        report.bounds.update(dict.fromkeys(grid.model.state_names, math.inf))
        if start is not None and stamp >= start and gap < math.inf:
            values = self._carry(report, start, stamp, gap)
            if stamp - grid.origin <= self._certificate.form.until * SECOND:
                report.bounds.update(zip(grid.model.state_names, values))

    def least(self, stamp: int) -> Vector:
        """What the bounds at `stamp` would at least be, which costs next to nothing to know."""
        is_current = stamp <= self._least_until and self._grid.memory.starts.get(0) == self._start
        return self._least if is_current else self._always

    def _begin(self, start: int | None) -> None:
        self._start, self._last_gap = start, 0.0
        self._least, self._least_until = self._always, -math.inf
        self._residue, self._unknown = 0.0, list[str]()
        self._running = RunningBound(self._certificate, self._declared.initial_error)

    def _states(self, v: Array) -> Vector:
        return list(self._certificate.between_rows(v, self._declared).tolist())

    def _carry(self, report: Report, start: int, stamp: int, gap: float) -> Vector:
        """Each state's bound, or an empty list. What stands in its way goes into the report."""
        grid, timing, certificate = self._grid, self._grid.timing, self._certificate
        if start != self._start:
            self._begin(start)
        is_early = start + timing.step - grid.origin < certificate.form.since * SECOND
        if grid.arrivals.missed_some or is_early:
            self._running.lose()
        roughness, time = grid.take_roughness(), (stamp - start) / SECOND
        (stray, unknown), elapsed = self._stray(roughness), time - self._running.time
        self._forget(unknown, gap, elapsed)
        weights, declared = certificate.weights, self._declared
        drive = certificate.drive(declared._replace(noise=declared.noise + stray.y))
        drive += weights.of_psi @ stray.psi + weights.of_f @ stray.f
        peak = self._running.advance(time, gap, drive)
        self._note_least(start)
        if self._residue > _FORGOTTEN:
            report.findings[Problem.UNKNOWN_INPUT] = listed(self._unknown)
            return []
        first = start + LEAST_ROWS * timing.step
        if self._running.is_useless or stamp < first or elapsed < -certificate.horizon:
            return []
        # Before the last look, only the bound on all of the recent past holds.
        bounds = certificate.between_rows(peak if elapsed < 0 else self._running.value, declared)
        bounds += certificate.step * (self._rate_errors(roughness) + stray.f)
        noise = declared.noise + stray.y + peak[SLIP] + 2 * certificate.step * peak[SLOPE]
        report.events.update(_contradiction(grid.arrivals.taken, first, noise, peak[SLOPE]))
        return list(bounds.tolist())

    def _note_least(self, start: int) -> None:
        """The next report, if within a horizon, has the present bound and the last gap in view."""
        begun, taken = start + self._grid.timing.step, self._grid.arrivals.taken
        closed = [x.gap / SECOND for x in taken if x.innovations and x.stamp > begun]
        self._last_gap = min(closed[-1], self._certificate.horizon) if closed else self._last_gap
        self._least = self._states(self._running.least_next(self._last_gap, self._drive))
        self._least_until = start + round(self._running.time * SECOND) + self._grid.timing.horizon

    def _rate_errors(self, roughness: Roughness) -> Array:
        """Bound the error of the constant rate at which the estimate runs on between rows.

        An input may be held meanwhile.
        """
        grid, weights = self._grid, self._certificate.weights
        now, later = (grid.states(grid.stamp + ahead, False) for ahead in (0, grid.timing.step))
        moves = np.pad(np.abs(np.subtract(later, now)), (0, len(weights.p) - len(now)))
        changes = weights.p @ roughness.change[1 : 1 + len(moves)]
        return np.asarray(weights.jacobian @ moves + 2 * _FINE_STEPS * changes)

    def _stray(self, roughness: Roughness) -> tuple[_Stray, list[str]]:
        """What the grid and the inputs add, and the inputs of which that is not known."""
        model, form = self._grid.model, self._certificate.form
        y, *psi = (roughness.bend + _ROUNDING * roughness.size)[: 1 + form.order]
        _, first_change, *_ = roughness.change
        f = self._certificate.weights.p @ roughness.ripple[1 : 1 + form.order]
        unknown, fine = [], _FINE_STEPS * self._grid.timing.step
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
        if unknown or (self._residue > _FORGOTTEN and gap > certificate.weighted_gap):
            self._residue, self._unknown = 1.0, unknown or self._unknown
        elif self._residue > _FORGOTTEN:
            radius = np.abs(np.linalg.eigvals(certificate.gains(gap))).max()
            rounds = max(duration, 0) / certificate.memory(gap)
            # However small the gain, the gap must first leave the window.
            self._residue *= max(radius, _FORGOTTEN**0.5) ** rounds


def _contradiction(arrivals: list[Arrival], start: int, noise: float, slope: float) -> Findings:
    """The last innovation that was more than the bounds allow."""
    found = {}
    for measured, gap, _, innovations in arrivals:
        limit = 2 * noise + gap / SECOND * slope
        if innovations and abs(innovations[0]) > limit and measured > start:
            found[Problem.CONTRADICTED] = f"y: {abs(innovations[0]):.3g} against {limit:.3g}"
    return found
