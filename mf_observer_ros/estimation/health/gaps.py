"""The recent gaps and innovations of each channel."""

import math
from bisect import bisect_right
from collections import defaultdict, deque
from typing import NamedTuple

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.fixed.arrivals import Arrival
from mf_observer_ros.estimation.intake.track import Track
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.samples import SECOND


class _Batch(NamedTuple):
    """Some channels' measurements between two looks, up to `stamp`."""

    stamp: int
    channels: list[int]
    gap: int
    innovation: float
    samples: int
    duration: int


class RecentGaps:
    """Of one run. A fixed filter's are those that it has applied, which its certificate needs.

    Attributes:
        arrivals: The fixed filter's measurements that the last look found.
        missed_some: Whether there were more of them than are kept.
    """

    def __init__(self, estimator: Estimator, run: Run) -> None:
        self._run, self._grid, self._tuned = run, estimator.grid, estimator.tuned
        self._batches: deque[_Batch] = deque()
        self.arrivals: list[Arrival] = []
        self.missed_some = False
        self._longest: dict[int, int] = {}

    def look(self, oldest: float) -> None:
        """Take in the new measurements, and forget those before `oldest`."""
        self._longest.clear()
        while self._batches and self._batches[0].stamp < oldest:
            self._batches.popleft()
        if self._grid:
            self.arrivals, self.missed_some = self._grid.arrivals.take()
            self._batches += _batches(self.arrivals, self._grid.channels)
        for track in self._run.outputs if self._tuned else ():
            self._batches += self._unseen(track)

    def longest(self, channel: int, stamp: int, since: float) -> float:
        """A channel's longest gap that ended after `since`, or is still open at a look, in s."""
        grid = self._grid
        rejected = bool(grid and channel in grid.channels and channel in grid.memory.rejected)
        track = self._run.outputs.of(channel)
        if (last := track.last_stamp(stamp, skip=rejected)) is None:
            return math.inf
        batches = (b for b in self._batches if b.stamp > since and channel in b.channels)
        if grid and channel in grid.channels:
            return max([stamp - last, *(b.gap for b in batches)]) / SECOND
        # The stamps themselves serve as far as they are kept, so that earlier looks do not matter.
        kept_from = track.stamps[0]
        older = (b.gap for b in batches if since < kept_from > b.stamp - b.duration)
        if channel not in self._longest:
            self._longest |= dict.fromkeys(track.channels, track.longest_gap(since, stamp))
        return max([stamp - last, self._longest[channel], *older]) / SECOND

    def innovation(self) -> float:
        """The largest of any channel."""
        sizes = [own.innovation for own in self._tuned.sensors().values()] if self._tuned else []
        return max([*sizes, *(batch.innovation for batch in self._batches)], default=0.0)

    def sample_rate(self, channel: int) -> float:
        """Measurements a second."""
        own = [batch for batch in self._batches if channel in batch.channels]
        return sum(b.samples for b in own) * SECOND / sum(b.duration for b in own) if own else 0.0

    def _unseen(self, track: Track) -> list[_Batch]:
        """The samples of a track's self-tuning channels since the last look."""
        fixed = self._grid.channels if self._grid else ()
        if not (channels := [channel for channel in track.channels if channel not in fixed]):
            return []
        earlier = (
            batch.stamp for batch in reversed(self._batches) if channels[0] in batch.channels
        )
        stamps = track.stamps[max(bisect_right(track.stamps, next(earlier, -math.inf)) - 1, 0) :]
        if len(stamps) < 2:
            return []
        longest = track.longest_gap(stamps[0], stamps[-1])
        return [_Batch(stamps[-1], channels, longest, 0.0, len(stamps) - 1, stamps[-1] - stamps[0])]


def _batches(arrivals: list[Arrival], wanted: list[int]) -> list[_Batch]:
    alike: dict[tuple[int, ...], list[Arrival]] = defaultdict(list)
    for arrival in arrivals:
        alike[(len(arrival.innovations), *arrival.channels)].append(arrival)
    batches = []
    for group in alike.values():
        stamps, gaps, (channels, *_), innovations = zip(*group)
        misses = (own for channel, own in zip(channels, zip(*innovations)) if channel in wanted)
        largest = max((max(map(abs, own)) for own in misses), default=0.0)
        own = [channel for channel in channels if channel in wanted]
        batches.append(_Batch(stamps[-1], own, max(gaps), largest, len(gaps), sum(gaps)))
    return batches
