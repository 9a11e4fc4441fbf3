"""What equations explain of their output's acceleration, whatever their order.

A forecast with no load, from the estimate two samples back, spans two gaps. The change in its
output's mean slope, from the first gap to the second, is what the model alone gives the output.
"""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.model.interface import Vector


class Forecast:
    """The forecast from the estimate before the last, carried as far as the last sample."""

    def __init__(self) -> None:
        self._z: Vector = zeros(sizes.EXTENDED)
        self._newer: Vector = zeros(sizes.EXTENDED)
        self._output = self._estimated = self._slope = 0.0
        self._estimates = 0.0

    def advance(self, segments: "list[Segment]", z: Vector, gap: float) -> float:
        """Go over the segments of the next gap, and begin a new forecast from the estimate `z`.

        Returns:
            The change in slope, in the output's unit a second; 0 until two estimates are known.
        """
        segment = segments[0]
        for state in range(segment.size):
            self._newer[state] = z[state] if state < segment.order else 0.0
        for segment in segments:
            segment.carry(self._z)
            segment.carry(self._newer)
        gained = (segment.output(self._z) - self._output) / gap - self._slope
        self._output = segment.output(self._newer)
        self._slope = (self._output - self._estimated) / gap
        for state in range(segment.size):
            self._z[state] = self._newer[state]
        return gained if self._estimates > 1 else 0.0

    def settle(self, output: float) -> None:
        """Take the estimated output, once the sample that closes a gap has been applied."""
        self._estimated, self._estimates = output, self._estimates + 1
