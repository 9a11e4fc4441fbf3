"""Steps self-tuning equations from each sample, of the output or an input, to the next."""

import math
from bisect import bisect_left, bisect_right
from typing import TypeAlias

from mf_observer_ros.estimation.equations.matrix import Exponential
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.equations.state import EquationsState
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import Problem
from mf_observer_ros.estimation.self_tuning import SelfTuningFilter
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.model.interface import Formulas, Model, Vector
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import ObserverSettings

# While no sample is late, one state in so many is saved.
_SAVING_SPACING = 64
# The predictor takes about so many steps in a usual gap, and at most so many in any.
_STEPS, _MOST_STEPS = 2.0, 64.0
Saved: TypeAlias = "tuple[EquationsState, int]"


class EquationsFilter(SelfTuningFilter):
    """The one channel of a model that is given by equations."""

    def __init__(
        self, model: Model, formulas: Formulas, settings: ObserverSettings, timing: Timing
    ) -> None:
        SelfTuningFilter.__init__(self, model, timing, [0])
        self._formulas, self._settings, self._order = formulas, settings, len(model.state_names)
        self._exponential = Exponential(self._order + 2)

    def begin(self, stream: Stream, again: bool) -> None:
        SelfTuningFilter.begin(self, stream, again)
        self._samples, self._origin, settings = stream.outputs.of(0), stream.origin, self._settings
        period, timeout = self._model.periods[0] * settings.unwrap, self._timing.timeout / SECOND
        sensor = Sensor(0, period, settings.gate or math.inf, timeout, math.inf)
        longest = settings.longest_horizon or math.inf
        self.state = EquationsState(sensor, self._order, self._formulas.reveals_load, longest)
        self.rewind_from(stream.first - 1, stream.outputs, stream.inputs, _SAVING_SPACING)

    def states(self, stamp: int, wrapped: bool) -> Vector:
        values, angle = self.state.estimate(self._segment_until(stamp)), self._model.angles[0]
        if wrapped and angle and math.isfinite(values[angle.state]):
            shift = self.state.sensor.wraps.output_shift(angle.gain * values[angle.state])
            values[angle.state] -= shift / angle.gain
        return values[: self._order]

    def accelerations(self, stamp: int) -> Vector:
        """The model's acceleration at the estimate, with the load."""
        z = self.state.estimate(self._segment_until(stamp))
        rates = self._formulas.rates(
            self._time(stamp), z, self._inputs_at(stamp, self.stamp, stamp)
        )
        return [
            rates[velocity] if rates else math.nan for _, velocity in self._model.joints.values()
        ]

    def deviations(self, stamp: int) -> Vector:
        return self.state.deviations(self._segment_until(stamp))

    def disturbances(self, stamp: int) -> Vector:
        return []

    def is_valid(self, stamp: int) -> bool:
        for track in self._inputs.tracks:
            start = track.fresh_since(stamp)
            if start is None or stamp - start < self._settling:
                return False
        return self.state.is_valid(self._settled(stamp))

    def report(self, stamp: int) -> Report:
        state, sensor = self.state, self.state.sensor
        report = self._report([sensor], stamp, True)
        if sensor.source >= 0:
            is_valid = self.is_valid(stamp)
            report.channels[0] = self._channel_report(sensor, stamp, is_valid, state.choice())
        if state.is_contradicted():
            report.findings[Problem.DISAGREES] = "y"
        if state.undefined_at > self._notice_from(stamp):
            report.findings[Problem.UNDEFINED] = "y"
        return report

    def advance(self, until: int) -> bool:
        stamp = self._inputs.next_stamp(self.stamp, self._outputs.next_stamp(self.stamp, until + 1))
        if stamp <= until:
            self._integrate(self.state.segment, stamp, until)
            self._measure(stamp)
            self.stamp = stamp
        return stamp <= until

    def first_changed(self, track: Track, stamp: int) -> int:
        """An input's sample changes its interpolant back to the one before."""
        index = bisect_left(track.stamps, stamp)
        if track is self._samples or track.held or track.begins_run(index):
            return stamp
        return int(track.stamps[index - 1]) + 1

    def forget_before(self, stamp: int) -> int:
        """A slow input's next sample may yet lead back to its last."""
        needed = stamp
        for track in self._inputs.tracks:
            if not track.held and track.is_fresh(stamp):
                needed = min(needed, track.last_stamp(stamp) or 0)
        return SelfTuningFilter.forget_before(self, needed)

    def saved(self) -> Saved:
        return self.state.copy(), self.outliers

    def restore(self, state: Saved) -> None:
        saved, self.outliers = state
        self.state = saved.copy()

    def _measure(self, stamp: int) -> None:
        track, state, now = self._samples, self.state, float(stamp - self.first)
        index = bisect_left(track.stamps, stamp)
        if index < len(track.stamps) and track.stamps[index] == stamp:
            state.close_segment(self._formulas.gains(self._time(stamp)))
            if state.sensor.source < 0 or track.begins_run(index):
                state.sensor.start(state, now, now, track.values[index][0], 0)
            else:
                state.sensor.tick(now, now, 0.0, 0.0)
                self.outliers += state.sensor.take(state, track.values[index][0], 0.0)

    def _segment_until(self, stamp: int) -> Segment:
        """The present segment, led on to a stamp before the next sample."""
        segment = self.state.segment
        if stamp > self.stamp:
            segment = segment.copy()
            self._integrate(segment, stamp, stamp)
        return segment

    def _integrate(self, segment: Segment, end: int, known_until: int) -> None:
        """Lead a segment from the present state to the stamp `end`. No sample lies between."""
        duration, gap = float(end - self.stamp) / SECOND, self.state.gap
        steps = int(min(max(_STEPS * duration / (gap or duration) + 0.5, 1), _MOST_STEPS))
        start, time = self.stamp, self._time(self.stamp)
        before = self._inputs_at(start, start, known_until)
        for step in range(steps if self.state.sensor.source >= 0 else 0):
            after = self._inputs_at(start + (end - start) * (step + 1) // steps, start, known_until)
            began = time + duration * step / steps
            segment.step(self._formulas, self._exponential, began, duration / steps, before, after)
            before = after

    def _inputs_at(self, stamp: int, since: int, known_until: int) -> Vector:
        """The inputs at `stamp`, going on from each one's last sample up to `since`; else 0."""
        values = [0.0] * self._inputs.width
        for track in self._inputs.tracks:
            stamps, later = track.stamps, bisect_right(track.stamps, since)
            if later:
                old = new = track.values[later - 1]
                share, is_known = 0.0, later < len(stamps) and stamps[later] <= known_until
                if is_known and not track.held and not track.begins_run(later):
                    new = track.values[later]
                    share = (stamp - stamps[later - 1]) / (stamps[later] - stamps[later - 1])
                for place in range(len(track.signals)):
                    values[track.signals[place]] = old[place] + share * (new[place] - old[place])
        return values

    def _time(self, stamp: int) -> float:
        return float(stamp - self._origin) / SECOND
