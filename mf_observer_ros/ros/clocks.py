"""What time it is now on the measurements' clock."""

import time
from typing import Any

from mf_observer_ros.samples import SECOND


class DataClock:
    """The node's clock while it agrees with the stamps; else the last stamp plus the time since.

    Attributes:
        offset: The last measurement's time of receipt less its stamp, in nanoseconds.
    """

    def __init__(self, clock: Any, tolerance: int) -> None:
        self._clock, self._tolerance = clock, tolerance
        self._stamp = self._received = self._steady = self.offset = 0

    def note(self, stamp: int, received: int) -> None:
        """Take the newest measurement's stamp, and when it came."""
        self._stamp, self._received, self._steady = stamp, received, time.monotonic_ns()
        self.offset = received - stamp

    def now(self) -> tuple[int, bool]:
        """The time, and whether the node's clock gave it. A coarse /clock lags the stamps."""
        now = self._clock.now().nanoseconds
        if abs(self.offset) <= self._tolerance and now >= self._received > 0:
            return max(now, self._stamp), True
        return self._stamp + time.monotonic_ns() - self._steady, False

    def mismatch(self) -> str:
        """The likely cause if the clocks disagree; else nothing."""
        if not self._steady or self.now()[1]:
            return ""
        year, simulated = 365 * 86_400 * SECOND, self._clock.ros_time_is_active
        if simulated:
            cause = (
                "/clock is paused or is another clock" if self._received else "there is no /clock"
            )
        elif self._stamp < year < self._received:
            cause = "they are zero, simulated or counted from a boot; the node is on wall time"
        else:
            cause = "they come from a bag, or from a computer whose clock is not synchronised"
        side = "behind" if self.offset > 0 else "ahead"
        return f"stamps are {abs(self.offset) / SECOND:.6g} s {side}; {cause}; predictions are off"
