"""When a sample was really taken.

Many drivers read their hardware on a steady clock, and stamp each reading when they get round to
it: a little late, or several at once. So beside the stamps a *steady* time is kept, which puts each
sample one period after the last, and never later than its stamp. The motion tells which is true:
on the right clock, the velocity changes least from one gap to the next.
"""

from math import dist, hypot, isfinite, sqrt
from operator import sub
from typing import NamedTuple

from mf_observer_ros.model.interface import Vector

_MEMORY = 256
_RECENT = 32
_PERIOD_MEMORY = 512
# The steady time is used once it is smoother than the stamps by so many standard errors, and until
# it is hardly so. Its own gaps must keep within a share of the period.
_ADOPTED, _GIVEN_UP = 4.0, 1.0
_MOST_WANDER = 0.015
_LATE = 1.5
_FAR_ROUGHER = 20.0
_OUT_OF_LINE = 4.0**2


class Timebase(NamedTuple):
    """The last sample's time and gap on one clock, and the mean square roughness on it."""

    time: int
    gap: int = 0
    roughness: float = 0.0


class Clock(NamedTuple):
    """As of one sample. Times are in nanoseconds.

    Attributes:
        taken: When it is believed to have been taken.
        change: What its values added to those before.
        period: The slope of a line through the stamps, which misses the last by `residual`.
        wander: The mean distance of the steady gaps from the period.
        in_batches: Whether the steady time is in use, and the stamps are nothing like it.
        delays: The stamp less the steady time, for the recent samples.
    """

    taken: int
    stamps: Timebase
    steady: Timebase
    values: Vector
    change: Vector
    is_steady: bool = False
    ticks: int = 0
    period: float = 0.0
    residual: float = 0.0
    wander: float = 0.0
    delays: tuple[int, ...] = (0,)
    in_batches: bool = False


def first_clock(stamp: int, values: Vector) -> Clock:
    """Nothing speaks against the stamps yet."""
    return Clock(stamp, Timebase(stamp), Timebase(stamp), values, [0.0] * len(values))


def ticked(clock: Clock, stamp: int, values: Vector) -> Clock:
    """Take the next sample."""
    change = list(map(sub, values, clock.values))
    count, time = min(clock.ticks + 1, _MEMORY), stamp
    before, now, apart = hypot(*clock.change), hypot(*change), dist(change, clock.change)
    # A sample that was lost, or a cycle that really was late, shows as a change out of line.
    if clock.ticks and apart * apart / 2 <= _OUT_OF_LINE * clock.steady.roughness:
        catching_up = min(clock.delays) / _RECENT
        time = min(stamp, clock.steady.time + max(round(clock.period + catching_up), 1))
    stamps = _advanced(clock.stamps, stamp, before, now, apart, count)
    steady = _advanced(clock.steady, time, before, now, apart, count)
    # The recursion of a least-squares line through so many points.
    points = min(clock.ticks + 2, _PERIOD_MEMORY)
    miss = (clock.residual + stamps.gap - clock.period) / (points * (points + 1))
    period, residual = clock.period + 6 * miss, (points - 1) * (points - 2) * miss
    excess = min(abs(steady.gap - period), period)
    wander = clock.wander + (excess - clock.wander) / (1 + count / 3)
    share = 1 - (_GIVEN_UP if clock.is_steady else _ADOPTED) / sqrt(count)
    is_steady = steady.roughness < share * stamps.roughness
    taken, in_batches = stamp, False
    if is_steady and wander < _MOST_WANDER * period:
        far_off = stamps.roughness > _FAR_ROUGHER * steady.roughness and max(clock.delays) > period
        in_batches = clock.in_batches or far_off
        # When batches are first found the filter starts afresh, so only then may time go back.
        taken = time if in_batches > clock.in_batches else max(time, clock.taken + 1)
    elif is_steady and time < stamp and stamps.gap > _LATE * period:
        # The driver's cycle is uneven too, so only a single late stamp can be put right.
        taken = min(stamp, clock.stamps.time + max(round(period), 1))
    delays = (stamp - time, *clock.delays[: _RECENT - 1])
    return Clock(
        taken,
        stamps,
        steady,
        values,
        change,
        is_steady,
        clock.ticks + 1,
        period,
        residual,
        wander,
        delays,
        in_batches,
    )


def _advanced(
    base: Timebase, time: int, before: float, now: float, apart: float, count: int
) -> Timebase:
    """Add a gap, given the lengths of the last two changes and their distance.

    The roughness is |change × last gap - last change × gap|², scaled so that noise weighs the same
    for any two gaps.
    """
    gap, last = time - base.time, base.gap
    square = gap * last * apart * apart + (gap - last) * (gap * before * before - last * now * now)
    square /= gap * gap + last * last
    if not isfinite(square):
        return Timebase(time, gap, base.roughness)
    return Timebase(time, gap, base.roughness + (square - base.roughness) / count)
