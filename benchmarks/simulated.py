"""A joint given by name alone, against simulated truth and a Kalman filter tuned on each run.

The filter is tuned once for the velocity, and once for the acceleration.
"""

import itertools
import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.recordings import table
from mf_observer_ros import Observer, settings_from_dict

DURATIONS = {20: 28, 100: 20, 1000: 10}
"""Seconds of each run, by its rate."""

MOTIONS = ("sines", "slow sine", "moves between rests", "impacts", "load steps")
SENSORS = ("noise 1e-3", "noise 1e-5", "12 bits", "16 bits")
VELOCITY, ACCELERATION = 1, 2
_FINE = 1e-4


def velocity(motion: str, t: np.ndarray, random: np.random.Generator) -> np.ndarray:
    if motion == "sines":
        rate = random.uniform(1, 4)
        return rate * (0.6 * np.cos(rate * t) + 0.27 * np.cos(2.7 * rate * t + 1))
    if motion == "slow sine":
        rate = random.uniform(0.8, 2)
        return 0.5 * rate * np.cos(rate * t)
    if motion == "moves between rests":
        v, duration = 0 * t, random.uniform(0.5, 1.2)
        for count, start in enumerate(np.arange(2.5, t[-1], 3.7)):
            share = np.clip((t - start) / duration, 0, 1)
            v += (-1) ** count * random.uniform(0.3, 1) * 30 * (share - share**2) ** 2 / duration
        return v
    v = 0.5 * np.cos(1.3 * t)
    for count, start in enumerate(np.arange(1.7, t[-1], 1.9)):
        since = np.maximum(t - start - random.uniform(0, 0.1), 0)
        if motion == "impacts":
            shape = random.uniform(0.4, 1) * np.minimum(since / 0.002, 1) * np.exp(-since / 1.5)
        else:  # A controlled joint rings.
            shape = random.uniform(0.3, 0.7) * np.exp(-5 * since) * np.sin(11 * since)
        v += (-1) ** count * shape
    return v


def simulate(rate: int, motion: str, sensor: str, seed: int) -> tuple[np.ndarray, ...]:
    """Times, samples, true velocities and accelerations.

    Gaps vary by 0, 10 or 50%, and some counts flicker.
    """
    random = np.random.default_rng([seed, rate, MOTIONS.index(motion), SENSORS.index(sensor)])
    spread = random.choice([0, 0.1, 0.5]) * random.uniform(-1, 1, DURATIONS[rate] * rate)
    times = np.cumsum(1 + spread) / rate
    fine = np.arange(0, times[-1] + 0.01, _FINE)
    v = velocity(motion, fine, random)
    q = np.interp(times, fine, (np.cumsum(v) - v / 2) * _FINE) + random.uniform(-1, 1)
    if sensor.startswith("noise"):
        y = random.normal(q, float(sensor.split()[1]))
    else:
        count = math.tau / 2 ** int(sensor.split()[0])
        y = count * np.round(random.normal(q / count, random.choice([0, 0.2])))
    return times, y, np.interp(times, fine, v), np.interp(times, fine, np.gradient(v, _FINE))


def kalman_errors(
    times: np.ndarray, y: np.ndarray, v: np.ndarray, logs: np.ndarray, state: int
) -> np.ndarray:
    """RMS errors of filters of order 3, for rows of log densities of acceleration and jerk."""
    gap = np.median(np.diff(times))
    of_acceleration, of_jerk = (np.exp(logs) / [gap**3, gap**5]).T[..., None, None]
    x = np.tile([y[0], 0.0, 0.0], (len(logs), 1))
    covariance, squares = np.tile(np.diag([1.0, 1e8, 1e10]), (len(logs), 1, 1)), 0.0
    for time, h, sample, truth in zip(times[1:], np.diff(times), y[1:], v[1:]):
        carry = np.array([[1, h, h * h / 2], [0, 1, h], [0, 0, 1]])
        jerk = np.array(
            [
                [h**5 / 20, h**4 / 8, h**3 / 6],
                [h**4 / 8, h**3 / 3, h * h / 2],
                [h**3 / 6, h * h / 2, h],
            ]
        )
        acceleration = np.zeros((3, 3))
        acceleration[:2, :2] = jerk[1:, 1:]
        covariance = carry @ covariance @ carry.T + of_jerk * jerk + of_acceleration * acceleration
        gain, x = covariance[:, 0] / (covariance[:, :1, 0] + 1), x @ carry.T
        x += gain * (sample - x[:, :1])
        covariance -= gain[:, :, None] * covariance[:, None, 0]
        covariance = (covariance + covariance.swapaxes(1, 2)) / 2
        squares += (time >= 1) * (x[:, state] - truth) ** 2
    return np.sqrt(squares / np.count_nonzero(times >= 1))


def tuned_kalman_error(
    times: np.ndarray, y: np.ndarray, v: np.ndarray, state: int = VELOCITY
) -> float:
    """The least RMS error of a Kalman filter, on a coarse grid and two finer ones."""
    logs = np.array(list(itertools.product(range(-20, 9, 4), range(-30, 9, 4))), dtype=float)
    for spacing in (1.3, 0.4, 0.0):
        errors = kalman_errors(times, y, v, logs, state)
        logs = logs[errors.argmin()] + spacing * (np.indices((5, 5)).reshape(2, -1).T - 2)
    return float(errors.min())


def over_kalman(rate: int, motion: str, sensor: str, seed: int = 0, state: int = VELOCITY) -> float:
    """The observer's RMS error from the first second on, over the tuned filter's."""
    times, y, *truths = simulate(rate, motion, sensor, seed)
    observer, estimates = Observer(settings_from_dict({"model": {"joints": ["joint"]}})), []
    for stamp, sample in zip(np.round(times * 1e9).astype(int).tolist(), y):
        observer.add_measurement(stamp, sample)
        estimates.append([*observer.estimate(stamp).values, *observer.acceleration(stamp).values()])
    truth = truths[state - VELOCITY]
    errors = (np.array(estimates)[:, state] - truth)[times >= 1]
    return math.sqrt(np.mean(errors**2)) / tuned_kalman_error(times, y, truth, state)


def main(state: int) -> None:
    runs = list(itertools.product(DURATIONS, MOTIONS, SENSORS))
    with ProcessPoolExecutor() as pool:
        ratios = dict(zip(runs, pool.map(partial(over_kalman, state=state), *zip(*runs))))
    cells = np.reshape(list(ratios.values()), (len(DURATIONS), len(MOTIONS), -1)).swapaxes(0, 1)
    table(
        ["Velocity" if state == VELOCITY else "Acceleration", *(f"{x} Hz" for x in DURATIONS)],
        [
            [motion.capitalize(), *(f"{min(cell):.2f} to {max(cell):.2f}" for cell in row)]
            for motion, row in zip(MOTIONS, cells)
        ],
    )
    print(f"Geometric mean {statistics.geometric_mean(ratios.values()):.2f}")
    print(f"Worst: {max(ratios, key=ratios.get)}\n")


if __name__ == "__main__":
    main(VELOCITY)
    main(ACCELERATION)
