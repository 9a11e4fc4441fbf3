"""The variance of each sample, as the smoothers' residuals show it.

    variance = max(r + s u v², floor)

r is the sensor's own. s is that of the stamps, which counts with the square of the velocity v.
Stamps have heavy tails, so u raises s at a sample that is far off.
"""

import numpy as np

from mf_observer_ros.model.interface import Array

# The least variance, for positions whose range is 1. Doubles would round a smaller one's residuals.
EXACT = 1e-22
# Along a run of equal increments, rounding errs in one direction for long. So its variance counts
# more, by this share for each increment past the second. Less follows a creeping encoder's steps.
_OF_RUN = 0.7
# Past this factor it grows by a smaller share, or a long rest would tell nothing of its ends.
_LONG_RUN, _OF_REST = 20.0, 0.1
# The degrees of freedom of the stamps' errors. Fewer take the samples at an impact for outliers.
_TAILS = 4.0
_TINY = 1e-30


def rounding_variances(positions: Array, count: float) -> Array:
    """What an encoder's `count` adds to each sample's variance; 0 if it is 0."""
    if not count:
        return np.zeros(len(positions))
    changes = np.flatnonzero(np.diff(np.round(np.diff(positions) / count))) + 1
    lengths = np.diff(changes, prepend=0, append=len(positions) - 1)
    of_gaps = np.pad(np.repeat(lengths, lengths), 1, "edge")
    runs = np.maximum(of_gaps[:-1], of_gaps[1:])
    factors = np.clip(_OF_RUN * (runs - 2), 1, _LONG_RUN + _OF_REST * runs)
    return np.asarray(count**2 / 12 * factors)


class SampleNoise:
    """The noise of some samples.

    Attributes:
        variances: Of each sample.
    """

    def __init__(self, variance: float, floor: Array, speeds: Array) -> None:
        """Begin with half of a mean `variance` in the sensor, and half in the stamps."""
        squares = speeds**2 + _TINY
        self._floor, self._r, self._s = floor, variance / 2, variance / 2 / squares.mean()
        self._timing = squares
        self.variances: Array = np.maximum(self._r + self._s * squares, floor)

    def learn(self, misfits: Array, freedoms: Array, speeds: Array) -> None:
        """Take one step towards the most likely r, s and u.

        Args:
            misfits: Each sample's squared residual over its variance.
            freedoms: The mean of that, if the variances are right: 1 less the sample's leverage.
        """
        precisions, squares = 1 / self.variances, speeds**2 + _TINY
        self._r *= _ratio(misfits, freedoms, precisions)
        self._s *= _ratio(misfits, freedoms, precisions * self._timing)
        usual = np.maximum(self._r + self._s * squares, self._floor)
        tails = (_TAILS + misfits * self.variances / usual) / (_TAILS + 1)
        self._timing = np.maximum(tails, 1) * squares
        self.variances = np.maximum(self._r + self._s * self._timing, self._floor)


def _ratio(misfits: Array, freedoms: Array, weights: Array) -> float:
    return float(misfits @ weights / (freedoms @ weights))
