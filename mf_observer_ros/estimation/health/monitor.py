"""Health from the filters' reports: margins, error bounds and findings."""

import math
from collections import Counter

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import NOTICE, Findings, Health, Problem, listed, verdict
from mf_observer_ros.estimation.health.margins import gap_findings, margin_of
from mf_observer_ros.estimation.health.presence import missing_signals
from mf_observer_ros.estimation.health.sample_bounds import JointBounds
from mf_observer_ros.estimation.health.units import Units
from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND, Drops

_MISSING = {Problem.NO_DATA, Problem.SILENT, Problem.NO_INPUT}
_VOIDING = _MISSING | {Problem.DISAGREES, Problem.CONTESTED, Problem.UNREVEALED}


class Monitor:
    """Asks an estimator for its report only when it is asked itself, so the samples pay nothing.

    Attributes:
        margins: Each output's margin at the last look.
        max_gaps: Each output's `max_gap` then, in seconds.
        valid: Whether the estimate was valid then.
        findings: What was wrong then.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._model = estimator, estimator.model
        self._joint_bounds = JointBounds(estimator)
        self._drops: Drops = Counter()
        self._jumps = 0
        self.margins: Vector = []
        self.max_gaps = [signal.max_gap for _, signal in sorted(estimator.limits().items())]
        self.valid = False
        self.findings: Findings = {}
        self._watch(None)

    def health(self, stamp: int, more: Findings | None = None) -> Health:
        """The condition at `stamp`, with any findings that the caller adds."""
        estimator, model, run = self._estimator, self._model, self._estimator.timeline.run
        if run is not self._run:
            self._watch(run)
        self.valid, dropped = estimator.estimate(stamp).valid, estimator.dropped()
        report, findings = estimator.report(stamp), dict(more or {})
        if run:
            findings |= self._look(run, report, stamp)
        else:
            findings[Problem.NO_DATA] = listed(model.labels)
        self._note_events(report, dropped, stamp)
        findings |= {p: text for p, (at, text) in self._notices.items() if stamp - at < NOTICE}
        signals = [signal for _, signal in sorted(report.signals.items())]
        self.max_gaps = [signal.max_gap for signal in signals]
        self.margins = [margin_of(signal, findings) for signal in signals]
        ranked = sorted(range(len(signals)), key=self.margins.__getitem__)
        for index in reversed(ranked):
            findings |= gap_findings(estimator, index, signals[index], findings, stamp)
        self.findings, worst, margin = findings, signals[ranked[0]], self.margins[ranked[0]]
        is_void = worst.basis == "proved" and Problem.NO_CERTIFICATE in findings
        channels = {model.channels[index]: channel for index, channel in report.channels.items()}
        # One joint may be valid while another is not.
        alone = {name: name in channels and channels[name].is_valid for name in model.joints}
        ratio = worst.largest_gap * worst.theorem_rate
        return Health(
            *verdict(findings, estimator.is_provable, ratio),
            margin=margin,
            largest_gap=worst.largest_gap,
            max_gap=worst.max_gap,
            theorem_ratio=ratio,
            error_bounds=report.bounds,
            innovation=report.innovation,
            sample_rate=worst.sample_rate,
            dropped={reason.key: count for reason, count in dropped.items()},
            choices={name: channel.choice for name, channel in channels.items() if channel.choice},
            valid_joints=alone if len(model.channels) > 1 else dict.fromkeys(alone, self.valid),
            uncertainty=dict(zip(model.state_names, estimator.uncertainty(stamp))),
            margin_basis="none" if is_void and margin == -math.inf else worst.basis,
        )

    def _watch(self, run: Run | None) -> None:
        self._run, self._units = run, Units(self._model)
        self._notices: dict[Problem, tuple[int, str]] = {}

    def _look(self, run: Run, report: Report, stamp: int) -> Findings:
        """Complete the report from the samples, and return all that is wrong now."""
        for signal in run.outputs.absent(stamp):
            report.signals[signal] = report.signals[signal]._replace(largest_gap=0.0)
        self._joint_bounds.add_to(report, run, stamp)
        for state, distance in self._estimator.moved.items() if report.bounds else ():
            report.bounds[self._model.state_names[state]] += distance
        findings = missing_signals(self._estimator, run, stamp, report)
        findings |= self._units.findings(run) | report.findings
        if findings.keys() & _MISSING:
            report.bounds.update(dict.fromkeys(report.bounds, math.inf))
        if not (self.valid or findings.keys() & _VOIDING):
            slow = max(x.largest_gap for x in report.signals.values()) > run.timeout / SECOND
            cause = ", after a gap over observer.timeout" if slow else ""
            findings[Problem.SETTLING] = self._last_started(report) + cause
        return findings

    def _last_started(self, report: Report) -> str:
        """The names of the channels that have restarted most recently."""
        starts = dict.fromkeys(self._model.channels, 0)
        starts |= {self._model.channels[i]: x.started for i, x in report.channels.items()}
        return listed(name for name, start in starts.items() if start == max(starts.values()))

    def _note_events(self, report: Report, dropped: Drops, stamp: int) -> None:
        """Turn events, and counters that have risen, into findings that last a few seconds."""
        events, jumps = dict(report.events), self._estimator.timeline.jumps
        if risen := dropped - self._drops:
            events[Problem.DROPPING] = "; ".join(f"{dropped[x]} {x.value}" for x in risen)
        if jumps > self._jumps:
            events[Problem.JUMPED] = ""
        if Problem.DIVERGED in events:
            events[Problem.DIVERGED] = self._last_started(report)
        self._notices |= {problem: (stamp, text) for problem, text in events.items()}
        self._drops, self._jumps = dropped, jumps
