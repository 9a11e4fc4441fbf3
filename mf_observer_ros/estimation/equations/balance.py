"""How rough each load is beside the others.

A member has one rise time for all loads, but one load may be far calmer than another. So the best
member is copied twice for each load, with more and with less weight on it. After a while, the
likelihoods of those trials say which way that load's share should move in all members.
The load that most needs its weight stays, since the choice of a rise time already serves it.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.member import Member

# A trial's weight differs by this factor. It lasts for so many rise times, within these limits in
# messages. Longer tells more surely, and finds the balance later.
_FACTOR, _RISE_TIMES, _SHORTEST, _LONGEST = 8.0, 4.0, 80.0, 256.0
# A share moves by that whole factor if its trials' costs differ by so much.
_DECISIVE = 0.5
# The moves shrink over so many rounds, to this share of the first.
_ROUNDS, _LEAST_GAIN = 8.0, 0.4
# The rounds over which the load is chosen that most needs its weight.
_NEED_MEMORY = 4.0
# No share falls lower, so that the quickest members still follow an impact on any load.
_LEAST_SHARE = 1e-7


class LoadBalance:
    """The loads' shares, of which the largest is 1, and the present round of trials."""

    def __init__(self, loads: int) -> None:
        self._loads, self._left, self._rounds = loads, _SHORTEST, 0.0
        self._logarithms, self._needs = zeros(sizes.LOADS), zeros(sizes.LOADS)

    def is_due(self) -> bool:
        """Count a message, and return whether it ends the round."""
        self._left -= 1
        return self._loads > 1 and self._left <= 0

    def conclude(self, trials: "list[Member]", members: "list[Member]") -> None:
        """Move the shares as the costs of the `trials` say, and give them to the `members`."""
        self._rounds += 1
        gain = max(_ROUNDS / (_ROUNDS + self._rounds), _LEAST_GAIN) * math.log(_FACTOR)
        binding, largest = 0, -math.inf
        for load in range(self._loads):
            less = trials[2 * load]
            self._needs[load] += (less.cost - self._needs[load]) / min(self._rounds, _NEED_MEMORY)
            binding = load if self._needs[load] > self._needs[binding] else binding
        for load in range(self._loads):
            less, more = trials[2 * load], trials[2 * load + 1]
            move = min(max((less.cost - more.cost) / _DECISIVE, -1.0), 1.0)
            self._logarithms[load] += 0.0 if load == binding else gain * move
            largest = max(largest, self._logarithms[load])
        for load in range(self._loads):
            self._logarithms[load] = max(self._logarithms[load] - largest, math.log(_LEAST_SHARE))
            for member in members:
                member.balance(load, math.exp(self._logarithms[load]))

    def begin(self, best: Member) -> "list[Member]":
        """Begin a round, and return its trials. They come in pairs: less weight, and more."""
        self._left, trials = min(max(_RISE_TIMES * best.rise_time, _SHORTEST), _LONGEST), []
        for load in range(self._loads if best.rise_time else 0):
            for factor in (1 / _FACTOR, _FACTOR):
                trial = best.copy()
                trial.balance(load, factor * math.exp(self._logarithms[load]))
                trials.append(trial)
        return trials
