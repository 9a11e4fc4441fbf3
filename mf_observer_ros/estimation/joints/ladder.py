"""The observer of one joint that chooses its own kernel, on samples that are clean and in order.

Theorem 1 holds at each instant for any unitary modulating function, and a weighted mean of such
functions is one. So the kernel may be chosen anew at every sample:

    between samples     the last state runs on, under the model as far as it is trusted     (14a)
    at a sample         the window takes it as it is, and so never holds a prediction       (14b)
    and then            ẑ = Σ weight × read-out (10), over the whole ladder                 (14c)
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.design import ladder
from mf_observer_ros.estimation.indices import (
    ACCELERATION,
    FREE,
    JERK,
    MODELLED,
    POSITION,
    VELOCITY,
)
from mf_observer_ros.estimation.joints.acceleration import Acceleration
from mf_observer_ros.estimation.joints.deviation import Deviation
from mf_observer_ros.estimation.joints.drift import Drift
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.noise import Noise
from mf_observer_ros.estimation.joints.persistence import Persistence
from mf_observer_ros.estimation.joints.scores import Scores
from mf_observer_ros.estimation.joints.weights import Weights
from mf_observer_ros.estimation.joints.window import SampleWindow
from mf_observer_ros.estimation.tolerances import DOUBLES
from mf_observer_ros.model.interface import Vector

SPANS = ladder.SPANS.tolist()
STATE_COUNTS = ladder.ORDERS
# The rate has changed once the mean of the last so many gaps is off by this factor.
_RATE_MEMORY, _OTHER_RATE = 16, 2.5
# The mean travel is the slope over this rung, to which a vibration adds next to nothing.
_TRAVEL_RUNG = 6


class Ladder:
    """One joint's window, the scores and weights of its filters, and their weighted state.

    Attributes:
        z: Position, velocity, and the acceleration and jerk that the trusted model leaves.
        trust: The weight of all filters that use the model.
        gap: The usual gap between samples, in seconds.
    """

    def __init__(self, y: float, families: int, longest: float) -> None:
        """Begin at rest, at a first sample `y`. No filter will span over `longest` seconds."""
        self.window, self.scores = SampleWindow(y), Scores()
        self.weights, self.deviation = Weights(longest), Deviation()
        self.noise, self.drift, self.acceleration = Noise(), Drift(), Acceleration()
        self.persistence = Persistence()
        self.z: Vector = zeros(sizes.STATES)
        self.trust, self.families = 0.0, families
        self.z[POSITION] = y
        self.gap = self._scored_gap = self._longest = 0.0

    def copy(self) -> "Ladder":
        """A copy that no later sample of this ladder changes."""
        other = plain.copied(self)
        other.window, other.scores = plain.copied(self.window), plain.copied(self.scores)
        other.weights, other.deviation = plain.copied(self.weights), plain.copied(self.deviation)
        other.noise, other.drift = plain.copied(self.noise), plain.copied(self.drift)
        other.acceleration = plain.copied(self.acceleration)
        other.persistence = plain.copied(self.persistence)
        return other

    def take_in_model(self) -> None:
        """Run the filters with ψ from now on, as if it had been zero so far."""
        for back in range(sizes.WINDOW):
            self.window.speeds[back] = self.window.distances[back] = 0.0
        self.scores.take_in_model()
        self.families = sizes.FAMILIES

    def position(self, age: float, distance: float) -> float:
        """Equation (14a), integrated: the position `age` seconds after the last sample.

        `distance` is ψ's double integral since that sample.
        """
        z = self.z
        coasted = age * (z[VELOCITY] + age / 2 * (z[ACCELERATION] + age / 3 * z[JERK]))
        return z[POSITION] + coasted + self.trust * distance

    def velocity(self, age: float, speed: float) -> float:
        """The velocity `age` seconds after the last sample, corrected for its drift.

        `speed` is ψ's integral since that sample.
        """
        return self.z[VELOCITY] + self.drift.correction + self._gained(age) + self.trust * speed

    def fading(self, age: float) -> float:
        """The part of `velocity` which rests on an acceleration that is not likely to last."""
        return (1 - self.persistence.share) * self._gained(age)

    def take(self, modulator: Modulator, gap: float, y: float, count: float) -> None:
        """Equation (14b): apply a sample `y`, `gap` seconds after the last, and weigh anew.

        `count` is the encoder's quantisation step. The window has had ψ's integrals, if any.
        """
        window, weights, noise, z = self.window, self.weights, self.noise, self.z
        self._follow_rate(gap)
        window.add(gap, y)  # (14b)
        self.deviation.note(y - self.position(gap, window.distances[0]), window.seen)
        modulator.read(window, self.families)  # (10)
        self.scores.update(window, modulator, self.families, self.gap)
        if window.seen >= sizes.DIFFERENCED:
            noise.note(modulator.difference(window), self._travel(modulator), count)
        noise.settle(self.scores, count + DOUBLES * abs(y))
        weights.weigh(self.scores, noise, modulator, self.families)
        for_one, for_several = self._gained(gap), self._gained(sizes.FORETOLD * gap)
        driven = z[VELOCITY] + self.trust * window.speeds[0]
        self._combine(modulator)  # (14c)
        if window.seen > sizes.FIRST:
            self.persistence.note(z[VELOCITY] - driven, for_one, for_several, self.gap)
        self.acceleration.keep(modulator, self.families)
        # Over a dropout, the velocities at its ends do not add up to the samples.
        if window.seen > sizes.STATES and gap < _OTHER_RATE * self.gap:
            self.drift.follow(gap, y - window.y[1], z, noise, count, self.trust)
        else:
            self.drift.start(z)
        self.deviation.settle(weights, self.gap, count, z[VELOCITY], window.seen)
        self.deviation.widen(self.drift.square)

    def choice(self) -> "dict[str, float]":
        """The filters' weighted mean horizon, order and trust. The horizon's mean is geometric."""
        logarithm = states = 0.0
        for rung in range(self.weights.rungs):
            for order in range(sizes.ORDERS):
                shares = self.weights.shares
                share = shares[FREE][rung][order] + shares[MODELLED][rung][order]
                logarithm += share * math.log(self.window.duration(SPANS[rung][order]))
                states += share * STATE_COUNTS[order]
        return {"horizon": math.exp(logarithm), "order": states, "model_trust": self.trust}

    def free_rung(self) -> float:
        """The mean rung that the filters without the model would have alone."""
        mean = 0.0
        for rung in range(self.weights.rungs):
            for order in range(sizes.ORDERS):
                mean += rung * self.weights.free_shares[rung][order]
        return mean

    def _gained(self, age: float) -> float:
        """The velocity that the acceleration and jerk beside the model add in `age` seconds."""
        return age * (self.z[ACCELERATION] + age / 2 * self.z[JERK])

    def _combine(self, modulator: Modulator) -> None:
        """Equation (14c): the state ẑ, as the weighted mean of all filters' read-outs."""
        z, self.trust = self.z, 0.0
        for state in range(sizes.STATES):
            z[state] = 0.0
        for family in range(self.families):
            for rung in range(self.weights.rungs):
                for order in range(sizes.ORDERS):
                    share = self.weights.shares[family][rung][order]
                    for state in range(sizes.STATES):
                        z[state] += share * modulator.z[family][rung][order][state]
                    self.trust += share if family == MODELLED else 0.0

    def _travel(self, modulator: Modulator) -> float:
        """The joint's mean travel in a usual gap."""
        rung = int(min(self.weights.rungs - 1, _TRAVEL_RUNG))
        z: Vector = modulator.z[FREE][rung][0]
        return self.gap * z[VELOCITY]

    def _follow_rate(self, gap: float) -> None:
        """Update the usual gap.

        One dropout counts as no more than a long gap. The gaps between batches count in full.
        """
        self._longest *= 1 - 1 / _RATE_MEMORY
        counted = min(gap, _OTHER_RATE * max(_OTHER_RATE * self.gap, self._longest) or gap)
        is_faster = _OTHER_RATE * max(gap, self.window.gaps[0]) < self.gap
        self._longest = max(self._longest, gap)
        self.gap += (counted - self.gap) / min(self.window.seen, 2 if is_faster else _RATE_MEMORY)
        if not self._scored_gap / _OTHER_RATE < self.gap < self._scored_gap * _OTHER_RATE:
            self.scores.shorten_memories()
            self._scored_gap = self.gap
