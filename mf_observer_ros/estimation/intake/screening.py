"""What a surprising sample is: a wrapped angle, a wild value, or a real jump."""

import math
import operator
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from mf_observer_ros.estimation.intake.tracks import Tracks
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.settings.schema import ObserverSettings

_EDGE_TOLERANCE = 1e-3


class Event(Enum):
    """What the monitor should tell of."""

    WILD = auto()
    JUMP = auto()
    REPUBLISHED = auto()
    FROZEN = auto()


@dataclass(frozen=True)
class Memory:
    """What screening carries from sample to sample. It changes rarely.

    Attributes:
        shifts: For each channel, the whole turns added to a sample to make it continuous.
        ranges: The interval that a channel has been seen to wrap in.
        rejected: The channels whose last sample the gate rejected.
        starts: The stamp at which each channel last started.
        restarted: When settling began: the latest of those, or later after a runaway.
        outliers: How many samples have been rejected.
        events: When each kind last happened, and to which channels.
        divergences: How often the filter has overflowed or run away, and restarted.
    """

    shifts: Vector
    ranges: dict[int, tuple[float, float]] = field(default_factory=dict)
    rejected: frozenset[int] = frozenset()
    starts: dict[int, int] = field(default_factory=dict)
    restarted: int = 0
    outliers: int = 0
    divergences: int = 0
    events: dict[Event, tuple[int, list[int]]] = field(default_factory=dict)

    def note(self, event: Event, stamp: int, channels: list[int], outliers: int = 0) -> "Memory":
        """Record an event, and count the samples that it cost."""
        events = self.events | {event: (stamp, channels)}
        return replace(self, events=events, outliers=self.outliers + outliers)

    def restart(self, channels: set[int], stamp: int) -> "Memory":
        """Forget what is known of some channels."""
        return replace(
            self,
            shifts=[0.0 if i in channels else shift for i, shift in enumerate(self.shifts)],
            ranges={i: span for i, span in self.ranges.items() if i not in channels},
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
        return (
            replace(self, rejected=self.rejected - {channel}) if channel in self.rejected else self
        )

    def unwrap(
        self, channel: int, period: float, last: float, value: float, miss: float
    ) -> "Memory":
        """Follow a wrap, if there is one.

        It takes both a jump of half a turn from the `last` sample and a `miss` of half a turn from
        the prediction. So neither a fast joint nor a poor prediction is mistaken for a wrap. The
        jump must also lead back across the range, which a shaft that counts on never does.
        """
        jump = abs(value - last)
        crosses = jump > period / 2 and jump >= max(abs(value), abs(last)) - period / 2
        turns = round(miss / period) if crosses else 0
        low, high = self.ranges.get(channel, (-math.inf, math.inf))
        if not turns and low - _EDGE_TOLERANCE <= value <= high + _EDGE_TOLERANCE:
            return self
        shifts, ranges = self.shifts.copy(), self.ranges.copy()
        shifts[channel] -= turns * period
        first, second = sorted(round(2 * x / period) for x in (last, value))
        if not turns:
            del ranges[channel]
        elif second - first == 2 * abs(turns) <= 4:
            ranges[channel] = (first * period / 2, second * period / 2)
        return replace(self, shifts=shifts, ranges=ranges)

    def output_shifts(self, outputs: Vector) -> Vector:
        """The shifts that put continuous outputs back into the ranges that the samples use."""
        shifts = self.shifts.copy()
        for channel, (low, high) in self.ranges.items():
            shifts[channel] += (
                (outputs[channel] - shifts[channel] - low) // (high - low) * (high - low)
            )
        return shifts


class Verdict(NamedTuple):
    """What a sample is.

    Attributes:
        values: For each of its channels, the unwrapped value; NaN if it is not to be applied.
        innovations: Those less their predictions.
        restarts: The values at which channels must start afresh.
    """

    memory: Memory
    values: Vector
    innovations: Vector
    restarts: dict[int, float]


class Screen:
    """Holds each sample against its prediction."""

    def __init__(
        self, model: Model, filters: Sequence[ObserverSettings], timing: Timing, outputs: Tracks
    ) -> None:
        self._periods = [period * filters[0].unwrap for period in model.periods]
        self._gates = [own.gate or math.inf for own in filters]
        self._outputs, self._settling = outputs, timing.settling
        self._unremarkable = min([*self._gates, *(p / 2 for p in self._periods if p)])

    def judge(
        self, memory: Memory, stamp: int, channels: list[int], values: Vector, expected: Vector
    ) -> Verdict:
        """Judge some channels' values under one stamp. NaN is an absent value."""
        clean = [value + memory.shifts[channel] for channel, value in zip(channels, values)]
        misses = list(map(operator.sub, clean, expected))
        if math.hypot(*misses) < self._unremarkable and not (memory.ranges or memory.rejected):
            return Verdict(memory, clean, misses, {})
        restarts, clean = {}, [math.nan] * len(values)
        for place, (channel, value) in enumerate(zip(channels, values)):
            if math.isnan(value):
                continue
            unwrapped = memory
            if period := self._periods[channel]:
                last = self._earlier(channel, stamp, 1 + (channel in memory.rejected))
                unwrapped = memory.unwrap(channel, period, last, value, misses[place])
            miss = value + unwrapped.shifts[channel] - expected[place]
            if abs(miss) <= self._gates[channel] or stamp - memory.restarted < self._settling:
                memory, clean[place] = unwrapped.accept(channel), value + unwrapped.shifts[channel]
            elif channel in memory.rejected:
                # Twice in a row is a real jump, which the past says nothing about.
                restarts[channel] = value
            else:
                memory = memory.reject(channel)
        return Verdict(memory, clean, list(map(operator.sub, clean, expected)), restarts)

    def _earlier(self, channel: int, stamp: int, count: int) -> float:
        """A channel's value so many samples before that under `stamp`, or its first."""
        track = self._outputs.of(channel)
        index = max(bisect_left(track.stamps, stamp) - count, 0)
        return track.values[index][track.channels.index(channel)]
