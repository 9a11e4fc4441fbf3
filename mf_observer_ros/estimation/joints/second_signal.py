"""A second signal of one joint's velocity, such as its driver's own or a gyro's.

The published velocity is v + weight × x, where v is the observer's own, and x is the corrected
signal less v. The weight is the observer's share of the mean square of x, scaled to its present
variance. It falls steeply for an x that is far larger than usual, unless the newest positions bear
that out. So a signal that fails moves the estimate by no more than a few deviations.

The signal never enters the filters, so it cannot spoil them, even if it is their own output.
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import HINDSIGHT, OWN, SIGNAL, SLOPE
from mf_observer_ros.estimation.joints.calibration import Calibration
from mf_observer_ros.estimation.joints.hindsight import Hindsight
from mf_observer_ros.estimation.joints.ladder import Ladder
from mf_observer_ros.model.interface import Vector

# A signal has a weight once it has followed the motion for so many samples.
_FIRST = 10.0
# The part of the observer's share that does not follow its present variance. Lower keeps more of a
# noisy signal out at rest, and lets more of a late one in during a move.
_STEADY = 0.5
# The weight falls once one x², or their recent mean, is so many times the usual one. Higher gains
# more from a good signal in rough motion, and lets a failing one through for longer.
_SUDDEN, _LASTING, _RECENT_MEMORY = 16.0, 6.0, 12.0
# One x² counts for at most so many times the usual one in that mean.
_MOST = 600.0
# The share that is kept from one sample to the next, of the integrals that the positions judge.
_KEPT = 0.8
# After so many samples, a signal whose error has over so many times the usual square is passed
# over. It is learnt anew after so many such failures, of which each good sample forgives a share.
_PROVEN, _OUTLIER, _FAILURES, _FORGIVEN = 100.0, 12.0, 30.0, 0.25
# Hindsight reaches so many samples to each side, times two to the power of the ladder's rung. So it
# is about as smooth as the motion allows. A rung is kept from rising faster than by the next.
_REACH, _LEAST_REACH, _RISING = 1.5, 2, 0.125
# Hindsight cannot show that a signal is better than this share of the observer's variance.
_LEAST_VARIANCE = 0.05
_TINY = 1e-100


class SecondSignal:
    """What is known of one joint's second signal, as of the joint's last message.

    Attributes:
        weight: How much of x the published velocity has, and `added` that much.
        followed: The greatest variance of a motion that the signal has followed.
    """

    def __init__(self) -> None:
        self.calibration = Calibration()
        self.weight = self.added = self.followed = self._recent = self._failures = self._rung = 0.0
        # The samples that hindsight has yet to judge, and how many have come without a break.
        self._rows, self._variances = zeros(sizes.BACK, sizes.COMPARED), zeros(sizes.BACK)
        self._unbroken = self._seen = 0
        # The integrals of ŵ less the positions and less v, and the share of x that is in doubt.
        self._drift = self._parted = self._own = self._corrected = 0.0
        self._doubted = 1.0

    def copy(self) -> "SecondSignal":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.calibration = plain.copied(self.calibration)
        return other

    def weight_of(self, x: float, variance: float) -> float:
        """The weight of an x, when the observer's own velocity has that `variance`."""
        known = self.calibration
        if not (known.ours > 0 and known.proven >= _FIRST and math.isfinite(x + variance)):
            return 0.0
        ours = known.ours * (_STEADY + (1 - _STEADY) * variance / (known.variance + _TINY))
        usual, doubted = ours + known.theirs, self._doubted * x
        excess = max(doubted * doubted / _SUDDEN, self._recent / _LASTING) / usual
        return ours / usual / max(excess * excess, 1.0)

    def take(self, value: float, slope: float, own: float, variance: float) -> None:
        """Weigh the signal at a message of the joint, when its `own` velocity has a `variance`."""
        known = self.calibration
        x = known.corrected(value, slope) - own
        self.weight, self.added = self.weight_of(x, variance), 0.0
        if self.weight:
            self.added, doubted = self.weight * x, self._doubted * x
            square = min(doubted * doubted, _MOST * (known.ours + known.theirs))
            self._recent += (square - self._recent) / _RECENT_MEMORY

    def learn(self, hindsight: Hindsight, ladder: Ladder, value: float, slope: float) -> None:
        """Keep the signal at the ladder's newest sample, and judge it at an earlier one."""
        seen = ladder.window.seen
        is_next = seen == self._seen + 1 and seen > sizes.BACK and math.isfinite(value)
        self._unbroken, self._seen = self._unbroken + 1 if is_next else 0, seen
        if not is_next:
            self._drift, self._parted, self._doubted = 0.0, 0.0, 1.0
            return
        place, self._rung = seen % sizes.BACK, min(ladder.free_rung(), self._rung + _RISING)
        row = self._rows[place]
        if self._unbroken > sizes.BACK:
            reach = int(min(max(_REACH * math.pow(2, self._rung), _LEAST_REACH), sizes.BACK))
            row[HINDSIGHT] = hindsight.velocity(ladder.window, reach)
            self._judge(row, self._variances[place], ladder.gap)
        row[OWN], row[SIGNAL], row[SLOPE] = ladder.velocity(0.0, 0.0), value, slope
        self._variances[place] = ladder.deviation.velocity * ladder.deviation.velocity
        self._hold_against_positions(ladder, row[OWN], self.calibration.corrected(value, slope))

    def _judge(self, row: Vector, variance: float, gap: float) -> None:
        known = self.calibration
        miss = row[HINDSIGHT] - known.corrected(row[SIGNAL], row[SLOPE])
        is_proven = known.ours > 0 and known.proven >= _PROVEN
        if is_proven and miss * miss > _OUTLIER * (known.ours + known.theirs + variance):
            self._failures += 1
            if self._failures > _FAILURES:
                self.calibration, self._failures, self._recent = Calibration(), 0.0, 0.0
        elif math.isfinite(row[HINDSIGHT] + variance):
            self._failures = max(self._failures - _FORGIVEN, 0.0)
            known.add(row, variance, gap)
            if known.proven >= _PROVEN:
                self.followed = max(self.followed, known.covariances[HINDSIGHT][HINDSIGHT])

    def _hold_against_positions(self, ladder: Ladder, own: float, corrected: float) -> None:
        """Find how much of the recent x the positions do not bear out."""
        window = ladder.window
        if self._unbroken > 1:
            travel = window.gaps[0] * (corrected + self._corrected) / 2
            self._drift = _KEPT * self._drift + travel - (window.y[0] - window.y[1])
            self._parted = _KEPT * self._parted + travel - window.gaps[0] * (own + self._own) / 2
            self._doubted = min((abs(self._drift) + _TINY) / (abs(self._parted) + _TINY), 1.0)
        self._own, self._corrected = own, corrected


def remaining_deviation(weight: float) -> float:
    """The share of the observer's own deviation that is left when a signal has that weight."""
    return math.sqrt(max(1 - weight, _LEAST_VARIANCE))
