"""Theorem 1 on one growing window, with the kernel that is best on its very stamps.

Of all unitary modulating functions whose K is a sum of pulses kᵢ at the window's samples, it takes
the one with the least

    Σ |kᵢ|² + weight ∫ |E* φ|² dτ

which is the aim of the `mixed` kernel. That least-squares problem is solved by a square-root Kalman
filter that starts with no knowledge of the state, so no taps are stored. Nothing from before the
window enters but the predictor's path.
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.matrix import Matrix
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.model.interface import Vector

# At the opening, each state is uncertain by so many times what would show above the noise. The
# guess keeps the inverse square of this as its share, and doubles lose as many digits as it has.
_UNKNOWN = 1e6


class GrowingWindow:
    """The read-out of one window. Variances are in the unit that the segments' precisions share.

    Attributes:
        z: The read-out, and `root` a square root of its error's covariance.
        innovation: The last one, and `variance` what was expected of its square, with the output
            scaled so that its noise has a variance of 1.
        samples: How many it has taken, over `age` seconds.
        priors: The variance of each state at the opening.
    """

    def __init__(self, size: int) -> None:
        """It estimates the first `size` entries of z, and takes the rest for zero."""
        self.root = Matrix(size, 0.0)
        self.z: Vector = zeros(sizes.EXTENDED)
        self.priors: Vector = zeros(sizes.ORDER)
        self._seen = zeros(sizes.EXTENDED)

    def open(self, segment: Segment, is_free: Vector) -> None:
        """Begin anew at a segment's start. An entry of z is unknown if it `is_free`, else 0."""
        self.samples, self.age, self.innovation, self.variance = 0, 0.0, 0.0, 1.0
        self.root.clear()
        for row in range(segment.size):
            self.z[row] = 0.0
            if row < self.root.size and is_free[row]:
                self.z[row] = segment.start[row]
                self.root.at[row][row] = _UNKNOWN / (self._visibility(segment, row) or 1.0)
        for state in range(segment.order):
            self.priors[state] = self.error_variance(state)

    def copy(self) -> "GrowingWindow":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.root = plain.copied(self.root)
        return other

    def forget(self, entry: int) -> None:
        """Take an entry of z for exactly zero."""
        self.z[entry] = 0.0
        for column in range(self.root.size):
            self.root.at[entry][column] = 0.0

    def draw_to_zero(self, entry: int, variance: float) -> None:
        """Apply a made-up sample which says that an entry is zero, and has that variance."""
        self.variance = 1.0
        for column in range(self.root.size):
            self._seen[column] = self.root.at[entry][column] / math.sqrt(variance)
            self.variance += self._seen[column] * self._seen[column]
        self._update(-self.z[entry] / math.sqrt(variance))

    def widen(self, direction: Vector, deviation: float) -> None:
        """Add to the error a multiple of a direction, which has that standard deviation."""
        self._make_triangular()
        for entry in range(self.root.size):
            self._seen[entry] = deviation * direction[entry]
        self._add_error(0)

    def predict(self, segment: Segment, weights: Vector, length: float, scratch: Matrix) -> None:
        """Go along a segment. The last entries of z first gain the variances weight × length."""
        self._make_triangular()
        for load in range(segment.loads):
            first = self.root.size - segment.loads + load
            for entry in range(first, self.root.size):
                self._seen[entry] = 0.0
            self._seen[first] = math.sqrt(weights[load] * length)
            self._add_error(first)
        self.root.premultiply(segment.transition, scratch)
        segment.carry(self.z)
        self.age += segment.duration

    def expect(self, segment: Segment, output: int) -> None:
        """Find the `variance` of an output's sample at the end of a segment."""
        root, self.variance = self.root, 1.0
        for column in range(root.size):
            total = 0.0
            for state in range(segment.order):
                total += segment.gains[output][state] * root.at[state][column]
            total *= segment.precisions[output]
            self._seen[column], self.variance = total, self.variance + total * total

    def take(self, segment: Segment, output: int, y: float) -> None:
        """(14c): apply an output's sample `y` at a segment's end."""
        self.expect(segment, output)
        self.innovation = segment.precisions[output] * (y - segment.output(output, self.z))
        self._update(self.innovation)
        self.samples += 1

    def error_variance(self, state: int) -> float:
        """The variance of one state's error; 0 for a state that it takes for zero."""
        return self.root.row_times(state, self.root.at[state]) if state < self.root.size else 0.0

    def covariance(self, state: int) -> float:
        """That of a state's error with the error of the output that `expect` was last given."""
        return self.root.row_times(state, self._seen)

    def _update(self, innovation: float) -> None:
        """Potter's update of the read-out and the root, by the sample that `_seen` describes."""
        root = self.root
        moved, shrunk = innovation / self.variance, self.variance + math.sqrt(self.variance)
        for state in range(root.size):
            gain = self.covariance(state)
            self.z[state] += gain * moved
            gain /= shrunk
            for column in range(root.size):
                root.at[state][column] -= gain * self._seen[column]

    def _visibility(self, segment: Segment, state: int) -> float:
        """The most that a unit of a state would move any output, over a few such segments."""
        path, most = self._seen, 0.0
        for other in range(segment.size):
            path[other] = 1.0 if other == state else 0.0
        for _ in range(segment.size):
            segment.carry_difference(path)
            for output in range(segment.outputs):
                most = max(most, segment.precisions[output] * abs(segment.response(output, path)))
        return most

    def _add_error(self, first: int) -> None:
        """Add the error in `_seen`, from that entry on, to a triangular root: Givens rotations."""
        root, extra = self.root, self._seen
        for column in range(first, root.size):
            pivot = root.at[column][column]
            length = math.sqrt(pivot * pivot + extra[column] * extra[column])
            if length:
                cosine, sine = pivot / length, extra[column] / length
                for row in range(column, root.size):
                    old = root.at[row][column]
                    root.at[row][column] = cosine * old + sine * extra[row]
                    extra[row] = cosine * extra[row] - sine * old

    def _make_triangular(self) -> None:
        """Make the root lower triangular, by the modified Gram-Schmidt method on its rows."""
        root, unit = self.root, self._seen
        for row in range(root.size):
            length = math.sqrt(root.row_times(row, root.at[row]))
            scale = 1 / length if length else 0.0
            for column in range(root.size):
                unit[column] = scale * root.at[row][column]
            for lower in range(row + 1, root.size):
                shared = 0.0
                for column in range(root.size):
                    shared += root.at[lower][column] * unit[column]
                for column in range(root.size):
                    root.at[lower][column] -= shared * unit[column]
                # This row has served, and keeps the new column until all are done.
                root.at[row][lower] = shared
            root.at[row][row] = length
        for row in range(root.size):
            for lower in range(row + 1, root.size):
                root.at[lower][row], root.at[row][lower] = root.at[row][lower], 0.0
