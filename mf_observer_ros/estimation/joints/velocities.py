"""The newest samples of the joints' second signals."""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND

# A signal's slope is taken over so many of its gaps, or one of the joint's if that is longer. More
# pass less noise, and make up for a delay less well. It has stopped after so many such spans.
_SPAN, _STOPPED = 2, 2.0


class Velocities:
    """Reads the second signals at a stamp. It carries no state.

    Attributes:
        values: Each joint's last sample, in the signal's own unit; NaN if it has none that is new.
        slopes: Its change a second, and `ages` the seconds since it.
    """

    def __init__(self, model: JointModel, tracks: Tracks) -> None:
        self._tracks, self._joints = tracks, model.aided
        self.values = [math.nan for _ in range(sizes.JOINTS)]
        self.slopes, self.ages = zeros(sizes.JOINTS), zeros(sizes.JOINTS)

    def read(self, joints: "list[Joint]", stamp: int) -> None:
        """Fill the attributes from the samples up to `stamp`."""
        for track in self._tracks.tracks:
            last, signals = track.count_until(stamp) - 1, track.signals
            span = age = 0.0
            if last >= _SPAN:
                span = float(track.stamps[last] - track.stamps[last - _SPAN]) / SECOND
                age = float(stamp - track.stamps[last]) / SECOND
            for place in range(len(signals)):
                index, first, longer = self._joints[signals[place]], last - _SPAN, span
                joint = joints[index]
                if 0 < span < joint.ladder.gap:
                    first = max(last - int(_SPAN * joint.ladder.gap / span), 0)
                    longer = float(track.stamps[last] - track.stamps[first]) / SECOND
                self.values[index] = math.nan
                if age < _STOPPED * longer:
                    self.values[index] = value = float(track.values[last][place])
                    self.slopes[index] = (value - float(track.values[first][place])) / longer
                    self.ages[index] = age
