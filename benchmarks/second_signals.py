"""Joints with a second signal of their velocity: good ones, and each way that drivers get it wrong.

Each run draws a motion, a rate, an encoder and a signal from its seed, and lasts 3,000 samples. All
but its first 500 are scored. The seeds by default are none that the constants were chosen on.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.recordings import table
from mf_observer_ros import Health, Observer, settings_from_dict
from mf_observer_ros.estimation.findings import Problem

SAMPLES, _UNSCORED = 3000, 500
Motion = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Run(NamedTuple):
    """One joint's samples at `times`, in seconds, and its true `motion` at any times."""

    times: np.ndarray
    positions: np.ndarray
    motion: Motion
    gap: float
    count: float
    random: np.random.Generator

    def late(self, samples: float = 0.0) -> np.ndarray:
        """The true velocity, so many samples before each one."""
        return self.motion(self.times - samples * self.gap)[1]

    def noise(self, counts: float) -> np.ndarray:
        """White noise of so many counts a gap."""
        return self.random.normal(0, counts * self.count / self.gap, SAMPLES)

    def good(self) -> np.ndarray:
        return self.late() + self.noise(10 ** self.random.uniform(-2, -0.7))

    def failing(self, then: Callable[[np.ndarray], np.ndarray | float]) -> np.ndarray:
        """A good signal that fails in mid-run."""
        signal, start = self.good(), int(self.random.integers(1000, 2000))
        signal[start:] = then(signal[start:])
        return signal


def _sines(random: np.random.Generator, gap: float) -> Motion:
    rates = 10 ** random.uniform(-2.2, -0.9, 3) / gap
    sizes, phases = random.uniform(0.1, 0.5, 3) * rates.min() / rates, random.uniform(0, 7, 3)

    def motion(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = np.outer(times, rates) + phases
        return np.sin(angles) @ sizes, np.cos(angles) @ (sizes * rates)

    return motion


def _moves(random: np.random.Generator, gap: float) -> Motion:
    lengths, rests = gap * random.uniform(30, 250, 60), gap * random.uniform(0, 200, 60)
    starts, sizes = np.cumsum(lengths + rests) - lengths, random.uniform(0.2, 0.8, 60)
    sizes[::2] *= -1

    def motion(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        s = np.clip((times[:, None] - starts) / lengths, 0, 1)
        return s**3 * (10 - 15 * s + 6 * s * s) @ sizes, 30 * (s - s * s) ** 2 @ (sizes / lengths)

    return motion


def drawn(seed: int, bits: range) -> Run:
    """Sines or moves between rests, at 50 Hz to 1 kHz, with or without jitter and noise."""
    random = np.random.default_rng(seed)
    gap, count = 1 / random.choice([50, 100, 250, 1000]), math.tau / 2 ** int(random.choice(bits))
    times = np.cumsum(gap * (1 + random.choice([0, 0.2]) * random.uniform(-1, 1, SAMPLES)))
    motion = (_sines, _moves)[seed % 2](random, gap)
    counts = random.normal(motion(times)[0] / count, random.choice([0, 0, 0.5]))
    return Run(times, count * np.round(counts), motion, gap, count, random)


def _gyro(run: Run) -> np.ndarray:
    scale, bias, delay = run.random.uniform([0.9, -0.05, 0], [1.1, 0.05, 2])
    return scale * run.late(delay) + bias + run.noise(0.005)


def _differenced(run: Run) -> np.ndarray:
    return np.r_[0, np.diff(run.positions) / np.diff(run.times)]


def _overflowing(run: Run) -> np.ndarray:
    signal = run.good()
    most = run.random.uniform(0.4, 0.9) * np.abs(signal).max()
    return (signal + most) % (2 * most) - most


def _spiking(run: Run) -> np.ndarray:
    wild = (run.random.random(SAMPLES) < 0.005) * 10 ** run.random.uniform(-1, 4, SAMPLES)
    return run.good() + wild * run.late().std()


SIGNALS: dict[str, Callable[[Run], np.ndarray]] = {
    "A gyro beside a coarse encoder": _gyro,
    "Good": Run.good,
    "Zero": lambda run: np.zeros(SAMPLES),
    "NaN": lambda run: np.full(SAMPLES, math.nan),
    "Noise": lambda run: run.noise(10 ** run.random.uniform(-2, 2)),
    "Late": lambda run: run.late(run.random.uniform(3, 20)) + run.noise(0.02),
    "A plain difference": _differenced,
    "A filtered difference": lambda run: lfilter([0.2], [1, -0.8], _differenced(run)),
    "Unsigned": lambda run: np.abs(run.good()),
    "Overflowing": _overflowing,
    "With wild values": _spiking,
    "Biased": lambda run: run.good() + run.late().std(),
    "In turns a second": lambda run: run.good() / math.tau,
    "Of the other sign": lambda run: -run.good(),
    "Freezes": lambda run: run.failing(lambda rest: rest[0]),
    "Falls to zero": lambda run: run.failing(lambda rest: 0.0),
    "Stops": lambda run: run.failing(lambda rest: math.nan),
    "Changes its unit": lambda run: run.failing(lambda rest: 1.3 * rest),
}
FED_BACK = "The observer's own output"


class Followed(NamedTuple):
    """The velocity, its deviation and the validity at each sample, and the health at the end."""

    velocities: np.ndarray
    deviations: np.ndarray
    valid: np.ndarray
    health: Health


def followed(times: np.ndarray, positions: np.ndarray, signal: np.ndarray | None) -> Followed:
    """Run the observer on its defaults. Without a signal, it gets its own last velocity as one."""
    observer, rows = Observer(settings_from_dict({"model": {"joints": ["a"]}})), [(0.0, 0.0, False)]
    for index, stamp in enumerate(np.round(times * 1e9).astype(int).tolist()):
        observer.add_measurement(stamp, positions[index])
        observer.add_velocity(stamp, {"a": rows[-1][0] if signal is None else signal[index]})
        _, valid, (_, velocity) = observer.estimate(stamp)
        rows.append((velocity, observer.uncertainty(stamp)["a/velocity"], valid))
    return Followed(*map(np.array, zip(*rows[1:])), observer.health(stamp))


class Ratios(NamedTuple):
    """The RMS and the peak error over those without the signal, and the deviation over the RMS.

    Attributes:
        is_named: Whether the diagnostics call the signal wrong at the end.
    """

    error: float
    peak: float
    deviation: float
    is_named: bool


def ratios(kind: str, seed: int) -> Ratios:
    run = drawn(seed, range(8, 12) if SIGNALS.get(kind) is _gyro else range(10, 18))
    signals = None if kind == FED_BACK else SIGNALS[kind](run), np.full(SAMPLES, math.nan)
    aided, alone = (followed(run.times, run.positions, signal) for signal in signals)
    errors, without = (np.abs(x.velocities - run.late())[_UNSCORED:] for x in (aided, alone))
    rms, usual, deviation = map(np.linalg.norm, (errors, without, aided.deviations[_UNSCORED:]))
    is_named = Problem.BAD_VELOCITY.summary in aided.health.message
    return Ratios(rms / usual, errors.max() / without.max(), deviation / rms, is_named)


def main(first: int = 6000, runs: int = 40) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for kind in (*SIGNALS, FED_BACK):
            found = pool.map(ratios, [kind] * runs, range(first, first + runs))
            errors, peaks, deviations, named = np.transpose(list(found))
            figures = np.exp(np.log(errors).mean()), errors.max(), peaks.max()
            spread = f"{deviations.min():.2f} to {deviations.max():.2f}"
            rows.append([kind, *(f"{x:.2f}" for x in figures), spread, f"{named.sum():.0f}"])
    header = ["Error: geometric mean", "Worst", "Worst peak", "Deviation", "Named"]
    table([f"{runs} runs each", *header], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
