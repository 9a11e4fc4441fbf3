"""The size of a self-tuning joint's own error.

Let the weighted filters move the position by α and the velocity by β / h for each unit of
innovation, with samples h apart. For a filter that is well tuned, as these keep themselves, the
velocity's variance is then in proportion to α β S / h², where S is the innovation's. It grows
between samples over the filter's time constant, α h / β. The factors are fitted to recordings and
simulations, so that the deviation has the size of the error.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.design.ladder import design_ladder
from mf_observer_ros.estimation.indices import FREE, MODELLED, POSITION, VELOCITY
from mf_observer_ros.estimation.joints.weights import Weights

_ALPHAS = design_ladder().unitary[:, :, POSITION, 0].tolist()
_BETAS = design_ladder().unitary[:, :, VELOCITY, 0].tolist()

# The share of α β S / h². It falls for a filter that passes through its samples: there the
# innovation is mostly the error of running on for a gap, which the sample then removes.
_LONG, _SHORT, _SHORT_POWER = 0.51, 0.03, 19
# A model hides slow errors from the innovation, so the gains lean to the filters without it.
_LEANING = 0.35
# The memories of S, in samples, and the most by which a start or a collision leaves the usual one
# above the recent one.
_USUAL_MEMORY, _RECENT_MEMORY, _USUAL_OVER_RECENT = 100, 3, 100.0
# The lasting variance: its weight, its memory and first sample, and its most over the recent one.
_LASTING, _MEMORY, _FIRST, _OUTSTANDING = 1.05, 170, 10, 1700.0
# After a start, errors last only once there have been samples for so many time constants.
_GROWN = 15
# The share of a count's square that an encoder hides while it rests between two.
_OF_COUNT = 0.03
# No sample shows a clock that runs a little fast or slow for a while.
_OF_SPEED = 5.5e-4
# The scatter of a joint that stands still may be a vibration, of about this many rad/s.
_VIBRATION = 40.0
# Innovations this far above their usual square show an impact that the weights have yet to follow.
# They are taken to have built up over so many gaps.
_IMPACT, _IMPACT_GAPS = 5.0, 5
# So does a mean of the last so many whose square is over this share of it, as at a gentle start.
_BIAS_MEMORY, _BIAS_OVER = 6.0, 0.2
# How fast the deviation grows between samples, in the filter's time constants.
_GROWTH = 1.2


class Deviation:
    """The standard deviations of a joint's estimate, as of its last accepted sample.

    Attributes:
        usual: The running mean of S.
        bandwidth: The inverse of the filter's time constant, in 1/s.
        velocity: The deviation of the velocity then.
    """

    def __init__(self) -> None:
        self.usual = self._recent = self._lasting = self._bias = 0.0
        self.bandwidth, self.velocity, self._position = 1.0, math.inf, math.inf

    def note(self, innovation: float, seen: float) -> None:
        """Take a sample's innovation. `seen` counts the window's samples, with that one."""
        # The first innovations show only that the start was not at rest.
        counted, square = max(seen - 1 - sizes.STATES, 1), innovation * innovation
        self._recent += (square - self._recent) / min(counted, _RECENT_MEMORY)
        self._bias += (innovation - self._bias) / min(counted, _BIAS_MEMORY)
        self.usual += (square - self.usual) / min(counted, _USUAL_MEMORY)
        self.usual = min(self.usual, _USUAL_OVER_RECENT * self._recent)

    def settle(self, weights: Weights, gap: float, count: float, speed: float, seen: float) -> None:
        """Compute the deviations from the newest weights. `gap` is the usual one, in seconds."""
        alpha = beta = 0.0
        for rung in range(weights.rungs):
            for order in range(sizes.ORDERS):
                share = weights.shares[FREE][rung][order] + weights.shares[MODELLED][rung][order]
                share += _LEANING * (weights.free_shares[rung][order] - share)
                alpha += share * _ALPHAS[rung][order]
                beta += share * _BETAS[rung][order]
        factor = _LONG + (_SHORT - _LONG) * math.pow(alpha, _SHORT_POWER)
        square = self._recent + _OF_COUNT * count * count
        variance = factor * alpha * beta * square / (gap * gap)
        if seen > _FIRST + _GROWN * alpha / beta:
            self._lasting += (variance - self._lasting) / min(seen, _MEMORY)
        self._lasting = min(self._lasting, _OUTSTANDING * variance)
        variance += _LASTING * self._lasting
        scatter = max(1 - alpha, 0.0) * self.usual
        trembling = max(_VIBRATION * _VIBRATION * scatter - speed * speed / 4, 0.0)
        impact, built_up = square - _IMPACT * (self.usual + count * count), _IMPACT_GAPS * gap
        impact = max(impact, self._bias * self._bias - _BIAS_OVER * (self.usual + count * count))
        sudden, of_clock = max(impact, 0.0) / (built_up * built_up), speed * _OF_SPEED
        self.bandwidth = beta / (alpha * gap)
        self._position = math.sqrt(variance) / self.bandwidth
        self.velocity = math.sqrt(variance + trembling + sudden + of_clock * of_clock)

    def widen(self, variance: float) -> None:
        """Add the variance of a correction to the velocity."""
        self.velocity = math.sqrt(self.velocity * self.velocity + variance)

    def of_velocity(self, age: float) -> float:
        """The velocity's deviation, `age` seconds after the sample."""
        return self.velocity * (1 + _GROWTH * age * self.bandwidth)

    def of_position(self, age: float) -> float:
        """The position's deviation, `age` seconds after the sample."""
        drift = age * (self.velocity + self.of_velocity(age)) / 2
        return self._position + drift if age else self._position
