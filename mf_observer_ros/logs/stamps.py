"""Stamps that a driver has filled in wrongly."""

from typing import Any

from mf_observer_ros.estimation.findings import Findings, Problem
from mf_observer_ros.samples import SECOND

_WINDOW = 2 * SECOND
_MOST_SLIP = 0.25


class StampWatch:
    """Compares one topic's stamps with their times of receipt.

    A steady offset is a matter of clocks, and one step in it a bag that loops. Only an offset that
    keeps changing, in two windows in a row, shows stamps that do not keep time.
    """

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._began: int | None = None
        self._least = self._most = self._slips = self._overfull = 0
        self._slip = 0.0

    def restart(self) -> None:
        """Forget the arrivals so far, as when the receiver itself has held messages up."""
        self._began, self._slips = None, 0

    def note_header(self, message: Any) -> None:
        """Count a message whose header has a second or more in `nanosec`."""
        self._overfull += int(message.header.stamp.nanosec >= SECOND)

    def note(self, stamp: int, received: int) -> None:
        """Take a stamp and its time of receipt, both in nanoseconds."""
        offset = received - stamp
        if self._began is None or not 0 <= received - self._began < _WINDOW:
            if self._began is not None:
                self._slip = (self._most - self._least) / _WINDOW
                self._slips = self._slips + 1 if self._slip > _MOST_SLIP else 0
            self._began, self._least, self._most = received, offset, offset
        elif offset < self._least:
            self._least = offset
        elif offset > self._most:
            self._most = offset

    def findings(self) -> Findings:
        """The faults of the stamps, as of the last message."""
        found = {}
        if self._overfull:
            found[Problem.BAD_NANOSEC] = f"{self._overfull} on {self._topic}"
        if self._slips > 1:
            found[Problem.BAD_STAMPS] = f"{self._topic} slips by {self._slip:.2g} s a second"
        return found
