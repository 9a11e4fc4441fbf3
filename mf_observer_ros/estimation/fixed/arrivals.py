"""The measurements that a fixed filter has applied, for the monitor."""

from collections import OrderedDict
from typing import NamedTuple

from mf_observer_ros.model.interface import Vector

_KEPT_ARRIVALS = 4096


class Arrival(NamedTuple):
    """A measurement, and the gap that it closed. It has no innovations if it restarted a filter."""

    stamp: int
    gap: int
    channels: list[int]
    innovations: Vector


class Arrivals:
    """The measurements that the monitor has not seen. One that is applied again counts once."""

    def __init__(self) -> None:
        self._new: OrderedDict[tuple[int, int], Arrival] = OrderedDict()

    def add(self, arrival: Arrival) -> None:
        """Record one."""
        self._new[arrival.stamp, arrival.channels[0]] = arrival
        if len(self._new) > _KEPT_ARRIVALS:
            self._new.popitem(last=False)

    def take(self) -> tuple[list[Arrival], bool]:
        """Those since the last call, in order, and whether there were too many to keep."""
        taken = [self._new[key] for key in sorted(self._new)]
        self._new.clear()
        return taken, len(taken) == _KEPT_ARRIVALS
