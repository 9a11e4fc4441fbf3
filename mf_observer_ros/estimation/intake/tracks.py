"""All of a model's outputs, or all of its inputs, as tracks."""

from collections.abc import Container, Iterable, Iterator

from mf_observer_ros.estimation.intake.track import Track
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import LARGEST_VALUE, Drop, Drops


class Tracks:
    """A track splits when a sample has only some of its signals."""

    def __init__(
        self, held: "Iterable[bool]", timing: Timing, drops: Drops, optional: "Container[int]" = ()
    ) -> None:
        """Nothing waits for the signals that are `optional`, until they have had a sample."""
        flags = list(held)
        groups = {kind: [i for i, flag in enumerate(flags) if flag == kind] for kind in flags}
        self.tracks = [Track(channels, kind, timing) for kind, channels in groups.items()]
        self.width, self._drops, self._optional = len(flags), drops, optional

    def __iter__(self) -> "Iterator[Track]":
        return iter(self.tracks)

    def __len__(self) -> int:
        return len(self.tracks)

    def add(self, stamp: int, values: Vector) -> "list[Track]":
        """Store a sample, in which NaN marks an absent signal. Return the tracks that took it."""
        taken, reasons = [], set()
        for track in self._covered_by(values):
            drop = track.insert(stamp, [values[channel] for channel in track.channels])
            if drop is None:
                taken.append(track)
            else:
                reasons.add(drop)
        for value in values:
            if abs(value) >= LARGEST_VALUE:
                reasons.add(Drop.NOT_FINITE)
        for reason in reasons:
            self._drops[reason] += 1
        return taken

    def of(self, channel: int) -> Track:
        """The track that holds a signal."""
        for track in self.tracks:
            if channel in track.channels:
                return track
        raise IndexError(channel)

    def absent(self, stamp: int) -> "list[int]":
        """The optional signals that have had no sample up to `stamp`."""
        waiting = [own.channels for own in self.tracks if not own.stamps or own.stamps[0] > stamp]
        return [channel for own in waiting for channel in own if channel in self._optional]

    def stale(self, stamp: int) -> "list[int]":
        """The signals that have timed out at `stamp`, or have not begun and are not optional."""
        found = []
        for track in self.tracks:
            if not track.is_fresh(stamp):
                found += track.channels
        return found and sorted(set(found).difference(self.absent(stamp)))

    def _covered_by(self, values: Vector) -> "list[Track]":
        covered = []
        for index in range(len(self.tracks)):
            track = self.tracks[index]
            present = [i for i in track.channels if abs(values[i]) < LARGEST_VALUE]
            if present and len(present) < len(track.channels):
                self.tracks.append(track.part([i for i in track.channels if i not in present]))
                self.tracks[index] = track.part(present)
            if present:
                covered.append(self.tracks[index])
        return covered
