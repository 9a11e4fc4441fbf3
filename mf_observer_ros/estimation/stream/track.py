"""Samples in the order of their stamps, whatever order they came in."""

from bisect import bisect_right
from itertools import pairwise

from mf_observer_ros.estimation.stream.silences import Silences
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND, Drop

_KEPT_SAMPLES = 32

# A timeout that follows the sensor is some times the second longest of its recent gaps. One dropout
# therefore leaves it alone, and a sensor that sends in bursts does not.
_RECENT_GAPS = 12
_TIMEOUT_GAPS = 3
_LONGEST_TIMEOUT = 60 * SECOND


class Track:
    """The samples of signals that have so far always come together.

    Attributes:
        signals: Their indices.
        held: Whether they keep their value between samples, and so never go stale.
        starts: The stamps of the first sample and of each that follows a timeout.
        silences: If they are sent on delta, what they have really sent. The track then holds
            repeats too, and times out by the real samples alone.
    """

    def __init__(
        self, signals: "list[int]", held: bool, timing: Timing, silences: "Silences | None"
    ) -> None:
        self.signals, self.held, self._timing, self.silences = signals, held, timing, silences
        self._timeout = timing.timeout
        self.stamps: list[int] = []
        self.values: list[Vector] = []
        self.starts: list[int] = []

    def insert(self, stamp: int, values: Vector) -> "Drop | None":
        """Add a sample. Under a stamp that is taken, the first one stays."""
        stamps = self.stamps
        if self.silences is None and stamps and 0 < stamp - stamps[-1] <= self._timeout:
            stamps.append(stamp)
            self.values.append(values)
            return None
        index = self.count_before(stamp)
        if index < len(stamps) and stamps[index] == stamp and self.is_repeat(index):
            del stamps[index], self.values[index]
        if index < len(stamps) and stamps[index] == stamp:
            if stamp == 0:
                return Drop.ZERO_STAMP
            return Drop.REPEATED if self.values[index] == values else Drop.CONFLICT
        stamps.insert(index, stamp)
        self.values.insert(index, values)
        end = min(index + 2 + _RECENT_GAPS, len(stamps))
        if self.silences is not None:
            self.silences.add(stamp, values)
            end = len(stamps)
        changed = range(index, end)
        kept = set(self.starts).difference([stamps[i] for i in changed])
        self.starts = sorted([*kept, *[stamps[i] for i in changed if self.begins_run(i)]])
        return None

    def count_until(self, stamp: float) -> int:
        """How many samples are stamped up to `stamp`. The search starts from the newest."""
        low = high = len(self.stamps)
        reach = 1
        while low and self.stamps[low - 1] > stamp:
            high, low, reach = low - 1, low - reach if low > reach else 0, 2 * reach
        return low if low == high else bisect_right(self.stamps, stamp, low, high)

    def count_before(self, stamp: int) -> int:
        """How many samples are stamped before `stamp`."""
        count = self.count_until(stamp)
        return count - 1 if count and self.stamps[count - 1] == stamp else count

    def is_repeat(self, index: int) -> bool:
        """Whether the entry at an index stands for a silence."""
        stamp = self.stamps[index]
        return self.silences is not None and self.silences.last_sent(stamp) != stamp

    @property
    def timeout(self) -> int:
        """The longest gap that may follow the last sample, in nanoseconds."""
        return self.timeout_after(len(self.stamps) - 1)

    def timeout_after(self, index: int) -> int:
        """The longest gap that may follow the sample at `index`, in nanoseconds."""
        if not self._timing.follows_sensor or index < 1 or self.silences is not None:
            return self._timeout
        recent = self.stamps[max(index - _RECENT_GAPS, 0) : index + 1]
        gap = sorted([b - a for a, b in pairwise(recent)])[-2:][0]
        return max(self._timeout, min(_TIMEOUT_GAPS * gap, _LONGEST_TIMEOUT))

    def timeout_after_stamp(self, stamp: int) -> int:
        """The longest gap that may follow the last sample up to `stamp`, in nanoseconds."""
        return self.timeout_after(self.count_until(stamp) - 1)

    def begins_run(self, index: int) -> bool:
        """Whether a sample is the first, or follows a timeout."""
        return index == 0 or self._is_stale(index - 1, self.stamps[index])

    def is_fresh(self, stamp: int) -> bool:
        """Whether there is a sample up to `stamp` that has not timed out."""
        index = self.count_until(stamp) - 1
        return index >= 0 and not self._is_stale(index, stamp)

    def fresh_since(self, stamp: int, count: int = 1) -> "int | None":
        """When the run of samples up to `stamp` began; None if stale or under `count` long."""
        index = self.count_until(stamp)
        if index < count or self._is_stale(index - 1, stamp):
            return None
        start = self.starts[bisect_right(self.starts, stamp) - 1]
        return start if self.stamps[index - count] >= start else None

    def last_stamp(self, stamp: int, skip: int = 0) -> "int | None":
        """The last stamp up to `stamp`, or the one `skip` before it, if there is one."""
        index = self.count_until(stamp) - skip
        return self.stamps[index - 1] if index > 0 else None

    def longest_gap(self, since: float, until: int) -> int:
        """The longest gap that ended after `since` and up to `until`, in nanoseconds; else 0."""
        stamps, longest = self.stamps, 0
        for index in range(self.count_until(since) or 1, self.count_until(until)):
            gap = stamps[index] - stamps[index - 1]
            longest = gap if gap > longest else longest
        return longest

    def latest(self, stamp: int) -> Vector:
        """The last values up to `stamp`, or zeros."""
        index = self.count_until(stamp)
        return self.values[index - 1] if index else [0.0] * len(self.signals)

    def forget_before(self, stamp: int) -> None:
        """Free old samples, but for the few that tell how the later ones began."""
        cut = self.count_before(stamp) - _KEPT_SAMPLES
        if cut > 0 and self.silences is not None:
            cut = self.count_before(self.silences.forget_before(self.stamps[cut]))
        if cut > 0:
            del self.stamps[:cut], self.values[:cut]
            del self.starts[: bisect_right(self.starts, self.stamps[0]) - 1]

    def part(self, signals: "list[int]") -> "Track":
        """A copy with only some of the signals."""
        places = [self.signals.index(signal) for signal in signals]
        other = Track(
            signals, self.held, self._timing, self.silences and self.silences.part(places)
        )
        other.stamps, other.starts = self.stamps.copy(), self.starts.copy()
        other.values = [[values[place] for place in places] for values in self.values]
        return other

    def _is_stale(self, index: int, stamp: int) -> bool:
        last = self.stamps[index]
        age = stamp - (last if self.silences is None else self.silences.last_sent(last) or 0)
        return age > self._timeout and not self.held and age > self.timeout_after(index)
