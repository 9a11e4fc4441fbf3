"""Whether a fixed filter agrees with its samples, and by how much it misses them.

The predictor integrates the estimated rate, and is reset at each sample. So over a look-ahead, the
sum of the innovations is the change in the samples less the integral of that rate: the rate's mean
error times the look-ahead, plus noise. The samples contradict the filter if that *drift* is a good
part of how they move at all, and more than their roughness explains.
"""

from math import exp, hypot, inf, sqrt
from typing import NamedTuple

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


class Evidence(NamedTuple):
    """The sums by which one channel's samples may contradict its filter. Times are in seconds.

    Attributes:
        y: The last sample, and `change` what it added over its `gap`; its `innovation`.
        drift: The fading sum of the innovations; `travel` that of the changes, `span` of the gaps.
        drift_square: A running mean square, as are the next three. Roughness is a sample's distance
            from the line through the two before, scaled to the noise.
        stir: The largest change, halved for each sample since. The noise is no larger.
        unsent: The most that the repeats in a silence may be off by, if it is sent on delta.
        strikes: How many samples in a row have contradicted the filter.
        probation: For how much longer it must agree with them, before it is believed again.
    """

    y: float
    unsent: float = 0.0
    samples: int = 0
    change: float = 0.0
    gap: float = 0.0
    drift: float = 0.0
    travel: float = 0.0
    span: float = 0.0
    drift_square: float = 0.0
    travel_square: float = 0.0
    roughness_square: float = 0.0
    innovation_square: float = 0.0
    strikes: int = 0
    probation: float = 0.0
    innovation: float = 0.0
    stir: float = 0.0

    def deviations(self, age: float) -> tuple[float, float]:
        """The standard deviations of the output and its rate, `age` seconds after the sample."""
        if not self.span:
            return inf, inf
        noise = min(self.roughness_square, self.innovation_square / 2)
        square = max(self.drift_square, self.drift**2 / 4)
        lasting = sqrt(max(square - noise, square / 10)) / self.span
        unexplained = max(abs(self.innovation) - _TIMES_ROUGHNESS * min(sqrt(noise), self.stir), 0)
        sudden = unexplained / (_SUDDEN_GAPS * self.gap)
        rate = hypot(max(lasting, sudden), _OF_SPEED * self.travel / self.span)
        growth = 1 + age / self.span / 2
        return sqrt(self.innovation_square / 2) + age * rate * growth, rate * growth**2


def weighed(
    old: Evidence, y: float, innovation: float, gap: float, horizon: float, psi: Vector, size: float
) -> Evidence:
    """Add a sample. `psi` is the model's injection, and `size` the largest recent |sample|."""
    kept, change = exp(-_LOOK_AHEADS_A_HORIZON * gap / horizon), y - old.y
    drift, travel = kept * old.drift + innovation, kept * old.travel + change
    ratio = gap / old.gap if old.gap else 0.0
    roughness = (change - ratio * old.change) ** 2 / (1 + (1 + ratio) ** 2 + ratio**2)
    share = 1 / min(old.samples + 1, max(horizon / gap, _LEAST_MEMORY))
    means = old.drift_square, old.travel_square, old.roughness_square, old.innovation_square
    squares = drift * drift, travel * travel, roughness, innovation * innovation
    blended = (mean + share * (square - mean) for mean, square in zip(means, squares))
    drifts, travels, roughnesses, innovations = blended
    look_ahead = horizon / _LOOK_AHEADS_A_HORIZON
    drive = sum(abs(term) * look_ahead**order for order, term in enumerate(psi, 1))
    allowed = max(
        _SHARE_OF_MOTION * sqrt(travels),
        _TIMES_ROUGHNESS * sqrt(roughnesses),
        _SHARE_OF_DRIVE * drive,
        _SHARE_OF_VALUE * size,
        2 * old.unsent,
    )
    strikes = old.strikes + 1 if abs(drift) > allowed else 0
    probation = max(old.probation - gap, 0.0)
    if strikes >= _STRIKES or (strikes and old.probation):
        probation = max(horizon / 2, _PROBATION_GAPS * gap)
    sums = drift, travel, kept * old.span + gap
    found = drifts, travels, roughnesses, innovations
    stir = max(abs(change), old.stir / 2)
    newest = y, old.unsent, old.samples + 1, change, gap
    return Evidence(*newest, *sums, *found, strikes, probation, innovation, stir)
