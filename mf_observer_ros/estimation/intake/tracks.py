"""All of a model's outputs, or all of its inputs, as tracks."""

from collections.abc import Container, Iterable
from math import hypot

from mf_observer_ros.estimation.intake.track import Track
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import Drop, Drops

LARGEST_VALUE = 1e15


class Tracks(list[Track]):
    """A track splits when a sample has only some of its signals."""

    def __init__(
        self, held: Iterable[bool], timing: Timing, drops: Drops, optional: Container[int] = ()
    ) -> None:
        """Nothing waits for the signals that are `optional`, until they have had a sample."""
        self._optional = optional
        flags = list(held)
        groups = {kind: [i for i, flag in enumerate(flags) if flag == kind] for kind in flags}
        super().__init__(Track(channels, kind, timing) for kind, channels in groups.items())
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

    def of(self, channel: int) -> Track:
        """The track that holds a signal."""
        return next(track for track in self if channel in track.channels)

    def absent(self, stamp: int) -> list[int]:
        """The optional signals that have had no sample up to `stamp`."""
        waiting = (own.channels for own in self if not own.stamps or own.stamps[0] > stamp)
        return [channel for own in waiting for channel in own if channel in self._optional]

    def stale(self, stamp: int) -> list[int]:
        """The signals that have timed out at `stamp`, or have not begun and are not optional."""
        found: list[int] = []
        for track in self:
            found += () if track.is_fresh(stamp) else track.channels
        return found and sorted(set(found).difference(self.absent(stamp)))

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
