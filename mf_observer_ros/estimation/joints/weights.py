"""How much each filter counts. Its weight is exp(-cost), and a cost is a sum of logarithms.

The ratios of the losses in each pair are chained up the ladder. Only filters without the model
carry that chain, so a wild model cannot bend it.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.design.ladder import design_ladder
from mf_observer_ros.estimation.indices import FAST, FREE, MODELLED, SLOW
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.noise import Noise
from mf_observer_ros.estimation.joints.scores import Scores
from mf_observer_ros.estimation.tolerances import DOUBLES

_SHORTER, _LONGER = 0, 1
_FORECAST_GAINS = design_ladder().forecast_gains.tolist()

# A rung, and the model, count once they have been scored so often.
_LEAST_ROUNDS = 3
# The power of the loss in the weight. Higher follows the best filter more closely, and jumps more.
_SHARPNESS = 5.0
# The share of the slow loss under which the fast one cannot fall. Higher is calmer, and slower.
_SLOW_IN_FAST = 0.02

# A forecast extrapolates, so it undervalues what a high order does for the velocity now. Against
# that, and to make the model earn its place, each filter starts from a cost of its own.
_RUNG_COSTS = [rung * (1.1 - 0.12 * rung) for rung in range(sizes.RUNGS)]
_ORDER_COSTS = [[0.0, -2.3, -2.0], [-1.0, -2.3, 0.5]]

# Nothing foretells a vibration faster than the look-ahead, so forecasts alone would smooth it away,
# and a controller would then lose its damping. A filter may miss the samples by this many times the
# noise's variance, FAST and SLOW, and pays steeply for more.
_MISFIT_ALLOWED = [3.9, 2.2]
_MISFIT_SHARPNESS = 15.0


class Weights:
    """The weight of each filter of one joint.

    Attributes:
        shares: Each filter's weight, by family, rung and order. They add up to 1.
        free_shares: The weights that the filters without the model would have alone.
        costs: Each filter's cost, by family, rung and order, and `least_cost` the least of them.
        penalty: A cost that every filter with the model bears.
        rungs: How many rungs take part, and `families` how many families.
    """

    def __init__(self, longest: float) -> None:
        """Leave out the filters that span over `longest` seconds, but for the very shortest."""
        self.shares = zeros(sizes.FAMILIES, sizes.RUNGS, sizes.ORDERS)
        self.free_shares = zeros(sizes.RUNGS, sizes.ORDERS)
        self.rungs = self.families = 1
        self.penalty = 0.0
        self.least_cost, self._longest = 0.0, longest * (1 + DOUBLES)
        self.costs = zeros(sizes.FAMILIES, sizes.RUNGS, sizes.ORDERS)

    def weigh(self, scores: Scores, noise: Noise, modulator: Modulator, families: int) -> None:
        """Compute the weights from the scores of the sample that the modulator has just read."""
        while self.rungs < sizes.RUNGS and scores.rounds[self.rungs - 1] >= _LEAST_ROUNDS:
            self.rungs += 1
        self.families = families = families if self.rungs > 1 else 1
        self._cost_forecasts(scores, noise.rounding, families)
        self._cost_misfits(scores, noise, families)
        least = least_free = math.inf
        for family in range(families):
            for rung in range(self.rungs):
                for order in range(sizes.ORDERS):
                    if modulator.durations[rung][order] > self._longest and (rung or order):
                        self.costs[family][rung][order] = math.inf
                    least = min(least, self.costs[family][rung][order])
            least_free = least if family == FREE else least_free
        self.least_cost, free, modelled = least, 0.0, 0.0
        for rung in range(self.rungs):
            for order in range(sizes.ORDERS):
                share = math.exp(least_free - self.costs[FREE][rung][order])
                self.free_shares[rung][order], free = share, free + share
                if families > MODELLED:
                    share = math.exp(least - self.costs[MODELLED][rung][order])
                    self.shares[MODELLED][rung][order], modelled = share, modelled + share
        of_free = math.exp(least - least_free)
        scale, free_scale = 1 / (of_free * free + modelled), 1 / free
        for rung in range(self.rungs):
            for order in range(sizes.ORDERS):
                share = self.free_shares[rung][order]
                self.free_shares[rung][order] = share * free_scale
                self.shares[FREE][rung][order] = share * of_free * scale
                self.shares[MODELLED][rung][order] = self.shares[MODELLED][rung][order] * scale

    def _cost_forecasts(self, scores: Scores, rounding: float, families: int) -> None:
        chain, is_scored = 0.0, min(scores.rounds[0], 1)
        for rung in range(self.rungs):
            pair = rung - 1 if rung else 0
            side = _LONGER if rung else _SHORTER
            if rung:
                for order in range(sizes.ORDERS):
                    shorter = _cost(scores, FREE, pair, _SHORTER, order, rounding)
                    chain -= shorter / sizes.ORDERS
            typical = 0.0
            for family in range(families):
                for order in range(sizes.ORDERS):
                    cost = _cost(scores, family, pair, side, order, rounding) * is_scored
                    prior = _RUNG_COSTS[rung] + _ORDER_COSTS[family][order]
                    prior += self.penalty if family == MODELLED else 0.0
                    self.costs[family][rung][order] = chain + cost + prior
                    typical += cost / sizes.ORDERS if family == FREE else 0.0
            chain += typical

    def _cost_misfits(self, scores: Scores, noise: Noise, families: int) -> None:
        """Add the cost of each filter's misfit.

        A longer rung never counts as fitting better. Else one that spans whole periods would win.
        """
        per_fast = 1 / (_MISFIT_ALLOWED[FAST] * noise.variances[FAST])
        per_slow = 1 / (_MISFIT_ALLOWED[SLOW] * noise.variances[SLOW])
        for family in range(families):
            for order in range(sizes.ORDERS):
                worst, cost = 1.0, 0.0
                for rung in range(1, self.rungs):
                    misfits = scores.misfits[family][rung][order]
                    excess = max(misfits[FAST] * per_fast, misfits[SLOW] * per_slow)
                    if excess > worst:
                        worst, cost = excess, _MISFIT_SHARPNESS * math.log(excess)
                    self.costs[family][rung][order] += cost


def _cost(scores: Scores, family: int, pair: int, side: int, order: int, rounding: float) -> float:
    losses = scores.losses[family][pair][side][order]
    floor = _FORECAST_GAINS[pair][side][order] * rounding
    fast, slow = losses[FAST] + floor, losses[SLOW] + floor
    return _SHARPNESS * math.log((fast + _SLOW_IN_FAST * slow) * slow)
