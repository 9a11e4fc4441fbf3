"""Self-tuning equations, with the paper's observer beside them as the guarantor of their estimate.

The true state lies within the bound B of the paper's estimate p. The bank's estimate is moved into
that interval, which brings it no further from the truth. Its own bound is its distance to the
farther end, |x - p| + B, and so at most 2 B. docs/guarantees.md has the proof.
"""

import math

from mf_observer_ros.estimation.equations.filter import EquationsFilter
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import NOTICE, Findings, Problem
from mf_observer_ros.estimation.fixed.filter import FixedFilter
from mf_observer_ros.model.interface import Vector

# What the paper's observer says of its proof. The rest is of an estimate that nobody gets.
_OF_PROOF = (Problem.NO_CERTIFICATE, Problem.UNKNOWN_INPUT, Problem.CONTRADICTED)
# Samples that break the declarations void the bound for so many horizons, or for a `NOTICE`.
_VOID_HORIZONS = 4


class GuaranteedFilter:
    """The one channel of equations under `observer.certify`. Both filters read the same samples."""

    def __init__(self, bank: EquationsFilter, paper: FixedFilter) -> None:
        if paper.bounds is None:
            raise ValueError("a guarantor needs a certificate with error bounds")
        self._bounds = paper.bounds
        self._bank, self._paper, self.channels = bank, paper, bank.channels
        self._looked: tuple[int, object, Report] | None = None
        self._events: Findings = {}
        self._void_until = -math.inf

    @property
    def outliers(self) -> int:
        return self._bank.outliers

    def seek(self, stamp: int) -> bool:
        return self._bank.seek(stamp) and self._paper.seek(stamp)

    def states(self, stamp: int, wrapped: bool) -> Vector:
        values = self._bank.states(stamp, wrapped)
        distances, least = self._distances(values, stamp), self._bounds.least(stamp)
        # Carrying the bound on is dear, and needless while the estimate is surely inside it.
        for state in range(len(values)):
            if abs(distances[state]) > least[state] and stamp > self._void_until:
                radii = self._radii(stamp)
                return [values[i] - _beyond(distances[i], radii[i]) for i in range(len(values))]
        return values

    def accelerations(self, stamp: int) -> Vector:
        return self._bank.accelerations(stamp)

    def disturbances(self, stamp: int) -> Vector:
        return self._bank.disturbances(stamp)

    def deviations(self, stamp: int) -> Vector:
        return self._bank.deviations(stamp)

    def is_valid(self, stamp: int) -> bool:
        return self._bank.is_valid(stamp)

    def report(self, stamp: int) -> Report:
        """The bank's report, with the proved margin and the bounds on the published estimate."""
        report, paper, proof = self._bank.report(stamp), self._paper, self._look(stamp)
        bounds = [math.inf] * len(proof.bounds)
        if paper.stamp <= stamp < paper.stamp + paper.timing.step:
            distances = self._distances(self._bank.states(stamp, False), stamp)
            # An estimate with no value has no bound.
            bounds = [
                radius + min(abs(distance), radius) if math.isfinite(distance) else math.inf
                for distance, radius in zip(distances, self._radii(stamp))
            ]
        events, self._events = self._events, {}
        return report._replace(
            signals=dict(proof.signals),
            findings=report.findings | _of_proof(proof.findings),
            events=report.events | events,
            bounds=dict(zip(proof.bounds, bounds)),
        )

    def _distances(self, values: Vector, stamp: int) -> Vector:
        """The bank's `values` less the paper's. Once an angle has wrapped, turns do not count."""
        others = self._paper.states(stamp, False)
        distances = [values[state] - others[state] for state in range(len(values))]
        for angle in self._paper.model.angles if self._paper.memory.is_wrapping else ():
            if angle and math.isfinite(distances[angle.state]):
                distances[angle.state] = math.remainder(distances[angle.state], math.tau)
        return distances

    def _radii(self, stamp: int) -> Vector:
        """The paper's bound B on each state; infinite while the declarations are shown false."""
        bounds = self._look(stamp).bounds.values()
        return [bound if stamp > self._void_until else math.inf for bound in bounds]

    def _look(self, stamp: int) -> Report:
        """The paper's report. It is made once, so that an estimate and its bound agree."""
        paper = self._paper
        if self._looked is None or self._looked[:2] != (stamp, paper.state):
            self._looked = stamp, paper.state, paper.report(stamp)
            self._events.update(_of_proof(self._looked[2].events))
            if Problem.CONTRADICTED in self._looked[2].events:
                self._void_until = stamp + max(_VOID_HORIZONS * paper.timing.horizon, NOTICE)
        return self._looked[2]


def _of_proof(findings: Findings) -> Findings:
    return {problem: text for problem, text in findings.items() if problem in _OF_PROOF}


def _beyond(distance: float, radius: float) -> float:
    """The part of a distance that lies outside ± radius."""
    return distance - math.copysign(radius, distance) if abs(distance) > radius else 0.0
