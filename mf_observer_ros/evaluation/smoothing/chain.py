"""The fixed-interval smoother of a chain of integrators, in square-root information form.

The state x holds a position and its derivatives. The highest jumps once in each gap h, by a random
w of variance q, so that the motion is a spline:

    x' = F(h) x + F(h - knot) e w        y = x[0] + noise of variance r

F is the Taylor shift, and e the highest derivative's unit vector. The knot lies at the gap's end
for an even order, and in its middle for an odd one, which keeps the spline well conditioned.

What is known of x is a triangular system R x = z, whose equations have independent errors. Givens
rotations keep it so, and stay accurate when q / r spans dozens of decades. This is Bierman's
square-root information filter and smoother. In Gentleman's form it takes no roots: R has a unit
diagonal, and each equation a precision.
"""

import math

import numpy as np

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.model.interface import Array, Vector

# The precision of each state beforehand, for positions whose range is 1.
_PRIOR = 1e-8
_TINY = 1e-100


class Chain:
    """The smoother of one order, on one set of samples. Call `forward`, and then `backward`.

    An equation is a row: the coefficients of x, its right side, w's coefficient, and its precision.
    """

    def __init__(self, order: int, times: Array, positions: Array) -> None:
        """`times` rise, in a unit near their gaps."""
        self.order, self._times, self._positions = order, times, positions
        self._side, self._jump, self._precision = order, order + 1, order + 2
        self._knot = 0.5 if order % 2 else 1.0
        # R's equations, and one more below them. Each w leaves its own behind, in `_left`.
        self._rows = zeros(sizes.CHAIN + 1, sizes.CHAIN + 3)
        self._left = np.zeros((len(times), order + 3))
        self._powers, self._state = zeros(sizes.CHAIN), zeros(sizes.CHAIN)
        self._weights, self._solved = zeros(sizes.CHAIN), zeros(sizes.CHAIN)

    def forward(self, r: Array, q: Array) -> None:
        """Filter.

        Args:
            r: The variance of each sample, which may be infinite.
            q: The variance of the jump after each sample.
        """
        times, y, left, extra = self._times, self._positions, self._left, self._rows[self.order]
        for row in range(self.order):
            self._clear(row)
            self._rows[row][row], self._rows[row][self._precision] = 1.0, _PRIOR
        for index in range(len(times)):
            if index:
                gap = times[index] - times[index - 1]
                self._substitute(self.order, -gap, -self._knot * gap, -1.0)
                self._clear(self.order)
                extra[self._jump], extra[self._precision] = 1.0, 1 / q[index - 1]
                self._eliminate_jump()
                for column in range(self.order + 3):
                    left[index - 1, column] = extra[column]
            self._clear(self.order)
            extra[0], extra[self._side], extra[self._precision] = 1.0, y[index], 1 / r[index]
            self._absorb_extra()

    def backward(
        self, q: Array, asked: Array, derivatives: int, uncertain: int
    ) -> "tuple[Array, Array, Array, Array]":
        """Smooth.

        Returns:
            The means of the first so many `derivatives` at the rising times `asked`, and the
            variances of the first `uncertain` ones; the position counts as the first. Then, for
            each jump, its squared mean over q, and 1 less its variance over q.
        """
        times, left, extra = self._times, self._left, self._rows[self.order]
        means, variances = np.empty((derivatives, len(asked))), np.empty((uncertain, len(asked)))
        used, seen, place = np.zeros(len(times)), np.zeros(len(times)), len(asked) - 1
        for index in range(len(times) - 1, -1, -1):
            self._solve_state()
            gap = times[index] - times[index - 1] if index else 0.0
            last_knot = times[index] - (1 - self._knot) * gap if index else -math.inf
            while place >= 0 and asked[place] >= last_knot:
                self._taylor(asked[place] - times[index])
                for derivative in range(derivatives):
                    for state in range(self.order):
                        above = state - derivative
                        self._weights[state] = self._powers[above] if above >= 0 else 0.0
                    means[derivative, place] = self._mean(self._weights)
                    if derivative < uncertain:
                        variances[derivative, place] = self._variance(self._weights)
                place -= 1
            if index:
                for column in range(self.order + 3):
                    extra[column] = left[index - 1, column]
                jump = extra[self._side] - self._mean(extra)
                variance = 1 / extra[self._precision] + self._variance(extra)
                used[index - 1] = jump * jump / q[index - 1]
                seen[index - 1] = max(1 - variance / q[index - 1], 0.0)
                self._substitute(self.order + 1, gap, (1 - self._knot) * gap, 1.0)
                self._absorb_extra()
                self._solve_extra()
                self._eliminate_jump()
        return np.asarray(means), np.asarray(variances), np.asarray(used), np.asarray(seen)

    def _clear(self, row: int) -> None:
        for column in range(self.order + 3):
            self._rows[row][column] = 0.0

    def _taylor(self, time: float) -> None:
        """Fill `_powers` with time^k / k!."""
        self._powers[0] = 1.0
        for power in range(1, self.order):
            self._powers[power] = self._powers[power - 1] * (time / power)

    def _substitute(self, count: int, gap: float, lead: float, sign: float) -> None:
        """Put F(gap) x + sign F(lead) e w for x in the first `count` equations."""
        order, powers = self.order, self._powers
        self._taylor(lead)
        for row in range(count):
            equation, total = self._rows[row], 0.0
            for column in range(row if row < order else 0, order):
                total += equation[column] * powers[order - 1 - column]
            equation[self._jump] += sign * total
        self._taylor(gap)
        for row in range(count):
            equation, first = self._rows[row], row if row < order else 0
            for column in range(order - 1, first, -1):
                total = equation[column]
                for lower in range(first, column):
                    total += equation[lower] * powers[column - lower]
                equation[column] = total

    def _absorb_extra(self) -> None:
        """Rotate the extra equation into R's, until x has left it."""
        for row in range(self.order):
            self._rotate(self._rows[row], self._rows[self.order], row, row)

    def _solve_extra(self) -> None:
        """Scale the extra equation, which now holds w alone, so that its coefficient is 1."""
        extra = self._rows[self.order]
        weighted = extra[self._precision] * extra[self._jump]
        extra[self._precision] = weighted * extra[self._jump] + _TINY
        extra[self._side] *= weighted / extra[self._precision]
        extra[self._jump] = 1.0

    def _eliminate_jump(self) -> None:
        """Rotate w out of R's equations, into the extra one. From the last up, R stays upper."""
        for row in range(self.order - 1, -1, -1):
            self._rotate(self._rows[self.order], self._rows[row], self._jump, row)

    def _rotate(self, kept: Vector, cleared: Vector, pivot: int, first: int) -> None:
        """Rotate two equations, which are zero before `first`, to clear one's `pivot` column.

        The other has a 1 there.
        """
        entry, precision = cleared[pivot], self._precision
        total = kept[precision] + cleared[precision] * entry * entry
        cosine, sine = kept[precision] / total, cleared[precision] * entry / total
        for column in range(first, precision):
            upper, lower = kept[column], cleared[column]
            kept[column], cleared[column] = cosine * upper + sine * lower, lower - entry * upper
        kept[pivot], kept[precision] = 1.0, total
        cleared[precision] *= cosine

    def _solve_state(self) -> None:
        """Fill `_state` with the x that solves R x = z."""
        for row in range(self.order - 1, -1, -1):
            equation = self._rows[row]
            rest = equation[self._side]
            for column in range(row + 1, self.order):
                rest -= equation[column] * self._state[column]
            self._state[row] = rest

    def _mean(self, weights: Vector) -> float:
        """The mean of a weighted sum of the states."""
        total = 0.0
        for state in range(self.order):
            total += weights[state] * self._state[state]
        return total

    def _variance(self, weights: Vector) -> float:
        """The variance of a weighted sum of the states, through R⁻ᵀ times the weights."""
        total = 0.0
        for column in range(self.order):
            rest = weights[column]
            for row in range(column):
                rest -= self._rows[row][column] * self._solved[row]
            self._solved[column] = rest
            total += rest * rest / self._rows[column][self._precision]
        return total


def nearby_sums(values: Array, decays: Array) -> Array:
    """At each place, the sum of all values, each times the decays of the steps on its way there."""
    sums, carried = np.empty(len(values)), 0.0
    for index in range(len(values)):
        sums[index] = carried + values[index]
        carried = sums[index] * decays[index]
    carried = 0.0
    for index in range(len(values) - 1, 0, -1):
        carried = (carried + values[index]) * decays[index - 1]
        sums[index - 1] += carried
    return np.asarray(sums)
