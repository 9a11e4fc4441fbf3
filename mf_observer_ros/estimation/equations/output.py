"""One output of self-tuning equations: its sensor, its noise, and whether it fits the model."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.state import EquationsState
from mf_observer_ros.estimation.sensor.predictor import Predictor
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.tolerances import COARSEST_COUNT, DOUBLES, FEW, SETTING_OFF, TINY
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND

# The samples contradict the model if its squared misses are so many times a straight line's, in the
# mean. No sample counts for more than the second figure, so that an impact is soon forgotten.
_CONTRADICTING, _MOST_EXCESS = 9.0, 25.0
# An output that has not moved shows no noise. Until it does, the bank weighs it as if it had this
# count, in its SI unit. Finer lets a stuck plant's inputs disturb the estimate less.
_NOMINAL_COUNT = 1e-3
# The noise's memory is this share of its samples, so that a start is soon forgotten, up to so many.
_REMEMBERED, _NOISE_MEMORY = 0.25, 200.0
# A state that the dynamics do not use may be no angle. It wraps only while its samples have kept
# within a turn of zero, and their innovations within this share of a turn.
_OF_TURN = 1 / 30


class Output(Predictor):
    """Passes the samples that its sensor accepts to the state that all outputs share.

    Among several outputs, one that begins is kept from the bank until its first samples have shown
    its noise, and have passed the sensor.
    """

    def __init__(
        self, state: EquationsState, sensor: Sensor, is_alone: bool, period: float
    ) -> None:
        """`period` is the wrap of an output that is not known to be an angle; else 0."""
        self.state, self.sensor, self._is_alone, self._period = state, sensor, is_alone, period
        self._recent, self._gaps = zeros(4), zeros(4)
        self._farthest = 0.0
        self.sensor.start(self, 0.0, 0.0, 0.0, -1)

    def copy(self, state: EquationsState) -> "Output":
        """A copy that no later sample changes, and that belongs to a copy of the state."""
        other = plain.copied(self)
        other.state, other.sensor = state, self.sensor.copy()
        return other

    def take(self, stamp: float, value: float, is_first: bool, is_silent: bool) -> int:
        """Take a sample. Return how many prove to be outliers.

        Args:
            is_first: Whether it follows a timeout.
            is_silent: Whether it is the repeat that stands for a silent look.
        """
        sensor, self._farthest = self.sensor, max(self._farthest, abs(value))
        self._grown_at, self._growth = math.nan, 1.0
        if is_first or sensor.source < 0:
            sensor.start(self, stamp, stamp, value, 0)
            return 0
        if self._period:
            is_smooth = math.sqrt(sensor.detector.spread.square) < _OF_TURN * self._period
            is_within = self._farthest < (1 + _OF_TURN) * self._period
            sensor.wraps.period = self._period * (is_smooth and is_within)
        sensor.tick(stamp, stamp, 0.0, 0.0)
        if sensor.delta and not sensor.is_telling(self, value, is_silent):
            return 0
        return sensor.take(self, value, 0.0)

    def leave(self) -> None:
        """Take the output out of the bank, since it is silent or begins again."""
        self.state.samples[self.sensor.signal] = math.nan
        self.state.noises[self.sensor.signal] = 0.0

    def is_read(self) -> bool:
        """Whether the bank reads its samples."""
        return self.state.noises[self.sensor.signal] > 0

    def is_contradicted(self) -> bool:
        """Whether the recent samples speak against the model."""
        return self._excess > _CONTRADICTING

    def widening(self) -> float:
        """The factor by which deviations must grow, to cover a sample that is held back."""
        usual = math.sqrt(self.sensor.detector.spread.square)
        return max(self.sensor.held_innovation() / usual, 1.0) if usual else 1.0

    def add_hidden(self, variances: Vector) -> None:
        """Add to the states' variances what an encoder hides while it stands between two counts.

        Its errors are then alike, so that no mean removes them. A member says how each state errs
        beside the output; before the first count, the one whose rise time is the wait. Among
        several outputs, only the part of a state's error that goes with this one's counts.
        """
        state, sensor, member = self.state, self.sensor, self.state.bank.best
        if not (state.is_open and self._gap):
            return
        count, repeats = sensor.repeats.count(), sensor.repeats.unchanged / self._gap
        if not sensor.detector.has_moved:
            count, wait = sensor.delta or COARSEST_COUNT, min(sensor.repeats.unchanged, SETTING_OFF)
            member = state.bank.rising_within(wait / state.gap)
        if count:
            member.window.expect(state.reached, sensor.signal)
            share = member.window.variance - 1
            hidden = count * state.reached.precisions[sensor.signal] / (share or math.inf)
            hidden *= hidden / 12 * min(share * max(repeats, sensor.repeats.spacing - 1), 1.0)
            for index in range(state.order):
                covariance = member.window.covariance(index)
                whole = share * member.window.error_variance(index)
                variances[index] += hidden * (whole if self._is_alone else covariance * covariance)

    def open(self, value: float) -> None:
        self._y, self._seen, self._scored = value, 0.0, 0.0
        self._gap = self._slope = self._excess = self._missed_by_line = self._noise = 0.0
        self.sensor.detector.coarsest = math.inf
        self.leave()
        if self.sensor.source >= 0:
            self._note_opening(0.0, value)

    def absorb(self, gap: float, y: float, count: float) -> float:
        state, sensor, change = self.state, self.sensor, y - self._y
        count = count if sensor.detector.has_moved else sensor.delta or _NOMINAL_COUNT
        rounding, gained = count * count / 12 + DOUBLES * DOUBLES * y * y + TINY, 0.0
        self._seen, self._grown_at = self._seen + 1, math.nan
        self._gap += (gap - self._gap) / min(self._seen, FEW)
        if self.is_read():
            miss = change - self.travel(gap)
            shown = state.take(sensor.signal, self._stamp_at(gap), y, rounding)
            if not math.isnan(shown):
                self._score(shown, miss, change - gap * self._slope, rounding)
            if state.is_open:
                forecast = state.forecasts[sensor.signal]
                gained = forecast.renew(state.reached, sensor.signal, state.bank.z, gap)
            state.samples[sensor.signal] = y
            state.noises[sensor.signal] = max(self._noise, rounding)
        sensor.lags.add(gap, change, gained, gap * gained)
        self._y, self._slope = y, change / gap
        if not self.is_read():
            self._note_opening(gap, y)
        if sensor.detector.has_moved and self._seen > sizes.FIRST:
            # The output's unit is not known, so what is large goes by its noise.
            sensor.detector.coarsest = FEW * sensor.detector.spread.limit
        return self._slope

    def rezero(self, shift: float) -> None:
        self._y += self.sensor.detector.offset
        self.state.move(self.sensor.signal, self.sensor.detector.offset)

    def usual_gap(self) -> float:
        return self._gap

    def newest(self) -> float:
        return self._y

    def travel(self, age: float) -> float:
        travel = self.state.prediction(self.sensor.signal, self._stamp_at(age)) - self._y
        return travel if math.isfinite(travel) and self.is_read() else 0.0

    def growth(self, age: float) -> float:
        """The sensor asks twice for each sample, and the answer is dear."""
        if age != self._grown_at:
            spread = self.state.spread(self.sensor.signal, self._stamp_at(age))
            self._grown_at, self._growth = age, max(1.0, spread)
        return self._growth

    def limit(self, jitter: float) -> float:
        return self.sensor.detector.spread.limit * self.growth(self.sensor.age)

    def is_lost(self) -> bool:
        return self.state.is_lost()

    def _stamp_at(self, age: float) -> float:
        """The stamp of the message so many seconds after the last accepted sample."""
        return self.sensor.stamp - (self.sensor.age - age) * SECOND

    def _note_opening(self, gap: float, y: float) -> None:
        """Take a sample that the bank does not read, and join the bank if it is time to.

        The first estimate of the noise is the mean square of the third divided differences.
        """
        state, sensor, recent, gaps = self.state, self.sensor, self._recent, self._gaps
        for back in range(3, 0, -1):
            recent[back], gaps[back] = recent[back - 1], gaps[back - 1] + gap
        recent[0], state.samples[sensor.signal] = y, y
        if self._seen >= 3:
            self._scored += 1
            self._noise += (_squared_difference(recent, gaps) - self._noise) / self._scored
        is_ready, is_first = self._is_alone or self._seen >= sizes.FIRST - 1, not state.is_read()
        if is_ready:
            is_known = sensor.detector.has_moved and self._noise > 0
            state.noises[sensor.signal] = self._noise if is_known else _NOMINAL_COUNT**2 / 12
        if is_first or state.is_lost() or (is_ready and not state.settling.has_settled):
            state.restart()
        elif is_ready and sensor.wraps.period:
            # The state has turned on, while the angle's samples began again in their range.
            miss = state.prediction(sensor.signal, sensor.stamp) - y
            turns = sensor.wraps.period * ((miss / sensor.wraps.period + 0.5) // 1)
            sensor.wraps.shift, self._y = sensor.wraps.shift + turns, y + turns

    def _score(self, shown: float, miss: float, miss_of_line: float, rounding: float) -> None:
        """Update the noise by what a sample has `shown` of it, and the evidence by its misses."""
        self._scored += 1
        self._noise += (shown - self._noise) / min(1 + _REMEMBERED * self._scored, _NOISE_MEMORY)
        if self.state.bank.scored > self.state.bank.size:
            share = 1 / min(self.state.bank.scored - self.state.bank.size, FEW)
            if not self.sensor.detector.has_moved:
                rounding = COARSEST_COUNT * COARSEST_COUNT / 12
            square = miss_of_line * miss_of_line + 6 * rounding
            self._missed_by_line += share * (square - self._missed_by_line)
            excess = min(miss * miss / self._missed_by_line, _MOST_EXCESS)
            self._excess += (excess - self._excess) / FEW


def _squared_difference(values: Vector, ages: Vector) -> float:
    """The square of the third divided difference of four samples, with a gain of 1 for noise."""
    total = squares = 0.0
    for sample in range(4):
        weight = 1.0
        for other in range(4):
            weight /= (ages[sample] - ages[other]) / ages[3] if other != sample else 1.0
        total, squares = total + weight * (values[sample] - values[0]), squares + weight * weight
    return total * total / squares
