"""Running the estimator over a recording."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Estimate
from mf_observer_ros.samples import Sample

_MOST_HELD = 100_000


def in_stamp_order(samples: Iterable[Sample], delay: int) -> Iterator[Sample]:
    """Sort samples that are at most `delay` nanoseconds late. A larger step back passes as is."""
    held: list[tuple[int, int, Sample]] = []
    newest = -math.inf
    for count, sample in enumerate(samples):
        jumped = sample.stamp < newest - delay
        while held and (jumped or held[0][0] < sample.stamp - delay or len(held) > _MOST_HELD):
            yield heapq.heappop(held)[2]
        newest = sample.stamp if jumped else max(newest, sample.stamp)
        heapq.heappush(held, (sample.stamp, count, sample))
    yield from (sample for _, _, sample in sorted(held))


def replay(
    estimator: Estimator, samples: Iterable[Sample], as_recorded: bool = False
) -> Iterator[Estimate]:
    """One estimate for each distinct stamp, from the samples stamped up to then.

    Args:
        as_recorded: Whether the samples come as a bag holds them, and not sorted. A stamp that the
            estimator does not believe then gets no estimate. Among sorted ones, a step back in time
            begins another run.
    """
    timing, timeline = estimator.timing, estimator.timeline
    add, estimate = estimator.add, estimator.estimate
    if as_recorded:
        samples = in_stamp_order(samples, timing.max_delay)
    current = None
    for sample in itertools.chain(samples, [None]):
        if current is not None and (sample is None or sample[0] != current):
            run = timeline.run if as_recorded else None
            if run is None or run.is_in_reach(current):
                yield estimate(current)
        if sample is not None:
            if current is not None and sample[0] < current and not as_recorded:
                timeline.restart()
            current = sample[0]
            add(sample)
    timeline.flush()
