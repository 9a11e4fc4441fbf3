"""What is proved of the fixed filters before any data."""

import math
from functools import cached_property

from mf_observer_ros.design.bounds import DesignBounds, design_bounds
from mf_observer_ros.design.certificate import Certificate, certify
from mf_observer_ros.design.declarations import declared_for, unsent_error
from mf_observer_ros.design.gains import outside_theorem, paper_gains
from mf_observer_ros.design.taps import FixedDesign
from mf_observer_ros.estimation.filter import SignalReport
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings


class Certification:
    """The certificates of some channels. They take a while, so are made only when first asked for.

    Attributes:
        declared: What equations declare in return for a live bound. The bounds of joints come from
            their samples instead.
        unsent: For each channel, the most that the repeats in a silence may be off by.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        design: FixedDesign,
        timing: Timing,
        channels: list[int],
    ) -> None:
        self._model, self._settings, self._design = model, settings, design
        self.channels, self._timeout = channels, timing.timeout / SECOND
        self.unsent = [unsent_error(settings, name) for name in model.labels]
        self.declared = declared_for(settings, model, 0) if model.has_equations else None

    @cached_property
    def certificates(self) -> dict[int, Certificate]:
        """Each channel's certificate, by its index."""
        forms, design = self._model.forms, self._design
        found = {i: certify(forms[i], design.kernels[i], design.filters[i]) for i in self.channels}
        if self.declared:
            found[0].tabulate()
        return found

    @cached_property
    def limits(self) -> dict[int, SignalReport]:
        """The report on each channel's output, before it has had a sample."""
        found = {}
        for channel, certificate in self.certificates.items():
            form, kernel = self._model.forms[channel], self._design.kernels[channel]
            step = certificate.finer_step
            found[channel] = SignalReport(
                certificate.max_gap,
                "proved" if form.exact and certificate.max_gap else "none",
                theorem_rate=math.nan if outside_theorem(form) else paper_gains(form, kernel).rate,
                advice=f", which needs an observer.step of {step:g} s" if step else "",
            )
        return found

    def bounds(self, channel: int, gap: float, elapsed: float = math.inf) -> DesignBounds | None:
        """The error bounds of a channel with declarations and without a URDF.

        Args:
            gap: The longest gap, and `elapsed` the time since a start, both in seconds.
        """
        form, design = self._model.forms[channel], self._design
        declared = declared_for(self._settings, self._model, channel)
        if not (declared and form.exact):
            return None
        # After a gap over the timeout, each sample is a new start.
        gap = gap if gap <= self._timeout else math.inf
        kernel, observer = design.kernels[channel], design.filters[channel]
        return design_bounds(form, kernel, observer, declared, gap, elapsed)
