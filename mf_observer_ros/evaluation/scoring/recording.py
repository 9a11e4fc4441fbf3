"""A log in memory, as tables, for scoring."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
from numpy.typing import NDArray

from mf_observer_ros import limits
from mf_observer_ros.errors import LogError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.model.interface import Array, Mask, Vector
from mf_observer_ros.samples import LARGEST_VALUE, SECOND, Sample


@dataclass(frozen=True)
class Recording:
    """A log's samples: a row for each distinct stamp, with NaN where a signal has no sample.

    Attributes:
        stamps: In nanoseconds.
        outputs: Shape (rows, outputs), with angles unwrapped.
        inputs: Shape (rows, inputs).
        origin: The stamp at which the model's `t` is 0.
        velocities: The second signals that the observer may read, shape (rows, outputs); if any.
    """

    stamps: NDArray[np.int64]
    outputs: Array
    inputs: Array
    origin: int
    velocities: Array | None = None

    @property
    def times(self) -> Array:
        """Seconds since the first row."""
        return np.asarray((self.stamps - self.stamps[0]) / SECOND)

    def rows(self, chosen: slice | Mask) -> "Recording":
        """A recording of the chosen rows."""
        tables = self.stamps[chosen], self.outputs[chosen], self.inputs[chosen]
        velocities = None if self.velocities is None else self.velocities[chosen]
        return Recording(*tables, self.origin, velocities)

    def samples(self, inputs: list[int], aided: Sequence[int] = ()) -> Iterator[Sample]:
        """The rows as samples, with only some columns of the inputs and of the velocities."""
        tables = [self.outputs, self.inputs[:, inputs]]
        tables += [] if self.velocities is None else [self.velocities[:, list(aided)]]
        return map(Sample, self.stamps.tolist(), *map(_lists, tables))

    def sample_times(self, output: int) -> Array:
        """When an output was measured, in seconds since the first row."""
        return self.times[~np.isnan(self.outputs[:, output])]

    def degraded(self, gap: float, jitter: float, drop: float, seed: int) -> "Recording":
        """This motion through a slower, less regular sensor. Inputs keep their rate.

        Args:
            gap: The mean gap in seconds, or 0 to keep the rate.
            jitter: The share of it by which a gap may vary.
            drop: The chance that a sample is lost.
        """
        random, times = np.random.default_rng(abs(seed)), self.times
        outputs = np.full_like(self.outputs, nan)
        patterns, groups = np.unique(~np.isnan(self.outputs.T), axis=0, return_inverse=True)
        for group, pattern in enumerate(patterns):
            rows, due, kept = np.flatnonzero(pattern), 0.0, []
            near = np.median(np.diff(times[rows])) / 2
            for row in rows:
                if times[row] >= due - near or not gap:
                    due = times[row] + gap * (1 + jitter * random.uniform(-1, 1))
                    if random.random() >= drop or row == rows[0]:
                        kept.append(row)
            cells = np.ix_(kept, np.flatnonzero(groups.ravel() == group))
            outputs[cells] = self.outputs[cells]
        return replace(self, outputs=outputs)


def record(
    estimator: Estimator,
    samples: Iterable[Sample],
    width: int,
    span: tuple[float, float],
    warn: Callable[[str], None],
) -> Recording:
    """Keep the samples that the estimator believes, up to the first jump back in time.

    Args:
        width: The number of inputs in the samples, of which the model's own come first.
        span: The start and duration to keep, in seconds from the first sample.
    """
    timeline, used = estimator.timeline, len(estimator.model.wiring.inputs)
    measured: list[tuple[int, Vector]] = []
    driven: list[tuple[int, Vector]] = []
    believed: set[int] = set()
    origin = 0
    for stamp, outputs, inputs, _ in samples:
        accepted = estimator.add(Sample(stamp, outputs, inputs[:used] if inputs else None))
        if timeline.jumps and len(believed) > 10:
            warn("time goes back in the log; only the part before that is used")
            break
        if timeline.jumps:
            timeline.jumps, believed = 0, set()
        believed.update(accepted)
        measured += [(stamp, outputs)] if outputs else []
        driven += [(stamp, inputs)] if inputs else []
        if accepted and timeline.run:
            origin = timeline.run.origin
            if (
                accepted[-1] - origin > (sum(span) + 1) * SECOND
                and estimator.settings.model.time_origin is None
            ):
                break
    timeline.flush()
    if not believed:
        raise LogError("the log holds no usable measurement")
    first, last = min(believed) - estimator.timing.reach, max(believed) + estimator.timeout
    measured = [row for row in measured if row[0] in believed]
    driven = [row for row in driven if first <= row[0] <= last]
    if max(abs(first), abs(last)) >= 2**62:
        raise LogError("the log's stamps are out of range; give times in seconds")
    stamps = np.unique(np.array([row[0] for row in measured + driven], dtype=np.int64))
    if len(stamps) > 1 and np.diff(stamps).max() > limits.MAX_LOG_GAP_SECONDS * SECOND:
        raise LogError(
            f"the log has a gap over the limit of {limits.MAX_LOG_GAP_SECONDS} s; split it"
        )
    table = _table(stamps, measured, len(estimator.model.labels))
    for column, period in zip(table.T, estimator.model.periods):
        if period and estimator.settings.observer.unwrap:
            known = ~np.isnan(column)
            column[known] = np.unwrap(column[known], period=period)
    whole = Recording(stamps, table, _table(stamps, driven, width), origin)
    return whole.rows((whole.times >= span[0]) & (whole.times <= sum(span)))


def _table(stamps: NDArray[np.int64], rows: list[tuple[int, Vector]], width: int) -> Array:
    """Samples in the rows of their stamps. A signal's first value stays, as in the estimator."""
    table = np.full((len(stamps), width), nan)
    places = np.searchsorted(stamps, [stamp for stamp, _ in rows[::-1]])
    for column, values in zip(table.T, np.array([values for _, values in rows[::-1]]).T):
        usable = np.abs(values) < LARGEST_VALUE
        column[places[usable]] = values[usable]
    return table


def _lists(table: Array) -> list[Vector | None]:
    return [row if count else None for row, count in zip(table.tolist(), (~np.isnan(table)).sum(1))]
