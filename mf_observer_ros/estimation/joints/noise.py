"""How much of what a filter misses is noise.

A short filter's misfit measures the noise, but also holds any vibration above an eighth of the
sample rate. A divided difference of high order passes only what lies near half the rate, so it caps
that measure.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.design.ladder import design_ladder
from mf_observer_ros.estimation.indices import FREE
from mf_observer_ros.estimation.joints.scores import Scores

_MISFIT_GAINS = design_ladder().misfit_gains.tolist()
_SHORT_RUNG = 1
# The cap over the difference's mean square, FAST and SLOW, and that mean's memory in samples.
_CAPS, _MEMORY = [2.5, 1.4], 128.0
# The errors of a joint that travels are not white. Its encoder adds a sawtooth, up to this share of
# a count's square, for each count so many times that square. Its timing adds a share of the travel.
_SAWTOOTH, _EACH_COUNT, _OF_TRAVEL = 0.09, 5.0, 0.2
# Between two counts an encoder looks perfect. This share of its rounding's variance always counts.
_ROUNDING_SHARE = 0.25
_NONE = 1e-100


class Noise:
    """The variances of the noise in one joint's samples.

    Attributes:
        white: The mean square of the divided difference.
        of_travel: What steady travel adds at lower frequencies.
        rounding: What the encoder's count always adds.
        variances: The whole, FAST and SLOW.
    """

    def __init__(self) -> None:
        self.white = self.of_travel = self._seen = 0.0
        self.variances, self.rounding = zeros(2), _NONE

    def note(self, difference: float, travel: float, count: float) -> None:
        """Take the divided difference up to a sample, and the mean `travel` in a gap."""
        self._seen = min(self._seen + 1, _MEMORY)
        sawtooth = count * min(_SAWTOOTH * count, _EACH_COUNT * abs(travel))
        timing = _OF_TRAVEL * travel
        self.white += (difference * difference - self.white) / self._seen
        self.of_travel += (sawtooth + timing * timing - self.of_travel) / self._seen

    def settle(self, scores: Scores, count: float) -> None:
        """Compute the variances from the newest misfits. `count` is the encoder's step, or 0."""
        self.rounding = _ROUNDING_SHARE / 12 * count * count + _NONE
        for memory in range(2):
            least = _CAPS[memory] * (self.white + self.of_travel) if self._seen else math.inf
            for order in range(sizes.ORDERS):
                misfit = scores.misfits[FREE][_SHORT_RUNG][order][memory]
                least = min(least, misfit / _MISFIT_GAINS[_SHORT_RUNG][order])
            self.variances[memory] = least + self.rounding
