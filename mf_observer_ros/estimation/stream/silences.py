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
# Until its samples show otherwise, a sensor is taken to look once in so many `observer.step`.
_FIRST_STEPS = 10


class _Rhythm(NamedTuple):
    """How often the sensor looks, as of one sample. Times are in nanoseconds.

    Attributes:
        gaps: The recent ones of fast motion. The `period` is their median, or else the least gap.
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
            if index == present or end == math.inf:
                _, period, jitter, _ = self._rhythms[index]
                until = now - transit - jitter
            else:
                # The look that sent the next sample was no silent one, wherever jitter has put it.
                _, period, jitter, _ = self._rhythms[index + 1]
                until = sent[index + 1] - max(period // 2, jitter) - 1
            wanted = range(start + period, min(until, start + self._timing.timeout) + 1, period)
            place = slice(bisect_right(stamps, start), bisect_left(stamps, end))
            changes += _replace(stamps, values, place, wanted, self._expected(index))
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

    def _expected(self, index: int) -> Vector:
        """The values that stand for the silence after a sample."""
        pairs = zip(self._values[index], self._values[max(index - 1, 0)], self._deltas)
        return [
            y + math.copysign(LEAD * delta, y - old) * (abs(y - old) >= delta)
            for y, old, delta in pairs
        ]

    def _rhythm_at(self, index: int) -> _Rhythm:
        if not index:
            return _Rhythm((), _FIRST_STEPS * self._timing.step, 0, False)
        before, gap = self._rhythms[index - 1], self._stamps[index] - self._stamps[index - 1]
        changes = zip(self._values[index], self._values[index - 1], self._deltas)
        is_fast = any(abs(new - old) >= _FAST * delta for new, old, delta in changes)
        if not (is_fast and before.is_fast and gap <= self._timing.timeout):
            period = before.period if before.gaps else min(before.period, gap)
            return before._replace(period=max(period, self._timing.step), is_fast=is_fast)
        gaps = (*before.gaps, gap)[-_KEPT_GAPS:]
        period = max(median_low(gaps), self._timing.step)
        longest = max([period, *(x for x in gaps if x < 2 * period)])
        # A few gaps show only a part of the range that the next may have.
        return _Rhythm(gaps, period, 2 * (longest - period), is_fast)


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
