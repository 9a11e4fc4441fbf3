"""When a fast sensor's filters are read. This bounds the work, and is no property of a robot.

Time earns readings, and some can be saved up for a blow. Durations are in nanoseconds.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import ORDERS
from mf_observer_ros.model.interface import Array

# In steps of `observer.step`: the time that earns a reading, and the longest that a model waits.
_READING_STEPS, _UNASKED_STEPS = 8, 12
_SAVED_READINGS = 64
# For how many samples a reading serves a joint on each rung. A surprise or an uneven gap ends it.
_PATIENCE = np.log2(np.repeat([1, 1, 2, 4, 8, 20, 24, 24], len(ORDERS)))
_UNEVEN = 0.25


class Schedule(NamedTuple):
    """As of a reading.

    Attributes:
        due: The stamp at which it will have served its time.
        earned: The stamp from which the next one can be afforded.
    """

    step: int
    due: int
    earned: int

    def affords(self, stamp: int, surprised: bool) -> bool:
        """Half of the savings are kept for surprises."""
        reserve = 0 if surprised else _SAVED_READINGS * _READING_STEPS * self.step // 2
        return stamp - reserve >= self.earned

    def wants(self, stamp: int, gap: int, usual_gap: float) -> bool:
        """Whether the last reading no longer serves a sample that has closed `gap`."""
        uneven = abs(gap - usual_gap) > max(_UNEVEN * usual_gap, self.step)
        return uneven or stamp + round(usual_gap / 2) >= self.due

    def after(self, stamp: int, usual_gap: float, shares: Array, has_model: bool) -> "Schedule":
        """Pay for a reading that gave the filters these `shares`, shape (filters, joints)."""
        lifetime = round(usual_gap * 2 ** min(_PATIENCE.dot(shares).tolist()))
        if has_model:
            lifetime = min(lifetime, _UNASKED_STEPS * self.step)
        price = _READING_STEPS * self.step
        earned = min(max(self.earned, stamp - _SAVED_READINGS * price), stamp) + price
        return Schedule(self.step, stamp + lifetime, earned)


def first_schedule(stamp: int, step: int) -> Schedule:
    """With full savings."""
    return Schedule(step, stamp, stamp - _SAVED_READINGS * _READING_STEPS * step)
