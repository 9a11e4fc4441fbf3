"""Values that cannot be motion.

A sample that is several times farther from the last than any recent one was is held back. The next
tells what it was. If that is back on course, it was wild. If it stays at the new level, the values
have jumped. If it goes on the same way, the joint was struck, and only one sample has been lost.
"""

from enum import Enum, auto
from math import dist, inf
from typing import NamedTuple

from mf_observer_ros.model.interface import Vector

_TOO_FAR = 4.0
# An arm that sets off surprises too, and should not lose a sample by that.
_WILD, _WILD_ZEROS = 40.0, 8.0
_FORGETTING = 1 - 1 / 2000
_MOST_HELD = 3
_LEAST_TAKEN = 8
# A joint that has hardly moved gives nothing to compare with. No encoder's count is this coarse.
_COARSEST_COUNT = 0.05


class Ruling(Enum):
    """What to do with a sample."""

    TAKE = auto()
    HOLD = auto()
    RESTART = auto()


class Course(NamedTuple):
    """The last sample that was taken.

    Attributes:
        peak: The longest recent step in one usual gap. It fades to `least`, the shortest step.
        taken: How many samples there have been, of which `moved` differed from the one before.
        held: The stamps and values of the samples that have been held back since.
    """

    stamp: int
    values: Vector
    peak: float = 0.0
    least: float = inf
    taken: int = 0
    moved: int = 0
    held: tuple[tuple[int, Vector], ...] = ()


def ruled(
    course: Course,
    stamp: int,
    values: Vector,
    sent: Vector,
    gap: float,
    patience: int,
    surprise: float,
) -> tuple[Course, Ruling, int]:
    """Judge a sample. Also return how many held ones it shows to have been wild.

    Args:
        values: Unwrapped, and `sent` as they came.
        gap: The usual gap, and `patience` how long nothing but zeros may come, in nanoseconds.
        surprise: How many times farther from its prediction it is than usual.
    """
    step, gaps = dist(values, course.values), max((stamp - course.stamp) / gap, 1.0)
    # Exact zeros are what a driver sends when it has nothing to say.
    zeros, started = not any(sent), course.peak or any(course.values)
    known = course.moved >= _LEAST_TAKEN
    too_far = step > max(_TOO_FAR * course.peak * gaps, 0.0 if known or zeros else _COARSEST_COUNT)
    too_far = too_far and (zeros or (surprise > _WILD and course.taken >= _LEAST_TAKEN))
    if too_far and not started:
        return course, Ruling.RESTART, 0
    if too_far or (step and zeros and surprise > _WILD_ZEROS and not course.held):
        if zeros:
            ruling = (
                Ruling.RESTART if stamp - course.stamp > patience and course.held else Ruling.HOLD
            )
        else:
            ruling = _of_suspect(course, stamp, values, gap) if course.held else Ruling.HOLD
        if ruling is Ruling.RESTART:
            # With little to compare, the leap may be a usual step. It must not restart it for ever.
            return course._replace(peak=course.peak if known else step, held=()), ruling, 0
        if ruling is Ruling.HOLD:
            return course._replace(held=(*course.held[-_MOST_HELD:], (stamp, values))), ruling, 0
    least = min(course.least, step or inf)
    peak = max(step / gaps, course.peak * _FORGETTING, least if least < inf else 0.0)
    return (
        Course(stamp, values, peak, least, course.taken + 1, course.moved + (step > 0)),
        Ruling.TAKE,
        0 if too_far else len(course.held),
    )


def _of_suspect(course: Course, stamp: int, values: Vector, gap: float) -> Ruling:
    """Rule on a second sample in a row that is out of line."""
    then, suspect = course.held[-1]
    leap, onward = dist(suspect, course.values), dist(values, suspect)
    # How far it would have gone on, had the leap been motion.
    same_pace = leap * max(stamp - then, gap) / max(then - course.stamp, gap)
    if onward <= max(same_pace / _TOO_FAR, 1.5 * course.peak * max((stamp - then) / gap, 1.0)):
        return Ruling.RESTART
    if dist(values, course.values) > leap and onward < 2 * _TOO_FAR * same_pace:
        return Ruling.TAKE
    return Ruling.RESTART if len(course.held) >= _MOST_HELD else Ruling.HOLD
