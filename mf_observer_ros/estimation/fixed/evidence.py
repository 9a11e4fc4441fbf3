"""Whether a fixed filter agrees with its samples, and by how much it misses them.

The predictor integrates the estimated rate, and is reset at each sample. So over a look-ahead, the
sum of the innovations is the change in the samples less the integral of that rate: the rate's mean
error times the look-ahead, plus noise. The samples contradict the filter if that *drift* is a good
part of how they move at all, and more than their roughness explains.
"""

import math
from math import hypot

from mf_observer_ros.compiled import plain
from mf_observer_ros.model.interface import Vector

_LOOK_AHEADS_A_HORIZON = 4
_LEAST_MEMORY = 8
_SHARE_OF_MOTION = 0.5
_TIMES_ROUGHNESS = 4.0
# The grid and doubles err too, in proportion to the terms that are summed.
_SHARE_OF_DRIVE, _SHARE_OF_VALUE = 1e-2, 1e-7
_STRIKES, _PROBATION_GAPS = 2, 5
# A filter that has just gone wrong shows it in one innovation, long before the drift does.
_SUDDEN_GAPS = 3
# No sample shows a clock that runs a little fast or slow for a while.
_OF_SPEED = 5.5e-4


class Evidence:
    """The sums by which one channel's samples may contradict its filter. Times are in seconds.

    It never changes: a sample gives another.

    Attributes:
        probation: For how much longer the filter must agree with them, before it is believed again.
    """

    def __init__(self, y: float, unsent: float) -> None:
        """Begin at a sample. `unsent` is the most that the repeats in a silence may be off by."""
        self._y, self._unsent, self.probation = y, unsent, 0.0
        # Of the last sample: what it added over its gap, and its innovation.
        self._change = self._gap = self._innovation = self._samples = 0.0
        # The fading sums of the innovations, of the changes and of the gaps.
        self._drift = self._travel = self._span = 0.0
        # Mean squares. Roughness is a sample's distance from the line through the two before.
        self._drifts = self._travels = self._roughnesses = self._innovations = 0.0
        # The largest change, halved for each sample since. The noise is no larger.
        self._stir = 0.0
        # How many samples in a row have contradicted the filter.
        self._strikes = 0

    def deviations(self, age: float) -> "tuple[float, float]":
        """The standard deviations of the output and its rate, `age` seconds after the sample."""
        if not self._span:
            return math.inf, math.inf
        noise = min(self._roughnesses, self._innovations / 2)
        square = max(self._drifts, self._drift * self._drift / 4)
        lasting = math.sqrt(max(square - noise, square / 10)) / self._span
        explained = _TIMES_ROUGHNESS * min(math.sqrt(noise), self._stir)
        sudden = max(abs(self._innovation) - explained, 0) / (_SUDDEN_GAPS * self._gap)
        rate = hypot(max(lasting, sudden), _OF_SPEED * self._travel / self._span)
        growth = 1 + age / self._span / 2
        return math.sqrt(self._innovations / 2) + age * rate * growth, rate * growth * growth

    def weighed(
        self, y: float, innovation: float, gap: float, horizon: float, psi: Vector, size: float
    ) -> "Evidence":
        """Add a sample. `psi` is the model's injection, and `size` the largest recent |sample|."""
        later = plain.copied(self)
        later._add(y, innovation, gap, horizon)
        allowed = max(
            max(_SHARE_OF_MOTION * math.sqrt(later._travels), _SHARE_OF_VALUE * size),
            max(_TIMES_ROUGHNESS * math.sqrt(later._roughnesses), 2 * self._unsent),
        )
        allowed = max(allowed, _SHARE_OF_DRIVE * reach_of(psi, horizon / _LOOK_AHEADS_A_HORIZON))
        later._strikes = self._strikes + 1 if abs(later._drift) > allowed else 0
        later.probation = max(self.probation - gap, 0.0)
        if later._strikes >= _STRIKES or (later._strikes and self.probation):
            later.probation = max(horizon / 2, _PROBATION_GAPS * gap)
        return later

    def _add(self, y: float, innovation: float, gap: float, horizon: float) -> None:
        kept, change = math.exp(-_LOOK_AHEADS_A_HORIZON * gap / horizon), y - self._y
        self._drift, self._travel = kept * self._drift + innovation, kept * self._travel + change
        ratio = gap / self._gap if self._gap else 0.0
        bend, gain = change - ratio * self._change, 1 + (1 + ratio) * (1 + ratio) + ratio * ratio
        self._samples, self._span = self._samples + 1, kept * self._span + gap
        share = 1 / min(self._samples, max(horizon / gap, _LEAST_MEMORY))
        self._drifts += share * (self._drift * self._drift - self._drifts)
        self._travels += share * (self._travel * self._travel - self._travels)
        self._roughnesses += share * (bend * bend / gain - self._roughnesses)
        self._innovations += share * (innovation * innovation - self._innovations)
        self._y, self._change, self._gap, self._innovation = y, change, gap, innovation
        self._stir = max(abs(change), self._stir / 2)


def reach_of(psi: Vector, duration: float) -> float:
    """How far the model's injection could move the output in so many seconds."""
    reach, power = 0.0, 1.0
    for term in psi:
        power *= duration
        reach += abs(term) * power
    return reach
