"""Whether a signal's sample is motion: the one rule, for joints and equations alike.

A sample whose innovation is far above those of the accepted ones is held back, and the samples
after it tell what it was.

| They                          | It was   | So                                         |
|-------------------------------|----------|--------------------------------------------|
| are back on the old path      | a glitch | it is dropped                              |
| keep its offset               | a step   | the offset is taken out, the velocity kept |
| go on at a plausible speed    | motion   | all are accepted, however rough            |
| lie on another path, or none  |          | the signal restarts                        |
"""

import math
from itertools import pairwise

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import ACCEPT, BEFORE, HOLD, NEWEST, OLDEST, RESTART, STEP
from mf_observer_ros.estimation.sensor.spread import Spread
from mf_observer_ros.estimation.tolerances import FEW, SAME
from mf_observer_ros.model.interface import Vector

# For so many seconds after a restart, the sensor may still be failing. Longer keeps more garbage
# out, and delays the return of a signal that has really become much faster.
_PROBATION = 2.0
# A start or an impact may add so many rad/s. Higher takes more of a slow sensor's garbage for one.
_SUDDEN = 30.0


class OutlierDetector:
    """Classifies one signal's samples. Ages are seconds since the last accepted sample.

    Attributes:
        held: How many samples in a row are held. The last three are kept, NEWEST first.
        taken: How many of those the last verdict has let in, and `dropped` how many it has not.
        has_moved: Whether any accepted sample has differed from the one before.
        offset: The size of the last step.
        waited: The seconds between the stamps of the last accepted sample and the next.
        coarsest: The largest count that the sensor may have. A change beyond it is a large one.
    """

    def __init__(self, value: float, gate: float, coarsest: float) -> None:
        self.coarsest, self.spread = coarsest, Spread(coarsest < math.inf)
        self.ages, self.innovations = zeros(sizes.HELD), zeros(sizes.HELD)
        self.values: Vector = zeros(sizes.HELD)
        self.held = self.taken = self.dropped = self._unconfirmed = 0
        self.has_moved = self._leapt = self._is_stuck = False
        self._gate, self._last, self._first = gate, value, zeros(sizes.FIRST)
        self.offset = self._stepped = self.waited = 0.0
        self._probation, self._widest, self._step_at = 0.0, 0.0, -math.inf

    def classify(self, age: float, value: float, change: float, travel: float, limit: float) -> int:
        """Give the verdict on a sample. After any but HOLD, `learn` from those that it lets in.

        Args:
            change: What it adds to the last accepted sample, and `travel` the predicted change.
            limit: The largest innovation that passes at this age.
        """
        innovation, usual = change - travel, self.spread.limit
        size, self.taken, self.dropped = abs(innovation), 1, self.held
        # Zeros are what a driver sends when it has nothing to say.
        after_zeros = not (self.has_moved or self.held or self._last) and size > self._most(age)
        is_blank = after_zeros or (value == 0 and abs(change) > self.coarsest)
        if self.spread.seen < sizes.FIRST and not is_blank:
            return self._open(age, change)
        # A failed read gives one value again and again, as no signal would that moves or has noise.
        lively = self.spread.is_moving() or (self.spread.is_noisy() and size > self.coarsest)
        stuck = self.held > 0 and value == self.values[NEWEST] and self._leapt and lively
        widened = min(limit, usual / SAME)
        if self.held:
            # The longer it waits, the likelier a wild value is to fall near the prediction.
            nearer = SAME * abs(self.innovations[NEWEST])
            limit = max(usual, min(widened if self.held > 1 else limit, nearer))
        # Over a silence the prediction runs away, and the signal may have had any recent speed.
        silence = age - self.ages[NEWEST] * (self.held > 0) - 2 * self.spread.gap
        passes = size <= limit or min(size, abs(change)) < self.spread.speeds() * silence
        if not stuck and ((passes and size <= self._gate) or self._is_count(innovation)):
            self._unconfirmed = 2 if self.held > sizes.HELD else self._unconfirmed
            return ACCEPT
        if not self.held:
            self._leapt = abs(change) > max(2 * abs(travel), self.spread.harmless(self.waited))
        self.held, self.dropped, self._is_stuck = self.held + 1, 0, stuck
        for place in range(sizes.HELD - 1, 0, -1):
            self.ages[place], self.values[place] = self.ages[place - 1], self.values[place - 1]
            self.innovations[place] = self.innovations[place - 1]
        self.ages[NEWEST], self.values[NEWEST], self.innovations[NEWEST] = age, value, innovation
        if after_zeros:
            return RESTART
        return HOLD if stuck or self.held < 2 else self._explain(widened)

    def learn(self, gap: float, value: float) -> None:
        """Note a sample that is accepted, `gap` seconds after the last."""
        self.has_moved, self._last, self.held = self.has_moved or value != self._last, value, 0
        self._unconfirmed -= self._unconfirmed > 0
        self._probation -= gap

    def restart(self, value: float) -> None:
        """Begin again. For a while, only samples that look like the signal's own may open it."""
        if self.spread.seen > sizes.FIRST:
            self._probation, self._widest = _PROBATION, self._most(self.spread.gap)
        self.held, self.has_moved, self._last = 0, False, value
        self.spread = Spread(self.spread.has_unit)
        self.offset, self._stepped, self._unconfirmed, self._step_at = 0.0, 0.0, 0, -math.inf

    def is_sure(self) -> bool:
        """Whether the samples confirm that the prediction may be used."""
        waits = self.held < sizes.HELD or self._may_be_counts()
        return waits and self.spread.seen >= sizes.FIRST and not self._unconfirmed

    def holds_fault(self) -> bool:
        """Whether the newest held value is further off than the usual motion explains."""
        is_far = self.held > 0 and abs(self.innovations[NEWEST]) > self.spread.harmless(self.waited)
        return is_far and self.values[NEWEST] != self._last and not self._may_be_counts()

    def is_detour(self, value: float) -> bool:
        """Whether the newest held value is a fault, no blank, and off the way to `value`."""
        held = self.values[NEWEST]
        return self.holds_fault() and held != 0 and (held - self._last) * (value - held) < 0

    def _open(self, age: float, change: float) -> int:
        """With no prediction yet, hold the first samples against each other."""
        seen = int(self.spread.seen)
        self._first[seen] = self._first[seen - 1] + change
        if seen < sizes.FIRST - 1:
            return ACCEPT
        usual, widest = _usual_and_widest([self._first[x] for x in range(sizes.FIRST)])
        is_wild = widest > max(FEW * usual or self.coarsest, self.spread.harmless(age))
        is_failing = widest > self._widest or (self._is_stuck and not widest)
        if is_wild or (is_failing and self._probation > 0):
            return RESTART
        self.spread.square, self._probation = usual * usual, 0.0
        return ACCEPT

    def _most(self, gap: float) -> float:
        """The most that a change of speed can plausibly add to the innovation in one gap."""
        return max(self.coarsest, (self.spread.speeds() + _SUDDEN * self.spread.has_unit) * gap)

    def _may_be_counts(self) -> bool:
        return not self.has_moved and abs(self.innovations[NEWEST]) <= self.coarsest

    def _is_count(self, innovation: float) -> bool:
        """Whether a signal that has never moved leaves its place by as much as it did before."""
        is_alike = abs(abs(innovation) - abs(self.innovations[NEWEST])) < abs(innovation) / FEW
        return is_alike and self._may_be_counts() and not (self.held or self._returns(innovation))

    def _returns(self, offset: float) -> bool:
        return abs(offset + self._stepped) <= self.spread.limit

    def _explain(self, widened: float) -> int:
        """The verdict on the held samples.

        Each rise of the innovation is scaled to the last gap.
        """
        e, ages, limit = self.innovations, self.ages, self.spread.limit
        gap, rise = ages[NEWEST] - ages[BEFORE], e[NEWEST] - e[BEFORE]
        so_far, most = e[BEFORE] * gap / ages[BEFORE], self._most(gap)
        first = e[OLDEST] * gap / (ages[OLDEST] or math.inf)
        second = (e[BEFORE] - e[OLDEST]) * gap / (ages[BEFORE] - ages[OLDEST] or math.inf)
        if sizes.HELD <= self.held <= sizes.HELD + 1:
            # After a silence it may be the prediction that has run away.
            later = max(abs(second), min(abs(rise), abs(self.values[NEWEST] - self.values[BEFORE])))
            if later < min(most, SAME * SAME * abs(first)):
                self.spread.note_impact(later)
                return self._step(e[BEFORE])
            goes_on = first * second > 0 and 0.5 <= rise / second <= 2 and SAME * abs(first) < later
            if goes_on or max(abs(first), later) < most:
                return self._motion(sizes.HELD)
        if abs(rise) <= min(widened, SAME * max(abs(so_far), limit)):
            # After a long wait, the offset is rather the prediction's own error.
            return self._step(e[BEFORE]) if self.held <= FEW else RESTART
        if self.held == 2:
            # Two glitches can go on too. So it takes small misses, or growing ones from rest.
            is_small = SAME * max(abs(e[BEFORE]), SAME * abs(rise)) <= limit
            least = SAME if is_small else math.inf if self.spread.is_moving() else 1.0
            goes_on = rise / (so_far or math.inf) > least and max(abs(rise), abs(so_far)) < most
            return self._motion(2) if goes_on else HOLD
        return RESTART if abs(rise - second) <= max(limit, SAME * SAME * abs(rise)) else HOLD

    def _step(self, offset: float) -> int:
        """The verdict on an offset that the held samples keep.

        A large step may yet prove to be failed reads. One that is taken back leaves no trace.
        """
        returns, is_fault = self._returns(offset), self.holds_fault()
        is_alike = SAME * abs(offset) < abs(self._stepped) < abs(offset) / SAME and not returns
        is_soon, self._step_at = self.spread.seen - self._step_at < 2 * FEW, self.spread.seen
        is_motion = (is_alike or is_soon) and not (returns or is_fault)
        if is_motion or (is_alike and not self.has_moved):
            # Steps that keep coming are counts, or skipped ticks. Without them the rate is low.
            self.spread.note_impact(abs(offset))
            return self._motion(2)
        self.offset = -self._stepped if returns else offset
        self._stepped = 0.0 if returns else offset
        self._unconfirmed = sizes.FIRST * is_fault * (abs(self._stepped) > self._most(self.waited))
        self.dropped, self._last = self.held - 1, self.values[BEFORE]
        return STEP

    def _motion(self, taken: int) -> int:
        if abs(self.innovations[NEWEST]) > self._gate:
            return RESTART
        self.taken, self.dropped = taken, self.held - taken
        self.spread.note_impact(abs(self.innovations[NEWEST] - self.innovations[BEFORE]))
        return ACCEPT


def _usual_and_widest(values: Vector) -> Vector:
    """A spacing that neither a minority nor a second path can widen, and the largest change.

    It is the mean one within the closest majority, and at most the second widest of all.
    """
    ordered, half = sorted(values), len(values) // 2
    majority = sorted([b - a for a, b in zip(ordered, ordered[half:])])[0]
    usual = min(majority / half, sorted([b - a for a, b in pairwise(ordered)])[-2])
    return [usual, sorted([abs(b - a) for a, b in pairwise(values)])[-1]]
