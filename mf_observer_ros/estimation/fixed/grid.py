"""The fixed filter's samples: those stamped from grid point k until point k + 1 go into row k."""

from math import isnan, nan
from typing import TypeAlias

from mf_observer_ros.design.taps import FixedDesign
from mf_observer_ros.estimation.fixed.arrivals import Arrival, Arrivals
from mf_observer_ros.estimation.fixed.divergence import NO_RECORD, DivergenceCheck, Record
from mf_observer_ros.estimation.fixed.gate import Gate, Memory
from mf_observer_ros.estimation.fixed.roughness import Roughness, roughness_of
from mf_observer_ros.estimation.fixed.sampled_data import GridRow, SampledDataObserver
from mf_observer_ros.estimation.sensor.wraps import Wraps
from mf_observer_ros.estimation.stream.inputs import INTERPOLATION_LIMIT, values_at
from mf_observer_ros.estimation.stream.rewinding import Rewinder
from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.model.interface import ByIndex, Model, Vector
from mf_observer_ros.samples import SECOND

_CALM_HORIZONS = 10
Gated: TypeAlias = "tuple[Memory, list[Arrival], ByIndex]"


class GridState:
    """A row at its stamp, and what is known of the samples up to it."""

    def __init__(self, stamp: int, row: GridRow, memory: Memory, records: "list[Record]") -> None:
        self.stamp, self.row, self.memory, self.records = stamp, row, memory, records


class Grid(Rewinder):
    """Steps the sampled-data observer from row to row, and hands it the samples of each.

    Row 0 lies half a step before the first measurement, so that samples at the grid's own rate fall
    in the middle of its cells, one to each.

    Attributes:
        state: The present state. It is replaced, and never changed.
        least_samples: How many each output needs after a start.
        origin: The stamp at which the model's `t` is 0.
    """

    def __init__(
        self, model: Model, design: FixedDesign, timing: Timing, unsent: Vector, bounded: bool
    ) -> None:
        """Build the grid. If it is `bounded`, it notes the roughness of its signals as it goes.

        Args:
            unsent: For each channel, the most that the repeats in a silence may be off by.
        """
        self.arrivals, self._unsent, self.least_samples = Arrivals(), unsent, model.order + 1
        self._step, self._seconds, self.timing = timing.step, timing.step / SECOND, timing
        self._corrects, self.model, self._design = design.filters[0].correct_history, model, design
        self._states = len(model.state_names)
        self._noted_every = design.steps // 2 if bounded else 0
        self.memory = Memory(tuple([Wraps(x * design.filters[0].unwrap) for x in model.periods]))

    @property
    def outliers(self) -> int:
        return self.memory.outliers

    def begin(self, stream: Stream, again: bool) -> None:
        memory = self.oldest_state().memory if again else self.memory
        self._outputs, self._inputs, self.origin = stream.outputs, stream.inputs, stream.origin
        self._grid = stream.anchor - self._step // 2
        self._first_row = (stream.first - self._grid) // self._step
        self._dynamics = self.model.on_grid((self._grid - stream.origin) / SECOND, self._seconds)
        self._core = SampledDataObserver(self._design, self._dynamics, self.model.history_width)
        self._gate = Gate(self.model, self._design.filters, self.timing, stream.outputs)
        self._check = DivergenceCheck(self._core, self._dynamics, self.timing, self._unsent)
        self._roughness: Roughness | None = None
        row = self._core.blank(self._first_row - 1, [0.0] * self._inputs.width)
        stamp, count = self._grid + row.number * self._step, len(row.channels)
        self.restore(GridState(stamp, row, memory, [NO_RECORD] * count))
        self.rewind_from(stamp, (stream.outputs, stream.inputs), 1)

    def saved(self) -> GridState:
        return self.state

    def restore(self, state: GridState) -> None:
        self.state, self.stamp, self.memory = state, state.stamp, state.memory

    def advance(self, until: int) -> bool:
        state = self.state
        stamp, before, core = state.stamp + self._step, state.row, self._core
        if stamp > until:
            return False
        y = core.predict(before, self._seconds)  # (14a)
        u = values_at(self._inputs, stamp, self._step, until)
        memory, arrivals, restarts = self._gated(state, stamp, until)
        for track in self._outputs.tracks if len(self._outputs.tracks) > 1 else []:
            if track.fresh_since(stamp) is None:
                # One joint is silent while others go on: it stays where it was.
                for channel in track.signals:
                    y[channel] = before.channels[channel].y
        records = state.records
        for arrival in arrivals:
            ahead, starts = (arrival.stamp - state.stamp) / SECOND, state.memory.starts
            records, lost = self._check.updated(records, state.row, ahead, starts, arrival, u)
            before, y = self._reset(before, y, arrival)  # (14b)
            for channel in lost:
                # An unstable filter will do so again, so trust it only after a long calm.
                memory = memory.diverge(arrival.stamp + _CALM_HORIZONS * self.timing.horizon)
                restarts[channel] = self._latest(arrival.stamp)[channel]
        if restarts:
            before, memory = core.at_rest(before, restarts, u), memory.restart(set(restarts), stamp)
            y = [restarts.get(channel, predicted) for channel, predicted in enumerate(y)]
            records = self._check.restarted(records, before, restarts)
        row = core.step(before, y, u)  # (14c)
        if row.has_overflowed():
            latest = self._latest(stamp)
            row = GridRow(row.number, u, core.at_rest(before, latest, u).channels)
            memory = memory.diverge(stamp).restart(set(latest), stamp)
            records = self._check.restarted(records, row, latest)
        self.state, self.stamp, self.memory = GridState(stamp, row, memory, records), stamp, memory
        if self._noted_every and not row.number % self._noted_every:
            self._roughness = self._roughness_at(self.state).joined(self._roughness)
        return True

    def has_settled(self, stamp: int) -> bool:
        """Whether the last start and the inputs have settled, and each output has had samples."""
        settled = stamp - self.timing.settling
        for track in self._inputs.tracks:
            start = track.fresh_since(stamp)
            if (start is None or start > settled) and self._is_needed(track, stamp):
                return False
        for track in self._outputs.tracks:
            is_short = track.fresh_since(stamp, self.least_samples) is None
            if is_short and track.signals[0] not in self._outputs.absent(stamp):
                return False
        return self.memory.restarted <= settled

    def take_roughness(self) -> Roughness:
        """The roughness of all windows since the last call."""
        noted, self._roughness = self._roughness, self._roughness_at(self.state)
        return self._roughness.joined(noted)

    def first_changed(self, track: Track, stamp: int) -> int:
        """The stamp from which rows depend on a sample.

        An input's sample changes its interpolant back to the sample in an earlier cell.
        """
        cell = stamp - (stamp - self._grid) % self._step
        index = track.count_before(cell)
        if track.held or track in self._outputs.tracks or not index:
            return cell
        previous = track.stamps[index - 1]
        return cell if stamp - previous > INTERPOLATION_LIMIT + self._step else previous + 1

    def states(self, stamp: int, wrapped: bool) -> Vector:
        row, ahead = self.state.row, (stamp - self.stamp) / SECOND
        values = self._dynamics.states(row, ahead)[: self._states]
        if wrapped and self.memory.is_wrapping:
            for angle, wraps, read_out in zip(self.model.angles, self.memory.wraps, row.channels):
                if angle:
                    output = read_out.z[0] + ahead * read_out.rate
                    values[angle.state] -= wraps.output_shift(output) / angle.gain
        return values

    def accelerations(self, stamp: int) -> Vector:
        """The rates at which `states` runs on. A bare chain of two integrators has none."""
        now, later = (self._dynamics.states(self.state.row, ahead) for ahead in (0.0, 1.0))
        is_bare = (x.exact and x.order == 2 for x in self.model.forms)
        return [
            nan if bare and self.model.measured_joints else later[velocity] - now[velocity]
            for (_, velocity), bare in zip(self.model.joints.values(), is_bare)
        ]

    def disturbances(self, stamp: int) -> Vector:
        row, lag = self.state.row, self._design.lag
        return self._dynamics.disturbance(row, [x.window.output(lag) for x in row.channels])

    def deviations(self, stamp: int) -> Vector:
        evidence = [record.evidence for record in self.state.records]
        lasts = (self._outputs.of(channel).last_stamp(stamp) for channel in range(len(evidence)))
        ages = ((stamp - (stamp if last is None else last)) / SECOND for last in lasts)
        outputs, rates = zip(*(found.deviations(age) for found, age in zip(evidence, ages)))
        return [*outputs, *rates]

    def _gated(self, state: GridState, stamp: int, until: int) -> Gated:
        """Pass the samples of the cell from `stamp` through the gate, up to the stamp `until`.

        Returns:
            What the gate then knows, the mean innovations, and the values to restart at.
        """
        memory = state.memory
        arrivals: list[Arrival] = []
        restarts = self._latest(stamp) if state.row.number < self._first_row else {}
        for track in self._outputs.tracks:
            stamps = track.stamps
            first = track.count_before(stamp)
            if first == len(stamps) or stamps[first] > until or stamps[first] >= stamp + self._step:
                continue
            end = track.count_until(min(stamp + self._step - 1, until))
            if track.begins_run(first):
                restarts.update(zip(track.signals, self._gate.measured(track.values[end - 1])))
                if first:
                    gap = stamps[first] - stamps[first - 1]
                    self.arrivals.add(Arrival(stamps[first], gap, track.signals, []))
                continue
            rejected, misses = memory.rejected, []
            jumps: ByIndex = {}
            for index in range(first, end):
                expected = self._core.predict(state.row, (stamps[index] - state.stamp) / SECOND)
                sample = stamps[index], track.signals, self._gate.measured(track.values[index])
                verdict = self._gate.classify(memory, *sample, [expected[c] for c in track.signals])
                memory, jumps = verdict.memory, verdict.restarts | jumps
                misses.append(verdict.innovations)
            restarts |= jumps
            arrivals += _mean_arrivals(track, first, misses, rejected, set(jumps))
        return memory, arrivals, restarts

    def _is_needed(self, inputs: Track, stamp: int) -> bool:
        """Whether some inputs are more than the efforts of joints that were never published."""
        unused = {self.model.labels[signal] for signal in self._outputs.absent(stamp)}
        return not unused.issuperset([self.model.wiring.inputs[i].joint for i in inputs.signals])

    def _roughness_at(self, state: GridState) -> Roughness:
        since = max(state.stamp - self.timing.horizon, state.memory.starts.get(0, state.stamp))
        return roughness_of(state.row, self._dynamics, self._inputs, since, state.stamp, self._step)

    def _reset(self, before: GridRow, y: Vector, arrival: Arrival) -> "tuple[GridRow, Vector]":
        """Equation (14b): reset ŷ to a sample, and correct the history over the gap it closes."""
        self.arrivals.add(arrival)
        given = dict(zip(arrival.channels, arrival.innovations))
        steps = before.number + 1 - (arrival.stamp - arrival.gap - self._grid) // self._step
        if steps > 1 and self._corrects:
            before = self._core.corrected(before, given, steps)
        return before, [y[channel] + given.get(channel, 0.0) for channel in range(len(y))]

    def _latest(self, stamp: int) -> ByIndex:
        return {
            channel: value
            for track in self._outputs
            for channel, value in zip(track.signals, self._gate.measured(track.latest(stamp)))
        }


def _mean_arrivals(
    track: Track, first: int, misses: "list[Vector]", rejected: "frozenset[int]", jumped: "set[int]"
) -> "list[Arrival]":
    """The arrivals of one cell, whose samples count as one.

    A channel's gap reaches back past a rejected sample.
    """
    by_gap: dict[int, Arrival] = {}
    for channel, column in zip(track.signals, zip(*misses)):
        used = [miss for miss in column if not isnan(miss)]
        if used and channel not in jumped:
            stamp = track.stamps[first]
            gap = stamp - track.stamps[max(first - 1 - (channel in rejected), 0)]
            arrival = by_gap.setdefault(gap, Arrival(stamp, gap, [], []))
            arrival.channels.append(channel)
            arrival.innovations.append(sum(used) / len(used))
    return list(by_gap.values())
