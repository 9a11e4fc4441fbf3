"""Watching an estimator: margins from the gaps seen, error bounds, and findings."""

import math
from collections import Counter

from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.gains import outside_theorem, paper_gains
from mf_observer_ros.estimation.equations.follower import EquationsFollower
from mf_observer_ros.estimation.equations.output import Output
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.efforts import Efforts
from mf_observer_ros.estimation.health.error_bounds import ErrorBounds
from mf_observer_ros.estimation.health.findings import (
    Basis,
    Findings,
    Health,
    Problem,
    listed,
    verdict,
)
from mf_observer_ros.estimation.health.gaps import RecentGaps
from mf_observer_ros.estimation.health.presence import last_started, missing_signals, valid_joints
from mf_observer_ros.estimation.health.symptoms import Stops, model_faults, sample_faults
from mf_observer_ros.estimation.health.units import Units
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.motion.limit import losing_gap
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND, Drops

LOW_MARGIN = 0.2
_RECENT = SECOND
_VOIDING = {Problem.DISAGREES, Problem.CONTESTED}
# These make a joint's samples rough at any rate, and have remedies of their own.
_ROUGHENING = (Problem.CONTESTED, Problem.REPUBLISHED)
_NOTICE = 3 * SECOND


class Monitor:
    """Reads an estimator's state when asked, so that it costs the samples nothing.

    Attributes:
        certificates: Those of the channels with a fixed filter.
        margins: Each channel's margin at the last look.
        max_gaps: Each channel's `max_gap` then, in seconds.
        valid: Whether the estimate was valid then.
        findings: What was wrong then.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self.certificates, self._rates = {}, {}
        for channel in estimator.fixed:
            form, kernel = estimator.model.forms[channel], estimator.bank.kernels[channel]
            self.certificates[channel] = certify(form, kernel, estimator.bank.filters[channel])
            if not outside_theorem(form):
                self._rates[channel] = paper_gains(form, kernel).rate
        if estimator.model.has_equations and estimator.settings.declares_bounds:
            self.certificates[0].tabulate()
        self._limits = {channel: own.max_gap for channel, own in self.certificates.items()}
        self._is_proved = estimator.is_provable
        self._drops: Drops = Counter()
        self._jumps = 0
        self.margins: Vector = []
        self._turns = estimator.model.periods
        self.max_gaps = self._measure_max_gaps()
        self.valid = False
        self.findings: Findings = {}
        self._watch(None)

    def max_gap(self, channel: int) -> float:
        """In seconds: a fixed filter's longest certified gap, or the last one measured."""
        return self.max_gaps[channel]

    def health(self, stamp: int, more: Findings | None = None) -> Health:
        """The condition at `stamp`, with any findings that the caller adds."""
        estimator, run = self._estimator, self._estimator.timeline.run
        if run is not self._run:
            self._watch(run)
        self.valid, dropped = estimator.estimate(stamp).valid, estimator.dropped()
        findings, names = dict(more or {}), estimator.model.channels
        gaps, bounds, choices = [math.inf] * len(names), dict[str, float](), {}
        if run is None:
            findings[Problem.NO_DATA] = listed(names)
        else:
            gaps, bounds = self._look(run, stamp, findings)
            choices = {x: own for x, sensor in self._sensors().items() if (own := sensor.choice())}
        self._notice_events(stamp, dropped)
        findings |= {p: text for p, (at, text) in self._notices.items() if stamp - at < _NOTICE}
        worst = self._judge_gaps(gaps, findings)
        self.findings = findings
        return Health(
            *verdict(findings, self._is_proved),
            margin=self.margins[worst],
            largest_gap=gaps[worst],
            max_gap=self.max_gaps[worst],
            theorem_ratio=gaps[worst] * self._rates.get(worst, math.nan),
            error_bounds=bounds,
            innovation=self._gaps.innovation() if self._gaps else 0.0,
            sample_rate=self._gaps.sample_rate(worst) if self._gaps else 0.0,
            dropped={reason.key: count for reason, count in dropped.items()},
            choices=choices,
            valid_joints=valid_joints(estimator, stamp, self.valid),
            uncertainty=dict(zip(estimator.model.state_names, estimator.uncertainty(stamp))),
            margin_basis=self._basis(worst),
        )

    def _watch(self, run: Run | None) -> None:
        self._run, self._gaps = run, RecentGaps(self._estimator, run) if run else None
        self._bounds = ErrorBounds(self._estimator, self.certificates)
        self._units, self._stops = Units(self._estimator.model), Stops()
        self._efforts = Efforts(self._estimator)
        self._looked_at = -math.inf
        self._notices: dict[Problem, tuple[int, str]] = {}
        self._divergences = 0

    def _look(self, run: Run, stamp: int, findings: Findings) -> tuple[Vector, dict[str, float]]:
        """Each channel's largest recent gap, and the error bounds. Adds to `findings`."""
        assert self._gaps is not None
        model, timing = self._estimator.model, self._estimator.timing
        self._gaps.look(min(stamp - max(_RECENT, run.timeout), self._looked_at) - timing.horizon)
        since = stamp - max(_RECENT, timing.horizon)
        absent, channels = run.outputs.absent(stamp), range(len(model.channels))
        gaps = [0.0 if i in absent else self._gaps.longest(i, stamp, since) for i in channels]
        bounds, of_bounds = self._bounds.look(run, self._gaps, self._looked_at, stamp)
        self._looked_at = stamp
        if contradiction := of_bounds.pop(Problem.CONTRADICTED, ""):
            self._notices[Problem.CONTRADICTED] = stamp, contradiction
        findings |= of_bounds
        findings |= (missing := missing_signals(self._estimator, run, stamp))
        voiding = bool(missing.keys() & {Problem.NO_DATA, Problem.SILENT, Problem.NO_INPUT})
        findings |= self._symptoms(run, stamp)
        if not (voiding or self.valid or findings.keys() & _VOIDING):
            slow = max(gaps) > run.timeout / SECOND
            cause = ", after a gap over observer.timeout" if slow else ""
            findings[Problem.SETTLING] = last_started(self._estimator, run) + cause
        if model.formulas:
            return gaps, bounds
        if stamp - run.origin > (until := model.forms[0].until) * SECOND:
            findings[Problem.NO_CERTIFICATE] = f"past t = {until:g} s; see design.time_span"
            voiding = True
        elif stamp - run.origin < model.forms[0].since * SECOND:
            findings[Problem.NO_CERTIFICATE] = "before t = 0; see model.time_origin"
        return gaps, dict.fromkeys(bounds, math.inf) if voiding else bounds

    def _symptoms(self, run: Run, stamp: int) -> Findings:
        """What the values themselves show."""
        estimator, names = self._estimator, self._estimator.model.channels
        found, grid, follower = self._units.findings(run), estimator.grid, estimator.tuned
        if grid and (doubted := grid.contradicted()):
            found[Problem.DISAGREES] = listed(names[channel] for channel in doubted)
        if follower is None:
            return found
        sensors, since = self._sensors(), stamp - follower.first - _NOTICE
        found |= sample_faults(sensors, since)
        if isinstance(follower, EquationsFollower):
            return found | model_faults(follower.output, since)
        if self._stops.is_real(sensors, run):
            found.pop(Problem.FROZEN, None)
        if not estimator.model.has_dynamics:
            return found
        joints = {names[channel]: own for channel, own in follower.sensors().items()}
        return found | self._efforts.findings(joints, run, stamp)

    def _sensors(self) -> dict[str, Joint | Output]:
        """Those of the channels that tune themselves."""
        follower, names = self._estimator.tuned, self._estimator.model.channels
        return {names[i]: own for i, own in follower.sensors().items()} if follower else {}

    def _measure_max_gaps(self) -> Vector:
        """For a channel that tunes itself, the timeout or the gap that would lose its motion."""
        run, follower = self._estimator.timeline.run, self._estimator.tuned
        limits = [self._estimator.timing.timeout / SECOND] * len(self._turns)
        if run and follower:
            sensors = follower.sensors()
            for track in run.outputs:
                timeout = track.timeout / SECOND
                for i in sensors.keys() & track.channels:
                    limits[i] = min(timeout, losing_gap(sensors[i].lags, self._turns[i]))
        return [self._limits.get(channel, own) for channel, own in enumerate(limits)]

    def _timeout(self, channel: int) -> float:
        """In seconds."""
        run = self._estimator.timeline.run
        return (run.outputs.of(channel).timeout if run else self._estimator.timing.timeout) / SECOND

    def _basis(self, channel: int) -> Basis:
        if channel not in self.certificates:
            return "measured"
        is_void = Problem.NO_CERTIFICATE in self.findings and self.margins[channel] == -math.inf
        is_covered = self._estimator.model.forms[channel].exact
        return "proved" if is_covered and self._limits[channel] and not is_void else "none"

    def _judge_gaps(self, gaps: Vector, findings: Findings) -> int:
        """Set the margins, add to `findings`, and return the channel with the least margin."""
        self.max_gaps = limits = self._measure_max_gaps()
        void = Problem.NO_CERTIFICATE in findings
        self.margins = [
            1 - gap / x if x and not void else -math.inf for gap, x in zip(gaps, limits)
        ]
        ranked = sorted(range(len(gaps)), key=self.margins.__getitem__)
        for channel in reversed(ranked):
            if self.margins[channel] < LOW_MARGIN:
                findings |= self._gap_findings(channel, gaps[channel], findings)
        return ranked[0]

    def _gap_findings(self, channel: int, gap: float, known: Findings) -> Findings:
        """What to say of a channel whose margin is low, with `gap` as its largest."""
        name, certificate = self._estimator.model.channels[channel], self.certificates.get(channel)
        margin, limit = self.margins[channel], self.max_gaps[channel]
        if certificate and certificate.finer_step:
            name += f", which needs an observer.step of {certificate.finer_step:g} s"
        if not limit:
            return {Problem.NO_CERTIFICATE: name}
        if margin == -math.inf:
            return {}
        if certificate:
            limits = {Problem.UNCERTIFIED if margin < 0 else Problem.LOW_MARGIN: limit}
        else:
            timeout = self._timeout(channel)
            limits = {Problem.LONG_GAP: timeout} if 1 - gap / timeout < LOW_MARGIN else {}
            # Near the timeout, a measured limit of about that size adds nothing to its warning.
            is_told = bool(limits) and 2 * limit > timeout
            is_told |= any(name in known.get(x, "").split(", ") for x in _ROUGHENING)
            if limit < gap <= timeout and not is_told and not self._is_starting():
                limits[Problem.TOO_SLOW] = limit
        return {problem: f"{name}: {gap:.3g} s against {x:.3g} s" for problem, x in limits.items()}

    def _is_starting(self) -> bool:
        """Whether it is too soon to tell fast motion from a second publisher."""
        settling = self._estimator.timing.settling
        return self._run is not None and self._looked_at < self._run.first + 2 * settling

    def _notice_events(self, stamp: int, dropped: Drops) -> None:
        """Turn counters that have risen into findings that last a few seconds."""
        jumps, divergences = self._estimator.timeline.jumps, self._estimator.divergences()
        if risen := dropped - self._drops:
            text = "; ".join(f"{dropped[reason]} {reason.value}" for reason in risen)
            self._notices[Problem.DROPPING] = stamp, text
        if jumps > self._jumps:
            self._notices[Problem.JUMPED] = stamp, ""
        if divergences > self._divergences and self._run:
            self._notices[Problem.DIVERGED] = stamp, last_started(self._estimator, self._run)
        self._drops, self._jumps, self._divergences = dropped, jumps, divergences
