"""The fixed filter: the paper's observer on its grid, with its validity and its proofs."""

import math
from functools import cached_property

from mf_observer_ros.design.taps import FixedDesign
from mf_observer_ros.estimation.filter import ChannelReport, Report, Stretch
from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.fixed.bounds import FixedBounds
from mf_observer_ros.estimation.fixed.certification import Certification
from mf_observer_ros.estimation.fixed.grid import Grid
from mf_observer_ros.estimation.stream.gaps import RecentGaps
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import SECOND


class FixedFilter(Grid):
    """A filter with one fixed kernel for each channel, whose output has the channel's index.

    Its gaps are those between the samples that it has applied, which its certificate needs.
    """

    def __init__(
        self, model: Model, design: FixedDesign, timing: Timing, certification: Certification
    ) -> None:
        super().__init__(model, design, timing, certification.unsent, bool(certification.declared))
        self.channels, self._certification = certification.channels, certification
        self._gaps, self._divergences = RecentGaps(timing.horizon), 0

    def is_valid(self, stamp: int) -> bool:
        return self.has_settled(stamp) and not self.contradicted()

    def contradicted(self) -> list[int]:
        """The channels whose samples contradict the filter."""
        records = self.state.records
        return [channel for channel in self.channels if records[channel].evidence.probation]

    def report(self, stamp: int) -> Report:
        gaps, before, starts = self._gaps, self._gaps.looked_at, self.memory.starts
        gaps.look(stamp, self._outputs.timeout)
        gaps.batches += self.arrivals.take(self.channels)
        signals = {
            signal: limit._replace(
                largest_gap=self._longest_gap(signal, stamp, gaps.since),
                sample_rate=gaps.sample_rate(signal),
            )
            for signal, limit in self._certification.limits.items()
        }
        channels = {i: self._channel_report(i, stamp) for i in self.channels if i in starts}
        innovation = max((batch.innovation for batch in gaps.batches), default=0.0)
        report = Report(signals, channels, self._findings(stamp), {}, {}, innovation, True)
        if self.memory.divergences > self._divergences:
            report.events[Problem.DIVERGED] = ""
        self._divergences = self.memory.divergences
        if self.bounds:
            # The gap that a start ends is no part of the history.
            since = max(before - self.timing.horizon, starts.get(0, stamp) + self.timing.step)
            self.bounds.add_to(report, stamp, self._longest_gap(0, stamp, since))
        return report

    @cached_property
    def bounds(self) -> FixedBounds | None:
        """The live bounds, if equations declare any and their certificate gives them."""
        declared, certificates = self._certification.declared, self._certification.certificates
        is_bounded = declared and certificates[0].weighted_gap
        return FixedBounds(self, certificates[0], declared) if declared and is_bounded else None

    def _longest_gap(self, signal: int, stamp: int, since: float) -> float:
        """The longest gap that ended after `since` or is still open at `stamp`, in seconds."""
        last = self._outputs.of(signal).last_stamp(stamp, skip=signal in self.memory.rejected)
        if last is None:
            return math.inf
        return max([stamp - last, *(batch.gap for batch in self._gaps.of(signal, since))]) / SECOND

    def _channel_report(self, channel: int, stamp: int) -> ChannelReport:
        memory, track = self.memory, self._outputs.of(channel)
        start = memory.starts[channel]
        if self.model.wiring.inputs or memory.divergences:
            # A model couples the joints.
            is_valid = self.is_valid(stamp) and not self._outputs.stale(stamp)
        else:
            is_valid = (
                track.fresh_since(stamp, self.least_samples) is not None
                and start <= stamp - self.timing.settling
                and channel not in self.contradicted()
            )
        left_out, shift = channel in memory.rejected, memory.wraps[channel].offset()
        stretch = Stretch(channel, start, left_out, shift)
        return ChannelReport(is_valid and track.is_fresh(stamp), start, stretch, {})

    def _findings(self, stamp: int) -> Findings:
        found, form = {}, self.model.forms[0]
        if contradicted := self.contradicted():
            found[Problem.DISAGREES] = listed(self.model.channels[i] for i in contradicted)
        if stamp - self.origin > form.until * SECOND:
            found[Problem.NO_CERTIFICATE] = f"past t = {form.until:g} s; see design.time_span"
        elif stamp - self.origin < form.since * SECOND:
            found[Problem.NO_CERTIFICATE] = "before t = 0; see model.time_origin"
        return found
