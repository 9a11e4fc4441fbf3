"""The output predictor (14a), and the linear plant that holds near its path.

The state z is the plant's x, then a load d, and then the load's rate.
"""

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.matrix import Exponential, Matrix
from mf_observer_ros.model.interface import Formulas, Vector


class Segment:
    """The predictor's path from one sample towards the next, over `duration` seconds.

    Any z near `start` goes to end + transition (z - start).

    Attributes:
        gains: C at its end, once a sample has closed it.
        is_defined: False if the formulas had no value somewhere, so that A x stood in for them.
    """

    def __init__(self, order: int) -> None:
        self.order, self.size, self.duration, self.is_defined = order, order + 2, 0.0, True
        self.start: Vector = zeros(sizes.EXTENDED)
        self.end: Vector = zeros(sizes.EXTENDED)
        self.gains: Vector = zeros(sizes.EXTENDED)
        self.transition = Matrix(self.size, 1.0)
        self._rates, self._change = zeros(sizes.EXTENDED), zeros(sizes.EXTENDED)

    def place(self, point: Vector) -> None:
        """Begin at a state."""
        for state in range(self.size):
            self.start[state] = self.end[state] = point[state]

    def copy(self) -> "Segment":
        """A copy that no later step changes."""
        other = plain.copied(self)
        other.transition = plain.copied(self.transition)
        return other

    def step(
        self,
        formulas: Formulas,
        exponential: Exponential,
        time: float,
        duration: float,
        before: Vector,
        after: Vector,
    ) -> None:
        """(14a): go on from `time` for `duration` seconds, while the inputs move in a line.

        They go from `before` to `after`. The linear part is stepped exactly, and what it leaves as
        a ramp: Cox and Matthews' ETD2RK.
        """
        order, end, rates, change = self.order, self.end, self._rates, self._change
        slopes = formulas.slopes(time + duration / 2, self._point(), before)
        for row in range(self.size):
            for column in range(self.size):
                exponential.z.at[row][column] = 0.0
        for row in range(order):
            for column in range(order + 1):
                exponential.z.at[row][column] = duration * float(slopes[row * (order + 1) + column])
        exponential.z.at[order][order + 1] = duration
        exponential.compute()
        values = self._evaluate(formulas, time, before)
        for row in range(order):
            rates[row] = duration * float(values[row])
        rates[order] = duration * end[order + 1]
        for row in range(self.size):
            change[row] = exponential.constant.row_times(row, rates)
            end[row] += change[row]
        values = self._evaluate(formulas, time + duration, after)
        for row in range(order):
            rate = float(values[row])
            for column in range(order + 1):
                rate -= float(slopes[row * (order + 1) + column]) * change[column]
            rates[row] = duration * rate - rates[row]
        rates[order] = 0.0
        for row in range(order):
            end[row] += exponential.ramp.row_times(row, rates)
        self.transition.premultiply(exponential.whole, exponential.scratch)
        self.duration += duration

    def carry(self, z: Vector) -> None:
        """Move a state from the segment's start to its end."""
        for state in range(self.size):
            self._change[state] = z[state] - self.start[state]
        for state in range(self.size):
            z[state] = self.end[state] + self.transition.row_times(state, self._change)

    def carry_difference(self, z: Vector) -> None:
        """Move the difference between two states from the segment's start to its end."""
        for state in range(self.size):
            self._change[state] = z[state]
        for state in range(self.size):
            z[state] = self.transition.row_times(state, self._change)

    def output(self, z: Vector) -> float:
        """C x at the segment's end."""
        total = 0.0
        for state in range(self.order):
            total += self.gains[state] * z[state]
        return total

    def _point(self) -> Vector:
        return [self.end[state] for state in range(self.order + 1)]

    def _evaluate(self, formulas: Formulas, time: float, inputs: Vector) -> Vector:
        values = formulas.rates(time, self._point(), inputs)
        if values is None:
            self.is_defined = False
            return formulas.linear_rates(time, self._point())
        return values
