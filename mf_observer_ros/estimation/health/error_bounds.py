"""Each state's error bound under the user's declarations, which the samples may contradict."""

import math
from collections.abc import Mapping

from mf_observer_ros.design.bounds import DesignBounds, design_bounds
from mf_observer_ros.design.certificate import Certificate
from mf_observer_ros.design.declarations import declared_for
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.health.fixed_bounds import FixedBounds
from mf_observer_ros.estimation.health.gaps import RecentGaps
from mf_observer_ros.estimation.health.sample_bounds import joint_bounds
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.samples import SECOND


def bounds_before_data(
    estimator: Estimator, channel: int, gap: float, elapsed: float = math.inf
) -> DesignBounds | None:
    """Those of a fixed filter with declarations and without a URDF. Times are in seconds."""
    form = estimator.model.forms[channel]
    declared = declared_for(estimator.settings, estimator.model, channel)
    if not (declared and form.exact):
        return None
    # After a gap over the timeout, each sample is a new start.
    gap = gap if gap <= estimator.timing.timeout / SECOND else math.inf
    kernel, observer = estimator.bank.kernels[channel], estimator.bank.filters[channel]
    return design_bounds(form, kernel, observer, declared, gap, elapsed)


class ErrorBounds:
    """Of one run. Joints have theirs from their samples, and equations from their certificate."""

    def __init__(self, estimator: Estimator, certificates: Mapping[int, Certificate]) -> None:
        self._model = model = estimator.model
        given = (declared_for(estimator.settings, model, i) for i in range(len(model.channels)))
        self._declared = {channel: own for channel, own in enumerate(given) if own}
        self._is_wanted, self._equations = estimator.settings.declares_bounds, None
        if model.has_equations and self._declared and certificates[0].weighted_gap:
            self._equations = FixedBounds(estimator, certificates[0], self._declared[0])

    def look(
        self, run: Run, gaps: RecentGaps, since: float, stamp: int
    ) -> tuple[dict[str, float], Findings]:
        """The bounds at `stamp`, where the last look was at `since`."""
        model = self._model
        bounds = dict.fromkeys(model.state_names, math.inf)
        if self._equations:
            values, findings = self._equations.carry(run, gaps, since, stamp)
            return bounds | dict(zip(model.state_names, values)), findings
        if model.has_equations or not self._is_wanted:
            return {}, {}
        findings, names = {}, model.channels
        for channel, own in sorted(joint_bounds(run, stamp, self._declared).items()):
            if own.consistent:
                states = (model.state_names[index] for index in model.joints[names[channel]])
                bounds.update(zip(states, (own.position, own.velocity)))
            else:
                text = f"{names[channel]}: no motion within them fits the samples"
                findings[Problem.CONTRADICTED] = text
        if lacking := [name for i, name in enumerate(names) if i not in self._declared]:
            findings[Problem.UNDECLARED] = listed(lacking)
        return bounds, findings
