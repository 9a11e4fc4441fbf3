"""The one estimator behind the node, replay and tuning. It has no clock and does no I/O."""

from collections import Counter
from functools import cached_property
from math import hypot, inf, isfinite, nan
from typing import NamedTuple

from mf_observer_ros.design.bank import Bank, design_bank
from mf_observer_ros.estimation.equations.follower import EquationsFollower
from mf_observer_ros.estimation.fixed.grid import GridFollower
from mf_observer_ros.estimation.follower import Follower
from mf_observer_ros.estimation.joints.follower import JointsFollower
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.estimation.timeline import Timeline
from mf_observer_ros.estimation.timing import timing_of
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
        unreadable: The joints for which a message has held something that is no number.
        grid: The follower of the former on the present clock, and `tuned` that of the latter.
    """

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings = settings
        self.model = model = model or build_model(settings)
        self.self_tuning = [i for i, x in enumerate(model.channels) if settings.tunes_itself(x)]
        self.fixed = [i for i in range(len(model.channels)) if i not in self.self_tuning]
        self.timing = timing_of(settings.observer, self.bank if self.fixed else None)
        self.drops: Drops = Counter()
        origin = settings.model.time_origin
        fixed_origin = None if origin is None else round(origin * SECOND)
        self.timeline = Timeline(
            self.timing, model.held_inputs, self.drops, fixed_origin, self._start
        )
        self._counted: Run | None = None
        self._optional = {i for i, signal in enumerate(model.wiring.outputs) if signal.optional}
        self.unreadable: set[int] = set()
        self.grid: GridFollower | None = None
        self.tuned: JointsFollower | EquationsFollower | None = None

    @cached_property
    def bank(self) -> Bank:
        """The fixed filters."""
        return design_bank(self.model, self.settings)

    @property
    def is_provable(self) -> bool:
        """Whether a certificate can cover every channel. None covers one that tunes itself."""
        return self.model.is_provable and not self.self_tuning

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
        if outputs and self.model.offset:
            outputs = [outputs[0] - self.model.offset]
        return self.timeline.add_outputs(stamp, outputs) if outputs else []

    def estimate(self, stamp: int, delay: int = 0) -> Estimate:
        """The state at `stamp`, from the samples stamped up to then.

        Past the timeout the prediction stands still, and is invalid. So is a time too far back.

        Args:
            delay: How long samples take to come, which does not count towards the timeout.
                Equations are predicted over all of it. Past the timeout, joints keep their speed.
        """
        run, names = self.timeline.run, self.model.state_names
        if run is None or stamp < run.first:
            return Estimate(stamp, False, [nan] * len(names))
        received = max(stamp - delay, min(stamp, run.newest))
        until = run.predictable_until(received) + stamp - received
        time = until if self.model.has_equations else run.predictable_until(stamp)
        valid = not run.outputs.stale(received)
        values: Vector = []
        for follower in run.followers:
            if not follower.seek(time):
                return Estimate(stamp, False, [nan] * len(names))
            own = follower.states(time, True)
            values = self._merged(values, own, follower) if values else own
            valid = valid and follower.is_valid(received)
        for position, velocity in self.model.joints.values() if until > time else ():
            values[position] += values[velocity] * (until - time) / SECOND
        if len(run.outputs) > 1 and (unmeasured := self._unmeasured(run, stamp)):
            valid = valid and all(isfinite(x) for i, x in enumerate(values) if i not in unmeasured)
            values = [nan if i in unmeasured else x for i, x in enumerate(values)]
            return Estimate(stamp, valid, values)
        return Estimate(stamp, valid and hypot(*values) < inf, values)

    def acceleration(self, stamp: int) -> Vector:
        """That of each of the model's joints at `stamp`."""
        run, values = self.timeline.run, [nan] * len(self.model.joints)
        if run is None or stamp < run.first or not values:
            return values
        time = run.predictable_until(stamp)
        for follower in run.followers:
            if follower.seek(time):
                own = follower.accelerations(time)
                for channel in follower.channels:
                    values[channel] = own[channel]
        for track in run.outputs.tracks if len(run.outputs) > 1 else ():
            for channel in track.channels if track.last_stamp(stamp) is None else ():
                values[channel] = nan
        return values

    def disturbance(self, stamp: int) -> Vector:
        """The disturbance estimates at `stamp`, one for each of the model's names."""
        run, owners = self.timeline.run, self.model.disturbed
        values = [nan] * len(owners)
        if run is None or stamp < run.first or not owners:
            return values
        time = run.predictable_until(stamp)
        for follower in run.followers:
            if follower.seek(time):
                for place, value in enumerate(follower.disturbances(time)):
                    values[place] = value if owners[place] in follower.channels else values[place]
        return values

    def uncertainty(self, stamp: int) -> Vector:
        """The standard deviation of each state's error at `stamp`, if the model has them."""
        run = self.timeline.run
        values = [nan] * (len(self.model.state_names) if self.model.has_deviations else 0)
        if run is None or stamp < run.first or not values:
            return values
        for follower in run.followers:
            if follower.seek(run.predictable_until(stamp)):
                values = self._merged(values, follower.deviations(stamp), follower)
        return values

    def dropped(self) -> Drops:
        """The counts of dropped samples, with the outliers so far."""
        followers = self._counted.followers if self._counted else ()
        outliers = max((follower.outliers for follower in followers), default=0)
        return self.drops + Counter({Drop.OUTLIER: outliers})

    def divergences(self) -> int:
        """How often a fixed filter has diverged on the present clock."""
        return self.grid.memory.divergences if self.grid and self.timeline.run else 0

    def _start(self, first: int, origin: int) -> Run:
        self.drops[Drop.OUTLIER] = self.dropped()[Drop.OUTLIER]
        model, timing = self.model, self.timing
        if self.fixed:
            bounded = self.settings.declares_bounds
            self.grid = GridFollower(model, self.bank, timing, bounded, self.fixed)
        if self.self_tuning and model.formulas:
            self.tuned = EquationsFollower(model, model.formulas, self.settings.observer, timing)
        elif self.self_tuning and isinstance(model, JointModel):
            filters = [self.settings.filter_for(name) for name in model.channels]
            self.tuned = JointsFollower(model, filters, timing, self.self_tuning)
        followers: list[Follower] = [own for own in (self.grid, self.tuned) if own]
        self._counted = Run(model, followers, timing, self.drops, self._optional, first, origin)
        return self._counted

    def _readable(self, outputs: Vector) -> Vector | None:
        """Nothing waits for a joint whose driver says that it has no position."""
        if len(outputs) > 1:
            self.unreadable.update(i for i, value in enumerate(outputs) if value == inf)
            self._optional |= self.unreadable
        values = [nan if value == inf else value for value in outputs]
        return values if any(map(isfinite, values)) else None

    def _merged(self, values: Vector, own: Vector, follower: Follower) -> Vector:
        if len(follower.channels) == len(self.model.channels):
            return own
        for channel in follower.channels:
            for index in self.model.joints[self.model.channels[channel]]:
                values[index] = own[index]
        return values

    def _unmeasured(self, run: Run, stamp: int) -> set[int]:
        """The states of the joints that have had no sample."""
        waiting = (track.channels for track in run.outputs if track.last_stamp(stamp) is None)
        names = (self.model.channels[channel] for channels in waiting for channel in channels)
        return {index for name in names for index in self.model.joints[name]}
