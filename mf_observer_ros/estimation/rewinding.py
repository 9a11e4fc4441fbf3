"""Late samples: go back to a saved state, and step again.

The state at a time depends on the set of samples stamped up to that time, and on nothing else: not
on their order of arrival, nor on which times were asked for before.
"""

from bisect import bisect_right
from typing import Generic, Protocol, TypeVar

from mf_observer_ros.estimation.intake.tracks import Track, Tracks

_KEPT_AT_EACH_SPACING = 4


class Stamped(Protocol):
    """A state, which is never changed once it is made."""

    @property
    def stamp(self) -> int:
        """The time from which it holds."""


State = TypeVar("State", bound=Stamped)


class Stepper(Protocol[State]):
    """Makes each state from the one before, and the samples in its tracks."""

    def advance(self, state: State, until: int) -> State | None:
        """The next state, from the samples stamped up to `until`; None if it begins later."""

    def first_changed(self, track: Track, stamp: int) -> int:
        """The stamp from which states depend on a track's sample."""


class Rewinder(Generic[State]):
    """Saves every recent state, and older ones ever more sparsely.

    Attributes:
        latest: The last state made.
    """

    def __init__(self, stepper: Stepper[State], start: State, *signals: Tracks) -> None:
        """`start` must lie before anything that a sample can change."""
        self._stepper, self._signals = stepper, signals
        self._saved = {0: start}
        self._oldest = self._serial = 0
        self.latest = start
        self._known_until = start.stamp

    @property
    def oldest(self) -> State:
        """The earliest state that it can go back to."""
        return self._saved[self._oldest]

    def note(self, track: Track, stamp: int) -> None:
        """A sample has joined a track."""
        if stamp <= self._known_until:
            self._drop_from(self._stepper.first_changed(track, stamp))

    def state_at(self, stamp: int) -> State | None:
        """The state that holds at `stamp`, from the samples up to then; None if it is gone."""
        if stamp != self._known_until:
            changed = self._first_changed(stamp)
            if changed <= self.latest.stamp:
                if self._oldest and changed <= self.oldest.stamp:
                    return None
                self._drop_from(changed)
            self._known_until = stamp
        while (state := self._stepper.advance(self.latest, stamp)) is not None:
            self._save(state)
        return self.latest

    def forget_before(self, stamp: int) -> None:
        """Free the states that are not needed to go back to `stamp`."""
        for serial, state in list(self._saved.items())[1:]:
            if state.stamp >= stamp:
                break
            del self._saved[self._oldest]
            self._oldest = serial

    def _first_changed(self, stamp: int) -> int:
        """From when the saved states differ, if samples are now known up to `stamp`."""
        low, high = sorted((stamp, self._known_until))
        changed = stamp + 1
        for tracks in self._signals:
            for track in tracks:
                index = bisect_right(track.stamps, low)
                if index < len(track.stamps) and track.stamps[index] <= high:
                    changed = min(changed, self._stepper.first_changed(track, track.stamps[index]))
        return changed

    def _drop_from(self, stamp: int) -> None:
        while self.latest.stamp >= stamp and self._serial != self._oldest:
            self._saved.popitem()
            self._serial = next(reversed(self._saved))
            self.latest = self._saved[self._serial]

    def _save(self, state: State) -> None:
        self._serial = serial = self._serial + 1
        self._saved[serial] = self.latest = state
        # A serial that is an odd multiple of 2^k stands for the states spaced 2^k apart.
        spacing = serial & -serial
        if (outworn := serial - _KEPT_AT_EACH_SPACING * spacing) != self._oldest:
            self._saved.pop(outworn, None)
