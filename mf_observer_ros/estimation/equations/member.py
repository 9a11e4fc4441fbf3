"""One observer of the bank: its horizon, its weight on the disturbance, and its score."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.matrix import Matrix
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.equations.window import GrowingWindow

# The younger window opens this share of a horizon before it is needed.
_OVERLAP = 0.25
# Within its rise time, the disturbance that a member allows for moves the output by so much of the
# noise's variance. The response that says so is a mean over so many samples, and two runs at least.
_VISIBLE, _RESPONSE_MEMORY = 8.0, 256.0
# The memories of the noise and of the cost, in samples.
_NOISE_MEMORY, _COST_MEMORY = 200.0, 300.0
# The degrees of freedom of Student's distribution, by which one wild sample costs little.
_FREEDOM = 8.0


class Member:
    """An observer whose window grows to its horizon, and then gives way to a younger one.

    Attributes:
        rise_time: In how many samples it follows a disturbance; 0 if it allows for none.
        noise: The sensor's variance, as its innovations show it.
        cost: Minus the logarithm of their likelihood, with a fading memory.
        share: Its weight in the bank.
    """

    def __init__(
        self, order: int, loads: int, rise_time: float, horizon: float, longest: float
    ) -> None:
        """The `horizon` is in samples, and the `longest` one in seconds."""
        self.loads, self.rise_time, self._horizon, self._longest = (
            loads,
            rise_time,
            horizon,
            longest,
        )
        self.window, self._younger = GrowingWindow(order, loads), GrowingWindow(order, loads)
        self.weight = self.noise = self.cost = self.share = self._scored = 0.0
        self._overlaps = False
        self._response = zeros(sizes.EXTENDED)
        self._energy = self._duration = self._samples = self._runs = self._logarithm = 0.0

    def copy(self) -> "Member":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.window, other._younger = self.window.copy(), self._younger.copy()
        return other

    def open(self, segment: Segment) -> None:
        """Begin at the start of a segment."""
        self.window.open(segment)

    def predict(self, segment: Segment, scratch: Matrix) -> None:
        """Go along a segment."""
        window, younger = self.window, self._younger
        used = max(
            (window.samples + 1) / self._horizon, (window.age + segment.duration) / self._longest
        )
        if self._overlaps and used > 1 and younger.samples > segment.order + self.loads:
            self.window, self._younger, self._overlaps = younger, window, False
        elif not self._overlaps and used > 1 - _OVERLAP:
            younger.open(segment)
            self._overlaps = True
        self.window.predict(segment, self.weight, scratch)
        if self._overlaps:
            self._younger.predict(segment, self.weight, scratch)
        if self.rise_time:
            self._respond(segment)

    def take(self, segment: Segment, y: float) -> None:
        """Apply the sample at a segment's end."""
        self.window.take(segment, y)
        if self._overlaps:
            self._younger.take(segment, y)

    def score(self, rounding: float) -> None:
        """Update the noise and the cost by the last innovation. No noise is under `rounding`."""
        window, self._scored = self.window, self._scored + 1
        square = window.innovation * window.innovation / window.variance
        noise = max(rounding, self.noise if self._scored > 1 else square)
        surprise = (_FREEDOM + 1) * math.log(1 + square / (_FREEDOM * noise))
        self.cost += (math.log(noise * window.variance) + surprise) / 2 - self.cost / _COST_MEMORY
        self.noise = max(rounding, noise + (square - noise) / min(self._scored, _NOISE_MEMORY))

    def move(self, state: int, change: float) -> None:
        """Add to one state of both read-outs."""
        self.window.z[state] += change
        self._younger.z[state] += change

    def _respond(self, segment: Segment) -> None:
        """Set the weight by what a unit of disturbance has done to the output within the rise_time.

        So no unit enters, and the weight follows the plant and the sensor's rate.
        """
        response, entry = self._response, self.window.root.size - 1
        if not self._samples:
            for state in range(segment.size):
                response[state] = 0.0
            response[entry] = 1.0 if self.loads else 1 / segment.duration
        segment.carry_difference(response)
        response[entry] *= 1.0 if self.loads else 0.0
        seen = segment.output(response)
        self._energy += seen * seen
        self._duration, self._samples = self._duration + segment.duration, self._samples + 1
        if self._samples >= self.rise_time:
            if 0 < self._energy * self._duration < math.inf:
                self._runs = min(self._runs + 1, max(_RESPONSE_MEMORY / self.rise_time, 2))
                logarithm = math.log(self._energy * self._duration)
                self._logarithm += (logarithm - self._logarithm) / self._runs
                self.weight = _VISIBLE * math.exp(min(-self._logarithm, 600))
            self._energy = self._duration = self._samples = 0.0
