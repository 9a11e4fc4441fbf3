"""The motion of one joint over an unbroken run of samples, as a blend of smoothers.

A low order fits kinks and rests, and a high one smooth motion. At each time the members are
weighted by how likely each finds the nearby samples, when those are left out in turn, less a price
for each degree of freedom.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.evaluation.smoothing.chain import nearby_sums
from mf_observer_ros.evaluation.smoothing.member import BlendMember, Kind
from mf_observer_ros.evaluation.smoothing.noise import EXACT, SampleNoise, rounding_variances
from mf_observer_ros.evaluation.smoothing.spectrum import (
    band_levels,
    coloured_variance,
    vibration_frequency,
)
from mf_observer_ros.model.interface import Array

_KINDS = (Kind(3, 0.5, 1.25), Kind(4, 1.0, 1.25), Kind(6, 4.0, 1.5), Kind(8, 20.0, 1.5))
# The power of each round's step. Fewer rounds leave smooth motion too rough.
_ROUNDS = (1.8,) * 5 + (1.0,) * 2
# The most likely q is far too rough for a sine, so the last member also runs at these bandwidths.
_NARROWINGS = (0.75, 0.56, 0.42)
# That price, as a log-likelihood, and the degrees of freedom that a weight rests on. The position
# would need no price, but its derivatives suffer more from noise.
_PRICE, _REACH = 4.0, 3.0
# The bandwidths from which the rounds may start, in radians a gap, and the price of a wide one.
_STARTS, _OF_WIDTH = np.geomspace(0.025, 2, 7), 1.0
# No member is narrower than so many times the frequency of a steady vibration.
_ABOVE_VIBRATION = 1.3
_ANY_VARIANCE = 1e-6
_TINY = 1e-9


class Motion(NamedTuple):
    """A joint's position, velocity and acceleration, and their deviations, shape (3, times)."""

    means: Array
    deviations: Array


def smoothed(times: Array, positions: Array, count: float, asked: Array) -> Motion:
    """The motion at the times `asked`, in any order, from continuous samples.

    Args:
        times: In seconds, and rising. There must be at least six.
        count: The encoder's quantisation step; 0 if it shows none.
    """
    gap, middle = np.diff(times).mean(), positions.mean()
    size = max(np.ptp(positions), count) or 1.0
    scaled = (times - times[0]) / gap, (positions - middle) / size
    means, variances = _blended(*scaled, count / size, (asked - times[0]) / gap)
    units = size / gap ** np.arange(3)[:, None]
    return Motion(units * means + [[middle], [0], [0]], units * np.sqrt(variances))


def _blended(times: Array, y: Array, count: float, asked: Array) -> tuple[Array, Array]:
    """The means and variances, for times in mean gaps and positions whose range is 1."""
    levels = band_levels(times, y)
    least = _ABOVE_VIBRATION * vibration_frequency(levels, count**2 / 12)
    members = [BlendMember(kind, times, y, least) for kind in _KINDS]
    noise = _started(members, y, count, coloured_variance(levels, y.var()))
    for power in _ROUNDS:
        variances = noise.variances
        fitted, speeds, leverages = np.swapaxes([x.at_samples(variances) for x in members], 0, 1)
        misfits = (y - fitted) ** 2 / variances
        weights = _weights(misfits, leverages)
        for member in members:
            member.adapt(variances, power)
        misfit, leverage, speed = ((weights * x).sum(axis=0) for x in (misfits, leverages, speeds))
        noise.learn(misfit, np.maximum(1 - leverage, _TINY), speed)
    every, places = np.unique(np.r_[times, asked], return_inverse=True)
    runs = [(member, 1.0) for member in members] + [(members[-1], x) for x in _NARROWINGS]
    means, spreads = np.swapaxes([x.motion(variances, every, by) for x, by in runs], 0, 1)
    sampled, wanted = places[: len(times)], places[len(times) :]
    misfits = (y - means[:, 0, sampled]) ** 2 / variances
    weights = _weights(misfits, spreads[:, 0, sampled] / variances)
    weights = np.array([np.interp(asked, times, row) for row in weights])[:, None]
    means, spreads = means[..., wanted], spreads[..., wanted]
    blend = (weights * means).sum(axis=0)
    return blend, (weights * (spreads + (means - blend) ** 2)).sum(axis=0)


def _started(members: list[BlendMember], y: Array, count: float, coloured: float) -> SampleNoise:
    """Start all at the one bandwidth that generalised cross-validation gives the second member."""
    tried = []
    for bandwidth in _STARTS:
        members[1].begin(bandwidth, _ANY_VARIANCE)
        fitted, speeds, leverages = members[1].at_samples(np.full(len(y), _ANY_VARIANCE))
        freedom = max(1 - leverages.mean(), _TINY)
        variance = np.mean((y - fitted) ** 2) / freedom + coloured + EXACT
        cost = np.log(variance / freedom) - _OF_WIDTH * freedom
        tried.append((cost, bandwidth, variance, speeds))
    _, bandwidth, variance, speeds = min(tried, key=lambda found: found[0])
    floor = np.maximum(rounding_variances(y, count), coloured + EXACT)
    variance = max(variance, floor.min())
    for member in members:
        member.begin(bandwidth, variance)
    return SampleNoise(variance, floor, speeds)


def _weights(misfits: Array, leverages: Array) -> Array:
    """Each member's weight at each sample, shape (members, samples)."""
    decays = np.exp(-leverages[: len(_KINDS)].mean(axis=0) / _REACH)
    freedoms = np.maximum(1 - leverages, _TINY)
    rows = np.ascontiguousarray((misfits / freedoms - np.log(freedoms)) / 2 + _PRICE * leverages)
    costs = np.array([nearby_sums(row, decays) for row in rows])
    weights = np.exp(costs.min(axis=0) - costs)
    return np.asarray(weights / weights.sum(axis=0))
