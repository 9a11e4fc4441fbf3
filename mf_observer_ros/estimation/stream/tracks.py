"""All of a model's outputs, or all of its inputs, as tracks."""

from collections.abc import Container, Iterator, Sequence

from mf_observer_ros.estimation.stream.silences import Silences
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import LARGEST_VALUE, Drop, Drops


class Tracks:
    """Signals, grouped by which come together. A track splits when a sample has only some of it."""

    def __init__(
        self,
        held: "Sequence[bool]",
        deltas: "Sequence[float]",
        timing: Timing,
        drops: Drops,
        optional: "Container[int]" = (),
    ) -> None:
        """Build a track for the signals that are `held`, those sent on delta, and the others.

        Args:
            deltas: For each signal, the change at which it is sent; 0 if it is always sent.
            optional: The signals that nothing waits for, until they have had a sample.
        """
        kinds = [(is_held, delta > 0) for is_held, delta in zip(held, deltas)]
        self.tracks: list[Track] = []
        for is_held, is_on_delta in dict.fromkeys(kinds):
            signals = [i for i, kind in enumerate(kinds) if kind == (is_held, is_on_delta)]
            silences = Silences([deltas[i] for i in signals], timing) if is_on_delta else None
            self.tracks.append(Track(signals, is_held, timing, silences))
        self.width, self._drops, self._optional = len(kinds), drops, optional

    def __iter__(self) -> "Iterator[Track]":
        return iter(self.tracks)

    def __len__(self) -> int:
        return len(self.tracks)

    def add(self, stamp: int, values: Vector) -> "list[Track]":
        """Store a sample, in which NaN marks an absent signal. Return the tracks that took it."""
        taken, reasons = [], set()
        for track in self._covered_by(values):
            drop = track.insert(stamp, [values[signal] for signal in track.signals])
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

    @property
    def timeout(self) -> int:
        """The longest timeout of any track, in nanoseconds."""
        return max([track.timeout for track in self.tracks])

    def next_stamp(self, after: int, limit: int) -> int:
        """The first stamp of any track after `after`, or `limit` if that is sooner."""
        for track in self.tracks:
            index = track.count_until(after)
            if index < len(track.stamps) and track.stamps[index] < limit:
                limit = track.stamps[index]
        return limit

    def of(self, signal: int) -> Track:
        """The track that holds a signal."""
        for track in self.tracks:
            if signal in track.signals:
                return track
        raise IndexError(signal)

    def unmeasured(self, stamp: int) -> "list[int]":
        """The signals that have had no sample up to `stamp`."""
        waiting = [track for track in self.tracks if not track.stamps or track.stamps[0] > stamp]
        return [signal for track in waiting for signal in track.signals]

    def absent(self, stamp: int) -> "list[int]":
        """The optional signals that have had no sample up to `stamp`."""
        return [signal for signal in self.unmeasured(stamp) if signal in self._optional]

    def stale(self, stamp: int) -> "list[int]":
        """The signals that have timed out at `stamp`, or have not begun and are not optional."""
        found = []
        for track in self.tracks:
            if not track.is_fresh(stamp):
                found += track.signals
        return found and sorted(set(found).difference(self.absent(stamp)))

    def _covered_by(self, values: Vector) -> "list[Track]":
        covered = []
        for index in range(len(self.tracks)):
            track = self.tracks[index]
            present = [i for i in track.signals if abs(values[i]) < LARGEST_VALUE]
            if present and len(present) < len(track.signals):
                self.tracks.append(track.part([i for i in track.signals if i not in present]))
                self.tracks[index] = track.part(present)
            if present:
                covered.append(self.tracks[index])
        return covered
