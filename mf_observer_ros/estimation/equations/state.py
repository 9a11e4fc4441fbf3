"""What the outputs of self-tuning equations share: the predictor, and the bank behind it."""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.equations.bank import Bank
from mf_observer_ros.estimation.equations.forecast import Forecast
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.equations.settling import Settling
from mf_observer_ros.estimation.tolerances import FEW, SIGNIFICANT
from mf_observer_ros.model.interface import Formulas, Vector
from mf_observer_ros.samples import SECOND

# The integrator's estimate of a step's error may be this share of a state's deviation. The true
# error is far smaller than that estimate.
_TOLERATED = 0.3


class EquationsState:
    """The state but for the sensors. Stamps are nanoseconds, as the sensors count them.

    The bank goes on only when an output accepts a sample, so it lags while samples are held back.

    Attributes:
        segment: The predictor's, since the last message.
        reached: The last segment that the bank has gone along.
        is_open: Whether the bank has begun, since the last restart.
        gap: The usual one between messages, in seconds.
        samples: Each output's newest sample, made continuous; NaN for one that is silent.
        noises: The variance of each output's noise; 0 for one that the bank does not read.
        started: The stamp of the last restart.
        undefined_at: The stamp at which the formulas last had no value, or the state overflowed.
    """

    def __init__(self, formulas: Formulas, order: int, outputs: int, longest: float) -> None:
        """No window will span over `longest` seconds."""
        self._formulas, self.order, self._outputs = formulas, order, outputs
        self.segment = self.reached = self._blank = Segment(order, len(formulas.hidden), outputs)
        self.bank = self._blank_bank = Bank(order, formulas.hidden, longest)
        self.samples = [math.nan for _ in range(sizes.OUTPUTS)]
        self.noises: Vector = zeros(sizes.OUTPUTS)
        self._z: Vector = zeros(sizes.EXTENDED)
        self._variances = zeros(sizes.EXTENDED)
        # The stamp of each output's last sample in the bank, and when all had last had one.
        self._heard_at, self._round_from = zeros(sizes.OUTPUTS), 0.0
        self.undefined_at = self.started = -math.inf
        self._stamp = self._time = 0.0
        self._inputs: Vector = []
        self._begin()

    def _begin(self) -> None:
        self.bank, self.is_open, self.settling = self._blank_bank, False, Settling(self.order)
        self.forecasts = [Forecast() for _ in range(self._outputs)]
        self._segments: list[Segment] = []
        self.reached = self.segment = self._blank
        self.gap = self._messages = 0.0
        self._begin_segment(self._z)

    def copy(self) -> "EquationsState":
        """A copy that no later sample changes."""
        other = plain.copied(self)
        other.segment, other._segments = self.segment.copy(), list(self._segments)
        other.settling = plain.copied(self.settling)
        other.forecasts = [plain.copied(forecast) for forecast in self.forecasts]
        other.bank = self.bank.copy() if self.is_open else self.bank
        return other

    def close_segment(self, stamp: float, time: float, inputs: Vector) -> None:
        """End the predictor's segment at a message, whose `time` is the model's t."""
        segment, self._stamp, self._time, self._inputs = self.segment, stamp, time, inputs
        segment.close(stamp, self._formulas.outputs(time, segment.point(), inputs))
        # Only the ratios of the noises matter, so their geometric mean is the unit.
        logarithm = read = 0.0
        for output in range(self._outputs):
            if self.noises[output]:
                logarithm, read = logarithm + math.log(self.noises[output]), read + 1
        for output in range(self._outputs):
            if self.noises[output]:
                ratio = logarithm / read - math.log(self.noises[output])
                segment.precisions[output] = math.exp(ratio / 2)
        self._segments.append(segment)
        self._begin_segment(segment.end)

    def restart(self) -> None:
        """Begin again at the last message, from a state that gives the outputs' newest samples."""
        samples = [self.samples[output] for output in range(self._outputs)]
        x = self._formulas.fitted(self._time, samples, self._inputs)
        for state in range(sizes.EXTENDED):
            self._z[state] = float(x[state]) if state < self.order else 0.0
        self.started = self._stamp
        self._begin()

    def take(self, output: int, stamp: float, y: float, rounding: float) -> float:
        """Apply an output's sample, if the bank can still read it. `rounding` is its least noise.

        Returns:
            What it shows of the noise's variance; NaN if it was not scored.
        """
        segments = self._segments_until(stamp)
        if not (self.is_open or segments):
            return math.nan
        if not self.is_open:
            self.bank, self.is_open = self._blank_bank.copy(), True
            self.bank.open(segments[0])
        self._segments = self._segments[len(segments) :]
        for segment in segments:
            self.bank.predict(segment)
            for forecast in self.forecasts:
                forecast.predict(segment)
            self.undefined_at = self.undefined_at if segment.is_defined else self._stamp
            self.reached, self._messages = segment, min(self._messages + 1, FEW)
            self.gap += (segment.duration - self.gap) / self._messages
        segment = self.reached
        # Other outputs may have led the bank past a sample that was held back.
        if _is_before(stamp, segment) or not segment.precisions[output]:
            return math.nan
        self._heard_at[output] = segment.stamp
        shown = self.bank.take(segment, output, y, self.noises[output], rounding)
        return shown if self.bank.scored > 0 else math.nan

    def end_message(self, is_still: bool) -> None:
        """Reset the predictor, if the bank has come up to it. `is_still` if no output has moved."""
        if self.is_open and not self._segments:
            self._follow_bank(self.reached)
            if self.bank.scored > sizes.FIRST and not self.settling.has_settled:
                self.settling.look(self.bank.reference.window, is_still)

    def prediction(self, output: int, stamp: float) -> float:
        """An output's value at the message with that stamp, or at the bank's if that is later."""
        segments = self._segments_until(stamp)
        self._carry(segments)
        segment = segments[-1] if segments else self.reached
        return segment.output(output, self._z) if segments or self.is_open else math.nan

    def spread(self, output: int, stamp: float) -> float:
        """The deviation that it expects of an output's sample at a message, over the noise's."""
        segments = self._segments_until(stamp)
        segment = segments[-1] if segments else self.reached
        return self.bank.foreseen(segments).spread(segment, output) if self.is_open else 1.0

    def estimate(self, segment: Segment) -> Vector:
        """x and the loads at the end of `segment`, which is the present one or leads on from that.

        A read-out whose deviation is as large as the state has ever been yields to the predictor.
        """
        self._carry([*self._segments, segment])
        values, end = [], segment.end
        for state in range(segment.order + segment.loads):
            values.append(end[state] + self.settling.beliefs[state] * (self._z[state] - end[state]))
        return values

    def variances(self, segment: Segment) -> Vector:
        """The variances of the errors of x at the end of such a segment."""
        if not (self.is_open and self.bank.scored > 0):
            return [math.inf] * self.order
        later = self.bank.foreseen([*self._segments, segment])
        return [
            later.variance(state) + self.bank.sudden_variance(state) for state in range(self.order)
        ]

    def move(self, output: int, change: float) -> None:
        """Move the read-outs by as little as will add `change` to one output.

        The formulas need an output as it now is, so after a step the states move and not its
        samples. If it measures states that the dynamics do without, only those move.
        """
        gains, unused = self.reached.gains[output], self._formulas.unused
        measured = [state for state in range(self.order) if gains[state]]
        moved, squares = [state for state in measured if unused[state]] or measured, 0.0
        for state in moved:
            squares += gains[state] * gains[state]
        for state in moved:
            self.bank.move(state, change * gains[state] / squares)
        self.forecasts = [Forecast() for _ in range(self._outputs)]

    def is_read(self) -> bool:
        """Whether the bank reads any output."""
        total = 0.0
        for output in range(self._outputs):
            total += self.noises[output]
        return total > 0

    def is_lost(self) -> bool:
        """Whether the bank or the predictor has overflowed."""
        size = 0.0 if self.bank.chosen or not self.is_open else math.inf
        for state in range(self.bank.size):
            size += abs(self.bank.z[state]) * self.is_open + abs(self.segment.start[state])
        self.undefined_at = self.undefined_at if size < 1e100 else self._stamp
        return not size < 1e100

    def choice(self) -> "dict[str, float]":
        """The members' geometric mean horizon in seconds, and their mean order."""
        logarithm = states = 0.0
        for member in self.bank.chosen if self.is_open else []:
            memory = min(member.window.age, member.rise_time * self.gap or math.inf)
            logarithm += member.share * math.log(memory)
            states += member.share * member.window.root.size
        return {"horizon": math.exp(logarithm), "order": states} if states else {}

    def _segments_until(self, stamp: float) -> "list[Segment]":
        """Those from the bank to the message with that stamp, which rounding may have moved."""
        segments = []
        for segment in self._segments:
            if _is_before(stamp, segment):
                break
            segments.append(segment)
        return segments

    def _carry(self, segments: "list[Segment]") -> None:
        segment = segments[0] if segments else self.segment
        for state in range(segment.size):
            self._z[state] = self.bank.z[state] if self.is_open else segment.start[state]
        for segment in segments:
            segment.carry(self._z)

    def _follow_bank(self, segment: Segment) -> None:
        """(14b): the predictor takes the estimate's outputs, and its states where they are sure.

        So the guesses of a start do not lead it to where the formulas are wild.
        """
        bank, z, oldest = self.bank, self._z, math.inf
        variances = self._variances
        for state in range(segment.size):
            change = bank.z[state] - segment.end[state]
            variances[state] = bank.variance(state) if bank.scored > sizes.FIRST else math.inf
            threshold = SIGNIFICANT * SIGNIFICANT * variances[state]
            sure = change - threshold / change if change * change > threshold else 0.0
            z[state] = segment.end[state] + sure
            self.settling.note(state, z[state], bank.z[state], variances[state])
        for output in range(self._outputs):
            oldest, gains = min(oldest, self._heard_at[output]), segment.gains[output]
            squares = segment.response(output, gains)
            if self._heard_at[output] == segment.stamp and squares:
                change = segment.response(output, bank.z) - segment.response(output, z)
                for state in range(self.order):
                    z[state] += change * gains[state] / squares
        if oldest > self._round_from:
            self._round_from = segment.stamp
            self.settling.note_all_heard()
        self._begin_segment(z)
        for state in range(self.order):
            self.segment.tolerances[state] = _TOLERATED * math.sqrt(variances[state])

    def _begin_segment(self, point: Vector) -> None:
        segment, last = self._blank.copy(), self.segment
        segment.place(point)
        for state in range(self.order):
            segment.extents[state] = self.settling.extent(state)
            segment.tolerances[state] = last.tolerances[state] if self.is_open else math.inf
        self.segment, segment.step = segment, last.step


def _is_before(stamp: float, segment: Segment) -> bool:
    """Whether a message's stamp is nearer to a segment's start than to its end."""
    return stamp < segment.stamp - segment.duration * SECOND / 2
