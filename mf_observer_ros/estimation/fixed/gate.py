"""What a surprising sample is to a fixed filter: a wrap, a value outside the gate, or a jump."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mf_observer_ros.estimation.sensor.wraps import Wraps
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.settings.schema import ObserverSettings


@dataclass(frozen=True)
class Memory:
    """What the gate carries from sample to sample. It changes rarely.

    Attributes:
        wraps: Each channel's wraps. They are replaced by a copy, and never changed.
        is_wrapping: Whether any of them has a shift or a range.
        rejected: The channels whose last sample the gate rejected.
        starts: The stamp at which each channel last started.
        restarted: When settling began: the latest of those, or later after a runaway.
        outliers: How many samples have been rejected.
        divergences: How often the filter has overflowed or run away, and restarted.
    """

    wraps: tuple[Wraps, ...]
    is_wrapping: bool = False
    rejected: frozenset[int] = frozenset()
    starts: dict[int, int] = field(default_factory=dict)
    restarted: int = 0
    outliers: int = 0
    divergences: int = 0

    def restart(self, channels: set[int], stamp: int) -> "Memory":
        """Forget what is known of some channels."""
        return replace(
            self._with({i: Wraps(self.wraps[i].period) for i in channels}),
            rejected=self.rejected - channels,
            starts=self.starts | dict.fromkeys(channels, stamp),
            restarted=max(stamp, self.restarted) if self.starts else stamp,
        )

    def diverge(self, until: int) -> "Memory":
        """Count a divergence, and put off settling until a stamp."""
        return replace(self, restarted=max(until, self.restarted), divergences=self.divergences + 1)

    def reject(self, channel: int) -> "Memory":
        """Count a sample that the gate rejects."""
        return replace(self, rejected=self.rejected | {channel}, outliers=self.outliers + 1)

    def accept(self, channel: int) -> "Memory":
        """Note a sample that passes the gate."""
        rejected = self.rejected
        return replace(self, rejected=rejected - {channel}) if channel in rejected else self

    def unwrap(self, channel: int, last: float, value: float, miss: float) -> "Memory":
        """Follow a wrap, if there is one."""
        old = self.wraps[channel]
        if not ((turns := old.turns(last, value, miss)) or old.has_range):
            return self
        new = old.copy()
        new.follow(last, value, turns)
        return self._with({channel: new})

    def _with(self, changed: dict[int, Wraps]) -> "Memory":
        wraps = tuple(changed.get(channel, old) for channel, old in enumerate(self.wraps))
        return replace(self, wraps=wraps, is_wrapping=any(x.offset() is not None for x in wraps))


class Verdict(NamedTuple):
    """What the gate makes of a sample.

    Attributes:
        values: For each of its channels, the unwrapped value; NaN if it is not to be applied.
        innovations: The values less their predictions.
        restarts: The values at which channels must restart.
    """

    memory: Memory
    values: Vector
    innovations: Vector
    restarts: dict[int, float]


class Gate:
    """Holds each sample against its prediction."""

    def __init__(
        self, model: Model, filters: Sequence[ObserverSettings], timing: Timing, outputs: Tracks
    ) -> None:
        self._periods = [period * filters[0].unwrap for period in model.periods]
        self._gates = [observer.gate or math.inf for observer in filters]
        self._outputs, self._settling = outputs, timing.settling
        self._offset = model.offset
        self._unremarkable = min([*self._gates, *(p / 2 for p in self._periods if p)])

    def measured(self, values: Vector) -> Vector:
        """A sample's values as C x, without the constant that the output adds."""
        return [values[0] - self._offset] if self._offset else values

    def classify(
        self, memory: Memory, stamp: int, channels: list[int], values: Vector, expected: Vector
    ) -> Verdict:
        """Hold some channels' values under one stamp against those `expected`. NaN is absent."""
        clean = [value + memory.wraps[channel].shift for channel, value in zip(channels, values)]
        misses = list(map(operator.sub, clean, expected))
        if math.hypot(*misses) < self._unremarkable and not (memory.is_wrapping or memory.rejected):
            return Verdict(memory, clean, misses, {})
        restarts, clean = {}, [math.nan] * len(values)
        for place, (channel, value) in enumerate(zip(channels, values)):
            if math.isnan(value):
                continue
            unwrapped = memory
            if self._periods[channel]:
                last = self._earlier(channel, stamp, 1 + (channel in memory.rejected))
                unwrapped = memory.unwrap(channel, last, value, misses[place])
            miss = value + unwrapped.wraps[channel].shift - expected[place]
            if abs(miss) <= self._gates[channel] or stamp - memory.restarted < self._settling:
                memory = unwrapped.accept(channel)
                clean[place] = value + unwrapped.wraps[channel].shift
            elif channel in memory.rejected:
                # Twice in a row is a real jump, which the past says nothing about.
                restarts[channel] = value
            else:
                memory = memory.reject(channel)
        return Verdict(memory, clean, list(map(operator.sub, clean, expected)), restarts)

    def _earlier(self, channel: int, stamp: int, count: int) -> float:
        """A channel's value so many samples before that under `stamp`, or its first."""
        track = self._outputs.of(channel)
        index = max(track.count_before(stamp) - count, 0)
        return self.measured(track.values[index])[track.signals.index(channel)]
