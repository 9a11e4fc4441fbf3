"""The published velocity must add up to the samples, whatever the weights do.

The drift is its integral less the samples. A controller sees the difference of the last two
samples plus the drift's rate, so its loop departs from one on that difference only as far as the
drift lets it. Two things take drift away, and what they take corrects the velocity:

    a bound     of a few times the noise, and a gap's travel, holds at once
    a pull      grows while the drift is smooth and larger than noise, as in a loop that hunts

With no pull the velocity is the ladder's. With a pull of 1 it would follow the difference.
"""

import math

from mf_observer_ros.estimation.indices import ACCELERATION, FAST, VELOCITY
from mf_observer_ros.estimation.joints.noise import Noise
from mf_observer_ros.model.interface import Vector

# The share that is kept from one sample to the next. Higher finds a slower hunting, and takes more
# of the ladder's own bias for one.
_KEPT = 0.96
# The bound, in deviations of the noise, and at least a count. Lower answers an impact sooner, and
# lets more noise through.
_DEVIATIONS = 7.0
# The newest drift's share in the smooth one.
_SMOOTHING = 0.4
# What is allowed of that one's square: shares of the white noise's variance and of a count's
# square, and the square of so many gaps' travel. Real sensors need the last; a loop pays for it.
_OF_WHITE, _OF_COUNT, _TRAVELS = 0.36, 0.0035, 1.5
# The share of that square which a trusted model excuses. It answers the controller without lag, so
# its drift is mostly the encoder's rounding. Higher damps less of a mode that the model lacks.
_EXCUSED = 0.8
# The memory of the excess over that, in samples, and the most that one sample counts for.
_MEMORY, _MOST_RATIO = 40.0, 3.0
# The pull's change in a sample, for a unit of excess. It falls slowly, and not while the samples
# stand still, since a loop that it has calmed shows no more need of it.
_RISING, _FALLING = 0.0018, 0.00017
# It falls below zero, so that a start or an impact raises none. Its most is about the share of a
# difference's ripple that a controller then gets.
_LEAST_PULL, _MOST_PULL = -0.25, 0.7


class Drift:
    """One joint's integrated velocity less its samples, as of the last sample.

    Attributes:
        correction: What the published velocity has more than the ladder's, and `square` its
            running mean square.
        pull: The share of the drift that each sample takes away, if it is positive.
    """

    def __init__(self) -> None:
        self.correction = self.square = self._drift = self._smooth = self._velocity = 0.0
        self.pull, self._excess, self._of_motion = _LEAST_PULL, 0.0, 0.0

    def start(self, z: Vector) -> None:
        """Count from the ladder's present state."""
        self.correction, self._velocity = 0.0, z[VELOCITY]

    def follow(
        self, gap: float, change: float, z: Vector, noise: Noise, count: float, trust: float
    ) -> None:
        """Take a sample's `change` over `gap` seconds, and the ladder's `z` and `trust` at it."""
        travel = gap * (abs(z[VELOCITY]) + gap * abs(z[ACCELERATION]))
        bound = travel + max(count, _DEVIATIONS * math.sqrt(noise.variances[FAST]))
        free = _KEPT * self._drift + gap * (z[VELOCITY] + self._velocity) / 2 - change
        self._drift = min(max(free * (1 - max(self.pull, 0.0)), -bound), bound)
        self.correction, self._velocity = (self._drift - free) / gap, z[VELOCITY]
        self.square += (self.correction * self.correction - self.square) / _MEMORY
        self._smooth += _SMOOTHING * (free - self._smooth)
        self._of_motion += (_TRAVELS * _TRAVELS * travel * travel - self._of_motion) / _MEMORY
        allowed = _OF_WHITE * noise.white + _OF_COUNT * count * count + noise.of_travel
        square = self._smooth * self._smooth * (1 - _EXCUSED * trust)
        self._adapt(square, allowed + self._of_motion, change)

    def _adapt(self, square: float, allowed: float, change: float) -> None:
        ratio = min(square / allowed, _MOST_RATIO) if allowed else 0.0
        self._excess += (ratio - 1 - self._excess) / _MEMORY
        rate = _RISING if self._excess > 0 else _FALLING if change else 0.0
        self.pull = min(max(self.pull + rate * self._excess, _LEAST_PULL), _MOST_PULL)
