"""One step of the observer: the output predictor, the samples' resets, and the filters."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.estimation.history import History
from mf_observer_ros.estimation.screening import Memory
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.estimation.tracks import Track, Tracks
from mf_observer_ros.model.interface import Dynamics, Model, Step, Vector
from mf_observer_ros.samples import SECOND

_KEPT_ARRIVALS = 4096
_DIVERGED = 1e30


class Arrival(NamedTuple):
    """A measurement as the predictor met it: the gap that it closed, and what it corrected."""

    row: int
    stamp: int
    gap: int
    channels: list[int]
    innovations: Vector


class Predictor:
    """Makes row k from row k - 1 and the samples stamped from grid point k until point k + 1.

    Attributes:
        memory: As of the last row made.
    """

    def __init__(
        self, model: Model, bank: Bank, timing: Timing, outputs: Tracks, inputs: Tracks
    ) -> None:
        self.history = History(bank, timing.rewind_steps)
        self.memory = Memory([0.0] * outputs.width)
        self._arrivals: deque[Arrival] = deque(maxlen=_KEPT_ARRIVALS)
        self._outputs, self._inputs, self._timing = outputs, inputs, timing
        self._order, self._rate_row, self._driven = bank.order, bank.rate_row, model.driven
        self._step, self._seconds = timing.step, timing.step / SECOND
        self._corrects = bank.filters[0].correct_history
        self._periods = [period * bank.filters[0].unwrap for period in model.periods]
        self._gates = [own.gate or math.inf for own in bank.filters]
        self._quiet = min(self._gates + [period / 2 for period in self._periods if period])

    def begin(self, dynamics: Dynamics, grid: int, row: int) -> Step:
        """Start afresh at `row`, where row 0 has the stamp `grid`. Return the row before."""
        self._dynamics, self._grid = dynamics, grid
        self.history.begin(row)
        self._first_row = row
        zeros = [0.0] * self._outputs.width
        return Step(row - 1, zeros, [0.0] * self._inputs.width, [zeros] * self._order, zeros, zeros)

    def rewind(self, row: int, memory: Memory) -> None:
        """Go back to just before `row`."""
        self.history.rewind(row)
        self.memory = memory
        while self._arrivals and self._arrivals[-1].row >= row:
            self._arrivals.pop()

    def take_arrivals(self) -> tuple[list[Arrival], bool]:
        """The measurements applied since the last call, and whether there were too many to keep."""
        taken = list(self._arrivals)
        self._arrivals.clear()
        return taken, len(taken) == _KEPT_ARRIVALS

    def advance(self, before: Step, known_until: int) -> Step:
        """Make the next row, from the samples stamped up to `known_until`."""
        row, h = before.row + 1, self._seconds
        stamp = self._grid + row * self._step
        y = [p + h * (r + h / 2 * c) for p, r, c in zip(before.y, before.rate, before.curvature)]
        restarts = self._latest(stamp) if row == self._first_row else {}
        for track in self._outputs:
            stamps = track.stamps
            if stamps and stamps[-1] >= stamp:
                first = bisect_left(stamps, stamp)
                end = bisect_right(stamps, min(stamp + self._step - 1, known_until), first)
                if end > first:
                    y = self._reset(track, first, end, before, y, restarts)
                    continue
            if len(self._outputs) > 1 and track.fresh_since(stamp) is None:
                for channel in track.channels:
                    y[channel] = before.y[channel]
        u = self._inputs.values_at(stamp, self._step, known_until)
        if restarts:
            before = self._restart(restarts, before, y)[0]
        psi, a = self._dynamics.inject(row, y, u, before)
        out = self.history.filter(row, [y, *psi])
        if not math.hypot(*out[-1]) < _DIVERGED:
            self.memory = replace(self.memory, divergences=self.memory.divergences + 1)
            out, a = self.history.filter(row, self._restart(self._latest(stamp), before, y)[1]), 0.0
        rate = out[self._rate_row]
        if a:
            # The paper's predictor damps with z_1 where psi has y.
            rate = [rate[0] + a * (y[0] - out[0][0])]
        return Step(row, y, u, out[: self._order], rate, out[-1])

    def _reset(
        self,
        track: Track,
        first: int,
        end: int,
        before: Step,
        y: Vector,
        restarts: dict[int, float],
    ) -> Vector:
        """Apply a track's samples in this row's cell, and return the outputs that result."""
        stamps, channels, memory = track.stamps, track.channels, self.memory
        if first == 0 or stamps[first] - stamps[first - 1] > self._timing.timeout:
            restarts.update(zip(channels, track.values[end - 1]))
            return y
        if end == first + 1 and len(channels) == len(y) and not (memory.ranges or memory.rejected):
            # Compare each sample with the prediction at its own stamp.
            t = (stamps[first] - self._grid - before.row * self._step) / SECOND
            misses = [
                value + shift - p - t * (r + t / 2 * c)
                for value, shift, p, r, c in zip(
                    track.values[first], memory.shifts, before.y, before.rate, before.curvature
                )
            ]
            if math.hypot(*misses) < self._quiet:
                self._close_gap(stamps[first - 1], stamps[first], channels, misses, misses)
                return [p + miss for p, miss in zip(y, misses)]
        groups: dict[int, dict[int, float]] = {}
        for place, channel in enumerate(channels):
            since = stamps[max(first - 2, 0) if channel in self.memory.rejected else first - 1]
            miss = self._screened_miss(track, place, range(first, end), before, restarts)
            if miss is not None:
                groups.setdefault(since, {})[channel] = miss
                y[channel] += miss
        for since, found in groups.items():
            spread = [found.get(channel, 0.0) for channel in range(len(y))]
            self._close_gap(since, stamps[first], list(found), list(found.values()), spread)
        return y

    def _screened_miss(
        self, track: Track, place: int, indices: range, before: Step, restarts: dict[int, float]
    ) -> float | None:
        """One channel's mean innovation, unwrapped; None if the gate lets no sample pass."""
        channel, misses = track.channels[place], []
        for index in indices:
            memory, stamp, value = self.memory, track.stamps[index], track.values[index][place]
            t = (stamp - self._grid - before.row * self._step) / SECOND
            expected = before.y[channel] + t * (
                before.rate[channel] + t / 2 * before.curvature[channel]
            )
            if period := self._periods[channel]:
                last = track.values[max(index - 1 - (channel in memory.rejected), 0)][place]
                miss = value + memory.shifts[channel] - expected
                memory = memory.unwrap(channel, period, last, value, miss)
            miss = value + memory.shifts[channel] - expected
            settled = stamp - memory.restarted >= self._timing.settling
            if abs(miss) <= self._gates[channel] or not settled:
                self.memory = memory.accept(channel)
                misses.append(miss)
            elif channel in memory.rejected:
                # Twice in a row is a real jump, which the past says nothing about.
                restarts[channel] = value
                return None
            else:
                self.memory = self.memory.reject(channel)
        return sum(misses) / len(misses) if misses else None

    def _close_gap(
        self, since: int, stamp: int, channels: list[int], misses: Vector, spread: Vector
    ) -> None:
        row = (stamp - self._grid) // self._step
        self._arrivals.append(Arrival(row, stamp, stamp - since, channels, misses))
        steps = row - (since - self._grid) // self._step
        if self._corrects and steps > 1:
            self.history.correct(row, steps, spread)

    def _latest(self, stamp: int) -> dict[int, float]:
        return {
            c: v for track in self._outputs for c, v in zip(track.channels, track.latest(stamp))
        }

    def _restart(
        self, outputs: dict[int, float], before: Step, y: Vector
    ) -> tuple[Step, list[Vector]]:
        """Put channels at rest at these outputs: in the history, in `y`, and in the row before.

        The past is a constant trajectory of the companion form, so the filter gives exactly the
        state at rest. Returns the changed row, and that past as columns.
        """
        row = before.row + 1
        z = [list(component) for component in before.z]
        rate, curvature = list(before.rate), list(before.curvature)
        pasts = {}
        for channel, value in outputs.items():
            rest = self._dynamics.at_rest(row, value) + [0.0] * self._order
            if not math.hypot(*rest) < _DIVERGED:
                rest = [value] + [0.0] * self._order
            pasts[channel] = [value, *(-rest[i + 1] for i in self._driven)]
            y[channel], rate[channel], curvature[channel] = value, 0.0, 0.0
            for component, entry in zip(z, rest):
                component[channel] = entry
        self.history.fill(row, pasts)
        self.memory = self.memory.restart(set(outputs), self._grid + row * self._step)
        columns = [list(column) for column in zip(*(pasts[channel] for channel in sorted(pasts)))]
        return before._replace(z=z, rate=rate, curvature=curvature), columns
