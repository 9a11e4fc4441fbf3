"""The measurements that a fixed filter has applied, for its reports."""

from collections import OrderedDict, defaultdict
from typing import NamedTuple

from mf_observer_ros.estimation.stream.gaps import Batch
from mf_observer_ros.model.interface import Vector

_KEPT_ARRIVALS = 4096


class Arrival(NamedTuple):
    """A measurement, and the gap that it closed. It has no innovations if it restarted a filter."""

    stamp: int
    gap: int
    channels: list[int]
    innovations: Vector


class Arrivals:
    """The measurements that no report has had. One that is applied again counts once.

    Attributes:
        taken: The measurements of the last report, in order.
        missed_some: Whether there were more of them than are kept.
    """

    def __init__(self) -> None:
        self._new: OrderedDict[tuple[int, int], Arrival] = OrderedDict()
        self.taken: list[Arrival] = []
        self.missed_some = False

    def add(self, arrival: Arrival) -> None:
        """Record a measurement."""
        self._new[arrival.stamp, arrival.channels[0]] = arrival
        if len(self._new) > _KEPT_ARRIVALS:
            self._new.popitem(last=False)

    def take(self, wanted: list[int]) -> list[Batch]:
        """The measurements of the `wanted` channels since the last call, in batches."""
        self.taken = [self._new[key] for key in sorted(self._new)]
        self.missed_some = len(self.taken) == _KEPT_ARRIVALS
        self._new.clear()
        alike: dict[tuple[int, ...], list[Arrival]] = defaultdict(list)
        for arrival in self.taken:
            alike[(len(arrival.innovations), *arrival.channels)].append(arrival)
        batches = []
        for group in alike.values():
            stamps, gaps, (channels, *_), innovations = zip(*group)
            columns = (x for channel, x in zip(channels, zip(*innovations)) if channel in wanted)
            largest = max((max(map(abs, column)) for column in columns), default=0.0)
            batches.append(Batch(stamps[-1], channels, max(gaps), largest, len(gaps), sum(gaps)))
        return batches
