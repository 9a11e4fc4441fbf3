"""The error bounds of self-tuning joints, from their samples alone.

With |noise| ≤ ν and |acceleration| ≤ a, two samples h apart confine the velocity at the later one
to their slope ± (2ν / h + a h / 2). That holds at any gap, whatever the weights and the model do.
docs/guarantees.md has the proof.
"""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.certificate import Declared
from mf_observer_ros.estimation.intake.tracks import Tracks
from mf_observer_ros.estimation.run import Follower
from mf_observer_ros.estimation.stepping.groups import GroupsFilter
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import SECOND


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
    slopes, slack = (y[0] - y[1:]) / apart, 2 * noise / apart + acceleration * apart / 2
    # Doubles round the samples too.
    slack += 4 * np.spacing(np.abs(y).max()) / apart
    low, high = (slopes - slack).max(), (slopes + slack).min()
    drift = acceleration * age
    off = max(abs(y[0] + age * end - position) for end in (low, high)) + noise + drift * age / 2
    return Enclosure(float(off), float(max(velocity - low, high - velocity) + drift), low <= high)


def enclosures(
    follower: Follower, outputs: Tracks, stamp: int, declared: Declared
) -> dict[int, Enclosure]:
    """For each of a follower's channels that has had two samples, as of its latest state.

    A joint's declared disturbance is its acceleration less the URDF's, so the URDF's is added. The
    samples are taken at their stamps, back to the joint's start or as far as the model is recalled.
    """
    state, found = follower.rewinder.latest, {}
    assert isinstance(follower.filter, GroupsFilter)
    for group in state.groups:
        now = follower.filter.predict(state, group, stamp)
        pieces = [*group.joints.reading.pieces, *(now.journey.pieces if now.journey else ())]
        modelled = np.abs([np.zeros(len(group.channels)), *(p.model.terms[:, 0] for p in pieces)])
        for place, channel in enumerate(group.channels):
            track, start = outputs.of(channel), state.memory.starts[channel]
            first = bisect_left(track.stamps, max(start, pieces[0].start) if pieces else start)
            used = slice(
                first, bisect_right(track.stamps, stamp) - (channel in state.memory.rejected)
            )
            if channel not in follower.channels or len(track.stamps[used]) < 2:
                continue
            ages = np.array([stamp - own for own in track.stamps[used]][::-1]) / SECOND
            column = track.channels.index(channel)
            y = np.array([values[column] for values in track.values[used]][::-1])
            if channel in state.memory.ranges or state.memory.shifts[channel]:
                y = np.unwrap(y) + state.memory.shifts[channel]
            acceleration = declared.disturbance + modelled[:, place].max()
            position, velocity = now.motion.position[place], now.motion.velocity[place]
            found[channel] = enclose(ages, y, position, velocity, declared.noise, acceleration)
    return found
