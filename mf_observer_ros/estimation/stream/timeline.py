"""Deciding which stamps to believe.

Measurements set the time. One stamp out of line is dropped; several that agree with each other
mean that the clock itself has jumped. Inputs never move the time, so one on another clock, or one
that runs on while the sensor is silent, cannot lock the measurements out.
"""

from collections import deque
from collections.abc import Callable
from math import isnan
from typing import TypeAlias

from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import Drop, Drops

Stamped: TypeAlias = "tuple[int, Vector]"

_BACKWARD_STAMPS = 3
_WAITING_INPUTS = 4096


class Timeline:
    """Passes samples on to a run, and replaces it when time goes back.

    Attributes:
        run: None until the first measurement.
        jumps: How often time has gone back.
    """

    def __init__(
        self,
        timing: Timing,
        held: "tuple[bool, ...]",
        drops: Drops,
        origin: "int | None",
        start: "Callable[[int, int], Run]",
    ) -> None:
        self.run: Run | None = None
        self.jumps = 0
        self._timing, self._drops, self._start = timing, drops, start
        self._fixed_origin, self._held = origin, held
        self._suspects: list[Stamped] = []
        self._waiting: deque[Stamped] = deque()
        self._early: deque[Stamped] = deque(maxlen=_WAITING_INPUTS)
        self._first_input: int | None = None
        self._before_reset: tuple[int, int] | None = None

    def add_outputs(self, stamp: int, values: Vector) -> "list[int]":
        """Take a measurement. Return the stamps now accepted, which may include held-back ones."""
        run, timing = self.run, self._timing
        if run is None:
            return self._accept([(stamp, values)])
        if run.is_in_reach(stamp):
            if self._suspects or self._waiting or stamp < run.origin:
                # A suspect that has only overtaken this sample is cleared by it. So is one that
                # seemed far ahead before the sensor was known to be slow.
                last = stamp + timing.max_delay
                cleared = [s for s in self._suspects if run.newest < s[0] <= last]
                self._suspects = [s for s in self._suspects if s not in cleared]
                self._drop_suspects()
                return self._accept([(stamp, values), *cleared])
            return [stamp] if run.add_outputs(stamp, values) else []
        return self._suspect(run, stamp, values)

    def add_inputs(self, stamp: int, values: Vector) -> None:
        """Take a sample of the inputs. One that is out of line waits, in case time is jumping."""
        run = self.run
        if run and run.is_in_reach(stamp):
            if stamp < run.origin and self._fixed_origin is None:
                run.move_origin(stamp)
            run.add_inputs(stamp, values)
            return
        if run is None and self._first_input is None:
            self._first_input = stamp
        self._waiting.append((stamp, values))
        if len(self._waiting) > _WAITING_INPUTS:
            (oldest, lost), (following, kept) = self._waiting.popleft(), self._waiting[0]
            # A held input keeps its value, however long the sensor is silent.
            signals = zip(lost, kept, self._held)
            merged = [old if held and isnan(new) else new for old, new, held in signals]
            self._waiting[0] = following, merged
            self._count(oldest)

    def add_velocities(self, stamp: int, values: Vector) -> None:
        """Take a sample of the second signals. One out of line waits for the next measurement."""
        if self.run and self.run.is_in_reach(stamp):
            self.run.add_velocities(stamp, values)
        else:
            self._early.append((stamp, values))

    def reset(self) -> None:
        """Forget all samples. The model's `t` runs on, unless the stamps then go back."""
        self.flush()
        if self.run:
            self._before_reset = self.run.origin, self.run.newest
        self.run = self._first_input = None

    def restart(self) -> None:
        """Begin a new run at the next measurement, since time is known to have gone back."""
        self.flush()
        self._go_back()

    def flush(self) -> None:
        """Count as dropped the samples that wait for another to bear them out."""
        self._drop_suspects()
        self._early.clear()
        while self._waiting:
            self._count(self._waiting.pop()[0])

    def _suspect(self, run: Run, stamp: int, values: Vector) -> "list[int]":
        ahead = stamp > run.newest
        if self._suspects:
            last = self._suspects[-1][0]
            agrees = stamp - last >= -self._timing.max_delay and ahead == (last > run.newest)
            if not agrees or (stamp, values) == self._suspects[-1] or len(self._suspects) > 200:
                self._drop_suspects()
        self._suspects.append((stamp, values))
        stamps = len({stamp for stamp, _ in self._suspects})
        if stamps < (2 if ahead else _BACKWARD_STAMPS):
            return []
        believed, self._suspects = self._suspects, []
        if not ahead:
            self._go_back()
        if stamp - believed[-2][0] > self._timing.reach:
            self._suspects.append(believed.pop())
        return self._accept(believed)

    def _go_back(self) -> None:
        self.run = self._first_input = self._before_reset = None
        self.jumps += 1

    def _accept(self, measurements: "list[Stamped]") -> "list[int]":
        first = min(stamp for stamp, _ in measurements)
        fresh = self.run is None
        run = self.run = self.run or self._start(first, self._origin(first))
        if first < run.origin and self._fixed_origin is None:
            run.move_origin(first)
        # After a start or a long silence nothing has been computed, so no input is late.
        anew = fresh or first > run.newest + run.reach
        earliest = first - self._timing.reach if anew else run.newest - self._timing.max_delay
        accepted = [stamp for stamp, values in measurements if run.add_outputs(stamp, values)]
        waiting, self._waiting, reach = self._waiting, deque(), run.reach
        for stamp, values in waiting:
            ahead = stamp - run.newest
            if ahead > 3 * reach and not self._suspects:
                self._count(stamp)
            elif ahead > reach:
                self._waiting.append((stamp, values))
            elif stamp >= earliest or (anew and stamp >= run.origin):
                run.add_inputs(stamp, values)
            else:
                self._count(stamp)
        while self._early:
            stamp, values = self._early.popleft()
            if earliest <= stamp <= run.newest + reach:
                run.add_velocities(stamp, values)
        return accepted

    def _origin(self, first: int) -> int:
        """The first sample's stamp, which may be an input's if it is on the same clock."""
        if self._fixed_origin is not None:
            return self._fixed_origin
        if self._before_reset and first >= self._before_reset[1] - self._timing.max_delay:
            return self._before_reset[0]
        near = [stamp for stamp, _ in self._waiting if abs(stamp - first) <= self._timing.reach]
        if near and self._first_input is not None:
            near.append(self._first_input)
        near.append(first)
        return min(near)

    def _drop_suspects(self) -> None:
        while self._suspects:
            self._count(self._suspects.pop()[0])

    def _count(self, stamp: int) -> None:
        late = self.run is not None and stamp < self.run.newest
        self._drops[Drop.ZERO_STAMP if stamp == 0 else Drop.LATE if late else Drop.FUTURE] += 1
