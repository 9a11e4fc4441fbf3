"""The output predictor's path (14a), and the linear plant that holds near it.

The state z is the plant's x, then its loads, and then the rates of those.
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.matrix import Matrix
from mf_observer_ros.model.interface import Vector


class Segment:
    """The predictor's path from one message towards the next, over `duration` seconds.

    Any z near `start` goes to end + transition (z - start). Once a message has closed the segment,
    output i is `offsets[i] + gains[i] x` near its end.

    Attributes:
        stamp: That message's, as the sensors count time.
        precisions: The inverse of each output's noise deviation, in a unit that all share. It is 0
            for an output that the bank does not read.
        is_defined: False if the formulas had no value somewhere, so that A x stood in for them.
        step: The seconds that the integrator tries first.
        tolerances: The error of each state that the estimate would hardly notice.
        extents: How large each state has been.
    """

    def __init__(self, order: int, loads: int, outputs: int) -> None:
        self.order, self.loads, self.outputs, self.size = order, loads, outputs, order + 2 * loads
        self.duration, self.stamp, self.step, self.is_defined = 0.0, -math.inf, math.inf, True
        self.start: Vector = zeros(sizes.EXTENDED)
        self.end: Vector = zeros(sizes.EXTENDED)
        self.transition = Matrix(self.size, 1.0)
        self.gains: list[Vector] = zeros(sizes.OUTPUTS, sizes.ORDER)
        self.offsets: Vector = zeros(sizes.OUTPUTS)
        self.precisions: Vector = zeros(sizes.OUTPUTS)
        self.tolerances, self.extents = zeros(sizes.ORDER), zeros(sizes.ORDER)
        self._change = zeros(sizes.EXTENDED)

    def place(self, point: Vector) -> None:
        """Begin at a state."""
        for state in range(self.size):
            self.start[state] = self.end[state] = point[state]

    def copy(self) -> "Segment":
        """A copy that no later step changes."""
        other = plain.copied(self)
        other.transition = plain.copied(self.transition)
        return other

    def point(self) -> Vector:
        """x and the loads at its end, as the formulas take them."""
        return [self.end[state] for state in range(self.order + self.loads)]

    def close(self, stamp: float, values: "Vector | None") -> None:
        """End at a message. `values` are those of `Formulas.outputs` there."""
        self.stamp, self.is_defined = stamp, self.is_defined and values is not None
        if values is not None:
            for output in range(self.outputs):
                first = output * (1 + self.order)
                for state in range(self.order):
                    self.gains[output][state] = float(values[first + 1 + state])
                self.offsets[output] = float(values[first]) - self.response(output, self.end)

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

    def output(self, output: int, z: Vector) -> float:
        """One output's value, for a state at the segment's end."""
        return self.offsets[output] + self.response(output, z)

    def response(self, output: int, change: Vector) -> float:
        """What a change of the state at the segment's end adds to one output."""
        total = 0.0
        for state in range(self.order):
            total += self.gains[output][state] * change[state]
        return total
