"""The recent gaps between the samples of each output, which outlast the samples themselves."""

import math
from bisect import bisect_right
from collections import deque
from typing import NamedTuple

from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.samples import SECOND

_RECENT = SECOND


class Batch(NamedTuple):
    """The samples of some signals between two looks, up to `stamp`. Times are in nanoseconds.

    Attributes:
        gap: The longest gap between them, and `duration` the sum of all.
        innovation: Their largest innovation, if the batch's maker keeps none itself.
    """

    stamp: int
    signals: list[int]
    gap: int
    innovation: float
    samples: int
    duration: int


class RecentGaps:
    """The recent batches of one filter's samples. Stamps and times are in nanoseconds.

    Attributes:
        since: The stamp after which a gap counts as recent.
        looked_at: The stamp of the last look.
    """

    def __init__(self, horizon: int) -> None:
        self.batches: deque[Batch] = deque()
        self._horizon, self.since, self.looked_at = horizon, 0, -math.inf

    def look(self, stamp: int, timeout: int) -> None:
        """Go on to `stamp`, and forget the batches that no longer matter."""
        oldest = min(stamp - max(_RECENT, timeout), self.looked_at) - self._horizon
        self.since, self.looked_at = stamp - max(_RECENT, self._horizon), stamp
        while self.batches and self.batches[0].stamp < oldest:
            self.batches.popleft()

    def of(self, signal: int, since: float = -math.inf) -> list[Batch]:
        """The batches of one signal that end after a stamp."""
        return [batch for batch in self.batches if batch.stamp > since and signal in batch.signals]

    def sample_rate(self, signal: int) -> float:
        """One signal's recent sample rate, in hertz."""
        batches = self.of(signal)
        duration = sum(batch.duration for batch in batches)
        return sum(batch.samples for batch in batches) * SECOND / duration if batches else 0.0

    def read(self, track: Track, stamp: int) -> float:
        """Take in a track's new samples. Return its longest recent or open gap in seconds."""
        signal, stamps = track.signals[0], track.stamps
        seen = max((batch.stamp for batch in self.of(signal)), default=-math.inf)
        first = max(bisect_right(stamps, seen) - 1, 0)
        if (samples := len(stamps) - 1 - first) > 0:
            gap, duration = track.longest_gap(stamps[first], stamps[-1]), stamps[-1] - stamps[first]
            self.batches.append(Batch(stamps[-1], track.signals, gap, 0.0, samples, duration))
        if (last := track.last_stamp(stamp)) is None:
            return math.inf
        # The stamps themselves serve as far as they are kept, so that earlier looks do not matter.
        batches = self.of(signal, self.since) if self.since < stamps[0] else []
        older = [batch.gap for batch in batches if batch.stamp - batch.duration < stamps[0]]
        kept = track.longest_gap(self.since, stamp)
        return max(stamp - last, kept, *older) / SECOND
