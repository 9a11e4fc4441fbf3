"""The joints' efforts between their samples, for the integral of ψ."""

import math
from collections.abc import Iterable

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND

# ψ is integrated by the midpoint rule, in pieces of about so many seconds.
_PIECE = 0.007
_MOST_PIECES = 64


class Efforts:
    """The efforts of all joints, averaged between two stamps. It carries no state.

    Attributes:
        means: Each joint's mean effort over the last stretch asked for.
    """

    def __init__(self, model: JointModel, inputs: Tracks) -> None:
        self._inputs, self._joints, self._count = inputs, model.driven, len(model.channels)
        self._scales = padded(model.effort_scales)
        self.means = zeros(sizes.JOINTS)

    def average(self, start: int, end: int, known_until: int) -> None:
        """Fill `means` between two stamps, from the samples up to `known_until`.

        An effort that has stopped keeps its value.
        """
        efforts, span = self.means, float(end - start)
        for index in range(self._count):
            efforts[index] = 0.0
        for track in self._inputs.tracks:
            stamps, known = track.stamps, track.count_until(known_until)
            first = int(max(track.count_until(start) - 1, 0))
            last = int(min(track.count_before(end), known - 1))
            passed = 0.0
            for sample in range(first, last + 1):
                # Each stretch between two samples is shared between them, and the last is held.
                left = float(stamps[sample] - start)
                right = float(stamps[sample + 1] - start) if sample < last else math.inf
                low = min(max(left, 0.0), span)
                high = min(right, span)
                later = 0.0 if track.held else (low + high - 2 * left) / (2 * (right - left))
                weight, passed = passed + (high - low) * (1 - later), (high - low) * later
                signals, values = track.signals, track.values[sample]
                for place in range(len(signals)):
                    index = self._joints[signals[place]]
                    effort = self._scales[index] * float(values[place])
                    efforts[index] += effort * weight / span


def pieces_in(duration: float) -> int:
    """The number of pieces that `duration` nanoseconds are integrated in."""
    return int(min(max(duration / SECOND / _PIECE + 0.5, 1), _MOST_PIECES))


def is_long(seconds: float) -> bool:
    """Whether a gap is at least a piece. Over shorter ones, a prediction holds ψ."""
    return seconds >= _PIECE


def padded(values: "Iterable[float]") -> Vector:
    """The values, with zeros added up to the most joints that a model may have."""
    return [*map(float, values), *zeros(sizes.JOINTS)][: sizes.JOINTS]
