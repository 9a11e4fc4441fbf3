"""What it means when a signal's sample repeats its last one exactly.

An encoder between two counts repeats, and then moves on by one of a few amounts. A slow reading
that is sent again under fresh stamps repeats too, but then moves on by whatever the signal has
travelled. Its repeats hold no news, until they have lasted so long that it must have stopped.

A sensor that sends on delta has a repeat for each silent look, which is far less exact than its
samples. So in smooth motion, while the prediction stays within δ of the last sample, those are
passed over. They count once the signal rests or the prediction strays, and for a while after.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.estimation.tolerances import FEW, SAME

# The share of changes that must look like a new reading, and that under which this is given up.
# Lower finds a slow device sooner, and mistakes a noisy encoder for one.
_ADOPTED, _GIVEN_UP = 0.35, 0.15
# A change is no new amount within this share of a recent one, and is large over so many counts.
_SAME_SIZE, _LARGE = 0.001, 2.5
# A repeat is believed once the next reading is so many periods in coming.
_OVERDUE = 1.5
# A signal has frozen if so many repeats follow so many changes that were alike.
_FROZEN, _CRUISING = 3, 12
# A sender on delta rests once it has not changed for so many seconds. Its repeats then count until
# it has sent so many changes, since the end of a short move is far better followed with them.
_RESTING, _SMOOTH = 0.25, 128.0


class Repeats:
    """What one signal's repeated values show, as of its last sample.

    Attributes:
        least: The least change so far, or a finer step that two changes imply.
        republished: Whether repeats are old readings.
        is_stale: Whether this sample is an old reading. Once overdue, one a period is believed.
        sent: The last real sample, if it is sent on delta.
        unchanged: For how many seconds the value has stood.
        readings: The last distinct values, newest first. They are `spacing` messages apart.
    """

    def __init__(self, value: float, coarsest: float, delta: float) -> None:
        """One that is sent at each change of `delta` has no old readings, and never freezes."""
        self.least, self.spacing, self._coarsest = delta or math.inf, 1.0, coarsest
        self._delta, self.sent, self._unmoved, self._wary = delta, value, 0.0, 0.0
        self.republished = self.is_stale = self._has_repeated = False
        self.readings = [value for _ in range(sizes.FIRST)]
        self._run = self._last_run = self._cruise = self._changes = self._votes = self._vote = 0.0
        self.unchanged = self._change = self._period = self._due = 0.0

    def note(self, gap: float, value: float, negligible: float) -> None:
        """Take a sample, `gap` seconds on. A change under `negligible` shows no slow device."""
        readings, run, self.unchanged = self.readings, self._run, self.unchanged + gap
        if value == readings[0]:
            # A vibration may repeat a value by chance, so a coarse count must be reached slowly.
            is_slow = abs(self._change) <= _LARGE * self.least or FEW * self.least < self._coarsest
            self._has_repeated, self._run = self._has_repeated or (is_slow and value != 0), run + 1
            self.is_stale = self.republished and self.unchanged < self._due
            self._due += 0.0 if self.is_stale else self._period
            return
        change, size, is_new = value - readings[0], abs(value - readings[0]), True
        for back in range(sizes.FIRST - 1, 0, -1):
            earlier, readings[back] = abs(readings[back - 1] - readings[back]), readings[back - 1]
            is_new = is_new and (abs(earlier - size) > _SAME_SIZE * size or size > self._coarsest)
        is_large = size > _LARGE * self.least
        # To be adopted, readings must also come in a rhythm, and go on in one direction.
        goes_on = size > max(abs(change - self._change), negligible)
        is_steady = goes_on and abs(run - self._last_run) <= 1 + SAME * run
        is_reading = run > 0 and (is_new or is_large if self.republished else is_new and is_steady)
        self._changes = min(self._changes + 1, 2 * FEW)
        # A value that only comes back was a glitch or a flicker, and its vote is withdrawn. A
        # reading after many repeats is strong evidence.
        vote = -self._vote if change == -self._change else 1.0 * is_reading
        share = max(1 / self._changes, min(run * run / (2 * FEW), SAME) * is_reading * is_large)
        self._votes, self._vote = self._votes + share * (vote - self._votes), max(vote, 0)
        needed = _GIVEN_UP if self.republished else _ADOPTED + 0.7 / math.sqrt(self._changes)
        self.republished = self._votes > needed and not self._delta
        # One long rest must not pass for the period.
        waited = min(self.unchanged, 2 * self._period) if self._period else self.unchanged
        self._period += (waited - self._period) / min(self._changes, 4)
        unbroken = not run or (is_reading and (self.republished or run < 2))
        self._cruise = self._cruise + 1 if unbroken and abs(change - self._change) < size / 2 else 0
        # A change between one count and two shows a finer one. So a vibration whose samples recur
        # does not pass for a coarse encoder.
        beside = min(size - self.least, 2 * self.least - size)
        self.least = beside if beside > SAME * self.least else min(self.least, size)
        self.spacing, self._last_run = 1 + (run + self._last_run) / 2, run
        readings[0], self._change, self._run, self.unchanged = value, change, 0.0, 0.0
        self.is_stale, self._due = False, _OVERDUE * self._period

    def note_sent(self, gap: float, value: float) -> None:
        """Take a real sample of a sender on delta, `gap` seconds after its last look."""
        is_change, self.sent = abs(value - self.sent) >= self._delta, value
        self._unmoved = 0.0 if is_change else self._unmoved + gap
        self._wary = max(self._wary - 1, 0.0) if is_change else self._wary

    def counts_silence(self, gap: float, strays: bool) -> bool:
        """Take a silent look, at which the prediction `strays` or not. Return whether it counts."""
        self._unmoved += gap
        if self._unmoved > _RESTING or (strays and not self._wary):
            self._wary = _SMOOTH
        return self._wary > 0

    def leap(self, value: float) -> float:
        """What the next sample adds; 0 if that may be a count, and NaN to or from a blank."""
        last, comes_back = self.readings[0], value == self.readings[1]
        is_large = abs(value - last) > (self._coarsest if comes_back else 1.5 * self.count())
        return (value - last) * is_large if value and last else math.nan

    def count(self) -> float:
        """The quantisation step: the least change, once a value has stood between two; else 0.

        That of a sender on delta is δ, while its repeats count.
        """
        known = self._has_repeated and not self.republished and self.least < math.inf
        if self._delta:
            return self._delta if self._wary else 0.0
        return self.least if known else 0.0

    def is_frozen(self) -> bool:
        """Whether the value stands still, straight after steady motion."""
        is_overdue = not self.republished or self.unchanged >= _OVERDUE * self._period
        return self._run >= _FROZEN and self._cruise >= _CRUISING and is_overdue and not self._delta
