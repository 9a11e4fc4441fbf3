"""The one estimator behind the node, replay and tuning. It has no clock and does no I/O."""

from collections import Counter
from functools import cached_property, reduce
from math import inf, isfinite, nan

from mf_observer_ros.design.horizon import check_certified, guarantor_settings
from mf_observer_ros.design.taps import FixedDesign, design_fixed
from mf_observer_ros.estimation.equations.filter import EquationsFilter
from mf_observer_ros.estimation.filter import Report, SignalReport
from mf_observer_ros.estimation.fixed.certification import Certification
from mf_observer_ros.estimation.fixed.filter import FixedFilter
from mf_observer_ros.estimation.guarantor import GuaranteedFilter
from mf_observer_ros.estimation.joints.filter import JointsFilter
from mf_observer_ros.estimation.reader import EstimateReader
from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.estimation.stream.timeline import Timeline
from mf_observer_ros.estimation.stream.timing import timing_beside, timing_of
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.samples import SECOND, Drop, Drops, Sample
from mf_observer_ros.settings.schema import Settings


class Estimator(EstimateReader):
    """Samples in, estimates out. It builds the filters, and its base reads them.

    Attributes:
        drops: Counts of dropped samples, which readers of messages and logs add to.
        fixed: The channels that run the fixed filter. The others, `self_tuning`, choose their own.
        guarantor: Under `observer.certify`, an estimator of the fixed filter that runs beside the
            bank. It holds that filter's design and certificate, and takes no samples itself.
        unreadable: The outputs for which a message has held something that is no number.
    """

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings = settings
        model = model or build_model(settings)
        super().__init__(model, settings)
        self.self_tuning = [i for i, x in enumerate(model.channels) if settings.tunes_itself(x)]
        self.fixed = [i for i in range(len(model.channels)) if i not in self.self_tuning]
        self.timing = timing_of(settings, self.design if self.fixed else None)
        self.guarantor: Estimator | None = None
        if settings.observer.certify:
            self.guarantor = Estimator(guarantor_settings(settings, model))
            check_certified(self.guarantor.certification.certificates[0])
            self.timing = timing_beside(settings, self.guarantor.timing)
        self.drops: Drops = Counter()
        origin = settings.model.time_origin
        fixed_origin = None if origin is None else round(origin * SECOND)
        self.timeline = Timeline(
            self.timing, model.held_inputs, self.drops, fixed_origin, self._start
        )
        self._optional = {i for i, signal in enumerate(model.wiring.outputs) if signal.optional}
        self.unreadable: set[int] = set()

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
        stamp, outputs, inputs, velocities = sample
        if velocities:
            self.timeline.add_velocities(stamp, velocities)
        if inputs:
            self.timeline.add_inputs(stamp, inputs)
        if outputs and inf in outputs:
            outputs = self._readable(outputs)
        return self.timeline.add_outputs(stamp, outputs) if outputs else []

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
        return Run(model, self.deltas, readers, timing, self.drops, self._optional, first, origin)

    def _fixed_filter(self) -> FixedFilter:
        return FixedFilter(self.model, self.design, self.timing, self.certification)

    def _readable(self, outputs: Vector) -> Vector | None:
        """The outputs with NaN for what is no number. Nothing waits for such an output."""
        if len(outputs) > 1:
            self.unreadable.update(i for i, value in enumerate(outputs) if value == inf)
            self._optional |= self.unreadable
        values = [nan if value == inf else value for value in outputs]
        return values if any(map(isfinite, values)) else None
