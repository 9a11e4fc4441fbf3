"""A seeded search for a driver's fault that becomes a valid error.

Each run draws one to seven joints by name, in one or two sources with rates of their own, and gives
the first source a fault of random size and length. A joint misleads while it is valid and its
velocity is off by over ten deviations. That is counted in *new readings*: true samples of the joint
that differ from its last one, and end their batch. Each run is repeated without its fault, to see
what the fault cost. The seeds by default are none that the constants were chosen on.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.recordings import table
from benchmarks.simulated import velocity
from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.samples import Sample

MOST_IN_A_ROW = 3
DURATION, SCORED_FROM = 7.0, 2.0
MOTIONS = ("sines", "slow sine", "moves between rests", "rest", "wheel")
_FINE = np.arange(-1, DURATION + 2, 1e-4)


@dataclass(frozen=True)
class Source:
    """One publisher's messages, in the order of sending. Columns are its joints.

    Attributes:
        times: When each was true, and `stamps` what it says.
        is_true: Whether a value is a true reading.
    """

    times: np.ndarray
    stamps: np.ndarray
    values: np.ndarray
    is_true: np.ndarray

    def rows(self, chosen: np.ndarray) -> "Source":
        return Source(*(column[chosen] for column in vars(self).values()))

    def spoilt(self, rows: np.ndarray | slice, values: np.ndarray | float) -> "Source":
        """A copy with other values in some rows of its first joint."""
        other = replace(self, values=self.values.copy(), is_true=self.is_true.copy())
        other.values[rows, 0], other.is_true[rows, 0] = values, False
        return other


class Found(NamedTuple):
    """One run's scores from two seconds on. Peaks are the largest valid errors, in rad/s."""

    in_a_row: int
    valid: float
    peak: float
    peak_without: float
    run: str


def _size(random: np.random.Generator) -> float:
    return random.choice([-1, 1]) * 10 ** random.uniform(-1.7, 0.5)


def _burst(source: Source, random: np.random.Generator) -> slice:
    """The rows of a random burst, from one sample to half a second long."""
    start = np.searchsorted(source.times, random.uniform(2.5, 5))
    longest = np.count_nonzero(source.times < 0.5)
    return slice(start, start + round(longest ** random.uniform(0, 1)))


def failed_reads(source, random):
    return source.spoilt(_burst(source, random), random.choice([0.0, -math.pi, 65535.0]))


def garbage(source, random):
    rows = _burst(source, random)
    return source.spoilt(rows, random.uniform(-3, 3, len(source.times[rows])))


def flipped_bit(source, random):
    rows = _burst(source, random)
    return source.spoilt(rows, source.values[rows, 0] + _size(random))


def recurring_glitches(source, random):
    rows = np.flatnonzero(random.random(len(source.times)) < 10 ** random.uniform(-2.5, -1.3))
    return source.spoilt(rows, source.values[rows, 0] + [_size(random) for _ in rows])


def not_a_number(source, random):
    return source.spoilt(_burst(source, random), math.inf)


def homing(source, random):
    values = source.values.copy()
    values[_burst(source, random).start :, 0] += _size(random)
    return replace(source, values=values)


def clock_step(source, random):
    step = random.choice([-1, 1, 1]) * 10 ** random.uniform(-2.3, 0.3)
    return replace(source, stamps=source.stamps + step * (source.times > random.uniform(2.5, 5)))


def dropout(source, random):
    return source.rows(np.delete(np.arange(len(source.times)), _burst(source, random)))


def slower_rate(source, random):
    kept = np.arange(len(source.times)) % round(1 + 0.05 / source.times[1] * random.uniform(0.3, 1))
    return source.rows((kept == 0) | (np.abs(source.times - 3.5) > 1))


def polled(source, random):
    period = source.times[1] * random.uniform(0.6, 1.6)
    gaps = period * (
        1 + random.uniform(0.05, 0.4) * random.uniform(-1, 1, round(DURATION / period))
    )
    polls = np.cumsum(gaps)[np.cumsum(gaps) < source.times[-1]]
    latest = source.rows(np.searchsorted(source.times, polls) - 1)
    return replace(latest, times=polls, stamps=polls)


def batches(source, random):
    size, places = random.integers(2, 9), np.arange(len(source.times))
    stamps = source.times + (size - 1 - places % size) * source.times[1] * 0.99
    is_last = (places % size == size - 1)[:, None] & source.is_true
    return replace(source, times=stamps, stamps=stamps, is_true=is_last)


def slow_device(source, random):
    times, values = random.uniform(2, 0.05 / source.times[1] + 2), source.values.copy()
    values[:, 0] = values[(np.arange(len(values)) // times * times).astype(int), 0]
    return replace(source, values=values)


def second_publisher(source, random):
    began = random.choice([0, 3])
    rows = np.flatnonzero(source.times >= began)[:: random.choice([1, 1, 2, 5])]
    times = source.times[rows] + source.times[1] * random.uniform(0.1, 0.9)
    values = source.values[rows] + _size(random) + random.choice([0, 0.2]) * np.sin(times)[:, None]
    second = Source(times, times, values, np.zeros(values.shape, bool))
    both = Source(*map(np.concatenate, zip(vars(source).values(), vars(second).values())))
    return both.rows(np.argsort(both.times))


def coarse_encoder(source, random):
    count, values = math.tau / random.choice([90, 256, 1024]), source.values.copy()
    values[:, 0] = count * np.round(values[:, 0] / count)
    return replace(source, values=values)


FAULTS = (
    *(failed_reads, garbage, flipped_bit, recurring_glitches, not_a_number, homing, clock_step),
    *(dropout, slower_rate, polled, batches, slow_device, second_publisher, coarse_encoder),
)


def _source(joints: int, random: np.random.Generator) -> tuple[Source, np.ndarray]:
    """A random healthy source, and each joint's true velocity over `_FINE`."""
    times = np.arange(0, DURATION, 1 / random.choice([50, 100, 250, 500, 1000]))
    columns, speeds = [], []
    for motion in random.choice(MOTIONS, joints):
        steady = {"rest": 0.0, "wheel": random.uniform(2, 40)}.get(motion)
        v = velocity(motion, _FINE, random) if steady is None else 0 * _FINE + steady
        q = np.interp(times, _FINE, (np.cumsum(v) - v / 2) * 1e-4) + random.uniform(-1, 1)
        count = math.tau / 2 ** random.integers(14, 21)
        columns.append(count * np.round(random.normal(q / count, random.choice([0, 0.3, 3]))))
        speeds.append(v)
    values = np.transpose(columns)
    return Source(times, times, values, np.ones(values.shape, bool)), np.array(speeds)


def _follow(sources: list[Source], speeds: np.ndarray) -> tuple[int, float, float]:
    """The longest stretch that misleads, the valid share, and the peak."""
    names = [f"joint_{index}" for index in range(len(speeds))]
    estimator = Estimator(settings_from_dict({"model": {"joints": names}}))
    messages, first = [], 0
    for source in sources:
        joints = range(first, first := first + source.values.shape[1])
        is_new = source.is_true & (source.values != np.roll(source.values, 1, axis=0))
        truths = np.transpose([np.interp(source.times, _FINE, speeds[j]) for j in joints])
        # Sources share a computer, and so the steps of its clock.
        latest = np.searchsorted(sources[0].times, source.times, side="right") - 1
        stamps = source.times + (sources[0].stamps - sources[0].times)[latest.clip(0)]
        columns = source.times, stamps, source.values, is_new, truths
        messages += [(*row, joints) for row in zip(*(column.tolist() for column in columns))]
    stretches, longest, valid, peak = [0] * len(names), 0, [], 0.0
    for time, seconds, values, is_new, truths, joints in sorted(messages, key=lambda row: row[0]):
        outputs, stamp = [math.nan] * len(names), round((1000 + seconds) * 1e9)
        outputs[joints.start : joints.stop] = values
        if stamp not in estimator.add(Sample(stamp, outputs)) or time < SCORED_FROM:
            continue
        found, deviations = estimator.estimate(stamp).values, estimator.uncertainty(stamp)
        reports = estimator.report(stamp).channels
        for joint, new, truth in zip(joints, is_new, truths):
            error = abs(found[len(names) + joint] - truth)
            valid.append(not math.isnan(error) and reports[joint].is_valid)
            peak = max(peak, error) if valid[-1] else peak
            misleads = valid[-1] and error > 10 * deviations[len(names) + joint] + 1e-9
            stretches[joint] = stretches[joint] + new if misleads else 0
            longest = max(longest, stretches[joint])
    return longest, float(np.mean(valid or [0])), peak


def searched(seed: int) -> Found:
    """The scores of the run that a seed draws."""
    random, fault = np.random.default_rng(seed), FAULTS[seed % len(FAULTS)]
    joints = random.integers(1, 8)
    apart = random.integers(0, joints) * random.integers(2)
    sources, speeds = zip(*(_source(count, random) for count in (joints - apart, apart) if count))
    speeds = np.concatenate(speeds)
    in_a_row, valid, peak = _follow([fault(sources[0], random), *sources[1:]], speeds)
    run = f"seed {seed}: {fault.__name__}, {joints} joints, {1 / sources[0].times[1]:.0f} Hz"
    return Found(in_a_row, valid, peak, _follow(list(sources), speeds)[2], run)


if __name__ == "__main__":
    first, runs = map(int, sys.argv[1:] or (30_000, 40 * len(FAULTS)))
    with ProcessPoolExecutor() as pool:
        results = dict(
            zip(range(first, first + runs), pool.map(searched, range(first, first + runs)))
        )
    rows = []
    for index, fault in enumerate(FAULTS):
        of_fault = [found for seed, found in results.items() if seed % len(FAULTS) == index]
        spikes = [found for found in of_fault if found.peak > max(3 * found.peak_without, 0.01)]
        rows.append(
            [
                fault.__name__.replace("_", " ").capitalize(),
                str(sum(found.in_a_row > MOST_IN_A_ROW for found in of_fault)),
                str(len(spikes)),
                f"{np.median([found.valid for found in of_fault]):.0%}",
            ]
        )
    table(["Fault", "Runs that mislead", "Runs with a higher peak", "Valid (median)"], rows)
    for found in results.values():
        if found.in_a_row > MOST_IN_A_ROW:
            print(f"{found.in_a_row} new readings in a row; {found.run}")
