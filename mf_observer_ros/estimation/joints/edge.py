"""A coarse encoder that rocks on the edge between two counts.

A count that takes back the one before crosses the same edge again, so the joint has not moved on.
Read as they come, such samples are a square wave, which short filters follow at a count in a few
gaps. So the filters get the position of the edge instead, until a third value comes.
From then on they are led back to the samples, in as long as the last count took.
"""

from mf_observer_ros.estimation.tolerances import SAME

# The least count, in radians or metres: 700 to a turn. On a finer encoder rocking gives little
# speed, and a control loop needs each crossing for its damping.
_COARSE = 0.009
# A value that stood for fewer samples is dither, whose mean tells more than the edge does.
_LEAST_DWELL = 3


class Edge:
    """The edge that one joint's encoder has last crossed. Positions are continuous."""

    def __init__(self, y: float) -> None:
        self._y = y
        self._change = self._dwell = self._offset = self._fading = 0.0

    def position(self, y: float, count: float) -> float:
        """Take a sample `y`. Return it, or the edge that it has crossed back over."""
        change, self._y, self._dwell = y - self._y, y, self._dwell + 1
        if change:
            goes_back = max(abs(change + self._change), abs(change) - count) < SAME * count
            rocks = goes_back and self._dwell >= _LEAST_DWELL and count > _COARSE
            self._offset = change / 2 if rocks else self._offset * (not goes_back)
            self._fading = 0.0 if rocks else abs(self._offset) / self._dwell
            self._change, self._dwell = change, 0.0
        self._offset -= min(max(self._offset, -self._fading), self._fading)
        return y - self._offset
