"""The gap at which a signal's present motion would be lost.

Theorem 2 needs gap × λ < 1, where λ is the rate at which the predictor's error can grow. Here λ is
measured. With d the signal's mean slopes over steps of h seconds, and Δ² their second difference
less the trusted model's,

    (λ h)² = RMS(Δ² d) / RMS(d)

A sine has its own angular frequency for λ. The lag h is doubled, past those at which noise hides
the motion, until the motion bends too much within it. So no lag that spans whole periods counts.
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.estimation.motion.lags import Lags
from mf_observer_ros.estimation.motion.steps import Steps

# The (λ h)² at which motion counts as lost. Lower warns of velocities that err by only 5%, and
# higher misses those that err by half.
_LOST = 0.7
# A model lengthens the gap by at most this factor, to about half a period. It has not been seen to
# hold over longer ones.
_MODEL_GAIN = 3.0
# A lag shows motion if its changes have so many times the noise's variance. White noise has 2.
# Lower takes a resting joint's tremor for motion, and higher misses several sines at once.
_SIGNIFICANT = 5.0
# Of the 20 variances that white noise adds to a third difference, so many are taken out. The noise
# is known only by an upper limit, so more would hide rough motion.
_NOISE_IN_BEND = 10.0
# Where only a ceiling limits the noise, this share of that is taken out. More misses small moves.
_OF_CEILING = 0.5
# The noise's deviation is taken as at least so many counts. Fewer warn of a servo that hunts.
_COUNTS = 4.0
# Motion that is aliased outright looks like noise, and only its size gives it away. So an angle's
# noise is at most this share of a turn, and its counts raise that to at most the next.
_NOISIEST, _COARSEST = 1 / 600, 1 / 120
# Other signals have no natural size. Their noise is at most so many times the change that all but
# a few steps exceed, since noise never pauses as motion does. Lower takes a lull in it for a pause.
_OVER_QUIET, _QUIET_STEPS = 40.0, 4
# A signal rests once its newer steps have under this share of the speed that it shows at any lag.
_RESTING = 0.05
# A lag that keeps this share of the last one's squared slopes has lost under half of their RMS.
_KEPT = 0.75
# A lag counts from the first number of steps on, and is measured more finely from the second.
_LEAST_STEPS, _MANY = 5, 24
_BLANK = Steps()


def losing_gap(lags: Lags, turn: float) -> float:
    """The gap in seconds at which the motion would be lost; infinite at rest.

    Args:
        turn: A full turn in the signal's unit; 0 if it is no angle.
    """
    levels, fastest, count = [], 0.0, 0.0
    for level in range(sizes.LAGS):
        steps = plain.copied(_BLANK)
        steps.read(lags.levels[level])
        levels.append(steps)
        fastest = max(fastest, steps.slope_square(sizes.STEPS))
        count = count if level else max(steps.count(), lags.count)
    floor = min(_COUNTS * count, _COARSEST * turn or math.inf)
    gap = known_noise = math.inf
    last_bend = last_square = 0.0
    for steps in levels:
        if steps.length < _LEAST_STEPS:
            continue
        ceiling = _noise_ceiling(steps, turn)
        noise = max(min(min(steps.residual_variance(), ceiling), known_noise), floor * floor)
        moves = steps.slope_square(sizes.STEPS // 2) > _RESTING * _RESTING * fastest
        moves = moves and steps.change_square() > _SIGNIFICANT * noise
        known_noise = noise if moves else known_noise
        noise *= _OF_CEILING if noise == ceiling and steps.length >= _MANY else 1.0
        bend, square = _bend(steps, 0.0, noise) if moves else 0.0, steps.slope_square(sizes.STEPS)
        if last_bend > _LOST:
            # Motion bends more over a longer lag. What only averages out, as from stamps, is noise.
            if not (moves and bend < last_bend and square > _KEPT * last_square):
                break
            gap = math.inf
        if bend > 0:
            left = max(min(bend, _bend(steps, 1.0, noise)), bend / (_MODEL_GAIN * _MODEL_GAIN))
            # The margin is that of the longest gaps, so a long step stands for uneven ones.
            at_lag = steps.ranked_duration(3 * steps.length // 4) * math.sqrt(_LOST / left)
            # A lag does not overrule what a shorter one has found to be borne.
            gap = max(at_lag, min(gap, steps.lag)) if gap < math.inf else at_lag
        last_bend, last_square = bend, square
    return gap


def _noise_ceiling(steps: Steps, turn: float) -> float:
    """The most variance that the noise in some steps can have, whatever their pattern."""
    ceiling = _NOISIEST * turn
    if not turn and steps.length >= _MANY:
        ceiling = _OVER_QUIET * steps.ranked_change(_QUIET_STEPS)
    return ceiling * ceiling or math.inf


def _bend(steps: Steps, trust: float, noise: float) -> float:
    """(λ h)², without the part that noise of the variance `noise` adds."""
    square = steps.bend_square(trust) - _NOISE_IN_BEND * noise / (steps.lag * steps.lag)
    return math.sqrt(max(square, 0.0) / steps.slope_square(sizes.STEPS))
