"""What each sample says of a fixed filter: how well it agrees, and whether it has run away.

It has run away if a prediction misses by far more than the samples have spanned since its start,
and than the model's terms at those samples could move the output. No unit enters that.
"""

from math import exp
from typing import NamedTuple

from mf_observer_ros.estimation.fixed.arrivals import Arrival
from mf_observer_ros.estimation.fixed.evidence import Evidence, weighed
from mf_observer_ros.estimation.fixed.sampled_data import GridRow, SampledDataObserver
from mf_observer_ros.estimation.stream.timing import Timing
from mf_observer_ros.model.interface import Dynamics, Vector
from mf_observer_ros.samples import SECOND

# After a burst of samples and a long gap, a stable filter can miss by a hundred times its noise.
_TIMES_EXTENT = 1000.0
_ROUNDING = 1e-9
_FADING_HORIZONS = 4


class Record(NamedTuple):
    """What one channel's samples have shown, since it started.

    Attributes:
        low: The least sample, and `high` the greatest.
        drive: The farthest that the model's terms have been seen able to move the output.
        size: The largest magnitude of a sample. It fades, but more slowly than a filter's error.
    """

    evidence: Evidence
    low: float
    high: float
    drive: float
    size: float

    def explains(self, miss: float) -> bool:
        """Whether a stable filter could miss by that much.

        A wild sample widens the range itself.
        """
        extent = self.high - self.low + self.drive
        return abs(miss) <= _TIMES_EXTENT * extent + _ROUNDING * self.size


Records = tuple[Record, ...]
NO_RECORD = Record(Evidence(0.0), 0.0, 0.0, 0.0, 0.0)


class DivergenceCheck:
    """Keeps each channel's record, and finds the channels that have run away."""

    def __init__(
        self, core: SampledDataObserver, dynamics: Dynamics, timing: Timing, unsent: Vector
    ) -> None:
        """`unsent` is each channel's value of that name in its `Evidence`."""
        self._core, self._dynamics, self._timing, self._unsent = core, dynamics, timing, unsent

    def restarted(self, records: Records, row: GridRow, outputs: dict[int, float]) -> Records:
        """The records, with new ones for the channels that start at rest at `outputs` in a row."""
        found = list(records)
        for channel, y in outputs.items():
            drive = self._drive(row.channels[channel].psi)
            found[channel] = Record(Evidence(y, self._unsent[channel]), y, y, drive, abs(y))
        return tuple(found)

    def updated(
        self,
        records: Records,
        row: GridRow,
        ahead: float,
        starts: dict[int, int],
        arrival: Arrival,
        u: Vector,
    ) -> tuple[Records, list[int]]:
        """Add a sample, `ahead` seconds after a row. Also return the channels that have run away.

        Args:
            starts: The stamp at which each channel last started.
        """
        found, lost, horizon = list(records), [], self._timing.horizon
        samples = self._core.predict(row, ahead)
        for channel, miss in zip(arrival.channels, arrival.innovations):
            old, psi = found[channel], row.channels[channel].psi
            y = samples[channel] = samples[channel] + miss
            size = max(abs(y), old.size * exp(-arrival.gap / (_FADING_HORIZONS * horizon)))
            # A filter is not scored on its start, which lies in its window for a horizon.
            if arrival.stamp - arrival.gap - starts[channel] < horizon:
                evidence = Evidence(y, self._unsent[channel])
            else:
                times = arrival.gap / SECOND, horizon / SECOND
                evidence = weighed(old.evidence, y, miss, *times, psi, size)
            record = Record(evidence, min(old.low, y), max(old.high, y), old.drive, size)
            if not record.explains(miss):
                # The row's own ψ rests on the prediction, and would run away with it.
                _, *psi = self._dynamics.injection(row, samples, u)[0][channel]
                record = record._replace(drive=max(record.drive, self._drive(psi)))
                lost += [] if record.explains(miss) else [channel]
            found[channel] = record
        return tuple(found), lost

    def _drive(self, psi: Vector) -> float:
        longest = (self._timing.horizon + self._timing.timeout) / SECOND
        return sum(abs(term) * longest**order for order, term in enumerate(psi, 1))
