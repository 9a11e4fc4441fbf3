"""How much each filter counts. Its weight is exp(-cost), and a cost is a sum of logarithms.

The ratios of the losses in each match are chained up the ladder. Only filters without the model
carry that chain, so a wild model cannot bend it.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import ORDERS, RUNGS, Ladder
from mf_observer_ros.estimation.core.scores import FAST, SLOW, Scores
from mf_observer_ros.estimation.core.window import FREE, MODELLED
from mf_observer_ros.model.interface import Array

_SHORTER, _LONGER = 0, 1
_LEAST_ROUNDS = 3
_UNTRIED = 1000.0
_SHARPNESS = 4.0
_SLOW_IN_FAST = 0.02

# A forecast extrapolates, so it undervalues what a high order does for the velocity now. Against
# that, and to make the model earn its place, each filter starts from a cost of its own.
_RUNG_COSTS = np.arange(RUNGS) * (1.1 - 0.12 * np.arange(RUNGS))
_ORDER_COSTS = np.array([[0.0, -0.5], [-1.2, -1.0], [-2.9, 1.0]])  # Without the model, and with it.
_FIRST_COSTS = (_RUNG_COSTS[:, None, None] + _ORDER_COSTS)[..., None]

# Nothing foretells a vibration faster than the look-ahead, so forecasts alone would smooth it away,
# and a controller would then lose its damping. A filter may miss the samples by this many times the
# noise's variance, and pays steeply for more.
_MISFIT_ALLOWED = np.array([[5.0], [2.0]])
_MISFIT_SHARPNESS = 30.0
_NOISE_RUNG = 1

# Between two counts an encoder looks perfect. This share of its rounding's variance always counts.
_ROUNDING_SHARE = 0.25
_NO_LOSS = 1e-200


class Weights(NamedTuple):
    """A filter's weight is the product of the two.

    Attributes:
        within: Each filter's share of its family, shape (rungs, orders, families, joints).
        families: Each family's share, shape (families, joints).
    """

    within: Array
    families: Array


def weigh(ladder: Ladder, scores: Scores, resolution: Array) -> Weights:
    """`resolution` is each encoder's count, or 0 if it shows none."""
    rounding = _ROUNDING_SHARE / 12 * resolution * resolution + _NO_LOSS
    losses = scores.losses + ladder.forecast_gains[..., None, None] * rounding
    logs = _SHARPNESS * (np.log(losses[FAST] + _SLOW_IN_FAST * losses[SLOW]) + np.log(losses[SLOW]))

    typical = logs[..., FREE, :].sum(axis=2) / len(ORDERS)
    shorter, longer = typical[:, _SHORTER], typical[:, _LONGER]
    chain = (longer - shorter).cumsum(axis=0) - longer
    lowest = logs[:1, _SHORTER] - shorter[0]
    costs = np.concatenate((lowest, logs[:, _LONGER] + chain[:, None, None]))
    costs += _FIRST_COSTS[:, :, : costs.shape[2]]

    noises = scores.misfits[:, _NOISE_RUNG, :, FREE] / ladder.misfit_gains[_NOISE_RUNG, :, None]
    allowed = _MISFIT_ALLOWED * (noises.min(axis=1) + rounding)
    excess = scores.misfits / allowed[:, None, None, None]
    costs += _MISFIT_SHARPNESS * np.log(excess.max(axis=0, initial=1.0))
    if scores.rounds[-1] < _LEAST_ROUNDS:
        played = np.count_nonzero(scores.rounds >= _LEAST_ROUNDS)
        costs[1 + played :] = np.inf
        costs[:, :, MODELLED:] += 0.0 if played else _UNTRIED

    least = costs.min(axis=(0, 1))
    within = np.exp(least - costs)
    totals = within.sum(axis=(0, 1))
    families = np.exp(least.min(axis=0) - least) * totals
    return Weights(within / totals, families / families.sum(axis=0))
