"""A straight line of a source's stamps on the robot's ticks. Its slope is the period."""

import math

from mf_observer_ros.estimation.tolerances import FEW, MEMORY, OUTLYING

# The line no longer fits once the stamps stray from it by over three times their jitter, or once
# that has fallen to a third: their mean delay has then fallen with it.
_STRAYED = 9.0


class Line:
    """A line of stamps on ticks, fitted by recursive least squares. Times are in nanoseconds.

    Attributes:
        points: How many readings it rests on.
        residual: The last stamp less the line, and `earliest` the least recent one.
        variance: The residuals' mean square, with outliers capped.
        drift: What recent readings have added to the residual, in the mean.
    """

    def __init__(self) -> None:
        self.points = self.period = self._distrust = self._offset = 0.0
        self.residual = self.earliest = self.variance = self._scatter = self.drift = 0.0
        # Mean squares of what a reading adds to the residual, and of skipped or repeated ticks.
        self._jitter = self.recent_jitter = self.unevenness = 0.0

    def add(self, elapsed: float, ticks: float, is_uneven: bool, is_used: bool) -> None:
        """Take a reading. While the line `is_used`, a stamp far from it moves it only so much."""
        step = elapsed - ticks * self.period
        residual, reach = self.residual + step, self.reach()
        self.points = points = min(self.points + 1, MEMORY)
        self.drift += (step - self.drift) / min(points, FEW)
        # A few late stamps must not hide that the others stray.
        self._scatter += (_tamed(residual * residual, self._scatter) - self._scatter) / points
        self._jitter += (_tamed(step * step, self._jitter) - self._jitter) / points
        self.recent_jitter += (step * step - self.recent_jitter) / min(points, FEW)
        self.unevenness += (is_uneven * self.period * self.period - self.unevenness) / points
        strays = self._scatter > _STRAYED * (self._jitter + self.unevenness)
        has_calmed = is_used and self._jitter > _STRAYED * (self.recent_jitter + self.unevenness)
        # After a failure, the ticks need stronger evidence for a while.
        self._distrust = math.log(_STRAYED) if strays else self._distrust * (1 - 2 / MEMORY)
        # No reading is taken after its stamp.
        too_early = is_used and residual < -reach - self.period / 8
        counted = min(max(residual, -reach), reach) if is_used else residual
        gain = counted / ((points + 1) * (points + 2))
        self.period += 6 * gain / ticks
        self.residual = residual - (4 * points + 2) * gain
        self.variance += (counted * counted - self.variance) / points
        self._offset += (counted - self._offset) / min(points, 2 * FEW)
        self.earliest = min(self.earliest + reach / MEMORY, self.residual)
        if points == 1 or too_early or self.period <= 0 or strays or has_calmed:
            # A period that has long served is kept. Only a second failure in a row ends the line.
            if is_used and points > MEMORY / 4:
                self.points = MEMORY / 8
            else:
                self.points, self.period = 1.0, elapsed / ticks
                self.recent_jitter = self.unevenness = 0.0
            self.residual = self.earliest = self._offset = 0.0
            self.variance = self._scatter = self._jitter = self.recent_jitter

    def reach(self) -> float:
        """The largest residual that is no outlier."""
        return math.sqrt(OUTLYING * self.variance)

    def slip(self) -> float:
        """The share by which the period may be wrong, since recent stamps lie to one side."""
        return 6 * abs(self._offset) / (self.points * self.period)

    def straying(self) -> float:
        """How far the stamps stray from the line beyond their jitter, as a logarithm.

        True stamps with uneven gaps stray from any line, and jitter does not.
        """
        jitter = self._jitter + self.unevenness
        excess = self._scatter / (2 * jitter) if jitter else 0.0
        return max(math.log(max(excess, 1)), self._distrust)


def _tamed(square: float, mean: float) -> float:
    return min(square, OUTLYING * mean or math.inf)
