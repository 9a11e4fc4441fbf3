"""Keeping the rows of the grid true to the samples, by stepping forward and rewinding.

The estimate at a time depends on the set of samples stamped up to that time, and on nothing else:
not on their order of arrival, nor on which estimates were asked for before.
"""

from bisect import bisect_left, bisect_right

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.errors import ObserverError
from mf_observer_ros.estimation.predictor import Predictor
from mf_observer_ros.estimation.screening import Memory
from mf_observer_ros.estimation.timing import INTERPOLATION_LIMIT, Timing
from mf_observer_ros.estimation.tracks import Track, Tracks
from mf_observer_ros.model.interface import Model, Step, Vector
from mf_observer_ros.samples import SECOND, Drops

_NEVER = 1 << 80


class Recursion:
    """The samples of one unbroken clock, and the rows made from them so far.

    Attributes:
        first: The stamp of the first measurement since all sensors last fell silent.
        newest: The stamp of the latest measurement.
        origin: The stamp at which the model's `t` is 0.
        grid: The stamp of row 0. It lies half a step before the first measurement, so that samples
            at the grid's own rate fall in the middle of its cells, one to each.
    """

    def __init__(
        self, model: Model, bank: Bank, timing: Timing, drops: Drops, first: int, origin: int
    ) -> None:
        self._model, self._timing, self._step = model, timing, timing.step
        self.outputs = Tracks([False] * len(model.channels), timing.timeout, drops)
        self.inputs = Tracks(model.held_inputs, timing.timeout, drops)
        self.predictor = Predictor(model, bank, timing, self.outputs, self.inputs)
        self.newest = self._anchor = self.first = first
        self.origin = origin
        self._known_until, self._stale_row = -_NEVER, _NEVER
        self._memories = [self.predictor.memory]
        self._begin()

    def add_outputs(self, stamp: int, values: Vector) -> bool:
        """Store a measurement; False if it was dropped."""
        if not self.outputs.add(stamp, values):
            return False
        if stamp < self.first:
            self._anchor = stamp if self.first == self._anchor else self._anchor
            self.first = stamp
            self.predictor.rewind(
                -_NEVER if stamp == self._anchor else self._rows[0].row, self._memories[0]
            )
            self._begin()
        elif stamp > self.newest + self._timing.reach:
            self.first = stamp
            self._begin()
        elif stamp <= self._known_until:
            self._stale_row = min(self._stale_row, (stamp - self.grid) // self._step)
        if stamp > self.newest:
            self.newest = stamp
        return True

    def add_inputs(self, stamp: int, values: Vector) -> None:
        """Store a sample of the inputs."""
        for track in self.inputs.add(stamp, values):
            if stamp <= self._known_until:
                self._stale_row = min(self._stale_row, self._first_row_touched(track, stamp))

    def move_origin(self, origin: int) -> None:
        """Count `t` from an earlier stamp. Only right after the start is the past still there."""
        self.origin = origin
        self.predictor.rewind(-_NEVER, self._memories[0])
        self._begin()

    def row_at(self, stamp: int) -> tuple[Step, Memory]:
        """The row whose cell holds `stamp`, made from the samples up to `stamp`."""
        rows, memories, predictor = self._rows, self._memories, self.predictor
        row = (stamp - self.grid) // self._step
        stale = self._stale_row
        if stamp != self._known_until:
            stale = self._first_row_changed(stamp, stale)
        if stale <= rows[-1].row or row <= rows[0].row:
            kept = min(stale, rows[-1].row + 1) - rows[0].row
            if row <= rows[0].row or (kept < 1 and self._trimmed):
                raise ObserverError(
                    f"the estimate at {stamp} ns lies too far in the past to be made again"
                )
            del rows[max(kept, 1) :], memories[max(kept, 1) :]
            predictor.rewind(rows[-1].row + 1, memories[-1])
        self._known_until, self._stale_row = stamp, _NEVER
        while rows[-1].row < row:
            if rows[-1].row == predictor.history.last_row:
                self._trim()
            rows.append(predictor.advance(rows[-1], stamp))
            memories.append(predictor.memory)
        index = row - rows[0].row
        return rows[index], memories[index]

    def _begin(self) -> None:
        self.grid = self._anchor - self._step // 2
        start = (self.grid - self.origin) / SECOND
        self.dynamics = self._model.on_grid(start, self._step / SECOND)
        row = (self.first - self.grid) // self._step
        self._rows = [self.predictor.begin(self.dynamics, self.grid, row)]
        self._memories = [self.predictor.memory]
        self._stale_row, self._trimmed = _NEVER, False
        self._forget_before(row)

    def _first_row_changed(self, stamp: int, row: int) -> int:
        """The earliest of `row` and the rows that change if samples are known up to `stamp`."""
        low, high = (
            (stamp, self._known_until) if stamp < self._known_until else (self._known_until, stamp)
        )
        for track in self.outputs:
            stamps = track.stamps
            if stamps and stamps[-1] > low and (found := stamps[bisect_right(stamps, low)]) <= high:
                row = min(row, (found - self.grid) // self._step)
        for track in self.inputs:
            stamps = track.stamps
            if stamps and stamps[-1] > low and (found := stamps[bisect_right(stamps, low)]) <= high:
                row = min(row, self._first_row_touched(track, found))
        return row

    def _first_row_touched(self, track: Track, stamp: int) -> int:
        """An input's sample changes its interpolant back to the sample in an earlier cell."""
        row = (stamp - self.grid) // self._step
        index = bisect_left(track.stamps, self.grid + row * self._step)
        if index == 0 or track.held:
            return row
        previous = track.stamps[index - 1]
        if stamp - previous > INTERPOLATION_LIMIT + self._step:
            return row
        return (previous - self.grid) // self._step + 1

    def _trim(self) -> None:
        earliest = self.predictor.history.slide()
        cut = earliest - 1 - self._rows[0].row
        del self._rows[:cut], self._memories[:cut]
        self._trimmed = True
        self._forget_before(earliest)

    def _forget_before(self, row: int) -> None:
        stamp = self.grid + row * self._step - self._timing.max_delay - INTERPOLATION_LIMIT
        for track in self.outputs + self.inputs:
            track.forget_before(stamp)
