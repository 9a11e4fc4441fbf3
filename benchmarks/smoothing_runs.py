"""Seeded motions and sensors for the smoother, with their true velocity and acceleration."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, lfilter

from benchmarks import simulated

DURATIONS = {20: 40, 100: 20, 1000: 8}
"""Seconds of each run, by its rate."""

MOTIONS = (
    *("sines", "moves between rests", "trapezoids", "impacts", "load steps", "chirps", "vibration"),
)
SENSORS = ("noisy", "quiet", "coarse", "fine")
FILTERS = ("first order", "moving average", "second order")
_FINE = 1e-4


class Drawn(NamedTuple):
    """Samples `y` at `times` in seconds. The rows of `truths` are the velocity and acceleration."""

    times: np.ndarray
    y: np.ndarray
    truths: np.ndarray


def _velocity(motion: str, t: np.ndarray, rate: int, random: np.random.Generator) -> np.ndarray:
    if motion == "trapezoids":
        v, start, sign = 0 * t, random.uniform(0.5, 1.5), 1
        while start < t[-1]:
            ramp, cruise, rest, speed = random.uniform([0.15, 0.2, 0.3, 0.3], [0.5, 1.2, 1.5, 1.5])
            since, end = t - start, 2 * ramp + cruise
            v += sign * speed * np.clip(np.minimum(since, end - since) / ramp, 0, 1)
            start, sign = start + end + rest, -sign
        return v
    if motion == "chirps":
        slowest, fastest = random.uniform(0.5, 2), random.uniform(0.5, 1) * min(0.6 * rate, 60)
        phase = t * (slowest + (fastest - slowest) * t / (2 * t[-1]))
        return random.uniform(0.5, 2) * np.cos(phase)
    if motion == "vibration":
        shake = math.tau * rate * 10 ** random.uniform(-1.7, -0.8)
        size = random.uniform(0.03, 0.3) * (1 + random.choice([0, 0.9]) * np.sin(0.9 * t))
        return simulated.velocity("slow sine", t, random) + size * np.cos(shake * t)
    return simulated.velocity(motion, t, random)


def _filtered_noise(kind: str, count: int, random: np.random.Generator) -> np.ndarray:
    """White noise after a driver's low-pass filter, of a time constant of 1.5 to 6 samples."""
    samples = random.uniform(1.5, 6)
    if kind == "moving average":
        taps = np.ones(round(2 * samples)) / round(2 * samples), [1.0]
    elif kind == "first order":
        taps = [1 - math.exp(-1 / samples)], [1, -math.exp(-1 / samples)]
    else:
        taps = butter(2, 1 / (math.pi * samples))
    return lfilter(*taps, random.normal(0, 10 ** random.uniform(-4.5, -3), count))


def drawn(rate: int, motion: str, sensor: str, seed: int) -> Drawn:
    """Gaps vary by 0, 10 or 50%. Noise is 1e-3 or 1e-5 rad or so, and counts 10 to 18 bits."""
    kinds = MOTIONS.index(motion), (SENSORS + FILTERS).index(sensor)
    random = np.random.default_rng([seed, rate, *kinds])
    spread = random.choice([0, 0.1, 0.5]) * random.uniform(-1, 1, DURATIONS[rate] * rate)
    times = np.round(np.cumsum(1 + spread) / rate, 9)
    fine = np.arange(0, times[-1] + 0.01, _FINE)
    v = _velocity(motion, fine, rate, random)
    q = np.interp(times, fine, (np.cumsum(v) - v / 2) * _FINE) + random.uniform(-1, 1)
    if sensor in FILTERS:
        y = q + _filtered_noise(sensor, len(q), random)
    elif sensor in ("noisy", "quiet"):
        y = random.normal(q, (1e-3 if sensor == "noisy" else 1e-5) * 3 ** random.uniform(-1, 1))
    else:
        count = math.tau / 2 ** int(
            random.integers(*((10, 14) if sensor == "coarse" else (15, 19)))
        )
        y = count * np.round(random.normal(q / count, random.choice([0, 0.2])))
    return Drawn(
        times, y, np.array([np.interp(times, fine, x) for x in (v, np.gradient(v, _FINE))])
    )
