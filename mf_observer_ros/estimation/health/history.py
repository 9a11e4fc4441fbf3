"""The findings over a whole log, which the node would have published as it went."""

import math

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.findings import Findings, Health, Problem
from mf_observer_ros.estimation.health.monitor import Monitor

# A start settles, and the commands have their own words for the other two.
_NO_NEWS = (Problem.NO_DATA, Problem.SETTLING, Problem.DROPPING, Problem.JUMPED)


class HealthHistory:
    """Looks at an estimator every so many nanoseconds of the log's time."""

    def __init__(self, estimator: Estimator, interval: int) -> None:
        self.monitor = Monitor(estimator)
        self._interval, self._looked_at = interval, -math.inf
        self._found: Findings = {}

    def look(self, stamp: int, now: bool = False) -> Health | None:
        """The health at `stamp`, if a look is due."""
        if not now and abs(stamp - self._looked_at) < self._interval:
            return None
        self._looked_at, health = stamp, self.monitor.health(stamp)
        self._found |= self.monitor.findings
        return health

    @property
    def findings(self) -> Findings:
        """Each problem that was seen, as it last was."""
        return {problem: text for problem, text in self._found.items() if problem not in _NO_NEWS}

    def messages(self) -> list[str]:
        """The message of each problem that was seen, the worst first."""
        ranked = sorted(self.findings, key=lambda problem: -problem.level)
        return [problem.message(self._found[problem]) for problem in ranked]
