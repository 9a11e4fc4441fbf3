"""Whether a driver's angles are in degrees or counts, in place of radians.

A wheel in radians also makes many turns, stops and backs up. So an angle beyond four turns and
within ±360 is taken for degrees only on evidence that no wheel gives:

- the URDF says that the joint stays within four turns;
- it has swung both ways faster than a wheel does, or nearly so and far from zero;
- it is one of three or more joints that began beyond a turn, as an arm's pose in degrees does.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.limits import MAX_TURNS
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND

_FULL_CIRCLE = 360.5
# In units a second, for an angle first seen within a turn of zero, and for one beyond. Lower names
# slower arms in degrees, and accuses faster wheels.
_SWING_FROM_ZERO, _SWING = 45.0, 25.0
# Samples are read so many nanoseconds apart, which keeps their stamps' jitter out of the speeds.
_STRIDE = SECOND // 10
_POSED_JOINTS = 3
# Counts are told by at least so many whole numbers, among so many recent samples.
_WHOLE_SAMPLES, _RECENT = 8, 32


@dataclass
class _Course:
    """What one angle has done, up to the sample at `stamp`. Speeds are in its units a second.

    Attributes:
        began_far: Whether the first sample seen was beyond a turn.
        is_whole: Whether that was the first of all.
    """

    stamp: int
    value: float
    began_far: bool
    is_whole: bool
    farthest: float = 0.0
    speed: float = 0.0
    fastest: float = 0.0
    slowest: float = 0.0

    def follow(self, track: Track, place: int) -> None:
        """Go on through a track's samples. It takes two strides to show what no glitch explains."""
        while (index := track.count_before(self.stamp + _STRIDE)) < len(track.stamps):
            stamp, value = track.stamps[index], track.values[index][place]
            speed = (value - self.value) * SECOND / (stamp - self.stamp)
            self.farthest = max(self.farthest, min(abs(value), abs(self.value)))
            self.fastest = max(self.fastest, min(speed, self.speed))
            self.slowest = min(self.slowest, max(speed, self.speed))
            self.stamp, self.value, self.speed = stamp, value, speed

    def swings(self) -> bool:
        """Whether it has gone both ways too fast for a wheel."""
        return min(self.fastest, -self.slowest) > (_SWING if self.began_far else _SWING_FROM_ZERO)


class Units:
    """Watches the angles of one run's joints."""

    def __init__(self, model: Model) -> None:
        self._names = model.measured_joints
        self._limited = model.limited if isinstance(model, JointModel) else frozenset()
        self._angles = [signal for signal in range(len(self._names)) if model.angles[signal]]
        self._courses: dict[int, _Course] = {}

    def findings(self, run: Run) -> Findings:
        """The joints in another unit, going by the samples that have come since the last call."""
        counts = [self._names[signal] for signal in self._angles if self._follow(run, signal)]
        posed = [i for i, course in self._courses.items() if course.began_far and course.is_whole]
        degrees = [
            self._names[signal]
            for signal, course in self._courses.items()
            if MAX_TURNS * math.tau < course.farthest < _FULL_CIRCLE
            and self._names[signal] not in counts
            and (
                self._names[signal] in self._limited
                or course.swings()
                or (signal in posed and len(posed) >= _POSED_JOINTS)
            )
        ]
        parts = [f"{listed(degrees)}: degrees?"] * bool(degrees)
        parts += [f"{listed(counts)}: counts?"] * bool(counts)
        return {Problem.NOT_RADIANS: "; ".join(parts)} if parts else {}

    def _follow(self, run: Run, signal: int) -> bool:
        """Take in a joint's new samples. Return whether the last ones are counts."""
        track = run.outputs.of(signal)
        if not track.stamps:
            return False
        place = track.signals.index(signal)
        if signal not in self._courses:
            stamp, value = track.stamps[0], track.values[0][place]
            began_far = math.tau < abs(value) < _FULL_CIRCLE
            self._courses[signal] = _Course(stamp, value, began_far, stamp == run.first)
        self._courses[signal].follow(track, place)
        is_far, recent = self._courses[signal].farthest > math.tau, track.values[-_RECENT:]
        return is_far and _are_counts([values[place] for values in recent])


def _are_counts(values: Vector) -> bool:
    """Whether some values are whole numbers that change by more than one amount."""
    is_whole = len(values) >= _WHOLE_SAMPLES and all(x == round(x) for x in values)
    return is_whole and len({abs(b - a) for a, b in pairwise(values)}) > 1
