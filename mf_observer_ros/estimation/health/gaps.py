"""The recent gaps and innovations of each channel, summed up between the monitor's looks."""

import math
from collections import defaultdict, deque
from typing import NamedTuple

from mf_observer_ros.estimation.run import Follower, Run
from mf_observer_ros.estimation.stepping.interface import Arrival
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
    """Of one run.

    Attributes:
        arrivals: The measurements that the last look found, for each follower.
        missed_some: Whether there were more of them than are kept.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._batches: deque[_Batch] = deque()
        self.arrivals: list[list[Arrival]] = []
        self.missed_some = False

    def look(self, oldest: float) -> None:
        """Take in the new measurements, and forget those before `oldest`."""
        while self._batches and self._batches[0].stamp < oldest:
            self._batches.popleft()
        self.arrivals, self.missed_some = [], False
        for follower in self._run.followers:
            new, overflowed = follower.filter.arrivals.take()
            self.arrivals.append(new)
            self.missed_some |= overflowed
            self._batches += _batches(new, follower)

    def longest(self, channel: int, stamp: int, since: float) -> float:
        """A channel's longest gap that ended after `since`, or is still open, in seconds."""
        rejected = channel in self._run.follower_of(channel).memory.rejected
        last = self._run.outputs.of(channel).last_stamp(stamp, skip=rejected)
        closed = [b.gap for b in self._batches if b.stamp > since and channel in b.channels]
        return math.inf if last is None else max([stamp - last, *closed]) / SECOND

    def innovation(self) -> float:
        """The largest of any channel."""
        return max((batch.innovation for batch in self._batches), default=0.0)

    def sample_rate(self, channel: int) -> float:
        """Measurements a second."""
        own = [batch for batch in self._batches if channel in batch.channels]
        return sum(b.samples for b in own) * SECOND / sum(b.duration for b in own) if own else 0.0


def _batches(arrivals: list[Arrival], follower: Follower) -> list[_Batch]:
    alike: dict[tuple[int, ...], list[Arrival]] = defaultdict(list)
    for arrival in arrivals:
        # A gap that ends in a restart stays apart, since the error bound leaves it out.
        alike[(len(arrival.innovations), *arrival.channels)].append(arrival)
    batches = []
    for group in alike.values():
        stamps, gaps, (channels, *_), innovations = zip(*group)
        sizes = [
            size
            for channel, misses in zip(channels, zip(*innovations))
            if channel in follower.channels
            for size in (max(misses), -min(misses))
            if not math.isnan(size)
        ]
        own = [channel for channel in channels if channel in follower.channels]
        batches.append(
            _Batch(stamps[-1], own, max(gaps), max(sizes, default=0.0), len(gaps), sum(gaps))
        )
    return batches
