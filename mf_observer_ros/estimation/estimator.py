"""The one estimator behind the node, replay and tuning. It has no clock and does no I/O."""

from collections import Counter
from math import hypot, inf, nan
from typing import NamedTuple

from mf_observer_ros.design.bank import design_bank
from mf_observer_ros.estimation.predictor import as_list
from mf_observer_ros.estimation.recursion import Recursion
from mf_observer_ros.estimation.timeline import Timeline
from mf_observer_ros.estimation.timing import timing_of
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import CURVATURE, NEXT_RATE, Model, Vector
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample
from mf_observer_ros.settings.schema import Settings

# Half the cost of a named tuple's own constructor.
_new = tuple.__new__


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
        self.timeline = Timeline(
            self.timing, self.model.held_inputs, self.drops, fixed_origin, self._start
        )
        self._counted: Recursion | None = None

    def add(self, sample: Sample) -> list[int]:
        """Take a sample. Return the stamps of the measurements that this lets in."""
        stamp, outputs, inputs = sample
        if inputs:
            self.timeline.add_inputs(stamp, inputs)
        return self.timeline.add_outputs(stamp, outputs) if outputs else []

    def estimate(self, stamp: int) -> Estimate:
        """The state at `stamp`, from the samples stamped up to then.

        Past the timeout the prediction stands still, and is invalid. So is a time too far back.
        """
        recursion, timing = self.timeline.recursion, self.timing
        if recursion is None or stamp < recursion.first:
            return Estimate(stamp, False, [nan] * len(self.model.state_names))
        last = recursion.newest + timing.timeout
        time = stamp if stamp < last else last
        if (step := recursion.row_at(time)) is None:
            return Estimate(stamp, False, [nan] * len(self.model.state_names))
        row, _, u, out, memory = step
        ahead = (time - recursion.grid - row * timing.step) / SECOND
        shifts = memory.shifts
        if memory.ranges:
            rate = out[NEXT_RATE] - timing.step / SECOND * out[CURVATURE]
            shifts = memory.output_shifts(as_list(out[0] + ahead * rate))
        values = recursion.dynamics.read(row, u, out, ahead, shifts)
        fresh = recursion.fresh_from <= stamp <= recursion.fresh_until or recursion.is_fresh(stamp)
        valid = fresh and memory.restarted <= stamp - timing.settling and hypot(*values) < inf
        if not fresh:
            self._blank_unmeasured(values, recursion, stamp)
        return _new(Estimate, (stamp, valid, values))

    def disturbance(self, stamp: int) -> Vector:
        """The disturbance estimates at `stamp`, one for each of the model's names."""
        recursion, names = self.timeline.recursion, self.model.disturbance_names
        if recursion is None or stamp < recursion.first or not names:
            return [nan] * len(names)
        step = recursion.row_at(min(stamp, recursion.newest + self.timing.timeout))
        if step is None:
            return [nan] * len(names)
        row, _, u, out, _ = step
        lagged = recursion.predictor.history.outputs(row - self.bank.lag)
        return recursion.dynamics.disturbance(row, u, out, lagged)

    def dropped(self) -> Drops:
        """The counts of dropped samples, with those that the gate has rejected so far."""
        outliers = self._counted.predictor.memory.outliers if self._counted else 0
        return self.drops + Counter({Drop.OUTLIER: outliers})

    def _start(self, first: int, origin: int) -> Recursion:
        self.drops[Drop.OUTLIER] = self.dropped()[Drop.OUTLIER]
        self._counted = Recursion(self.model, self.bank, self.timing, self.drops, first, origin)
        return self._counted

    def _blank_unmeasured(self, values: Vector, recursion: Recursion, stamp: int) -> None:
        for track in recursion.outputs:
            for channel in track.channels if track.last_stamp(stamp) is None else ():
                for index in self.model.joints.get(self.model.channels[channel], ()):
                    values[index] = nan
