"""How many of the robot's ticks lie between two readings, and whether they explain the motion.

On the right clock, the samples are smoother. Each signal's say is in units of its own misses, and
bounded, so none can outvote the others by its unit or by a wild value.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.stream.line import Line
from mf_observer_ros.estimation.tolerances import FEW, MEMORY, OUTLYING, SAME_COUNT
from mf_observer_ros.model.interface import Vector

# The memory of a signal's change a tick. Longer is less noisy, and lags a jerk.
_RATE_MEMORY = 3.0
# The least likelihood of anything. Higher finds a first skipped tick sooner, and invents more.
_RARE = 0.01
# Readings that repeat for over so many ticks, and nanoseconds, show a rest and not a stalled link.
_MANY, _LONGEST_STALL = 3, 5e7


class Ticks:
    """Counts the ticks between one source's readings. NaN marks a signal that a message lacks.

    Attributes:
        values: The values of the last reading.
        readings: How many readings the evidence rests on.
        evidence: The sum over the `voters` of the logarithm of their roughness on the stamps over
            that on the ticks.
    """

    def __init__(self) -> None:
        self.values: Vector = [math.nan for _ in range(sizes.JOINTS)]
        self.readings = self.evidence = self.voters = self._elapsed = self._ticks = 0.0
        # How often there have been 0, 1, 2 and more.
        self._shares = [0.0, 0.8, 0.2, 0.0]
        # Each signal's last change and its count; its usual change a tick, and the trend of that.
        self._changes, self._counts = [math.nan for _ in range(sizes.JOINTS)], zeros(sizes.JOINTS)
        self._rates, self._trends = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        # Mean squares: of that rate, of its misses, and of the roughness on either clock.
        self._travels, self._misses = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._on_stamps, self._on_ticks = zeros(sizes.JOINTS), zeros(sizes.JOINTS)

    def count(self, values: Vector, width: int, line: Line, elapsed: float, least: int) -> float:
        """The likeliest number of ticks since the last reading, by motion, stamp and past.

        It is at least `least`. That reading was stamped `elapsed` nanoseconds ago.
        """
        if line.points < FEW:
            return 1
        best, lowest, by_stamp = 1.0, math.inf, (line.residual + elapsed) / line.period
        if not least and elapsed > max(_MANY * line.period, _LONGEST_STALL):
            return max((by_stamp + 0.5) // 1, 1)
        # After a stall, the gap tells the number only to within one.
        in_gap = (elapsed / line.period + 0.5) // 1
        for choice in range(least, _MANY + (3 if in_gap >= _MANY else 1)):
            kind = choice if choice < _MANY else _MANY
            ticks = choice + max(in_gap - 1 - _MANY, 0) * (kind == _MANY)
            residual, by_motion, voters = (by_stamp - ticks) * line.period, 0.0, 0.0
            for signal in range(width):
                miss = values[signal] - self.values[signal] - ticks * self._rates[signal]
                if not math.isnan(miss):
                    by_motion += _capped(miss * miss, self._misses[signal])
                    voters += 1
            # The signals of one robot do not miss independently.
            cost = by_motion / math.sqrt(voters)
            cost += min(_capped(residual * residual, line.variance), OUTLYING) / 2
            cost -= 2 * math.log(self._shares[kind] + _RARE)
            if cost < lowest:
                best, lowest = ticks, cost
        share = 1 / min(self.readings, 4 * FEW)
        for kind in range(_MANY + 1):
            happened = 1.0 if kind == min(best, _MANY) else 0.0
            self._shares[kind] = self._shares[kind] + share * (happened - self._shares[kind])
        return best

    def add(self, values: Vector, width: int, elapsed: float, ticks: float, uneven: bool) -> None:
        """Take a reading into each signal's roughness on both clocks."""
        self.readings = memory = min(self.readings + 1, MEMORY)
        self.evidence = self.voters = 0.0
        for signal in range(width):
            change, before = values[signal] - self.values[signal], self._changes[signal]
            self._changes[signal] = change
            if math.isnan(change):
                continue
            self._counts[signal] = count = _common_count(self._counts[signal], abs(change))
            if math.isnan(before) or memory == 1:
                self._rates[signal] = change / ticks
                continue
            self._follow_rate(signal, change, ticks)
            stamped = _roughness(change, elapsed, before, self._elapsed)
            # An encoder's counts would pass for ticks. So each uneven step costs them a count.
            ticked = _roughness(change, ticks, before, self._ticks) + uneven * count * count
            on_stamps, on_ticks = self._on_stamps[signal], self._on_ticks[signal]
            most = OUTLYING * max(on_stamps, on_ticks) or math.inf
            on_stamps += (min(stamped, most) - on_stamps) / memory
            on_ticks += (min(ticked, most) - on_ticks) / memory
            self._on_stamps[signal], self._on_ticks[signal] = on_stamps, on_ticks
            # A signal whose motion is lost in its roughness or counts tells nothing of the time.
            lost = min(on_stamps, on_ticks) + 2 * count * count
            if lost < self._travels[signal] and on_stamps + on_ticks > 0:
                floor = _RARE * (on_stamps + on_ticks)
                self.evidence += math.log((on_stamps + floor) / (on_ticks + floor))
                self.voters += 1
        self._elapsed, self._ticks = elapsed, ticks

    def _follow_rate(self, signal: int, change: float, ticks: float) -> None:
        rate, misses, travel = self._rates[signal], self._misses[signal], self._travels[signal]
        reach = math.sqrt(OUTLYING * misses) + self._counts[signal] + SAME_COUNT * abs(rate)
        miss = min(max(change - ticks * rate, -reach), reach)
        self._trends[signal] += miss / (ticks * _RATE_MEMORY * ticks * _RATE_MEMORY)
        self._rates[signal] = rate + miss / (ticks * _RATE_MEMORY) + ticks * self._trends[signal]
        self._misses[signal] = misses + (miss * miss - misses) / min(self.readings, FEW)
        self._travels[signal] = travel + (rate * rate - travel) / self.readings


def _common_count(count: float, size: float) -> float:
    """A step of Euclid's algorithm, towards the coarsest count that fits all changes."""
    if not count:
        return size
    remainder = abs(size - count * ((size / count + 0.5) // 1))
    return remainder if size < 4 * count and remainder > SAME_COUNT * count else count


def _capped(square: float, mean: float) -> float:
    """A square over its mean, with a soft cap.

    Beyond the cap it grows only slowly, so the nearer of two outliers is still the likelier.
    """
    ratio = square / (mean or square / OUTLYING or 1.0)
    return ratio if ratio < OUTLYING else OUTLYING + 2 * math.log(ratio / OUTLYING)


def _roughness(change: float, gap: float, last_change: float, last_gap: float) -> float:
    """A sample's squared distance from the line through the two before, scaled to the noise."""
    miss, both = change * last_gap - last_change * gap, gap + last_gap
    return miss * miss / (gap * gap + both * both + last_gap * last_gap)
