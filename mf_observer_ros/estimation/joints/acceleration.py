"""A joint's acceleration: the ladder's filters again, under weights of its own.

Noise grows faster in a second derivative, so the best filter is longer than the velocity's, and of
a higher order. The weights are only computed when someone asks.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import ACCELERATION, JERK, MODELLED
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.weights import Weights

# The share of a filter's cost for the velocity that counts.
_SHARPNESS = 0.45
# To that is added a cost by rung and order. A filter of order 2 has no acceleration but the
# model's. Its weight draws the result towards that, or to zero, where the samples show little.
_COSTS = [
    [rung * (0.36 * rung - 2.9) + offset for offset in (-5.4, 0.0, 0.6 - 1.05 * rung)]
    for rung in range(sizes.RUNGS)
]


class Acceleration:
    """The acceleration and jerk that each filter of a joint read at the last sample."""

    def __init__(self) -> None:
        self._accelerations = zeros(sizes.FAMILIES, sizes.RUNGS, sizes.ORDERS)
        self._jerks = zeros(sizes.FAMILIES, sizes.RUNGS, sizes.ORDERS)

    def keep(self, modulator: Modulator, families: int) -> None:
        """Store the read-outs, since the modulator goes on to another joint."""
        for family in range(families):
            for rung in range(sizes.RUNGS):
                for order in range(sizes.ORDERS):
                    z = modulator.z[family][rung][order]
                    self._accelerations[family][rung][order] = z[ACCELERATION]
                    self._jerks[family][rung][order] = z[JERK]

    def after(self, age: float, psi: float, weights: Weights) -> float:
        """The weighted acceleration `age` seconds after the sample, when the model's is `psi`."""
        total = mean = 0.0
        for family in range(weights.families):
            for rung in range(weights.rungs):
                for order in range(sizes.ORDERS):
                    cost = _SHARPNESS * (weights.costs[family][rung][order] - weights.least_cost)
                    share = math.exp(-cost - _COSTS[rung][order])
                    acceleration = self._accelerations[family][rung][order]
                    acceleration += age * self._jerks[family][rung][order]
                    total += share
                    mean += share * (acceleration + psi if family == MODELLED else acceleration)
        return mean / total
