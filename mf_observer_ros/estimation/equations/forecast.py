"""What equations explain of an output's acceleration, whatever their order.

A forecast with no load, from the estimate two samples back, spans two gaps. The change in its
output's mean slope, from the first gap to the second, is what the model alone gives the output.
"""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.model.interface import Vector


class Forecast:
    """The forecasts from the estimates at one output's last two samples."""

    def __init__(self) -> None:
        self._older: Vector = zeros(sizes.EXTENDED)
        self._newer: Vector = zeros(sizes.EXTENDED)
        self._output = self._estimated = self._slope = self.estimates = 0.0

    def predict(self, segment: Segment) -> None:
        """Go along a segment."""
        segment.carry(self._older)
        segment.carry(self._newer)

    def renew(self, segment: Segment, output: int, z: Vector, gap: float) -> float:
        """Begin a forecast from the estimate `z`, at a sample that closes `gap` seconds.

        Returns:
            The change in slope, in the output's unit a second; 0 until two estimates are known.
        """
        gained = (segment.output(output, self._older) - self._output) / gap - self._slope
        self._output = segment.output(output, self._newer)
        self._slope = (self._output - self._estimated) / gap
        self._estimated, self.estimates = segment.output(output, z), self.estimates + 1
        for state in range(segment.size):
            self._older[state] = self._newer[state]
            self._newer[state] = z[state] if state < segment.order else 0.0
        return gained if self.estimates > 2 else 0.0
