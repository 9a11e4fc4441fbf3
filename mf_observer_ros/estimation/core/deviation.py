"""The size of a self-tuning joint's own error.

Let the weighted filters move the position by α and the velocity by β / h for each unit of
innovation, with samples h apart. For a filter that is well tuned, as these keep themselves, the
velocity's variance is then in proportion to α β S / h², where S is the innovation's. It grows
between samples over the filter's own time, α h / β. The factors are fitted to recordings and
simulations.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.model.interface import Array, Indices, Vector
from mf_observer_ros.samples import SECOND

# The share of α β S / h². It falls for a filter that passes through its samples: there the
# innovation is mostly the error of running on for a gap, which the sample then removes.
_LONG, _SHORT, _SHORT_POWER = 0.51, 0.03, 19
# A model hides slow errors from the innovation, so the gains lean to the filters without it.
_LEANING = 0.35
# The lasting variance: its weight, its memory and first sample, and its most over the recent one.
_LASTING, _MEMORY, _FIRST, _OUTSTANDING = 1.05, 170, 10, 1700.0
_GROWN = 15
_OF_COUNT = 0.03
# No sample shows a clock that runs a little fast or slow for a while.
OF_SPEED = 5.5e-4
# The scatter of a joint that stands still may be a vibration, of about this many rad/s.
_VIBRATION = 20.0
# Innovations this far above their usual square show a blow that the weights have yet to follow.
# They are taken to have built up over so many gaps.
_STRUCK, _STRUCK_GAPS = 5.0, 5
_GROWTH = 1.2


class Spread(NamedTuple):
    """For each joint, as of a reading.

    Attributes:
        gap: The usual one, in seconds.
        factor: The velocity's variance over the innovation's.
        pace: The inverse of the filter's own time.
        scatter: The share of the innovation's variance that the filters take for noise.
        lasting: The running mean of the velocity's variance.
    """

    gap: float
    factor: Array
    pace: Array
    scatter: Array
    lasting: Array

    def only(self, joints: Indices) -> "Spread":
        """The same for some of the joints."""
        return Spread(self.gap, *(part[joints] for part in self[1:]))


def spread_after(
    last: Spread, free: Array, used: Array, gap: float, square: Array, new: int, seen: int
) -> Spread:
    """Take a reading of `new` samples, `gap` nanoseconds apart, whose innovations have `square`.

    Args:
        free: α and β of the filters without the model, and `used` those of all.
    """
    alpha, beta = used + _LEANING * (free - used)
    beta *= SECOND / gap
    factor = (_LONG + (_SHORT - _LONG) * alpha**_SHORT_POWER) * alpha * beta * (SECOND / gap)
    # After a start the filter is as long as the samples allow, and its errors then do not last.
    grown = seen > _FIRST + _GROWN * alpha / beta * (SECOND / gap)
    variance, share = factor * square, grown * (new / min(seen, _MEMORY))
    lasting = np.minimum(last.lasting + share * (variance - last.lasting), _OUTSTANDING * variance)
    return Spread(gap / SECOND, factor, beta / alpha, np.maximum(1 - alpha, 0.0), lasting)


def with_rounding(square: Vector, count: Array) -> Array:
    """An innovation's mean square, and something for an encoder that rests between two counts."""
    return np.asarray(square + _OF_COUNT * count * count)


def deviations(
    spread: Spread, recent: Vector, usual: Vector, count: Array, velocity: Vector, age: int
) -> tuple[Vector, Vector]:
    """Those of the positions and of the velocities, `age` nanoseconds after the last sample.

    `recent` and `usual` are the innovation's mean squares, and `count` the encoder's.
    """
    square, rounding = with_rounding(recent, count), count * count
    time, own = max(age, 0) / SECOND, spread.factor * square + _LASTING * spread.lasting
    speeds = np.square(velocity)
    trembling = np.maximum(_VIBRATION**2 * spread.scatter * usual - speeds / 4, 0.0)
    struck = (
        np.maximum(square - _STRUCK * (np.asarray(usual) + rounding), 0.0)
        / (_STRUCK_GAPS * spread.gap) ** 2
    )
    at_sample = np.sqrt(own + trembling + struck + speeds * OF_SPEED**2)
    now = at_sample * (1 + _GROWTH * time * spread.pace)
    return (np.sqrt(own) / spread.pace + time * (at_sample + now) / 2).tolist(), now.tolist()
