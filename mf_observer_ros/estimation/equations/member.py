"""One observer of the bank: its horizon, its weights on the loads, and its score."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.matrix import Matrix
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.equations.window import GrowingWindow
from mf_observer_ros.model.interface import Vector

# The younger window opens this share of a horizon before it is needed.
_OVERLAP = 0.25
# Within its rise time, each load that a member allows for moves the outputs by so much of the
# noise's variance. The response that says so is a mean over so many samples, and two runs at least.
_VISIBLE, _RESPONSE_MEMORY = 8.0, 256.0
# A load that the outputs cannot tell from a state is taken to average zero, and to last for so many
# rise times. Longer makes that state's deviation larger, and forgets a wrong offset later.
_LASTING = 6.0
# The memories of the noise and of the cost, in samples.
_NOISE_MEMORY, _COST_MEMORY = 200.0, 300.0
# The noise's is at most this share of the samples so far, so that a start is soon forgotten.
_REMEMBERED = 0.25
# The degrees of freedom of Student's distribution, by which one wild sample costs little.
_FREEDOM = 8.0


class Member:
    """An observer whose window grows to its horizon, and then gives way to a younger one.

    Attributes:
        depth: 0 if it takes the loads for white noise, 1 if it estimates them, and 2 if their
            rates too.
        rise_time: In how many messages it follows a change of load; 0 if it allows for none.
        noise: The unit of its variances, as its innovations show it.
        cost: Minus the logarithm of their likelihood, with a fading memory.
        share: Its weight in the bank.
    """

    def __init__(
        self,
        order: int,
        hidden: "tuple[Vector, ...]",
        depth: int,
        rise_time: float,
        horizon: float,
        longest: float,
    ) -> None:
        """The `horizon` is in samples, and the `longest` one in seconds.

        Args:
            hidden: For each load, the change of z that hides a unit of it; empty if none does.
        """
        self.depth, self.rise_time = depth, rise_time
        self._horizon, self._longest = horizon, longest
        is_free = [1.0] * order + [float(depth and not change) for change in hidden] * (depth or 1)
        self._is_free: Vector = _padded(is_free)
        self._hidden = [_padded(change) for change in [*hidden, *[[]] * sizes.LOADS][: sizes.LOADS]]
        self.window, self._younger = GrowingWindow(len(is_free)), GrowingWindow(len(is_free))
        self.noise = self.cost = self.share = self._scored = self._square = 0.0
        self._overlaps, self._lasting = False, 0.0
        self._weights: Vector = zeros(sizes.LOADS)
        self._units, self._balance = zeros(sizes.LOADS), [1.0 for _ in range(sizes.LOADS)]
        # What a unit of each load has done to the state and to the outputs in the present run.
        self._responses: list[Vector] = zeros(sizes.LOADS, sizes.EXTENDED)
        self._energies, self._logarithms = zeros(sizes.LOADS), zeros(sizes.LOADS)
        self._runs, self._duration, self._messages = zeros(sizes.LOADS), 0.0, 0.0

    def copy(self) -> "Member":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.window, other._younger = self.window.copy(), self._younger.copy()
        return other

    def foreseen(self, segments: "list[Segment]", scratch: Matrix) -> "Member":
        """A copy to read from, after some segments without a sample."""
        other = plain.copied(self)
        other.window = self.window.copy()
        for segment in segments:
            self._predict(other.window, segment, scratch)
        return other

    def open(self, segment: Segment) -> None:
        """Begin at the start of a segment."""
        self._open(self.window, segment)

    def predict(self, segment: Segment, scratch: Matrix) -> None:
        """Go along a segment."""
        window, younger = self.window, self._younger
        used = (window.samples + 1) / self._horizon
        used = max(used, (window.age + segment.duration) / self._longest)
        if self._overlaps and used > 1 and younger.samples > younger.root.size:
            self.window, self._younger, self._overlaps = younger, window, False
        elif not self._overlaps and used > 1 - _OVERLAP:
            self._open(younger, segment)
            self._overlaps = True
        if self.rise_time:
            self._respond(segment)
        self._predict(self.window, segment, scratch)
        if self._overlaps:
            self._predict(self._younger, segment, scratch)

    def take(self, segment: Segment, output: int, y: float) -> None:
        """Apply an output's sample at a segment's end."""
        self.window.take(segment, output, y)
        if self._overlaps:
            self._younger.take(segment, output, y)
        for load in range(segment.loads):
            seen = segment.precisions[output] * segment.response(output, self._responses[load])
            self._energies[load] += seen * seen

    def score(self, rounding: float) -> float:
        """Update the noise and the cost by the last innovation, and return its scaled square.

        No noise is under the variance `rounding`.
        """
        window, self._scored = self.window, self._scored + 1
        square = window.innovation * window.innovation / window.variance
        noise = max(rounding, self._square if self._scored > 1 else square)
        surprise = (_FREEDOM + 1) * math.log(1 + square / (_FREEDOM * noise))
        self.cost += (math.log(noise * window.variance) + surprise) / 2 - self.cost / _COST_MEMORY
        memory = min(1 + _REMEMBERED * (self._scored - 1), _NOISE_MEMORY)
        self._square += (square - self._square) / memory
        self.noise = max(rounding, self._square)
        return square

    def balance(self, load: int, share: float) -> None:
        """Give a load that share of the weight that its rise time calls for."""
        self._balance[load], self._weights[load] = share, share * self._units[load]

    def move(self, state: int, change: float) -> None:
        """Add to one state of both read-outs."""
        self.window.z[state] += change
        self._younger.z[state] += change

    def _open(self, window: GrowingWindow, segment: Segment) -> None:
        window.open(segment, self._is_free)
        for load in range(segment.loads):
            self._allow_for_hidden(window, load)

    def _predict(self, window: GrowingWindow, segment: Segment, scratch: Matrix) -> None:
        if not segment.duration:
            return
        for load in range(segment.loads):
            if not self.depth:
                window.forget(segment.order + load)
            elif not self._is_free[segment.order + load] and self._weights[load]:
                variance = self._hidden_variance(load) * 2 * self._lasting / segment.duration
                window.draw_to_zero(segment.order + load, variance)
        # A white load has a mean over the segment, whose variance falls with its length.
        length = segment.duration if self.depth else 1 / segment.duration
        window.predict(segment, self._weights, length, scratch)

    def _respond(self, segment: Segment) -> None:
        """Set each load's weight by what a unit of it has done to the outputs in a rise time.

        So no unit enters, and the weights follow the plant and the sensors' rates.
        """
        if self._messages >= self.rise_time:
            self._lasting = _LASTING * self._duration
            for load in range(segment.loads):
                self._calibrate(load, self._energies[load] * self._duration)
            self._duration = self._messages = 0.0
        for load in range(segment.loads):
            entry = self.window.root.size - segment.loads + load
            if not self._messages:
                self._energies[load] = 0.0
                for state in range(segment.size):
                    self._responses[load][state] = 0.0
                self._responses[load][entry] = 1.0 if self.depth else 1 / segment.duration
            segment.carry_difference(self._responses[load])
            self._responses[load][entry] *= 1.0 if self.depth else 0.0
        self._duration, self._messages = self._duration + segment.duration, self._messages + 1

    def _calibrate(self, load: int, effect: float) -> None:
        if 0 < effect < math.inf:
            self._runs[load] = min(self._runs[load] + 1, max(_RESPONSE_MEMORY / self.rise_time, 2))
            self._logarithms[load] += (math.log(effect) - self._logarithms[load]) / self._runs[load]
            self._units[load] = _VISIBLE * math.exp(min(-self._logarithms[load], 600))
            self.balance(load, self._balance[load])
            if self._runs[load] == 1:
                self._allow_for_hidden(self.window, load)

    def _hidden_variance(self, load: int) -> float:
        """The variance that a load wanders by, in the time for which a hidden one lasts."""
        time = self._lasting
        return self._weights[load] * time * (time * time / 3 if self.depth > 1 else 1.0)

    def _allow_for_hidden(self, window: GrowingWindow, load: int) -> None:
        """Let a hidden load, which began at zero, have been anywhere within its variance."""
        if self.depth:
            window.widen(self._hidden[load], math.sqrt(self._hidden_variance(load)))


def _padded(values: Vector) -> Vector:
    return [*values, *zeros(sizes.EXTENDED)][: sizes.EXTENDED]
