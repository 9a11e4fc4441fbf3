"""One measured signal's way in: a sample passes its repeats, wraps and screen, to a filter."""

import math

from mf_observer_ros.compiled import plain
from mf_observer_ros.estimation.indices import ACCEPT, BEFORE, HOLD, NEWEST, RESTART, STEP
from mf_observer_ros.estimation.intake.repeats import Repeats
from mf_observer_ros.estimation.intake.rivals import Rivals
from mf_observer_ros.estimation.intake.screen import Screen
from mf_observer_ros.estimation.intake.tolerances import FEW, SAME
from mf_observer_ros.estimation.intake.wraps import Wraps
from mf_observer_ros.samples import SECOND


class Sensor:
    """Stamps and times are nanoseconds, and ages seconds. A filter defines the first methods.

    Attributes:
        stamp: That of its last message, which was measured `late` seconds earlier, and `age`
            seconds after the last accepted sample.
        source: The number of its clock; -1 before its first sample.
        started: The stamp at which it last restarted, and `unbroken` that or its last step.
        innovation: The largest recent one.
        glitch_at: When it last dropped a glitch; likewise `jump_at`, `frozen_at` and `stale_at`.
        jump_turns: The whole turns of that jump, if it was nothing more.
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

    def _is_burst(self, gap: float, value: float) -> bool:
        """Whether a sample comes too soon after the last accepted one to be of use."""
        return False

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

    def __init__(self, period: float, gate: float, timeout: float, coarsest: float) -> None:
        """`coarsest` is the largest count that it may have; infinite if its unit is not known."""
        self._period, self._gate, self._timeout, self._coarsest = period, gate, timeout, coarsest
        self.glitch_at = self.jump_at = self.frozen_at = self.stale_at = -math.inf
        self.innovation, self._innovation_at = 0.0, -math.inf
        self.age = self._gap = self._last_gap = self._slip = self.jump_turns = 0.0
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

    def take(self, value: float, jitter: float) -> int:
        """Apply that message's sample. Return how many samples this has shown to be no motion."""
        repeats, screen, gap, self._gap = self.repeats, self.screen, self._gap, 0.0
        if gap <= 0:
            return 0  # The same tick again.
        was_republished, was_frozen = repeats.republished, repeats.is_frozen()
        self._lag, self._last_gap = gap * repeats.republished, gap
        leap = repeats.leap(value)
        self.rivals.note(gap, 0.0 if abs(abs(leap) - self._period) < self._period / FEW else leap)
        repeats.note(gap, value, screen.spread.speeds() * gap / FEW)
        if repeats.is_stale:
            self.stale_at = self.stamp
            return 0
        if repeats.republished and not was_republished:
            self.glitch_at = self.jump_at = -math.inf  # The steps that showed it were no faults.
        if repeats.is_frozen() and not was_frozen:
            self.frozen_at = self.stamp
        if not screen.held:
            screen.waited = max(self.age, (self.stamp - self._accepted_at) / SECOND)
        change, travel = self._change(self.age, value), self._travel(self.age)
        verdict = screen.judge(self.age, value, change, travel, self._limit(jitter))
        if verdict == HOLD and self.age <= max(self._timeout, 8 * self._usual_gap()):
            return 0
        if verdict == ACCEPT and screen.taken == 1 and screen.is_detour(value):
            is_between = self.age < (1 + SAME) * self._usual_gap()
            self.rivals.note_glitch(screen.innovations[NEWEST], is_between)
        return self._obey(verdict, value)

    def is_sure(self, settled: float) -> bool:
        """Whether it started before that stamp, and its samples leave no doubt."""
        is_calm = self.started <= settled and not self.rivals.is_contested()
        return is_calm and self.screen.is_sure()

    def _obey(self, verdict: int, value: float) -> int:
        """HOLD comes here only once the signal has waited for too long."""
        screen = self.screen
        is_fault = screen.holds_fault()
        if verdict in (HOLD, RESTART):
            # One sample is no path to have jumped from. A fast joint may simply begin at zero.
            is_fault = is_fault and screen.spread.seen > 1
            self._note_jump(is_fault, 0.0)
            dropped = screen.held - 1 if screen.held > 1 else screen.held
            self._restart(value)
            return dropped if is_fault else 0
        if verdict == STEP:
            self._last, self.unbroken = screen.values[BEFORE], self.stamp
            expected = self._newest() + self._travel(screen.ages[BEFORE])
            self._rezero(expected - (self._last - (screen.innovations[BEFORE] - screen.offset)))
            self._note_jump(is_fault, 0.0)
        elif is_fault and screen.dropped:
            self.glitch_at = self.stamp
        accepted, screen.held = 0.0, 0
        for place in range(screen.taken - 1, 0, -1):
            if not self._is_burst(screen.ages[place] - accepted, screen.values[place]):
                self._accept(screen.ages[place] - accepted, screen.values[place])
                accepted = screen.ages[place]
        if not self._is_burst(self.age, value):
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
        self._note_jump(wraps.follow(self._last, value, turns), turns)
        y, self._last = value + wraps.shift, value
        if abs(y - expected) > self.innovation or self.stamp > self._innovation_at + SECOND:
            self.innovation, self._innovation_at = abs(y - expected), self.stamp
        screen.learn(gap, value)
        count = self.repeats.count() if screen.has_moved else 0.0
        innovation = (y - expected) / self._growth(gap)
        speed = self._absorb(gap, y, count)
        screen.spread.learn(self._usual_gap(), value, innovation, count, speed)
        self.age, self._accepted_at = self.age - gap, self.stamp

    def _change(self, age: float, value: float) -> float:
        """From the last accepted sample to another, less any wrap."""
        change = value - self._last
        turns = self.wraps.turns(self._last, value, change - self._travel(age))
        return change - turns * self.wraps.period

    def _note_jump(self, is_fault: bool, turns: float) -> None:
        if is_fault:
            self.jump_at, self.jump_turns = self.stamp, turns

    def _doubt(self) -> float:
        return abs(self.screen.innovations[NEWEST]) if self.screen.held else 0.0

    def _restart(self, value: float) -> None:
        self.screen.restart(value)
        self._begin(value)
        self.started = self.stamp

    def _begin(self, value: float) -> None:
        self.wraps = Wraps(self._period)
        self._open(value)
        self._last, self.age, self._gap = value, 0.0, 0.0
        self.unbroken = self._accepted_at = self.stamp

    def part_from_original(self) -> None:
        """Make a plain copy share none of these parts."""
        self.repeats, self.screen = plain.copied(self.repeats), plain.copied(self.screen)
        self.rivals, self.wraps = plain.copied(self.rivals), plain.copied(self.wraps)
        self.screen.spread = plain.copied(self.screen.spread)
