"""One measured signal's way in: a sample passes its repeats, wraps and screen, to a filter."""

import math

from mf_observer_ros.compiled import plain
from mf_observer_ros.estimation.indices import ACCEPT, BEFORE, HOLD, NEWEST, REOPEN, RESTART, STEP
from mf_observer_ros.estimation.intake.repeats import Repeats
from mf_observer_ros.estimation.intake.rivals import Rivals
from mf_observer_ros.estimation.intake.screen import Screen
from mf_observer_ros.estimation.intake.tolerances import SAME
from mf_observer_ros.estimation.intake.wraps import Wraps
from mf_observer_ros.samples import SECOND


class Sensor:
    """Stamps and times are nanoseconds, and ages seconds. A filter gives it the first nine methods.

    Attributes:
        stamp: That of its last message, which was measured `late` seconds earlier, and `age`
            seconds after the last accepted sample.
        source: The number of its clock; -1 before its first sample.
        started: The stamp at which it last restarted, and `unbroken` that or its last step.
        innovation: The largest recent one.
        glitch_at: When it last dropped a glitch; likewise `jump_at`, `frozen_at` and `stale_at`.
    """

    def _open(self, value: float) -> None:
        """Begin the filter at a sample."""
        raise NotImplementedError

    def _absorb(self, gap: float, y: float, count: float) -> float:
        """Apply a continuous sample, `gap` after the last. Return the signal's estimated rate."""
        raise NotImplementedError

    def _rezero(self, shift: float) -> None:
        """After a step, it would take that shift to make the samples continuous."""
        raise NotImplementedError

    def _usual_gap(self) -> float:
        raise NotImplementedError

    def _newest(self) -> float:
        """The last sample that was applied."""
        raise NotImplementedError

    def _travel(self, age: float) -> float:
        """From there to the prediction, for an age up to the present one."""
        raise NotImplementedError

    def _growth(self, age: float) -> float:
        """By what factor that prediction errs more than usual."""
        raise NotImplementedError

    def _limit(self, jitter: float) -> float:
        """The largest innovation that passes now."""
        raise NotImplementedError

    def _is_lost(self) -> bool:
        """Whether the filter has overflowed."""
        raise NotImplementedError

    def __init__(
        self, period: float, gate: float, timeout: float, coarsest: float, burst: float
    ) -> None:
        """Before the first sample.

        Args:
            coarsest: The largest count that the sensor may have.
            burst: A sample that comes within this share of the usual gap is skipped.
        """
        self._period, self._gate, self._timeout = period, gate, timeout
        self._coarsest, self._burst = coarsest, burst
        self.glitch_at = self.jump_at = self.frozen_at = self.stale_at = -math.inf
        self.innovation, self._innovation_at = 0.0, -math.inf
        self.age = self._gap = self._slip = 0.0
        # How much older than its stamp the last reading may be, if it was republished or batched.
        self._lag = 0.0
        self.start(0.0, 0.0, 0.0, -1)

    def start(self, stamp: float, time: float, value: float, source: int) -> None:
        """At a first sample, or the first after a silence."""
        self.stamp, self._time, self.late, self.source = stamp, time, 0.0, source
        self.repeats, self.rivals = Repeats(value, self._coarsest), Rivals()
        self.screen = Screen(value, self._gate, self._coarsest)
        self._begin(value)
        self.started = stamp

    def tick(self, stamp: float, time: float, late: float, slip: float) -> None:
        """Go on to a message, as its clock has timed it."""
        gap = (time - self._time) / SECOND
        self.stamp, self._time, self.late = stamp, time, late / SECOND
        self.age, self._gap, self._slip = self.age + gap, self._gap + gap, slip

    def vote(self, value: float, step: float, is_owed: bool) -> float:
        """Up to 1 if that message's sample shows that its time is `step` too late; else down to -1.

        It takes clear evidence, unless the time `is_owed` since it was taken out a message ago.
        """
        other, limit = self.age - step / SECOND, self.screen.spread.limit
        if self.screen.held or self.repeats.republished or min(self.age, other) <= 0:
            return 0.0
        as_it_is = abs(self._change(self.age, value) - self._travel(self.age))
        without = abs(self._change(other, value) - self._travel(other))
        larger = max(as_it_is, without)
        is_clear = larger > (0.0 if is_owed else max(min(as_it_is, without) / SAME, limit))
        return (as_it_is - without) / max(larger, limit) if is_clear else 0.0

    def take(self, value: float, jitter: float) -> int:
        """Apply that message's sample. Return how many samples this has shown to be no motion."""
        repeats, screen, gap, self._gap = self.repeats, self.screen, self._gap, 0.0
        if gap <= 0:
            return 0  # The same tick again.
        was_republished, was_frozen = repeats.republished, repeats.is_frozen()
        self._lag = gap * repeats.republished
        self.rivals.note(gap, repeats.leap(value))
        repeats.note(gap, value)
        if repeats.is_stale:
            self.stale_at = self.stamp
            return 0
        if repeats.republished and not was_republished:
            # The window holds the staircase that showed it, whose steps were no faults.
            self.glitch_at = self.jump_at = -math.inf
            self.screen = Screen(value, self._gate, self._coarsest)
            self._restart(value)
            return 0
        if repeats.is_frozen() and not was_frozen:
            self.frozen_at = self.stamp
        change, travel = self._change(self.age, value), self._travel(self.age)
        verdict = screen.judge(self.age, value, change, travel, self._limit(jitter))
        if verdict == HOLD and self.age <= max(self._timeout, 8 * self._usual_gap()):
            return 0
        if verdict == ACCEPT and screen.is_detour(value):
            is_between = self.age < (1 + SAME) * self._usual_gap()
            self.rivals.note_glitch(screen.innovations[NEWEST], is_between)
        return self._obey(verdict, value)

    def is_sure(self, settled: float) -> bool:
        """Whether it started before that stamp, and its samples leave no doubt."""
        is_calm = self.started <= settled and not self.rivals.is_contested()
        return is_calm and self.screen.is_sure(self._usual_gap())

    def _obey(self, verdict: int, value: float) -> int:
        """HOLD comes here only once the signal has waited for too long."""
        screen = self.screen
        is_fault = screen.holds_fault()
        if verdict in (HOLD, RESTART):
            # One sample is no path to have jumped from. A fast joint may simply begin at zero.
            is_fault = is_fault and screen.spread.seen > 1
            self.jump_at = self.stamp if is_fault else self.jump_at
            dropped = screen.held - 1 if screen.held > 1 else screen.held
            self._restart(value)
            return dropped if is_fault else 0
        if verdict == REOPEN:
            self._begin(value)
            screen.learn(0.0, value)
            screen.spread.learn(0.0, value, 0.0, self.repeats.count() * screen.has_moved, 0.0)
            return 0
        if verdict == STEP:
            self._last, self.unbroken = screen.values[BEFORE], self.stamp
            expected = self._newest() + self._travel(screen.ages[BEFORE])
            self._rezero(expected - (self._last - (screen.innovations[BEFORE] - screen.offset)))
            self.jump_at = self.stamp if is_fault else self.jump_at
        elif is_fault and screen.dropped:
            self.glitch_at = self.stamp
        accepted, burst, screen.held = 0.0, self._burst * self._usual_gap(), 0
        for place in range(screen.taken - 1, 0, -1):
            if screen.ages[place] - accepted > burst:
                self._accept(screen.ages[place] - accepted, screen.values[place])
                accepted = screen.ages[place]
        if self.age > burst:
            self._accept(self.age, value)
        else:
            self._lag = self._usual_gap()
        if self._is_lost():
            self._restart(value)
        return screen.dropped if is_fault else 0

    def _accept(self, gap: float, value: float) -> None:
        """Let in a sample that came `gap` after the last accepted one."""
        wraps, screen = self.wraps, self.screen
        expected = self._newest() + self._travel(gap)
        turns = wraps.turns(self._last, value, value + wraps.shift - expected)
        wraps.follow(self._last, value, turns)
        y, self._last = value + wraps.shift, value
        if abs(y - expected) > self.innovation or self.stamp > self._innovation_at + SECOND:
            self.innovation, self._innovation_at = abs(y - expected), self.stamp
        screen.learn(gap, value)
        count = self.repeats.count() if screen.has_moved else 0.0
        innovation = (y - expected) / self._growth(gap)
        speed = self._absorb(gap, y, count)
        screen.spread.learn(self._usual_gap(), value, innovation, count, speed)
        self.age -= gap

    def _change(self, age: float, value: float) -> float:
        """From the last accepted sample to another, less any wrap."""
        change = value - self._last
        turns = self.wraps.turns(self._last, value, change - self._travel(age))
        return change - turns * self.wraps.period

    def _doubt(self) -> float:
        return abs(self.screen.innovations[NEWEST]) if self.screen.held else 0.0

    def _restart(self, value: float) -> None:
        self.screen.restart(value)
        self._begin(value)
        self.started = self.stamp

    def _begin(self, value: float) -> None:
        self.wraps = Wraps(self._period)
        self._open(value)
        self._last, self.age, self._gap, self.unbroken = value, 0.0, 0.0, self.stamp

    def part_from_original(self) -> None:
        """Make a plain copy share none of these parts."""
        self.repeats, self.screen = plain.copied(self.repeats), plain.copied(self.screen)
        self.rivals, self.wraps = plain.copied(self.rivals), plain.copied(self.wraps)
        self.screen.spread = plain.copied(self.screen.spread)
