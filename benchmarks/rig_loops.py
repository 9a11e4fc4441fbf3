"""Unstable rigs under an LQR on the estimate: the observer's RMS angle over the tuned EKF's.

Encoders have 12 bits, gaps vary by 25%, samples come one late with true stamps, and the estimate is
read at the present. A brake holds the rig, 5 mrad off upright, until the estimate is valid. The EKF
is tuned on the truth of the same loop on the true state. The last three fifths of a run are scored.
The seeds by default are none that the constants were chosen on.
"""

import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.driving import Drive, driven
from benchmarks.ekf import RunningEkf
from benchmarks.ekf_tuning import tuned_ekf
from benchmarks.plants import Plant, simulate
from benchmarks.recordings import table
from benchmarks.rigs import WEIGHTS, lqr, regulated, rig

LOOPS = ("Cart-pole", "Furuta pendulum", "Balancer")
_ANGLE, _FALLEN = 2, 0.7


def looped_rig(name: str, seed: int) -> Plant:
    """One of `LOOPS` with its loads, 12-bit encoders that share their stamps, and no target."""
    plant, sensors = rig(name, seed), {}
    for output, sensor in plant.sensors.items():
        is_angle = sensor.count and sensor.formula != "x"
        count = math.tau / 4096 if is_angle else sensor.count
        sensors[output] = sensor._replace(count=count, spacing=(3, 5))
    plant = replace(plant, sensors=sensors, start=(0.0, 0.0, 0.005, 0.0), samples=1500)
    return regulated(plant, WEIGHTS[name])


def _rms_angle(name: str, plant: Plant, seed: int, estimator: RunningEkf | None = None) -> float:
    gains = lqr(plant, WEIGHTS[name], plant.gap)
    drive = Drive(
        lambda t, x, estimate, valid: -gains @ estimate if valid else 0.0,
        jitter=0.25,
        is_late=True,
        waits=True,
        fallen=(math.inf, math.inf, _FALLEN, math.inf),
    )
    trace, first = driven(plant, drive, seed, estimator), plant.samples * 2 // 5
    if len(trace.times) < plant.samples or not trace.valid[:first].any():
        return math.inf
    return float(np.sqrt(np.mean(trace.truth[first:, _ANGLE] ** 2)))


def observer_angle(name: str, seed: int) -> float:
    """The RMS angle on the observer's estimate; infinite if the rig falls or stays braked."""
    return _rms_angle(name, looped_rig(name, seed), seed)


def peer_angle(name: str, seed: int) -> float:
    """The RMS angle on the tuned EKF's estimate; infinite if the rig falls."""
    plant = looped_rig(name, seed)
    _, initial, process = tuned_ekf(plant, 0.0, simulate(plant, seed))
    return _rms_angle(name, plant, seed, RunningEkf(plant, initial, process))


def main(first: int = 1000, count: int = 3) -> None:
    seeds, rows = range(first, first + count), []
    with ProcessPoolExecutor() as pool:
        for name in LOOPS:
            ours, peers = (
                list(pool.map(angle, [name] * count, seeds))
                for angle in (observer_angle, peer_angle)
            )
            ratios = [a / b for a, b in zip(ours, peers) if b < math.inf] or [math.nan]
            up = (f"{sum(map(math.isfinite, angles))} of {count}" for angles in (ours, peers))
            figures = 1e3 * statistics.median(peers), statistics.median(ratios), max(ratios)
            rows.append([name, *up, *(f"{x:.2f}" for x in figures)])
    table(["Rig", "Stays up", "On the EKF", "EKF's angle (mrad)", "Ratio: median", "Worst"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
