"""One measured signal. A sample passes its repeats, wraps and outlier detector, to an observer."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.estimation.indices import ACCEPT, BEFORE, HOLD, NEWEST, RESTART, STEP
from mf_observer_ros.estimation.motion.lags import Lags
from mf_observer_ros.estimation.sensor.outliers import OutlierDetector
from mf_observer_ros.estimation.sensor.predictor import Predictor
from mf_observer_ros.estimation.sensor.repeats import Repeats
from mf_observer_ros.estimation.sensor.second_source import SecondSource
from mf_observer_ros.estimation.sensor.wraps import Wraps
from mf_observer_ros.estimation.tolerances import FEW, SAME, SIGNIFICANT
from mf_observer_ros.samples import SECOND


class Sensor:
    """The state of one signal's samples, be it a joint's position or an output of equations.

    Stamps and times are nanoseconds, and ages seconds.

    It holds no reference to its observer, so that either can be copied alone.

    Attributes:
        signal: The output's index, and `delta` the change at which it is sent, or 0.
        stamp: The stamp of its last message, which was measured `late` seconds earlier, and `age`
            seconds after the last accepted sample.
        last_gap: The seconds between its last two messages.
        staleness: The seconds by which the last reading may be older than its stamp, if it was
            republished or batched.
        slip: The share by which its clock may run fast or slow.
        source: The number of its clock; -1 before its first sample.
        started: The stamp at which it last restarted, and `unbroken` that or its last step.
        openings: How often it has begun its observer anew.
        innovation: The largest recent innovation.
        lags: Its recent motion, for the margin. A restart keeps it.
        glitch_at: The stamp of its last glitch; `jump_at`, `frozen_at` and `stale_at` are those of
            its last jump, freeze and republished reading.
        jump_turns: The whole turns of that jump, if it was nothing more.
    """

    def __init__(
        self, signal: int, period: float, gate: float, timeout: float, coarsest: float, delta: float
    ) -> None:
        """Build a sensor with no sample. Its owner then calls `start`, with a source of -1.

        Args:
            period: The jump that is a wrap; 0 if it never wraps.
            gate: The largest innovation that the user allows.
            timeout: The longest that a sample may be held back, in seconds.
            coarsest: The largest count that it may have; infinite if its unit is not known.
            delta: The change at which it is sent; 0 if it is always sent.
        """
        self.signal, self.delta, self.lags = signal, delta, Lags()
        self._period, self._gate, self._timeout, self._coarsest = period, gate, timeout, coarsest
        self.glitch_at = self.jump_at = self.frozen_at = self.stale_at = -math.inf
        self.innovation, self._innovation_at = 0.0, -math.inf
        self.age = self._gap = self.last_gap = self.slip = self.staleness = self.jump_turns = 0.0
        self._last = self._since = 0.0
        self.openings = 0

    def copy(self) -> "Sensor":
        """A copy that no later sample of this sensor changes."""
        other = plain.copied(self)
        other.repeats, other.detector = plain.copied(self.repeats), plain.copied(self.detector)
        other.second_source = plain.copied(self.second_source)
        other.wraps, other.lags = plain.copied(self.wraps), self.lags.copy()
        other.detector.spread = plain.copied(self.detector.spread)
        return other

    def start(
        self, observer: Predictor, stamp: float, time: float, value: float, source: int
    ) -> None:
        """Begin at a first sample, or the first after a silence. It was measured at `time`."""
        self.stamp, self._time, self.late, self.source = stamp, time, 0.0, source
        self.repeats, self.second_source = (
            Repeats(value, self._coarsest, self.delta),
            SecondSource(),
        )
        self.detector = OutlierDetector(value, self._gate, self._coarsest)
        self._begin(observer, value)
        self.started = stamp

    def tick(self, stamp: float, time: float, late: float, slip: float) -> None:
        """Go on to a message, which its clock says was measured at `time`, `late` before then."""
        self._since = gap = (time - self._time) / SECOND
        self.stamp, self._time, self.late = stamp, time, late / SECOND
        self.age, self._gap, self.slip = self.age + gap, self._gap + gap, slip

    def is_telling(self, observer: Predictor, value: float, is_silent: bool) -> bool:
        """Whether to take the last message of a sender on delta, which may be a silent look."""
        repeats, spread = self.repeats, self.detector.spread
        if not is_silent:
            repeats.note_sent(self._since, value)
            return True
        travel = observer.travel(self.age)
        miss = abs(self.change(observer, self.age, repeats.sent) - travel)
        # The look may have come a little earlier, and the prediction has its own error.
        slack = abs(travel) * self._since / self.age + SIGNIFICANT * math.sqrt(spread.square)
        strays = miss > self.delta + slack
        return repeats.counts_silence(self._since, strays) or spread.seen < sizes.FIRST

    def take(self, observer: Predictor, value: float, jitter: float) -> int:
        """Apply the last message's sample. Return how many samples prove to be no motion."""
        was_republished = self.repeats.republished
        dropped = self._classify(observer, value, jitter)
        if was_republished or not self.repeats.republished:
            return dropped
        observer.adopt_repeats()
        self.glitch_at = self.jump_at = -math.inf  # The steps that showed it were no faults.
        return 0

    def refill(self, observer: Predictor, gap: float) -> None:
        """Begin the observer again from the last readings, for messages `gap` seconds apart."""
        readings, spacing = self.repeats.readings, gap * self.repeats.spacing
        self.lags, self.age = Lags(), 0.0
        self._begin(observer, readings[sizes.FIRST - 1])
        for back in range(sizes.FIRST - 2, -1, -1):
            self.age = spacing
            self._accept(observer, spacing, readings[back])

    def retime(self, observer: Predictor, period: float) -> bool:
        """Refill, since messages prove to be `period` seconds apart. False if that is unsafe."""
        if self.repeats.unchanged != 0 or self.second_source.is_detected():
            return False
        self.refill(observer, period)
        self.age = self._gap = period
        return True

    def vote(self, observer: Predictor, value: float, step: float, is_owed: bool) -> float:
        """From -1 to 1: whether the last message's sample shows that its time is `step` too late.

        A sample that a step could not explain vetoes it with -1. To vote for one takes clear
        evidence, unless the time `is_owed` since it was taken out a message ago.
        """
        other, limit = self.age - step / SECOND, self.detector.spread.limit
        if self.detector.held or self.repeats.republished or min(self.age, other) <= 0:
            return 0.0
        travel, usual = observer.travel(self.age), observer.travel(other)
        as_it_is = abs(self.change(observer, self.age, value) - travel)
        without = abs(self.change(observer, other, value) - usual)
        if without > limit + abs(usual) / 2 and not is_owed:
            return -1.0
        # A sender on change is silent while the signal rests, as a curved prediction may foretell.
        curved = 8 * abs(travel - 2 * observer.travel(self.age / 2))
        is_clear = as_it_is > max(max(without / SAME, limit), curved) and value != self._last
        larger = max(max(as_it_is, without), limit)
        return (as_it_is - without) / larger if larger and (is_owed or is_clear) else 0.0

    def change(self, observer: Predictor, age: float, value: float) -> float:
        """What a sample of that age adds to the last accepted one, less any wrap."""
        change = value - self._last
        turns = self.wraps.turns(self._last, value, change - observer.travel(age))
        return change - turns * self.wraps.period

    def is_sure(self, settled: float) -> bool:
        """Whether it started before the stamp `settled`, and its samples allow a prediction."""
        is_calm = self.started <= settled and not self.second_source.is_detected()
        return is_calm and self.detector.is_sure()

    def blur(self) -> float:
        """The seconds by which the last reading's time may be off. `late` is itself an estimate."""
        return max(self.staleness, self.late / 2) / 2

    def held_innovation(self) -> float:
        """The size of the innovation of a sample that is held back; 0 if none is."""
        return abs(self.detector.innovations[NEWEST]) if self.detector.held else 0.0

    def unseen_count(self) -> float:
        """The count that the encoder may hide, until it has moved."""
        return 0.0 if self.detector.has_moved else min(self.repeats.least, self._coarsest)

    def _classify(self, observer: Predictor, value: float, jitter: float) -> int:
        repeats, detector, gap, self._gap = self.repeats, self.detector, self._gap, 0.0
        if gap <= 0:
            return 0  # The same tick again.
        self.staleness, self.last_gap = gap * repeats.republished, gap
        leap, was_frozen = repeats.leap(value), repeats.is_frozen()
        is_wrap = abs(abs(leap) - self._period) < self._period / FEW
        self.second_source.note(gap, 0.0 if is_wrap else leap)
        repeats.note(gap, value, detector.spread.speeds() * gap / FEW)
        if repeats.is_stale:
            self.stale_at = self.stamp
            return 0
        if repeats.is_frozen() and not was_frozen:
            self.frozen_at = self.stamp
        if not detector.held:
            detector.waited = max(self.age, (self.stamp - self._accepted_at) / SECOND)
        change, travel = self.change(observer, self.age, value), observer.travel(self.age)
        verdict = detector.classify(self.age, value, change, travel, observer.limit(jitter))
        if verdict == HOLD and self.age <= max(self._timeout, 8 * observer.usual_gap()):
            return 0
        if verdict == ACCEPT and detector.taken == 1 and detector.is_detour(value):
            is_between = self.age < (1 + SAME) * observer.usual_gap()
            self.second_source.note_glitch(detector.innovations[NEWEST], is_between)
        return self._obey(observer, verdict, value)

    def _obey(self, observer: Predictor, verdict: int, value: float) -> int:
        """Act on the detector's verdict. HOLD comes here only once a sample has waited too long."""
        detector = self.detector
        is_fault = detector.holds_fault()
        if verdict in (HOLD, RESTART):
            # One sample is no path to have jumped from. A fast signal may simply begin at zero.
            is_fault = is_fault and detector.spread.seen > 1
            self._note_jump(is_fault, 0.0)
            dropped = detector.held - 1 if detector.held > 1 else detector.held
            self._restart(observer, value)
            return dropped if is_fault else 0
        if verdict == STEP:
            self._last, self.unbroken = detector.values[BEFORE], self.stamp
            expected = observer.newest() + observer.travel(detector.ages[BEFORE])
            shift = expected - (self._last - (detector.innovations[BEFORE] - detector.offset))
            self.lags.add_jump(self.wraps.shift - shift)
            observer.rezero(shift)
            self._note_jump(is_fault, 0.0)
        elif is_fault and detector.dropped:
            self.glitch_at = self.stamp
        accepted, detector.held = 0.0, 0
        for place in range(detector.taken - 1, 0, -1):
            if not observer.is_burst(detector.ages[place] - accepted, detector.values[place]):
                self._accept(observer, detector.ages[place] - accepted, detector.values[place])
                accepted = detector.ages[place]
        if not observer.is_burst(self.age, value):
            self._accept(observer, self.age, value)
        else:
            self.staleness = observer.usual_gap()
        if observer.is_lost():
            self._restart(observer, value)
        return detector.dropped if is_fault else 0

    def _accept(self, observer: Predictor, gap: float, value: float) -> None:
        """Let in a sample that came `gap` seconds after the last accepted one."""
        wraps, detector = self.wraps, self.detector
        expected = observer.newest() + observer.travel(gap)
        turns = wraps.turns(self._last, value, value + wraps.shift - expected)
        self._note_jump(wraps.follow(self._last, value, turns), turns)
        y, self._last = value + wraps.shift, value
        if abs(y - expected) > self.innovation or self.stamp > self._innovation_at + SECOND:
            self.innovation, self._innovation_at = abs(y - expected), self.stamp
        detector.learn(gap, value)
        self.lags.count = count = self.repeats.count() if detector.has_moved else 0.0
        innovation = (y - expected) / observer.growth(gap)
        speed = observer.absorb(gap, y, count)
        detector.spread.learn(observer.usual_gap(), value, innovation, count, speed)
        self.age, self._accepted_at = self.age - gap, self.stamp

    def _note_jump(self, is_fault: bool, turns: float) -> None:
        if is_fault:
            self.jump_at, self.jump_turns = self.stamp, turns

    def _restart(self, observer: Predictor, value: float) -> None:
        self.detector.restart(value)
        self._begin(observer, value)
        self.started = self.stamp

    def _begin(self, observer: Predictor, value: float) -> None:
        if self.age > 0:
            self.lags.add(self.age, value - self._last, 0.0, 0.0)
        self.wraps, self.openings = Wraps(self._period), self.openings + 1
        observer.open(value)
        self._last, self.age, self._gap = value, 0.0, 0.0
        self.unbroken = self._accepted_at = self.stamp
