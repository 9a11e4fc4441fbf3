"""The prediction timer, which rests while measurements come faster than it."""

import time
from collections.abc import Callable
from typing import Any

_NEEDLESS_TICKS = 10


class PredictionTimer:
    """A timer that asks for predictions, and rests while they are needless.

    At 1 kHz, the ticks that find nothing to do would be a twelfth of the node's CPU time.

    Attributes:
        measured_at: When the last measurement came, by `time.monotonic`. The owner sets it.
    """

    def __init__(self, node: Any, rate: float, predict: Callable[[], bool]) -> None:
        """`rate` is in Hz. `predict` returns False if a measurement made the tick needless."""
        self._node, self._predict, self._half_period = node, predict, 0.5 / rate
        self._timer = node.create_timer(1 / rate, self._tick)
        self._needless = 0
        self.measured_at = 0.0

    def patience(self, longest: float) -> float:
        """Restart the timer if measurements have paused. Return the most seconds to wait."""
        if self._needless < _NEEDLESS_TICKS:
            return longest
        if time.monotonic() - self.measured_at >= self._half_period:
            self._needless = 0
            self._timer.reset()
            self._predict()
        return min(self._half_period, longest)

    def close(self) -> None:
        """Stop for good."""
        self._node.destroy_timer(self._timer)

    def _tick(self) -> None:
        self._needless = 0 if self._predict() else self._needless + 1
        if self._needless >= _NEEDLESS_TICKS:
            self._timer.cancel()
