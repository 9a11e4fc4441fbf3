"""The error bounds of joints, from their samples alone.

With |noise| ≤ ν and |acceleration| ≤ a, two samples h apart confine the velocity at the later one
to their slope ± (2ν / h + a h / 2). That holds at any gap, whatever the filter and the model do.
docs/guarantees.md has the proof.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import SECOND

_ROUNDING = 1e-13


class Enclosure(NamedTuple):
    """Bounds on the errors, and whether any motion within the declarations fits the samples."""

    position: float
    velocity: float
    consistent: bool


def enclose(
    ages: Array, y: Array, position: float, velocity: float, noise: float, acceleration: float
) -> Enclosure:
    """Bound an estimate's errors, given two or more samples and their ages, newest first."""
    apart, age = ages[1:] - ages[0], ages[0]
    # Doubles round the samples, and the sums below.
    noise = noise + _ROUNDING * (noise + np.abs(y).max())
    acceleration = acceleration * (1 + _ROUNDING)
    slopes, slack = (y[0] - y[1:]) / apart, 2 * noise / apart + acceleration * apart / 2
    low, high = (slopes - slack).max(), (slopes + slack).min()
    drift = acceleration * age
    off = max(abs(y[0] + age * end - position) for end in (low, high)) + noise + drift * age / 2
    return Enclosure(float(off), float(max(velocity - low, high - velocity) + drift), low <= high)


def joint_bounds(run: Run, stamp: int, declared: Mapping[int, Declared]) -> dict[int, Enclosure]:
    """For each declared joint that has had two samples since its start."""
    found, time = {}, run.predictable_until(stamp)
    for follower in run.followers:
        if not follower.seek(time):
            continue
        positions, velocities = np.reshape(follower.states(time, False), (2, -1))
        for channel in declared.keys() & set(follower.channels):
            if follower.started(channel) is None:
                continue
            track, (since, left_out, shift) = run.outputs.of(channel), follower.stretch(channel)
            first = bisect_left(track.stamps, since)
            used = slice(first, max(bisect_right(track.stamps, stamp) - left_out, 0))
            if len(track.stamps[used]) < 2:
                continue
            ages = np.array([stamp - own for own in track.stamps[used]][::-1]) / SECOND
            column = track.channels.index(channel)
            y = np.array([values[column] for values in track.values[used]][::-1])
            if shift is not None:
                y = np.unwrap(y) + shift
            noise, acceleration, _ = declared[channel]
            estimate = positions[channel], velocities[channel]
            found[channel] = enclose(ages, y, *estimate, noise, acceleration)
    return found
