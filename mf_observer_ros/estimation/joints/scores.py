"""How well each filter has foretold later samples, and how closely it follows the present one.

A fast sensor's next sample is mostly noise, so longer filters must be told apart further ahead. Two
neighbouring rungs therefore form a *pair*: both forecast from the same moment, and are held
against the samples until the pair's look-ahead has passed.
"""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.design import ladder
from mf_observer_ros.estimation.indices import (
    ACCELERATION,
    FAST,
    FREE,
    JERK,
    MODELLED,
    POSITION,
    SLOW,
    VELOCITY,
)
from mf_observer_ros.estimation.joints.modulation import Modulator
from mf_observer_ros.estimation.joints.window import SampleWindow
from mf_observer_ros.estimation.tolerances import FEW
from mf_observer_ros.model.interface import Vector

SPANS = ladder.SPANS.tolist()
LOOK_AHEADS = ladder.LOOK_AHEADS.tolist()
# The fast loss notices an arm that sets off, and the slow one a count or an impact that comes
# rarely. Each remembers so many samples, and so many look-aheads more.
_FAST_MEMORY, _FAST_LOOK_AHEADS = 3.5, 0.5
_SLOW_MEMORY, _SLOW_LOOK_AHEADS = 1000.0, 25.0
_FAST_MISFIT_MEMORY, _SLOW_MISFIT_MEMORY = 32.0, 1000.0
# On a fast sensor, so few samples would be mostly noise. Longer notices a start later.
_LEAST_SECONDS = 0.06
# The most by which the model's slow loss may exceed that without it. So a model that was wild for a
# while, as before its drive was learnt, can come back.
_MODEL_REGRET = 3.0
# A collision can be a million times the noise, which a slow mean would hold for minutes. What it
# has over so many times the fast one fades by this share a sample.
_OUTSTANDING, _FADING = 1e4, 0.02


class Scores:
    """The running mean squares of the errors of one joint's filters.

    Attributes:
        losses: Of the forecasts' errors, by family, pair, side and order; FAST and SLOW.
        misfits: Of the newest sample less each filter's position, by family, rung and order.
        rounds: How often each pair has been scored.
    """

    def __init__(self) -> None:
        self.losses = zeros(sizes.FAMILIES, sizes.PAIRS, 2, sizes.ORDERS, 2)
        self.misfits = zeros(sizes.FAMILIES, sizes.RUNGS, sizes.ORDERS, 2)
        self.rounds = zeros(sizes.PAIRS)
        self._forecasts = zeros(sizes.PAIRS, sizes.FAMILIES, 2, sizes.ORDERS, sizes.STATES)
        self._ages, self._since = zeros(sizes.PAIRS), 0.0
        self._speeds, self._distances = zeros(sizes.PAIRS), zeros(sizes.PAIRS)

    def shorten_memories(self) -> None:
        """Let the scores from an earlier sample rate fade quickly."""
        self._since = 0.0

    def take_in_model(self) -> None:
        """Start the filters with the model from the scores that they would have had with ψ = 0."""
        for order in range(sizes.ORDERS):
            for memory in range(2):
                for rung in range(sizes.RUNGS):
                    misfit = self.misfits[FREE][rung][order][memory]
                    self.misfits[MODELLED][rung][order][memory] = misfit
            for pair in range(sizes.PAIRS):
                self._speeds[pair] = self._distances[pair] = 0.0
                for side in range(2):
                    for memory in range(2):
                        loss = self.losses[FREE][pair][side][order][memory]
                        self.losses[MODELLED][pair][side][order][memory] = loss
                    for state in range(sizes.STATES):
                        forecast = self._forecasts[pair][FREE][side][order][state]
                        self._forecasts[pair][MODELLED][side][order][state] = forecast

    def update(self, window: SampleWindow, modulator: Modulator, families: int, gap: float) -> None:
        """Score each filter by the newest sample of a window that the modulator has just read."""
        self._since += 1
        for pair in range(sizes.PAIRS):
            # A pair begins once its longer side has a full window.
            compared = window.seen - SPANS[pair + 1][sizes.ORDERS - 1]
            if compared > 0:
                self._score_pair(pair, window, families, gap)
            if compared >= 0 and compared % LOOK_AHEADS[pair] == 0:
                self._forecast(pair, modulator, families)
        # The lowest rung passes through its samples.
        for rung in range(1, sizes.RUNGS):
            memory = self._memory(rung)
            fast, slow = 1 / min(memory, _FAST_MISFIT_MEMORY), 1 / min(memory, _SLOW_MISFIT_MEMORY)
            for family in range(families):
                for order in range(sizes.ORDERS):
                    if window.seen >= SPANS[rung][order]:
                        miss = modulator.z[family][rung][order][POSITION] - window.y[0]
                        _blend(self.misfits[family][rung][order], miss * miss, fast, slow)

    def _memory(self, rung: int) -> float:
        """A rung's longest memory: the samples at this rate since its windows were full."""
        return max(self._since - SPANS[rung][sizes.ORDERS - 1], min(self._since, FEW / 4))

    def _score_pair(self, pair: int, window: SampleWindow, families: int, usual: float) -> None:
        gap = window.gaps[0]
        self.rounds[pair] = rounds = self.rounds[pair] + 1
        self._ages[pair] = age = self._ages[pair] + gap
        pushed = self._distances[pair] + gap * self._speeds[pair] + window.distances[0]
        self._distances[pair] = pushed
        self._speeds[pair] = self._speeds[pair] + window.speeds[0]
        memory = min(rounds, self._memory(pair + 1))
        shortest = max(_FAST_MEMORY, _LEAST_SECONDS / usual)
        fast = 1 / min(memory, shortest + _FAST_LOOK_AHEADS * LOOK_AHEADS[pair])
        slow = 1 / min(memory, _SLOW_MEMORY + _SLOW_LOOK_AHEADS * LOOK_AHEADS[pair])
        half, third = age / 2, age / 3
        for family in range(families):
            y = window.y[0] - (pushed if family == MODELLED else 0.0)
            for side in range(2):
                for order in range(sizes.ORDERS):
                    z = self._forecasts[pair][family][side][order]
                    mean_velocity = z[VELOCITY] + half * (z[ACCELERATION] + third * z[JERK])
                    miss = z[POSITION] + age * mean_velocity - y
                    losses = self.losses[family][pair][side][order]
                    _blend(losses, miss * miss, fast, slow)
                    if family == MODELLED:
                        most = _MODEL_REGRET * self.losses[FREE][pair][side][order][SLOW]
                        losses[SLOW] = min(losses[SLOW], most)

    def _forecast(self, pair: int, modulator: Modulator, families: int) -> None:
        self._ages[pair] = self._speeds[pair] = self._distances[pair] = 0.0
        for family in range(families):
            for side in range(2):
                for order in range(sizes.ORDERS):
                    z = modulator.z[family][pair + side][order]
                    for state in range(sizes.STATES):
                        self._forecasts[pair][family][side][order][state] = z[state]


def _blend(means: Vector, square: float, fast: float, slow: float) -> None:
    means[FAST] += fast * (square - means[FAST])
    means[SLOW] += slow * (square - means[SLOW])
    means[SLOW] -= _FADING * max(means[SLOW] - _OUTSTANDING * means[FAST], 0.0)
