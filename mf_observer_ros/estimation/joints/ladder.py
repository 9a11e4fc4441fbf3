"""The observer of one joint that chooses its own kernel, on samples that are clean and in order.

Theorem 1 holds at each instant for any unitary modulating function, and a weighted mean of such
functions is one. So the kernel may be chosen anew at every sample:

    between samples     the last state runs on, under the model as far as it is trusted     (14a)
    at a sample         ẑ = Σ weight × read-out, over the whole ladder                      (14c)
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
from mf_observer_ros.estimation.joints.scores import Scores
from mf_observer_ros.estimation.joints.weights import Weights
from mf_observer_ros.estimation.joints.window import SampleWindow
from mf_observer_ros.estimation.tolerances import DOUBLES
from mf_observer_ros.model.interface import Vector

SPANS = ladder.SPANS.tolist()
STATE_COUNTS = list(ladder.ORDERS)

# The rate has changed once the mean of the last so many gaps is off by this factor.
_RATE_MEMORY, _OTHER_RATE = 16, 2.5
# The mean travel is the slope over this rung, to which a vibration adds next to nothing.
_TRAVEL_RUNG = 6


class Ladder:
    """Its state.

    Attributes:
        z: Position, velocity, and the acceleration and jerk that the trusted model leaves.
        trust: The weight of all filters that use the model.
        gap: The usual one, in seconds.
    """

    def __init__(self, y: float, families: int, longest: float) -> None:
        """At rest, at a first sample. No filter will span over `longest` seconds."""
        self.window, self.scores = SampleWindow(y), Scores()
        self.weights, self.deviation = Weights(longest), Deviation()
        self.noise, self.drift, self.acceleration = Noise(), Drift(), Acceleration()
        self.z: Vector = zeros(sizes.STATES)
        self.trust, self.families = 0.0, families
        self.z[POSITION] = y
        self.gap = self._scored_gap = self._longest = 0.0

    def copy(self) -> "Ladder":
        """One that shares nothing with this."""
        other = plain.copied(self)
        other.window, other.scores = plain.copied(self.window), plain.copied(self.scores)
        other.weights, other.deviation = plain.copied(self.weights), plain.copied(self.deviation)
        other.noise, other.drift = plain.copied(self.noise), plain.copied(self.drift)
        other.acceleration = plain.copied(self.acceleration)
        return other

    def take_in_model(self) -> None:
        """Run the filters with ψ from now on, as if it had been zero so far."""
        for back in range(sizes.WINDOW):
            self.window.speeds[back] = self.window.distances[back] = 0.0
        self.scores.take_in_model()
        self.families = sizes.FAMILIES

    def position(self, age: float, distance: float) -> float:
        """(14a), `age` seconds after the last sample. `distance` is ψ's double integral since."""
        z = self.z
        coasted = age * (z[VELOCITY] + age / 2 * (z[ACCELERATION] + age / 3 * z[JERK]))
        return z[POSITION] + coasted + self.trust * distance

    def velocity(self, age: float, speed: float) -> float:
        """Likewise, with ψ's integral, and with what keeps it from drifting off the samples."""
        z = self.z
        gained = age * (z[ACCELERATION] + age / 2 * z[JERK]) + self.trust * speed
        return z[VELOCITY] + self.drift.correction + gained

    def take(self, filters: Modulator, gap: float, y: float, count: float) -> None:
        """Apply a sample. `count` is the encoder's. The window has had ψ's integrals, if any."""
        window, weights, noise, z = self.window, self.weights, self.noise, self.z
        self._follow_rate(gap)
        window.add(gap, y)
        self.deviation.note(y - self.position(gap, window.distances[0]), window.seen)
        filters.read(window, self.families)  # (10)
        self.scores.update(window, filters, self.families, self.gap)
        if window.seen >= sizes.DIFFERENCED:
            noise.note(filters.difference(window), self._travel(filters), count)
        noise.settle(self.scores, count + DOUBLES * abs(y))
        weights.weigh(self.scores, noise, filters, self.families)
        self._combine(filters)
        self.acceleration.keep(filters, self.families)
        # Over a dropout, the velocities at its ends do not add up to the samples.
        if window.seen > sizes.STATES and gap < _OTHER_RATE * self.gap:
            self.drift.follow(gap, y - window.y[1], z, noise, count)
        else:
            self.drift.start(z)
        self.deviation.settle(weights, self.gap, count, z[VELOCITY], window.seen)
        self.deviation.widen(self.drift.square)

    def choice(self) -> "dict[str, float]":
        """Means over the filters, by their weights. That of the horizon is geometric."""
        logarithm = states = 0.0
        for rung in range(self.weights.rungs):
            for order in range(sizes.ORDERS):
                shares = self.weights.shares
                share = shares[FREE][rung][order] + shares[MODELLED][rung][order]
                logarithm += share * math.log(self.window.duration(SPANS[rung][order]))
                states += share * STATE_COUNTS[order]
        return {"horizon": math.exp(logarithm), "order": states, "model_trust": self.trust}

    def _combine(self, filters: Modulator) -> None:
        """(14c)."""
        z, self.trust = self.z, 0.0
        for state in range(sizes.STATES):
            z[state] = 0.0
        for family in range(self.families):
            for rung in range(self.weights.rungs):
                for order in range(sizes.ORDERS):
                    share = self.weights.shares[family][rung][order]
                    for state in range(sizes.STATES):
                        z[state] += share * filters.z[family][rung][order][state]
                    self.trust += share if family == MODELLED else 0.0

    def _travel(self, filters: Modulator) -> float:
        rung = int(min(self.weights.rungs - 1, _TRAVEL_RUNG))
        z: Vector = filters.z[FREE][rung][0]
        return self.gap * z[VELOCITY]

    def _follow_rate(self, gap: float) -> None:
        """One dropout counts as no more than a long gap. Those between batches count in full."""
        self._longest *= 1 - 1 / _RATE_MEMORY
        counted = min(gap, _OTHER_RATE * max(_OTHER_RATE * self.gap, self._longest) or gap)
        is_faster = _OTHER_RATE * max(gap, self.window.gaps[0]) < self.gap
        self._longest = max(self._longest, gap)
        self.gap += (counted - self.gap) / min(self.window.seen, 2 if is_faster else _RATE_MEMORY)
        if not self._scored_gap / _OTHER_RATE < self.gap < self._scored_gap * _OTHER_RATE:
            self.scores.shorten_memories()
            self._scored_gap = self.gap
