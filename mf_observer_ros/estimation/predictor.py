"""One step of the observer: the output predictor, the samples' resets, and the filters."""

from bisect import bisect_left, bisect_right
from collections import deque
from math import hypot, inf

import numpy as np

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.estimation.history import History, ScalarHistory
from mf_observer_ros.estimation.screening import LEAST_RUNAWAY, Memory, has_run_away
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.estimation.tracks import Track, Tracks
from mf_observer_ros.model.interface import (
    CURVATURE,
    NEXT_RATE,
    NEXT_Y,
    Array,
    Dynamics,
    Lanes,
    Model,
    ReadOuts,
    Vector,
)
from mf_observer_ros.samples import SECOND

Step = tuple[int, Lanes, Vector, ReadOuts, Memory]
"""A row's number, outputs, inputs, read-outs and memory."""

Arrival = tuple[int, int, list[int], Vector]
"""A measurement's stamp, the gap that it closed, its channels, and their innovations: none if it
restarted them."""

_KEPT_ARRIVALS = 4096
_DIVERGED = 1e30


def as_list(lanes: Lanes) -> Vector:
    """One float for each channel."""
    return lanes.tolist() if isinstance(lanes, np.ndarray) else [lanes]


class Predictor:
    """Makes row k from row k - 1 and the samples stamped from grid point k until point k + 1.

    Attributes:
        memory: As of the last row made.
    """

    def __init__(
        self, model: Model, bank: Bank, timing: Timing, outputs: Tracks, inputs: Tracks
    ) -> None:
        self._scalar = model.has_equations
        self.history = (ScalarHistory if self._scalar else History)(bank, timing.rewind_steps)
        self.memory = Memory([0.0] * outputs.width)
        self._arrivals: deque[Arrival] = deque(maxlen=_KEPT_ARRIVALS)
        self._outputs, self._inputs, self._timing = outputs, inputs, timing
        self._order, self._driven, self._step = model.order, model.driven, timing.step
        self._corrects = bank.filters[0].correct_history
        self._periods = [period * bank.filters[0].unwrap for period in model.periods]
        self._gates = [own.gate or inf for own in bank.filters]
        self._quiet = min(
            LEAST_RUNAWAY, *self._gates, *(period / 2 for period in self._periods if period)
        )
        self._taylor = np.zeros(model.order + 3)
        self._restarts: dict[int, float] = {}

    def begin(self, dynamics: Dynamics, grid: int, row: int) -> Step:
        """Start afresh at `row`, where row 0 has the stamp `grid`. Return the row before."""
        self._dynamics, self._grid, self._first_row = dynamics, grid, row
        self.history.begin(row)
        out = self._lanes(np.zeros((self._order + 3, self._outputs.width)))
        return row - 1, out[0], [0.0] * self._inputs.width, out, self.memory

    def rewind(self, step: Step) -> None:
        """Go back to just after a row."""
        self.history.rewind(step[0] + 1)
        self.memory = step[-1]
        while self._arrivals and (self._arrivals[-1][0] - self._grid) // self._step > step[0]:
            self._arrivals.pop()

    def take_arrivals(self) -> tuple[list[Arrival], bool]:
        """The measurements applied since the last call, and whether there were too many to keep."""
        taken = list(self._arrivals)
        self._arrivals.clear()
        return taken, len(taken) == _KEPT_ARRIVALS

    def advance(self, before: Step, known_until: int) -> Step:
        """Make the next row, from the samples stamped up to `known_until`."""
        row, last_y, last_u, last, _ = before
        row += 1
        stamp, y, outputs, inputs = (
            self._grid + row * self._step,
            last[NEXT_Y],
            self._outputs,
            self._inputs,
        )
        if row == self._first_row:
            self._restarts = self._latest(stamp)
        for track in outputs:
            stamps = track.stamps
            if stamps and stamps[-1] >= stamp:
                first = bisect_left(stamps, stamp)
                if stamps[first] < stamp + self._step and stamps[first] <= known_until:
                    end = bisect_right(stamps, min(stamp + self._step - 1, known_until), first)
                    y = self._reset(track, first, end, row, y, last)
                    continue
            if len(outputs) > 1 and track.fresh_since(stamp) is None:
                # One joint is silent while others go on: it stays where it was.
                y = y.copy()
                y[track.channels] = last_y[track.channels]
        if len(inputs) == 1:
            u = inputs[0].value_at(stamp, self._step, known_until)
        else:
            u = inputs.values_at(stamp, self._step, known_until)
        if self._restarts:
            (y, last, _), last_u = self._restart(row, y, last), u
        psi = self._dynamics.inject(row, y, u, last_u, last)
        a = psi.pop()
        out = self.history.filter(row, y, psi)
        if not (abs(out[-1]) if self._scalar else hypot(*out[-1].tolist())) < _DIVERGED:
            self.memory = self.memory.diverge(stamp)
            self._restarts = self._latest(stamp)
            y, _, pasts = self._restart(row, y, last)
            out = self.history.filter(row, y, list(self._lanes(np.transpose(pasts))[1:]))
        elif a:
            # The paper's predictor damps with z_1, where psi has y.
            extra = a * (y - out[0])
            out[NEXT_RATE] += extra
            out[NEXT_Y] += extra * self._step / SECOND
        return row, y, u, out, self.memory

    def _reset(
        self, track: Track, first: int, end: int, row: int, y: Lanes, last: ReadOuts
    ) -> Lanes:
        """Apply a track's samples in this row's cell, and return the outputs that result."""
        stamps, channels, memory = track.stamps, track.channels, self.memory
        if first == 0 or stamps[first] - stamps[first - 1] > self._timing.timeout:
            self._restarts.update(zip(channels, track.values[end - 1]))
            if first:
                self._arrivals.append(
                    (stamps[first], stamps[first] - stamps[first - 1], channels, [])
                )
            return y
        if len(self._outputs) == 1 and not (memory.ranges or memory.rejected):
            # Usually no sample needs screening, and all channels go together.
            mean: Lanes = 0.0
            for index in range(first, end):
                values = track.values[index]
                own = (values[0] if self._scalar else values) - self._expected(
                    stamps[index], row, last
                )
                if any(memory.shifts):
                    own += memory.shifts[0] if self._scalar else memory.shifts
                misses = [own] if self._scalar else own.tolist()
                if not hypot(*misses) < self._quiet:
                    break
                mean = own if index == first else mean + (own - mean) / (index - first + 1)
            else:
                misses = misses if end == first + 1 else as_list(mean)
                self._close_gap(stamps[first - 1], stamps[first], channels, misses, mean)
                return y + mean
        expected = {i: as_list(self._expected(stamps[i], row, last)) for i in range(first, end)}
        groups: dict[int, dict[int, float]] = {}
        for place, channel in enumerate(channels):
            since = stamps[max(first - 2, 0) if channel in self.memory.rejected else first - 1]
            if (miss := self._screened_miss(track, place, expected)) is not None:
                groups.setdefault(since, {})[channel] = miss
        for since, found in groups.items():
            spread = self._lanes(np.array([found.get(i, 0.0) for i in range(len(self._gates))]))
            self._close_gap(since, stamps[first], list(found), list(found.values()), spread)
            y = y + spread
        return y

    def _expected(self, stamp: int, row: int, last: ReadOuts) -> Lanes:
        """The prediction at a sample's own stamp, which lies between grid points."""
        t = (stamp - self._grid - row * self._step) / SECOND
        if self._scalar:
            return last[NEXT_Y] + t * (last[NEXT_RATE] + t / 2 * last[CURVATURE])
        taylor = self._taylor
        taylor[NEXT_Y], taylor[NEXT_RATE], taylor[CURVATURE] = 1.0, t, t * t / 2
        return taylor.dot(last)

    def _screened_miss(self, track: Track, place: int, expected: dict[int, Vector]) -> float | None:
        """One channel's mean innovation, unwrapped; None if the gate lets no sample pass."""
        channel, misses = track.channels[place], []
        for index, predictions in expected.items():
            memory, value = self.memory, track.values[index][place]
            miss = value - predictions[channel]
            if period := self._periods[channel]:
                last = track.values[max(index - 1 - (channel in memory.rejected), 0)][place]
                memory = memory.unwrap(channel, period, last, value, miss + memory.shifts[channel])
            miss += memory.shifts[channel]
            if abs(miss) > LEAST_RUNAWAY and has_run_away(
                miss, [v[place] for v in track.values[max(index - 8, 0) : index + 1]]
            ):
                # An unstable filter will do so again, so trust it only after a long calm.
                self.memory = self.memory.diverge(track.stamps[index] + 10 * self._timing.horizon)
                self._restarts[channel] = value
                return None
            settled = track.stamps[index] - memory.restarted >= self._timing.settling
            if abs(miss) <= self._gates[channel] or not settled:
                self.memory = memory.accept(channel)
                misses.append(miss)
            elif channel in memory.rejected:
                # Twice in a row is a real jump, which the past says nothing about.
                self._restarts[channel] = value
                return None
            else:
                self.memory = self.memory.reject(channel)
        return sum(misses) / len(misses) if misses else None

    def _close_gap(
        self, since: int, stamp: int, channels: list[int], misses: Vector, spread: Lanes
    ) -> None:
        self._arrivals.append((stamp, stamp - since, channels, misses))
        row = (stamp - self._grid) // self._step
        steps = row - (since - self._grid) // self._step
        if steps > 1 and self._corrects:
            self.history.correct(row, steps, spread)

    def _latest(self, stamp: int) -> dict[int, float]:
        return {
            c: v for track in self._outputs for c, v in zip(track.channels, track.latest(stamp))
        }

    def _restart(self, row: int, y: Lanes, last: ReadOuts) -> tuple[Lanes, ReadOuts, list[Vector]]:
        """Put the channels that wait for it at rest, and return y, the row before, and their pasts.

        The past is a constant trajectory of the companion form, so the filter gives exactly the
        state at rest.
        """
        order, outputs, self._restarts = self._order, self._restarts, {}
        table = np.vstack([np.reshape(last, (order + 3, -1)), y])
        pasts = {}
        for channel, value in sorted(outputs.items()):
            rest = self._dynamics.at_rest(row, value) + [0.0] * order
            if not hypot(*rest) < _DIVERGED:
                rest = [value] + [0.0] * order
            pasts[channel] = [value, *(-rest[i + 1] for i in self._driven)]
            table[:, channel] = [*rest[:order], value, 0.0, 0.0, value]
        self.history.fill(row, pasts)
        self.memory = self.memory.restart(set(outputs), self._grid + row * self._step)
        return self._lanes(table[-1]), self._lanes(table[:-1]), list(pasts.values())

    def _lanes(self, table: Array) -> Lanes:
        """From an array whose last axis is the channels."""
        return table[..., 0].tolist() if self._scalar else table
