"""Watching an estimator: margins from the gaps seen, running bounds, and findings."""

import math
from collections import Counter, defaultdict, deque
from itertools import chain
from typing import NamedTuple

from mf_observer_ros.design.certificate import Declared, certify
from mf_observer_ros.design.gains import outside_theorem, paper_gains
from mf_observer_ros.estimation.bounds import RunningBound
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health import Findings, Health, Problem, verdict
from mf_observer_ros.estimation.predictor import Arrival
from mf_observer_ros.estimation.recursion import Recursion
from mf_observer_ros.estimation.tracks import Tracks
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND, Drops, Signal

LOW_MARGIN = 0.2
_RECENT = SECOND
_NOTICE = 3 * SECOND


class _Batch(NamedTuple):
    """A track's measurements between two looks, up to `stamp`."""

    stamp: int
    channels: list[int]
    gap: int
    innovation: float
    samples: int
    duration: int


class Monitor:
    """Reads an estimator's state when asked, so that it costs the samples nothing.

    Attributes:
        margins: Each channel's margin at the last look.
        valid: Whether the estimate was valid then.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        model, bank = estimator.model, estimator.bank
        self.certificates = list(map(certify, model.forms, bank.kernels, bank.filters))
        self._rates = [
            math.nan if outside_theorem(form) else paper_gains(form, kernel).rate
            for form, kernel in zip(model.forms, bank.kernels)
        ]
        self._declared = Declared.of(estimator.settings.design)
        for certificate in self.certificates if self._declared else ():
            certificate.tabulate()
        self._drops: Drops = Counter()
        self._jumps = 0
        self.margins: Vector = []
        self.valid = False
        self._watch(None)

    def health(self, stamp: int, more: Findings | None = None) -> Health:
        """The condition at `stamp`, with any findings that the caller adds."""
        estimator, recursion = self._estimator, self._estimator.timeline.recursion
        if recursion is not self._recursion:
            self._watch(recursion)
        self.valid, dropped = estimator.estimate(stamp).valid, estimator.dropped()
        findings = dict(more or {})
        gaps = [math.inf] * len(self.certificates)
        bounds: dict[str, float] = {}
        if recursion is None:
            findings[Problem.NO_DATA] = ""
        else:
            gaps, bounds = self._look(recursion, stamp, findings)
        self._notice_events(recursion, stamp, dropped)
        findings |= {p: text for p, (at, text) in self._notices.items() if stamp - at < _NOTICE}

        margins = self.margins = [
            1 - gap / own.max_gap
            if own.max_gap and Problem.NO_CERTIFICATE not in findings
            else -math.inf
            for gap, own in zip(gaps, self.certificates)
        ]
        worst = margins.index(min(margins))
        gap, max_gap = gaps[worst], self.certificates[worst].max_gap
        if not max_gap:
            findings[Problem.NO_CERTIFICATE] = ""
        elif -math.inf < margins[worst] < LOW_MARGIN:
            problem = Problem.LOW_MARGIN if margins[worst] >= 0 else Problem.UNCERTIFIED
            findings[problem] = f"{gap:.3g} s against {max_gap:.3g} s"
        own = [batch for batch in self._batches if worst in batch.channels]
        duration = sum(batch.duration for batch in own)
        return Health(
            *verdict(findings),
            margin=margins[worst],
            largest_gap=gap,
            max_gap=max_gap,
            theorem_ratio=gap * self._rates[worst],
            error_bounds=bounds,
            innovation=max((batch.innovation for batch in self._batches), default=0.0),
            sample_rate=sum(batch.samples for batch in own) * SECOND / duration if own else 0.0,
            dropped={reason.key: count for reason, count in dropped.items()},
        )

    def _look(
        self, recursion: Recursion, stamp: int, findings: Findings
    ) -> tuple[Vector, dict[str, float]]:
        """Each channel's largest recent gap, and the error bounds. Adds to `findings`."""
        model, timing = self._estimator.model, self._estimator.timing
        arrivals = self._read_arrivals(recursion, stamp)
        since = stamp - max(_RECENT, timing.horizon)
        gaps = [self._gap(recursion, i, stamp, since) for i in range(len(model.channels))]
        bounds = self._carry_bounds(recursion, stamp, arrivals)
        voiding = self._silences(recursion, stamp)
        if not voiding and not self.valid:
            slow = max(gaps) > timing.timeout / SECOND
            findings[Problem.SETTLING] = "after a gap over observer.timeout" if slow else ""
        if stamp - recursion.origin > (until := model.forms[0].until) * SECOND:
            voiding[Problem.NO_CERTIFICATE] = f"past t = {until:g} s; see design.time_span"
        findings |= voiding
        return gaps, dict.fromkeys(bounds, math.inf) if voiding else bounds

    def _watch(self, recursion: Recursion | None) -> None:
        self._recursion = recursion
        self._batches: deque[_Batch] = deque()
        self._looked_at = -math.inf
        self._missed_some = False
        self._bounds: dict[int, tuple[int, RunningBound]] = {}
        self._notices: dict[Problem, tuple[int, str]] = {}
        self._divergences = 0
        self._grid_error = 1e-6

    def _read_arrivals(self, recursion: Recursion, stamp: int) -> list[Arrival]:
        """Sum up the measurements since the last look, and return them."""
        timing = self._estimator.timing
        oldest = min(stamp - _RECENT, self._looked_at) - timing.horizon
        while self._batches and self._batches[0].stamp < oldest:
            self._batches.popleft()
        new, self._missed_some = recursion.predictor.take_arrivals()
        groups: dict[tuple[int, ...], list[Arrival]] = defaultdict(list)
        for arrival in new:
            # A gap that ends in a restart stays apart, since the error bound leaves it out.
            groups[(len(arrival[3]), *arrival[2])].append(arrival)
        for group in groups.values():
            stamps, gaps, channels, innovations = zip(*group)
            innovation = max(map(abs, chain(*innovations)), default=0.0)
            self._batches.append(
                _Batch(stamps[-1], channels[0], max(gaps), innovation, len(gaps), sum(gaps))
            )
        return new

    def _gap(self, recursion: Recursion, channel: int, stamp: int, since: float) -> float:
        """A channel's longest gap that ended after `since`, or is still open, in seconds."""
        track = next(track for track in recursion.outputs if channel in track.channels)
        last = track.last_stamp(stamp, skip=channel in recursion.predictor.memory.rejected)
        closed = [b.gap for b in self._batches if b.stamp > since and channel in b.channels]
        return math.inf if last is None else max([stamp - last, *closed]) / SECOND

    def _silences(self, recursion: Recursion, stamp: int) -> Findings:
        def silent(tracks: Tracks, signals: tuple[Signal, ...]) -> str:
            stale = [track for track in tracks if track.fresh_since(stamp) is None]
            return ", ".join(signals[i].name for track in stale for i in track.channels)

        wiring = self._estimator.model.wiring
        found = {
            Problem.SILENT: silent(recursion.outputs, wiring.outputs),
            Problem.NO_INPUT: silent(recursion.inputs, wiring.inputs),
        }
        return {problem: names for problem, names in found.items() if names}

    def _carry_bounds(
        self, recursion: Recursion, stamp: int, arrivals: list[Arrival]
    ) -> dict[str, float]:
        """Advance each channel's bound, and hold the new innovations against it."""
        model, timing, declared = self._estimator.model, self._estimator.timing, self._declared
        since, self._looked_at = self._looked_at - timing.horizon, stamp
        if declared is None or not all(own.max_gap for own in self.certificates):
            return {}
        bounds = dict.fromkeys(model.state_names, math.inf)
        rates = [math.inf] * len(self.certificates)
        starts = recursion.predictor.memory.starts
        for channel, start in starts.items():
            # The gap that a start ends is no part of the history.
            gap = self._gap(recursion, channel, stamp, max(since, start + timing.step))
            if gap == math.inf or stamp < start:
                continue
            if self._bounds.get(channel, (None,))[0] != start:
                self._bounds[channel] = start, RunningBound(self.certificates[channel], declared)
            running = self._bounds[channel][1]
            if self._missed_some:
                running.lose()
            rates[channel] = running.advance((stamp - start) / SECOND, gap)
            bounds.update(zip(model.state_names[channel :: len(rates)], running.state_bounds()))
        self._check_innovations(recursion, stamp, arrivals, rates, declared.noise)
        return bounds

    def _check_innovations(
        self, recursion: Recursion, stamp: int, arrivals: list[Arrival], rates: Vector, noise: float
    ) -> None:
        # The certificate is for continuous time, so allow for the error of the grid itself.
        step = self._estimator.timing.step / SECOND
        self._grid_error = max(self._grid_error, step**2 * recursion.largest_curvature())
        starts, names = recursion.predictor.memory.starts, self._estimator.model.channels
        for measured, gap, channels, innovations in arrivals:
            for channel, miss in zip(channels, innovations):
                limit = 2 * noise + gap / SECOND * rates[channel] + self._grid_error
                if abs(miss) > limit and measured > starts[channel]:
                    text = f"{names[channel]}: {abs(miss):.3g} against {limit:.3g}"
                    self._notices[Problem.CONTRADICTED] = stamp, text

    def _notice_events(self, recursion: Recursion | None, stamp: int, dropped: Drops) -> None:
        """Turn counters that have risen into findings that last a few seconds."""
        if risen := dropped - self._drops:
            text = "; ".join(f"{dropped[reason]} {reason.value}" for reason in risen)
            self._notices[Problem.DROPPING] = stamp, text
        if self._estimator.timeline.jumps > self._jumps:
            self._notices[Problem.JUMPED] = stamp, ""
        divergences = recursion.predictor.memory.divergences if recursion else 0
        if divergences > self._divergences:
            self._notices[Problem.DIVERGED] = stamp, ""
        self._drops, self._jumps, self._divergences = (
            dropped,
            self._estimator.timeline.jumps,
            divergences,
        )
