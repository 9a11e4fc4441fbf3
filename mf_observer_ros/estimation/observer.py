"""The library's public face."""

import math
import operator
from collections.abc import Mapping
from functools import cached_property

from mf_observer_ros.design.bounds import DesignBounds
from mf_observer_ros.errors import ObserverError, shorten
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Estimate
from mf_observer_ros.estimation.findings import Health
from mf_observer_ros.estimation.health.monitor import Monitor
from mf_observer_ros.estimation.stream.named import in_order
from mf_observer_ros.estimation.stream.silences import longest_transit
from mf_observer_ros.samples import Drops, Sample
from mf_observer_ros.settings.schema import Settings


class Observer:
    """Estimates a plant's state from stamped samples. It needs no ROS, and has no clock.

    Stamps are integer nanoseconds. Samples may come in any order within `observer.max_delay`, and
    give the same estimates as they would in order. A sample that cannot be used is counted in
    `health().dropped`, and raises nothing. One thread at a time may use an observer.

    Attributes:
        state_names: The names of an estimate's values.
    """

    def __init__(self, settings: Settings) -> None:
        """Build the model and precompute the filters; raise ObserverError if that fails."""
        self._estimator = Estimator(settings)
        model = self._estimator.model
        self.state_names = model.state_names
        inputs = (signal.name.removesuffix("/effort") for signal in model.wiring.inputs)
        self._inputs = {name: place for place, name in enumerate(inputs)}
        self._outputs = {name: place for place, name in enumerate(model.labels)}
        self._asked: int | None = None
        # A joint that runs without the model has no use for its effort.
        self._unused = set(model.measured_joints) - self._inputs.keys()
        # Self-tuning joints do without an effort that is NaN, and bare ones without any.
        is_optional = all(signal.optional for signal in model.wiring.inputs)
        drops = Drops() if is_optional else self._estimator.drops
        self._input_drops = drops if model.has_dynamics else None
        aided = (signal.name.removesuffix("/velocity") for signal in model.wiring.velocities)
        self._velocities = {name: place for place, name in enumerate(aided)}
        self._unaided = model.joints.keys() - self._velocities.keys()

    def add_measurement(self, stamp: int, value: float | Mapping[str, float]) -> None:
        """Add some or all outputs of equations or positions of joints, by name; or the only one."""
        labels = self._estimator.model.labels
        if isinstance(value, (dict, Mapping)):
            named = value
        elif len(labels) == 1:
            named = {labels[0]: value}
        else:
            raise ObserverError(f"give the measurements by name, such as {{'{labels[0]}': 0.1}}")
        outputs = in_order(named, self._outputs, math.inf, self._estimator.drops)
        self._estimator.add(Sample(_nanoseconds(stamp), outputs, None))
        if self._estimator.is_on_delta:
            self._note_transit(_nanoseconds(stamp))

    def add_input(self, stamp: int, values: Mapping[str, float]) -> None:
        """Add some or all inputs by name; for an arm, efforts by joint name."""
        if self._unused:
            values = {name: value for name, value in values.items() if name not in self._unused}
        inputs = in_order(values, self._inputs, math.nan, self._input_drops)
        self._estimator.add(Sample(_nanoseconds(stamp), None, inputs))

    def add_velocity(self, stamp: int, values: Mapping[str, float]) -> None:
        """Add some or all joints' second signals by name, such as a driver's velocity or a gyro's.

        The observer learns each one's scale, offset and delay, and how far to believe it. A joint
        with a fixed filter, or with `use_velocity: false`, passes over its value.
        """
        if self._unaided:
            values = {name: value for name, value in values.items() if name not in self._unaided}
        velocities = in_order(values, self._velocities, math.nan, None)
        self._estimator.add(Sample(_nanoseconds(stamp), None, None, velocities))

    def estimate(self, stamp: int) -> Estimate:
        """The state at `stamp`, from the samples stamped up to then.

        Ask in rising order of time, or go back by at most `observer.max_delay`. For a time that is
        no longer in the history, the estimate is invalid and its values are NaN.

        If a sensor sends on delta, a look up to `stamp` with no sample counts as silent. Once
        samples have come after a later time was asked for, a silence counts that much later.
        """
        self._asked = _nanoseconds(stamp)
        return self._estimator.estimate(self._asked)

    def acceleration(self, stamp: int) -> dict[str, float]:
        """Each joint's estimated acceleration, under `JOINT/acceleration`.

        It is valid when the estimate is, and NaN where that is. It is NaN too for a fixed filter
        with neither a model nor a disturbance estimate. Equations have one if they name a joint.
        """
        names = (f"{joint}/acceleration" for joint in self._estimator.model.joints)
        return dict(zip(names, self._estimator.acceleration(_nanoseconds(stamp))))

    def disturbance(self, stamp: int) -> dict[str, float]:
        """The estimated loads of equations, or the external torques of an arm, by name."""
        values = self._estimator.disturbance(_nanoseconds(stamp))
        return dict(zip(self._estimator.model.disturbance_names, values))

    def uncertainty(self, stamp: int) -> dict[str, float]:
        """The standard deviation of each state's error, by name.

        It comes from the samples, and grows between them. It is NaN where the estimate
        is, and infinite until there is any evidence. Equations with a fixed filter have none.
        """
        return dict(zip(self.state_names, self._estimator.uncertainty(_nanoseconds(stamp))))

    def health(self, stamp: int) -> Health:
        """Margins and error bounds at `stamp`. To keep the bounds, ask every 4,000 samples."""
        return self._monitor.health(_nanoseconds(stamp))

    def design_bounds(self, gap: float, elapsed: float = math.inf) -> dict[str, DesignBounds]:
        """What the declarations bound before any data, by joint or under `y` for equations.

        Only fixed filters with declarations and without a URDF have an entry. Under
        `observer.certify` the theorems' bounds are the paper's observer's, and `states` has those
        of the published estimate, which are twice that observer's.

        Args:
            gap: The longest gap between measurements, in seconds.
            elapsed: The seconds since a start; by default so many that it is forgotten. Until
                then the bounds rest on `design.initial_error`, for joints too.
        """
        if not (0 < gap < math.inf and elapsed >= 0):
            raise ObserverError(
                f"the gap is {gap} s and elapsed {elapsed} s; both must be positive"
            )
        estimator = self._estimator.guarantor or self._estimator
        names, factor = estimator.model.channels, 2 if self._estimator.guarantor else 1
        found = {names[i]: estimator.certification.bounds(i, gap, elapsed) for i in estimator.fixed}
        return {
            name: bounds._replace(states={key: factor * x for key, x in bounds.states.items()})
            for name, bounds in found.items()
            if bounds
        }

    def reset(self) -> None:
        """Forget all samples."""
        self._estimator.timeline.reset()

    def _note_transit(self, stamp: int) -> None:
        """Learn from a sample that was still under way when its time was asked for."""
        estimator, asked, self._asked = self._estimator, self._asked, None
        late = 0 if asked is None else min(asked - stamp, estimator.timing.timeout)
        estimator.transit = longest_transit(estimator.transit, late)

    @cached_property
    def _monitor(self) -> Monitor:
        return Monitor(self._estimator)


def _nanoseconds(stamp: int) -> int:
    try:
        return operator.index(stamp)
    except TypeError:
        raise ObserverError(
            f"the stamp {shorten(stamp)} is not integer nanoseconds; use round(seconds * 1e9)"
        ) from None
