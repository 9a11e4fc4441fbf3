"""The one estimator behind the node, replay and tuning. It has no clock and does no I/O."""

import math
from collections import Counter
from typing import NamedTuple

from mf_observer_ros.design.bank import design_bank
from mf_observer_ros.estimation.recursion import Recursion
from mf_observer_ros.estimation.timeline import Timeline
from mf_observer_ros.estimation.timing import timing_of
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample
from mf_observer_ros.settings.schema import Settings


class Estimate(NamedTuple):
    """The state at one time.

    Attributes:
        stamp: The time described, in nanoseconds.
        valid: Whether a controller may use it: the filter has settled, and no signal is stale.
        values: One for each state name; NaN for a joint that has had no sample.
    """

    stamp: int
    valid: bool
    values: Vector


class Estimator:
    """Samples in, estimates out.

    Attributes:
        drops: Counts of dropped samples, which readers of messages and logs add to.
    """

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings = settings
        self.model = model or build_model(settings)
        self.bank = design_bank(self.model, settings)
        self.timing = timing_of(settings.observer, self.bank)
        self.drops: Drops = Counter()
        origin = settings.model.time_origin
        fixed_origin = None if origin is None else round(origin * SECOND)
        self.timeline = Timeline(self.timing, self.drops, fixed_origin, self._start)
        self._least_samples = self.bank.order + 1
        self._counted: Recursion | None = None
        self._resting: Vector = [math.nan] * len(self.model.state_names)

    def add(self, sample: Sample) -> list[int]:
        """Take a sample. Return the stamps of the measurements that this lets in."""
        stamp, outputs, inputs = sample
        if inputs:
            self.timeline.add_inputs(stamp, inputs)
        return self.timeline.add_outputs(stamp, outputs) if outputs else []

    def estimate(self, stamp: int) -> Estimate:
        """The state at `stamp`, from the samples stamped up to then.

        Past the timeout the prediction stands still, and is invalid.
        """
        recursion, timing = self.timeline.recursion, self.timing
        if recursion is None or stamp < recursion.first:
            return Estimate(stamp, False, self._resting.copy())
        time = min(stamp, recursion.newest + timing.timeout)
        step, memory = recursion.row_at(time)
        ahead = (time - recursion.grid - step.row * timing.step) / SECOND
        shifts = memory.shifts
        if memory.ranges:
            shifts = memory.output_shifts([y + ahead * r for y, r in zip(step.z[0], step.rate)])
        values = recursion.dynamics.read(step, ahead, shifts)

        settled = stamp - timing.settling
        valid = memory.restarted <= settled and math.hypot(*values) < math.inf
        for track in recursion.outputs:
            if track.fresh_since(stamp, self._least_samples) is None:
                valid = False
                if not track.stamps or track.stamps[0] > stamp:
                    self._blank(values, track.channels)
        for track in recursion.inputs:
            since = track.fresh_since(stamp)
            valid = valid and since is not None and since <= settled
        return Estimate(stamp, valid, values)

    def disturbance(self, stamp: int) -> Vector:
        """The disturbance estimates at `stamp`, one for each of the model's names."""
        recursion, names = self.timeline.recursion, self.model.disturbance_names
        if recursion is None or stamp < recursion.first or not names:
            return [math.nan] * len(names)
        step, _ = recursion.row_at(min(stamp, recursion.newest + self.timing.timeout))
        lagged = recursion.predictor.history.outputs(step.row - self.bank.lag)
        return recursion.dynamics.disturbance(step, lagged)

    def dropped(self) -> Drops:
        """The counts of dropped samples, with those that the gate has rejected so far."""
        outliers = self._counted.predictor.memory.outliers if self._counted else 0
        return self.drops + Counter({Drop.OUTLIER: outliers})

    def _start(self, first: int, origin: int) -> Recursion:
        self.drops[Drop.OUTLIER] = self.dropped()[Drop.OUTLIER]
        self._counted = Recursion(self.model, self.bank, self.timing, self.drops, first, origin)
        return self._counted

    def _blank(self, values: Vector, channels: list[int]) -> None:
        for channel in channels:
            for index in self.model.joints.get(self.model.channels[channel], ()):
                values[index] = math.nan
