"""Stretches in which the node did not run, and so could not see messages arrive."""

import time

from mf_observer_ros.samples import SECOND

LONGEST_WAIT = SECOND // 10
"""The executor returns after at most so many nanoseconds, even if nothing happens."""

# A stopped process leaves its messages in sockets, and the middleware hands them on as new ones
# afterwards. It is taken to do so this many times faster than they came. A lower number is safer
# on a slow computer, and keeps the estimate invalid for longer after a stall.
_CATCH_UP = 10


class Stalls:
    """Dates the arrival of messages, by the gaps between the node's looks at the clock."""

    def __init__(self) -> None:
        self._looked = self._arrived = time.monotonic_ns()

    def look(self) -> int:
        """When a message that is found now may have arrived, by `time.monotonic_ns`.

        That is now, unless a recent look came later than the executor's wait explains.
        """
        now = time.monotonic_ns()
        gap, self._looked = now - self._looked, now
        if gap > LONGEST_WAIT:
            now, gap = now - (gap - LONGEST_WAIT), LONGEST_WAIT
        self._arrived = min(self._arrived + _CATCH_UP * gap, now)
        return self._arrived
