"""How well each state of self-tuning equations is known, and whether that is enough to go by."""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.window import GrowingWindow
from mf_observer_ros.estimation.tolerances import SIGNIFICANT, TINY
from mf_observer_ros.model.interface import Vector

# A state is known once it is so many deviations from zero. The stairs of a first few counts can
# pass for half as many.
_CLEAR = 10.0
# A window is looked at each time that it has grown by this factor. A deviation has come down once
# it falls by less than this power of the window's length. Under a constant load, a velocity's falls
# by the power 1.5 for good, and the far state of a chain by far more until its modes have shown.
_GROWTH, _POWER = 1.25, 3.0
# A state is not revealed while it keeps this share of the variance that it had at the opening.
_UNREVEALED = 1e-4
# While an output is silent, a state's variance may grow so many times, however small the motion.
_BEARABLE = 100.0
# A plant that has stood still for so many seconds has settled, whatever its order.
_STILL = 0.75


class Settling:
    """What is known of the entries of z, since a start.

    Attributes:
        has_settled: Whether the deviation of every state has come down.
        beliefs: From 0 to 1, how far each entry's read-out is believed against the predictor.
    """

    def __init__(self, order: int) -> None:
        self._order, self.has_settled, self._next_look = order, False, 0.0
        self.beliefs: Vector = zeros(sizes.EXTENDED)
        self._variances = [math.inf for _ in range(sizes.EXTENDED)]
        self._lows = [math.inf for _ in range(sizes.EXTENDED)]
        self._highs = [-math.inf for _ in range(sizes.EXTENDED)]
        # Each state's variance at the last look, and when all outputs had last been heard.
        self._earlier = [math.inf for _ in range(sizes.ORDER)]
        self._usual = zeros(sizes.ORDER)
        # 1 for each entry that has stood clear of its deviation since the last look.
        self._clear = zeros(sizes.EXTENDED)

    def note(self, entry: int, value: float, read_out: float, variance: float) -> None:
        """Take an entry's `value` in the predictor, and its `read_out` with that one's variance."""
        is_clear = read_out * read_out > _CLEAR * _CLEAR * variance
        self._clear[entry] = max(self._clear[entry], 1.0 if is_clear else 0.0)
        self._lows[entry] = min(self._lows[entry], value)
        self._highs[entry] = max(self._highs[entry], value)
        square, self._variances[entry] = self.extent(entry) * self.extent(entry), variance
        self.beliefs[entry] = square / (square + variance + TINY)

    def note_all_heard(self) -> None:
        """Every output has had a sample since the last call."""
        for state in range(self._order):
            self._usual[state] = self._variances[state]

    def look(self, window: GrowingWindow, is_still: bool) -> None:
        """Settle, if each state is far above its deviation, or that has come down in the window.

        Args:
            is_still: Whether no output has moved, so that there is no noise to bring down.
        """
        is_due, has_settled = window.samples >= self._next_look, True
        for state in range(self._order):
            variance, is_clear = window.error_variance(state), self._clear[state] > 0
            is_down = is_due and variance * math.pow(_GROWTH, 2 * _POWER) > self._earlier[state]
            is_down = (is_down or (is_still and window.age > _STILL)) and not self.is_unrevealed(
                window, state
            )
            has_settled = has_settled and (is_clear or is_down)
            if is_due:
                self._earlier[state], self._clear[state] = variance, 0.0
        self._next_look = _GROWTH * window.samples if is_due else self._next_look
        self.has_settled = has_settled

    def extent(self, entry: int) -> float:
        """How far from zero an entry has surely been."""
        return max(max(self._highs[entry], -self._lows[entry]), 0.0)

    def is_unrevealed(self, window: GrowingWindow, state: int) -> bool:
        """Whether a window's samples have told next to nothing of a state."""
        return not window.error_variance(state) < _UNREVEALED * window.priors[state]

    def is_lost(self, state: int) -> bool:
        """Whether, while an output is silent, a state's deviation has become like its range."""
        span, variance = self._highs[state] - self._lows[state], self._variances[state]
        is_large = not SIGNIFICANT * SIGNIFICANT * variance < span * span
        return is_large and not variance < _BEARABLE * self._usual[state]
