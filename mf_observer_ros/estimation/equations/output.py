"""The output of equations: a sensor whose accepted samples go to the bank."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.bank import Bank
from mf_observer_ros.estimation.equations.forecast import Forecast
from mf_observer_ros.estimation.equations.leg import Leg
from mf_observer_ros.estimation.intake.sensor import Sensor
from mf_observer_ros.estimation.intake.tolerances import DOUBLES, FEW
from mf_observer_ros.estimation.motion.lags import Lags
from mf_observer_ros.model.interface import Vector

# The predictor follows an estimate only where that differs from it by so many deviations. So the
# guesses of a start do not lead it to where the formulas are wild.
_SIGNIFICANT = 3.0
# A state that is never so far from zero is taken as found after so many samples for each state.
_SETTLING = 4.0
# The samples contradict the model if it foretells them so many times worse than a straight line.
_CONTRADICTING = 3.0
_TINY = 1e-200


class Output(Sensor):
    """The whole state of self-tuning equations.

    Attributes:
        leg: The predictor's, since the last message.
        gains: C at that message.
        undefined_at: When the formulas last had no value at the predictor, or it overflowed.
        lags: Its recent motion, for the margin. A restart keeps it.
    """

    def __init__(
        self, order: int, has_load: bool, period: float, gate: float, timeout: float, longest: float
    ) -> None:
        self._order, self._blank_leg = order, Leg(order)
        self.bank = self._blank_bank = Bank(order, has_load, longest)
        self.gains: Vector = zeros(sizes.EXTENDED)
        self._z: Vector = zeros(sizes.EXTENDED)
        # How far each state has surely been from zero, and how far its read-out is believed.
        self._extents, self._beliefs = zeros(sizes.EXTENDED), zeros(sizes.EXTENDED)
        self.undefined_at = -math.inf
        self._legs: list[Leg] = []
        self._y, self.lags = 0.0, Lags()
        Sensor.__init__(self, period, gate, timeout, math.inf)

    def copy(self) -> "Output":
        """One that shares nothing that a sample changes."""
        other = plain.copied(self)
        other.part_from_original()
        other.leg, other._legs = self.leg.copy(), list(self._legs)
        other.lags, other._forecast = self.lags.copy(), plain.copied(self._forecast)
        other.bank = self.bank.copy() if self._seen else self.bank
        return other

    def close_leg(self, gains: Vector) -> None:
        """At a message, for which C is `gains`."""
        for state in range(self._order):
            self.gains[state] = self.leg.gains[state] = gains[state]
        self._legs.append(self.leg)
        self._begin_leg(self.leg.end)

    def estimate(self, leg: Leg) -> Vector:
        """x and the load at the end of `leg`, which is the present one or leads on from that.

        A read-out whose deviation is as large as the state has ever been yields to the predictor.
        """
        self._carry([*self._legs, leg])
        values = []
        for state in range(self._order + 1):
            values.append(leg.end[state] + self._beliefs[state] * (self._z[state] - leg.end[state]))
        return values

    def deviations(self, leg: Leg) -> Vector:
        """Likewise the standard deviations of x. They cover a sample that is held."""
        if not (self._seen and self.bank.scored > 0):
            return [math.inf] * self._order
        later, values = self.bank.foreseen([*self._legs, leg]), []
        usual = math.sqrt(self.screen.spread.square)
        widening = max(self._doubt() / usual, 1.0) if usual else 1.0
        for state in range(self._order):
            values.append(widening * math.sqrt(later.variance(state)))
        return values

    def is_contradicted(self) -> bool:
        """Whether the recent samples speak against the model."""
        return self._missed > _CONTRADICTING * _CONTRADICTING * self._missed_by_line

    def is_valid(self, settled: float) -> bool:
        """Whether it started before that stamp, has found the state, and is not in doubt."""
        is_defined = self.undefined_at < settled and self.leg.is_defined
        return (
            self._has_settled
            and is_defined
            and self.is_sure(settled)
            and not self.is_contradicted()
        )

    def choice(self) -> "dict[str, float]":
        """Means over the members, by their shares. That of the horizon is geometric."""
        logarithm = states = 0.0
        for member in self.bank.chosen if self._seen else []:
            memory = min(member.window.age, member.pace * self.gap or math.inf)
            logarithm += member.share * math.log(memory)
            states += member.share * (self._order + member.loads)
        return {"horizon": math.exp(logarithm), "order": states} if states else {}

    def _open(self, value: float) -> None:
        """The state of least norm that gives the sample."""
        if self.age > 0:
            self.lags.add(self.age, value - self._last, 0.0, 0.0)
        self._forecast = Forecast()
        self._y, self._seen, self._legs, self._has_settled = value, 0.0, [], False
        self.gap = self._slope = self._missed = self._missed_by_line = 0.0
        self.screen.coarsest = math.inf
        for state in range(sizes.EXTENDED):
            self._z[state] = value * self._least_move(state)
            self._extents[state] = self._beliefs[state] = 0.0
        self._begin_leg(self._z)

    def _absorb(self, gap: float, y: float, count: float) -> float:
        legs, miss = self._legs_over(gap), y - self._y - self._travel(gap)
        self._legs = self._legs[len(legs) :]
        if not self._seen:
            self.bank = self._blank_bank.copy()
            self.bank.open(legs[0])
        gained = self._forecast.advance(legs, self.bank.z, gap)
        self.lags.add(gap, y - self._y, gained, gap * gained)
        self.lags.count = count
        for leg in legs:
            self.bank.predict(leg)
            self.undefined_at = self.undefined_at if leg.is_defined else self.stamp
        rounding = count * count / 12 + DOUBLES * DOUBLES * y * y + _TINY
        self.bank.take(leg, y, rounding)
        self._forecast.settle(leg.output(self.bank.z))
        self._seen += 1
        self._weigh_evidence(miss, y - self._y - gap * self._slope, rounding)
        self.gap += (gap - self.gap) / min(self._seen, FEW)
        self._y, self._slope = y, (y - self._y) / gap
        if not self._legs:
            self._follow_bank(leg)
        if self.screen.has_moved and self._seen > sizes.FIRST:
            # The output's unit is not known, so what is large goes by its noise.
            self.screen.coarsest = FEW * self.screen.spread.limit
        return self._slope

    def _rezero(self, shift: float) -> None:
        """The formulas need the output as it now is, so the states move instead of the samples."""
        change = self.wraps.shift - shift
        self._y += change
        self.lags.add_jump(change)
        self._forecast = Forecast()
        for state in range(self._order):
            self.bank.move(state, change * self._least_move(state))

    def _usual_gap(self) -> float:
        return self.gap

    def _newest(self) -> float:
        return self._y

    def _travel(self, age: float) -> float:
        legs = self._legs_over(age)
        leg = legs[-1]
        self._carry(legs)
        travel = leg.output(self._z) - self._y
        return travel if math.isfinite(travel) else 0.0

    def _growth(self, age: float) -> float:
        legs = self._legs_over(age)
        return max(1.0, self.bank.foreseen(legs).spread(legs[-1])) if self._seen else 1.0

    def _limit(self, jitter: float) -> float:
        return self.screen.spread.limit * self._growth(self.age)

    def _is_lost(self) -> bool:
        size = 0.0 if self.bank.chosen else math.inf
        for state in range(self.bank.size):
            size += abs(self.bank.z[state]) + abs(self.leg.start[state])
        self.undefined_at = self.undefined_at if size < 1e100 else self.stamp
        return not size < 1e100

    def _legs_over(self, age: float) -> "list[Leg]":
        """From the last accepted sample to the message of that age."""
        legs: list[Leg] = []
        for leg in self._legs:
            if legs and age < leg.duration / 2:
                break
            legs.append(leg)
            age -= leg.duration
        return legs

    def _carry(self, legs: "list[Leg]") -> None:
        leg = legs[0]
        for state in range(leg.size):
            self._z[state] = self.bank.z[state] if self._seen else leg.start[state]
        for leg in legs:
            leg.carry(self._z)

    def _follow_bank(self, leg: Leg) -> None:
        """(14b): the predictor takes the estimate's output, and its states where they are sure."""
        bank, z, is_known = self.bank, self._z, True
        for state in range(leg.size):
            change = bank.z[state] - leg.end[state]
            variance = bank.variance(state) if bank.scored > sizes.FIRST else math.inf
            doubt = _SIGNIFICANT * _SIGNIFICANT * variance
            z[state] = leg.end[state] + (
                change - doubt / change if change * change > doubt else 0.0
            )
            extent = max(self._extents[state], abs(z[state]))
            self._extents[state] = extent
            self._beliefs[state] = extent * extent / (extent * extent + variance + _TINY)
            is_known = is_known and (state >= self._order or doubt < extent * extent)
        self._has_settled = self._has_settled or is_known or bank.scored >= _SETTLING * leg.size
        change = leg.output(bank.z) - leg.output(z)
        for state in range(self._order):
            z[state] += change * self._least_move(state)
        self._begin_leg(z)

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

    def _begin_leg(self, point: Vector) -> None:
        leg = self._blank_leg.copy()
        leg.place(point)
        self.leg = leg
