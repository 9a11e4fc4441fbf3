"""A seeded search for an estimate that stays valid while it is off by over ten deviations.

Each run draws a rate, a sensor, a motion, a model and a fault. The joint is a rod under gravity.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.simulated import MOTIONS, velocity
from mf_observer_ros import Observer, settings_from_dict

MOST_IN_A_ROW = 3
FAULTS = ("none", "republished", "stray zeros", "late start", "wild", "jump", "batches", "shaft")
MODELS = ("names", "true", "counts", "light", "fixed", "fixed with counts")
_ROD = (
    '<robot name="rod"><link name="base"/><joint name="j" type="continuous"><parent link="base"/>'
    '<child link="rod"/><axis xyz="0 1 0"/></joint><link name="rod"><inertial>'
    '<origin xyz="0 0 -0.5"/><mass value="{}"/></inertial></link></robot>'
)


class Stream(NamedTuple):
    """What a driver sends, and the true velocity at each stamp."""

    times: np.ndarray
    positions: np.ndarray
    efforts: np.ndarray
    velocities: np.ndarray


def stream(
    fault: str, rate: float, motion: str, noise: float, random: np.random.Generator
) -> Stream:
    """Six seconds, or 200 samples if that is longer. Faults in one place strike at 40%."""
    times = np.arange(max(round(6 * rate), 200)) / rate
    fine = np.arange(0, times[-1] + 1, 1e-4)
    v = velocity(motion, fine, random) + (fault == "shaft") * random.uniform(3.3, 9) * rate
    q = (np.cumsum(v) - v / 2) * 1e-4 + random.choice([-1, 1]) * random.uniform(1.5, 2)
    torque = 0.5 * np.gradient(v, 1e-4) + 9.81 * np.sin(q)
    y, places = random.normal(np.interp(times, fine, q), noise), np.arange(len(times))
    efforts, struck, many = (
        np.interp(times, fine, torque),
        int(0.4 * len(times)),
        int(random.integers(2, 9)),
    )
    if fault == "republished":
        y = y[places // many * many]
    elif fault == "stray zeros":
        y[places % (many + 2) == many] = 0.0
    elif fault == "wild":
        y[struck::37] += random.choice([-1, 1]) * random.uniform(0.5, 2.5)
    elif fault == "jump":
        y[struck:] += random.choice([-1, 1]) * random.uniform(0.5, 2.5)
    elif fault == "batches":
        times = times + (many - 1 - places % many) / rate * 0.99
    truth = np.interp(times, fine, v)
    if fault == "late start":
        y[:struck] = efforts[:struck] = truth[:struck] = 0.0
    return Stream(times, y, efforts, truth)


def observer_for(model: str) -> Observer:
    """`light` has a hundredth of the true mass."""
    if model == "names":
        return Observer(settings_from_dict({"model": {"joints": ["j"]}}))
    values = {"robot_description": _ROD.format(0.02 if model == "light" else 2.0)}
    return Observer(
        settings_from_dict(values | {"observer": {"self_tuning": "fixed" not in model}})
    )


def misled(seed: int) -> tuple[int, str]:
    """The most samples in a row that were valid and far off in one run, and what the run was."""
    random = np.random.default_rng(seed)
    fault, model = FAULTS[seed % len(FAULTS)], str(random.choice(MODELS))
    rate, motion = float(random.choice([25, 100, 400])), str(random.choice(MOTIONS))
    noise = 10 ** random.uniform(-5.5, -3)
    sent, observer, row, most = (
        stream(fault, rate, motion, noise, random),
        observer_for(model),
        0,
        0,
    )
    for time, position, effort, truth in zip(*sent):
        stamp = round(time * 1e9)
        observer.add_input(stamp, {"j": effort * (-300 if "counts" in model else 1)})
        observer.add_measurement(stamp, position)
        estimate, deviation = observer.estimate(stamp), observer.uncertainty(stamp)["j/velocity"]
        far = abs(estimate.values[1] - truth) > 10 * deviation + 1e-9
        row = row + 1 if estimate.valid and (far or math.isnan(deviation)) else 0
        most = max(most, row)
    return most, f"seed {seed}: {fault}, {model}, {motion}, {rate:g} Hz, noise {noise:.1g}"


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 240
    with ProcessPoolExecutor() as pool:
        found = [own for own in pool.map(misled, range(runs)) if own[0] > MOST_IN_A_ROW]
    for count, run in found:
        print(f"{count} samples in a row, {run}")
    print(f"{len(found)} of {runs} runs misled")
