"""Whether a joint's sample is motion: the one rule.

A sample whose innovation is far above those of the accepted ones is held back, and the samples
after it tell what it was.

| They                          | It was   | So                                         |
|-------------------------------|----------|--------------------------------------------|
| are back on the old path      | a glitch | it is dropped                              |
| keep its offset               | a step   | the offset is taken out, the velocity kept |
| lead smoothly on from it      | motion   | all are accepted                           |
| lie on another path, or none  |          | the joint restarts                         |
"""

import math
from itertools import pairwise

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import (
    ACCEPT,
    BEFORE,
    HOLD,
    MOTION,
    NEWEST,
    OLDEST,
    REOPEN,
    RESTART,
    STEP,
)
from mf_observer_ros.estimation.intake.spread import Spread
from mf_observer_ros.estimation.intake.tolerances import FEW, SAME
from mf_observer_ros.model.interface import Vector

# For so many seconds after a restart, the sensor may still be failing. Longer keeps more garbage
# out, and delays the return of a joint that has really become much faster.
_PROBATION = 2.0


class Screen:
    """Of one joint. Ages are seconds since the last accepted sample.

    Attributes:
        held: How many samples in a row are held. The last three are kept, NEWEST first.
        taken: How many of those the last verdict has let in, and `dropped` how many it has not.
        has_moved: Whether any accepted sample has differed from the one before.
        offset: That of the last step.
        coarsest: The largest count that the sensor may have. A change beyond it is a large one.
    """

    def __init__(self, value: float, gate: float, coarsest: float) -> None:
        self.coarsest = coarsest
        self.ages: Vector = zeros(sizes.HELD)
        self.values: Vector = zeros(sizes.HELD)
        self.innovations: Vector = zeros(sizes.HELD)
        self.held = self.taken = self.dropped = self._unconfirmed = 0
        # How many more of the last samples were held than passed.
        self._surplus = 0.0
        self.has_moved = self._leapt = self._is_stuck = False
        self.spread, self._gate, self._last, self._first = Spread(), gate, value, zeros(sizes.FIRST)
        # The step that may yet be taken back, and the last excursion before any motion.
        self.offset = self._stepped = self._excursion = 0.0
        self._probation, self._widest, self._step_at = 0.0, 0.0, -math.inf

    def judge(self, age: float, value: float, change: float, travel: float, limit: float) -> int:
        """Give the verdict on a sample. After any but HOLD, `learn` from those that it lets in.

        Args:
            change: What it adds to the last accepted one, and `travel` what the prediction does.
            limit: The largest innovation that passes at this age.
        """
        innovation, usual = change - travel, self.spread.limit
        size, self.taken, self.dropped = abs(innovation), 1, self.held
        # Zeros are what a driver sends when it has nothing to say.
        after_zeros = not self.has_moved and self._last == 0 and size > self.coarsest
        is_blank = after_zeros or (value == 0 and abs(change) > self.coarsest)
        if self.spread.seen < sizes.FIRST and not is_blank:
            return self._open(value, change)
        # A failed read gives one value again and again, as no joint would that moves or has noise.
        lively = self.spread.is_moving() or (self.spread.is_noisy() and size > self.coarsest)
        stuck = self.held > 0 and value == self.values[NEWEST] and self._leapt and lively
        widened = min(limit, usual / SAME)
        if self.held:
            # The longer it waits, the likelier a wild value is to fall near the prediction.
            nearer = SAME * abs(self.innovations[NEWEST])
            limit = max(usual, min(widened if self.held > 1 else limit, nearer))
        if not stuck and (size <= min(limit, self._gate) or self._is_count(innovation)):
            self._surplus = max(self._surplus - 1, 0.0)
            self._unconfirmed = 2 if self.held > 1 and self.holds_fault() else self._unconfirmed
            return ACCEPT
        self._leapt = self._leapt if self.held else abs(change) > 2 * abs(travel)
        self.held, self.dropped, self._is_stuck = self.held + 1, 0, stuck
        self._surplus = min(self._surplus + 1, FEW / 2)
        for place in range(sizes.HELD - 1, 0, -1):
            self.ages[place], self.values[place] = self.ages[place - 1], self.values[place - 1]
            self.innovations[place] = self.innovations[place - 1]
        self.ages[NEWEST], self.values[NEWEST], self.innovations[NEWEST] = age, value, innovation
        if after_zeros:
            return RESTART
        return HOLD if stuck or self.held < 2 else self._explain(widened)

    def learn(self, gap: float, value: float) -> None:
        """From a sample that is let in."""
        self.has_moved, self._last, self.held = self.has_moved or value != self._last, value, 0
        self._unconfirmed -= self._unconfirmed > 0
        self._probation -= gap

    def restart(self, value: float) -> None:
        """Begin again. For a while, only samples that look like the joint's own may open it."""
        if self.spread.seen > sizes.FIRST:
            self._probation, self._widest = _PROBATION, self.spread.widest_change(self.coarsest)
        self.held, self.has_moved, self._last, self.spread = 0, False, value, Spread()
        self.offset, self._stepped, self._excursion, self._unconfirmed = 0.0, 0.0, 0.0, 0
        self._step_at = -math.inf

    def is_sure(self, gap: float) -> bool:
        """Whether the samples leave no doubt that the prediction may be used."""
        waits = self.held == 1 or (self.held == 2 and self._leads_on())
        waits = (
            not self.held
            or self._may_be_counts()
            or (waits and self.ages[NEWEST] < (sizes.HELD + 1) * gap)
        )
        blank = self.held > 0 and not self.has_moved and self._last == 0
        return waits and not blank and self.spread.seen >= sizes.FIRST and not self._unconfirmed

    def holds_fault(self) -> bool:
        """Whether the newest held value neither just stands still, nor may be a first count."""
        return self.held > 0 and self.values[NEWEST] != self._last and not self._may_be_counts()

    def is_detour(self, value: float) -> bool:
        """Whether that is a fault, no blank, and not on the way to the next `value`."""
        held = self.values[NEWEST]
        return self.holds_fault() and held != 0 and (held - self._last) * (value - held) < 0

    def unseen_count(self, least_change: float) -> float:
        """The count that a joint may hide, until it has moved."""
        return 0.0 if self.has_moved else min(least_change, self.coarsest)

    def _open(self, value: float, change: float) -> int:
        """With no prediction yet, hold the first samples against each other."""
        seen = int(self.spread.seen)
        self._first[seen] = self._first[seen - 1] + change
        if seen < sizes.FIRST - 1:
            return ACCEPT
        usual, widest = _usual_and_widest([self._first[x] for x in range(sizes.FIRST)])
        if self._probation > 0 and (widest > self._widest or (self._is_stuck and not widest)):
            return RESTART
        self.spread.square, self._probation = usual * usual, 0.0
        if widest <= FEW * usual:
            return ACCEPT
        self.has_moved, self._last = usual > 0, value
        return REOPEN

    def _may_be_counts(self) -> bool:
        return not self.has_moved and abs(self.innovations[NEWEST]) <= self.coarsest

    def _is_count(self, innovation: float) -> bool:
        """Whether a joint that has never moved leaves its place by as much as it did before."""
        if self.has_moved or self.held or self._returns(innovation):
            return False
        size, before, self._excursion = abs(innovation), self._excursion, abs(innovation)
        onward = abs(innovation - self._stepped) < SAME * size
        return onward or (abs(size - before) < SAME * SAME * size and size <= self.coarsest)

    def _returns(self, innovation: float) -> bool:
        """Whether it takes the last step back."""
        return abs(innovation + self._stepped) <= self.spread.limit

    def _explain(self, widened: float) -> int:
        """What the last held samples have in common."""
        e, ages, limit = self.innovations, self.ages, self.spread.limit
        spacing, change = ages[NEWEST] - ages[BEFORE], e[NEWEST] - e[BEFORE]
        as_motion = abs(e[BEFORE]) * spacing / ages[BEFORE]
        if abs(change) <= min(widened, SAME * max(as_motion, limit)):
            # After a long wait, the offset is rather the prediction's own error.
            return self._step(e[BEFORE]) if self.held <= FEW else RESTART
        if (
            self._leads_on()
            and abs(e[NEWEST]) < self.coarsest
            and SAME * max(abs(e[BEFORE]), SAME * abs(change)) <= limit
        ):
            return self._motion(2)
        if self.held < sizes.HELD:
            return HOLD
        earlier = (e[BEFORE] - e[OLDEST]) / (ages[BEFORE] - ages[OLDEST]) * spacing
        # Small ones may be a start, whose misses grow quickly. Large ones must be nearly straight.
        is_small = max(abs(e[NEWEST]), max(abs(e[BEFORE]), abs(e[OLDEST]))) < self.coarsest
        bend = 8.0 if is_small else 1.5
        smooth = earlier * change > 0 and max(0.5, 1 / bend) <= change / earlier <= bend
        from_path = SAME * abs(e[OLDEST]) * spacing <= abs(earlier) * ages[OLDEST]
        joins = e[OLDEST] * change >= 0 and from_path
        # Many small misses that fit no path are a vibration, or more noise.
        is_rough = self._surplus >= FEW / 2 and is_small and (joins or not smooth)
        if is_rough or (smooth and joins and self.held <= sizes.HELD + 1):
            return self._motion(sizes.HELD)
        is_straight = abs(change - earlier) <= max(limit, SAME * SAME * abs(change))
        return RESTART if is_straight and (self.held > sizes.HELD + 1 or not joins) else HOLD

    def _leads_on(self) -> bool:
        """Whether the newest held sample is further out than the one before, on the same side."""
        newest, before = self.innovations[NEWEST], self.innovations[BEFORE]
        least = 1 + SAME * (self.ages[NEWEST] / self.ages[BEFORE] - 1)
        return newest * before > least * before * before

    def _step(self, offset: float) -> int:
        """A large one may yet prove to be failed reads. One that is taken back leaves no trace."""
        returns, since, self._step_at = self._returns(offset), self._step_at, self.spread.seen
        if self._step_at - since < 2 * FEW and self.spread.is_about_a_tick(offset) and not returns:
            # Steps that keep coming are a logger's skipped ticks. Without them the joint is slow.
            self.spread.note_blow(abs(offset))
            return self._motion(2)
        self.offset = -self._stepped if returns else offset
        self._stepped = 0.0 if returns else offset
        self._unconfirmed = sizes.FIRST if abs(self._stepped) > self.coarsest else 0
        self.dropped, self._last = self.held - 1, self.values[BEFORE]
        return STEP

    def _motion(self, taken: int) -> int:
        if abs(self.innovations[NEWEST]) > self._gate:
            return RESTART
        self.taken, self.dropped = taken, self.held - taken
        self.spread.note_blow(abs(self.innovations[NEWEST] - self.innovations[BEFORE]))
        return MOTION


def _usual_and_widest(values: Vector) -> Vector:
    """A spacing that neither a minority nor a second path can widen, and the largest change.

    It is the mean one within the closest majority, and at most the second widest of all.
    """
    ordered, half = sorted(values), len(values) // 2
    majority = sorted([b - a for a, b in zip(ordered, ordered[half:])])[0]
    usual = min(majority / half, sorted([b - a for a, b in pairwise(ordered)])[-2])
    return [usual, sorted([abs(b - a) for a, b in pairwise(values)])[-1]]
