"""The silences of a sensor that sends only once its value has changed by δ, or as a heartbeat.

Each time that such a sensor looks and sends nothing, its value is still within δ of the last
sample. An encoder with a count of δ says the same by repeating itself. So the filters are given a
repeat of the last sample for each of those looks, until the timeout. After a sample that a change
has triggered, the repeats lie a little further on.

How often the sensor looks shows in fast motion, when it sends at every look.
"""

import math
from bisect import bisect_left, bisect_right
from statistics import median_low
from typing import NamedTuple

from mf_observer_ros.design.declarations import LEAD
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Vector

# Motion is fast while samples change by so many δ. A slower one may have been silent in between.
_FAST = 2.0
_KEPT_GAPS = 12
# For about so many samples, one that was late is remembered.
_TRANSIT_MEMORY = 100


class _Rhythm(NamedTuple):
    """How often the sensor looks, as of one sample. Times are in nanoseconds.

    Attributes:
        gaps: The recent ones of fast motion. The `period` is their median. Without any, it is the
            declared one or the least gap, whichever is shorter.
        jitter: How much later than that a sample may come.
        is_fast: Whether the motion was fast at this sample.
    """

    gaps: tuple[int, ...]
    period: int
    jitter: int
    is_fast: bool


class Silences:
    """The samples that the signals of one track have really sent. Stamps are in nanoseconds."""

    def __init__(self, deltas: Vector, timing: Timing) -> None:
        self._deltas, self._timing = deltas, timing
        self._stamps: list[int] = []
        self._values: list[Vector] = []
        self._rhythms: list[_Rhythm] = []
        self._filled_until = -math.inf

    def add(self, stamp: int, values: Vector) -> None:
        """Take a sample under a new stamp."""
        index = bisect_left(self._stamps, stamp)
        self._stamps.insert(index, stamp)
        self._values.insert(index, values)
        del self._rhythms[index:]
        for later in range(index, len(self._stamps)):
            self._rhythms.append(self._rhythm_at(later))
        self._filled_until = min(self._filled_until, stamp - 1)

    def last_sent(self, stamp: int) -> int | None:
        """The stamp of the last real sample up to `stamp`, if there is one."""
        index = bisect_right(self._stamps, stamp)
        return self._stamps[index - 1] if index else None

    def last_values(self, stamp: int) -> Vector:
        """The last real sample up to `stamp`, of which there must be one."""
        return self._values[bisect_right(self._stamps, stamp) - 1]

    def fill(self, stamps: list[int], values: list[Vector], now: int, transit: int) -> int | None:
        """Make the repeats among a track's `stamps` and `values` those that are known at `now`.

        Args:
            transit: How long a sample may be under way, so that no silence is known that soon.

        Returns:
            The earliest stamp at which a repeat has come or gone, if any has.
        """
        sent, changes = self._stamps, []
        present = bisect_right(sent, now) - 1
        first = min(bisect_right(sent, self._filled_until) - 1, present)
        for index in range(max(first, 0), len(sent)):
            start, end = sent[index], sent[index + 1] if index + 1 < len(sent) else math.inf
            is_open = index == present or end == math.inf
            looks = self._open_looks(index, now - transit) if is_open else self._closed_looks(index)
            place = slice(bisect_right(stamps, start), bisect_left(stamps, end))
            changes += _replace(stamps, values, place, looks, self._expected(index))
        self._filled_until = now
        return min(changes, default=None)

    def forget_before(self, stamp: int) -> int:
        """Free the samples before the last one up to `stamp`. Return the first that is kept."""
        cut = max(bisect_right(self._stamps, stamp) - 1, 0)
        del self._stamps[:cut], self._values[:cut], self._rhythms[:cut]
        return self._stamps[0]

    def part(self, places: list[int]) -> "Silences":
        """A copy with only the signals at those places."""
        other = Silences([self._deltas[place] for place in places], self._timing)
        other._stamps, other._rhythms = self._stamps.copy(), self._rhythms.copy()
        other._values = [[values[place] for place in places] for values in self._values]
        return other

    def _open_looks(self, index: int, heard_until: int) -> range:
        """The stamps of the looks after a sample that are known to have been silent."""
        start, (_, period, jitter, _) = self._stamps[index], self._rhythms[index]
        until = min(heard_until - jitter, start + self._timing.timeout)
        return range(start + period, until + 1, period)

    def _closed_looks(self, index: int) -> range:
        """The stamps of the silent looks between a sample and the next."""
        start, end = self._stamps[index : index + 2]
        _, period, jitter, _ = self._rhythms[index + 1]
        # The look that sent the next sample was no silent one, wherever jitter has put it.
        until = min(end - max(period // 2, jitter) - 1, start + self._timing.timeout)
        looks = range(start + period, until + 1, period)
        # Fast motion that goes on across a gap has not paused. Its messages were lost.
        goes_on = self._change(index + 1) >= _FAST * (len(looks) + 1)
        return looks[:0] if goes_on and self._rhythms[index].is_fast else looks

    def _change(self, index: int) -> float:
        """The most that a signal has changed from the sample before, in its δ."""
        signals = zip(self._values[index], self._values[index - 1], self._deltas)
        return max(abs(y - old) / delta for y, old, delta in signals)

    def _expected(self, index: int) -> Vector:
        """The values that stand for the silence after a sample."""
        pairs = zip(self._values[index], self._values[max(index - 1, 0)], self._deltas)
        return [
            y + math.copysign(LEAD * delta, y - old) * (abs(y - old) >= delta)
            for y, old, delta in pairs
        ]

    def _rhythm_at(self, index: int) -> _Rhythm:
        if not index:
            return _Rhythm((), max(self._timing.look, self._timing.step), 0, False)
        before, gap = self._rhythms[index - 1], self._stamps[index] - self._stamps[index - 1]
        is_fast = self._change(index) >= _FAST
        if not (is_fast and before.is_fast and gap <= self._timing.timeout):
            period = before.period if before.gaps else min(before.period, gap)
            return before._replace(period=max(period, self._timing.step), is_fast=is_fast)
        gaps = (*before.gaps, gap)[-_KEPT_GAPS:]
        period = max(median_low(gaps), self._timing.step)
        longest = max([period, *(x for x in gaps if x < 2 * period)])
        # A few gaps show only a part of the range that the next may have.
        return _Rhythm(gaps, period, 2 * (longest - period), is_fast)


def longest_transit(known: int, late: int) -> int:
    """How long to wait for a sample from now on, after one that was `late` nanoseconds late."""
    return max(2 * late, known - known // _TRANSIT_MEMORY)


def _replace(
    stamps: list[int], values: list[Vector], place: slice, wanted: range, value: Vector
) -> list[int]:
    """Make a slice of a track hold a value at the `wanted` stamps. Return where it has changed."""
    first, shared = place.start, min(place.stop - place.start, len(wanted))
    ends = (stamps[first + i] == wanted[i] and values[first + i] == value for i in (0, shared - 1))
    kept = shared if shared and all(ends) else 0
    changes = [*stamps[first + kept : place.stop][:1], *wanted[kept:][:1]]
    stamps[first + kept : place.stop] = wanted[kept:]
    values[first + kept : place.stop] = [value] * len(wanted[kept:])
    return changes
