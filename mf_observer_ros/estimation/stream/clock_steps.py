"""Whether the gap between two messages is out of the ordinary, as at a step of their clock."""

from mf_observer_ros.estimation.tolerances import FEW, SAME


class ClockSteps:
    """Detects the steps of one source's clock. Times are in nanoseconds.

    Attributes:
        step: By how much the last gap was out of the ordinary, or 0. Unless the signals have moved
            accordingly, that was a step of the clock.
        is_owed: Whether the step is rather the return of the last one.
        has_stepped: Whether a step was taken out and has not returned.
        jitter: How much one gap usually differs from the last.
    """

    def __init__(self) -> None:
        self.step = self.jitter = self._usual = self._last = self._count = 0.0
        self._owed = self._calm_from = 0.0
        self.is_owed = self.has_stepped = False

    def note(self, time: float, gap: float, may_step: bool) -> None:
        """Take the gap that ends at `time`."""
        excess, self._count = gap - self._usual, min(self._count + 1, FEW)
        is_odd = abs(excess) > SAME * self._usual + 3 * self.jitter and self._count > 2
        is_odd = is_odd and time - excess >= self._calm_from and may_step
        self.step = -self._owed if self._owed else excess * is_odd
        self.jitter += (min(abs(gap - self._last), self._usual) - self.jitter) / self._count
        # One dropout counts as no more than a long gap.
        self._usual += min(excess, self._usual / SAME or excess) / self._count
        self._last, self.is_owed, self._owed = gap, self._owed > 0, 0.0

    def take_out_step(self, time: float) -> None:
        """Note that the step in the gap that ends at `time` has been taken out.

        If only that one stamp was late, the next message will ask for the time back.
        """
        self.has_stepped = not self.is_owed
        # Steps are rare. Long gaps that keep coming, as between batches, must be real.
        self._calm_from = time + FEW * max(self.step, self._usual) * self.has_stepped
        self._last, self._owed, self.step = self._last - self.step, max(self.step, 0.0), 0.0

    def is_step_final(self) -> bool:
        """Whether a step was taken out, and can no longer return."""
        return self.has_stepped and not self._owed
