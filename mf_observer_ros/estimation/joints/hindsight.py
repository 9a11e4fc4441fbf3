"""What a joint's velocity was a few samples ago, from the positions on both sides of that time.

It is the slope of a quartic that is fitted to them, through polynomials that are orthogonal at
their true times.
"""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.joints.window import SampleWindow

_DEGREE = 4


class Hindsight:
    """The work space of the fit. It carries no state, and serves all joints."""

    def __init__(self) -> None:
        self._times, self._residuals = zeros(sizes.AROUND), zeros(sizes.AROUND)
        self._last, self._before = zeros(sizes.AROUND), zeros(sizes.AROUND)

    def velocity(self, window: SampleWindow, reach: int) -> float:
        """The velocity `sizes.BACK` samples ago, from `reach` samples on each side."""
        times, last, before, residuals = self._times, self._last, self._before, self._residuals
        count, newest = 2 * reach + 1, sizes.BACK - reach
        times[reach] = 0.0
        for step in range(reach):
            times[reach - step - 1] = times[reach - step] + window.gaps[sizes.BACK - step - 1]
            times[reach + step + 1] = times[reach + step] - window.gaps[sizes.BACK + step]
        for place in range(count):
            residuals[place] = window.y[newest + place] - window.y[sizes.BACK]
            last[place], before[place] = 1.0, 0.0
        velocity, slope, earlier_slope, earlier_norm = 0.0, 0.0, 0.0, 1.0
        for _ in range(_DEGREE + 1):
            norm = moment = product = 0.0
            for place in range(count):
                norm += last[place] * last[place]
                moment += last[place] * last[place] * times[place]
                product += last[place] * residuals[place]
            velocity += product / norm * slope
            centre, ratio, earlier_norm = moment / norm, norm / earlier_norm, norm
            slope, earlier_slope = last[reach] - centre * slope - ratio * earlier_slope, slope
            for place in range(count):
                following = (times[place] - centre) * last[place] - ratio * before[place]
                last[place], before[place] = following, last[place]
        return velocity
