"""The estimates of a whole model, put together from the filters that answer for its channels."""

from collections.abc import Callable, Sequence
from math import hypot, inf, isfinite, nan, remainder

from mf_observer_ros.estimation.filter import Estimate, Filter
from mf_observer_ros.estimation.stream.timeline import Timeline
from mf_observer_ros.model.interface import ByIndex, Model, Vector
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings


class EstimateReader:
    """The reading half of the `Estimator`, which sets `timeline` and `filters`.

    Attributes:
        filters: Those of the latest run: one, or two if only some joints tune themselves.
        deltas: For each output, the change at which it is sent; 0 if it is always sent.
        transit: How long a sample may be under way, in nanoseconds, as the owner has seen it.
            No silence of an output that `is_on_delta` counts sooner.
        moved: By how much a silence has moved each state of the last estimate, by its index.
    """

    timeline: Timeline

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self._has_joints = model, bool(model.measured_joints)
        self.filters: Sequence[Filter] = ()
        self.deltas = [settings.send_on_delta(name) for name in model.labels]
        self.is_on_delta, self.transit = any(self.deltas), 0
        self.moved: ByIndex = {}
        self._periods = [period * settings.observer.unwrap for period in model.periods]

    def estimate(self, stamp: int, delay: int = 0) -> Estimate:
        """The state at `stamp`, from the samples stamped up to then.

        Past the timeout the prediction stands still, and is invalid. So is a time too far back.

        Args:
            delay: How long samples take to come, which does not count towards the timeout.
                Equations are predicted over all of it. Past the timeout, joints keep their speed.
        """
        run, owners = self.timeline.run, self.model.state_channels
        if run is None or stamp < run.first:
            return Estimate(stamp, False, [nan] * len(owners))
        received = max(stamp - delay, min(stamp, run.newest))
        until = run.predictable_until(received) + stamp - received
        time = run.predictable_until(stamp) if self._has_joints else until
        silent = run.fill_silences(time, self.transit) if self.is_on_delta else None
        valid = not (run.outputs.stale(received) and self.lacks_outputs(received))
        values: Vector = []
        for source in self.filters:
            if not source.seek(time):
                return Estimate(stamp, False, [nan] * len(owners))
            states = source.states(time, True)
            values = _merged(values, states, source, owners) if values else states
            valid = valid and source.is_valid(received)
        for position, velocity in self.model.joints.values() if until > time else ():
            values[position] += values[velocity] * (until - time) / SECOND
        if silent is not None:
            self._keep_within_deltas(values, silent)
        is_in_parts = self._has_joints and len(run.outputs.tracks) > 1
        waiting = run.outputs.unmeasured(stamp) if is_in_parts else None
        if waiting:
            known = [x for owner, x in zip(owners, values) if owner not in waiting]
            values = [nan if owner in waiting else x for owner, x in zip(owners, values)]
            return Estimate(stamp, valid and hypot(*known) < inf, values)
        return Estimate(stamp, valid and hypot(*values) < inf, values)

    def lacks_outputs(self, stamp: int) -> bool:
        """Whether a joint has timed out at `stamp`, or all outputs of equations have."""
        run = self.timeline.run
        silent = len(run.outputs.stale(stamp)) if run else len(self.model.labels)
        return silent > 0 if self._has_joints else silent == len(self.model.labels)

    def continuous(self, stamp: int) -> Vector:
        """The states at `stamp`, with angles that do not wrap."""
        return self._gathered(stamp, self.model.state_channels, lambda x, t: x.states(t, False))

    def acceleration(self, stamp: int) -> Vector:
        """The acceleration of each of the model's joints at `stamp`."""
        run, model = self.timeline.run, self.model
        owners = [model.state_channels[position] for position, _ in model.joints.values()]
        values = self._gathered(stamp, owners, lambda source, time: source.accelerations(time))
        waiting = run.outputs.unmeasured(stamp) if run and self._has_joints else []
        return [nan if owner in waiting else x for owner, x in zip(owners, values)]

    def disturbance(self, stamp: int) -> Vector:
        """The disturbance estimates at `stamp`, one for each of the model's names."""
        return self._gathered(stamp, self.model.disturbed, lambda x, time: x.disturbances(time))

    def uncertainty(self, stamp: int) -> Vector:
        """The standard deviation of each state's error at `stamp`, if the model has them."""
        owners = self.model.state_channels if self.model.has_deviations else ()
        return self._gathered(stamp, owners, lambda source, _: source.deviations(stamp))

    def _gathered(
        self, stamp: int, owners: "Sequence[int]", ask: "Callable[[Filter, int], Vector]"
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

    def _keep_within_deltas(self, values: Vector, silent: ByIndex) -> None:
        """Move the states that `silent` outputs measure to within δ of their last samples."""
        self.moved = {}
        for output, sample in silent.items():
            direct, delta = self.model.direct_outputs[output], self.deltas[output]
            if direct and isfinite(values[direct.state]):
                miss = direct.gain * values[direct.state] + direct.offset - sample
                miss = remainder(miss, self._periods[output] or inf)
                excess = (miss - min(max(miss, -delta), delta)) / direct.gain
                values[direct.state] -= excess
                self.moved[direct.state] = self.moved.get(direct.state, 0.0) + abs(excess)


def _merged(values: Vector, others: Vector, source: Filter, owners: "Sequence[int]") -> Vector:
    """`values`, with a filter's `others` where the channel in `owners` is one of the filter's."""
    return [new if i in source.channels else old for i, old, new in zip(owners, values, others)]
