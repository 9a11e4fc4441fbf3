"""Samples in the order of their stamps, whatever order they came in."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from math import hypot

from mf_observer_ros.estimation.timing import INTERPOLATION_LIMIT
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import Drop, Drops

LARGEST_VALUE = 1e15
_KEPT_SAMPLES = 16


class Track:
    """The samples of signals that have so far always come together.

    Attributes:
        channels: The signals' indices.
        held: Whether they keep their value between samples, and so never go stale.
        starts: The stamps of the first sample and of each that follows a timeout.
    """

    def __init__(self, channels: list[int], held: bool, timeout: int) -> None:
        self.channels, self.held, self._timeout = channels, held, timeout
        self.stamps: list[int] = []
        self.values: list[Vector] = []
        self.starts: list[int] = []

    def insert(self, stamp: int, values: Vector) -> Drop | None:
        """Add a sample. Under a stamp that is taken, the first one stays."""
        stamps = self.stamps
        if stamps and 0 < stamp - stamps[-1] <= self._timeout:
            stamps.append(stamp)
            self.values.append(values)
            return None
        index = bisect_left(stamps, stamp)
        if index < len(stamps) and stamps[index] == stamp:
            if stamp == 0:
                return Drop.ZERO_STAMP
            return Drop.REPEATED if self.values[index] == values else Drop.CONFLICT
        stamps.insert(index, stamp)
        self.values.insert(index, values)
        starts = set(self.starts)
        for i in range(index, min(index + 2, len(stamps))):
            fresh = i == 0 or (not self.held and stamps[i] - stamps[i - 1] > self._timeout)
            (starts.add if fresh else starts.discard)(stamps[i])
        self.starts = sorted(starts)
        return None

    def fresh_since(self, stamp: int, count: int = 1) -> int | None:
        """When the run of samples up to `stamp` began; None if stale or under `count` long."""
        index = bisect_right(self.stamps, stamp)
        if index < count or (stamp - self.stamps[index - 1] > self._timeout and not self.held):
            return None
        start = self.starts[bisect_right(self.starts, stamp) - 1]
        return start if self.stamps[index - count] >= start else None

    def value_at(self, stamp: int, step: int, known_until: int) -> Vector:
        """An input at a grid point, from the samples up to `known_until`; 0 before the first."""
        stamps = self.stamps
        after = len(stamps) - 1
        if after < 1 or not stamps[-2] < stamp <= stamps[-1]:
            after = bisect_left(stamps, stamp)
        if after == 0 or self.held:
            return self._held_mean(stamp, step, known_until)
        if after == len(stamps) or stamps[after] > known_until:
            return self.values[after - 1]
        # The samples in one cell of the grid count as one, at their mean stamp.
        left: float = stamps[after - 1] - stamp
        right: float = stamps[after] - stamp
        if right - left > INTERPOLATION_LIMIT:
            return self._held_mean(stamp, step, known_until)
        old, new = self.values[after - 1], self.values[after]
        cell = stamps[after - 1] - (stamps[after - 1] - stamp) % step
        if after > 1 and stamps[after - 2] >= cell:
            left, old = self._mean(bisect_left(stamps, cell), after, stamp)
        if after + 1 < len(stamps):
            cell = stamps[after] - (stamps[after] - stamp) % step
            end = bisect_right(stamps, min(cell + step - 1, known_until), after)
            if end > after + 1:
                right, new = self._mean(after, end, stamp)
        share = left / (left - right)
        if len(old) == 1:
            return [old[0] + share * (new[0] - old[0])]
        return [a + share * (b - a) for a, b in zip(old, new)]

    def last_stamp(self, stamp: int, skip: int = 0) -> int | None:
        """The last stamp up to `stamp`, or the one `skip` before it, if there is one."""
        index = bisect_right(self.stamps, stamp) - skip
        return self.stamps[index - 1] if index > 0 else None

    def latest(self, stamp: int) -> Vector:
        """The last values up to `stamp`, or zeros."""
        index = bisect_right(self.stamps, stamp)
        return self.values[index - 1] if index else [0.0] * len(self.channels)

    def forget_before(self, stamp: int) -> None:
        """Free old samples, but for the few that tell how the later ones began."""
        cut = bisect_left(self.stamps, stamp) - _KEPT_SAMPLES
        if cut > 0:
            del self.stamps[:cut], self.values[:cut]
            del self.starts[: bisect_right(self.starts, self.stamps[0]) - 1]

    def part(self, channels: list[int]) -> "Track":
        """A copy with only some of the signals."""
        other = Track(channels, self.held, self._timeout)
        places = [self.channels.index(channel) for channel in channels]
        other.stamps, other.starts = self.stamps.copy(), self.starts.copy()
        other.values = [[values[place] for place in places] for values in self.values]
        return other

    def _mean(self, first: int, end: int, origin: int) -> tuple[float, Vector]:
        count = end - first
        time = sum(self.stamps[first:end]) - count * origin
        return time / count, [sum(column) / count for column in zip(*self.values[first:end])]

    def _held_mean(self, stamp: int, step: int, known_until: int) -> Vector:
        """The held signal's mean over one step around `stamp`, so that a switch keeps its time."""
        first = bisect_right(self.stamps, stamp - step // 2)
        end = bisect_right(self.stamps, min(stamp + step // 2, known_until))
        mean = old = self.latest(stamp - step // 2)
        for time, new in zip(self.stamps[first:end], self.values[first:end]):
            share = 0.5 - (time - stamp) / step
            mean, old = [m + share * (b - a) for m, a, b in zip(mean, old, new)], new
        return mean


class Tracks(list[Track]):
    """All outputs, or all inputs. A track splits when a sample has only some of its signals."""

    def __init__(self, held: Iterable[bool], timeout: int, drops: Drops) -> None:
        flags = list(held)
        groups = {kind: [i for i, flag in enumerate(flags) if flag == kind] for kind in flags}
        super().__init__(Track(channels, kind, timeout) for kind, channels in groups.items())
        self.width, self._drops = len(flags), drops

    def add(self, stamp: int, values: Vector) -> list[Track]:
        """Store a sample, in which NaN marks an absent signal. Return the tracks that took it."""
        if len(self) == 1 and hypot(*values) < LARGEST_VALUE:
            if drop := self[0].insert(stamp, values):
                self._drops[drop] += 1
                return []
            return self
        taken, reasons = [], set()
        for track in self._covered_by(values):
            if drop := track.insert(stamp, [values[i] for i in track.channels]):
                reasons.add(drop)
            else:
                taken.append(track)
        if any(abs(value) >= LARGEST_VALUE for value in values):
            reasons.add(Drop.NOT_FINITE)
        self._drops.update(reasons)
        return taken

    def values_at(self, stamp: int, step: int, known_until: int) -> Vector:
        """All inputs at a grid point."""
        values = [0.0] * self.width
        for track in self:
            for channel, value in zip(track.channels, track.value_at(stamp, step, known_until)):
                values[channel] = value
        return values

    def _covered_by(self, values: Vector) -> list[Track]:
        covered = []
        for index, track in enumerate(self.copy()):
            present = [i for i in track.channels if abs(values[i]) < LARGEST_VALUE]
            if present and present != track.channels:
                self.append(track.part([i for i in track.channels if i not in present]))
                self[index] = track.part(present)
            if present:
                covered.append(self[index])
        return covered
