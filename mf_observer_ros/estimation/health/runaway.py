"""When a fixed filter has run away, in whatever units its plant is written."""

from typing import NamedTuple

from mf_observer_ros.model.interface import Vector

# A stable filter can miss by a hundred times its noise, after a burst of samples and a long gap.
_TIMES_EXTENT = 1000.0
_ROUNDING = 1e-9


class Extent(NamedTuple):
    """All that could explain a prediction's miss, since a channel started.

    Attributes:
        low: The least sample, and `high` the greatest.
        drive: The farthest that the model's terms at any sample could move the output.
    """

    low: float
    high: float
    drive: float = 0.0

    def including(self, y: float, psi: Vector, duration: float) -> "Extent":
        """With a sample, and the ψ at it acting for so many seconds."""
        drive = sum([abs(own) * duration**order for order, own in enumerate(psi, 1)])
        return Extent(min(self.low, y), max(self.high, y), max(self.drive, drive))

    def is_exceeded(self, y: float, miss: float) -> bool:
        """By the miss of a new sample. A wild one widens the range itself, so it does not count."""
        span = max(self.high, y) - min(self.low, y)
        return abs(miss) > _TIMES_EXTENT * (span + self.drive) + _ROUNDING * abs(y)
