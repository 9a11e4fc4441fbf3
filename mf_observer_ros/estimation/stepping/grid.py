"""The fixed filter's samples: those stamped from grid point k until point k + 1 go into row k."""

from bisect import bisect_left, bisect_right
from math import isnan
from typing import NamedTuple

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.estimation.core.fixed import OVERFLOW, FixedFilter
from mf_observer_ros.estimation.intake.inputs import INTERPOLATION_LIMIT, values_at
from mf_observer_ros.estimation.intake.screening import Memory, Screen
from mf_observer_ros.estimation.intake.tracks import Track
from mf_observer_ros.estimation.stepping.interface import Arrival, Arrivals
from mf_observer_ros.estimation.stepping.judging import NO_WITNESS, Judge, Witnesses
from mf_observer_ros.estimation.stepping.roughness import Roughness, roughness_of
from mf_observer_ros.estimation.stepping.stream import Stream
from mf_observer_ros.estimation.timing import Timing
from mf_observer_ros.model.interface import Model, Row, Vector
from mf_observer_ros.samples import SECOND

_CALM_HORIZONS = 10


class GridState(NamedTuple):
    """A row, at its stamp."""

    stamp: int
    row: Row
    memory: Memory
    witnesses: Witnesses


class GridFilter:
    """Row 0 lies half a step before the first measurement, so that samples at the grid's own rate
    fall in the middle of its cells, one to each."""

    def __init__(
        self,
        model: Model,
        bank: Bank,
        timing: Timing,
        bounded: bool,
        stream: Stream,
        arrivals: Arrivals,
    ) -> None:
        """If it is `bounded`, the filter of equations notes its roughness as it goes."""
        self.arrivals = arrivals
        self._outputs, self._inputs = stream.outputs, stream.inputs
        self._step, self._seconds, self._timing = timing.step, timing.step / SECOND, timing
        self._grid = stream.anchor - timing.step // 2
        self._first_row = (stream.first - self._grid) // self._step
        self._dynamics = model.on_grid((self._grid - stream.origin) / SECOND, self._seconds)
        self._core, self._lag = FixedFilter(bank, self._dynamics), bank.lag
        self._corrects, self._model = bank.filters[0].correct_history, model
        self._screen = Screen(model, bank.filters, timing, stream.outputs)
        self._judge = Judge(self._core, self._dynamics, timing)
        self._noted_every = bank.steps // 2 if bounded and model.has_equations else 0
        self._roughness: Roughness | None = None

    def start(self, memory: Memory) -> GridState:
        row = self._core.blank(self._first_row - 1, [0.0] * self._inputs.width)
        stamp, count = self._grid + row.number * self._step, len(row.channels)
        return GridState(stamp, row, memory, (NO_WITNESS,) * count)

    def advance(self, state: GridState, until: int) -> GridState | None:
        stamp, before, core = state.stamp + self._step, state.row, self._core
        if stamp > until:
            return None
        y = core.predict(before, self._seconds)
        u = values_at(self._inputs, stamp, self._step, until)
        memory, arrivals, restarts = self._screened(state, min(stamp + self._step - 1, until))
        for track in self._outputs if len(self._outputs) > 1 else ():
            if track.fresh_since(stamp) is None:
                # One joint is silent while others go on: it stays where it was.
                for channel in track.channels:
                    y[channel] = before.channels[channel].y
        witnesses = state.witnesses
        for arrival in arrivals:
            witnesses, lost = self._judge.heard(witnesses, state, arrival, u)
            before, y = self._reset(before, y, arrival)
            for channel in lost:
                # An unstable filter will do so again, so trust it only after a long calm.
                memory = memory.diverge(arrival.stamp + _CALM_HORIZONS * self._timing.horizon)
                restarts[channel] = self._latest(arrival.stamp)[channel]
        if restarts:
            before, memory = core.at_rest(before, restarts, u), memory.restart(set(restarts), stamp)
            y = [restarts.get(channel, own) for channel, own in enumerate(y)]
            witnesses = self._judge.afresh(witnesses, before, restarts)
        row = core.step(before, y, u)
        if not abs(sum([own.curvature for own in row.channels])) < OVERFLOW:
            latest = self._latest(stamp)
            row = core.at_rest(before, latest, u)._replace(number=row.number)
            memory = memory.diverge(stamp).restart(set(latest), stamp)
            witnesses = self._judge.afresh(witnesses, row, latest)
        after = GridState(stamp, row, memory, witnesses)
        if self._noted_every and not row.number % self._noted_every:
            self._roughness = self._roughness_at(after).joined(self._roughness)
        return after

    def take_roughness(self, state: GridState) -> Roughness:
        """Of all windows since the last call, up to a state."""
        noted, self._roughness = self._roughness, self._roughness_at(state)
        return self._roughness.joined(noted)

    def first_changed(self, track: Track, stamp: int) -> int:
        """An input's sample changes its interpolant back to the sample in an earlier cell."""
        cell = stamp - (stamp - self._grid) % self._step
        if track.held or track in self._outputs or not (index := bisect_left(track.stamps, cell)):
            return cell
        previous = track.stamps[index - 1]
        return cell if stamp - previous > INTERPOLATION_LIMIT + self._step else previous + 1

    def states(self, state: GridState, stamp: int) -> Vector:
        return self._dynamics.states(state.row, (stamp - state.stamp) / SECOND)

    def outputs(self, state: GridState, stamp: int) -> Vector:
        ahead = (stamp - state.stamp) / SECOND
        return [own.z[0] + ahead * own.rate for own in state.row.channels]

    def disturbances(self, state: GridState, stamp: int) -> Vector:
        row = state.row
        return self._dynamics.disturbance(row, self._core.outputs(row, self._lag))

    def deviations(self, state: GridState, stamp: int) -> Vector:
        lasts = (self._outputs.of(c).last_stamp(stamp) for c in range(len(state.witnesses)))
        ages = ((stamp - (stamp if last is None else last)) / SECOND for last in lasts)
        outputs, rates = zip(
            *(own.evidence.deviations(age) for own, age in zip(state.witnesses, ages))
        )
        return [*outputs, *rates]

    def contradicted(self, state: GridState) -> list[int]:
        return [channel for channel, own in enumerate(state.witnesses) if own.evidence.doubt]

    def is_ready(self, state: GridState, stamp: int) -> bool:
        settled, absent = stamp - self._timing.settling, self._outputs.absent(stamp)
        unused = {self._model.channels[channel] for channel in absent}
        signals = self._model.wiring.inputs
        return all(
            ((start := track.fresh_since(stamp)) is not None and start <= settled)
            or all(signals[index].joint in unused for index in track.channels)
            for track in self._inputs
        ) and all(
            track.fresh_since(stamp, self._model.order + 1) is not None
            for track in self._outputs
            if track.channels[0] not in absent
        )

    def _screened(
        self, state: GridState, last: int
    ) -> tuple[Memory, list[Arrival], dict[int, float]]:
        """Judge the samples from the next grid point up to the stamp `last`.

        Returns:
            What screening then knows, the mean innovations, and the values to start afresh at.
        """
        stamp, memory = state.stamp + self._step, state.memory
        arrivals: list[Arrival] = []
        restarts = self._latest(stamp) if state.row.number < self._first_row else {}
        for track in self._outputs:
            stamps = track.stamps
            first = bisect_left(stamps, stamp)
            if first == len(stamps) or stamps[first] > last:
                continue
            end = bisect_right(stamps, last, first)
            if track.begins_run(first):
                restarts.update(zip(track.channels, track.values[end - 1]))
                if first:
                    gap = stamps[first] - stamps[first - 1]
                    self.arrivals.add(Arrival(stamps[first], gap, track.channels, []))
                continue
            rejected, misses, jumps = memory.rejected, [], dict[int, float]()
            for index in range(first, end):
                expected = self._core.predict(state.row, (stamps[index] - state.stamp) / SECOND)
                own = stamps[index], track.channels, track.values[index]
                verdict = self._screen.judge(memory, *own, [expected[c] for c in track.channels])
                memory, jumps = verdict.memory, verdict.restarts | jumps
                misses.append(verdict.innovations)
            restarts |= jumps
            arrivals += _mean_arrivals(track, first, misses, rejected, set(jumps))
        return memory, arrivals, restarts

    def _roughness_at(self, state: GridState) -> Roughness:
        since = max(state.stamp - self._timing.horizon, state.memory.starts.get(0, state.stamp))
        return roughness_of(state.row, self._dynamics, self._inputs, since, state.stamp, self._step)

    def _reset(self, before: Row, y: Vector, arrival: Arrival) -> tuple[Row, Vector]:
        """Equation (14b), and the correction of the gap that it closes."""
        self.arrivals.add(arrival)
        given = dict(zip(arrival.channels, arrival.innovations))
        innovations = [given.get(channel, 0.0) for channel in range(len(y))]
        steps = before.number + 1 - (arrival.stamp - arrival.gap - self._grid) // self._step
        if steps > 1 and self._corrects:
            before = self._core.corrected(before, innovations, steps)
        return before, [own + innovation for own, innovation in zip(y, innovations)]

    def _latest(self, stamp: int) -> dict[int, float]:
        return {
            channel: value
            for track in self._outputs
            for channel, value in zip(track.channels, track.latest(stamp))
        }


def _mean_arrivals(
    track: Track, first: int, misses: list[Vector], rejected: frozenset[int], jumped: set[int]
) -> list[Arrival]:
    """The samples in one cell count as one. A channel's gap reaches back past a rejected sample."""
    by_gap: dict[int, Arrival] = {}
    for channel, own in zip(track.channels, zip(*misses)):
        if channel not in jumped and (used := [miss for miss in own if not isnan(miss)]):
            stamp = track.stamps[first]
            gap = stamp - track.stamps[max(first - 1 - (channel in rejected), 0)]
            arrival = by_gap.setdefault(gap, Arrival(stamp, gap, [], []))
            arrival.channels.append(channel)
            arrival.innovations.append(sum(used) / len(used))
    return list(by_gap.values())
