"""What each sample says of a fixed filter: how well it agrees, and whether it has run away.

It has run away if a prediction misses by far more than the samples have spanned since its start,
and than the model's terms at those samples could move the output. No unit enters that.
"""

import math

from mf_observer_ros.estimation.fixed.arrivals import Arrival
from mf_observer_ros.estimation.fixed.evidence import Evidence, reach_of
from mf_observer_ros.estimation.fixed.sampled_data import GridRow, SampledDataObserver
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import ByIndex, Dynamics, Vector
from mf_observer_ros.samples import SECOND

# After a burst of samples and a long gap, a stable filter can miss by a hundred times its noise.
_TIMES_EXTENT = 1000.0
_ROUNDING = 1e-9
_FADING_HORIZONS = 4


class Record:
    """What one channel's samples have shown, since it started. It never changes once returned.

    Attributes:
        low: The least sample, and `high` the greatest.
        drive: The farthest that the model's terms have been seen able to move the output.
        size: The largest magnitude of a sample. It fades, but more slowly than a filter's error.
    """

    def __init__(
        self, evidence: Evidence, low: float, high: float, drive: float, size: float
    ) -> None:
        self.evidence, self.low, self.high, self.drive, self.size = evidence, low, high, drive, size

    def explains(self, miss: float) -> bool:
        """Whether a stable filter could miss by that much.

        A wild sample widens the range itself.
        """
        extent = self.high - self.low + self.drive
        return abs(miss) <= _TIMES_EXTENT * extent + _ROUNDING * self.size


NO_RECORD = Record(Evidence(0.0, 0.0), 0.0, 0.0, 0.0, 0.0)


class DivergenceCheck:
    """Keeps each channel's record, and finds the channels that have run away."""

    def __init__(
        self, core: SampledDataObserver, dynamics: Dynamics, timing: Timing, unsent: Vector
    ) -> None:
        """`unsent` is, for each channel, the most that the repeats in a silence may be off by."""
        self._core, self._dynamics, self._unsent = core, dynamics, unsent
        self._horizon, self._longest = timing.horizon, (timing.horizon + timing.timeout) / SECOND

    def restarted(self, records: "list[Record]", row: GridRow, outputs: ByIndex) -> "list[Record]":
        """The records, with new ones for the channels that start at rest at `outputs` in a row."""
        found = list(records)
        for channel, y in outputs.items():
            drive = reach_of(row.channels[channel].psi, self._longest)
            found[channel] = Record(Evidence(y, self._unsent[channel]), y, y, drive, abs(y))
        return found

    def updated(
        self,
        records: "list[Record]",
        row: GridRow,
        ahead: float,
        starts: "dict[int, int]",
        arrival: Arrival,
        u: Vector,
    ) -> "tuple[list[Record], list[int]]":
        """Add a sample, `ahead` seconds after a row. Also return the channels that have run away.

        Args:
            starts: The stamp at which each channel last started.
        """
        (stamp, gap, channels, misses), found, lost = arrival, list(records), []
        samples, horizon = self._core.predict(row, ahead), self._horizon
        for channel, miss in zip(channels, misses):
            old, psi = found[channel], row.channels[channel].psi
            y = samples[channel] = samples[channel] + miss
            size = max(abs(y), old.size * math.exp(-gap / (_FADING_HORIZONS * horizon)))
            # A filter is not scored on its start, which lies in its window for a horizon.
            if stamp - gap - starts[channel] < horizon:
                evidence = Evidence(y, self._unsent[channel])
            else:
                evidence = old.evidence.weighed(y, miss, gap / SECOND, horizon / SECOND, psi, size)
            record = Record(evidence, min(old.low, y), max(old.high, y), old.drive, size)
            if not record.explains(miss):
                # The row's own ψ rests on the prediction, and would run away with it.
                psi = self._dynamics.injection(row, samples, u)[0][channel][1:]
                record.drive = max(record.drive, reach_of(psi, self._longest))
                lost += [] if record.explains(miss) else [channel]
            found[channel] = record
        return found, lost
