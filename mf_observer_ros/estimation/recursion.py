"""Keeping the rows of the grid true to the samples, by stepping forward and rewinding.

The estimate at a time depends on the set of samples stamped up to that time, and on nothing else:
not on their order of arrival, nor on which estimates were asked for before.
"""

from bisect import bisect_left, bisect_right

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.estimation.predictor import Predictor, Step, as_list
from mf_observer_ros.estimation.timing import INTERPOLATION_LIMIT, Timing
from mf_observer_ros.estimation.tracks import Track, Tracks
from mf_observer_ros.model.interface import CURVATURE, Model, Vector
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
        fresh_from: From this stamp to `fresh_until`, `is_fresh` is known to be true.
    """

    def __init__(
        self, model: Model, bank: Bank, timing: Timing, drops: Drops, first: int, origin: int
    ) -> None:
        self._model, self._timing, self._step = model, timing, timing.step
        self.outputs = Tracks([False] * len(model.channels), timing.timeout, drops)
        self.inputs = Tracks(model.held_inputs, timing.timeout, drops)
        self.predictor = Predictor(model, bank, timing, self.outputs, self.inputs)
        self.newest = self._anchor = self.first = self._latest = first
        self.origin = origin
        self.fresh_from, self.fresh_until = _NEVER, -_NEVER
        self._known_until, self._knew_all, self._stale_row = -_NEVER, False, _NEVER
        # The stamp of the last row made.
        self._top = -_NEVER
        self._begin()

    def add_outputs(self, stamp: int, values: Vector) -> bool:
        """Store a measurement; False if it was dropped."""
        if not self.outputs.add(stamp, values):
            return False
        if stamp < self.first:
            self._anchor = stamp if self.first == self._anchor else self._anchor
            self.first = stamp
            self.move_origin(self.origin)
        elif stamp > self.newest + self._timing.reach:
            self.first = stamp
            self._begin()
        elif stamp < self._top + self._step:
            self._stale_row = min(self._stale_row, (stamp - self.grid) // self._step)
        if stamp > self.newest:
            self.newest = stamp
        if stamp > self._latest:
            self._latest = stamp
        return True

    def add_inputs(self, stamp: int, values: Vector) -> None:
        """Store a sample of the inputs."""
        for track in self.inputs.add(stamp, values):
            stamps = track.stamps
            # Most samples come after the last row, and after another that is not before it.
            if (
                stamp < self._top + self._step
                or stamp < stamps[-1]
                or len(stamps) < 2
                or stamps[-2] < self._top
            ):
                self._stale_row = min(self._stale_row, self._first_row_touched(track, stamp))
        if stamp > self._latest:
            self._latest = stamp

    def move_origin(self, origin: int) -> None:
        """Make all rows again, with `t` counted from `origin`. This is for just after a start."""
        self.origin = origin
        self.predictor.rewind(self._rows[0])
        self._begin()

    def row_at(self, stamp: int) -> Step | None:
        """The row whose cell holds `stamp`, made from the samples up to `stamp`; None if gone."""
        rows, predictor = self._rows, self.predictor
        row, stale, step = (stamp - self.grid) // self._step, self._stale_row, rows[-1]
        knows_all = stamp >= self._latest
        if not (knows_all and self._knew_all):
            stale = self._first_row_changed(stamp, stale)
        if stale <= step[0] or row <= rows[0][0]:
            kept = min(stale, step[0] + 1) - rows[0][0]
            if row <= rows[0][0] or (kept < 1 and self._trimmed):
                return None
            del rows[max(kept, 1) :]
            predictor.rewind(step := rows[-1])
        self._known_until, self._knew_all, self._stale_row = stamp, knows_all, _NEVER
        while step[0] < row:
            if step[0] == predictor.history.last_row:
                self._trim()
            rows.append(step := predictor.advance(step, stamp))
        self._top = self.grid + step[0] * self._step
        return rows[row - step[0] - 1]

    def is_fresh(self, stamp: int) -> bool:
        """Whether every signal has been arriving for long enough, and none is stale."""
        timing = self._timing
        if any(track.fresh_since(stamp, self._model.order + 1) is None for track in self.outputs):
            return False
        starts = [track.fresh_since(stamp) for track in self.inputs]
        if any(start is None or start > stamp - timing.settling for start in starts):
            return False
        lasts = [
            track.last_stamp(stamp) or 0 for track in self.outputs + self.inputs if not track.held
        ]
        self.fresh_from, self.fresh_until = stamp, min(lasts) + timing.timeout
        return True

    def largest_curvature(self) -> float:
        """The size of the outputs' second derivatives at the last row."""
        return max(map(abs, as_list(self._rows[-1][3][CURVATURE])))

    def _begin(self) -> None:
        self.grid = self._anchor - self._step // 2
        start = (self.grid - self.origin) / SECOND
        self.dynamics = self._model.on_grid(start, self._step / SECOND)
        row = (self.first - self.grid) // self._step
        self._rows = [self.predictor.begin(self.dynamics, self.grid, row)]
        self._stale_row, self._trimmed = _NEVER, False
        self._top = self.grid + (row - 1) * self._step
        self._forget_before(row)

    def _first_row_changed(self, stamp: int, row: int) -> int:
        """The earliest of `row` and the rows that change if samples are known up to `stamp`."""
        low, high = sorted((stamp, self._known_until))
        for tracks in (self.outputs, self.inputs):
            for track in tracks:
                index = bisect_right(track.stamps, low)
                if index < len(track.stamps) and (found := track.stamps[index]) <= high:
                    own = (found - self.grid) // self._step
                    row = min(
                        row, self._first_row_touched(track, found) if tracks is self.inputs else own
                    )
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
        del self._rows[: earliest - 1 - self._rows[0][0]]
        self._trimmed = True
        self._forget_before(earliest)

    def _forget_before(self, row: int) -> None:
        stamp = self.grid + row * self._step - self._timing.max_delay - INTERPOLATION_LIMIT
        for track in self.outputs + self.inputs:
            track.forget_before(stamp)
