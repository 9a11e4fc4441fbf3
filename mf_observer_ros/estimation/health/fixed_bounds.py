"""The error bounds of fixed filters, and the innovations that would contradict them."""

import math
from collections.abc import Mapping

from mf_observer_ros.design.certificate import Certificate, Declared
from mf_observer_ros.estimation.health.bounds import RunningBound
from mf_observer_ros.estimation.health.gaps import RecentGaps
from mf_observer_ros.estimation.run import Follower
from mf_observer_ros.estimation.stepping.interface import Arrival
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND


class FixedBounds:
    """Of one run."""

    def __init__(
        self, certificates: Mapping[int, Certificate], declared: Declared, timing: Timing
    ) -> None:
        self._certificates, self._declared, self._timing = certificates, declared, timing
        self._running: dict[int, tuple[int, RunningBound]] = {}
        self._rates: dict[int, float] = {}
        self._grid_error = 1e-6

    def carry(
        self, follower: Follower, gaps: RecentGaps, since: float, stamp: int
    ) -> dict[int, Vector]:
        """Advance each channel's bound from the last look, at `since`, to `stamp`."""
        bounds, self._rates = {}, {}
        for channel, certificate in self._certificates.items():
            start = follower.memory.starts.get(channel)
            if start is None or stamp < start:
                continue
            # The gap that a start ends is no part of the history.
            after = max(since - self._timing.horizon, start + self._timing.step)
            if (gap := gaps.longest(channel, stamp, after)) == math.inf:
                continue
            if self._running.get(channel, (None,))[0] != start:
                self._running[channel] = start, RunningBound(certificate, self._declared)
            _, running = self._running[channel]
            if gaps.missed_some:
                running.lose()
            self._rates[channel] = running.advance((stamp - start) / SECOND, gap)
            bounds[channel] = running.state_bounds()
        return bounds

    def contradiction(self, follower: Follower, arrivals: list[Arrival]) -> tuple[int, str] | None:
        """The last channel whose innovation was more than the bounds allow, and by how much."""
        # The certificate is for continuous time, so allow for the error of the grid itself.
        curvature = max(abs(own.curvature) for own in follower.rewinder.latest.row.channels)
        self._grid_error = max(self._grid_error, (self._timing.step / SECOND) ** 2 * curvature)
        found, floor = None, 2 * self._declared.noise + self._grid_error
        for measured, gap, channels, innovations in arrivals:
            for channel, miss in zip(channels, innovations):
                limit = floor + gap / SECOND * self._rates.get(channel, math.inf)
                if abs(miss) > limit and measured > follower.memory.starts[channel]:
                    found = channel, f"{abs(miss):.3g} against {limit:.3g}"
        return found
