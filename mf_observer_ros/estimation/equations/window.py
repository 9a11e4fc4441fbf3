"""Theorem 1 on one growing window, with the kernel that is best on its very stamps.

Of all unitary modulating functions whose K is a sum of pulses kᵢ at the window's samples, it takes
the one with the least

    Σ |kᵢ|² + weight ∫ |E* φ|² dτ

which is the aim of the `mixed` kernel. That least-squares problem has a Riccati recursion, as a
Kalman filter does, so the read-out follows from the last one and no taps are stored. The window
opens with no knowledge of the state, so nothing from before it enters but the predictor's path.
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
    """The read-out of one window. Variances are in units of the noise's.

    Attributes:
        loads: How many of the load and its rate it estimates. With none, the load is white.
        z: The read-out, and `root` a square root of its error's covariance.
        innovation: The last one, and `variance` what was expected of its square.
    """

    def __init__(self, order: int, loads: int) -> None:
        self.loads, self.root = loads, Matrix(order + (loads or 1), 0.0)
        self.z: Vector = zeros(sizes.EXTENDED)
        self._seen = zeros(sizes.EXTENDED)

    def open(self, segment: Segment) -> None:
        """Begin anew, at the start of a segment."""
        self.samples, self.age, self.innovation, self.variance = 0, 0.0, 0.0, 1.0
        for row in range(self.root.size):
            self.z[row] = 0.0
            for column in range(self.root.size):
                self.root.at[row][column] = 0.0
        for state in range(segment.order + self.loads):
            self.z[state] = segment.start[state]
            self.root.at[state][state] = _UNKNOWN / (self._visibility(segment, state) or 1.0)

    def copy(self) -> "GrowingWindow":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.root = plain.copied(self.root)
        return other

    def predict(self, segment: Segment, weight: float, scratch: Matrix) -> None:
        """Go along a segment. The disturbance enters the last state, where `root` is triangular."""
        root, last = self.root, self.root.size - 1
        self._make_triangular()
        if self.loads:
            kept = root.at[last][last]
            root.at[last][last] = math.sqrt(kept * kept + weight * segment.duration)
        else:
            for column in range(last):
                root.at[last][column] = 0.0
            root.at[last][last] = math.sqrt(weight / segment.duration) if segment.duration else 0.0
            self.z[last] = 0.0
        root.premultiply(segment.transition, scratch)
        segment.carry(self.z)
        self.age += segment.duration

    def expect(self, segment: Segment) -> None:
        """Find the `variance` of a sample at the end of a segment."""
        root, self.variance = self.root, 1.0
        for column in range(root.size):
            total = 0.0
            for state in range(segment.order):
                total += segment.gains[state] * root.at[state][column]
            self._seen[column], self.variance = total, self.variance + total * total

    def take(self, segment: Segment, y: float) -> None:
        """(14c): apply the sample `y` at a segment's end, by Potter's update of the root."""
        self.expect(segment)
        root, self.innovation = self.root, y - segment.output(self.z)
        moved, shrunk = self.innovation / self.variance, self.variance + math.sqrt(self.variance)
        for state in range(root.size):
            gain = root.row_times(state, self._seen)
            self.z[state] += gain * moved
            gain /= shrunk
            for column in range(root.size):
                root.at[state][column] -= gain * self._seen[column]
        self.samples += 1

    def error_variance(self, state: int) -> float:
        """The variance of one state's error; 0 for a state that it takes for zero."""
        return self.root.row_times(state, self.root.at[state]) if state < self.root.size else 0.0

    def _visibility(self, segment: Segment, state: int) -> float:
        """The most that a unit of a state would move the output, over a few such segments."""
        path, most = self._seen, 0.0
        for other in range(segment.size):
            path[other] = 1.0 if other == state else 0.0
        for _ in range(segment.size):
            segment.carry_difference(path)
            most = max(most, abs(segment.output(path)))
        return most

    def _make_triangular(self) -> None:
        """The same covariance, by the modified Gram-Schmidt method on the rows."""
        root, unit = self.root, self._seen
        for row in range(root.size):
            length = math.sqrt(root.row_times(row, root.at[row]))
            scale = 1 / length if length else 0.0
            for column in range(root.size):
                unit[column] = scale * root.at[row][column]
            for lower in range(row + 1, root.size):
                shared = root.row_times(lower, unit)
                for column in range(root.size):
                    root.at[lower][column] -= shared * unit[column]
                # This row has served, and keeps the new column until all are done.
                root.at[row][lower] = shared
            root.at[row][row] = length
        for row in range(root.size):
            for lower in range(row + 1, root.size):
                root.at[lower][row], root.at[row][lower] = root.at[row][lower], 0.0
