"""The observers among which equations choose, and their weighted mean.

Theorem 1 holds at each instant for any unitary modulating function, and a weighted mean of such
functions is one. Each member counts by how likely it has found the samples.
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.balance import LoadBalance
from mf_observer_ros.estimation.equations.matrix import Matrix
from mf_observer_ros.estimation.equations.member import Member
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.tolerances import TINY
from mf_observer_ros.model.interface import Vector

# Most members allow for loads that are white, that wander, or whose rates do. These are the rise
# times of each kind, and all have one horizon. Wider steps cost plants of a high order. Slower
# white members win on likelihood where they lose on the velocity.
_STEPS = sorted({float(round(2 ** (rung / 1.5))) for rung in range(18)})
_RISE_TIMES = [_STEPS[:2], _STEPS[1:], _STEPS]
_HORIZON = 8192.0
# Others take the loads for constant, and rely on their horizon. They bear any error of the model.
_PLAIN_HORIZONS = [1024.0, 4096.0, 256.0, 64.0, 16.0]

# No cost exceeds the least by more, so that any member can take over within a few samples. Lower
# lets noise give more shares to the quickest.
_REGRET = 20.0
# A member whose likelihood is under this part of the best has no share. It may be mostly noise.
_NEGLIGIBLE = 0.01
# Quicker members see a step of load first. The part of their squared distance from the mean that is
# over so many of their variances counts towards its error, by at most this share. More covers more
# steps, and makes the deviation too large the rest of the time.
_EXPECTED, _SUDDEN_SHARE = 2.0, 0.05
# A sample tells less of its noise once its innovation's variance is over so many times that noise.
# Else a quick member could take all noise for load, and so stay the likeliest. Lower forgets a
# first estimate of the noise later.
_TELLING = 32.0


class Bank:
    """All members, as of the last sample that they have taken.

    Attributes:
        members: Those that last, and after them the balance's trials.
        z: The mean read-out.
        chosen: The members that are in it, and `best` the one with the largest share.
        reference: The member that takes the loads for constant over about a thousand samples.
        scored: How many samples have been scored. The first only determine the state.
    """

    def __init__(self, order: int, hidden: "tuple[Vector, ...]", longest: float) -> None:
        """`hidden` is that of the `Formulas`. No window will span over `longest` seconds."""
        self.members = [Member(order, hidden, 1, 0.0, x, longest) for x in _PLAIN_HORIZONS]
        self.members += [
            Member(order, hidden, depth, rise_time, _HORIZON, longest)
            for depth, rise_times in enumerate(_RISE_TIMES)
            for rise_time in rise_times
        ]
        self.chosen: list[Member] = []
        self.best = self.reference = self.members[0]
        self.size = order + 2 * len(hidden)
        self.scored = -float(self.size)
        self.z: Vector = zeros(sizes.EXTENDED)
        self._scratch, self._balance = Matrix(self.size, 0.0), LoadBalance(len(hidden))
        self._lasting = len(self.members)

    def open(self, segment: Segment) -> None:
        """Begin at the start of a segment, with a member that needs the fewest samples."""
        for member in self.members:
            member.open(segment)
        self.reference.share, self.chosen = 1.0, [self.reference]

    def copy(self) -> "Bank":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.members, other.chosen = [], []
        for member in self.members:
            copy = member.copy()
            other.members.append(copy)
            other.best = copy if member is self.best else other.best
            if member.share:
                other.chosen.append(copy)
        other.reference, other._balance = other.members[0], plain.copied(self._balance)
        return other

    def predict(self, segment: Segment) -> None:
        """Go along a segment."""
        if self.scored > 0 and self._balance.is_due():
            self._renew_trials()
        for member in self.members:
            member.predict(segment, self._scratch)
        segment.carry(self.z)

    def take(self, segment: Segment, output: int, y: float, noise: float, rounding: float) -> float:
        """Apply an output's sample at a segment's end. Return what it shows of the noise.

        That is a variance of the output, as are `noise`, its estimate so far, and `rounding`, the
        least that it can be.
        """
        self.scored += 1
        scale, shown = segment.precisions[output] * segment.precisions[output], noise
        for member in self.members:
            member.take(segment, output, y)
            if self.scored > 0:
                surprise = member.score(max(scale * rounding, TINY)) / scale - noise
                weight = member.share * min(_TELLING / member.window.variance, 1.0)
                shown += weight * surprise if member.share else 0.0
        if self.scored > 0:
            self._weigh()
        for state in range(self.size):
            self.z[state] = 0.0
            for member in self.chosen:
                self.z[state] += member.share * member.window.z[state]
        return shown

    def move(self, state: int, change: float) -> None:
        """Add to one state of every read-out."""
        self.z[state] += change
        for member in self.members:
            member.move(state, change)

    def variance(self, state: int) -> float:
        """The variance of one state's error: that of each member, and their scatter."""
        total = 0.0
        for member in self.chosen:
            apart = member.window.z[state] - self.z[state]
            total += member.share * (member.noise * member.window.error_variance(state))
            total += member.share * apart * apart
        return total

    def sudden_variance(self, state: int) -> float:
        """What a step of load may have added to one state's error, before the shares follow it."""
        usual, of_best, found = self.variance(state), self.best.window.error_variance(state), 0.0
        for member in self.members:
            scaled = member.window.error_variance(state)
            apart, expected = member.window.z[state] - self.z[state], member.noise * scaled
            if member.rise_time and scaled > of_best and expected:
                share = min(_SUDDEN_SHARE, usual / expected)
                found = max(found, share * (apart * apart - _EXPECTED * expected))
        return found

    def foreseen(self, segments: "list[Segment]") -> "Bank":
        """The chosen members alone, after some segments without a sample."""
        other = plain.copied(self)
        other.members = other.chosen = []
        for member in self.chosen:
            other.chosen.append(member.foreseen(segments, self._scratch))
        for segment in segments:
            segment.carry(other.z)
        return other

    def spread(self, segment: Segment, output: int) -> float:
        """The deviation that it expects of a sample at the segment's end, over the noise's."""
        total = 0.0
        for member in self.chosen:
            member.window.expect(segment, output)
            total += member.share * member.window.variance
        return math.sqrt(total)

    def rising_within(self, messages: float) -> Member:
        """The slowest member that follows a wandering load in so many messages, or the quickest."""
        found = self.reference
        for member in self.members:
            is_quick_enough = member.rise_time <= messages or not found.rise_time
            if member.depth == 1 and member.rise_time > found.rise_time and is_quick_enough:
                found = member
        return found

    def _renew_trials(self) -> None:
        lasting, trials = self.members[: self._lasting], self.members[self._lasting :]
        if trials:
            self._balance.conclude(trials, lasting)
        # The new trials copy the best member that lasts, and then have shares of their own.
        self.members = lasting
        self._weigh()
        self.members = lasting + self._balance.begin(self.best)
        self._weigh()

    def _weigh(self) -> None:
        least, total, self.chosen = math.inf, 0.0, []
        for member in self.members:
            if member.cost < least:
                least, self.best = member.cost, member
        for member in self.members:
            # One that has overflowed has no share, until its window has closed.
            member.cost = min(_REGRET, member.cost - least)
            member.share = math.exp(-member.cost)
            if member.share > _NEGLIGIBLE:
                self.chosen.append(member)
                total += member.share
            else:
                member.share = 0.0
        for member in self.chosen:
            member.share /= total
