"""When a source's message was measured: at its stamp, or at a tick of the robot's own clock.

Many drivers read their hardware on a steady clock, and stamp each reading when they get round to
it: a little late, several at once, or from a loop of their own that repeats one tick and skips
another. The motion shows how many ticks lie between two messages, and a line of the stamps on the
ticks gives their time. It is used while the samples are clearly smoother on it.
"""

import math

from mf_observer_ros.compiled import plain
from mf_observer_ros.estimation.stream.clock_steps import ClockSteps
from mf_observer_ros.estimation.stream.line import Line
from mf_observer_ros.estimation.stream.ticks import Ticks
from mf_observer_ros.estimation.tolerances import FEW, SAME
from mf_observer_ros.model.interface import Vector

# The ticks are adopted FEW readings after they are smoother by so many standard errors, and kept
# down to one. Lower finds them sooner, and spoils more logs whose stamps are true.
_ADOPTED = 4.0


class Clock:
    """The clock of the signals that come in one message. Times are in nanoseconds.

    Attributes:
        time: When the last message was measured. Only its differences have a meaning.
        late: How long before its stamp that was.
        slip: The share by which its time may run fast or slow.
        is_revised: Whether the ticks have just been adopted, for stamps that came in bunches.
    """

    def __init__(self, stamp: float) -> None:
        self.time = self._stamp = stamp
        self.late = self.slip = self._waited = self._repeats = self._smoother = 0.0
        self.on_ticks = self.is_revised = False
        self.steps, self.line, self._ticks = ClockSteps(), Line(), Ticks()

    def copy(self) -> "Clock":
        """A copy that no later message of this clock changes."""
        other = plain.copied(self)
        other.line, other._ticks = plain.copied(self.line), plain.copied(self._ticks)
        other.steps = plain.copied(self.steps)
        return other

    def take(self, stamp: float, values: Vector, width: int) -> None:
        """Time the next message, which has `width` values. NaN marks a signal that it lacks."""
        elapsed, self._stamp, line = stamp - self._stamp, stamp, self.line
        if self.steps.is_step_final():
            self.forget_ticks()
        ticks, was_on_ticks, before = self._count(elapsed, values, width), self.on_ticks, self.time
        is_known = line.points >= FEW and line.slip() < SAME and not self.steps.has_stepped
        keeps_time = was_on_ticks or abs(line.drift) < SAME * line.period
        self.on_ticks = is_known and keeps_time and self._smoother >= FEW
        is_new = self.on_ticks and not was_on_ticks
        self.is_revised = is_new and 2 * line.recent_jitter > line.period**2 > FEW * line.unevenness
        if not self.on_ticks:
            self.time, self.late = self.time + elapsed, 0.0
        elif ticks:
            # Only the first step goes onto the line, which itself moves with each stamp.
            joins = is_new and not self.is_revised
            self.time += max(elapsed - line.residual, 0.0) if joins else ticks * line.period
            self.late = min(line.residual, line.reach()) - line.earliest
        else:
            self.late += elapsed
        # Samples that were timed on the ticks stay in the filters for a while.
        self.slip = line.slip() if self.on_ticks else self.slip * (1 - SAME / FEW)
        if self.on_ticks and not ticks:  # A link that stalls may be a robot that has stopped.
            self.slip += max(self._waited / line.period - 2, 0) / FEW
        self.steps.note(self.time, self.time - before, not self.on_ticks)

    def take_out_step(self) -> None:
        """Go on as if the last gap had been an ordinary one."""
        time, self.time = self.time, self.time - self.steps.step
        self.steps.take_out_step(time)

    def forget_ticks(self) -> None:
        """Go by the stamps, until there is a new line."""
        self.line.points, self._waited = 0.0, 0.0
        self.on_ticks = self.steps.has_stepped = False

    def _count(self, elapsed: float, values: Vector, width: int) -> float:
        """The ticks since the last reading. A message with any at all is itself a reading."""
        counter, is_repeat, is_linked, ticks = self._ticks, True, False, 0.0
        for signal in range(width):
            change = abs(values[signal] - counter.values[signal])
            is_repeat, is_linked = is_repeat and not change > 0, is_linked or change >= 0
        self._waited, self._repeats = self._waited + elapsed, (self._repeats + 1) * is_repeat
        # Signals that rest show no ticks.
        if not is_linked or (self._repeats > FEW and not self.on_ticks):
            self.forget_ticks()
        if self.on_ticks or not is_repeat:
            ticks = counter.count(values, width, self.line, self._waited, 0 if is_repeat else 1)
        if ticks:
            is_uneven = ticks != 1 or self._waited > elapsed
            counter.add(values, width, self._waited, ticks, is_uneven)
            needed = (1.0 if self._smoother else _ADOPTED) / math.sqrt(counter.readings)
            needed += self.line.straying()
            self._smoother = (self._smoother + 1) * (
                counter.evidence > needed * math.sqrt(counter.voters)
            )
            self.line.add(self._waited, ticks, is_uneven, self.on_ticks)
            self._waited = 0.0
        if ticks or not is_linked:
            for signal in range(width):
                counter.values[signal] = values[signal]
        return ticks
