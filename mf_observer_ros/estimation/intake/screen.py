"""Whether a joint's sample is motion: the one rule.

A sample whose innovation is far above those of the accepted ones is held back, and the samples
after it tell what it was.

| They                          | It was   | So                                         |
|-------------------------------|----------|--------------------------------------------|
| are back on the old path      | a glitch | it is dropped                              |
| keep its offset               | a step   | the offset is taken out, the velocity kept |
| lead smoothly on from it      | motion   | all are accepted                           |
| lie on another path, or none  |          | the joint starts afresh                    |
"""

import math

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
from mf_observer_ros.model.interface import Vector

# In radians or metres. A joint that has never moved shows no resolution, so may have this one.
_COARSEST_COUNT = 0.1
# An innovation is held if it is over so many times their RMS, so many counts, and so many times a
# recent blow's. Lower catches smaller glitches, and delays more starts by a sample or two.
_SPREADS, _COUNTS, _BLOWS = 10.0, 5.0, 2.0
# In samples, and in seconds.
_MEMORY, _BLOW_MEMORY = 100.0, 10.0
# Two offsets are the same within this share of what motion would have added.
_SAME = 0.25
# Two samples show motion if the first is under so many limits; else it takes a third.
_MILD = 4.0
# So many small misses in a row that fit no path are a vibration, or more noise.
_ROUGH = 8
_WIDENING = 3.0
_JITTERS = 1.5
_AGILITY, _MOST = 0.03, 0.3
# For so many seconds after a restart, the sensor may still be failing.
_PATIENCE = 2.0
_DOUBLES = 1e-11


class Screen:
    """Of one joint. Ages are seconds since the last accepted sample.

    Attributes:
        held: How many samples in a row are held. The last three are kept, NEWEST first.
        taken: How many of those the last verdict has let in, and `dropped` how many it has not.
        has_moved: Whether any accepted sample has differed from the one before.
        offset: That of the last step.
        limit: The largest innovation that passes, after a usual gap.
    """

    def __init__(self, value: float, gate: float) -> None:
        self.ages, self.values = zeros(sizes.HELD), zeros(sizes.HELD)
        self.innovations, self._first = zeros(sizes.HELD), zeros(sizes.FIRST)
        self._gate, self._failing = gate, 0.0
        self.taken = self.dropped = 0
        self._square = self._widest = self._seen = self._glitch = self._glitch_seen = 0.0
        self._leapt = self._is_stuck = False
        self.restart(value, 0.0)

    def is_sure(self, gap: float) -> bool:
        """Whether the samples leave no doubt that the prediction may be used."""
        waits = self.held == 1 or (self.held == 2 and self._leads_on())
        waits = not self.held or (waits and self.ages[NEWEST] < (sizes.HELD + 1) * gap)
        blank = self.held > 0 and not self.has_moved and self._last == 0
        settled = self._seen >= sizes.FIRST and not self._unconfirmed
        return waits and settled and not blank

    def holds_fault(self) -> bool:
        """Whether the newest held value neither just stands still, nor may be a first count."""
        is_plain = self.has_moved or abs(self.innovations[NEWEST]) > _COARSEST_COUNT
        return self.held > 0 and self.values[NEWEST] != self._last and is_plain

    def repeats_glitch(self) -> bool:
        """Whether the newest held value has the offset of the glitch before, a few samples earlier."""
        offset, soon = self.innovations[NEWEST], self._seen - self._glitch_seen <= _ROUGH
        again = soon and abs(offset - self._glitch) < _SAME * abs(offset)
        self._glitch, self._glitch_seen = offset, self._seen
        return again

    def unseen_count(self, least_change: float) -> float:
        """The count that a joint may hide, until it has moved."""
        return 0.0 if self.has_moved else min(least_change, _COARSEST_COUNT)

    def judge(
        self,
        age: float,
        value: float,
        change: float,
        travel: float,
        gap: float,
        jitter: float,
        growth: float,
    ) -> int:
        """Give the verdict on a sample. After any but HOLD, `learn` from those that it lets in.

        Args:
            change: What it adds to the last accepted one, and `travel` what the prediction does.
            gap: The usual one.
            growth: How much wider the prediction is spread than after that gap.
        """
        innovation = change - travel
        size, self.taken, self.dropped = abs(innovation), 1, 0
        # Zeros are what a driver sends when it has nothing to say.
        after_zeros = not self.has_moved and self._last == 0 and size > _COARSEST_COUNT
        is_blank = after_zeros or (value == 0 and abs(change) > _COARSEST_COUNT)
        if self._seen < sizes.FIRST and not is_blank:
            self.dropped = self.held
            return self._open(value, change)
        # A failed read gives one value again and again, as no joint would that moves or has noise.
        noisy = math.sqrt(self._square) > self._count and size > _COARSEST_COUNT
        lively = noisy or abs(travel) * gap / age > _SAME * self.limit
        stuck = self.held > 0 and value == self.values[NEWEST] and self._leapt and lively
        agility = max(self._fastest - self._slowest, _MOST) * min(gap / _AGILITY, 1)
        widest = max(self.limit * growth, agility * age + _JITTERS * jitter * abs(travel) / age)
        if self.held:
            # The longer it waits, the likelier a wild value is to fall near the prediction.
            widest = min(widest, _SAME * abs(self.innovations[NEWEST]))
            widest = max(
                self.limit, min(widest, _WIDENING * self.limit) if self.held > 1 else widest
            )
        if not stuck and (size <= min(widest, self._gate) or self._is_count(innovation)):
            self.dropped, self._unconfirmed = self.held, max(self._unconfirmed, 2 * (self.held > 1))
            return ACCEPT
        if not self.held:
            self._leapt = abs(change) > 2 * abs(travel)
        self.held, self._is_stuck = self.held + 1, stuck
        for place in range(sizes.HELD - 1, 0, -1):
            self.ages[place], self.values[place] = self.ages[place - 1], self.values[place - 1]
            self.innovations[place] = self.innovations[place - 1]
        self.ages[NEWEST], self.values[NEWEST], self.innovations[NEWEST] = age, value, innovation
        if after_zeros:
            return RESTART
        return HOLD if stuck or self.held < 2 else self._explain(min(growth, _WIDENING), travel)

    def learn(
        self, gap: float, value: float, innovation: float, count: float, velocity: float
    ) -> None:
        """From a sample that is let in. `innovation` is scaled to a usual gap."""
        self.has_moved = self.has_moved or value != self._last
        self._count, self._last, self.held = count if self.has_moved else 0.0, value, 0
        if self._seen > sizes.FIRST:
            # The memory grows slowly, so that the misses of a start are soon forgotten.
            self._square += (innovation * innovation - self._square) / min(self._seen / 4, _MEMORY)
        self._seen += 1
        self._unconfirmed, self._failing = max(self._unconfirmed - 1, 0), self._failing - gap
        kept = max(1 - gap / _BLOW_MEMORY, 0.0)
        self._blow, kept = kept * self._blow, kept if self._seen > sizes.FIRST + 2 else 0.0
        self._fastest = velocity + kept * max(self._fastest - velocity, 0.0)
        self._slowest = velocity + kept * min(self._slowest - velocity, 0.0)
        spread = max(_SPREADS * math.sqrt(self._square), _BLOWS * max(self._blow, abs(innovation)))
        self.limit = max(spread, _COUNTS * self._count) + _DOUBLES * abs(value)

    def restart(self, value: float, gap: float) -> None:
        """Begin again. For a while, only samples that look like the joint's own may open it."""
        if self._seen > sizes.FIRST:
            speed = max(abs(self._fastest), abs(self._slowest))
            self._failing, self._widest = (
                _PATIENCE,
                max(_COARSEST_COUNT, 4 * speed * gap + self.limit),
            )
        self.held, self.has_moved, self._last, self._seen = 0, False, value, 1.0
        self.limit = self.offset = self._stepped = self._blow = self._count = self._excursion = 0.0
        self._unconfirmed = self._fastest = self._slowest = 0.0

    def _open(self, value: float, change: float) -> int:
        """With no prediction yet, hold the first samples against each other.

        Their spread is the median distance to the nearest other one, which no minority can widen.
        """
        seen = int(self._seen)
        self._first[seen] = self._first[seen - 1] + change
        if seen < sizes.FIRST - 1:
            return ACCEPT
        values = [self._first[place] for place in range(sizes.FIRST)]
        spread, widest = _spread_and_widest_step(values)
        if self._failing > 0 and (widest > self._widest or (self._is_stuck and not widest)):
            return RESTART
        self._square, self._failing = spread * spread, 0.0
        if widest <= 1.5 * _SPREADS * spread:
            return ACCEPT
        self.has_moved, self._last = spread > 0, value
        return REOPEN

    def _is_count(self, innovation: float) -> bool:
        """Whether a joint that has never moved leaves its place by as much as it did before."""
        if self.has_moved or self.held or self._returns(innovation):
            return False
        onward = abs(innovation - self._stepped) < _SAME * abs(innovation)
        again = abs(abs(innovation) - self._excursion) < _SAME * _SAME * abs(innovation)
        self._excursion = abs(innovation)
        return onward or (again and abs(innovation) <= _COARSEST_COUNT)

    def _returns(self, innovation: float) -> bool:
        return abs(innovation + self._stepped) <= self.limit + _DOUBLES * abs(innovation)

    def _explain(self, growth: float, travel: float) -> int:
        """What the last held samples have in common."""
        e, ages = self.innovations, self.ages
        spacing, change = ages[NEWEST] - ages[BEFORE], e[NEWEST] - e[BEFORE]
        as_motion = abs(e[BEFORE]) * spacing / ages[BEFORE]
        if abs(change) <= min(self.limit * growth, max(_SAME * as_motion, _SAME * self.limit)):
            returns = self._returns(e[BEFORE])
            doubted = not returns and abs(e[BEFORE]) > _COARSEST_COUNT
            self.offset = -self._stepped if returns else e[BEFORE]
            self._stepped, self._unconfirmed = self.offset * (not returns), doubted * sizes.FIRST
            self.dropped, self._last = self.held - 1, self.values[BEFORE]
            return STEP
        if self._leads_on() and abs(e[BEFORE]) <= _MILD * self.limit:
            return self._motion(2)
        if self.held < sizes.HELD:
            return HOLD
        earlier = (e[BEFORE] - e[OLDEST]) / (ages[BEFORE] - ages[OLDEST]) * spacing
        largest = max(abs(e[NEWEST]), max(abs(e[BEFORE]), abs(e[OLDEST])))
        # Small ones may be a start, whose misses grow quickly. Large ones must be nearly straight.
        bend = 8.0 if largest < _COARSEST_COUNT else 1.5
        smooth = earlier * change > 0 and max(0.5, 1 / bend) <= change / earlier <= bend
        joins = (
            e[OLDEST] * change >= 0
            and _SAME * abs(e[OLDEST]) * spacing <= abs(earlier) * ages[OLDEST]
        )
        if smooth and joins and self.held <= sizes.HELD + 1:
            return self._motion(sizes.HELD)
        if self.held >= _ROUGH and largest < _COARSEST_COUNT and (joins or not smooth):
            return self._motion(sizes.HELD)
        is_straight = abs(change - earlier) <= max(self.limit, abs(change) / 16)
        return RESTART if is_straight and (self.held > sizes.HELD + 1 or not joins) else HOLD

    def _leads_on(self) -> bool:
        """Whether the newest held sample is further out than the one before, on the same side."""
        newest, before = self.innovations[NEWEST], self.innovations[BEFORE]
        least = 1 + _SAME * (self.ages[NEWEST] / self.ages[BEFORE] - 1)
        return newest * before > least * before * before

    def _motion(self, taken: int) -> int:
        if abs(self.innovations[NEWEST]) > self._gate:
            return RESTART
        self.taken, self.dropped = taken, self.held - taken
        self._blow = max(self._blow, abs(self.innovations[NEWEST] - self.innovations[BEFORE]))
        return MOTION


def _spread_and_widest_step(values: Vector) -> "tuple[float, float]":
    ordered = [-math.inf, *sorted(values), math.inf]
    nearest = [min(b - a, c - b) for a, b, c in zip(ordered, ordered[1:], ordered[2:])]
    steps = sorted([abs(b - a) for a, b in zip(values, values[1:])])
    return sorted(nearest)[len(values) // 2], steps[-1]
