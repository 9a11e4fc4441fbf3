"""Late samples: go back to a saved state, and step again.

The state at a time depends on the set of samples stamped up to that time, and on nothing else: not
on their order of arrival, nor on which times were asked for before.
"""

from typing import Any

from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.estimation.stream.tracks import Tracks

_KEPT_AT_EACH_SPACING = 4


class Rewinder:
    """A filter's base, which saves recent states, and older ones ever more sparsely.

    A filter defines `begin`, `advance`, `first_changed`, `saved` and `restore`.

    Attributes:
        stamp: The time from which the filter's present state holds.
    """

    def begin(self, stream: Stream, again: bool) -> None:
        """Restart after a silence, or `again` from the same samples and earlier ones."""
        raise NotImplementedError

    def advance(self, until: int) -> bool:
        """Step to the next state, from the samples up to `until`; False if that begins later."""
        raise NotImplementedError

    def first_changed(self, track: Track, stamp: int) -> int:
        """The stamp from which states depend on a track's sample."""
        raise NotImplementedError

    def saved(self) -> Any:
        """The present state, as something that no later step changes."""
        raise NotImplementedError

    def restore(self, state: Any) -> None:
        """Go back to a state that `saved` has given."""
        raise NotImplementedError

    def rewind_from(self, stamp: int, signals: "tuple[Tracks, ...]", spacing: int) -> None:
        """Begin with the present state, which must lie before anything that a sample can change.

        One state in `spacing` is saved, but every one for that many after a late sample.
        """
        self.stamp = self._known_until = stamp
        self._signals, self._saved = signals, {0: (stamp, self.saved())}
        self._oldest = self._serial = 0
        self._spacing = self._steps_in_order = spacing

    def oldest_state(self) -> Any:
        """The earliest saved state that it can go back to."""
        return self._saved[self._oldest][1]

    def note(self, track: Track, stamp: int) -> None:
        """Drop the states that a track's new sample at `stamp` changes."""
        if stamp <= self._known_until:
            self._drop_from(self.first_changed(track, stamp))

    def seek(self, stamp: int) -> bool:
        """Go to the state at `stamp`, from the samples up to then; False if it is gone."""
        if stamp != self._known_until:
            changed = self._first_changed(stamp)
            if changed <= self.stamp:
                if self._oldest and changed <= self._saved[self._oldest][0]:
                    return False
                self._drop_from(changed)
            self._known_until = stamp
        while self.advance(stamp):
            self._steps_in_order += 1
            if self._steps_in_order < self._spacing or not self._steps_in_order % self._spacing:
                self._save()
        return True

    def forget_before(self, stamp: int) -> int:
        """Free the states that are not needed to go back to `stamp`. Return the oldest's stamp."""
        for serial, (since, _) in list(self._saved.items())[1:]:
            if since >= stamp:
                break
            del self._saved[self._oldest]
            self._oldest = serial
        return self._saved[self._oldest][0]

    def _first_changed(self, stamp: int) -> int:
        """From when the saved states differ, if samples are now known up to `stamp`."""
        low, high = min(stamp, self._known_until), max(stamp, self._known_until)
        changed = stamp + 1
        for tracks in self._signals:
            for track in tracks.tracks:
                index = track.count_until(low)
                if index < len(track.stamps) and track.stamps[index] <= high:
                    changed = min(changed, self.first_changed(track, track.stamps[index]))
        return changed

    def _drop_from(self, stamp: int) -> None:
        if self.stamp >= stamp:
            while self._saved[self._serial][0] >= stamp and self._serial != self._oldest:
                self._saved.popitem()
                self._serial = next(reversed(self._saved))
            self.stamp, state = self._saved[self._serial]
            self.restore(state)
            self._steps_in_order = 0

    def _save(self) -> None:
        self._serial = serial = self._serial + 1
        self._saved[serial] = self.stamp, self.saved()
        # A serial that is an odd multiple of 2^k stands for the states spaced 2^k apart.
        outworn = serial - _KEPT_AT_EACH_SPACING * (serial & -serial)
        if outworn != self._oldest:
            self._saved.pop(outworn, None)
