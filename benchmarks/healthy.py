"""A seeded search for a healthy joint that is called invalid, or whose driver is blamed.

Each run draws one to six joints by name in one message, at 25 Hz to 1 kHz. The seed chooses the
first joint's motion and how the rows are sent. The other motions and all sensors are drawn. Rows
and warnings count from the first second on. The seeds by default are none that the constants were
chosen on.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.recordings import table
from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.findings import Problem
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.samples import SECOND, Sample

DURATIONS = {25: 24, 50: 16, 100: 12, 250: 8, 500: 6, 1000: 6}
"""Seconds of each run, by its rate."""

SCORED_FROM = 1.0
BLAME = {Problem.VALUES_JUMPED, Problem.NOT_RADIANS}
# Just under the default timeout.
_LONGEST_SILENCE = 0.24
_FINE = 2e-4


class Log(NamedTuple):
    """A drawn log: seconds, and a column for each joint of its samples and of its true velocity."""

    times: np.ndarray
    values: np.ndarray
    velocities: np.ndarray
    run: str


class Found(NamedTuple):
    """What the scored rows of one run showed.

    Attributes:
        warnings: The problems that the diagnostics named.
        error: The RMS velocity error, as a geometric mean over the joints.
        in_a_row: For how many new readings a valid joint was off by over ten deviations.
    """

    rows: int
    invalid: int
    warnings: set[Problem]
    error: float
    in_a_row: int
    run: str


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _starts(t: np.ndarray, random: np.random.Generator, low: float, high: float) -> np.ndarray:
    times = random.uniform(1.2, 3) + np.cumsum([0, *random.uniform(low, high, int(t[-1] / low))])
    return times[times < t[-1]]


def long_rests(t, count, random):
    v = 0 * t
    for start in _starts(t, random, 3, 8):
        duration = random.uniform(0.3, 1.5)
        share, size = np.clip((t - start) / duration, 0, 1), _between(random, 0.003, 1.5)
        v += random.choice([-1, 1]) * size * 30 * (share - share**2) ** 2 / duration
    return v


def creeping(t, count, random):
    """A velocity of 1 to 1,000 counts a second, perhaps between moves."""
    rates, phases = random.uniform(0.3, 7, (2, 3, 1))
    wandering = np.sin(rates * t + phases).mean(axis=0) + random.choice([0, 1])
    speed = min(max(count, 1e-7) * _between(random, 1, 1000), 0.3)
    return speed * wandering + random.integers(2) * long_rests(t, count, random)


def hard_starts_and_stops(t, count, random):
    """A velocity from exact rest to a rough speed and back, at once in the hardest case."""
    v = 0 * t
    for start in _starts(t, random, 2, 4):
        rising, falling = _between(random, 0.01, 0.15), _between(random, 0.002, 0.3)
        end = start + random.uniform(0.2, 0.8) + falling
        shape = np.clip((t - start) / rising, 0, 1) * np.clip((end - t) / falling, 0, 1)
        ripple = np.sin(math.tau * random.uniform(5, 30, (2, 1)) * t).mean(axis=0)
        speed = random.choice([-1, 1]) * _between(random, 0.5, 30)
        v += speed * shape * (1 + random.uniform(0, 0.15) * ripple)
    return v


def impacts_of_a_foot(t, count, random):
    """A swing that the ground ends at speed, with a ringing, and then a stance."""
    stride, speed = random.uniform(0.4, 1.2), _between(random, 1, 10)
    phase = np.maximum(t - random.uniform(0, 3), 0) % stride / stride
    swing = np.where(phase < 0.5, np.sin(3.2 * math.pi * phase), 0.0)
    since = np.maximum(phase - 0.5, 0) * stride
    ringing = np.exp(-since * random.uniform(15, 60)) * np.sin(since * random.uniform(60, 300))
    return speed * (swing + random.uniform(0, 0.7) * ringing)


def wheel(t, count, random):
    """The velocity of a wheel that makes many turns, changes its speed, stops and backs up."""
    knots = np.cumsum(random.uniform(0.3, 2.5, round(t[-1] / 0.3)))
    speeds = _between(random, 3, 40) * random.choice([0, 0, -0.5, 0.5, 1, 1], len(knots))
    return np.interp(t, knots, speeds)


def sines(t, count, random):
    rates, phases = random.uniform(0.5, 8, (2, 2, 1))
    return _between(random, 0.05, 5) * np.sin(rates * t + phases).mean(axis=0)


MOTIONS = (long_rests, creeping, hard_starts_and_stops, impacts_of_a_foot, wheel, sines)
FORMATS = {
    "doubles": lambda q: q,
    "single floats": lambda q: q.astype(np.float32).astype(float),
    "single floats of degrees": lambda q: np.radians(np.float32(np.degrees(q)).astype(float)),
    "hundredths of a degree": lambda q: np.radians(np.round(np.degrees(q), 2)),
    "six decimals": lambda q: np.round(q, 6),
}


def steady(readings, values, random):
    return np.arange(len(readings)), readings


def on_change(readings, values, random):
    """A row is sent once a joint has moved by some distance, or before the timeout."""
    least, kept = random.choice([0, _between(random, 1e-4, 5e-3)]), [0]
    longest = random.uniform(0.1, _LONGEST_SILENCE)
    for row in range(1, len(readings) - 1):
        has_moved = np.abs(values[row] - values[kept[-1]]).max() > least
        if has_moved or readings[row + 1] - readings[kept[-1]] > longest:
            kept.append(row)
    return np.array(kept), readings[kept]


def stalling_poller(readings, values, random):
    """A logger stamps the latest reading on an uneven cycle of its own, and stalls at times."""
    period = readings[1] - readings[0]
    gaps = period * random.uniform(0.7, 1.3) * random.gamma(30, 1 / 30, 2 * len(readings))
    stalls = random.random(len(gaps)) < _between(random, 0.001, 0.02)
    gaps += stalls * period * random.choice([1, 2, 3, 10, 30], len(gaps)) * random.random(len(gaps))
    polls = readings[0] + np.cumsum(np.minimum(gaps, _LONGEST_SILENCE))
    polls = polls[polls < readings[-1]]
    return np.searchsorted(readings, polls) - 1, polls


SENDERS = (steady, on_change, stalling_poller)


def drawn(seed: int) -> Log:
    """The log that a seed draws."""
    random, sender = np.random.default_rng(seed), SENDERS[seed // len(MOTIONS) % len(SENDERS)]
    rate = int(random.choice(list(DURATIONS)))
    jitter = random.choice([0, 0.02, 0.3]) * (sender is not stalling_poller)
    readings = np.cumsum(1 + jitter * random.uniform(-1, 1, DURATIONS[rate] * rate)) / rate
    t, columns, speeds, words = np.arange(0, readings[-1] + 0.01, _FINE), [], [], []
    others = random.choice(MOTIONS, random.choice([0, 0, 1, 2, 5]))
    for motion in (MOTIONS[seed % len(MOTIONS)], *others):
        counts = [0, _between(random, 1e-7, 1e-5), _between(random, 2e-5, 2e-3)]
        count = random.choice([*counts, math.tau / random.choice([90, 360, 1024])])
        noise, form = random.choice([0, 0, 0.2, 2 * (count < 2e-3)]), random.choice(list(FORMATS))
        speeds.append(v := motion(t, count, random))
        q = np.interp(readings, t, (np.cumsum(v) - v / 2) * _FINE)
        q += random.choice([0, 1, 1]) * random.uniform(-3, 3)
        q = count * np.round(random.normal(q / count, noise)) if count else q
        wraps = random.random() < 0.25
        columns.append(FORMATS[form]((q + math.pi) % math.tau - math.pi if wraps else q))
        words.append(f"{motion.__name__}, count {count:.2g}, noise {noise:g}, {form}")
    values = np.transpose(columns)
    rows, times = sender(readings, values, random)
    velocities = np.transpose([np.interp(times, t, v) for v in speeds])
    run = f"seed {seed}: {sender.__name__} at {rate} Hz; {'; '.join(words)}"
    return Log(times, values[rows], velocities, run)


def followed(log: Log) -> Found:
    """Score a log on defaults, with a look at the diagnostics as often as the node takes one."""
    joints = log.values.shape[1]
    names = [f"joint_{index}" for index in range(joints)]
    estimator = Estimator(settings_from_dict({"model": {"joints": names}}))
    history, rows = HealthHistory(estimator, SECOND // 5), []
    for time, values in zip(log.times.tolist(), log.values.tolist()):
        estimator.add(Sample(stamp := round(time * SECOND), values))
        if time >= SCORED_FROM:
            _, valid, found = estimator.estimate(stamp)
            rows.append([found[joints:], estimator.uncertainty(stamp)[joints:], [valid] * joints])
            history.look(stamp)
    found, deviations, valid = np.array(rows).swapaxes(0, 1)
    errors = np.abs(found - log.velocities[-len(rows) :])
    misleads = (valid == 1) & (errors > 10 * deviations + 1e-9)
    readings = np.cumsum(misleads & (np.diff(log.values, axis=0)[-len(rows) :] != 0), axis=0)
    in_a_row = readings - np.maximum.accumulate(np.where(misleads, 0, readings), axis=0)
    error = math.exp(np.log(np.mean(errors**2, axis=0) + 1e-18).mean() / 2)
    invalid = np.count_nonzero(valid[:, 0] == 0)
    return Found(len(rows), invalid, set(history.findings), error, int(in_a_row.max()), log.run)


def searched(seed: int) -> Found:
    """The scores of the run that a seed draws."""
    return followed(drawn(seed))


def _row(name: str, runs: list[Found]) -> list[str]:
    return [
        name.replace("_", " ").capitalize(),
        f"{1 - sum(found.invalid for found in runs) / sum(found.rows for found in runs):.3%}",
        f"{min(1 - found.invalid / found.rows for found in runs):.1%}",
        str(sum(bool(found.warnings & BLAME) for found in runs)),
        str(sum(found.in_a_row > 3 for found in runs)),
    ]


def main(first: int = 110_000, count: int = 900) -> None:
    with ProcessPoolExecutor() as pool:
        seeds = range(first, first + count)
        runs = dict(zip(seeds, pool.map(searched, seeds, chunksize=10)))
    rows = [
        _row(motion.__name__, [runs[x] for x in seeds if MOTIONS[x % len(MOTIONS)] is motion])
        for motion in MOTIONS
    ]
    rows += [
        _row(sender.__name__, [x for x in runs.values() if f": {sender.__name__} " in x.run])
        for sender in SENDERS
    ]
    header = ["Runs", "Valid rows", "In the worst run", "Blamed", "Runs that mislead"]
    table(header, [*rows, _row(f"all {count}", list(runs.values()))])
    for problem in Problem:
        if told := sum(problem in found.warnings for found in runs.values()):
            print(f"{told} runs were told that {problem.summary}")
    for found in runs.values():
        if found.invalid > found.rows / 100 or found.warnings & BLAME:
            print(f"{found.invalid} of {found.rows} rows invalid; {found.run}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
