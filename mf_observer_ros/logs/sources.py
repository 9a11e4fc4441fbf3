"""Drivers whose clocks disagree, such as an arm's and its gripper's.

A *source* is a set of outputs that come in one message, and its *delay* is a message's time of
receipt less its stamp. Sources whose delays differ by more than `observer.max_delay` cannot share a
history, since the samples of one would all be late. The one nearest to the receiver's clock is then
believed, and the other's stamps are moved by a constant.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress, count
from math import isfinite

from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample, Wiring

_LEAST_TOLERANCE = SECOND // 10
_LEAST_LATE = 3


@dataclass(eq=False)
class _Source:
    """A set of outputs that come in one message. Times are in nanoseconds.

    Attributes:
        outputs: Their indices.
        shift: What is added to its stamps. `stamp` and `delay`, of its last message, lack it.
        late_count: How many of its samples have been late, since the time of receipt `late_since`.
        has_passed: Whether any sample has been handed on.
    """

    outputs: list[int]
    shift: int = 0
    stamp: int | None = None
    delay: int = 0
    late_count: int = 0
    late_since: int = 0
    has_passed: bool = False


class SourceClocks:
    """Puts the samples of all sources on one clock."""

    def __init__(self, wiring: Wiring, max_delay: int, forget: Callable[[], None]) -> None:
        """Take `max_delay` in nanoseconds. `forget` is called if samples handed on were skewed."""
        self._names = [signal.joint or signal.name for signal in wiring.outputs]
        self._tolerance, self._forget = max(max_delay, _LEAST_TOLERANCE), forget
        self._sources: list[_Source] = []
        self._source_of: dict[int, _Source] = {}

    def aligned(self, sample: Sample, received: int, drops: Drops) -> Sample | None:
        """The sample on the common clock; None if it is late, and it is too soon to tell why."""
        source = self._source(sample.outputs) if sample.outputs else None
        if source is None:
            return sample
        if source.stamp is not None and sample.stamp < source.stamp - self._tolerance:
            # A straggler, or a bag that loops. The estimator tells which.
            self.rewind()
        is_new = source.stamp is None
        source.stamp, source.delay = sample.stamp, received - sample.stamp
        if len(self._sources) > 1 and not self._is_in_line(source, received, is_new):
            drops[Drop.LATE] += 1
            return None
        source.has_passed = True
        return sample._replace(stamp=sample.stamp + source.shift) if source.shift else sample

    def rewind(self) -> None:
        """Keep the shifts, and forget the last messages."""
        for source in self._sources:
            source.stamp, source.late_count = None, 0

    def findings(self) -> Findings:
        """The sources whose stamps are being moved."""
        parts = [
            f"{listed(self._names[output] for output in source.outputs)}: "
            f"{abs(source.shift) / SECOND:.3g} s {'behind' if source.shift > 0 else 'ahead'}"
            for source in self._sources
            if source.shift
        ]
        return {Problem.SKEWED: "; ".join(parts)} if parts else {}

    def _source(self, outputs: list[float]) -> _Source | None:
        first = next(compress(count(), map(isfinite, outputs)), None)
        if first is not None and first not in self._source_of:
            present = [i for i, value in enumerate(outputs) if isfinite(value)]
            known = [self._source_of[i] for i in present if i in self._source_of]
            self._sources += [] if known else [_Source(present)]
            self._source_of = dict.fromkeys(present, (known or self._sources)[-1]) | self._source_of
        return None if first is None else self._source_of[first]

    def _is_in_line(self, source: _Source, received: int, is_new: bool) -> bool:
        """Whether a source's last sample may pass, after moving the clocks if they disagree.

        A backlog is late for a moment. Only a stamp from the future tells of a clock at once.
        """
        active = [other for other in self._sources if other.stamp is not None]
        least = min(other.delay - other.shift for other in active)
        newest = max((other.stamp or 0) + other.shift for other in active)
        is_late = (source.stamp or 0) + source.shift < newest - self._tolerance
        source.late_since = source.late_since if source.late_count else received
        is_delayed = source.delay - source.shift > least + self._tolerance
        source.late_count = source.late_count + is_late if is_delayed else 0
        lasts = source.late_count >= _LEAST_LATE and received - source.late_since >= self._tolerance
        if lasts or (is_new and not source.has_passed and least < -self._tolerance / 2):
            self._realign(active)
            return True
        return not (is_late and source.late_count)

    def _realign(self, active: list[_Source]) -> None:
        nearest = min(active, key=lambda source: abs(source.delay))
        if abs(nearest.delay) > SECOND:
            nearest = max(active, key=lambda source: len(source.outputs))
        for source in active:
            shift, source.late_count = source.delay - nearest.delay, 0
            shift = shift if abs(shift) > self._tolerance else 0
            if abs(shift - source.shift) > self._tolerance / 2:
                source.shift = shift
                if source.has_passed:
                    self._forget()
