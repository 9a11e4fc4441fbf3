"""Steps self-tuning equations from each sample, of an output or an input, to the next."""

import math
from typing import TypeAlias

from mf_observer_ros.compiled import sizes
from mf_observer_ros.estimation.equations.integrator import Integrator
from mf_observer_ros.estimation.equations.output import Output
from mf_observer_ros.estimation.equations.predictor import Segment
from mf_observer_ros.estimation.equations.state import EquationsState
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import Problem, listed
from mf_observer_ros.estimation.self_tuning import SelfTuningFilter
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.stream.stream import Stream
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.estimation.stream.track import Track
from mf_observer_ros.model.interface import Formulas, Model, Vector
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings

# While no sample is late, one state in so many is saved.
_SAVING_SPACING = 64
Saved: TypeAlias = "tuple[EquationsState, list[Output], int]"


class EquationsFilter(SelfTuningFilter):
    """The one channel of a model that is given by equations.

    Attributes:
        outputs: In the model's order.
    """

    def __init__(
        self, model: Model, formulas: Formulas, settings: Settings, timing: Timing
    ) -> None:
        SelfTuningFilter.__init__(self, model, settings, timing, [0])
        self._formulas, self._settings = formulas, settings.observer
        self._order = len(model.state_names)
        self._integrator = Integrator(formulas, self._order + 2 * len(formulas.hidden))

    def begin(self, stream: Stream, again: bool) -> None:
        SelfTuningFilter.begin(self, stream, again)
        self._origin, model, settings = stream.origin, self._model, self._settings
        count, gate = len(model.labels), settings.gate or math.inf
        longest, timeout = settings.longest_horizon or math.inf, self._timing.timeout / SECOND
        self.state = EquationsState(self._formulas, self._order, count, longest)
        self.outputs: list[Output] = []
        for signal, (angle, turn) in enumerate(zip(model.angles, model.periods)):
            period = turn * settings.unwrap
            sensor = Sensor(signal, period, gate, timeout, math.inf, self._deltas[signal])
            unsure = period if angle and self._formulas.unused[angle.state] else 0.0
            self.outputs.append(Output(self.state, sensor, count == 1, unsure))
        self.rewind_from(stream.first - 1, (stream.outputs, stream.inputs), _SAVING_SPACING)

    def states(self, stamp: int, wrapped: bool) -> Vector:
        values = self.state.estimate(self._segment_until(stamp))
        for output in self.outputs if wrapped else []:
            angle = self._model.angles[output.sensor.signal]
            if angle and math.isfinite(values[angle.state]):
                sample = angle.gain * values[angle.state] + angle.offset
                values[angle.state] -= output.sensor.wraps.output_shift(sample) / angle.gain
        return values[: self._order]

    def accelerations(self, stamp: int) -> Vector:
        """The model's acceleration at the estimate, with the loads."""
        z, u = self.state.estimate(self._segment_until(stamp)), self._inputs_at(stamp, stamp)
        rates = self._formulas.rates(self._time(stamp), z, u)
        return [rates[index] if rates else math.nan for _, index in self._model.joints.values()]

    def disturbances(self, stamp: int) -> Vector:
        return self.state.estimate(self._segment_until(stamp))[self._order :]

    def deviations(self, stamp: int) -> Vector:
        variances, widening = self.state.variances(self._segment_until(stamp)), 1.0
        for output in self.outputs:
            widening = max(widening, output.widening())
        variances = [widening * widening * variance for variance in variances]
        for output in self.outputs:
            output.add_hidden(variances)
        return [math.sqrt(variance) for variance in variances]

    def is_valid(self, stamp: int) -> bool:
        """Whether the state is known, and the outputs that are still sent agree with it."""
        for track in self._inputs.tracks:
            start = track.fresh_since(stamp)
            if start is None or stamp - start < self._settling:
                return False
        state, settled, silent = self.state, self._settled(stamp), self._outputs.stale(stamp)
        is_defined = state.undefined_at < settled and state.segment.is_defined
        read = 0
        for output in self.outputs:
            if output.is_read() and output.sensor.signal not in silent:
                if output.is_contradicted() or not output.sensor.is_sure(math.inf):
                    return False
                read += 1
        is_known = state.settling.has_settled and state.started <= settled and read > 0
        return is_defined and is_known and (read == len(self.outputs) or not self._unknown(True))

    def report(self, stamp: int) -> Report:
        state, labels, silent = self.state, self._model.labels, self._outputs.stale(stamp)
        sensors, heard, contradicted = [], [], []
        for output in self.outputs:
            sensors.append(output.sensor)
            heard += [output.sensor] if output.sensor.source >= 0 else []
            contradicted += [labels[output.sensor.signal]] if output.is_contradicted() else []
        report, carries_on = self._report(sensors, stamp, True), len(silent) < len(labels)
        if heard:
            is_valid = self.is_valid(stamp)
            report.channels[0] = self._channel_report(heard[0], stamp, is_valid, state.choice())
        for signal in silent if carries_on else []:
            report.signals[signal] = report.signals[signal]._replace(largest_gap=0.0)
        found = {
            Problem.DISAGREES: contradicted,
            Problem.UNDEFINED: labels if state.undefined_at > self._notice_from(stamp) else [],
            Problem.ONE_SILENT: [labels[signal] for signal in silent] if carries_on else [],
            Problem.UNREVEALED: self._unknown(bool(silent)) if carries_on else [],
            Problem.HIDDEN_LOAD: self._formulas.shifted,
        }
        report.findings.update({key: listed(names) for key, names in found.items() if names})
        return report

    def advance(self, until: int) -> bool:
        stamp = self._inputs.next_stamp(self.stamp, self._outputs.next_stamp(self.stamp, until + 1))
        if stamp <= until:
            self._integrate(self.state.segment, stamp, until)
            self._measure(stamp, until)
            self.stamp = stamp
        return stamp <= until

    def first_changed(self, track: Track, stamp: int) -> int:
        """An input's sample changes its interpolant back to the one before."""
        index = track.count_before(stamp)
        if track not in self._inputs.tracks or track.held or track.begins_run(index):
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
        return _copies(self.state, self.outputs, self.outliers)

    def restore(self, state: Saved) -> None:
        self.state, self.outputs, self.outliers = _copies(state[0], state[1], state[2])

    def _unknown(self, lacks_output: bool) -> "list[str]":
        """The names of the states that the samples do not reveal."""
        settling, bank, names = self.state.settling, self.state.bank, []
        for index in range(self._order):
            if settling.has_settled:
                is_unknown = lacks_output and settling.is_lost(index)
            else:
                is_late = self.state.is_open and bank.scored > sizes.FIRST * bank.size
                is_unknown = is_late and settling.is_unrevealed(bank.reference.window, index)
            names += [self._model.state_names[index]] if is_unknown else []
        return names

    def _measure(self, stamp: int, known_until: int) -> None:
        """Apply the outputs' samples under a stamp, if there are any."""
        now, is_message, is_still = float(stamp - self.first), False, True
        # In the model's order, since that of the tracks depends on how the samples arrived.
        for output in self.outputs:
            track = self._outputs.of(output.sensor.signal)
            index = track.count_before(stamp)
            if index < len(track.stamps) and track.stamps[index] == stamp:
                if not is_message:
                    self._begin_message(stamp, known_until)
                value = track.values[index][track.signals.index(output.sensor.signal)]
                is_first, is_silent = track.begins_run(index), track.is_repeat(index)
                self.outliers += output.take(now, value, is_first, is_silent)
                is_message = True
            is_still = is_still and not output.sensor.detector.has_moved
        if is_message:
            self.state.end_message(is_still)

    def _begin_message(self, stamp: int, known_until: int) -> None:
        """Take out the outputs that have timed out, and end the predictor's segment."""
        for signal in self._outputs.stale(stamp - 1):
            output = self.outputs[signal]
            output.leave()
        u = self._inputs_at(stamp, known_until)
        self.state.close_segment(float(stamp - self.first), self._time(stamp), u)

    def _segment_until(self, stamp: int) -> Segment:
        """The present segment, led on to a stamp before the next sample."""
        segment = self.state.segment
        if stamp > self.stamp:
            segment = segment.copy()
            self._integrate(segment, stamp, stamp)
        return segment

    def _integrate(self, segment: Segment, end: int, known_until: int) -> None:
        """Lead a segment from the present state to the stamp `end`. No sample lies between."""
        if self.state.started > -math.inf:
            before, after = (
                self._inputs_at(self.stamp, known_until),
                self._inputs_at(end, known_until),
            )
            duration = float(end - self.stamp) / SECOND
            self._integrator.advance(segment, self._time(self.stamp), duration, before, after)

    def _inputs_at(self, stamp: int, known_until: int) -> Vector:
        """The inputs at `stamp`, going on from each one's last sample up to the present state."""
        values = [0.0] * self._inputs.width
        for track in self._inputs.tracks:
            stamps, later = track.stamps, track.count_until(self.stamp)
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


def _copies(state: EquationsState, outputs: "list[Output]", outliers: int) -> Saved:
    state = state.copy()
    return state, [output.copy(state) for output in outputs], outliers
