"""Inputs between their samples: interpolated linearly, or held; and 0 before the first."""

from typing import TypeAlias

from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND

INTERPOLATION_LIMIT = SECOND // 4
"""A grid's input is held across a longer gap, since each sample recomputes the gap before it."""
Timed: TypeAlias = "tuple[float, Vector]"


def values_at(inputs: Tracks, stamp: int, step: int, known_until: int) -> Vector:
    """All inputs at a grid point, from the samples up to `known_until`."""
    if len(inputs.tracks) == 1:
        return _value_at(inputs.tracks[0], stamp, step, known_until)
    values = [0.0] * inputs.width
    for track in inputs.tracks:
        for signal, value in zip(track.signals, _value_at(track, stamp, step, known_until)):
            values[signal] = value
    return values


def _value_at(track: Track, stamp: int, step: int, known_until: int) -> Vector:
    stamps = track.stamps
    after = track.count_before(stamp)
    if after == 0 or track.held:
        return _held_mean(track, stamp, step, known_until)
    if after == len(stamps) or stamps[after] > known_until:
        return track.values[after - 1]
    left, right = float(stamps[after - 1] - stamp), float(stamps[after] - stamp)
    if right - left > INTERPOLATION_LIMIT:
        return _held_mean(track, stamp, step, known_until)
    old, new = track.values[after - 1], track.values[after]
    # The samples in one cell of the grid count as one, at their mean stamp.
    width = float(step)
    start, end = left // width * width, (right // width + 1) * width
    if after > 1 and float(stamps[after - 2] - stamp) >= start:
        left, old = _mean(track, track.count_before(stamp + int(start)), after, stamp)
    if after + 1 < len(stamps) and float(stamps[after + 1] - stamp) < end:
        last = min(stamp + int(end) - 1, known_until)
        right, new = _mean(track, after, track.count_until(last), stamp)
    share = left / (left - right)
    return [float(old[i]) + share * (float(new[i]) - float(old[i])) for i in range(len(old))]


def _mean(track: Track, first: int, end: int, origin: int) -> Timed:
    """The mean time since `origin`, and the mean values, of some samples."""
    count = end - first
    time = sum(track.stamps[first:end]) - count * origin
    return time / count, [sum(column) / count for column in zip(*track.values[first:end])]


def _held_mean(track: Track, stamp: int, step: int, known_until: int) -> Vector:
    """The held signal's mean over one step around `stamp`, so that a switch keeps its time."""
    first = track.count_until(stamp - step // 2)
    end = track.count_until(min(stamp + step // 2, known_until))
    mean = old = track.latest(stamp - step // 2)
    for time, new in zip(track.stamps[first:end], track.values[first:end]):
        share = 0.5 - (time - stamp) / step
        mean, old = [m + share * (b - a) for m, a, b in zip(mean, old, new)], new
    return mean
