"""The one estimator behind the node, replay and tuning. It has no clock and does no I/O."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from math import hypot, inf, isfinite, nan, remainder
from typing import NamedTuple

from mf_observer_ros.design.horizon import check_certified, guarantor_settings
from mf_observer_ros.design.taps import FixedDesign, design_fixed
from mf_observer_ros.estimation.equations.filter import EquationsFilter
from mf_observer_ros.estimation.filter import Filter, Report, SignalReport
from mf_observer_ros.estimation.fixed.certification import Certification
from mf_observer_ros.estimation.fixed.filter import FixedFilter
from mf_observer_ros.estimation.guarantor import GuaranteedFilter
from mf_observer_ros.estimation.joints.filter import JointsFilter
from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.estimation.stream.timeline import Timeline
from mf_observer_ros.estimation.stream.timing import timing_beside, timing_of
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample
from mf_observer_ros.settings.schema import Settings


class Estimate(NamedTuple):
    """The state at one time.

    Attributes:
        stamp: The time described, in nanoseconds.
        valid: Whether a controller may use it: the filter has settled, no signal that it needs is
            stale, and the samples do not contradict it.
        values: One for each state name; NaN for a joint that has had no sample.
    """

    stamp: int
    valid: bool
    values: Vector


class Estimator:
    """Samples in, estimates out.

    Attributes:
        drops: Counts of dropped samples, which readers of messages and logs add to.
        fixed: The channels that run the fixed filter. The others, `self_tuning`, choose their own.
        guarantor: Under `observer.certify`, an estimator of the fixed filter that runs beside the
            bank. It holds that filter's design and certificate, and takes no samples itself.
        transit: How long a sample may be under way, in nanoseconds, if the owner has a clock to
            tell. No silence of an output that `is_on_delta` counts sooner.
        unreadable: The outputs for which a message has held something that is no number.
        filters: Those of the latest run: one, or two if only some joints tune themselves.
    """

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings = settings
        self.model = model = model or build_model(settings)
        self.self_tuning = [i for i, x in enumerate(model.channels) if settings.tunes_itself(x)]
        self.fixed = [i for i in range(len(model.channels)) if i not in self.self_tuning]
        self.timing = timing_of(settings.observer, self.design if self.fixed else None)
        self.guarantor: Estimator | None = None
        if settings.observer.certify:
            self.guarantor = Estimator(guarantor_settings(settings, model))
            check_certified(self.guarantor.certification.certificates[0])
            self.timing = timing_beside(settings.observer, self.guarantor.timing)
        self.drops: Drops = Counter()
        origin = settings.model.time_origin
        fixed_origin = None if origin is None else round(origin * SECOND)
        self.timeline = Timeline(
            self.timing, model.held_inputs, self.drops, fixed_origin, self._start
        )
        self._optional = {i for i, signal in enumerate(model.wiring.outputs) if signal.optional}
        self._deltas = [settings.send_on_delta(name) for name in model.labels]
        self.is_on_delta, self.transit = any(self._deltas), 0
        self.unreadable: set[int] = set()
        self.filters: Sequence[Filter] = ()

    @cached_property
    def design(self) -> FixedDesign:
        """The kernels and taps of the fixed filter."""
        return design_fixed(self.model, self.settings)

    @cached_property
    def certification(self) -> Certification:
        """What is proved of the channels that run the fixed filter."""
        return Certification(self.model, self.settings, self.design, self.timing, self.fixed)

    @property
    def is_provable(self) -> bool:
        """Whether a certificate can cover every channel. Self-tuning needs a guarantor."""
        return bool(self.guarantor) or (self.model.is_provable and not self.self_tuning)

    @property
    def timeout(self) -> int:
        """The longest prediction, which may follow the sensor."""
        return self.timeline.run.timeout if self.timeline.run else self.timing.timeout

    def add(self, sample: Sample) -> list[int]:
        """Take a sample. Return the stamps of the measurements that this lets in."""
        stamp, outputs, inputs = sample
        if inputs:
            self.timeline.add_inputs(stamp, inputs)
        if outputs and inf in outputs:
            outputs = self._readable(outputs)
        return self.timeline.add_outputs(stamp, outputs) if outputs else []

    def estimate(self, stamp: int, delay: int = 0) -> Estimate:
        """The state at `stamp`, from the samples stamped up to then.

        Past the timeout the prediction stands still, and is invalid. So is a time too far back.

        Args:
            delay: How long samples take to come, which does not count towards the timeout.
                Equations are predicted over all of it. Past the timeout, joints keep their speed.
        """
        run, model = self.timeline.run, self.model
        if run is None or stamp < run.first:
            return Estimate(stamp, False, [nan] * len(model.state_names))
        received = max(stamp - delay, min(stamp, run.newest))
        until = run.predictable_until(received) + stamp - received
        time = run.predictable_until(stamp) if model.measured_joints else until
        silent = run.fill_silences(time, self.transit) if self.is_on_delta else None
        valid = not (run.outputs.stale(received) and self.lacks_outputs(received))
        owners = model.state_channels
        values: Vector = []
        for source in self.filters:
            if not source.seek(time):
                return Estimate(stamp, False, [nan] * len(owners))
            states = source.states(time, True)
            values = _merged(values, states, source, owners) if values else states
            valid = valid and source.is_valid(received)
        for position, velocity in model.joints.values() if until > time else ():
            values[position] += values[velocity] * (until - time) / SECOND
        if silent:
            self._keep_within_deltas(values, silent)
        if (
            len(run.outputs) > 1
            and model.measured_joints
            and (waiting := run.outputs.unmeasured(stamp))
        ):
            valid = valid and all(isfinite(x) or i in waiting for i, x in zip(owners, values))
            values = [nan if owner in waiting else x for owner, x in zip(owners, values)]
            return Estimate(stamp, valid, values)
        return Estimate(stamp, valid and hypot(*values) < inf, values)

    def lacks_outputs(self, stamp: int) -> bool:
        """Whether a joint has timed out at `stamp`, or all outputs of equations have."""
        run = self.timeline.run
        silent = len(run.outputs.stale(stamp)) if run else len(self.model.labels)
        return silent > 0 if self.model.measured_joints else silent == len(self.model.labels)

    def continuous(self, stamp: int) -> Vector:
        """The states at `stamp`, with angles that do not wrap."""
        return self._gathered(stamp, self.model.state_channels, lambda x, t: x.states(t, False))

    def acceleration(self, stamp: int) -> Vector:
        """The acceleration of each of the model's joints at `stamp`."""
        run, model = self.timeline.run, self.model
        owners = [model.state_channels[position] for position, _ in model.joints.values()]
        values = self._gathered(stamp, owners, lambda source, time: source.accelerations(time))
        waiting = run.outputs.unmeasured(stamp) if run and model.measured_joints else []
        return [nan if owner in waiting else x for owner, x in zip(owners, values)]

    def disturbance(self, stamp: int) -> Vector:
        """The disturbance estimates at `stamp`, one for each of the model's names."""
        return self._gathered(stamp, self.model.disturbed, lambda x, time: x.disturbances(time))

    def uncertainty(self, stamp: int) -> Vector:
        """The standard deviation of each state's error at `stamp`, if the model has them."""
        owners = self.model.state_channels if self.model.has_deviations else ()
        return self._gathered(stamp, owners, lambda source, _: source.deviations(stamp))

    def dropped(self) -> Drops:
        """The counts of dropped samples, with the outliers so far."""
        outliers = max((source.outliers for source in self.filters), default=0)
        return self.drops + Counter({Drop.OUTLIER: outliers})

    def limits(self) -> dict[int, SignalReport]:
        """The report on each output before any sample."""
        if self.guarantor:
            return self.guarantor.limits()
        by_timeout = SignalReport(self.timing.timeout / SECOND, "measured")
        limits = dict.fromkeys(range(len(self.model.labels)), by_timeout)
        return limits | self.certification.limits if self.fixed else limits

    def report(self, stamp: int) -> Report:
        """The filters' reports at `stamp` as one. Ask for the estimate at that time first."""
        if self.timeline.run is None:
            return Report(self.limits(), {}, {}, {}, {})
        return reduce(Report.joined, [source.report(stamp) for source in self.filters])

    def _gathered(
        self, stamp: int, owners: Sequence[int], ask: Callable[[Filter, int], Vector]
    ) -> Vector:
        """Values of which each comes from the filter of its channel in `owners`; else NaN."""
        run, values = self.timeline.run, [nan] * len(owners)
        if run and stamp >= run.first and owners:
            time = run.predictable_until(stamp)
            if self.is_on_delta:
                run.fill_silences(time, self.transit)
            for source in self.filters:
                if source.seek(time):
                    values = _merged(values, ask(source, time), source, owners)
        return values

    def _keep_within_deltas(self, values: Vector, silent: dict[int, float]) -> None:
        """Move the states that `silent` outputs measure to within δ of their last samples."""
        for output, sample in silent.items():
            if (measured := self.model.direct_outputs[output]) and isfinite(values[measured.state]):
                miss = measured.gain * values[measured.state] + measured.offset - sample
                period = self.model.periods[output] * self.settings.observer.unwrap
                miss, delta = remainder(miss, period or inf), self._deltas[output]
                values[measured.state] -= (miss - min(max(miss, -delta), delta)) / measured.gain

    def _start(self, first: int, origin: int) -> Run:
        self.drops[Drop.OUTLIER] = self.dropped()[Drop.OUTLIER]
        model, timing = self.model, self.timing
        readers: list[FixedFilter | EquationsFilter | JointsFilter] = []
        self.filters = readers
        if self.fixed:
            readers.append(self._fixed_filter())
        if self.self_tuning and model.formulas:
            bank = EquationsFilter(model, model.formulas, self.settings, timing)
            readers.append(bank)
            if self.guarantor:
                readers.append(paper := self.guarantor._fixed_filter())
                self.filters = [GuaranteedFilter(bank, paper)]
        elif self.self_tuning and isinstance(model, JointModel):
            readers.append(JointsFilter(model, self.settings, timing, self.self_tuning))
        return Run(model, self._deltas, readers, timing, self.drops, self._optional, first, origin)

    def _fixed_filter(self) -> FixedFilter:
        return FixedFilter(self.model, self.design, self.timing, self.certification)

    def _readable(self, outputs: Vector) -> Vector | None:
        """The outputs with NaN for what is no number. Nothing waits for such an output."""
        if len(outputs) > 1:
            self.unreadable.update(i for i, value in enumerate(outputs) if value == inf)
            self._optional |= self.unreadable
        values = [nan if value == inf else value for value in outputs]
        return values if any(map(isfinite, values)) else None


def _merged(values: Vector, others: Vector, source: Filter, owners: Sequence[int]) -> Vector:
    """`values`, with a filter's `others` where the channel in `owners` is one of the filter's."""
    return [new if i in source.channels else old for i, old, new in zip(owners, values, others)]
