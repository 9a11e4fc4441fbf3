"""Angles that wrap: continuous for the filters, and back in their own range for the user."""

import math

from mf_observer_ros.compiled import plain

_EDGE_TOLERANCE = 1e-3


class Wraps:
    """The whole turns by which one signal's samples have wrapped.

    Attributes:
        period: The jump that is a wrap; 0 if it never wraps.
        shift: What is added to a sample to make it continuous.
        has_range: Whether it has been seen to wrap in an interval.
    """

    def __init__(self, period: float) -> None:
        self.period, self.shift, self.has_range = period, 0.0, False
        self._low = self._high = 0.0

    def copy(self) -> "Wraps":
        """A copy that no later sample of this signal changes."""
        return plain.copied(self)

    def turns(self, last: float, value: float, miss: float) -> float:
        """The whole turns by which a sample has wrapped.

        It takes both a jump of half a turn from the `last` sample and a `miss` of half a turn from
        the prediction. So neither a fast signal nor a poor prediction is mistaken for a wrap. The
        jump must also lead back across the range, which a shaft that counts on never does.
        """
        jump, half = abs(value - last), self.period / 2
        crosses = 0 < half < jump and jump >= max(abs(value), abs(last)) - half
        return round(miss / self.period) if crosses and math.isfinite(miss) else 0

    def follow(self, last: float, value: float, turns: float) -> bool:
        """Take a sample that has wrapped by `turns`. Return whether it rather jumped by several."""
        # A range of several turns lies around zero.
        is_jump = abs(value - last) > 1.5 * self.period > 0 and abs(value + last) > self.period / 2
        if turns:
            self.shift -= turns * self.period
            first, second = sorted([round(2 * last / self.period), round(2 * value / self.period)])
            if second - first == 2 * abs(turns) <= 4:
                self._low, self._high = first * self.period / 2, second * self.period / 2
                self.has_range = True
        elif not self._low - _EDGE_TOLERANCE <= value <= self._high + _EDGE_TOLERANCE:
            self.has_range = False
        return is_jump and turns != 0

    def offset(self) -> "float | None":
        """The shift; None if no sample has needed one."""
        return self.shift if self.shift or self.has_range else None

    def output_shift(self, output: float) -> float:
        """What to take from a continuous output, to put it into the range that the samples use."""
        width = self._high - self._low
        if not self.has_range:
            return self.shift
        return self.shift + (output - self.shift - self._low) // width * width
