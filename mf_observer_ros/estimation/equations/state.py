"""Self-tuning equations: their sensor, and the predictor and bank that get the accepted samples."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.bank import Bank
from mf_observer_ros.estimation.equations.forecast import Forecast
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.sensor.predictor import Predictor
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.tolerances import DOUBLES, FEW
from mf_observer_ros.model.interface import Vector

# The predictor follows an estimate only where that differs from it by so many deviations. So the
# guesses of a start do not lead it to where the formulas are wild.
_SIGNIFICANT = 3.0
# A state that is never so far from zero is taken as found after so many samples for each state.
_SETTLING = 4.0
# The samples contradict the model if it foretells them so many times worse than a straight line.
_CONTRADICTING = 3.0
_TINY = 1e-200


class EquationsState(Predictor):
    """The whole state of self-tuning equations.

    Attributes:
        sensor: That of the output.
        segment: The predictor's, since the last message.
        gains: C at that message.
        gap: The usual one between samples, in seconds.
        undefined_at: The sensor's stamp when the formulas last had no value at the predictor, or
            it overflowed.
    """

    def __init__(self, sensor: Sensor, order: int, has_load: bool, longest: float) -> None:
        """No window will span over `longest` seconds."""
        self.sensor, self._order, self._blank_segment = sensor, order, Segment(order)
        self.bank = self._blank_bank = Bank(order, has_load, longest)
        self.gains: Vector = zeros(sizes.EXTENDED)
        self._z: Vector = zeros(sizes.EXTENDED)
        # How far each state has surely been from zero, and how far its read-out is believed.
        self._extents, self._beliefs = zeros(sizes.EXTENDED), zeros(sizes.EXTENDED)
        self.undefined_at, self._y = -math.inf, 0.0
        self._segments: list[Segment] = []
        self.sensor.start(self, 0.0, 0.0, 0.0, -1)

    def copy(self) -> "EquationsState":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.sensor, other._forecast = self.sensor.copy(), plain.copied(self._forecast)
        other.segment, other._segments = self.segment.copy(), list(self._segments)
        other.bank = self.bank.copy() if self._seen else self.bank
        return other

    def close_segment(self, gains: Vector) -> None:
        """End the present segment at a message, for which C is `gains`."""
        for state in range(self._order):
            self.gains[state] = self.segment.gains[state] = gains[state]
        self._segments.append(self.segment)
        self._begin_segment(self.segment.end)

    def estimate(self, segment: Segment) -> Vector:
        """x and the load at the end of `segment`, which is the present one or leads on from that.

        A read-out whose deviation is as large as the state has ever been yields to the predictor.
        """
        self._carry([*self._segments, segment])
        values = []
        for state in range(self._order + 1):
            values.append(
                segment.end[state] + self._beliefs[state] * (self._z[state] - segment.end[state])
            )
        return values

    def deviations(self, segment: Segment) -> Vector:
        """The standard deviations of x at the end of `segment`. They cover a held sample."""
        if not (self._seen and self.bank.scored > 0):
            return [math.inf] * self._order
        later, values = self.bank.foreseen([*self._segments, segment]), []
        usual = math.sqrt(self.sensor.detector.spread.square)
        widening = max(self.sensor.held_innovation() / usual, 1.0) if usual else 1.0
        for state in range(self._order):
            values.append(widening * math.sqrt(later.variance(state)))
        return values

    def is_contradicted(self) -> bool:
        """Whether the recent samples speak against the model."""
        return self._missed > _CONTRADICTING * _CONTRADICTING * self._missed_by_line

    def is_valid(self, settled: float) -> bool:
        """Whether it started before `settled`, has found the state, and agrees with its samples."""
        is_defined = self.undefined_at < settled and self.segment.is_defined
        return (
            self._has_settled
            and is_defined
            and self.sensor.is_sure(settled)
            and not self.is_contradicted()
        )

    def choice(self) -> "dict[str, float]":
        """The members' geometric mean horizon in seconds, and their mean order."""
        logarithm = states = 0.0
        for member in self.bank.chosen if self._seen else []:
            memory = min(member.window.age, member.rise_time * self.gap or math.inf)
            logarithm += member.share * math.log(memory)
            states += member.share * (self._order + member.loads)
        return {"horizon": math.exp(logarithm), "order": states} if states else {}

    def open(self, value: float) -> None:
        """Begin at the state of least norm that gives the sample."""
        self._forecast = Forecast()
        self._y, self._seen, self._segments, self._has_settled = value, 0.0, [], False
        self.gap = self._slope = self._missed = self._missed_by_line = 0.0
        self.sensor.detector.coarsest = math.inf
        for state in range(sizes.EXTENDED):
            self._z[state] = value * self._least_move(state)
            self._extents[state] = self._beliefs[state] = 0.0
        self._begin_segment(self._z)

    def absorb(self, gap: float, y: float, count: float) -> float:
        segments, miss = self._segments_over(gap), y - self._y - self.travel(gap)
        self._segments = self._segments[len(segments) :]
        if not self._seen:
            self.bank = self._blank_bank.copy()
            self.bank.open(segments[0])
        gained = self._forecast.advance(segments, self.bank.z, gap)
        self.sensor.lags.add(gap, y - self._y, gained, gap * gained)
        for segment in segments:
            self.bank.predict(segment)
            self.undefined_at = self.undefined_at if segment.is_defined else self.sensor.stamp
        rounding = count * count / 12 + DOUBLES * DOUBLES * y * y + _TINY
        self.bank.take(segment, y, rounding)
        self._forecast.settle(segment.output(self.bank.z))
        self._seen += 1
        self._weigh_evidence(miss, y - self._y - gap * self._slope, rounding)
        self.gap += (gap - self.gap) / min(self._seen, FEW)
        self._y, self._slope = y, (y - self._y) / gap
        if not self._segments:
            self._follow_bank(segment)
        if self.sensor.detector.has_moved and self._seen > sizes.FIRST:
            # The output's unit is not known, so what is large goes by its noise.
            self.sensor.detector.coarsest = FEW * self.sensor.detector.spread.limit
        return self._slope

    def rezero(self, shift: float) -> None:
        """The formulas need the output as it now is, so the states move instead of the samples."""
        change = self.sensor.wraps.shift - shift
        self._y += change
        self._forecast = Forecast()
        for state in range(self._order):
            self.bank.move(state, change * self._least_move(state))

    def usual_gap(self) -> float:
        return self.gap

    def newest(self) -> float:
        return self._y

    def travel(self, age: float) -> float:
        segments = self._segments_over(age)
        segment = segments[-1]
        self._carry(segments)
        travel = segment.output(self._z) - self._y
        return travel if math.isfinite(travel) else 0.0

    def growth(self, age: float) -> float:
        segments = self._segments_over(age)
        return max(1.0, self.bank.foreseen(segments).spread(segments[-1])) if self._seen else 1.0

    def limit(self, jitter: float) -> float:
        return self.sensor.detector.spread.limit * self.growth(self.sensor.age)

    def is_lost(self) -> bool:
        size = 0.0 if self.bank.chosen else math.inf
        for state in range(self.bank.size):
            size += abs(self.bank.z[state]) + abs(self.segment.start[state])
        self.undefined_at = self.undefined_at if size < 1e100 else self.sensor.stamp
        return not size < 1e100

    def _segments_over(self, age: float) -> "list[Segment]":
        """The segments from the last accepted sample to the message `age` seconds after it."""
        segments: list[Segment] = []
        for segment in self._segments:
            if segments and age < segment.duration / 2:
                break
            segments.append(segment)
            age -= segment.duration
        return segments

    def _carry(self, segments: "list[Segment]") -> None:
        segment = segments[0]
        for state in range(segment.size):
            self._z[state] = self.bank.z[state] if self._seen else segment.start[state]
        for segment in segments:
            segment.carry(self._z)

    def _follow_bank(self, segment: Segment) -> None:
        """(14b): the predictor takes the estimate's output, and its states where they are sure."""
        bank, z, is_known = self.bank, self._z, True
        for state in range(segment.size):
            change = bank.z[state] - segment.end[state]
            variance = bank.variance(state) if bank.scored > sizes.FIRST else math.inf
            threshold = _SIGNIFICANT * _SIGNIFICANT * variance
            z[state] = segment.end[state] + (
                change - threshold / change if change * change > threshold else 0.0
            )
            extent = max(self._extents[state], abs(z[state]))
            self._extents[state] = extent
            self._beliefs[state] = extent * extent / (extent * extent + variance + _TINY)
            is_known = is_known and (state >= self._order or threshold < extent * extent)
        self._has_settled = self._has_settled or is_known or bank.scored >= _SETTLING * segment.size
        change = segment.output(bank.z) - segment.output(z)
        for state in range(self._order):
            z[state] += change * self._least_move(state)
        self._begin_segment(z)

    def _weigh_evidence(self, miss: float, miss_of_line: float, rounding: float) -> None:
        if self.bank.scored > self.bank.size:
            share = 1 / min(self.bank.scored - self.bank.size, FEW)
            self._missed += share * (miss * miss - self._missed)
            square = miss_of_line * miss_of_line + 6 * rounding
            self._missed_by_line += share * (square - self._missed_by_line)

    def _least_move(self, state: int) -> float:
        """A state's part in the least change that adds 1 to the output."""
        squares = 0.0
        for other in range(self._order):
            squares += self.gains[other] * self.gains[other]
        return self.gains[state] / squares if squares else 0.0

    def _begin_segment(self, point: Vector) -> None:
        segment = self._blank_segment.copy()
        segment.place(point)
        self.segment = segment
