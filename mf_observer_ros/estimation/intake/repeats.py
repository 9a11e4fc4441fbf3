"""What it means when a joint's sample repeats its last one exactly.

An encoder between two counts repeats, and then moves on by one count. A slow reading that is sent
again under fresh stamps repeats too, but then moves on by whatever the joint has travelled. Its
repeats hold no news, until they have lasted so long that the joint must have stopped.
"""

import math

from mf_observer_ros.estimation.intake.tolerances import FEW, SAME, SAME_COUNT

# The share of changes that must look like a new reading, and that under which this is given up.
# Lower finds a slow device sooner, and mistakes a noisy encoder for one.
_ADOPTED, _GIVEN_UP = 0.35, 0.15
# A repeat is believed once the next reading is so many periods in coming.
_OVERDUE = 1.5
# A joint has frozen if so many repeats follow so many changes that were alike.
_FROZEN, _CRUISING = 3, 12


class Repeats:
    """Of one joint, as of its last sample.

    Attributes:
        least: The least change so far, or a finer step that two changes imply.
        republished: Whether repeats are old readings.
        is_stale: Whether this sample is one. Once they are overdue, one a period is believed.
        unchanged: For how many seconds the value has stood.
    """

    def __init__(self, value: float, coarsest: float) -> None:
        self._coarsest = coarsest
        self.least = self._least_after_repeat = math.inf
        self.republished = self._has_repeated = False
        self._value, self._change, self.unchanged = value, 0.0, 0.0
        self._run = self._cruise = self._changes = self._votes = self._period = 0.0
        self.is_stale, self._vote, self._due = False, 0.0, 0.0

    def note(self, gap: float, value: float) -> None:
        """Take the next sample."""
        self.unchanged += gap
        if value == self._value:
            self._run, self._has_repeated = self._run + 1, self._has_repeated or value != 0
            self.is_stale = self.republished and self.unchanged < self._due
            self._due += 0.0 if self.is_stale else self._period
            return
        change, is_reading = value - self._value, False
        size = abs(change)
        if self._run:
            count = self._least_after_repeat
            is_reading = abs(size - count) > SAME_COUNT * count or size > self._coarsest
            self._least_after_repeat = min(count, size)
        self._changes = min(self._changes + 1, 2 * FEW)
        # A value that only comes back was a glitch or a flicker, and its vote is withdrawn.
        vote = -self._vote if change == -self._change else 1.0 * is_reading
        self._votes, self._vote = self._votes + (vote - self._votes) / self._changes, max(vote, 0)
        needed = _GIVEN_UP if self.republished else _ADOPTED + 0.7 / math.sqrt(self._changes)
        self.republished = self._votes > needed
        # One long rest must not pass for the period.
        waited = min(self.unchanged, 2 * self._period) if self._period else self.unchanged
        self._period += (waited - self._period) / min(self._changes, 4)
        unbroken = not self._run or (is_reading and (self.republished or self._run < 2))
        self._cruise = self._cruise + 1 if unbroken and abs(change - self._change) < size / 2 else 0
        # A change between one count and two shows a finer one. So a vibration whose samples recur
        # does not pass for a coarse encoder.
        beside = min(size - self.least, 2 * self.least - size)
        self.least = beside if beside > SAME * self.least else min(self.least, size)
        self._value, self._change = value, change
        self._run = self.unchanged = 0.0
        self.is_stale, self._due = False, _OVERDUE * self._period

    def leap(self, value: float) -> float:
        """What the next sample adds; 0 if that is one count, or to or from a blank."""
        is_plain = value and self._value and abs(value - self._value) > 1.5 * self.count()
        return value - self._value if is_plain else 0.0

    def count(self) -> float:
        """The encoder's: the least change, once a value has stood between two counts; else 0."""
        known = self._has_repeated and not self.republished and self.least < math.inf
        return self.least if known else 0.0

    def is_frozen(self) -> bool:
        """Whether the value stands still, straight after steady motion."""
        is_overdue = not self.republished or self.unchanged >= _OVERDUE * self._period
        return self._run >= _FROZEN and self._cruise >= _CRUISING and is_overdue
