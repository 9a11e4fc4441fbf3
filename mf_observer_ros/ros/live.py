"""The running observer of a node: samples in; estimates, predictions and health out."""

import time
from typing import Any

from std_msgs.msg import Float64

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.findings import Findings, Health, Problem
from mf_observer_ros.estimation.health.monitor import Monitor
from mf_observer_ros.logs.messages import topics_of
from mf_observer_ros.ros.clocks import DataClock
from mf_observer_ros.ros.pacing import PredictionTimer
from mf_observer_ros.ros.publishing import Outputs, Validity
from mf_observer_ros.ros.subscribing import CAUGHT_UP, Feed
from mf_observer_ros.samples import SECOND, Sample
from mf_observer_ros.settings.schema import Settings

_OVERLOAD_NOTICE = 2.0


class LiveObserver:
    """Exists once the model is known."""

    def __init__(self, node: Any, settings: Settings, validity: Validity) -> None:
        self.estimator = estimator = Estimator(settings)
        self._monitor, self._validity = Monitor(estimator), validity
        self._clock = DataClock(node.get_clock(), estimator.timing.reach)
        self._outputs = Outputs(node, estimator)
        self._margin = node.create_publisher(Float64, "~/margin", 10)
        wiring, max_lag = estimator.model.wiring, round(settings.publish.max_lag * SECOND)
        self._feeds = [
            Feed(node, topic, wiring, estimator.drops, max_lag, self._take)
            for topic in topics_of(wiring)
        ]
        self._predicted = 0
        self._overloaded_at = -_OVERLOAD_NOTICE
        self._topic_findings: Findings = {}
        self.timer: PredictionTimer | None = None
        if settings.publish.rate:
            self._half_period = SECOND / settings.publish.rate / 2
            self.timer = PredictionTimer(node, settings.publish.rate, self._predict)
        self.look_at_topics()

    @property
    def lag(self) -> int:
        """The longest that a message taken just now had waited, in nanoseconds."""
        return max(feed.recent_lag() for feed in self._feeds)

    def check(self) -> Health:
        """Publish the margin and validity as of now, and return the health."""
        for feed in self._feeds:
            feed.attend()
        self._outputs.look_for_listeners()
        now, findings = self._clock.now()[0], dict(self._topic_findings)
        if mismatch := self._clock.mismatch():
            findings[Problem.CLOCKS] = mismatch
        if max(feed.take_peak_lag() for feed in self._feeds) > 10 * CAUGHT_UP:
            self._overloaded_at = time.monotonic()
        if time.monotonic() - self._overloaded_at < _OVERLOAD_NOTICE:
            findings[Problem.OVERLOADED] = "it sheds predictions first, then measurements"
        health = self._monitor.health(now, findings)
        self._validity.set(self._monitor.valid and self.lag <= self.estimator.timeout)
        if self.estimator.timeline.run:
            self._margin.publish(Float64(data=float(health.margin)))
        return health

    def look_at_topics(self) -> None:
        """Ask the graph about the input topics, which is too slow for every check."""
        self._topic_findings = {}
        for feed in self._feeds:
            feed.attend()
            for problem, text in feed.findings().items():
                before = self._topic_findings.get(problem)
                self._topic_findings[problem] = f"{before}, {text}" if before else text

    def _take(self, sample: Sample, received: int, lag: int) -> None:
        estimator = self.estimator
        for stamp in estimator.add(sample):
            estimate = estimator.estimate(stamp)
            self._outputs.publish(estimate)
            run = estimator.timeline.run
            # A measurement that was held back did not come at this time.
            if run and stamp == run.newest == sample.stamp:
                if self.timer:
                    self.timer.measured_at = time.monotonic()
                self._clock.note(stamp, received)
                self._validity.set(
                    estimate.valid and (lag <= estimator.timing.timeout or lag <= run.timeout)
                )

    def _predict(self) -> bool:
        """Publish a prediction for now if one is due; False if a measurement has just served."""
        now, agreed = self._clock.now()
        run = self.estimator.timeline.run
        if run is None or not agreed or now == self._predicted or self.lag > CAUGHT_UP:
            return True
        if now - run.newest <= self._half_period:
            return False
        if now - run.newest > self.estimator.timeout:
            self._validity.set(False)
            return True
        estimate = self.estimator.estimate(now)
        self._validity.set(estimate.valid)
        self._outputs.publish(estimate)
        self._predicted = now
        return True
