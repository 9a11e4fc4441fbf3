"""What time it is now on the measurements' clock, and how late they come."""

import time
from collections import deque
from typing import Any, NamedTuple

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.findings import Findings, Problem
from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.estimation.stream.silences import longest_transit
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.samples import SECOND

# A second, and room for its jitter. Stamps that are farther behind are on another clock.
_LONGEST_DELAY = 5 * SECOND // 4
_RECENT = 4
_TOLD_FROM_TIMEOUT = 1 / 5


class Present(NamedTuple):
    """The present moment on the measurements' clock. Times are in nanoseconds.

    Attributes:
        delay: How long measurements take to come. Nothing is known yet of that last stretch.
        agreed: Whether the node's clock gave the stamp.
    """

    stamp: int
    delay: int
    agreed: bool

    @property
    def known_until(self) -> int:
        """The stamp up to which measurements should have come."""
        return self.stamp - self.delay


class DataClock:
    """The node's clock while it agrees with the stamps; else the last stamp plus the time since."""

    def __init__(self, clock: Any, timing: Timing) -> None:
        self._clock, self._timing = clock, timing
        self._longest = max(timing.reach, _LONGEST_DELAY)
        self._stamp = self._received = self._steady = self._slowest = 0
        self._offsets, self._was_on_time = deque([0], _RECENT), False
        self.attend()

    def attend(self) -> None:
        """Follow `use_sim_time`. Without it the clock is the system's, which reads faster."""
        self._simulated = self._clock.ros_time_is_active

    def note(self, stamp: int, received: int, lag: int) -> None:
        """Take the newest measurement's stamp, time of receipt and wait, in nanoseconds."""
        if not self._steady:
            self._offsets.clear()
        # Stamps that go back are on a new clock. Ones that run on have only been held up.
        goes_on = self._was_on_time and stamp >= self._stamp
        self._was_on_time = goes_on or abs(received - stamp) <= self._longest
        self._stamp, self._received, self._steady = stamp, received, time.monotonic_ns() - lag
        self._offsets.append(received - stamp)
        held_up = received - stamp - min(self._offsets) + lag
        self._slowest = longest_transit(self._slowest, held_up)

    def transit(self) -> int:
        """The nanoseconds within which a measurement has surely been handled, once stamped.

        It is never zero, since a simulator's /clock comes before its samples of the same time.
        """
        return self.now().delay + max(self._slowest, self._timing.step)

    def now(self) -> Present:
        """The present moment.

        A coarse /clock lags the stamps. One message that was held up is no steady delay.
        """
        now = self._clock.now().nanoseconds if self._simulated else time.time_ns()
        if -self._timing.reach <= self._offsets[-1] <= self._longest and now >= self._received > 0:
            return Present(max(now, self._stamp), max(min(self._offsets), 0), True)
        return Present(self._stamp + time.monotonic_ns() - self._steady, 0, False)

    def simulated_lag(self) -> int:
        """The nanoseconds by which /clock has left the newest measurement behind; 0 without it."""
        return self.now().known_until - self._stamp if self._simulated else 0

    def findings(self) -> Findings:
        """A long delay, a backlog, or the likely cause if the clocks disagree."""
        now, offset = self.now(), self._offsets[-1]
        if now.delay > _TOLD_FROM_TIMEOUT * self._timing.timeout:
            return {Problem.DELAYED: f"by {now.delay / SECOND:.3g} s"}
        if now.agreed or not self._steady:
            return {}
        year, simulated = 365 * 86_400 * SECOND, self._clock.ros_time_is_active
        if self._was_on_time and offset > 0 and not simulated:
            return {Problem.BEHIND: f"by {offset / SECOND:.3g} s, after they came on time"}
        if simulated:
            cause = (
                "/clock is paused or is another clock" if self._received else "there is no /clock"
            )
        elif self._stamp < year < self._received:
            cause = "they are zero, simulated or counted from a boot; the node is on wall time"
        else:
            cause = "they come from a bag, or from a computer whose clock is not synchronised"
        side = f"{abs(offset) / SECOND:.6g} s {'behind' if offset > 0 else 'ahead'}"
        return {Problem.CLOCKS: f"stamps are {side}; {cause}; predictions are off"}


class Rising:
    """Lets only rising stamps pass, unless time itself goes back, as when a bag loops."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._last = estimator, 0
        self._run: Run | None = None

    def passes(self, stamp: int) -> bool:
        """Take a stamp if it is later than the last, and return whether it was."""
        run = self._estimator.timeline.run
        went_back = run is not self._run and (
            self._run is None or stamp < self._last - self._estimator.timing.max_delay
        )
        self._run = run or self._run
        if later := stamp > self._last or went_back:
            self._last = stamp
        return later
