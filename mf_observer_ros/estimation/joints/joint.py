"""One self-tuning joint: a sample passes its repeats, wraps and screen, and then its ladder."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.estimation.indices import (
    ACCELERATION,
    ACCEPT,
    BEFORE,
    HOLD,
    NEWEST,
    REOPEN,
    RESTART,
    STEP,
    TORQUE,
    VELOCITY,
)
from mf_observer_ros.estimation.intake.repeats import Repeats
from mf_observer_ros.estimation.intake.rivals import Rivals
from mf_observer_ros.estimation.intake.screen import Screen
from mf_observer_ros.estimation.intake.tolerances import SAME
from mf_observer_ros.estimation.intake.wraps import Wraps
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.estimation.joints.filters import Filters
from mf_observer_ros.estimation.joints.ladder import Ladder
from mf_observer_ros.samples import SECOND

# A sample that comes within this share of the usual gap would make short filters amplify noise.
_BURST = 0.2
# The power by which a prediction's error grows with its age, in the filter's own time.
_GROWTH_POWER = 2.5
# A joint that has never moved may cross a count within so many seconds, however long it has stood.
_SETTING_OFF = 2.0


class Joint:
    """Its whole state. Stamps and times are nanoseconds, and ages seconds.

    Attributes:
        stamp: That of its last message, which was measured `late` seconds earlier, and `age`
            seconds after the last accepted sample.
        source: The number of its clock; -1 before its first sample.
        started: The stamp at which it last restarted, and `unbroken` that or its last step.
        innovation: The largest recent one.
        glitch_at: When it last dropped a glitch; likewise `jump_at`, `frozen_at` and `stale_at`.
    """

    def __init__(
        self, period: float, gate: float, families: int, timeout: float, longest: float
    ) -> None:
        self._period, self._gate, self._families, self._timeout = period, gate, families, timeout
        self._longest = longest
        self.glitch_at = self.jump_at = self.frozen_at = self.stale_at = -math.inf
        self.innovation, self._innovation_at = 0.0, -math.inf
        self.age = self._gap = self._slip = 0.0
        # How much older than its stamp the last reading may be, if it was republished or batched.
        self._lag = 0.0
        self.start(0.0, 0.0, 0.0, -1)

    def copy(self) -> "Joint":
        """One that shares nothing that a sample changes."""
        other = plain.copied(self)
        other.repeats, other.screen = plain.copied(self.repeats), plain.copied(self.screen)
        other.rivals = plain.copied(self.rivals)
        other.screen.spread = plain.copied(self.screen.spread)
        other.wraps, other.ladder = plain.copied(self.wraps), self.ladder.copy()
        if self._families > 1:
            other.drive = plain.copied(self.drive)
        return other

    def start(self, stamp: float, time: float, value: float, source: int) -> None:
        """At a first sample, or the first after a silence."""
        self.stamp, self._time, self.late, self.source = stamp, time, 0.0, source
        self.repeats, self.screen = Repeats(value), Screen(value, self._gate)
        self.rivals = Rivals()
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

    def take(self, filters: Filters, value: float, jitter: float) -> int:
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
            self.screen = Screen(value, self._gate)
            self._restart(value)
            return 0
        if repeats.is_frozen() and not was_frozen:
            self.frozen_at = self.stamp
        change, travel = self._change(self.age, value), self._travel(self.age)
        limit = screen.spread.limit_at(self.age, self._growth(self.age), jitter)
        verdict = screen.judge(self.age, value, change, travel, limit)
        if verdict == HOLD and self.age <= max(self._timeout, 8 * self.ladder.gap):
            return 0
        if verdict == ACCEPT and screen.is_detour(value):
            is_between = self.age < (1 + SAME) * self.ladder.gap
            self.rivals.note_glitch(screen.innovations[NEWEST], is_between)
        return self._obey(filters, verdict, value)

    def position(self, ahead: float) -> float:
        """The continuous one, so many seconds after `stamp`."""
        age = self.age + self.late + ahead
        return self.ladder.position(age, self.drive.distance(age))

    def velocity(self, ahead: float) -> float:
        """Likewise."""
        age = self.age + self.late + ahead
        return self.ladder.velocity(age, self.drive.speed(age))

    def acceleration(self, ahead: float) -> float:
        """Likewise."""
        age = self.age + self.late + ahead
        return self.ladder.acceleration.after(age, self.drive.psi, self.ladder.weights)

    def position_deviation(self, ahead: float) -> float:
        """It covers a sample that is held, and a count that no sample has shown."""
        own = self.ladder.deviation.of_position(self.age + self.late + ahead)
        rounding = self.screen.unseen_count(self.repeats.least) / math.sqrt(12)
        return max(own, max(self._doubt(), rounding))

    def velocity_deviation(self, ahead: float) -> float:
        """Likewise."""
        own = self.ladder.deviation.of_velocity(self.age + self.late + ahead)
        if self.screen.held:
            own = max(own, self._doubt() / self.age)
        # How late a stamp is on the robot's ticks is itself an estimate.
        own = max(own, abs(self.ladder.z[ACCELERATION]) * max(self._lag, self.late / 2) / 2)
        own = max(own, abs(self.ladder.z[VELOCITY]) * self._slip)
        still = min((self.stamp - self.started) / SECOND, _SETTING_OFF)
        return max(own, self.screen.unseen_count(self.repeats.least) / still) if still else own

    def is_valid(self, settled: float) -> bool:
        """Whether it started before that stamp, and its samples leave no doubt."""
        enough = self.ladder.window.seen >= sizes.FIRST and not self.rivals.is_contested()
        return self.started <= settled and enough and self.screen.is_sure(self.ladder.gap)

    def _obey(self, filters: Filters, verdict: int, value: float) -> int:
        """HOLD comes here only once the joint has waited for too long."""
        screen = self.screen
        is_fault = screen.holds_fault()
        if verdict in (HOLD, RESTART):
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
            self.wraps.shift = self.ladder.window.y[0] + self._travel(screen.ages[BEFORE])
            self.wraps.shift -= self._last - (screen.innovations[BEFORE] - screen.offset)
            self.jump_at = self.stamp if is_fault else self.jump_at
        elif is_fault and screen.dropped:
            self.glitch_at = self.stamp
        accepted, burst, screen.held = 0.0, _BURST * self.ladder.gap, 0
        for place in range(screen.taken - 1, 0, -1):
            if screen.ages[place] - accepted > burst:
                self._accept(filters, screen.ages[place] - accepted, screen.values[place])
                accepted = screen.ages[place]
        if self.age > burst:
            self._accept(filters, self.age, value)
        else:
            self._lag = self.ladder.gap
        if not math.isfinite(self.ladder.velocity(1.0, 0.0)):
            self._restart(value)
        return screen.dropped if is_fault else 0

    def _accept(self, filters: Filters, gap: float, value: float) -> None:
        """Let in a sample that came `gap` after the last accepted one."""
        wraps, drive, screen = self.wraps, self.drive, self.screen
        expected, share = self.ladder.window.y[0] + self._travel(gap), gap / self.age
        turns = wraps.turns(self._last, value, value + wraps.shift - expected)
        wraps.follow(self._last, value, turns)
        y, self._last = value + wraps.shift, value
        if abs(y - expected) > self.innovation or self.stamp > self._innovation_at + SECOND:
            self.innovation, self._innovation_at = abs(y - expected), self.stamp
        screen.learn(gap, value)
        count = self.repeats.count() if screen.has_moved else 0.0
        innovation = (y - expected) / self._growth(gap)
        if self._families > 1:
            self.ladder.window.add_integrals(
                share * drive.speed(self.age),
                share * share * drive.distance(self.age),
                share * drive.speeds[TORQUE],
                share * share * drive.distances[TORQUE],
            )
            # Only now, so that no model is judged on what it was fitted to.
            drive.learn(gap, y, share, count + math.sqrt(self.ladder.noise.white))
        self.ladder.take(filters, gap, y, count)
        screen.spread.learn(self.ladder.gap, value, innovation, count, self.ladder.z[VELOCITY])
        self.age -= gap

    def _travel(self, age: float) -> float:
        """From the last accepted sample to the prediction, for an age up to the present one."""
        share = age / self.age
        distance = share * share * self.drive.distance(self.age)
        return self.ladder.position(age, distance) - self.ladder.window.y[0]

    def _change(self, age: float, value: float) -> float:
        """From the last accepted sample to another, less any wrap."""
        change = value - self._last
        turns = self.wraps.turns(self._last, value, change - self._travel(age))
        return change - turns * self.wraps.period

    def _growth(self, age: float) -> float:
        beyond = (age - self.ladder.gap) * self.ladder.deviation.pace
        return math.pow(1 + beyond, _GROWTH_POWER) if beyond > 0 else 1.0

    def _doubt(self) -> float:
        return abs(self.screen.innovations[NEWEST]) if self.screen.held else 0.0

    def _restart(self, value: float) -> None:
        self.screen.restart(value)
        self._begin(value)
        self.started = self.stamp

    def _begin(self, value: float) -> None:
        self.wraps, self.ladder = Wraps(self._period), Ladder(value, self._families, self._longest)
        self.drive = Drive(value)
        self._last, self.age, self._gap, self.unbroken = value, 0.0, 0.0, self.stamp
