"""Integrates the output predictor (14a), in steps that are chosen by their error.

Let f be the rates at a step's start, J their Jacobian, and w their change a second at a constant
state. With Z = h J, a step of h seconds is Hochbruck, Ostermann and Schweitzer's exprb32:

    U  = z + h φ₁(Z) f + h² φ₂(Z) w
    z' = U + 2 h φ₃(Z) (f(U) - f - J (U - z) - h w)

U is exact for a linear plant whose inputs move in a line, however stiff it is. The last term is
what U misses, and so estimates the error.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.matrix import Exponential
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.model.interface import Formulas, Vector

# Whatever the segment tolerates, a step's error lies between these shares of the state's size. The
# first limits the work for samples without noise, and the second serves until there is a deviation.
_FINEST, _COARSEST = 1e-7, 1e-5
_MOST_STEPS = 256.0
# A step changes by this share of what its error allows, and by at most so many times.
_CAUTION, _MOST_CHANGE = 0.8, 5.0
# An error that falls with a lower power of the step comes from a jump in the formulas, as of
# sign(). Shorter steps gain little there, so the rest of the stretch takes at most so many.
_LEAST_POWER, _ROUGH_STEPS = 1.3, 4.0
_UNDEFINED = 1e30


class Integrator:
    """A workspace, which carries nothing from one call to the next. Times are in seconds."""

    def __init__(self, formulas: Formulas, size: int) -> None:
        self._formulas, self._exponential = formulas, Exponential(size)
        self._rates, self._drifts = zeros(sizes.EXTENDED), zeros(sizes.EXTENDED)
        self._slopes = zeros(sizes.ORDER, sizes.EXTENDED)
        self._change, self._missed = zeros(sizes.EXTENDED), zeros(sizes.EXTENDED)
        self._allowed = zeros(sizes.ORDER)

    def advance(
        self, segment: Segment, time: float, duration: float, before: Vector, after: Vector
    ) -> None:
        """(14a): lead a segment on from `time`, while the inputs go from `before` to `after`."""
        u_rates = [(after[i] - before[i]) / duration for i in range(len(before))]
        left, step, is_smooth, u = duration, segment.step, True, before
        while left > 0:
            step = left / max(-(-left // step), 1)
            self._expand(segment, time, step, u, u_rates)
            excess = self._try(segment, time, step, u, u_rates)
            while excess > 1 and is_smooth and step * _MOST_STEPS > duration:
                factor, earlier = _factor(excess), excess
                step *= factor
                excess = self._try(segment, time, step, u, u_rates)
                is_smooth = excess <= earlier * math.pow(factor, _LEAST_POWER)
            self._commit(segment, step, excess)
            left, time = left - step, time + step
            u = _later(u, u_rates, step) if left > 0 else after
            step = step * _factor(excess) if is_smooth else duration / _ROUGH_STEPS
            step = max(step, duration / _MOST_STEPS)
        segment.step = step if is_smooth else math.inf

    def _expand(self, segment: Segment, time: float, step: float, u: Vector, rates: Vector) -> None:
        """Find f, w and J at the segment's end, and the error that each state is allowed."""
        order, width, point = segment.order, segment.order + segment.loads, segment.point()
        values = self._formulas.expansion(time, point, u, rates)
        if values is None:
            segment.is_defined = False
            values = self._formulas.linear_expansion(time, point, u, rates)
        for row in range(order):
            self._rates[row], self._drifts[row] = float(values[row]), float(values[order + row])
            for column in range(width):
                self._slopes[row][column] = float(values[2 * order + row * width + column])
            size = max(segment.extents[row], abs(segment.end[row]) + step * abs(self._rates[row]))
            allowed = min(max(segment.tolerances[row], _FINEST * size), _COARSEST * size)
            self._allowed[row] = allowed or math.inf
        for load in range(order, width):
            self._rates[load] = segment.end[load + segment.loads]

    def _try(self, segment: Segment, time: float, step: float, u: Vector, rates: Vector) -> float:
        """Find the change over a step. Return the largest of its errors over what is allowed."""
        exponential, change, order = self._exponential, self._change, segment.order
        width, excess = order + segment.loads, 0.0
        exponential.z.clear()
        for row in range(order):
            for column in range(width):
                exponential.z.at[row][column] = step * self._slopes[row][column]
        for load in range(order, width):
            exponential.z.at[load][load + segment.loads] = step
        exponential.compute()
        for row in range(segment.size):
            drifted = step * exponential.ramp.row_times(row, self._drifts)
            change[row] = step * (exponential.constant.row_times(row, self._rates) + drifted)
        point = [segment.end[state] + change[state] for state in range(width)]
        values = self._formulas.rates(time + step, point, _later(u, rates, step))
        if values is None:
            return _UNDEFINED
        for row in range(order):
            missed = float(values[row]) - self._rates[row] - step * self._drifts[row]
            for column in range(width):
                missed -= self._slopes[row][column] * change[column]
            self._missed[row] = missed
        for row in range(order):
            error = 2 * step * exponential.bend.row_times(row, self._missed)
            change[row] += error
            excess += abs(error) / self._allowed[row]
        return excess if excess < _UNDEFINED else _UNDEFINED

    def _commit(self, segment: Segment, step: float, excess: float) -> None:
        for state in range(segment.size):
            segment.end[state] += self._change[state]
        segment.transition.premultiply(self._exponential.whole, self._exponential.scratch)
        segment.duration += step
        segment.is_defined = segment.is_defined and excess < _UNDEFINED


def _factor(excess: float) -> float:
    """By how much to change a step whose error was so many times what is allowed."""
    ideal = _CAUTION * math.pow(excess, -1 / 3.0) if excess else math.inf
    return min(max(ideal, 1 / _MOST_CHANGE), _MOST_CHANGE)


def _later(u: Vector, rates: Vector, duration: float) -> Vector:
    return [float(u[i]) + duration * float(rates[i]) for i in range(len(u))]
