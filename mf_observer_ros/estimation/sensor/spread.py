"""How far a signal's sample may be from its prediction, going by the accepted samples."""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.estimation.tolerances import DOUBLES, FEW, SAME

# An innovation passes within so many times their RMS, or half as many counts. Lower catches smaller
# glitches, and delays more starts by a sample or two.
_SPREADS = 10.0
# The memory of that RMS and of an impact in samples, and that of the speeds in seconds.
_MEMORY, _SPEED_MEMORY = 100.0, 10.0
# Within so many seconds a signal may change its speed by as much as it lately has, and by at least
# so many rad/s. A slow sensor would else lose a sample at every start, which costs it a fifth in
# accuracy. The price is that a glitch as small as that change passes.
_AGILITY, _LEAST_RANGE = 0.02, 0.3


class Spread:
    """The statistics of one signal's innovations and speeds, since it started.

    Attributes:
        seen: How many samples have been accepted.
        square: The mean square of their innovations.
        limit: The largest innovation that passes, after a usual gap.
    """

    def __init__(self, has_unit: bool) -> None:
        """Begin with no least speed, unless the signal `has_unit`: radians or metres."""
        self.seen, self.square, self.limit, self.has_unit = 1.0, 0.0, 0.0, has_unit
        self._count = self._impact = self.gap = self._speed = self._fastest = self._slowest = 0.0

    def limit_at(self, age: float, growth: float, jitter: float) -> float:
        """The largest innovation that passes after `age` seconds.

        `growth` is the factor by which the prediction's error has grown, and `jitter` the stamps'
        error in seconds.
        """
        agile = self.speeds() * min(self.gap / _AGILITY, 1) * age
        return max(self.limit * growth, min(agile, FEW * self.limit) + abs(self._speed) * jitter)

    def speeds(self) -> float:
        """The range of the recent speeds, in the signal's unit a second."""
        return max(self._fastest - self._slowest, _LEAST_RANGE * self.has_unit)

    def harmless(self, gap: float) -> float:
        """The innovation that noise and a reversal or a skipped tick may cause in one gap."""
        travel = max(2 * max(self.speeds(), abs(self._speed)) * gap, _LEAST_RANGE * _AGILITY)
        return 2 * travel * self.has_unit + self.limit / 2

    def is_moving(self) -> bool:
        """Whether the signal's travel in a gap stands out of the innovations."""
        return abs(self._speed) * self.gap > SAME * self.limit

    def is_noisy(self) -> bool:
        """Whether the innovations' RMS exceeds a count."""
        return math.sqrt(self.square) > self._count

    def learn(self, gap: float, y: float, innovation: float, count: float, speed: float) -> None:
        """Take an accepted sample. `gap` is the usual one, and `innovation` is scaled to it."""
        count += DOUBLES * abs(y)
        if self.seen > sizes.FIRST:
            # Glitches that just pass must not open the way for larger ones. The memory grows
            # slowly, so that the misses of a start are soon forgotten.
            size = min(abs(innovation), self.limit / 2 or math.inf)
            self.square += (size * size - self.square) / min(self.seen / 4, _MEMORY)
        self.seen, self._count, self.gap, self._speed = self.seen + 1, count, gap, speed
        kept = max(1 - gap / _SPEED_MEMORY, 0.0) if self.seen > sizes.FIRST + 2 else 0.0
        self._impact *= 1 - 1 / _MEMORY
        self._fastest = speed + kept * max(self._fastest - speed, 0.0)
        self._slowest = speed + kept * min(self._slowest - speed, 0.0)
        usual = _SPREADS * max(math.sqrt(self.square), count / 2)
        self.limit = max(usual, 2 * max(self._impact, abs(innovation)))

    def note_impact(self, size: float) -> None:
        """Allow again for innovations that grew by `size` a sample, and proved to be motion."""
        self._impact = max(self._impact, size)
