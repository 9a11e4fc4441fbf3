"""The running observer of a node: samples in; estimates, predictions and health out."""

import math
import time
from typing import Any

from std_msgs.msg import Float64

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Estimate
from mf_observer_ros.estimation.findings import Findings, Health, Problem, listed
from mf_observer_ros.estimation.health.monitor import Monitor
from mf_observer_ros.logs.messages import topics_of
from mf_observer_ros.logs.sources import SourceClocks
from mf_observer_ros.model import topics
from mf_observer_ros.ros.clocks import DataClock, Present, Rising
from mf_observer_ros.ros.inbox import CAUGHT_UP, Inbox
from mf_observer_ros.ros.prediction_timer import PredictionTimer
from mf_observer_ros.ros.publishing import ErrorBounds, Outputs, Validity
from mf_observer_ros.ros.subscribing import Feed
from mf_observer_ros.samples import SECOND, Sample
from mf_observer_ros.settings.schema import Settings

_OVERLOAD_NOTICE = 2.0


class LiveObserver:
    """An estimator with its subscriptions and publishers, made once the model is known."""

    def __init__(self, node: Any, settings: Settings, validity: Validity) -> None:
        self.estimator = estimator = Estimator(settings)
        self._node, self._monitor, self._validity = node, Monitor(estimator), validity
        self._clock = DataClock(node.get_clock(), estimator.timing)
        self._outputs = Outputs(node, estimator)
        self._margin = node.create_publisher(Float64, topics.MARGIN, 10)
        self._bounds = ErrorBounds(node) if settings.declares_bounds else None
        wiring, max_lag = estimator.model.wiring, round(settings.publish.max_lag * SECOND)
        self._inbox = Inbox(node, max_lag, estimator.drops, self._note_lag)
        self._feeds = [
            Feed(node, topic, estimator.model, estimator.drops, self._inbox, self._take)
            for topic in topics_of(wiring)
        ]
        self._sources = SourceClocks(wiring, estimator.timing.max_delay, estimator.timeline.reset)
        self._predicted = 0
        self._told = Rising(estimator)
        self._overloaded_at = -_OVERLOAD_NOTICE
        self._topic_findings: Findings = {}
        self._timer: PredictionTimer | None = None
        self.set_rate(settings.publish.rate)
        self.look_at_topics()

    def set_rate(self, rate: float) -> None:
        """Predict so many times a second between measurements, or never if that is 0."""
        if self._timer:
            self._timer.close()
        self._timer = None
        if rate:
            self._half_period = SECOND / rate / 2
            self._timer = PredictionTimer(self._node, rate, self._predict)

    def set_active(self, is_active: bool) -> None:
        """Begin or cease to publish. It follows its samples either way."""
        self._outputs.is_active = is_active
        self._validity.allow(is_active)

    def close(self) -> None:
        """Drop the messages that wait, before the owner destroys the topics."""
        self._inbox.close()

    @property
    def lag(self) -> int:
        """How long a message that was handled just now had waited, in nanoseconds."""
        return self._inbox.recent_lag()

    @property
    def delay(self) -> int:
        """How long measurements take to come, in nanoseconds."""
        return self._clock.now().delay

    @property
    def problems(self) -> set[Problem]:
        """What the last check found."""
        return set(self._monitor.findings)

    def patience(self, longest: float) -> float:
        """How many seconds the executor may wait for its next event, `longest` at most."""
        self._inbox.note_running()
        return self._timer.patience(longest) if self._timer else longest

    def check(self, more: Findings) -> Health:
        """Publish the margin, bounds and validity; return the health. A delay is no gap."""
        for feed in self._feeds:
            feed.attend()
        self._inbox.attend()
        self._clock.attend()
        self._outputs.look_for_listeners()
        findings = more | self._topic_findings | self._sources.findings()
        if time.monotonic() - self._overloaded_at < _OVERLOAD_NOTICE:
            findings[Problem.OVERLOADED] = "it sheds predictions first, then measurements"
            # Times of receipt may now be late by the node's own fault, so they blame no clock.
            for feed in self._feeds:
                feed.forget_arrivals()
        else:
            findings |= self._clock.findings()
        if Problem.BEHIND in findings:
            findings.pop(Problem.BAD_STAMPS, None)
        health = self._monitor.health(stamp := self._clock.now().known_until, findings)
        self._validity.set(self._monitor.valid and self.lag <= self.estimator.timeout)
        if self.estimator.timeline.run and self._outputs.is_active:
            self._margin.publish(Float64(data=float(health.margin)))
            if self._bounds:
                self._bounds.publish(stamp, health.error_bounds)
        return health

    def look_at_topics(self) -> None:
        """Ask the graph about the input topics, which is too slow for every check."""
        self._topic_findings = {}
        for feed in self._feeds:
            feed.attend()
            for problem, text in feed.findings().items():
                before = self._topic_findings.get(problem)
                self._topic_findings[problem] = f"{before}, {text}" if before else text
        if shared := [x for x in self._outputs.topic_names if self._node.count_publishers(x) > 1]:
            self._topic_findings[Problem.TWIN] = listed(shared)

    def _note_lag(self, lag: int) -> None:
        """Take a wait in nanoseconds that shows a node that is behind."""
        is_stale = lag > self.estimator.timeout
        if is_stale:
            self._validity.set(False)
        if is_stale or lag > 10 * CAUGHT_UP:
            self._overloaded_at = time.monotonic()

    def _take(self, sent: Sample, received: int, lag: int) -> None:
        estimator = self.estimator
        if not (sample := self._sources.aligned(sent, received, estimator.drops)):
            return
        accepted, run = estimator.add(sample), estimator.timeline.run
        if not (accepted and run):
            return
        # A measurement that was held back did not come at this time.
        if is_newest := run.newest == sample.stamp:
            self._clock.note(sample.stamp, received, lag)
            if estimator.is_on_delta:
                estimator.transit = self._clock.transit()
            # A fast simulation makes a long time of a short wait.
            if lag > CAUGHT_UP and (simulated := self._clock.simulated_lag()) > run.timeout:
                self._note_lag(lag := max(lag, simulated))
        newest = None
        for stamp in accepted if self._outputs.is_subscribed() else ():
            self._outputs.publish(estimate := estimator.estimate(stamp))
            newest = estimate if stamp == run.newest else newest
        if lag <= CAUGHT_UP and self._outputs.wants_present():
            present = self._publish_present(self._clock.now())
            newest = newest or present
        if is_newest:
            if self._timer:
                self._timer.measured_at = time.monotonic()
            is_recent = lag <= estimator.timing.timeout or lag <= run.timeout
            self._validity.set((newest or estimator.estimate(run.newest)).valid and is_recent)

    def _predict(self) -> bool:
        """Publish a prediction for now if one is due; False if a measurement has just served."""
        now, run = self._clock.now(), self.estimator.timeline.run
        if run is None or now.stamp == self._predicted or self.lag > CAUGHT_UP:
            return True
        age, timeout, self._predicted = now.stamp - run.newest, run.timeout, now.stamp
        if age <= self._half_period:
            return False
        if self.estimator.lacks_outputs(max(now.known_until, run.newest)):
            self._validity.set(False)
        if now.agreed and age <= timeout and self._outputs.is_subscribed():
            self._outputs.publish(self.estimator.estimate(now.stamp))
        if self._half_period < age - now.delay <= timeout and self._outputs.wants_present():
            self._publish_present(now)
        return True

    def _publish_present(self, now: Present) -> Estimate | None:
        if not self._told.passes(now.stamp):
            return None
        estimate = self.estimator.estimate(now.stamp, now.delay)
        self._outputs.publish_present(
            estimate if estimate.valid else self._still_sent(estimate, now)
        )
        return estimate

    def _still_sent(self, estimate: Estimate, now: Present) -> Estimate:
        """An estimate with NaN for each joint that has timed out, so that it is left out."""
        model = self.estimator.model
        run = self.estimator.timeline.run
        values = estimate.values.copy()
        stale = run.outputs.stale(max(now.known_until, run.newest)) if run else []
        for signal, name in enumerate(model.measured_joints):
            for index in model.joints[name] if signal in stale else ():
                values[index] = math.nan
        return estimate._replace(values=values)
