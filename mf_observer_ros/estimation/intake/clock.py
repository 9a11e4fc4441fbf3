"""When a source's message was measured: at its stamp, or at a tick of the robot's own clock.

Many drivers read their hardware on a steady clock, and stamp each reading when they get round to
it: a little late, several at once, or from a loop of their own that repeats one tick and skips
another. The motion shows how many ticks lie between two messages, and a straight line of the stamps
on the ticks gives the period. The motion also tells which clock is true: on the right one, the
samples are smoother.

Each joint's say is in units of its own misses, and bounded, so none can outvote the others by its
unit or by a wild value.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.model.interface import Vector

# In messages. The line's memory trades the period's noise against following a clock that drifts.
_MEMORY, _LINE_MEMORY, _RATE_MEMORY = 256.0, 512.0, 3.0
# The ticks are used once they are smoother than the stamps by so many standard errors, and until
# they are hardly so; and only with so many points on the line.
_ADOPTED, _GIVEN_UP, _LEAST_POINTS = 4.0, 1.0, 16
# A square over so many times its running mean counts as no more.
_OUT_OF_LINE = 16.0
# The line no longer fits once the stamps stray from it by over three times their jitter.
_STRAYED = 9.0
_RARE = 0.01
_DRIFT = 8.0
_OFF_COUNT = 0.05
_LEAST_SHARE = 0.1
_WANDER = 0.5
_REPEAT, _NEXT, _SKIP, _MANY = range(4)


class Clock:
    """Of the joints that come in one message. Times are in nanoseconds.

    Attributes:
        time: When the last message was measured. Only its differences have a meaning.
        is_revised: Whether the ticks have just been adopted, and the stamps were far from them.
        late: How long before its stamp that was.
        step: By how much the last gap was out of the ordinary, or 0. Unless the joints have moved
            accordingly, that was a step of the stamps' clock.
        jitter: How much one gap usually differs from the last.
    """

    def __init__(self, stamp: float) -> None:
        self.time = self._stamp = stamp
        self.late = self.step = self.jitter = self._stepped = self._owed = 0.0
        self._usual_gap = self._gap = self._gaps = self._repeats = 0.0
        self.on_ticks = self.is_revised = self._is_smoother = False
        self._waited = self._last_wait = self._last_ticks = self._readings = 0.0
        self._points = self._period = self._residual = self._earliest = 0.0
        self._scatter = self._steps = self._usual = 0.0
        self._shares = [0.0, 0.8, 0.2, 0.0]
        self._distrust = 0.0
        # For each joint: its last value and change, its usual change a tick, its least change,
        # and the mean squares of its misses.
        self._values = [math.nan for _ in range(sizes.JOINTS)]
        self._changes = [math.nan for _ in range(sizes.JOINTS)]
        self._least = zeros(sizes.JOINTS)
        self._rates, self._misses = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._travels = zeros(sizes.JOINTS)
        self._on_stamps, self._on_ticks = zeros(sizes.JOINTS), zeros(sizes.JOINTS)

    def take(self, stamp: float, values: Vector, joints: int) -> None:
        """The next message, in which NaN marks a joint that it lacks."""
        elapsed, is_repeat, is_linked = stamp - self._stamp, True, False
        self._stamp, self._waited = stamp, self._waited + elapsed
        for joint in range(joints):
            change = abs(values[joint] - self._values[joint])
            is_repeat, is_linked = is_repeat and not change > 0, is_linked or change >= 0
        self._repeats = self._repeats + 1 if is_repeat else 0.0
        # A joint that rests shows no ticks.
        if not is_linked or (self._repeats > _LEAST_POINTS and not self.on_ticks):
            self.forget_ticks()
        ticks = 0.0 if is_repeat and not self.on_ticks else self._ticks(values, joints, is_repeat)
        if ticks:
            is_uneven = ticks != 1 or self._waited > elapsed
            self._compare(values, joints, ticks, is_uneven)
            self._fit(ticks, is_uneven)
            self._waited = 0.0
        if ticks or not is_linked:
            for joint in range(joints):
                self._values[joint] = values[joint]
        was_on_ticks, before, stamp = self.on_ticks, self.time, stamp - self._stepped
        self.on_ticks = self._is_smoother and self._points >= _LEAST_POINTS * (
            1 + 2 * self._distrust
        )
        self.is_revised = (
            self.on_ticks and not was_on_ticks and self._usual > self._period * self._period
        )
        if not self.on_ticks:
            self.time, self.late = max(stamp, self.time), 0.0
        elif ticks:
            # The line itself moves with each stamp, so the time only drifts towards it.
            on_line, ticked = stamp - self._residual, self.time + ticks * self._period
            drift = (on_line - ticked) / (1 + self._points / _DRIFT if was_on_ticks else 1.0)
            self.time = ticked + drift if self.is_revised else max(ticked + drift, self.time)
            self.late = min(self._residual, math.sqrt(_OUT_OF_LINE * self._usual)) - self._earliest
        else:
            self.late += elapsed
        self._note_gap(self.time - before)

    def forget_ticks(self) -> None:
        """Go by the stamps, until there is a new line."""
        self._points, self._waited, self.on_ticks = 0.0, 0.0, False

    def take_out_step(self) -> None:
        """If only that one stamp was late, the next message will ask for the time back."""
        self.time, self._stepped = self.time - self.step, self._stepped + self.step
        self._gap, self._owed, self.step = self._gap - self.step, max(self.step, 0.0), 0.0

    def _note_gap(self, gap: float) -> None:
        off, self._gaps = gap - self._usual_gap, min(self._gaps + 1, _LEAST_POINTS)
        is_odd = off > self._usual_gap / 4 + 3 * self.jitter and self._gaps > 2
        self.step = -self._owed if self._owed else off * is_odd * (not self.on_ticks)
        self.jitter += (min(abs(gap - self._gap), self._usual_gap) - self.jitter) / self._gaps
        self._usual_gap += min(off, 5 * self._usual_gap or off) / self._gaps
        self._gap, self._owed = gap, 0.0

    def _ticks(self, values: Vector, joints: int, is_repeat: bool) -> float:
        """The likeliest number since the last reading, by the motion, the stamp and the past."""
        if self._points < 2 or self._readings < _LEAST_POINTS:
            return 1
        best, least = 1.0, math.inf
        by_stamp = (self._residual + self._waited) / self._period
        for kind in range(_REPEAT if is_repeat else _NEXT, _MANY + 1):
            ticks = max((by_stamp + 0.5) // 1, _MANY) if kind == _MANY else 1.0 * kind
            residual, by_motion, voters = (by_stamp - ticks) * self._period, 0.0, 0.0
            for joint in range(joints):
                miss = values[joint] - self._values[joint] - ticks * self._rates[joint]
                if not math.isnan(miss):
                    by_motion, voters = (
                        by_motion + _capped(miss * miss, self._misses[joint]),
                        voters + 1,
                    )
            # The joints of one robot do not miss independently.
            cost = by_motion / math.sqrt(voters) + _capped(residual * residual, self._usual) / 2
            cost -= 2 * math.log(self._shares[kind] + _RARE)
            if cost < least:
                best, least = ticks, cost
        share = 1 / min(self._readings, _MEMORY / 4)
        for kind in range(_MANY + 1):
            happened = 1.0 if kind == min(best, _MANY) else 0.0
            self._shares[kind] = self._shares[kind] + share * (happened - self._shares[kind])
        if self._shares[_NEXT] < _LEAST_SHARE:
            # Any motion fits ticks that are fine enough. Begin again from one a message.
            self._shares[_NEXT], self._readings, self._points = 1.0, 0.0, 0.0
            return 1
        return best

    def _compare(self, values: Vector, joints: int, ticks: float, uneven: bool) -> None:
        """Add a reading to each joint's roughness on both clocks, and choose between them."""
        self._readings = count = min(self._readings + 1, _MEMORY)
        evidence = voters = 0.0
        for joint in range(joints):
            change, before = values[joint] - self._values[joint], self._changes[joint]
            self._changes[joint] = change
            if math.isnan(change):
                continue
            self._least[joint] = least = _common_count(self._least[joint], abs(change))
            if math.isnan(before) or count == 1:
                self._rates[joint] = change / ticks
                continue
            rate, misses = self._rates[joint], self._misses[joint]
            reach = math.sqrt(_OUT_OF_LINE * misses) + least + _OFF_COUNT * abs(rate)
            miss = min(max(change - ticks * rate, -reach), reach)
            self._rates[joint] = rate + miss / (ticks * _RATE_MEMORY)
            self._misses[joint] = misses + (miss * miss - misses) / min(count, 16)
            stamped = _roughness(change, self._waited, before, self._last_wait)
            # An encoder's counts would pass for ticks. So each uneven step costs them a count.
            ticked = _roughness(change, ticks, before, self._last_ticks) + uneven * least * least
            on_stamps, on_ticks = self._on_stamps[joint], self._on_ticks[joint]
            most = _OUT_OF_LINE * max(on_stamps, on_ticks) or math.inf
            self._on_stamps[joint] = on_stamps = (
                on_stamps + (min(stamped, most) - on_stamps) / count
            )
            self._on_ticks[joint] = on_ticks = on_ticks + (min(ticked, most) - on_ticks) / count
            self._travels[joint] = (
                self._travels[joint] + (rate * rate - self._travels[joint]) / count
            )
            # A joint whose motion is lost in its roughness knows nothing of the time.
            if min(on_stamps, on_ticks) < self._travels[joint] and on_stamps + on_ticks > 0:
                floor = _RARE * (on_stamps + on_ticks)
                evidence += math.log((on_stamps + floor) / (on_ticks + floor))
                voters += 1
        needed = _GIVEN_UP if self._is_smoother else _ADOPTED
        straying = _WANDER * self._scatter / self._steps if self._steps else 0.0
        strayed = max(math.log(max(straying, 1)), self._distrust)
        self._is_smoother = evidence > needed * math.sqrt(voters / count) + strayed * math.sqrt(
            voters
        )
        self._last_wait, self._last_ticks = self._waited, ticks

    def _fit(self, ticks: float, is_uneven: bool) -> None:
        """The recursion of a least-squares line. A stamp far from it moves it only so much."""
        residual = self._residual + self._waited - ticks * self._period
        reach, step = math.sqrt(_OUT_OF_LINE * self._usual), residual - self._residual
        self._points = points = min(self._points + 1, _LINE_MEMORY)
        share = 1 / min(points, _MEMORY)
        self._scatter += share * (residual * residual - self._scatter)
        self._steps += share * (
            step * step + is_uneven * self._period * self._period - self._steps
        )
        strays = self._scatter > _STRAYED * self._steps
        self._distrust = math.log(_STRAYED) if strays else self._distrust * (1 - 1 / _MEMORY)
        # No reading is taken after its stamp.
        too_early = self.on_ticks and residual < -reach - self._period / 8
        counted = min(max(residual, -reach), reach) if self.on_ticks else residual
        gain = counted / ((points + 1) * (points + 2))
        self._period += 6 * gain / ticks
        self._residual = residual - (4 * points + 2) * gain
        self._usual += share * (counted * counted - self._usual)
        self._earliest = min(self._earliest + reach / _MEMORY, self._residual)
        if points == 1 or too_early or self._period <= 0 or strays:
            self._points, self._period = 1.0, self._waited / ticks
            self._residual = self._earliest = self._scatter = self._steps = self._usual = 0.0


def _common_count(count: float, size: float) -> float:
    """A step of Euclid's algorithm, towards the coarsest count that fits all changes."""
    if not count:
        return size
    remainder = abs(size - count * ((size / count + 0.5) // 1))
    return remainder if size < 4 * count and remainder > _OFF_COUNT * count else count


def _capped(square: float, mean: float) -> float:
    return square / mean if square < _OUT_OF_LINE * mean else _OUT_OF_LINE


def _roughness(change: float, gap: float, last_change: float, last_gap: float) -> float:
    """The square of a sample's distance from the line through the two before, scaled to the noise."""
    miss, both = change * last_gap - last_change * gap, gap + last_gap
    return miss * miss / (gap * gap + both * both + last_gap * last_gap)
