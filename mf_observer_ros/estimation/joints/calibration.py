"""How a joint's second signal w relates to its velocity, from their running covariances.

With v the observer's own velocity and r the one that hindsight gives, the signal is corrected to

    ŵ = scale (w + lead dw/dt) + offset

so that r - ŵ has no mean, and is unrelated to v and to dw/dt. With v as the instrument, the
signal's noise does not shrink the scale. The two then disagree by x = ŵ - v. The part of x that
r - v bears out is the observer's error, and the rest is the signal's.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import HINDSIGHT, OWN, SIGNAL, SLOPE
from mf_observer_ros.model.interface import Vector

# In samples. Longer fits a steady signal more closely, and follows a drifting bias later.
_MEMORY = 1000.0
# A signal counts from this square of its correlation with the motion, and in full from the next. So
# one that is zero, or stands still, cannot win by being quiet while the joint rests.
_UNRELATED, _RELATED = 0.7, 0.9
# The pull of the lead towards zero, in samples. In a first move it is hard to tell from the scale.
_PULL = 10.0
# The observer's share of x is taken to be less by so many standard errors. Lower believes a good
# signal sooner, and a useless one by chance.
_DOUBT = 4.0
# Hindsight shares the observer's noise, and so bears out too little of x, by about this factor.
# It bears out the second share even of a signal that only differences the same samples.
_SHARED, _OF_ANY = 1.45, 0.1
_TINY = 1e-100


class Calibration:
    """The correction of one joint's second signal, and the errors of both velocities.

    Attributes:
        samples: How many it rests on, less what has been forgotten.
        lead: The seconds by which the signal is late; less if it is noisy.
        relation: The square of its correlation with the motion.
        proven: For how many samples that has been high enough for it to count.
        ours: The observer's share of the mean square of x, and `theirs` the signal's.
        variance: The mean variance that the observer gave v.
        means: Of r, v, w and dw/dt, and `covariances` theirs.
    """

    def __init__(self) -> None:
        self.samples = self.scale = self.offset = self.lead = self.relation = self.proven = 0.0
        self.ours = self.theirs = self.variance = 0.0
        self.means: Vector = zeros(sizes.COMPARED)
        self.covariances: list[Vector] = zeros(sizes.COMPARED, sizes.COMPARED)
        self._departures = zeros(sizes.COMPARED)

    def corrected(self, value: float, slope: float) -> float:
        """ŵ, for a value of the signal and its change a second."""
        return self.scale * (value + self.lead * slope) + self.offset

    def add(self, row: Vector, variance: float, gap: float) -> None:
        """Take r, v, w and dw/dt at a sample, v's `variance`, and the usual `gap` in seconds."""
        self.samples = min(self.samples + 1, _MEMORY)
        share, departures = 1 / self.samples, self._departures
        self.variance += share * (variance - self.variance)
        for first in range(sizes.COMPARED):
            departures[first] = row[first] - self.means[first]
            self.means[first] += share * departures[first]
        for first in range(sizes.COMPARED):
            covariances = self.covariances[first]
            for second in range(sizes.COMPARED):
                product = share * departures[first] * departures[second]
                covariances[second] = (1 - share) * (covariances[second] + product)
        r, w = self.covariances[HINDSIGHT], self.covariances[SIGNAL]
        self.relation = r[SIGNAL] * r[SIGNAL] / (r[HINDSIGHT] * w[SIGNAL] + _TINY)
        self.proven = self.proven + 1 if self.relation > _UNRELATED else 0.0
        self.ours = self.theirs = 0.0
        if self.proven:
            self._fit(gap)
            self._apportion()

    def _error(self) -> float:
        """The mean square of r - v."""
        r, v = self.covariances[HINDSIGHT], self.covariances[OWN]
        bias = self.means[HINDSIGHT] - self.means[OWN]
        return r[HINDSIGHT] - 2 * r[OWN] + v[OWN] + bias * bias

    def _fit(self, gap: float) -> None:
        r, v = self.covariances[HINDSIGHT], self.covariances[OWN]
        w, means = self.covariances[SIGNAL], self.means
        # The square of a slope that would explain all of r - v by a lead of one gap.
        telling = self._error() * w[SIGNAL] / (r[HINDSIGHT] * gap * gap)
        of_slope = self.covariances[SLOPE][SLOPE] + _PULL * telling / self.samples
        pivot = r[OWN] * of_slope - v[SLOPE] * r[SLOPE]
        self.lead = (v[SIGNAL] * r[SLOPE] - r[OWN] * w[SLOPE]) / (pivot or math.inf)
        self.scale = r[OWN] / (v[SIGNAL] + self.lead * v[SLOPE] or math.inf)
        self.offset = means[HINDSIGHT] - self.scale * (means[SIGNAL] + self.lead * means[SLOPE])

    def _with_corrected(self, other: int) -> float:
        """The covariance of ŵ with one of r, v, w and dw/dt."""
        covariances = self.covariances[other]
        return self.scale * (covariances[SIGNAL] + self.lead * covariances[SLOPE])

    def _apportion(self) -> None:
        """Split the mean square of x into `ours` and `theirs`."""
        v, bias = self.covariances[OWN], self.means[HINDSIGHT] - self.means[OWN]
        square = self._with_corrected(SIGNAL) + self.lead * self._with_corrected(SLOPE)
        common = v[OWN] - self._with_corrected(OWN) + bias * bias
        whole = max(self.scale * square - self._with_corrected(OWN) + common, 0.0)
        borne_out = self._with_corrected(HINDSIGHT) - v[HINDSIGHT] + common
        unexplained = max(self._error() * whole - borne_out * borne_out, 0.0)
        borne_out -= _DOUBT * math.sqrt(unexplained / self.samples)
        related = min((self.relation - _UNRELATED) / (_RELATED - _UNRELATED), 1.0)
        self.ours = related * min(max(_SHARED * (borne_out - _OF_ANY * whole), 0.0), whole)
        self.theirs = whole - self.ours
