"""What it means when a sample repeats the last one exactly.

An encoder between two counts repeats, and then moves on by one count. A slow reading that is sent
again under fresh stamps repeats too, but then moves on by whatever the joint has travelled. Its
repeats hold no news, until they have lasted so long that the joint must have stopped.
"""

from math import dist, inf, sqrt
from typing import NamedTuple

from mf_observer_ros.model.interface import Vector

_MEMORY = 32
# The share of changes that must look like a new reading, and that under which this is given up.
_ADOPTED, _GIVEN_UP = 0.35, 0.15
_SAME_COUNT = 0.05
_OVERDUE = 1.5
_CRUISING = 12
_FROZEN = 3


class Repeats(NamedTuple):
    """As of one sample.

    Attributes:
        changed: The stamp of the last change. That led from `before` to `values`, over `step`.
        run: How many repeats have followed it.
        cruise: How many changes in a row have been alike.
        counts: Each value's least change at the end of a run.
        votes: The running share of changes that look like a new reading, of `changes` in all.
        period: The running mean time between changes, in nanoseconds.
    """

    changed: int
    values: Vector
    before: Vector
    counts: Vector
    step: float = 0.0
    run: int = 0
    cruise: int = 0
    changes: int = 0
    votes: float = 0.0
    period: float = 0.0
    republished: bool = False

    def is_stale(self, stamp: int) -> bool:
        """Whether the sample is an old reading. At speed, so is any first repeat."""
        if self.republished:
            return self.run > 0 and stamp - self.changed < _OVERDUE * self.period
        return self.run == 1 and self.cruise >= _CRUISING

    def is_frozen(self, stamp: int) -> bool:
        """Whether the values stand still, straight after steady motion."""
        return self.run >= _FROZEN and self.cruise >= _CRUISING and not self.is_stale(stamp)


def first_repeats(stamp: int, values: Vector) -> Repeats:
    """Nothing has repeated."""
    return Repeats(stamp, values, values, [inf] * len(values))


def noted(last: Repeats, stamp: int, values: Vector) -> Repeats:
    """Take the next sample."""
    if values == last.values:
        return last._replace(run=last.run + 1)
    step, counts, vote = dist(values, last.values), last.counts, False
    if last.run:
        sizes = [abs(new - old) for new, old in zip(values, last.values)]
        vote = any(x and abs(x - own) > _SAME_COUNT * own for x, own in zip(sizes, counts))
        counts = [min(own, x or inf) for x, own in zip(sizes, counts)]
    changes = min(last.changes + 1, _MEMORY)
    votes = last.votes + (vote - last.votes) / changes
    republished = votes > (_GIVEN_UP if last.republished else _ADOPTED + 0.7 / sqrt(changes))
    # One long rest must not pass for the period.
    waited = min(stamp - last.changed, 2 * last.period or inf)
    period = last.period + (waited - last.period) / min(changes, 4)
    alike = abs(step - last.step) < step / 2 and dist(values, last.before) > 1.5 * step
    cruise = (
        last.cruise + 1 if alike and (republished or last.run < 2) and (vote or not last.run) else 0
    )
    return Repeats(
        stamp, values, last.values, counts, step, 0, cruise, changes, votes, period, republished
    )
